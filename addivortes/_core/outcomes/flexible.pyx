"""A response seen through an increasing g and through intervals, under Student-t noise.

g(u) = f + s e, for the scaled y, u. transformation.pyx moves g. Where e is a mixture, parts.pyx
says which part each row is in.
"""

import numpy as np

from cpython.ref cimport PyObject
from libc.math cimport INFINITY, sqrt
from libc.stdint cimport uint8_t
from libc.string cimport memset

from ..runtime.variates cimport exponential, gamma, normal_between, pick, uniform
from ..terms.noise cimport Noise
from ..terms.sum cimport Sum
from ..tessellations.record cimport Tape
from .copies cimport Copies, CopyArrays, LogSum, add_log, summed
from .outcome cimport Outcome
from .parts cimport Parts
from .transformation cimport Curve, Sums, Transformation

cdef double LEAST_WEIGHT = 1e-25  # any less would round a row's precision to 0, which marks padding


cdef class Flexible(Outcome):
    """`limits` are (2, rows) in u, and equal where y is exact. `shape` is a Shape.

    `weights` and `numbers` are as for `CopyArrays`.
    """

    cdef int tail_count, tail
    cdef bint has_copies
    cdef double log_constant, last_log_likelihood
    cdef double transformation_start, tails_start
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
    cdef Tape tape
    cdef object shape, spans
    cdef readonly object limits
    cdef Copies copies
    cdef readonly CopyArrays copy_arrays
    cdef readonly Parts parts
    cdef readonly Transformation transformation

    def __init__(self, covariates, limits, start, weights, numbers, shape, log_constant,
                 bit_generator):
        super().__init__(covariates, start[None], weights, bit_generator)
        self.shape, self.copy_arrays, arena = shape, CopyArrays(weights, numbers), self.arena
        self.copies, self.has_copies = self.copy_arrays.view, numbers is not None
        cdef size_t rows = self.rows, copies = self.copies.count
        self.transformation, self.log_constant = Transformation(shape, bit_generator), log_constant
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
        self.tape = Tape(self.transformation.segments + 1)
        self.observe(limits)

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
        self.spans[:] = np.searchsorted(self.shape.knots, self.limits)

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
            "log_slopes": self.transformation.log_slopes()[None],
            "tail": np.array([self.tail], np.uint8),
        }

    def restore(self, state):
        super().restore(state)
        self.responses[:], self.weights[:] = state["latents"], state["weights"]
        self.copy_arrays.deviations[:] = state["deviations"] if self.has_copies else 0
        self.tail = state["tail"][0]
        if self.parts is not None:
            self.parts.restore(state)
        self.transformation.set_curve(state["log_slopes"][0])

    cdef bint record(self) noexcept nogil:
        cdef double* line = self.tape.next_line()
        cdef int j
        if not line:
            return False
        line[0] = self.tail
        for j in range(self.transformation.segments):
            line[1 + j] = self.transformation.curve.log_slopes[j]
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
        self.place_rows(noise)
        if mixes:
            self.parts.scale_copies()
        total += self.reweigh(noise.least_variance, power, progress)
        if mixes:
            self.set_precisions(noise)
            total += self.parts.assign(self.low, self.high, power)
        self.complete_copies(mixes)
        self.last_log_likelihood = total + self.transformation.log_jacobian()
        if self.transformation.bends and progress >= self.transformation_start:
            self.bend(power)
        if mixes:
            self.parts.update(noise.least_variance, power, progress)
        self.merge_copies(noise)

    cdef void place_rows(self, Noise noise) noexcept nogil:
        """Work out each row's limits on g(u) - f, and bring its copies up to date."""
        cdef const Curve* g = &self.transformation.curve
        cdef const double* own_knot = self.transformation.own_knot
        cdef size_t row, copy
        cdef double f
        cdef int j, last
        for row in range(self.rows):
            j, last = self.first_segment[row], self.last_segment[row]
            f = <double>self.response[row] - self.residual[row]
            self.low[row] = g.heights[j] + g.slopes[j] * (self.lower[row] - own_knot[j]) - f
            self.high[row] = self.low[row] if self.lower[row] == self.upper[row] else (
                g.heights[last] + g.slopes[last] * (self.upper[row] - own_knot[last]) - f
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
        cdef const Curve* g = &self.transformation.curve
        cdef const double* own_knot = self.transformation.own_knot
        cdef double shift = 0, root, low, high, z, x, w, r
        cdef bint closed
        cdef size_t row, copy
        cdef int j, last
        cdef Sums* sums
        memset(self.transformation.sums, 0, self.transformation.segments * sizeof(Sums))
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
            x, r = self.lower[row] - own_knot[j], low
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
                    j, x = last, self.upper[row] - own_knot[last]
                elif low == -INFINITY:  # "at least the floor" says nothing, so any point will do
                    x = 0
            self.segment[copy], self.distance[copy], self.copies.residual[copy] = j, x, r
            sums, w = self.transformation.sums + j, w * self.copies.share[copy]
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
                own = self.copies.share[copy] * self.copies.precision[copy]
                r = self.copies.residual[copy]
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
        """Move g, and the copies with it."""
        cdef Curve change = self.transformation.bend(power)
        cdef size_t copy
        cdef int j
        for copy in range(self.copies.count):
            j = self.segment[copy]
            self.copies.residual[copy] += change.heights[j] + change.slopes[j] * self.distance[copy]
