"""The values of a monotone tessellation: one for its low cells, and a higher one for the rest.

Along a column, the slope of soft cells is the covariance of value and centre under the basis
weights, over tau. So it never falls if every high centre lies beyond every low one.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY, M_PI, M_SQRT1_2, erfc, exp, log, sqrt

from ..runtime.variates cimport bitgen_t, normal, normal_above
from .tessellation cimport Component

# What `digest` leaves: the sums of the low and the high cells, and then each cell's side.
cdef enum:
    LOW_SUM, HIGH_SUM, LOW_WEIGHT, HIGH_WEIGHT, SHARED_WEIGHT, SIDES


# The conditional distribution of the step, were it free, and of the middle value given the step.
cdef struct Conditional:
    double step_mean, step_precision, middle_mean, middle_precision, slope


@cython.final
cdef class StepCellPrior(GroupedCellPrior):
    """The values are middle ± step / 2. The middle is N(0, v), and the step |N(0, v)|.

    Each tessellation has its own v, as a grouped one has, so that a few steps can be large.
    """

    def __cinit__(self, prior):
        signs = np.zeros(max(prior.columns) + 1, np.intc)
        signs[list(prior.columns)] = prior.signs
        self.sign = <int*>self.arena.borrow(signs, np.intc, len(signs))

    cdef size_t sum_count(self, int cells) noexcept nogil:
        return max(cells * (cells + 3) // 2, SIDES + cells)

    cdef bint arrange(self, const Tessellation* shape) noexcept nogil:
        """Part the centres at the widest gap that all the constrained columns share."""
        cdef int cell, slot, lead = -1, d = shape.dimensions
        cdef double gap, widest = 0
        cdef float sign, cut = INFINITY
        for slot in range(d):
            if self.sign[shape.columns[slot]]:
                lead, sign = slot, self.sign[shape.columns[slot]]
        if lead < 0:
            return False
        for cell in range(shape.cells):
            gap = self.gap_below(shape, lead, sign * shape.centres[cell * d + lead])
            if widest < gap < INFINITY:
                widest, cut = gap, sign * shape.centres[cell * d + lead]
        for cell in range(shape.cells):
            self.is_high[cell] = sign * shape.centres[cell * d + lead] >= cut
        return widest > 0 or shape.cells == 1

    cdef double gap_below(self, const Tessellation* shape, int lead, float cut) noexcept nogil:
        """The least gap, in any constrained column, under the centres that reach `cut` in one."""
        cdef const float* centre
        cdef double highest_low, lowest_high, gap = INFINITY
        cdef int slot, cell, sign
        for slot in range(shape.dimensions):
            sign, highest_low, lowest_high = self.sign[shape.columns[slot]], -INFINITY, INFINITY
            for cell in range(shape.cells if sign else 0):
                centre = shape.centres + cell * shape.dimensions
                if self.sign[shape.columns[lead]] * centre[lead] >= cut:
                    lowest_high = min(lowest_high, sign * centre[slot])
                else:
                    highest_low = max(highest_low, sign * centre[slot])
            gap = min(gap, lowest_high - highest_low)
        return gap

    cdef void digest(self, double* sums, int cells) noexcept nogil:
        """The fresh sums of cell c are u[c], then row c of Phi' W Phi up to its diagonal."""
        cdef double[SIDES] merged = [0, 0, 0, 0, 0]
        cdef const double* line = sums
        cdef int i, j
        for i in range(cells):
            merged[LOW_SUM + self.is_high[i]] += line[0]
            for j in range(i + 1):
                if self.is_high[i] == self.is_high[j]:
                    merged[LOW_WEIGHT + self.is_high[i]] += line[1 + j] * (1 + (j < i))
                else:
                    merged[<int>SHARED_WEIGHT] += line[1 + j]
            line += i + 2
        for i in range(SIDES + cells):
            sums[i] = merged[i] if i < SIDES else self.is_high[i - SIDES]

    cdef double log_marginal(self, const double* sums, int cells) noexcept nogil:
        """That of free values, times twice the chance that the step would be upwards."""
        cdef Conditional given = conditional_of(sums, self.value_variance)
        cdef double score = given.step_mean * sqrt(given.step_precision)
        cdef double determinant = given.middle_precision * given.step_precision
        return (
            given.middle_mean**2 * given.middle_precision - log(determinant)
        ) / 2 - log(self.value_variance) + log_scaled_chance(score)

    cdef void draw(self, bitgen_t* stream, const double* sums, int cells,
                   float* values) noexcept nogil:
        cdef Conditional given = conditional_of(sums, self.value_variance)
        cdef double root = sqrt(given.step_precision), bound = -given.step_mean * root
        cdef double step = (normal_above(stream, bound) - bound) / root
        cdef double middle = (
            given.middle_mean - given.slope * step + normal(stream) / sqrt(given.middle_precision)
        )
        cdef int cell
        for cell in range(cells):
            values[cell] = middle + (sums[SIDES + cell] - 0.5) * step

    cdef void update(self, bitgen_t* stream, Component* components, int count) noexcept nogil:
        """Also leave the mean of the tessellations' variances, for the trace."""
        cdef int component
        GroupedCellPrior.update(self, stream, components, count)
        self.value_variance = 0
        for component in range(count):
            self.value_variance += exp(self.log_variance[component]) / count


cdef inline Conditional conditional_of(const double* sums, double variance) noexcept nogil:
    cdef double low = sums[<int>LOW_WEIGHT], high = sums[<int>HIGH_WEIGHT]
    cdef double shared = sums[<int>SHARED_WEIGHT], ridge = 1 / variance
    cdef double precision = low + high + 2 * shared + ridge
    cdef double total = sums[<int>LOW_SUM] + sums[<int>HIGH_SUM]
    cdef double slope = (high - low) / 2 / precision
    cdef double step_precision = ridge + (
        max(low * high - shared * shared, 0) + ridge * max(low + high - 2 * shared, 0) / 4
    ) / precision
    cdef double pull = (sums[<int>HIGH_SUM] - sums[<int>LOW_SUM]) / 2 - slope * total
    return Conditional(pull / step_precision, step_precision, total / precision, precision, slope)


cdef inline double log_scaled_chance(double z) noexcept nogil:
    """z² / 2 + log(2 Φ(z)). Far below 0 the two terms all but cancel, so a series serves."""
    if z > -25:
        return z * z / 2 + log(erfc(-z * M_SQRT1_2))
    return log((1 - (1 - 3 / (z * z)) / (z * z)) * sqrt(2 / M_PI) / -z)
