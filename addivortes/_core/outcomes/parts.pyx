"""A mixture of errors whose weights vary with x, which gives each row its own shape.

A row passes the parts in turn, and joins one with chance Φ(level + a(x)). The last is the main
part, f + s e. Another is f + unit (shift + b(x)) + scale s e, or else all its rows lie on a bound.
Given each row's part, every other step is that of a model with one shape.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY, M_SQRT1_2, erfc, exp, fabs, log, pow, sqrt
from libc.string cimport memcpy, memset

from ..runtime.variates cimport exponential, gamma, normal, normal_above, pick, stream_of
from ..runtime.variates cimport uniform
from ..terms.term cimport Term, point_at
from .copies cimport LogSum, add_log, summed

SIDES, SHIFTED = {"floor": -1, "ceiling": 1}, ("lower", "upper")
MAX_LOG_SCALE = 2.5  # or one wild y would get a part to itself
cdef double LARGEST_LOG_SCALE = MAX_LOG_SCALE
cdef double LEAST_CHANCE = 1e-12, LEAST_WEIGHT = 1e-25  # a weight of 0 marks padding

cdef enum:
    NODES_PER_UNIT = 64
    NODES = 8 * NODES_PER_UNIT

# Cubics that match the normal's upper tail, and its slope, at each node.
cdef double[NODES][4] TAIL


cdef void fill_tail() noexcept:
    cdef double[2] area, slope
    cdef double a
    for node in range(NODES):
        for end in range(2):
            a = <double>(node + end) / <int>NODES_PER_UNIT
            area[end] = erfc(a * M_SQRT1_2) / 2
            slope[end] = -exp(-a * a / 2) * 0.3989422804014327 / <int>NODES_PER_UNIT
        TAIL[node][0], TAIL[node][1] = area[0], slope[0]
        TAIL[node][2] = 3 * (area[1] - area[0]) - 2 * slope[0] - slope[1]
        TAIL[node][3] = slope[0] + slope[1] - 2 * (area[1] - area[0])


fill_tail()


cdef inline double beyond(double a) noexcept nogil:
    """The chance that a normal exceeds |a|."""
    cdef double position = fabs(a) * <int>NODES_PER_UNIT
    if not position < <int>NODES:
        return 0 if position == INFINITY else erfc(fabs(a) * M_SQRT1_2) / 2
    cdef const double* c = TAIL[<int>position]
    position -= <int>position
    return c[0] + position * (c[1] + position * (c[2] + position * c[3]))


cdef inline double chance_of(double probit) noexcept nogil:
    cdef double tail = max(beyond(probit), LEAST_CHANCE)
    return tail + (probit > 0) * (1 - 2 * tail)


cdef inline double between(double low, double high) noexcept nogil:
    cdef double before = beyond(low), after = beyond(high)
    return fabs(before - after) if low > 0 or high < 0 else 1 - before - after


@cython.final
cdef class Parts:
    """`predictors` are each further part's a, and then the b of those that are not on a bound.

    `parameters` are each part's level, shift and log scale, whose priors are in `shape`, a Shape.
    `sizes` are its rows in the last sweep. A part has no weight until it `opens`. While it
    `holds_labels`, no row changes its part. `evidence` weighs the likelihood in the moves of the
    weights, so that a check can show that it matters.
    """

    def __init__(self, CopyArrays copy_arrays not None, tuple predictors, size_t rows,
                 size_t padded_rows, shape, bit_generator):
        self.arena = arena = Arena()
        cdef Copies copies = copy_arrays.view
        self.copy_arrays, self.copies = copy_arrays, copies
        self.stream, self.evidence = stream_of(bit_generator), 1
        self.rows, self.padded_rows = rows, padded_rows
        self.predictors, self.predictor_list = predictors, point_at(predictors, arena)
        cdef int count = len(predictors) - len(SHIFTED)
        if not len(SHIFTED) <= count <= MOST_PARTS:
            raise ValueError(f"There cannot be {count} further parts.")
        self.count, self.tape = count, Tape(4 * count + 1)
        for part in range(count):
            self.side[part] = SIDES.get(predictors[part].prior.name, 0)
        self.level_mean, self.level_sd = shape.level_mean, shape.level_sd
        self.shift_sd, self.scale_degrees, self.unit = shape.shift_sd, shape.scale_degrees, 1

        self.opens, self.sizes = np.arange(count + 1) == count, np.zeros(count + 1)
        self.is_open = <uint8_t*>arena.borrow(self.opens.view(np.uint8), np.uint8, count + 1)
        self.size = arena.doubles(self.sizes, count + 1)
        self.parameters = np.zeros((3, count + 1))
        self.level = arena.doubles(self.parameters, 3 * (count + 1))
        self.shift, self.log_scale = self.level + count + 1, self.level + 2 * (count + 1)
        copy_arrays.labels[:] = count
        self.values = np.zeros((len(predictors), rows), np.float32)  # of the predictors
        self.value = <float*>arena.borrow(self.values, np.float32, self.values.size)

        self.chance = <double*>arena.allocate((count + 1) * rows * sizeof(double))
        self.proposed_chance = self.chance + count * rows
        self.likelihood = <double*>arena.allocate((count + 5) * copies.count * sizeof(double))
        self.base = self.likelihood + (count + 1) * copies.count
        self.gain, self.before = self.base + copies.count, self.base + 2 * copies.count
        self.reach = self.base + 3 * copies.count
        self.residual = <float*>arena.allocate(2 * padded_rows * sizeof(float))
        self.weight = self.residual + padded_rows

    def tune(self, steps):
        self.sweep_chance = steps.part_chance

    def take(self):
        units, lines = np.split(self.tape.take(), [1], axis=1)
        opens, parameters = np.split(lines.reshape(-1, 4, self.count), [1], axis=1)
        return {
            "open": opens[:, 0].astype(np.uint8),
            "parts": parameters.copy(),
            "unit": units[:, 0].copy(),
        }

    def state(self):
        kept = slice(None if self.is_active() else 0)
        return {
            "open": self.opens[None, :self.count].astype(np.uint8),
            "parts": self.parameters[None, :, :self.count].copy(),
            "unit": np.array([self.unit]),
            "labels": self.copy_arrays.labels[kept].copy(),
            "part_values": self.values[:, kept].copy(),  # the draws depend on their rounding
        }

    def restore(self, state):
        self.opens[:self.count], self.unit = state["open"][0], state["unit"][0]
        self.parameters[:, :self.count] = state["parts"][0]
        self.values[:] = state["part_values"] if self.is_active() else 0
        self.copy_arrays.labels[:] = state["labels"] if self.is_active() else self.count

    cdef bint record(self) noexcept nogil:
        cdef double* line = self.tape.next_line()
        cdef int part, which
        if not line:
            return False
        line[0], line = self.unit, line + 1
        for part in range(self.count):
            line[part] = self.is_open[part]
            for which in range(3):
                line[(which + 1) * self.count + part] = self.level[which * (self.count + 1) + part]
        return True

    cdef bint is_active(self) noexcept nogil:
        cdef int part
        for part in range(self.count):
            if self.is_open[part]:
                return True
        return False

    cdef double assign(self, const double* low, const double* high, double power) noexcept nogil:
        """Move the weights with each copy's part summed out, and then draw that part.

        A row's g(y) - f lies between `low` and `high`. Return the log of the likelihood over that
        given the parts.
        """
        cdef size_t row, copy
        cdef int part
        self.weigh(low, high, power)
        for part in range(self.count):
            for row in range(part * self.rows, (part + 1) * self.rows):
                self.chance[row] = (
                    chance_of(self.level[part] + self.value[row]) if self.is_open[part] else 0
                )
        for copy in range(self.copies.count):
            self.before[copy], self.reach[copy] = 0, 1
        for part in range(self.count):
            if self.is_open[part]:
                self.move_stick(part)
        return self.draw_labels()

    cdef void weigh(self, const double* low, const double* high, double power) noexcept nogil:
        """Work out each copy's likelihood in each open part, up to a factor of its own."""
        cdef double[MOST_PARTS + 1] inverse_scale, squares
        cdef double root, own, shift, least
        cdef double* likelihood
        cdef size_t copy, row
        cdef int part
        for part in range(self.count + 1):
            inverse_scale[part] = exp(-self.log_scale[part])
        for copy in range(self.copies.count):
            row, likelihood = self.copies.row[copy], self.likelihood + copy * (self.count + 1)
            root = sqrt(self.copies.precision[copy] * self.copies.tail_precision[copy])
            least = INFINITY
            for part in range(self.count + 1):
                own, shift = root * inverse_scale[part], self.shift_of(part, row)
                squares[part] = INFINITY
                if not self.is_open[part]:
                    likelihood[part] = 0
                elif self.side[part]:
                    likelihood[part] = low[row] == -INFINITY if self.side[part] < 0 else (
                        high[row] == INFINITY
                    )
                elif low[row] == high[row]:
                    squares[part] = ((low[row] - shift) * own) ** 2 / 2
                    least = min(least, squares[part])
                else:
                    likelihood[part] = 1e-280 + between(
                        (low[row] - shift) * own, (high[row] - shift) * own
                    )
            for part in range(self.count + 1):
                if squares[part] < INFINITY:
                    own = least - squares[part]
                    likelihood[part] = inverse_scale[part] * (exp(max(own, -200)) if own else 1)
                if power != 1:
                    likelihood[part] = pow(likelihood[part], power)
                if self.holds_labels:
                    likelihood[part] = part == self.copies.part[copy]

    cdef void move_stick(self, int part) noexcept nogil:
        """Shift a part's probit, and stretch it about its value at one row.

        Given the labels, a rare part's chance would hardly move. Without them, a copy's likelihood
        is `base` + `gain` × that chance.
        """
        cdef const double* likelihood
        cdef double rest, chance, factor, pivot, step
        cdef size_t copy, row
        cdef int later
        for copy in range(self.copies.count):
            row, likelihood = self.copies.row[copy], self.likelihood + copy * (self.count + 1)
            rest = likelihood[self.count]
            for later in range(self.count - 1, part, -1):
                rest += self.chance[later * self.rows + row] * (likelihood[later] - rest)
            self.base[copy] = self.before[copy] + self.reach[copy] * rest
            self.gain[copy] = self.reach[copy] * (likelihood[part] - rest)

        # The posterior's width is unknown, so steps of many sizes are tried.
        step = normal(self.stream) * exp(-3 * uniform(self.stream))
        if uniform(self.stream) < 0.4:
            self.stretch_stick(part, 1, step)
        elif uniform(self.stream) < 2 * self.sweep_chance:
            factor, pivot = exp(step), self.value[part * self.rows + pick(self.stream, self.rows)]
            self.stretch_stick(part, factor, (1 - factor) * pivot)

        for copy in range(self.copies.count):
            chance = self.chance[part * self.rows + self.copies.row[copy]]
            self.before[copy] += (
                self.reach[copy] * chance * self.likelihood[copy * (self.count + 1) + part]
            )
            self.reach[copy] *= 1 - chance

    cdef void stretch_stick(self, int part, double factor, double shift) noexcept nogil:
        """Propose to scale the terms, with their priors, and to shift the level."""
        cdef float* value = self.value + part * self.rows
        cdef double* chance = self.chance + part * self.rows
        cdef double level = self.level[part] + shift, log_ratio = (
            (self.level[part] - self.level_mean) ** 2 - (level - self.level_mean) ** 2
        ) / (2 * self.level_sd**2)
        cdef PyObject** terms = (<Sum>self.predictor_list[part]).term_list
        cdef int count = 0 if factor == 1 else (<Sum>self.predictor_list[part]).count
        cdef LogSum logs = LogSum(0, 1)
        cdef PyObject* term
        cdef size_t row, copy
        for term in terms[:count]:
            log_ratio += (<Term>term).rescaling_ratio(factor)
        if log_ratio == -INFINITY:
            return
        for row in range(self.rows):
            self.proposed_chance[row] = chance_of(level + factor * value[row])
        for copy in range(self.copies.count):
            row = self.copies.row[copy]
            add_log(
                &logs,
                (self.base[copy] + self.gain[copy] * self.proposed_chance[row])
                / (self.base[copy] + self.gain[copy] * chance[row]),
                self.copies.share[copy],
            )
        if not -exponential(self.stream) < log_ratio + self.evidence * summed(&logs):
            return
        self.level[part] = level
        memcpy(chance, self.proposed_chance, self.rows * sizeof(double))
        for row in range(self.rows):
            value[row] *= factor
        for term in terms[:count]:
            (<Term>term).rescale(factor)

    cdef double draw_labels(self) noexcept nogil:
        cdef const double* likelihood
        cdef double total, left, reach, chance
        cdef LogSum logs = LogSum(0, 1)
        cdef size_t copy
        cdef int part
        memset(self.size, 0, (self.count + 1) * sizeof(double))
        for copy in range(self.copies.count):
            likelihood = self.likelihood + copy * (self.count + 1)
            total = self.before[copy] + self.reach[copy] * likelihood[self.count]
            left, reach, part = total * uniform(self.stream), 1, 0
            while part < self.count:
                chance = self.chance[part * self.rows + self.copies.row[copy]]
                left -= reach * chance * likelihood[part]
                if left < 0:
                    break
                reach, part = reach * (1 - chance), part + 1
            self.copies.part[copy] = part
            self.size[part] += self.copies.share[copy]
            add_log(&logs, total / likelihood[part], self.copies.share[copy])
        self.scale_copies()
        return summed(&logs)

    cdef void scale_copies(self) noexcept nogil:
        """Turn each copy's precision in the main part into that in its own."""
        cdef double[MOST_PARTS + 1] factors  # 0 on a bound, which says nothing of f, s or g
        cdef size_t copy
        cdef int part
        for part in range(self.count + 1):
            factors[part] = 0 if self.side[part] else exp(-2 * self.log_scale[part])
        for copy in range(self.copies.count):
            self.copies.precision[copy] *= factors[self.copies.part[copy]]

    cdef void update(self, double least_variance, double power, double progress) noexcept nogil:
        """Draw the parts given their copies, whose residuals and precisions stay current."""
        cdef int part
        for part in range(self.count):
            if not self.is_open[part]:
                continue
            if self.holds_labels or uniform(self.stream) < self.sweep_chance:
                self.draw_stick(part, progress)
            if not self.side[part]:
                self.draw_place(part, least_variance, power)
                if self.holds_labels or uniform(self.stream) < self.sweep_chance:
                    self.draw_shifts(part, power, progress)

    cdef void draw_place(self, int part, double least_variance, double power) noexcept nogil:
        """Draw a part's constant shift, and then its scale."""
        cdef double count = 0, w = 0, wr = 0, wrr = 0, own, r, change, precision, squared_scale
        cdef double old = self.log_scale[part]
        cdef Copies copies = self.copies
        cdef size_t copy
        for copy in range(copies.count):
            own, r = (copies.part[copy] == part) * copies.share[copy], copies.residual[copy]
            count += own
            own *= copies.precision[copy] * copies.tail_precision[copy]
            w, wr, wrr = w + own, wr + own * r, wrr + own * (r * r + least_variance)
        precision = power * w * self.unit**2 + self.shift_sd**-2
        change = (power * wr * self.unit - self.shift[part] / self.shift_sd**2) / precision
        change += normal(self.stream) / sqrt(precision)
        self.shift[part] += change
        change *= self.unit

        wrr = max(wrr - change * (2 * wr - change * w), 0) * exp(2 * old)
        squared_scale = (self.scale_degrees + power * wrr) / 2
        squared_scale /= gamma(self.stream, (self.scale_degrees + power * count) / 2)
        if fabs(log(squared_scale)) < 2 * LARGEST_LOG_SCALE:
            self.log_scale[part] = log(squared_scale) / 2
        own = exp(2 * (old - self.log_scale[part]))
        for copy in range(copies.count):
            if copies.part[copy] == part:
                copies.residual[copy] -= change
                copies.precision[copy] *= own

    cdef void draw_stick(self, int part, double progress) noexcept nogil:
        """A probit regression, on the copies that reach this part, of whether they join it."""
        cdef double probit, side
        cdef size_t copy, row
        self.clear_rows()
        for copy in range(self.copies.count):
            if self.copies.part[copy] >= part:
                row, side = self.copies.row[copy], 2 * (self.copies.part[copy] == part) - 1
                probit = self.level[part] + self.value[part * self.rows + row]
                self.weight[row] += self.copies.share[copy]
                self.residual[row] += (
                    self.copies.share[copy] * side * normal_above(self.stream, -side * probit)
                )
        self.sweep(part, 1, progress)

    cdef void draw_shifts(self, int part, double power, double progress) noexcept nogil:
        cdef Copies copies = self.copies
        cdef size_t copy, row
        cdef double w
        self.clear_rows()
        for copy in range(copies.count):
            if copies.part[copy] == part:
                row, w = copies.row[copy], copies.share[copy] * copies.precision[copy]
                w *= copies.tail_precision[copy] * self.unit
                self.weight[row] += w * self.unit
                self.residual[row] += w * copies.residual[copy]
                copies.residual[copy] += self.shift_of(part, row)
        self.sweep(part + SHIFTED_PARTS, power, progress)
        for copy in range(copies.count):
            if copies.part[copy] == part:
                copies.residual[copy] -= self.shift_of(part, copies.row[copy])

    cdef void sweep(self, int index, double power, double progress) noexcept nogil:
        """Update a predictor, from each row's total weight and weighted residual."""
        cdef float* value = self.value + index * self.rows
        cdef size_t row
        for row in range(self.rows):
            self.weight[row] = max(self.weight[row], LEAST_WEIGHT)
            self.residual[row] /= self.weight[row]
            self.proposed_chance[row] = <double>value[row] + self.residual[row]  # the response
        (<Sum>self.predictor_list[index]).sweep(self.residual, self.weight, power, progress)
        for row in range(self.rows):
            value[row] = self.proposed_chance[row] - self.residual[row]

    cdef void clear_rows(self) noexcept nogil:
        memset(self.residual, 0, 2 * self.padded_rows * sizeof(float))
