cimport cython
from cpython.ref cimport PyObject

from ..runtime.arena cimport Arena
from .constant cimport Constant


@cython.final
cdef class Sum:
    cdef Arena arena
    cdef PyObject** term_list
    cdef int count
    cdef double intercept
    cdef Constant constant  # among the terms, or None
    cdef readonly object prior
    cdef readonly tuple terms

    cdef void sweep(self, float* residual, const float* weight, double power,
                    double progress) noexcept nogil
    cdef void take_out(self, float* rows) noexcept nogil
    cdef int propose(self, float* residual, const float* weight, double progress,
                     bint backwards) except -1
    cdef int conclude(self, bint is_kept) except -1
