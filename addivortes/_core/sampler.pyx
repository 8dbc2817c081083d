"""One chain: the sweep, and what is recorded of it."""

import numpy as np

from cpython.ref cimport PyObject
from libc.math cimport M_PI, exp, log, sqrt

from .arena cimport Arena
from .covariates cimport Covariates
from .ensemble cimport Ensemble
from .families cimport MeanFamily
from .latents cimport draw_latents, stretch_latents
from .noise cimport Noise
from .stripes cimport Stripes
from .tessellation cimport Member
from .variates cimport bitgen_t, exponential, normal, stream_of

TRACE_NAMES = (
    "sigma", "log_likelihood", "cells_mean", "cells_sd", "dimensions_mean", "variance_cells_mean",
    "variance_dimensions_mean", "k", "level",
)

cdef enum:
    SIGMA, LOG_LIKELIHOOD, CELLS_MEAN, CELLS_SD, DIMENSIONS_MEAN, VARIANCE_CELLS_MEAN
    VARIANCE_DIMENSIONS_MEAN, K, LEVEL, TRACE_WIDTH

# Sweeps between rebuilds of the residuals, which would otherwise gather rounding.
cdef long long REBUILD_PERIOD = 64
cdef double STRETCH_STEP = 0.15


cdef struct Sizes:
    double members, cells, squared_cells, dimensions


