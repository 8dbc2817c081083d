"""A response seen through an increasing g and through intervals, under Student-t noise.

g(u) = f + s e, for the scaled y, u. g is linear on each segment between knots, and beyond them.
"""

import numpy as np

from cpython.ref cimport PyObject
from libc.math cimport INFINITY, M_PI, cos, exp, fabs, log, sqrt
from libc.stdint cimport uint8_t
from libc.string cimport memcpy, memset

from ..runtime.variates cimport exponential, gamma, normal, normal_between, pick, uniform
from ..terms.noise cimport Noise
from ..tessellations.record cimport Tape
from .outcome cimport Outcome

cdef enum:
    SEGMENT_LIMIT = 64
    WAVES = 4

MAX_SEGMENTS = SEGMENT_LIMIT
MAX_LOG_SLOPE = 30
cdef double LARGEST_LOG_SLOPE = MAX_LOG_SLOPE


cdef struct Curve:
    double[SEGMENT_LIMIT] log_slopes  # up to a constant
    double[SEGMENT_LIMIT] slopes
    double[SEGMENT_LIMIT] heights  # at each segment's own knot: its left one, or the first
    double log_factor  # from log_slopes to the log of slopes


# Over a segment's rows, with precision w, residual r and distance x from the segment's own knot.
cdef struct Sums:
    double w, wx, wxx, wr, wrx, count


