"""A response family's part in the sweep."""

import numpy as np

from libc.math cimport M_PI, log

from .covariates cimport Covariates
from .variates cimport stream_of


cdef class Outcome:
    """The working responses, (outputs, rows), which the terms fit under normal noise.

    Here they are fixed. A subclass redraws them, and may reweigh the rows, before each sweep.
    """

    def __init__(self, Covariates covariates not None, responses, bit_generator):
        self.arena = Arena()
        self.bit_generator, self.stream = bit_generator, stream_of(bit_generator)
        self.rows, self.padded_rows = covariates.rows, covariates.padded_rows
        self.outputs = len(responses)
        per_row = self.arena.zeros(2 * self.outputs * self.padded_rows, np.float32)
        self.response = <float*>self.arena.borrow(per_row, np.float32, per_row.size)
        self.residual = self.response + self.outputs * self.padded_rows
        self.responses, self.residuals = per_row.reshape(2, self.outputs, -1)[:, :, :self.rows]
        self.responses[:] = responses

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