cdef class Sampler:
    """The state of a chain under `prior`, a Prior.

    The mean ensembles fit `responses`, one row per output: the scaled y, or the probit latents.
    After changing those or any member, call `rebuild`. `power` is the likelihood's exponent.
    """

    cdef Arena arena
    cdef Covariates covariates
    cdef Stripes stripes
    cdef bitgen_t* stream
    cdef PyObject** mean_ensembles
    cdef int outputs, per_output
    cdef bint probit, stretches
    cdef double offset, value_range
    cdef float* label
    cdef float* response
    cdef float* residual
    cdef double* fitted_sum
    cdef readonly Noise noise
    cdef readonly tuple ensembles
    cdef readonly object bit_generator, classes, responses, residuals, fitted_sums
    cdef public long long sweeps
    cdef public double power

    def __cinit__(self, Covariates covariates not None, target, weights, prior, bit_generator):
        cdef size_t rows = covariates.rows, padded = covariates.padded_rows
        self.arena = arena = Arena()
        self.covariates, self.stripes = covariates, Stripes(padded)
        self.bit_generator, self.stream = bit_generator, stream_of(bit_generator)
        self.outputs, self.per_output, self.probit = prior.outputs, len(prior.mean), prior.classes
        self.offset, self.value_range, self.power = prior.offset, prior.value_range, 1

        self.stretches = self.probit and all(part.shrinkage_degrees for part in prior.mean)

        means = [
            Ensemble(covariates, self.stripes, part, bit_generator)
            for _ in range(self.outputs) for part in prior.mean
        ]
        self.mean_ensembles = <PyObject**>arena.allocate(len(means) * sizeof(PyObject*))
        for index, ensemble in enumerate(means):
            self.mean_ensembles[index] = <PyObject*>ensemble
        self.noise = Noise(covariates, self.stripes, weights, prior, bit_generator)
        self.ensembles = tuple(means) + (() if prior.variance is None else (self.noise.ensemble,))

        per_row = arena.zeros((2 * self.outputs + 1) * padded, np.float32).reshape(-1, padded)
        self.label = <float*>arena.borrow(per_row, np.float32, per_row.size)
        self.response = self.label + padded
        self.residual = self.response + self.outputs * padded
        self.classes = per_row[0, :rows]
        self.responses = per_row[1:1 + self.outputs, :rows]
        self.residuals = per_row[1 + self.outputs:, :rows]
        self.fitted_sums = np.zeros((self.outputs, rows))
        self.fitted_sum = <double*>arena.borrow(self.fitted_sums, np.float64, self.outputs * rows)
        if self.probit:
            self.classes[:] = target
            self.responses[:] = np.equal.outer(np.arange(1, prior.classes), target) - 0.5
        else:
            self.responses[:] = target
        self.rebuild()

    def rebuild(self):
        """Work out the residuals and precisions from the members."""
        self.rebuild_residuals()
        self.noise.rebuild()

    def run(self, long long sweeps, long long burn_in, long long thinning, int threads=1):
        """Run more sweeps, record those that are kept, and return the trace of all of them."""
        trace = np.zeros((sweeps, TRACE_WIDTH))
        cdef Arena holder = Arena()
        cdef double* line = <double*>holder.borrow(trace, np.float64, trace.size)
        cdef long long last = self.sweeps + sweeps
        cdef bint recorded = True
        with nogil:
            self.stripes.start_threads(threads)
            while self.sweeps < last and recorded:
                self.sweep(<double>self.sweeps / burn_in if burn_in else 1)
                self.trace(line)
                line += <int>TRACE_WIDTH
                if self.sweeps > burn_in and (self.sweeps - burn_in) % thinning == 0:
                    recorded = self.record()
            self.stripes.stop_threads()
        if not recorded:
            raise MemoryError("The draws do not fit in memory. Raise thinning, or draw fewer.")
        return trace

    cdef void sweep(self, double progress) noexcept nogil:
        cdef size_t padded = self.covariates.padded_rows
        cdef int index
        if self.probit:
            draw_latents(self.stream, self.label, self.covariates.rows, self.outputs, padded,
                         self.response, self.residual)
        if self.stretches and self.power == 1:  # it heeds the classes in full
            self.stretch()
        self.noise.update(self.residual, self.power, progress)
        for index in range(self.outputs * self.per_output):
            (<Ensemble>self.mean_ensembles[index]).sweep(
                self.residual + index // self.per_output * padded, self.noise.precision,
                self.power, progress,
            )
        self.sweeps += 1
        if self.sweeps % REBUILD_PERIOD == 0:
            self.rebuild_residuals()

    cdef void stretch(self) noexcept nogil:
        """Propose to scale f and its learned prior together.

        Where classes barely overlap, the data leave the scale of f loose, yet the latents tie it
        to its last value. This move shifts the latents with it.
        """
        cdef double factor = exp(STRETCH_STEP * normal(self.stream)), log_ratio = 0
        cdef int count = self.outputs * self.per_output
        cdef PyObject* ensemble
        for ensemble in self.mean_ensembles[:count]:
            log_ratio += (<MeanFamily>(<Ensemble>ensemble).family).rescaling_ratio(factor)
        if -exponential(self.stream) < log_ratio and stretch_latents(
            factor, self.label, self.covariates.rows, self.outputs, self.covariates.padded_rows,
            self.response, self.residual,
        ):
            for ensemble in self.mean_ensembles[:count]:
                (<Ensemble>ensemble).rescale(factor)

    cdef void rebuild_residuals(self) noexcept nogil:
        cdef size_t row, padded = self.covariates.padded_rows
        cdef int index
        for row in range(self.outputs * padded):
            self.residual[row] = self.response[row] - self.offset
        for index in range(self.outputs * self.per_output):
            (<Ensemble>self.mean_ensembles[index]).take_out(
                self.residual + index // self.per_output * padded
            )

    cdef bint record(self) noexcept nogil:
        """Keep the present state as a draw, unless memory has run out."""
        cdef size_t row, rows = self.covariates.rows, padded = self.covariates.padded_rows
        cdef int index
        for index in range(self.outputs * self.per_output):
            if not (<Ensemble>self.mean_ensembles[index]).record():
                return False
        for index in range(self.outputs):
            for row in range(rows):
                self.fitted_sum[index * rows + row] += (
                    self.response[index * padded + row] - self.residual[index * padded + row]
                )
        return self.noise.ensemble is None or self.noise.ensemble.record()

    cdef void trace(self, double* line) noexcept nogil:
        cdef Sizes sizes = Sizes(0, 0, 0, 0)
        cdef double prior_variance = 0, variance, log_precisions
        cdef PyObject* ensemble
        cdef int output
        for ensemble in self.mean_ensembles[:self.outputs * self.per_output]:
            add_sizes(&sizes, <Ensemble>ensemble)
            prior_variance += (
                (<Ensemble>ensemble).size * (<MeanFamily>(<Ensemble>ensemble).family).value_variance
            )
        line[<int>CELLS_MEAN] = sizes.cells / sizes.members
        line[<int>CELLS_SD] = sqrt(
            max(sizes.squared_cells - sizes.cells * sizes.cells / sizes.members, 0)
            / max(sizes.members - 1, 1)
        )
        line[<int>DIMENSIONS_MEAN] = sizes.dimensions / sizes.members
        line[<int>K] = self.value_range / sqrt(prior_variance / self.outputs)
        if self.noise.ensemble is not None:
            sizes = Sizes(0, 0, 0, 0)
            add_sizes(&sizes, self.noise.ensemble)
            line[<int>VARIANCE_CELLS_MEAN] = sizes.cells / sizes.members
            line[<int>VARIANCE_DIMENSIONS_MEAN] = sizes.dimensions / sizes.members

        variance, log_precisions = self.noise.describe()
        line[<int>SIGMA], line[<int>LEVEL] = sqrt(variance), self.noise.level
        for output in range(self.outputs):
            line[<int>LOG_LIKELIHOOD] += (
                log_precisions - self.covariates.rows * log(2 * M_PI)
                - self.noise.standardise(self.residual + output * self.covariates.padded_rows)
            ) / 2


cdef void add_sizes(Sizes* sizes, Ensemble ensemble) noexcept nogil:
    cdef const Member* member
    sizes.members += ensemble.size
    for member in ensemble.members[:ensemble.size]:
        sizes.cells += member.shape.cells
        sizes.squared_cells += member.shape.cells * member.shape.cells
        sizes.dimensions += member.shape.dimensions