cdef class Flexible(Outcome):
    """`limits` are (2, rows) in u, and equal where y is exact. `shape` is a Shape.

    `jacobian` weighs the Jacobian of g, so that a check can show that it matters.
    """

    cdef int segments, tail_count, tail
    cdef bint bends
    cdef double tilt_scale, step_scale, step_degrees, log_constant, last_log_likelihood
    cdef double transformation_start, tails_start
    cdef const double* own_knot
    cdef const double* level_weight
    cdef const double* spread_weight
    cdef const double* tails  # each choice's degrees, squared scale, log constant and log prior
    cdef const double* given_weight
    cdef double* lower
    cdef double* upper
    cdef uint8_t* first_segment
    cdef uint8_t* last_segment
    cdef uint8_t* segment
    cdef double* distance
    cdef double* squares
    cdef Curve curve
    cdef Sums[SEGMENT_LIMIT] sums
    cdef double[WAVES][SEGMENT_LIMIT] waves
    cdef Tape tape
    cdef object knots, spans
    cdef readonly object limits
    cdef public double jacobian

    def __init__(self, covariates, limits, start, weights, shape, log_constant, bit_generator):
        super().__init__(covariates, start[None], weights, bit_generator)
        cdef size_t rows = self.rows
        arena = self.arena
        self.knots, self.segments, self.bends = shape.knots, len(shape.knots) + 1, shape.bends
        self.tilt_scale, self.step_scale = shape.tilt_scale, shape.step_scale
        self.step_degrees, self.log_constant, self.jacobian = shape.step_degrees, log_constant, 1
        if self.segments > SEGMENT_LIMIT:
            raise ValueError(f"g may have at most {MAX_SEGMENTS} segments.")
        self.own_knot = <double*>arena.borrow(shape.own_knots, np.float64, self.segments)
        self.level_weight = <double*>arena.borrow(shape.anchors, np.float64, 2 * self.segments)
        self.spread_weight = self.level_weight + self.segments
        self.tail_count, self.tail = len(shape.degrees), shape.first_tail
        self.tails = <double*>arena.borrow(shape.tail_constants(), np.float64, 4 * self.tail_count)
        self.given_weight = <double*>arena.borrow(weights, np.float64, rows)

        self.limits, self.spans = np.zeros((2, rows)), np.zeros((2, rows), np.uint8)
        self.lower = <double*>arena.borrow(self.limits, np.float64, 2 * rows)
        self.first_segment = <uint8_t*>arena.borrow(self.spans, np.uint8, 2 * rows)
        self.upper, self.last_segment = self.lower + rows, self.first_segment + rows
        self.segment = <uint8_t*>arena.allocate(rows)
        self.distance = <double*>arena.allocate(rows * sizeof(double))
        self.squares = <double*>arena.allocate((rows + 8) * sizeof(double))
        for j in range(self.segments):
            self.waves[0][j] = 2 * <double>j / (self.segments - 1) - 1
            for k in range(1, WAVES):
                self.waves[k][j] = cos((k + 1) * M_PI * (j + 0.5) / self.segments)
        self.tape = Tape(self.segments + 1)
        self.observe(limits)
        self.set_curve(shape.first_log_slopes)

    def tune(self, steps, phases):
        self.transformation_start, self.tails_start = phases.transformation, phases.tails

    def observe(self, limits):
        self.limits[:] = limits
        self.spans[:] = np.searchsorted(self.knots, self.limits)

    def take(self):
        values = self.tape.take()
        return {"log_slopes": values[:, 1:].copy(), "tail": values[:, 0].astype(np.uint8)}

    def state(self):
        return super().state() | {
            "latents": self.responses.copy(),
            "weights": self.weights.copy(),
            "log_slopes": np.array([[self.curve.log_slopes[j] for j in range(self.segments)]]),
            "tail": np.array([self.tail], np.uint8),
        }

    def restore(self, state):
        super().restore(state)
        self.responses[:], self.weights[:] = state["latents"], state["weights"]
        self.tail = state["tail"][0]
        self.set_curve(state["log_slopes"][0])

    cdef void set_curve(self, log_slopes) except *:
        for j in range(self.segments):
            self.curve.log_slopes[j] = log_slopes[j]
        self.complete(&self.curve)

    cdef bint record(self) noexcept nogil:
        cdef double* line = self.tape.next_line()
        if not line:
            return False
        line[0] = self.tail
        memcpy(line + 1, self.curve.log_slopes, self.segments * sizeof(double))
        return True

    cdef double log_likelihood(self, Noise noise, double log_precisions) noexcept nogil:
        return self.last_log_likelihood

    cdef void update(self, Noise noise, PyObject** terms, int count, double power,
                     double progress) noexcept nogil:
        cdef int j
        self.last_log_likelihood = self.log_constant + self.reweigh(noise, power, progress)
        self.complete_rows(noise.precision)
        for j in range(self.segments):
            self.last_log_likelihood += self.sums[j].count * log(self.curve.slopes[j])
        if self.bends and progress >= self.transformation_start:
            self.bend(power)

    cdef double reweigh(self, Noise noise, double power, double progress) noexcept nogil:
        """Draw the degrees of freedom with the rows' own precisions integrated out, then those.

        Return the log likelihood of the working responses.
        """
        cdef double precision, product = 1, log_precisions = 0, current, proposed, shape, rate
        cdef size_t row
        cdef int other
        for row in range(self.rows):
            precision = noise.precision[row] * self.given_weight[row] / self.weight[row]
            self.squares[row] = precision * (
                <double>self.residual[row] * self.residual[row] + noise.least_variance
            )
            product *= precision
            if not 1e-200 < product < 1e200:
                log_precisions, product = log_precisions + log(product), 1
        current = self.tail_log_likelihood(self.tail)
        if self.tail_count > 1 and progress >= self.tails_start:
            other = pick(self.stream, self.tail_count)
            if uniform(self.stream) < 0.8:
                other = self.tail + (1 + pick(self.stream, 3)) * (2 * pick(self.stream, 2) - 1)
            if 0 <= other < self.tail_count:
                proposed = self.tail_log_likelihood(other)
                if -exponential(self.stream) < (
                    power * (proposed - current)
                    + self.tails[4 * other + 3] - self.tails[4 * self.tail + 3]
                ):
                    self.tail, current = other, proposed

        shape, rate = self.tails[4 * self.tail] / 2, self.tails[4 * self.tail + 1]
        for row in range(self.rows):
            precision = 1 if shape == INFINITY else (
                gamma(self.stream, shape + power / 2) / (shape * rate + power * self.squares[row] / 2)
            )
            # Any less would round a row's precision to 0, which marks padding.
            self.weight[row] = max(self.given_weight[row] * precision, 1e-25)
        noise.rebuild()
        return current + (log_precisions + log(product)) / 2

    cdef double tail_log_likelihood(self, int tail) noexcept nogil:
        cdef const double* about = self.tails + 4 * tail
        cdef double total = 0, inverse = 1 / (about[0] * about[1])
        cdef double[4] lanes = [1, 1, 1, 1]  # products abreast, for one logarithm in many rows
        cdef size_t group, lane
        if about[0] == INFINITY:
            for group in range(self.rows):
                total += self.squares[group]
            return self.rows * about[2] - total / 2
        for group in range((self.rows + 3) // 4):
            for lane in range(4):
                lanes[lane] *= 1 + self.squares[4 * group + lane] * inverse
            if lanes[0] + lanes[1] + lanes[2] + lanes[3] > 1e100:
                for lane in range(4):
                    total, lanes[lane] = total + log(lanes[lane]), 1
        for lane in range(4):
            total += log(lanes[lane])
        return self.rows * about[2] - (about[0] + 1) / 2 * total

    cdef void complete_rows(self, const float* precision) noexcept nogil:
        """Draw the latent of each row that gives an interval, and sum the segments.

        A row then follows g from a point of u: its exact y, the latent's own u in a closed
        interval, or the end of an open one. Only the last keeps its distance from g, and so has no
        Jacobian.
        """
        cdef const Curve* g = &self.curve
        cdef double f, root, low, high, z, x, w, r
        cdef bint closed
        cdef size_t row
        cdef int j, last
        cdef Sums* sums
        memset(self.sums, 0, self.segments * sizeof(Sums))
        for row in range(self.rows):
            j, last, closed = self.first_segment[row], self.last_segment[row], True
            x, w, r = self.lower[row] - self.own_knot[j], precision[row], self.residual[row]
            f = <double>self.response[row] - r
            z = low = g.heights[j] + g.slopes[j] * x
            if self.lower[row] != self.upper[row]:
                root = sqrt(w)
                high = g.heights[last] + g.slopes[last] * (self.upper[row] - self.own_knot[last])
                z = f + normal_between(self.stream, (low - f) * root, (high - f) * root) / root
                closed = high - low < INFINITY
                if closed:
                    while j < last and z > g.heights[j + 1]:
                        j += 1
                    x = (z - g.heights[j]) / g.slopes[j]
                elif high < INFINITY:
                    j, x = last, self.upper[row] - self.own_knot[last]
                elif low == -INFINITY:  # "at least the floor" says nothing, so any point will do
                    x = 0
            r = z - f
            self.response[row], self.residual[row] = z, r
            self.segment[row], self.distance[row], sums = j, x, self.sums + j
            sums.w += w
            sums.wx += w * x
            sums.wxx += w * x * x
            sums.wr += w * r
            sums.wrx += w * r * x
            sums.count += closed

    cdef void bend(self, double power) noexcept nogil:
        """Make Metropolis steps on g, which the sums make cheap, and then move the rows with it."""
        cdef Curve start = self.curve, proposal
        cdef double current = self.log_density(&start, &start, power), proposed, ratio
        cdef float change
        cdef size_t row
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
        for row in range(self.rows):
            j = self.segment[row]
            change = start.heights[j] + start.slopes[j] * self.distance[row]
            self.response[row] += change
            self.residual[row] += change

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
