cimport cython
from libc.math cimport log

from ..runtime.arena cimport Arena
from ..runtime.variates cimport bitgen_t, gamma
from .tessellation cimport Component, Tessellation


cdef class CellPrior:
    cdef int levels
    cdef bint learns

    cdef size_t sum_count(self, int cells) noexcept nogil
    cdef void select(self, int component) noexcept nogil
    cdef bint arrange(self, const Tessellation* shape) noexcept nogil
    cdef void digest(self, double* sums, int cells) noexcept nogil
    cdef double log_marginal(self, const double* sums, int cells) noexcept nogil
    cdef void draw(self, bitgen_t* stream, const double* sums, int cells,
                   float* values) noexcept nogil
    cdef void move_scale(self, bitgen_t* stream, const double* sums, int cells) noexcept nogil
    cdef void hold(self, const double* sums, int cells, const float* values) noexcept nogil
    cdef void forget(self, int cell) noexcept nogil
    cdef void update(self, bitgen_t* stream, Component* components, int count) noexcept nogil


cdef class NormalCellPrior(CellPrior):
    cdef Arena arena
    cdef double value_variance, prior_variance, prior_degrees, overrelaxation, refresh
    cdef bint half_t
    cdef double* deviates
    cdef int held

    cdef double rescaling_ratio(self, double factor) noexcept nogil
    cdef void rescale(self, double factor) noexcept nogil
    cdef void trust_deviates(self, int count) noexcept nogil
    @cython.final
    cdef double deviate(self, bitgen_t* stream, int cell) noexcept nogil
    @cython.final
    cdef (double, double) conditional(self, double weight, double total) noexcept nogil


cdef class SoftCellPrior(NormalCellPrior):
    pass


cdef class GroupedCellPrior(NormalCellPrior):
    cdef object log_variances, amplitudes
    cdef double* log_variance
    cdef double* amplitude
    cdef double* squares
    cdef float* standardised
    cdef double amplitude_degrees, own_precision, common_precision
    cdef int component, size


@cython.final
cdef class VarianceCellPrior(CellPrior):
    cdef double shape, rate, log_constant, strength
    cdef int size

    cdef (double, double) conditional(self, double count, double total) noexcept nogil
    cdef void set_shape(self, double shape) noexcept nogil
    cdef double log_prior(self) noexcept nogil


cdef inline double half_t_variance(bitgen_t* stream, double variance, double scale, double degrees,
                                   double squares, double count) noexcept nogil:
    """Redraw a `variance` whose root is half-t with this squared scale, given normal `squares`.

    That prior is an inverse gamma whose own rate is drawn afresh (Huang and Wand, 2013).
    """
    cdef double rate = degrees * gamma(stream, (degrees + 1) / 2) / (degrees / variance + 1 / scale)
    return (rate + squares / 2) / gamma(stream, (degrees + count) / 2)


cdef inline double half_t_rescaling(double ratio, double degrees, double factor) noexcept nogil:
    """The change in the log density of such a log variance, now `ratio` times its scale."""
    return log(factor) - (degrees + 1) / 2 * log(
        (degrees + ratio * factor * factor) / (degrees + ratio)
    )
