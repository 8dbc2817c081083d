"""The Albert-Chib latents of the probit models."""

import numpy as np

from cpython.ref cimport PyObject
from libc.math cimport INFINITY, M_PI, M_SQRT1_2, erfc, exp, hypot, sqrt
from libc.string cimport memcpy, memset

from ..runtime.variates cimport bitgen_t, exponential, normal, normal_above
from ..terms.noise cimport Noise
from ..terms.term cimport Term
from .outcome cimport Outcome

cdef enum:
    BATCH = 256
    NODES = 24

cdef double[2] SIDES = [-1, 1]
cdef double FREE_BELOW = -1.5  # a residual with so far a bound is over-relaxed
cdef double REACH = 5.5  # standard deviations, beyond which a normal has no mass to speak of
_POINTS, _MASSES = np.polynomial.legendre.leggauss(NODES)


cdef class Probit(Outcome):
    """Latents for the class `codes`, of which the largest wins.

    With an output for every class they are all alike. With one fewer, the first's latent is 0.
    A row of weight w counts as w rows. In place of the average of w latents it gives the terms
    one latent, drawn towards its own mean until it has that average's variance.
    The latents leave out any `offset`, which moves the cut between two classes instead.
    """

    cdef float* label
    cdef const float* cut
    cdef float* own_latent
    cdef const double* node  # of a quadrature on (0, 1), and then their weights
    # One row's values for each output.
    cdef double* f
    cdef double* mean
    cdef double* given
    cdef bint rescales
    cdef double rescaling_size, overrelaxation, acceleration
    cdef double floor  # which a winning latent must pass, beside any offset
    cdef object own_latents
    cdef readonly object classes

    def __init__(self, covariates, codes, int outputs, int classes, weights, offset, bint rescales,
                 bit_generator):
        cuts = np.zeros(len(codes)) if offset is None else -offset
        if outputs == classes:  # as if a further class came first, and never won
            codes, self.floor = codes + 1, -INFINITY
        latents = np.equal.outer(np.arange(1, outputs + 1), codes) - 0.5 + cuts
        super().__init__(covariates, latents, 1 if weights is None else weights, bit_generator)
        self.cut = <float*>self.arena.borrow(cuts + self.floor, np.float32, self.rows)
        self.classes, self.rescales = np.array(codes, np.float32), rescales and weights is None
        self.label = <float*>self.arena.borrow(self.classes, np.float32, self.rows)
        self.own_latents = self.responses
        if weights is not None:
            self.own_latents = self.responses.copy()
            self.own_latent = <float*>self.arena.borrow(self.own_latents, np.float32, latents.size)
            quadrature = np.r_[(_POINTS + 1) / 2, _MASSES]
            self.node = <double*>self.arena.borrow(quadrature, np.float64, 2 * NODES)
            self.f = <double*>self.arena.allocate(3 * outputs * sizeof(double))
            self.mean, self.given = self.f + outputs, self.f + 2 * outputs

    def tune(self, steps, phases):
        self.rescaling_size, self.acceleration = steps.rescaling_size, phases.acceleration
        self.overrelaxation = 0 if self.own_latent else steps.latent_overrelaxation

    def state(self):
        own = {"own_latents": self.own_latents.copy()} if self.own_latent else {}
        return super().state() | {"latents": self.responses.copy()} | own

    def restore(self, state):
        super().restore(state)
        self.own_latents[:] = state.get("own_latents", state["latents"])
        self.responses[:] = state["latents"]

    cdef void update(self, Noise noise, PyObject** terms, int count, double power,
                     double progress) noexcept nogil:
        cdef size_t row, at
        cdef int output
        for output in range(self.outputs if self.own_latent else 0):
            for row in range(self.rows):
                at = output * self.padded_rows + row
                self.residual[at] += self.own_latent[output * self.rows + row] - self.response[at]
                self.response[at] = self.own_latent[output * self.rows + row]
        # Averaged latents must forget the last f, and rivals hold each other back.
        for _ in range(3 if self.own_latent and self.outputs > 1 else 1):
            draw_latents(self.stream, self.label, self.cut, self.rows, self.outputs,
                         self.padded_rows, self.response, self.residual,
                         self.overrelaxation if progress >= self.acceleration else 0)
        if self.own_latent:
            self.average()
        if self.rescales and power == 1:  # it heeds the classes in full
            self.rescale_f(terms, count)

    cdef void average(self) noexcept nogil:
        cdef size_t row, at
        cdef int output
        cdef double shrunk, cut
        for output in range(self.outputs):
            memcpy(self.own_latent + output * self.rows, self.response + output * self.padded_rows,
                   self.rows * sizeof(float))
        for row in range(self.rows):
            if self.weight[row] == 1:
                continue
            cut = 0 if self.floor else self.cut[row]
            for output in range(self.outputs):
                at = output * self.padded_rows + row
                self.f[output] = <double>self.response[at] - self.residual[at] - cut
            self.expect_residuals(<int>self.label[row] - 1)
            for output in range(self.outputs):
                at = output * self.padded_rows + row
                shrunk = (self.residual[at] - self.mean[output]) / sqrt(self.weight[row])
                self.residual[at] = self.mean[output] + shrunk
                self.response[at] = self.f[output] + cut + self.residual[at]

    cdef void expect_residuals(self, int winner) noexcept nogil:
        """Fill `mean` with the means of a row's residuals, given only its class and `f`.

        Given the winning latent the others are independent, so one integral over it serves all.
        """
        cdef const double* f = self.f
        cdef double peak, low, high, latent, gap, squares, mass, total = 0, count, first = 0
        cdef int output, node
        if winner < 0 or self.outputs == 1:
            for output in range(self.outputs):
                self.mean[output] = (
                    mean_above(-f[output]) if output == winner else -mean_above(f[output])
                )
            return
        # The winner's latent lies near the average of its own f and those that it must pass.
        peak = f[winner]
        for _ in range(self.outputs - 1):
            latent, count = f[winner], 1
            for output in range(self.outputs):
                if f[output] > peak and output != winner:
                    latent, count = latent + f[output], count + 1
            peak = max(peak, latent / count)
        low, high = max(peak - REACH, self.floor), peak + hypot(min(peak - self.floor, 0), REACH)
        memset(self.mean, 0, self.outputs * sizeof(double))
        for node in range(NODES):
            latent = low + (high - low) * self.node[node]
            # Every factor is a normal density, or one over a ratio: nothing underflows far out.
            squares, mass = 0, self.node[NODES + node]
            for output in range(self.outputs):
                self.given[output] = gap = latent - f[output]
                if output != winner:
                    if gap > REACH:
                        self.given[output] = 0
                        continue
                    self.given[output] = -mean_above(-gap)
                    mass /= -self.given[output] * sqrt(2 * M_PI)
                squares += gap * gap
            if node == 0:
                first = squares
            mass *= exp(min(first - squares, 1000) / 2)
            total += mass
            for output in range(self.outputs):
                self.mean[output] += mass * self.given[output]
        for output in range(self.outputs):
            self.mean[output] /= total

    cdef void rescale_f(self, PyObject** terms, int count) noexcept nogil:
        """Propose to scale f and its learned prior together.

        Where classes barely overlap, the data leave the scale of f loose, yet the latents tie it
        to its last value. This move shifts the latents with it.
        """
        cdef double factor = exp(self.rescaling_size * normal(self.stream)), log_ratio = 0
        cdef PyObject* term
        for term in terms[:count]:
            log_ratio += (<Term>term).rescaling_ratio(factor)
        if -exponential(self.stream) < log_ratio and stretch_latents(
            factor, self.label, self.cut, self.rows, self.outputs, self.padded_rows, self.response,
            self.residual,
        ):
            for term in terms[:count]:
                (<Term>term).rescale(factor)


