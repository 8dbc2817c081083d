"""The Albert-Chib latents of the probit models."""

import numpy as np

from cpython.ref cimport PyObject
from libc.math cimport exp

from .noise cimport Noise
from .outcome cimport Outcome
from .term cimport Term
from .variates cimport bitgen_t, exponential, normal, normal_above

cdef enum:
    BATCH = 256

cdef double[2] SIDES = [-1, 1]
cdef double STRETCH_STEP = 0.15


cdef class Probit(Outcome):
    """Latents for the class `codes`, with one output for each class but the first."""

    cdef float* label
    cdef bint stretches
    cdef readonly object classes

    def __init__(self, covariates, codes, int outputs, bint stretches, bit_generator):
        latents = np.equal.outer(np.arange(1, outputs + 1), codes) - 0.5
        super().__init__(covariates, latents, 1, bit_generator)
        self.classes, self.stretches = np.array(codes, np.float32), stretches
        self.label = <float*>self.arena.borrow(self.classes, np.float32, self.rows)

    def state(self):
        return super().state() | {"latents": self.responses.copy()}

    def restore(self, state):
        super().restore(state)
        self.responses[:] = state["latents"]

    cdef void update(self, Noise noise, PyObject** terms, int count, double power,
                     double progress) noexcept nogil:
        draw_latents(self.stream, self.label, self.rows, self.outputs, self.padded_rows,
                     self.response, self.residual)
        if self.stretches and power == 1:  # it heeds the classes in full
            self.stretch(terms, count)

    cdef void stretch(self, PyObject** terms, int count) noexcept nogil:
        """Propose to scale f and its learned prior together.

        Where classes barely overlap, the data leave the scale of f loose, yet the latents tie it
        to its last value. This move shifts the latents with it.
        """
        cdef double factor = exp(STRETCH_STEP * normal(self.stream)), log_ratio = 0
        cdef PyObject* term
        for term in terms[:count]:
            log_ratio += (<Term>term).rescaling_ratio(factor)
        if -exponential(self.stream) < log_ratio and stretch_latents(
            factor, self.label, self.rows, self.outputs, self.padded_rows, self.response,
            self.residual,
        ):
            for term in terms[:count]:
                (<Term>term).rescale(factor)


cdef void draw_latents(bitgen_t* stream, const float* classes, size_t rows, int outputs,
                       size_t stride, float* latents, float* residuals) noexcept nogil:
    """Redraw each latent given the others, and its residual with it.

    Class 0 has every latent negative. Class k has latent k - 1 positive and the largest.
    """
    cdef double[BATCH] sides, bounds, draws
    cdef int[BATCH] failures
    cdef size_t batch, start, at
    cdef int output, other, winner, k, count, failed
    cdef double mean, rival
    for output in range(outputs):
        for batch in range((rows + BATCH - 1) // BATCH):
            start = batch * BATCH
            at, count, failed = output * stride + start, min(rows - start, <size_t>BATCH), 0
            # With its sign turned by `sides`, each residual must exceed its bound.
            for k in range(count):
                winner, rival = <int>classes[start + k] - 1, 0
                for other in range(outputs):
                    if other != output and winner in (output, other):
                        rival = max(rival, latents[other * stride + start + k])
                sides[k] = SIDES[output == winner]
                bounds[k] = sides[k] * (rival - latents[at + k] + residuals[at + k])
                draws[k] = normal(stream)
            # Most rows keep that first draw. Listing the others avoids an unpredictable branch.
            for k in range(count):
                failures[failed] = k
                failed += draws[k] <= bounds[k]
            for k in failures[:failed]:
                draws[k] = normal_above(stream, bounds[k])
            for k in range(count):
                mean = <double>latents[at + k] - residuals[at + k]
                residuals[at + k] = sides[k] * draws[k]
                latents[at + k] = mean + sides[k] * draws[k]


cdef bint stretch_latents(double factor, const float* classes, size_t rows, int outputs,
                          size_t stride, float* latents, const float* residuals) noexcept nogil:
    """Scale the latents' means and keep their residuals, unless a row would change class."""
    cdef size_t row, at
    cdef int output, winner
    cdef double best, latent
    for row in range(rows):
        winner, best = 0, 0
        for output in range(outputs):
            at = output * stride + row
            latent = residuals[at] + factor * (latents[at] - residuals[at])
            if latent > best:
                winner, best = output + 1, latent
        if winner != classes[row]:
            return False
    for output in range(outputs):
        for at in range(output * stride, output * stride + rows):
            latents[at] = residuals[at] + factor * (latents[at] - residuals[at])
    return True
