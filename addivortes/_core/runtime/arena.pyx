"""Memory for the compiled code, owned by NumPy and freed with its holder."""

import mmap
from contextlib import suppress

import numpy as np

from cpython.buffer cimport PyBUF_SIMPLE, PyBuffer_Release, PyObject_GetBuffer

cdef size_t ALIGNMENT = 64
# The C library keeps freed blocks of up to 32 MB for itself, and touches every page when it hands
# one out again. A mapping costs only the pages in use, and goes back to the system.
cdef size_t LEAST_MAPPED = 1 << 22, MOST_MAPPED = 1 << 25


cdef object zeroed_bytes(size_t size):
    if LEAST_MAPPED <= size <= MOST_MAPPED:
        with suppress(OSError):  # NumPy then tries, and has the clearer error
            pages = mmap.mmap(-1, size, access=mmap.ACCESS_COPY)
            if hasattr(mmap, "MADV_HUGEPAGE"):  # as NumPy asks for
                pages.madvise(mmap.MADV_HUGEPAGE)
            return np.frombuffer(pages, np.uint8)
    return np.zeros(size, np.uint8)


cdef size_t start_of(array) except? 0:
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_SIMPLE)
    PyBuffer_Release(&view)
    return <size_t>view.buf


cdef class Arena:
    """Keeps alive the arrays behind raw pointers."""

    def __cinit__(self):
        self.arrays = []

    cdef object zeros(self, size_t count, object dtype):
        """Return `allocate`'s memory as an array."""
        cdef size_t start, size = count * np.dtype(dtype).itemsize
        start = <size_t>self.allocate(size)
        raw = self.arrays[len(self.arrays) - 1]
        return raw[start - start_of(raw):][:size].view(dtype)

    cdef void* allocate(self, size_t size) except NULL:
        """Return zeroed memory that is aligned for the row kernels."""
        raw = zeroed_bytes(size + ALIGNMENT)
        self.arrays.append(raw)
        return <void*>((start_of(raw) + ALIGNMENT - 1) // ALIGNMENT * ALIGNMENT)

    cdef void* borrow(self, object array, object dtype, size_t count) except NULL:
        """Point into `array`, or into a copy if it has another type or layout."""
        array = np.asarray(array, dtype, "C")
        if not array.flags.aligned:
            array = array.copy()
        if array.size != count:
            raise ValueError(f"Expected {count} values, but got {array.size}.")
        self.arrays.append(array)
        return <void*>start_of(array)

    cdef double* doubles(self, object array, size_t count) except NULL:
        """As `borrow`. Cython's own memoryviews would treble a module's time to compile."""
        return <double*>self.borrow(array, np.float64, count)
