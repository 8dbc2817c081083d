"""The increasing g, which is linear on each segment between knots, and beyond them."""

import numpy as np

cimport cython
from libc.math cimport INFINITY, M_PI, cos, exp, fabs, log

from ..runtime.variates cimport exponential, normal, pick, stream_of, uniform

MAX_SEGMENTS = SEGMENT_LIMIT
MAX_LOG_SLOPE = 30
cdef double LARGEST_LOG_SLOPE = MAX_LOG_SLOPE


@cython.final
cdef class Transformation:
    """`shape` is a Shape. The owner fills `sums` before each `bend`.

    `jacobian` weighs the Jacobian of g, so that a check can show that it matters.
    """

    def __init__(self, shape, bit_generator):
        self.arena = arena = Arena()
        self.stream = stream_of(bit_generator)
        self.segments, self.bends = len(shape.knots) + 1, shape.bends
        self.tilt_scale, self.step_scale = shape.tilt_scale, shape.step_scale
        self.step_degrees, self.jacobian = shape.step_degrees, 1
        if self.segments > SEGMENT_LIMIT:
            raise ValueError(f"g may have at most {MAX_SEGMENTS} segments.")
        self.own_knot = <double*>arena.borrow(shape.own_knots, np.float64, self.segments)
        self.level_weight = <double*>arena.borrow(shape.anchors, np.float64, 2 * self.segments)
        self.spread_weight = self.level_weight + self.segments
        for j in range(self.segments):
            self.waves[0][j] = 2 * <double>j / (self.segments - 1) - 1
            for k in range(1, WAVES):
                self.waves[k][j] = cos((k + 1) * M_PI * (j + 0.5) / self.segments)
        self.set_curve(shape.first_log_slopes)

    def log_slopes(self):
        return np.array([self.curve.log_slopes[j] for j in range(self.segments)])

    cdef void set_curve(self, log_slopes) except *:
        for j in range(self.segments):
            self.curve.log_slopes[j] = log_slopes[j]
        self.complete(&self.curve)

    cdef double log_jacobian(self) noexcept nogil:
        cdef double total = 0
        cdef int j
        for j in range(self.segments):
            total += self.sums[j].count * log(self.curve.slopes[j])
        return total

    cdef Curve bend(self, double power) noexcept nogil:
        """Make Metropolis steps on g, which the sums make cheap. Return its change."""
        cdef Curve start = self.curve, proposal
        cdef double current = self.log_density(&start, &start, power), proposed, ratio
        cdef int j
        for _ in range(8 + self.segments):
            ratio = self.propose(&proposal)
            if ratio == -INFINITY:
                continue
            self.complete(&proposal)
            proposed = self.log_density(&proposal, &start, power)
            if -exponential(self.stream) < ratio + proposed - current:
                self.curve, current = proposal, proposed
        for j in range(self.segments):
            start.heights[j] = self.curve.heights[j] - start.heights[j]
            start.slopes[j] = self.curve.slopes[j] - start.slopes[j]
        return start

    cdef double propose(self, Curve* proposal) noexcept nogil:
        """Move one log slope, those past a knot, or a wave; or scale their departure from a tilt.

        Return the log of the move's Jacobian.
        """
        cdef const double* old = self.curve.log_slopes
        cdef double* new = proposal.log_slopes
        cdef int j, count = self.segments, kind = pick(self.stream, 8), at = pick(self.stream, count)
        # The posterior's width is unknown, so steps of many sizes are tried.
        cdef double step = normal(self.stream) * exp(-4.5 * uniform(self.stream)), mean = 0
        cdef double line, factor = exp(step)
        for j in range(count):
            line = old[0] + (old[count - 1] - old[0]) * j / (count - 1)
            new[j] = (
                old[j] + step * (j == at) if kind < 2
                else old[j] + step * (j >= at) if kind < 4
                else old[j] + step * self.waves[at % WAVES][j] if kind < 7
                else line + factor * (old[j] - line)
            )
            mean += new[j] / count
        for j in range(count):
            new[j] -= mean
            if not fabs(new[j]) < LARGEST_LOG_SLOPE:
                return -INFINITY
        return step * (count - 2) if kind == 7 else 0

    cdef void complete(self, Curve* g) noexcept nogil:
        """Work out the slopes and heights. Two weighted sums of the heights are held at 0 and 1."""
        cdef double level = 0, spread = 0
        cdef int j
        for j in range(self.segments):
            g.slopes[j] = exp(g.log_slopes[j])
            g.heights[j] = self.own_knot[0] if j == 0 else (
                g.heights[j - 1] + g.slopes[j - 1] * (self.own_knot[j] - self.own_knot[j - 1])
            )
            level += self.level_weight[j] * g.heights[j]
            spread += self.spread_weight[j] * g.heights[j]
        if not self.bends:
            level, spread = 0, 1
        g.log_factor = -log(spread)
        for j in range(self.segments):
            g.slopes[j] /= spread
            g.heights[j] = (g.heights[j] - level) / spread

    cdef double log_density(self, const Curve* g, const Curve* start, double power) noexcept nogil:
        """Up to a constant. The sums were made under `start`.

        The steps between log slopes have a mean, the tilt, and a learned spread about it. Both
        priors are Student-t distributions, which peak at a straight line.
        """
        cdef int j, steps = self.segments - 1
        cdef double tilt = (g.log_slopes[steps] - g.log_slopes[0]) / steps, squares = 0, total = 0
        cdef double rise, turn, degrees = self.step_degrees
        cdef const Sums* sums
        for j in range(steps):
            squares += (g.log_slopes[j + 1] - g.log_slopes[j] - tilt) ** 2
        for j in range(self.segments):
            sums = self.sums + j
            rise, turn = g.heights[j] - start.heights[j], g.slopes[j] - start.slopes[j]
            total += self.jacobian * sums.count * (g.log_slopes[j] + g.log_factor)
            total -= rise * (sums.wr + rise * sums.w / 2 + turn * sums.wx)
            total -= turn * (sums.wrx + turn * sums.wxx / 2)
        return power * total - (
            (degrees + 1) * log(degrees + (tilt / self.tilt_scale) ** 2)
            + (degrees + steps - 1) * log(degrees + squares / self.step_scale**2)
        ) / 2
