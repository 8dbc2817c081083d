"""A response seen through an increasing g and through intervals, under Student-t noise.

g(u) = f + s e, for the scaled y, u. g is linear on each segment between knots, and beyond them.
Where e is a mixture, parts.pyx says which part each row is in.
"""

import numpy as np

from cpython.ref cimport PyObject
from libc.math cimport INFINITY, M_PI, cos, exp, fabs, log, sqrt
from libc.stdint cimport uint8_t
from libc.string cimport memcpy, memset

from ..runtime.variates cimport exponential, gamma, normal, normal_between, pick, uniform
from ..terms.noise cimport Noise
from ..terms.sum cimport Sum
from ..tessellations.record cimport Tape
from .copies cimport Copies, CopyArrays, LogSum, add_log, summed
from .outcome cimport Outcome
from .parts cimport Parts

cdef enum:
    SEGMENT_LIMIT = 64
    WAVES = 4

MAX_SEGMENTS = SEGMENT_LIMIT
MAX_LOG_SLOPE = 30
cdef double LARGEST_LOG_SLOPE = MAX_LOG_SLOPE
cdef double LEAST_WEIGHT = 1e-25  # any less would round a row's precision to 0, which marks padding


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

    `weights` and `numbers` are as for `CopyArrays`. `jacobian` weighs the Jacobian of g, so that a
    check can show that it matters.
    """

    cdef int segments, tail_count, tail
    cdef bint bends, has_copies
    cdef double tilt_scale, step_scale, step_degrees, log_constant, last_log_likelihood
    cdef double transformation_start, tails_start
    cdef const double* own_knot
    cdef const double* level_weight
    cdef const double* spread_weight
    cdef const double* tails  # each choice's degrees, squared scale, log constant and log prior
    cdef double* lower
    cdef double* upper
    cdef uint8_t* first_segment
    cdef uint8_t* last_segment
    cdef double* low  # of each row's g(u) - f
    cdef double* high
    cdef uint8_t* segment  # of each copy, as are the next two
    cdef double* distance
    cdef double* squares
    cdef Curve curve
    cdef Sums[SEGMENT_LIMIT] sums
    cdef double[WAVES][SEGMENT_LIMIT] waves
    cdef Tape tape
    cdef object shape, knots, spans
    cdef readonly object limits
    cdef Copies copies
    cdef readonly CopyArrays copy_arrays
    cdef readonly Parts parts
    cdef public double jacobian

    def __init__(self, covariates, limits, start, weights, numbers, shape, log_constant,
                 bit_generator):
        super().__init__(covariates, start[None], weights, bit_generator)
        self.shape, self.copy_arrays, arena = shape, CopyArrays(weights, numbers), self.arena
        self.copies, self.has_copies = self.copy_arrays.view, numbers is not None
        cdef size_t rows = self.rows, copies = self.copies.count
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

        self.limits, self.spans = np.zeros((2, rows)), np.zeros((2, rows), np.uint8)
        self.lower = <double*>arena.borrow(self.limits, np.float64, 2 * rows)
        self.first_segment = <uint8_t*>arena.borrow(self.spans, np.uint8, 2 * rows)
        self.upper, self.last_segment = self.lower + rows, self.first_segment + rows
        self.low = <double*>arena.allocate(2 * rows * sizeof(double))
        self.high, self.segment = self.low + rows, <uint8_t*>arena.allocate(copies)
        self.distance = <double*>arena.allocate(copies * sizeof(double))
        self.squares = <double*>arena.allocate((copies + 8) * sizeof(double))
        for j in range(self.segments):
            self.waves[0][j] = 2 * <double>j / (self.segments - 1) - 1
            for k in range(1, WAVES):
                self.waves[k][j] = cos((k + 1) * M_PI * (j + 0.5) / self.segments)
        self.tape = Tape(self.segments + 1)
        self.observe(limits)
        self.set_curve(shape.first_log_slopes)

    def attach(self, predictors, Noise noise):
        if len(predictors) > 1:
            self.parts = Parts(self.copy_arrays, predictors[1:], self.rows, self.padded_rows,
                               self.shape, self.bit_generator)
        if self.has_copies or self.parts is not None:
            noise.scatter = <float*>self.arena.allocate(self.padded_rows * sizeof(float))

    def tune(self, steps, phases):
        self.transformation_start, self.tails_start = phases.transformation, phases.tails
        if self.parts is not None:
            self.parts.tune(steps)

    def observe(self, limits):
        self.limits[:] = limits
        self.spans[:] = np.searchsorted(self.knots, self.limits)

    def take(self):
        values = self.tape.take()
        own = {"log_slopes": values[:, 1:].copy(), "tail": values[:, 0].astype(np.uint8)}
        return own if self.parts is None else own | self.parts.take()

    def state(self):
        state = super().state() | ({} if self.parts is None else self.parts.state())
        if self.has_copies:
            state["deviations"] = self.copy_arrays.deviations.copy()
        return state | {
            "latents": self.responses.copy(),
            "weights": self.weights.copy(),
            "log_slopes": np.array([[self.curve.log_slopes[j] for j in range(self.segments)]]),
            "tail": np.array([self.tail], np.uint8),
        }

    def restore(self, state):
        super().restore(state)
        self.responses[:], self.weights[:] = state["latents"], state["weights"]
        self.copy_arrays.deviations[:] = state["deviations"] if self.has_copies else 0
        self.tail = state["tail"][0]
        if self.parts is not None:
            self.parts.restore(state)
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
        return self.parts is None or self.parts.record()

    cdef double log_likelihood(self, Noise noise, double log_precisions) noexcept nogil:
        return self.last_log_likelihood

    cdef int advance(self, int index, Sum predictor, const float* precision, double power,
                     double progress) except -1 nogil:
        """The parts have updated their own predictors."""
        return 0 if index else Outcome.advance(self, index, predictor, precision, power, progress)

    cdef void update(self, Noise noise, PyObject** terms, int count, double power,
                     double progress) noexcept nogil:
        cdef bint mixes = self.parts is not None and self.parts.is_active()
        cdef double total = self.log_constant
        cdef int j
        self.place_rows(noise)
        if mixes:
            self.parts.scale_copies()
        total += self.reweigh(noise.least_variance, power, progress)
        if mixes:
            self.set_precisions(noise)
            total += self.parts.assign(self.low, self.high, power)
        self.complete_copies(mixes)
        for j in range(self.segments):
            total += self.sums[j].count * log(self.curve.slopes[j])
        self.last_log_likelihood = total
        if self.bends and progress >= self.transformation_start:
            self.bend(power)
        if mixes:
            self.parts.update(noise.least_variance, power, progress)
        self.merge_copies(noise)

    cdef void place_rows(self, Noise noise) noexcept nogil:
        """Work out each row's limits on g(u) - f, and bring its copies up to date."""
        cdef const Curve* g = &self.curve
        cdef size_t row, copy
        cdef double f
        cdef int j, last
        for row in range(self.rows):
            j, last = self.first_segment[row], self.last_segment[row]
            f = <double>self.response[row] - self.residual[row]
            self.low[row] = g.heights[j] + g.slopes[j] * (self.lower[row] - self.own_knot[j]) - f
            self.high[row] = self.low[row] if self.lower[row] == self.upper[row] else (
                g.heights[last] + g.slopes[last] * (self.upper[row] - self.own_knot[last]) - f
            )
        for copy in range(self.copies.count):
            self.copies.residual[copy] = (
                self.copies.deviation[copy] + self.residual[self.copies.row[copy]]
            )
        self.set_precisions(noise)

    cdef void set_precisions(self, Noise noise) noexcept nogil:
        """Give each copy the precision that it would have in the main part."""
        cdef size_t row, copy
        for copy in range(self.copies.count):
            row = self.copies.row[copy]
            self.copies.precision[copy] = (
                self.copies.given_precision[copy] * noise.precision[row] / self.weight[row]
            )

    cdef void complete_copies(self, bint mixes) noexcept nogil:
        """Draw the latent of each copy that gives an interval, and sum the segments.

        A copy then follows g from a point of u: its exact y, the latent's own u in a closed
        interval, or the end of an open one. Only the last keeps its distance from g, and so has no
        Jacobian.
        """
        cdef const Curve* g = &self.curve
        cdef double shift = 0, root, low, high, z, x, w, r
        cdef bint closed
        cdef size_t row, copy
        cdef int j, last
        cdef Sums* sums
        memset(self.sums, 0, self.segments * sizeof(Sums))
        for copy in range(self.copies.count):
            row = self.copies.row[copy]
            w = self.copies.precision[copy] * self.copies.tail_precision[copy]
            if not w:  # its part is a bound
                self.segment[copy] = self.distance[copy] = self.copies.residual[copy] = 0
                continue
            if mixes:
                shift = self.parts.shift_of(self.copies.part[copy], row)
            j, last, closed = self.first_segment[row], self.last_segment[row], True
            low, high = self.low[row] - shift, self.high[row] - shift
            x, r = self.lower[row] - self.own_knot[j], low
            if self.lower[row] != self.upper[row]:
                root = sqrt(w)
                r = normal_between(self.stream, low * root, high * root) / root
                closed = high - low < INFINITY
                if closed:
                    z = g.heights[j] + g.slopes[j] * x + r - low
                    while j < last and z > g.heights[j + 1]:
                        j += 1
                    x = (z - g.heights[j]) / g.slopes[j]
                elif high < INFINITY:
                    j, x = last, self.upper[row] - self.own_knot[last]
                elif low == -INFINITY:  # "at least the floor" says nothing, so any point will do
                    x = 0
            self.segment[copy], self.distance[copy], self.copies.residual[copy] = j, x, r
            sums, w = self.sums + j, w * self.copies.share[copy]
            sums.w += w
            sums.wx += w * x
            sums.wxx += w * x * x
            sums.wr += w * r
            sums.wrx += w * r * x
            sums.count += closed * self.copies.share[copy]

    cdef double reweigh(self, double least_variance, double power, double progress) noexcept nogil:
        """Draw the degrees of freedom with the tail precisions integrated out, and then those.

        Return the log likelihood of the latents.
        """
        cdef double precision, count = 0, current, proposed, shape, rate
        cdef LogSum logs = LogSum(0, 1)
        cdef size_t copy
        cdef int other
        for copy in range(self.copies.count):
            precision = self.copies.precision[copy]
            self.squares[copy] = precision * (self.copies.residual[copy] ** 2 + least_variance)
            if precision:
                add_log(&logs, precision, self.copies.share[copy])
                count += self.copies.share[copy]
        current = self.tail_log_likelihood(self.tail, count)
        if self.tail_count > 1 and progress >= self.tails_start:
            other = pick(self.stream, self.tail_count)
            if uniform(self.stream) < 0.8:
                other = self.tail + (1 + pick(self.stream, 3)) * (2 * pick(self.stream, 2) - 1)
            if 0 <= other < self.tail_count:
                proposed = self.tail_log_likelihood(other, count)
                if -exponential(self.stream) < (
                    power * (proposed - current)
                    + self.tails[4 * other + 3] - self.tails[4 * self.tail + 3]
                ):
                    self.tail, current = other, proposed

        shape, rate = self.tails[4 * self.tail] / 2, self.tails[4 * self.tail + 1]
        for copy in range(self.copies.count):
            self.copies.tail_precision[copy] = 1 if shape == INFINITY else max(
                gamma(self.stream, shape + power * (self.copies.precision[copy] > 0) / 2)
                / (shape * rate + power * self.squares[copy] / 2),
                LEAST_WEIGHT,
            )
        return current + summed(&logs) / 2

    cdef double tail_log_likelihood(self, int tail, double count) noexcept nogil:
        cdef const double* about = self.tails + 4 * tail
        cdef double total = 0, inverse = 1 / (about[0] * about[1])
        cdef LogSum logs = LogSum(0, 1)
        cdef size_t copy
        if about[0] == INFINITY:
            for copy in range(self.copies.count):
                total += self.copies.share[copy] * self.squares[copy]
            return count * about[2] - total / 2
        for copy in range(self.copies.count):
            add_log(&logs, 1 + self.squares[copy] * inverse, self.copies.share[copy])
        return count * about[2] - (about[0] + 1) / 2 * summed(&logs)

    cdef void merge_copies(self, Noise noise) noexcept nogil:
        """Give the terms of f and s one working response for each row."""
        cdef double count, w, wr, wrr, own, r, f
        cdef size_t row, copy = 0, first
        noise.count = 0
        for row in range(self.rows):
            count = w = wr = wrr = 0
            first = copy
            while copy < self.copies.count and <size_t>self.copies.row[copy] == row:
                own, r = self.copies.share[copy] * self.copies.precision[copy], self.copies.residual[copy]
                count += (own > 0) * self.copies.share[copy]
                own *= self.copies.tail_precision[copy]
                w, wr, wrr, copy = w + own, wr + own * r, wrr + own * r * r, copy + 1
            f, r = <double>self.response[row] - self.residual[row], wr / w if w else 0
            self.response[row], self.residual[row] = f + r, r
            self.weight[row] = max(w * self.weight[row] / noise.precision[row], LEAST_WEIGHT)
            noise.count += count
            while self.has_copies and first < copy:
                self.copies.deviation[first], first = self.copies.residual[first] - r, first + 1
            if noise.scatter:
                noise.scatter[row] = max(wrr / w - r * r, 0) if w else 0
                noise.present[row] = max(count, LEAST_WEIGHT)
        noise.rebuild()

    cdef void bend(self, double power) noexcept nogil:
        """Make Metropolis steps on g, which the sums make cheap, and then move the rows with it."""
        cdef Curve start = self.curve, proposal
        cdef double current = self.log_density(&start, &start, power), proposed, ratio
        cdef size_t copy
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
        for copy in range(self.copies.count):
            j = self.segment[copy]
            self.copies.residual[copy] += start.heights[j] + start.slopes[j] * self.distance[copy]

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
