"""One chain: the sweep, and what is recorded of it."""

import numpy as np

from cpython.ref cimport PyObject
from libc.math cimport sqrt

from .covariates cimport Covariates
from .outcomes.outcome cimport Outcome
from .runtime.arena cimport Arena
from .runtime.stripes cimport Stripes
from .terms.noise cimport Noise
from .terms.sum cimport Sum
from .terms.term cimport Tally, Term, point_at

TRACE_NAMES = (
    "sigma", "log_likelihood", "cells_mean", "cells_sd", "dimensions_mean", "variance_cells_mean",
    "variance_dimensions_mean", "k", "level",
)

cdef enum:
    SIGMA, LOG_LIKELIHOOD, CELLS_MEAN, CELLS_SD, DIMENSIONS_MEAN, VARIANCE_CELLS_MEAN
    VARIANCE_DIMENSIONS_MEAN, K, LEVEL, TRACE_WIDTH

# Sweeps between rebuilds of the residuals, which would otherwise gather rounding.
cdef long long REBUILD_PERIOD = 64


cdef class Sampler:
    """The state of a chain under `prior`, a Prior. `power` is the likelihood's exponent."""

    cdef Arena arena
    cdef Stripes stripes
    cdef size_t rows, padded_rows
    cdef tuple predictors
    cdef PyObject** predictor_list
    cdef PyObject** term_list  # all of them, starting with those of f
    cdef int predictor_count, term_count, mean_count
    cdef double value_range
    cdef double* fitted_sum
    cdef float* share
    cdef float* shared_precision
    cdef readonly Outcome outcome
    cdef readonly Noise noise
    cdef readonly tuple terms
    cdef readonly object fitted_sums
    cdef public long long sweeps
    cdef public double power

    def __cinit__(self, Covariates covariates not None, Outcome outcome not None, prior, steps,
                  phases):
        self.arena, self.outcome = Arena(), outcome
        self.rows, self.padded_rows = covariates.rows, covariates.padded_rows
        self.stripes = Stripes(self.padded_rows)
        self.value_range, self.power = prior.value_range, 1

        self.predictors = tuple([
            Sum(covariates, self.stripes, each, outcome.bit_generator) for each in prior.predictors
        ])
        self.predictor_count = len(self.predictors)
        self.predictor_list = point_at(self.predictors, self.arena)
        self.noise = Noise(covariates, self.stripes, prior, outcome.bit_generator)
        self.noise.row_weight = outcome.weight
        self.terms = sum([each.terms for each in self.predictors], ()) + self.noise.terms
        self.term_list, self.term_count = point_at(self.terms, self.arena), len(self.terms)
        self.mean_count = len(prior.mean) * outcome.outputs
        outcome.attach(self.predictors, self.noise)
        for part in (outcome, *self.terms):
            part.tune(steps, phases)

        self.fitted_sums = sums = np.zeros(outcome.residuals.shape)
        self.fitted_sum = <double*>self.arena.borrow(sums, np.float64, outcome.outputs * self.rows)
        self.rebuild()

    def rebuild(self, bint residuals=True):
        """Work out the precisions and residuals, after a change to the outcome or a term."""
        if residuals:
            self.rebuild_residuals()
        self.noise.rebuild()

    def discount(self, shares):
        """Let each row count for only its share of a row in the mean's terms, or None for all."""
        self.outcome.discount(shares)
        self.share = NULL
        if shares is not None:
            self.share = <float*>self.arena.borrow(shares, np.float32, self.rows)
            self.shared_precision = <float*>self.arena.allocate(self.padded_rows * sizeof(float))

    def run(self, long long sweeps, long long burn_in, long long thinning, int threads=1):
        """Run more sweeps, record those that are kept, and return the trace of all of them."""
        trace = np.zeros((sweeps, TRACE_WIDTH))
        cdef Arena holder = Arena()
        cdef double* line = <double*>holder.borrow(trace, np.float64, trace.size)
        cdef long long last = self.sweeps + sweeps
        cdef bint recorded = True
        with nogil:
            self.stripes.start_threads(threads)
            try:
                while self.sweeps < last and recorded:
                    self.sweep(<double>self.sweeps / burn_in if burn_in else 1)
                    self.trace(line)
                    line += <int>TRACE_WIDTH
                    if self.sweeps > burn_in and (self.sweeps - burn_in) % thinning == 0:
                        recorded = self.record()
            finally:
                self.stripes.stop_threads()
        if not recorded:
            raise MemoryError("The draws do not fit in memory. Raise thinning, or draw fewer.")
        return trace

    def settle(self, double progress):
        """Make a sweep of the burn-in that is neither counted nor traced."""
        with nogil:
            self.sweep(progress)
        self.sweeps -= 1

    cdef int sweep(self, double progress) except -1 nogil:
        cdef const float* precision = self.shared_precision if self.share else self.noise.precision
        cdef size_t row
        cdef int index
        self.outcome.update(self.noise, self.term_list, self.mean_count, self.power, progress)
        self.noise.update(self.outcome.residual, self.power, progress)
        for row in range(self.rows if self.share else 0):
            self.shared_precision[row] = self.share[row] * self.noise.precision[row]
        for index in range(self.predictor_count):
            self.outcome.advance(
                index, <Sum>self.predictor_list[index], precision, self.power, progress
            )
        self.sweeps += 1
        if self.sweeps % REBUILD_PERIOD == 0:
            self.rebuild_residuals()
        return 0

    cdef void rebuild_residuals(self) noexcept nogil:
        cdef size_t row, start
        cdef double intercept
        cdef int index
        for index in range(self.outcome.outputs):
            start, intercept = index * self.padded_rows, (<Sum>self.predictor_list[index]).intercept
            for row in range(start, start + self.padded_rows):
                self.outcome.residual[row] = self.outcome.response[row] - intercept
            (<Sum>self.predictor_list[index]).take_out(self.outcome.residual + start)

    cdef bint record(self) noexcept nogil:
        """Keep the present state as a draw, unless memory has run out."""
        cdef const float* response = self.outcome.response
        cdef const float* residual = self.outcome.residual
        cdef size_t row, padded = self.padded_rows
        cdef int index
        for index in range(self.term_count):
            if not (<Term>self.term_list[index]).record():
                return False
        for index in range(self.outcome.outputs):
            for row in range(self.rows):
                self.fitted_sum[index * self.rows + row] += (
                    response[index * padded + row] - residual[index * padded + row]
                )
        return self.outcome.record()

    cdef void trace(self, double* line) noexcept nogil:
        cdef Tally tally = Tally(0, 0, 0, 0, 0)
        cdef double variance, log_precisions
        cdef PyObject* term
        for term in self.term_list[:self.mean_count]:
            (<Term>term).tally(&tally)
        line[<int>CELLS_MEAN] = tally.cells / tally.components
        line[<int>CELLS_SD] = sqrt(
            max(tally.squared_cells - tally.cells * tally.cells / tally.components, 0)
            / max(tally.components - 1, 1)
        )
        line[<int>DIMENSIONS_MEAN] = tally.dimensions / tally.components
        line[<int>K] = self.value_range / sqrt(tally.prior_variance / self.outcome.outputs)
        tally = Tally(0, 0, 0, 0, 0)
        for term in self.noise.term_list[:self.noise.term_count]:
            (<Term>term).tally(&tally)
        if tally.components:
            line[<int>VARIANCE_CELLS_MEAN] = tally.cells / tally.components
            line[<int>VARIANCE_DIMENSIONS_MEAN] = tally.dimensions / tally.components

        variance, log_precisions = self.noise.describe()
        line[<int>SIGMA], line[<int>LEVEL] = sqrt(variance), self.noise.level
        line[<int>LOG_LIKELIHOOD] = self.outcome.log_likelihood(self.noise, log_precisions)
