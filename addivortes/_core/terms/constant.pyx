"""A predictor's constant. Its prior is not normal, so the outcome moves it, and no sweep does."""

import numpy as np

cimport cython
from libc.math cimport exp, fabs, log1p

from ..covariates cimport Covariates


@cython.final
cdef class Constant(Term):
    def __init__(self, Covariates covariates not None, prior):
        self.tape, self.padded_rows, self.scale = Tape(1), covariates.padded_rows, prior.scale

    def take(self):
        return {"values": self.tape.take()[:, 0]}

    def state(self):
        return {"values": np.array([self.value])}

    def restore(self, state):
        self.value = state["values"][0]

    cdef double log_prior(self, double value) noexcept nogil:
        """The hyperbolic secant, up to a constant."""
        cdef double distance = fabs(value) / self.scale
        return -distance - log1p(exp(-2 * distance))

    cdef void take_out(self, float* rows) noexcept nogil:
        cdef size_t row
        for row in range(self.padded_rows):
            rows[row] -= <float>self.value

    cdef bint record(self) noexcept nogil:
        cdef double* line = self.tape.next_line()
        if line:
            line[0] = self.value
        return line != NULL
