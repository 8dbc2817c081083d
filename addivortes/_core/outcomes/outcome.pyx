"""A response family's part in the sweep."""

import numpy as np

from libc.math cimport M_PI, log

from ..covariates cimport Covariates
from ..runtime.variates cimport stream_of


cdef class Outcome:
    """The working responses, (outputs, rows), which the terms fit under normal noise.

    Here they and the rows' weights are fixed. A subclass redraws them before each sweep.
    """

    def __init__(self, Covariates covariates not None, responses, weights, bit_generator):
        self.arena = Arena()
        self.bit_generator, self.stream = bit_generator, stream_of(bit_generator)
        self.rows, self.padded_rows = covariates.rows, covariates.padded_rows
        self.outputs = len(responses)
        per_row = self.arena.zeros((2 * self.outputs + 1) * self.padded_rows, np.float32)
        self.response = <float*>self.arena.borrow(per_row, np.float32, per_row.size)
        self.residual = self.response + self.outputs * self.padded_rows
        self.weight = self.residual + self.outputs * self.padded_rows
        per_row = per_row.reshape(-1, self.padded_rows)[:, :self.rows]
        self.responses, self.residuals, (self.weights,) = np.split(per_row, [self.outputs, -1])
        self.responses[:], self.weights[:] = responses, weights

    def attach(self, predictors, Noise noise):
        """Meet the chain's other parts, once they have started."""

    def tune(self, steps, phases):
        """Take what concerns the family from the plan's `Steps` and `Phases`."""

    def discount(self, shares):
        """Hear of the rows' shares, which the precisions given to `advance` already hold."""

    def working_rows(self, int output, Noise noise):
        """Return a normal view of the rows, for the searches: residuals over s, weights and s²."""
        variances = self.weights / noise.precisions
        return self.residuals[output] / np.sqrt(variances), self.weights, variances

    def take(self):
        """Return the family's own draws since the last call."""
        return {}

    def state(self):
        return {"residuals": self.residuals.copy()}  # the draws depend on their rounding

    def restore(self, state):
        self.residuals[:] = state["residuals"]

    cdef void update(self, Noise noise, PyObject** terms, int count, double power,
                     double progress) noexcept nogil:
        """Redraw whatever the family adds to the model, keeping the residuals current."""

    cdef int advance(self, int index, Sum predictor, const float* precision, double power,
                     double progress) except -1 nogil:
        """Update one predictor given the others. Under normal noise that is conjugate."""
        predictor.sweep(self.residual + index * self.padded_rows, precision, power, progress)
        return 0

    cdef bint record(self) noexcept nogil:
        """Keep the family's parameters as a draw, unless memory has run out."""
        return True

    cdef double log_likelihood(self, Noise noise, double log_precisions) noexcept nogil:
        cdef double total = 0
        cdef int output
        for output in range(self.outputs):
            total += (
                log_precisions - self.rows * log(2 * M_PI)
                - noise.standardise(self.residual + output * self.padded_rows)
            ) / 2
        return total
