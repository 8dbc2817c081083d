cimport cython

from .tessellation cimport MAX_CELLS, Member
from .variates cimport bitgen_t


cdef class CellLaw:
    cdef size_t sum_count(self, int cells) noexcept nogil
    cdef void digest(self, double* sums, int cells) noexcept nogil
    cdef double log_marginal(self, const double* sums, int cells) noexcept nogil
    cdef void draw(self, bitgen_t* stream, const double* sums, int cells,
                   float* values) noexcept nogil
    cdef void hold(self, const double* sums, int cells, const float* values) noexcept nogil
    cdef void forget(self, int cell) noexcept nogil
    cdef void update(self, bitgen_t* stream, Member* members, int count) noexcept nogil


cdef class NormalLaw(CellLaw):
    cdef public double value_variance
    cdef double prior_variance, prior_degrees, overshoot, refresh
    cdef double[MAX_CELLS] deviates
    cdef int held

    cdef double rescaling_ratio(self, double factor) noexcept nogil
    cdef void rescale(self, double factor) noexcept nogil
    cdef void trust_deviates(self, int cells) noexcept nogil
    @cython.final
    cdef double deviate(self, bitgen_t* stream, int cell) noexcept nogil
    @cython.final
    cdef (double, double) conditional(self, double weight, double total) noexcept nogil


cdef class SoftLaw(NormalLaw):
    pass


@cython.final
cdef class VarianceLaw(CellLaw):
    cdef double shape, rate, log_constant

    cdef (double, double) conditional(self, double count, double total) noexcept nogil
