"""The sparse linear term: a few effects, each of which is a slope in one column, or is idle.

An effect's column is drawn from all of them at once, given the residuals. These are the single
effects of Wang, Sarkar, Carbonetto and Stephens (2020), here under a Gibbs sampler.
"""

import numpy as np

from libc.math cimport exp, log, sqrt

from ..covariates cimport Covariates
from ..runtime.arena cimport Arena
from ..runtime.variates cimport bitgen_t, gamma, normal, pick, stream_of, uniform
from ..tessellations.record cimport Tape
from ..tessellations.values cimport half_t_rescaling, half_t_variance
from .term cimport Term

cdef enum:
    IDLE = -1
    BLOCK_ROWS = 1024  # over which a float32 sum keeps its digits


cdef class SparseLinear(Term):
    """`columns` are standardised. An effect is in use with a `chance` whose prior is uniform."""

    cdef Arena arena
    cdef Covariates columns
    cdef Tape tape
    cdef bitgen_t* stream
    cdef object places, slopes, bit_generator, remembered
    cdef int size, early_searches
    cdef int* place
    cdef double* slope
    cdef double* odds  # of each column, in a search
    cdef double variance, prior_variance, degrees, chance, early_until
    cdef float* residual
    cdef const float* weight
    cdef double power

    def __init__(self, Covariates columns not None, prior, bit_generator):
        self.arena = arena = Arena()
        self.columns, self.size, self.tape = columns, prior.size, Tape(2 * prior.size)
        self.bit_generator, self.stream = bit_generator, stream_of(bit_generator)
        self.places, self.slopes = np.full(self.size, <int>IDLE, np.intc), np.zeros(self.size)
        self.place = <int*>arena.borrow(self.places, np.intc, self.size)
        self.slope = <double*>arena.borrow(self.slopes, np.float64, self.size)
        self.odds = <double*>arena.allocate(columns.column_count * sizeof(double))
        self.variance, self.prior_variance = prior.first_variance, prior.slope_variance
        self.degrees, self.chance = prior.degrees, 0.5

    def tune(self, steps, phases):
        self.early_searches, self.early_until = steps.early_searches, phases.linear

    def take(self):
        places, slopes = np.hsplit(self.tape.take(), 2)
        return {"places": places.astype(np.int32), "slopes": slopes.astype(np.float32)}

    def state(self):
        return {
            "places": self.places.astype(np.int32),
            "slopes": self.slopes.copy(),
            "variance": np.array([self.variance]),
            "chance": np.array([self.chance]),
        }

    def restore(self, state):
        self.places[:], self.slopes[:] = state["places"], state["slopes"]
        self.variance, self.chance = state["variance"][0], state["chance"][0]

    cdef void sweep(self, float* residual, const float* weight, double power,
                    double progress) noexcept nogil:
        """Draw every slope. A search reads the whole table, so few effects get one."""
        cdef int turn, effect
        self.residual, self.weight, self.power = residual, weight, power
        for _ in range(self.early_searches if progress < self.early_until else 1):
            self.update(pick(self.stream, self.size), True)
        for turn in range(self.size):
            effect = self.size - 1 - turn if self.backwards else turn
            if self.place[effect] != IDLE:
                self.update(effect, False)

    cdef void update(self, int effect, bint searches) noexcept nogil:
        cdef double total, precision
        self.add(effect, 1, self.residual)
        if searches:
            self.place[effect], self.slope[effect] = self.search(), 0
        if self.place[effect] != IDLE:
            total, precision = self.evidence(self.place[effect])
            self.slope[effect] = total / precision + normal(self.stream) / sqrt(precision)
            self.add(effect, -1, self.residual)

    cdef int search(self) noexcept nogil:
        """Draw a column, or none, with the slope integrated out."""
        cdef int place, count = self.columns.column_count
        cdef double total, precision, remaining = 0
        cdef double idle = log(count * (1 - self.chance) / self.chance), largest = idle
        for place in range(count):
            total, precision = self.evidence(place)
            self.odds[place] = (total * total / precision - log(precision * self.variance)) / 2
            largest = max(largest, self.odds[place])
        for place in range(count):
            self.odds[place] = exp(self.odds[place] - largest)
            remaining += self.odds[place]
        remaining = uniform(self.stream) * (remaining + exp(idle - largest))
        for place in range(count):
            remaining -= self.odds[place]
            if remaining < 0:
                return place
        return IDLE

    cdef (double, double) evidence(self, int place) noexcept nogil:
        """A slope's conditional precision, after its mean times that."""
        cdef double[2] sums = [0, 0]
        cdef size_t start = 0, rows = self.columns.padded_rows
        while start < rows:
            self.columns.kernels.soft_sums[0](
                self.columns.columns[place].values, 0, 1, self.residual, self.weight, start,
                min(rows - start, <size_t>BLOCK_ROWS), sums,
            )
            start += BLOCK_ROWS
        return self.power * sums[0], self.power * sums[1] + 1 / self.variance

    cdef void add(self, int effect, int sign, float* rows) noexcept nogil:
        cdef float slope = sign * self.slope[effect]
        if self.place[effect] != IDLE:
            self.columns.kernels.apply_soft(self.columns.columns[self.place[effect]].values, 0, 1,
                                            &slope, 0, self.columns.padded_rows, rows)

    cdef void learn(self) noexcept nogil:
        cdef double squares = 0, used = 0, share
        cdef int effect
        for effect in range(self.size):
            squares += self.slope[effect] * self.slope[effect]
            used += self.place[effect] != IDLE
        self.variance = half_t_variance(
            self.stream, self.variance, self.prior_variance, self.degrees, squares, used
        )
        share = gamma(self.stream, 1 + used)
        self.chance = share / (share + gamma(self.stream, 1 + self.size - used))

    cdef int remember(self) except -1:
        self.remembered = self.places.copy(), self.slopes.copy()
        return 0

    cdef int revert(self) except -1:
        self.places[:], self.slopes[:] = self.remembered
        return 0

    cdef void take_out(self, float* rows) noexcept nogil:
        cdef int effect
        for effect in range(self.size):
            self.add(effect, -1, rows)

    cdef bint record(self) noexcept nogil:
        cdef double* line = self.tape.next_line()
        cdef int effect
        for effect in range(self.size if line else 0):
            line[effect], line[self.size + effect] = self.place[effect], self.slope[effect]
        return line != NULL

    cdef double rescaling_ratio(self, double factor) noexcept nogil:
        return half_t_rescaling(self.variance / self.prior_variance, self.degrees, factor)

    cdef void rescale(self, double factor) noexcept nogil:
        cdef int effect
        self.variance *= factor * factor
        for effect in range(self.size):
            self.slope[effect] *= factor


def apply_effects(Covariates covariates not None, columns, slopes, intercepts, out):
    """Add each draw to its row of `out`. `columns` and their raw `slopes` are (draws, effects)."""
    cdef Arena arena = Arena()
    cdef size_t draw, at, row, draws = len(slopes), size = slopes.shape[1]
    cdef size_t rows = covariates.padded_rows
    cdef const int* column = <int*>arena.borrow(columns, np.intc, draws * size)
    cdef const float* slope = <float*>arena.borrow(slopes, np.float32, draws * size)
    cdef const float* intercept = <float*>arena.borrow(intercepts, np.float32, draws)
    cdef float* line = <float*>arena.allocate(rows * sizeof(float))
    cdef float* result = <float*>arena.borrow(out, np.float32, draws * rows)
    with nogil:
        for draw in range(draws):
            for row in range(rows):
                line[row] = intercept[draw]
            for at in range(draw * size, (draw + 1) * size):
                if slope[at]:
                    covariates.kernels.apply_soft(covariates.columns[column[at]].values, 0, 1,
                                                  slope + at, 0, rows, line)
            for row in range(rows):
                result[draw * rows + row] += line[row]
