"""A slope of one column for each level of a category: N(0, variance), whose root is half-t."""

import numpy as np

from libc.math cimport exp, log1p, sqrt
from libc.string cimport memcpy, memset

from ..covariates cimport Covariates
from ..runtime.arena cimport Arena
from ..runtime.variates cimport bitgen_t, exponential, normal, stream_of, uniform
from ..tessellations.record cimport Tape
from ..tessellations.values cimport half_t_rescaling
from .term cimport Term


cdef class LevelSlopes(Term):
    """`values` are the column's, standardised. With one level, all rows share the slope."""

    cdef Arena arena
    cdef Covariates covariates
    cdef Tape tape
    cdef bitgen_t* stream
    cdef object slopes, bit_generator, remembered
    cdef const float* code
    cdef const float* value
    cdef double* slope
    cdef double* sums  # each level's precision from its rows, and that times their own slope
    cdef int levels
    cdef double variance, prior_variance, degrees

    def __init__(self, Covariates covariates not None, values, prior, bit_generator):
        self.arena, self.covariates, self.levels = Arena(), covariates, prior.levels
        self.bit_generator, self.stream = bit_generator, stream_of(bit_generator)
        if self.levels == 1:
            codes = np.zeros(covariates.rows, np.float32)
            self.code = <float*>self.arena.borrow(codes, np.float32, covariates.rows)
        else:
            self.code = covariates.level_codes(prior.level_column, self.levels)
        self.value = <float*>self.arena.borrow(values, np.float32, covariates.rows)
        self.slopes, self.tape = np.zeros(self.levels), Tape(self.levels)
        self.slope = <double*>self.arena.borrow(self.slopes, np.float64, self.levels)
        self.sums = <double*>self.arena.allocate(2 * self.levels * sizeof(double))
        self.variance = self.prior_variance = prior.slope_variance
        self.degrees = prior.degrees

    def take(self):
        return {"slopes": self.tape.take().astype(np.float32)}

    def state(self):
        return {"slopes": self.slopes.copy(), "variance": np.array([self.variance])}

    def restore(self, state):
        self.slopes[:], self.variance = state["slopes"], state["variance"][0]

    cdef void sweep(self, float* residual, const float* weight, double power,
                    double progress) noexcept nogil:
        """The variance moves with the slopes integrated out, as most levels have few rows."""
        cdef double factor, log_ratio, precision
        cdef double* own
        cdef size_t row
        cdef int level
        memset(self.sums, 0, 2 * self.levels * sizeof(double))
        for row in range(self.covariates.rows):
            level = <int>self.code[row]
            residual[row] += self.slope[level] * self.value[row]
            self.sums[2 * level] += power * weight[row] * self.value[row] * self.value[row]
            self.sums[2 * level + 1] += power * weight[row] * self.value[row] * residual[row]
        factor = exp(normal(self.stream) * exp(-3 * uniform(self.stream)))
        log_ratio = self.log_marginal(self.variance * factor**2) - self.log_marginal(self.variance)
        if -exponential(self.stream) < log_ratio + self.rescaling_ratio(factor):
            self.variance *= factor**2
        for level in range(self.levels):
            own = self.sums + 2 * level
            precision = own[0] + 1 / self.variance
            self.slope[level] = own[1] / precision + normal(self.stream) / sqrt(precision)
        self.take_out(residual)

    cdef double log_marginal(self, double variance) noexcept nogil:
        cdef double total = 0, information, pull
        cdef int level
        for level in range(self.levels):
            information, pull = variance * self.sums[2 * level], self.sums[2 * level + 1]
            total += variance * pull * pull / (1 + information) - log1p(information)
        return total / 2

    cdef int remember(self) except -1:
        self.remembered = self.state()
        return 0

    cdef int revert(self) except -1:
        self.restore(self.remembered)
        return 0

    cdef void take_out(self, float* rows) noexcept nogil:
        cdef size_t row
        for row in range(self.covariates.rows):
            rows[row] -= self.slope[<int>self.code[row]] * self.value[row]

    cdef bint record(self) noexcept nogil:
        cdef double* line = self.tape.next_line()
        if line:
            memcpy(line, self.slope, self.levels * sizeof(double))
        return line != NULL

    cdef double rescaling_ratio(self, double factor) noexcept nogil:
        return half_t_rescaling(self.variance / self.prior_variance, self.degrees, factor)

    cdef void rescale(self, double factor) noexcept nogil:
        cdef int level
        self.variance *= factor * factor
        for level in range(self.levels):
            self.slope[level] *= factor
