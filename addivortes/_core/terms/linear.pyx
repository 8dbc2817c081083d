"""The linear term: slopes of standardised columns, N(0, variance), whose root is half-t."""

import numpy as np

from libc.math cimport fabs, sqrt
from libc.string cimport memcpy

from ..covariates cimport Covariates
from ..runtime.arena cimport Arena
from ..runtime.kernels cimport ROW_PADDING, Kernels
from ..runtime.stripes cimport MAX_STRIPES, Stripes
from ..runtime.variates cimport bitgen_t, normal, normal_above, stream_of
from ..tessellations.record cimport Tape
from ..tessellations.values cimport half_t_rescaling, half_t_variance
from .term cimport Term

cdef size_t TILE_COLUMNS = 64  # which stay in the cache while every draw is applied to them


cdef class Linear(Term):
    """Gibbs steps along orthonormal `directions`, at whose rows the term changes by `changes`.

    Any directions give the right posterior. Principal axes make the steps all but independent,
    however correlated the columns are. None stands for the columns themselves.
    """

    cdef Arena arena
    cdef Covariates covariates, changes
    cdef Stripes stripes
    cdef Tape tape
    cdef bitgen_t* stream
    cdef object slopes, bit_generator, remembered
    cdef int count, steps, next_direction
    cdef bint waits
    cdef const int* column
    cdef const double* mean
    cdef const double* scale
    cdef const double* directions
    cdef const int* sign  # that each slope must have, if the directions are the columns
    cdef double* slope
    cdef float* raw_slopes
    cdef double variance, prior_variance, degrees, overrelaxation, acceleration, first_sweeps
    # The pass in hand: it takes out one step, and sums for the next.
    cdef float* residual
    cdef const float* weight
    cdef const float* leaving
    cdef const float* entering
    cdef float step
    cdef double[MAX_STRIPES][16] sums

    def __init__(self, Covariates covariates not None, Stripes stripes not None, prior,
                 Covariates changes not None, directions, bit_generator):
        self.arena = arena = Arena()
        self.covariates, self.stripes, self.changes = covariates, stripes, changes
        self.bit_generator, self.stream = bit_generator, stream_of(bit_generator)
        self.count = count = len(prior.columns)
        self.column = <int*>arena.borrow(prior.columns, np.intc, count)
        self.mean = <double*>arena.borrow(prior.means, np.float64, count)
        self.scale = <double*>arena.borrow(prior.scales, np.float64, count)
        if directions is not None:
            self.directions = <double*>arena.borrow(directions, np.float64, count * count)
        if prior.signs:
            self.sign = <int*>arena.borrow(prior.signs, np.intc, count)
        self.slopes, self.tape = np.zeros(count), Tape(count + 1)
        self.slope = <double*>arena.borrow(self.slopes, np.float64, count)
        self.raw_slopes = <float*>arena.allocate(covariates.column_count * sizeof(float))
        self.variance, self.prior_variance = prior.first_variance, prior.slope_variance
        self.degrees = prior.degrees

    def tune(self, steps, phases):
        self.steps = min(self.count, steps.slopes_per_sweep)
        self.overrelaxation, self.acceleration = steps.overrelaxation, phases.acceleration
        self.first_sweeps = phases.linear

    def take(self):
        return {"slopes": self.take_with_variances()[0]}

    def take_with_variances(self):
        lines = self.tape.take()
        return lines[:, :self.count].astype(np.float32), lines[:, self.count]

    def state(self):
        return {
            "slopes": self.slopes.copy(),
            "variance": np.array([self.variance]),
            "next_direction": np.array([self.next_direction], np.int64),
        }

    def restore(self, state):
        self.slopes[:], self.variance = state["slopes"], state["variance"][0]
        self.next_direction = state["next_direction"][0]

    cdef void sweep(self, float* residual, const float* weight, double power,
                    double progress) noexcept nogil:
        cdef double along, precision, total, held, deviate, bound, size
        cdef const double* direction
        cdef int j, k
        self.waits = progress < self.first_sweeps
        if self.waits:
            return
        self.residual, self.weight, self.leaving = residual, weight, NULL
        for _ in range(self.steps):
            if self.backwards:
                k = self.next_direction = (self.next_direction + self.count - 1) % self.count
            else:
                k, self.next_direction = self.next_direction, (self.next_direction + 1) % self.count
            direction, along = NULL, self.slope[k]
            if self.directions:
                direction, along = self.directions + <size_t>k * self.count, 0
                for j in range(self.count):
                    along += direction[j] * self.slope[j]
            self.entering = self.changes.columns[k].values
            self.stripes.run(scan_block, <void*>self)
            total, precision = -along / self.variance, 1 / self.variance
            for j in range(self.stripes.count):
                total += power * self.sums[j][0]
                precision += power * self.sums[j][1]
                self.sums[j][0] = self.sums[j][1] = 0
            # Over-relaxed, as cell values are, once the chain has settled.
            held, deviate = -total / sqrt(precision), normal(self.stream)
            if progress >= self.acceleration and fabs(held) < 7:
                deviate = sqrt(1 - self.overrelaxation**2) * deviate - self.overrelaxation * held
            self.leaving, self.step = self.entering, total / precision + deviate / sqrt(precision)
            if self.sign:  # it is drawn from its own side of 0 instead
                bound = self.sign[k] * (held - along * sqrt(precision))
                size = (normal_above(self.stream, bound) - bound) / sqrt(precision)
                self.step, self.slope[k] = self.sign[k] * size - along, self.sign[k] * size
            elif direction:
                for j in range(self.count):
                    self.slope[j] += self.step * direction[j]
            else:
                self.slope[k] += self.step
        self.entering = NULL
        self.stripes.run(scan_block, <void*>self)

    cdef int remember(self) except -1:
        self.remembered = self.slopes.copy(), self.next_direction
        return 0

    cdef int revert(self) except -1:
        self.slopes[:], self.next_direction = self.remembered
        return 0

    cdef void learn(self) noexcept nogil:
        cdef double squares = 0
        cdef int j
        if self.waits:
            return
        for j in range(self.count):
            squares += self.slope[j] * self.slope[j]
        self.variance = half_t_variance(
            self.stream, self.variance, self.prior_variance, self.degrees, squares, self.count
        )

    cdef void scan_block(self, int stripe, size_t start, size_t count) noexcept nogil:
        cdef const Kernels* kernels = self.covariates.kernels
        cdef float negated = -self.step
        if self.leaving:
            kernels.apply_soft(self.leaving, 0, 1, &negated, start, count, self.residual)
        if self.entering:
            kernels.soft_sums[0](self.entering, 0, 1, self.residual, self.weight, start, count,
                                 self.sums[stripe])

    cdef void take_out(self, float* rows) noexcept nogil:
        subtract_line(self.covariates, self.count, self.column, self.mean, self.scale, self.slope,
                      self.raw_slopes, rows)

    cdef bint record(self) noexcept nogil:
        cdef double* line = self.tape.next_line()
        if line:
            memcpy(line, self.slope, self.count * sizeof(double))
            line[self.count] = self.variance
        return line != NULL

    cdef double rescaling_ratio(self, double factor) noexcept nogil:
        return half_t_rescaling(self.variance / self.prior_variance, self.degrees, factor)

    cdef void rescale(self, double factor) noexcept nogil:
        cdef int j
        self.variance *= factor * factor
        for j in range(self.count):
            self.slope[j] *= factor