cdef inline double rival_of(const float* latents, size_t stride, int outputs, int output,
                            int winner, double cut) noexcept nogil:
    """What one of a row's latents must stay above if it wins, and else below."""
    cdef double rival = cut
    cdef int other
    for other in range(outputs):
        if other != output and winner in (output, other):
            rival = max(rival, latents[other * stride])
    return rival


cdef inline double mean_above(double bound) noexcept nogil:
    """The mean of a standard normal given that it exceeds `bound`."""
    if bound > 30:
        return bound + 1 / bound
    return sqrt(2 / M_PI) * exp(-bound * bound / 2) / erfc(bound * M_SQRT1_2)


cdef void draw_latents(bitgen_t* stream, const float* classes, const float* cuts, size_t rows,
                       int outputs, size_t stride, float* latents, float* residuals,
                       double overrelaxation) noexcept nogil:
    """Redraw each latent given the others, and its residual with it.

    Class 0 has every latent below the cut. Class k has latent k - 1 above it, and the largest.

    A row whose class is all but certain says nothing of f, yet a fresh latent would hold f to
    where it is. An over-relaxed one lands on the far side of f, and so keeps it moving. That
    proposal is reversible under the normal, so it is kept unless it passes its bound.
    """
    cdef double[BATCH] sides, bounds, draws
    cdef int[BATCH] failures
    cdef size_t batch, start, at
    cdef int output, winner, k, count, failed
    cdef double mean, rival, old, refresh = sqrt(1 - overrelaxation * overrelaxation)
    for output in range(outputs):
        for batch in range((rows + BATCH - 1) // BATCH):
            start = batch * BATCH
            at, count, failed = output * stride + start, min(rows - start, <size_t>BATCH), 0
            # With its sign turned by `sides`, each residual must exceed its bound.
            for k in range(count):
                winner = <int>classes[start + k] - 1
                rival = rival_of(latents + start + k, stride, outputs, output, winner,
                                 cuts[start + k])
                sides[k] = SIDES[output == winner]
                bounds[k] = sides[k] * (rival - latents[at + k] + residuals[at + k])
                draws[k] = normal(stream)
            for k in range(count if overrelaxation else 0):
                if bounds[k] < FREE_BELOW:
                    old = sides[k] * residuals[at + k]
                    draws[k] = refresh * draws[k] - overrelaxation * old
                    draws[k] = draws[k] if draws[k] > bounds[k] else old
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


cdef bint stretch_latents(double factor, const float* classes, const float* cuts, size_t rows,
                          int outputs, size_t stride, float* latents,
                          const float* residuals) noexcept nogil:
    """Scale the latents' means and keep their residuals, unless a row would change class."""
    cdef size_t row, at
    cdef int output, winner
    cdef double best, latent
    for row in range(rows):
        winner, best = 0, cuts[row]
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
