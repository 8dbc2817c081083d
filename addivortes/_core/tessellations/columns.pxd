from libc.stdint cimport int32_t

from ..runtime.arena cimport Arena
from ..runtime.variates cimport bitgen_t
from .tessellation cimport Tessellation


cdef class ColumnPrior:
    cdef Arena arena
    cdef bitgen_t* stream
    cdef int32_t* candidates
    cdef int count
    cdef readonly object guides
    cdef double* guide  # for each encoded column
    cdef double* guide_sums  # over the candidates so far

    cdef int pick_unused(self, const Tessellation* shape) noexcept nogil
    cdef double growth_ratio(self, const Tessellation* smaller) noexcept nogil
    cdef double swap_ratio(self, const Tessellation* old, const Tessellation* new) noexcept nogil
    cdef int pick_guided(self) noexcept nogil
    cdef void exchange(self, int column, int other) noexcept nogil
    cdef void observe(self, const Tessellation* shape) noexcept nogil
    cdef void update(self) noexcept nogil


cdef class SparseColumnPrior(ColumnPrior):
    cdef readonly object weights
    cdef double concentration, total
    cdef int depth
    cdef double* weight
    cdef double* symmetric
    cdef double* uses
    cdef double* sizes
    cdef double* suffixes

    cdef double unused_weight(self, const Tessellation* shape) noexcept nogil
    cdef void summarise(self) noexcept nogil
    cdef void extend(self, double weight) noexcept nogil
