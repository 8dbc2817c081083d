cimport cython

from ..tessellations.record cimport Tape
from .term cimport Term


@cython.final
cdef class Constant(Term):
    cdef Tape tape
    cdef size_t padded_rows
    cdef double value, scale

    cdef double log_prior(self, double value) noexcept nogil
