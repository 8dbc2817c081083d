cimport cython
from libc.stdint cimport int32_t, uint8_t

from ..runtime.arena cimport Arena
from .tessellation cimport Component, Tessellation

cdef enum:
    FIELD_COUNT = 7


cdef struct Buffer:
    char* data
    size_t size, capacity


@cython.final
cdef class Recorder:
    cdef Buffer[FIELD_COUNT] buffers
    cdef int levels

    cdef bint add_draw(self, const Component* components, int count, bint whole) noexcept nogil
    cdef bint reserve(self, size_t words, size_t values) noexcept nogil


@cython.final
cdef class Tape:
    cdef Buffer buffer
    cdef size_t width

    cdef double* next_line(self) noexcept nogil


@cython.final
cdef class Reader:
    cdef Arena arena
    cdef const uint8_t* changed
    cdef const uint8_t* cells
    cdef const int32_t* dimensions
    cdef const float* softness
    cdef int32_t* columns
    cdef float* centres
    cdef const float* values

    cdef bint next_shape(self, Tessellation* shape) noexcept nogil
    cdef const float* next_values(self, int cells) noexcept nogil
