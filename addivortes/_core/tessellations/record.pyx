"""Writes and reads an ensemble's draws. docs/saving.md gives their layout."""

import numpy as np

cimport cython
from cpython.buffer cimport PyBuffer_FillInfo
from libc.stdlib cimport free, realloc

from .tessellation cimport SLACK, copy_words

FIELD_TYPES = {
    "changed": np.uint8, "cells": np.uint8, "dimensions": np.int32, "softness": np.float32,
    "columns": np.int32, "centres": np.float32, "values": np.float32,
}

cdef enum:
    CHANGED, CELLS, DIMENSIONS, SOFTNESS, COLUMNS, CENTRES, VALUES


@cython.final
cdef class TakenBuffer:
    """Lets an array own a recorder's memory, which saves a copy of the draws."""

    cdef void* data
    cdef size_t size

    def __getbuffer__(self, Py_buffer* view, int flags):
        PyBuffer_FillInfo(view, self, self.data, self.size, True, flags)

    def __dealloc__(self):
        free(self.data)


@cython.final
cdef class Recorder:
    def __cinit__(self, int levels):
        self.levels = levels  # values in each cell

    def __dealloc__(self):
        for field in range(FIELD_COUNT):
            free(self.buffers[field].data)

    def take(self, components):
        """Return the arrays written since the last call."""
        cdef Buffer* buffer = self.buffers
        arrays = {}
        for name, dtype in FIELD_TYPES.items():
            arrays[name] = take_buffer(buffer, dtype)
            buffer += 1
        return arrays | {"changed": arrays["changed"].reshape(-1, components)}

    cdef bint add_draw(self, const Component* components, int count, bint whole) noexcept nogil:
        """Store the values, and the structures that have changed or, if `whole`, all of them.

        Fail if memory has run out.
        """
        cdef const Component* component
        cdef const Tessellation* shape
        cdef Buffer* buffers = self.buffers
        cdef size_t words = SLACK, values = SLACK
        for component in components[:count]:
            words += component.shape.cells * component.shape.dimensions
            values += component.shape.cells * self.levels
        if not self.reserve(words, values):
            return False
        for component in components[:count]:
            shape = &component.shape
            append_byte(buffers + <int>CHANGED, whole or component.changed)
            if whole or component.changed:
                append_byte(buffers + <int>CELLS, shape.cells)
                append_words(buffers + <int>DIMENSIONS, &shape.dimensions, 1, False)
                append_words(buffers + <int>SOFTNESS, &shape.softness, 1, False)
                append_words(buffers + <int>COLUMNS, shape.columns, shape.dimensions, True)
                append_words(buffers + <int>CENTRES, shape.centres,
                             shape.cells * shape.dimensions, True)
            append_words(buffers + <int>VALUES, component.values, shape.cells * self.levels, True)
        return True

    cdef inline bint reserve(self, size_t words, size_t values) noexcept nogil:
        cdef int field
        for field in range(FIELD_COUNT):
            if not grow(self.buffers + field, 4 * (values if field == <int>VALUES else words)):
                return False
        return True


@cython.final
cdef class Tape:
    """Draws that are each a line of `width` numbers."""

    def __cinit__(self, size_t width):
        self.width = width

    def __dealloc__(self):
        free(self.buffer.data)

    def take(self):
        """Return the lines written since the last call."""
        return take_buffer(&self.buffer, np.float64).reshape(-1, self.width)

    cdef double* next_line(self) noexcept nogil:
        """Return room for a line, or NULL if memory has run out."""
        cdef size_t size = self.width * sizeof(double)
        if not grow(&self.buffer, size):
            return NULL
        self.buffer.size += size
        return <double*>(self.buffer.data + self.buffer.size - size)


cdef inline bint grow(Buffer* buffer, size_t more) noexcept nogil:
    cdef size_t needed = buffer.size + more
    cdef char* grown
    if needed > buffer.capacity:
        grown = <char*>realloc(buffer.data, 2 * needed)
        if not grown:
            return False
        buffer.data, buffer.capacity = grown, 2 * needed
    return True


cdef take_buffer(Buffer* buffer, dtype):
    cdef TakenBuffer taken = TakenBuffer()
    taken.data, taken.size = realloc(buffer.data, buffer.size + 1), buffer.size
    if not taken.data:
        raise MemoryError()
    buffer[0] = Buffer(NULL, 0, 0)
    return np.frombuffer(taken, dtype)


cdef inline void append_byte(Buffer* buffer, uint8_t value) noexcept nogil:
    buffer.data[buffer.size] = value
    buffer.size += 1


cdef inline void append_words(Buffer* buffer, const void* data, size_t count,
                              bint slack) noexcept nogil:
    copy_words(buffer.data + buffer.size, data, count, slack)
    buffer.size += 4 * count


@cython.final
cdef class Reader:
    """Walks through `draws`, one tessellation after another. It trusts their indices."""

    def __cinit__(self, draws):
        cdef void* start[FIELD_COUNT]
        self.arena = Arena()
        for field, (name, dtype) in enumerate(FIELD_TYPES.items()):
            start[field] = self.arena.borrow(draws[name], dtype, draws[name].size)
        self.changed, self.cells = <uint8_t*>start[<int>CHANGED], <uint8_t*>start[<int>CELLS]
        self.dimensions = <int32_t*>start[<int>DIMENSIONS]
        self.softness, self.columns = <float*>start[<int>SOFTNESS], <int32_t*>start[<int>COLUMNS]
        self.centres, self.values = <float*>start[<int>CENTRES], <float*>start[<int>VALUES]

    cdef bint next_shape(self, Tessellation* shape) noexcept nogil:
        """Point `shape` at the next structure, if that changed since the last draw."""
        cdef bint changed = self.changed[0]
        self.changed += 1
        if not changed:
            return False
        shape[0] = Tessellation(
            self.cells[0], self.dimensions[0], self.softness[0], self.columns, self.centres
        )
        self.cells += 1
        self.dimensions += 1
        self.softness += 1
        self.columns += shape.dimensions
        self.centres += shape.cells * shape.dimensions
        return True

    cdef const float* next_values(self, int cells) noexcept nogil:
        self.values += cells
        return self.values - cells
