cimport cython
from libc.stdint cimport int32_t, uint8_t

from ..covariates cimport Covariates
from ..runtime.arena cimport Arena

cdef enum:
    WIDTH = 10
    BATCH = 16  # of rows, which divides their padding


@cython.final
cdef class Nested:
    cdef Arena arena
    cdef Covariates covariates
    cdef readonly int cell_count
    cdef int dimensions
    cdef bint is_tapered
    cdef const float* features[WIDTH]
    cdef const float* levels
    cdef const float* axes
    cdef const float* edges
    cdef const int32_t* level_starts
    cdef uint8_t* cut_axes
    cdef float* cuts
    cdef int32_t* lower_cells

    cdef void project(self, size_t start, float[WIDTH][BATCH] points) noexcept nogil
    cdef void locate(self, int32_t* cells, float* basis) noexcept nogil