def apply_slopes(Covariates covariates not None, columns, slopes, intercepts, out):
    """Add each draw of the `columns`' raw slopes to its row of `out`, (draws, padded rows)."""
    cdef Arena arena = Arena()
    cdef size_t draw, row, j, first = 0, some, count = len(columns), draws = len(slopes)
    cdef size_t rows = covariates.padded_rows, stride = rows | ROW_PADDING
    cdef const int* column = <int*>arena.borrow(columns, np.intc, count)
    cdef const float* slope = <float*>arena.borrow(slopes, np.float32, draws * count)
    cdef const float* intercept = <float*>arena.borrow(intercepts, np.float32, draws)
    cdef float* tile = <float*>arena.allocate(min(count, TILE_COLUMNS) * stride * sizeof(float))
    cdef float* line = <float*>arena.allocate(rows * sizeof(float))
    cdef float* result = <float*>arena.borrow(out, np.float32, draws * rows)
    with nogil:
        while first < count:
            some = min(count - first, TILE_COLUMNS)
            for j in range(some):
                memcpy(tile + j * stride, covariates.columns[column[first + j]].values,
                       rows * sizeof(float))
            for draw in range(draws):
                memcpy(line, result + draw * rows, rows * sizeof(float))
                covariates.kernels.apply_soft(tile, stride, some, slope + draw * count + first, 0,
                                              rows, line)
                for row in range(rows if first + some == count else 0):
                    line[row] += intercept[draw]
                memcpy(result + draw * rows, line, rows * sizeof(float))
            first += some


cdef void subtract_line(Covariates covariates, int count, const int* column, const double* mean,
                        const double* scale, const double* slope, float* raw_slopes,
                        float* rows) noexcept nogil:
    """The columns lie one after another, as basis weights do. Those not in use get 0."""
    cdef double intercept = 0
    cdef size_t row, padded = covariates.padded_rows
    cdef int j
    for j in range(count):
        raw_slopes[column[j]] = -slope[j] / scale[j]
        intercept -= raw_slopes[column[j]] * mean[j]
    covariates.kernels.apply_soft(covariates.columns[0].values, padded, covariates.column_count,
                                  raw_slopes, 0, padded, rows)
    for row in range(padded):
        rows[row] += <float>intercept


cdef void scan_block(void* term, int stripe, size_t start, size_t count) noexcept nogil:
    (<Linear>term).scan_block(stripe, start, count)
