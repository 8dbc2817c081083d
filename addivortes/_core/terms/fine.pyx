"""Fine tessellations: fixed cells, whose values are N(0, (scale × amplitude)²).

Each tessellation has a scale, whose prior is half-t, and each cell a fixed amplitude.
"""

import numpy as np

cimport cython
from libc.math cimport exp, fabs, log, lrint, sqrt
from libc.stdint cimport int8_t, int16_t, int32_t
from libc.string cimport memset

from ..covariates cimport Covariates
from ..runtime.arena cimport Arena
from ..runtime.variates cimport bitgen_t, exponential, normal, stream_of, uniform
from ..tessellations.nested cimport Nested
from ..tessellations.record cimport Tape
from ..tessellations.values cimport half_t_rescaling
from .term cimport Term


cdef double RESCALING_CHANCE = 0.4
cdef double CELL_STEP = 2  # in posterior standard deviations, as suits a random walk


cdef struct Sums:
    double precision, total


cdef struct Layer:  # one tessellation
    int count
    const int32_t* cells  # of each row
    const float* basis
    const float* amplitudes
    float* values
    double* scale


@cython.final
cdef class Fine(Term):
    """It has the tessellations of the state that it was last restored from."""

    cdef Arena arena
    cdef Covariates covariates
    cdef Tape tape
    cdef bitgen_t* stream
    cdef object prior, bit_generator, fixed, located, values, scales, remembered
    cdef Layer* layers
    cdef Sums* sums
    cdef float* changes
    cdef int size
    cdef bint is_wide  # a code has two bytes
    cdef double prior_scale, degrees, overrelaxation
    cdef double factor  # by which the proposal in hand scales its layer

    def __init__(self, Covariates covariates not None, prior, state, bit_generator):
        self.covariates, self.prior = covariates, prior
        self.prior_scale, self.degrees = prior.scale, prior.degrees
        self.bit_generator, self.stream = bit_generator, stream_of(bit_generator)
        self.is_wide = prior.code_type == np.int16
        self.restore(state)

    def tune(self, steps, phases):
        self.overrelaxation = steps.overrelaxation

    def take(self):
        """A draw keeps each value as a whole number of its amplitude times its layer's unit."""
        units, codes = np.split(self.tape.take(), [self.size], axis=1)
        codes = codes.view(self.prior.code_type)[:, :len(self.values)]
        cells = {name: self.fixed[name] for name in self.fixed if name != "tie_correlation"}
        return cells | {"units": units.astype(np.float32), "codes": codes.copy()}

    def state(self):
        return self.fixed | {"values": self.values.copy(), "scales": self.scales.copy()}

    def restore(self, state):
        cdef Nested nested
        cdef Layer* layer
        cdef size_t rows = self.covariates.rows, start = 0
        cdef int index
        self.arena = arena = Arena()
        # Finding the rows' cells takes as long as many sweeps, and mostly only the values differ.
        if self.fixed is None or not all([
            np.array_equal(own, state[name]) for name, own in self.fixed.items()
            if name not in ("amplitudes", "tie_correlation")
        ]):
            self.located = []
        self.fixed = {name: state[name] for name in state if name not in ("values", "scales")}
        self.values, self.scales = state["values"].copy(), state["scales"].copy()
        self.size, total = len(self.scales), len(self.values)
        self.tape = Tape(self.size + (total << self.is_wide) // 8 + 1)
        self.layers = <Layer*>arena.allocate(self.size * sizeof(Layer))
        self.sums = <Sums*>arena.allocate(total * sizeof(Sums))
        self.changes = <float*>arena.allocate(total * sizeof(float))
        cdef float* values = <float*>arena.borrow(self.values, np.float32, total)
        cdef float* amplitudes = <float*>arena.borrow(state["amplitudes"], np.float32, total)
        cdef double* scales = <double*>arena.borrow(self.scales, np.float64, self.size)
        for index, arrays in enumerate(self.prior.each(state)):
            nested, layer = Nested(self.covariates, arrays), self.layers + index
            if index == len(self.located):
                cells, basis = nested.cells_and_basis()
                self.located.append((cells, basis if nested.is_tapered else None))
            cells, basis = self.located[index]
            layer.count, layer.scale = nested.cell_count, scales + index
            layer.cells = <int32_t*>arena.borrow(cells, np.int32, rows)
            if nested.is_tapered:
                layer.basis = <float*>arena.borrow(basis, np.float32, rows)
            layer.values, layer.amplitudes = values + start, amplitudes + start
            start += layer.count

    cdef void sweep(self, float* residual, const float* weight, double power,
                    double progress) noexcept nogil:
        cdef size_t rows = self.covariates.rows
        cdef int turn, index
        for turn in range(self.size):
            index = self.size - 1 - turn if self.backwards else turn
            sum_cells(self.layers + index, residual, weight, rows, self.sums)
            self.update(self.layers + index, power)
            subtract(self.layers + index, self.changes, rows, residual)

    cdef int remember(self) except -1:
        self.remembered = self.values.copy(), self.scales.copy()
        return 0

    cdef int revert(self) except -1:
        self.values[:], self.scales[:] = self.remembered
        return 0

    cdef void update(self, Layer* layer, double power) noexcept nogil:
        """Move the scale with the values integrated out, then draw them, and note the changes."""
        cdef Sums* sums = self.sums
        cdef double held = layer.scale[0], amplitude, value, precision, deviate
        cdef double fresh = sqrt(1 - self.overrelaxation**2)
        cdef int cell
        for cell in range(layer.count):  # in units of the amplitude, and without the cell's value
            amplitude = layer.amplitudes[cell]
            sums[cell].total += sums[cell].precision * layer.values[cell]
            sums[cell].total *= power * amplitude
            sums[cell].precision *= power * amplitude * amplitude
        # The data may fix the scale to a few percent, or not at all.
        cdef double step = exp(-4 * uniform(self.stream))
        cdef double scale = held * exp(step * normal(self.stream))
        if not -exponential(self.stream) < (
            log_likelihood_ratio(sums, layer.count, scale * scale, held * held)
            + self.prior_ratio(held, scale / held)
        ):
            scale = held
        layer.scale[0] = scale
        for cell in range(layer.count):
            # The value's standardised deviation is independent of the scale, so it is over-relaxed
            # whether or not the scale has moved.
            amplitude = layer.amplitudes[cell]
            precision = sums[cell].precision + 1 / (held * held)
            deviate = (layer.values[cell] / amplitude * precision - sums[cell].total) / sqrt(precision)
            deviate = (
                fresh * normal(self.stream) - self.overrelaxation * deviate
                if fabs(deviate) < 7 else normal(self.stream)
            )
            precision = sums[cell].precision + 1 / (scale * scale)
            value = <float>(amplitude * (sums[cell].total + deviate * sqrt(precision)) / precision)
            self.changes[cell] = value - layer.values[cell]
            layer.values[cell] = value

    cdef int partition_count(self) noexcept:
        return self.size

    cdef void propose_cells(self, int partition, const float* precision, float* change) noexcept:
        """Or else, by chance, scale them all along with their prior."""
        cdef Layer* layer = self.layers + partition
        cdef size_t rows = self.covariates.rows
        cdef double sd, share, value
        cdef int cell
        self.factor = 1
        if uniform(self.stream) < RESCALING_CHANCE:
            self.factor = exp(exp(-1.5 - 2 * uniform(self.stream)) * normal(self.stream))
        sum_cells(layer, precision, precision, rows, self.sums)
        for cell in range(layer.count):
            value = self.factor * layer.values[cell]
            if self.factor == 1:  # a fresh value has less of a share where the rows say more
                sd = layer.scale[0] * layer.amplitudes[cell]
                share = min(CELL_STEP**2 / (1 + sd * sd * self.sums[cell].precision), 1)
                value = sqrt(1 - share) * value + sqrt(share) * sd * normal(self.stream)
            self.changes[cell] = layer.values[cell] - <float>value
        memset(change, 0, rows * sizeof(float))
        subtract(layer, self.changes, rows, change)

    cdef void conclude_cells(self, int partition, float* gain) noexcept:
        cdef Layer* layer = self.layers + partition
        cdef size_t row, rows = self.covariates.rows
        cdef double total = self.prior_ratio(layer.scale[0], self.factor)
        cdef int cell
        memset(self.sums, 0, layer.count * sizeof(Sums))
        for row in range(rows):
            self.sums[layer.cells[row]].total += gain[row]
            total += gain[row]
        cdef bint is_kept = -exponential(self.stream) < total
        if is_kept:
            layer.scale[0] *= self.factor
        for cell in range(layer.count):
            if self.factor == 1:
                is_kept = -exponential(self.stream) < self.sums[cell].total
            self.changes[cell] *= is_kept
            layer.values[cell] -= self.changes[cell]
        for row in range(rows):
            gain[row] = self.changes[layer.cells[row]] != 0

    cdef double prior_ratio(self, double scale, double factor) noexcept nogil:
        return half_t_rescaling((scale / self.prior_scale) ** 2, self.degrees, factor)

    cdef void take_out(self, float* rows) noexcept nogil:
        cdef int index
        for index in range(self.size):
            subtract(self.layers + index, self.layers[index].values, self.covariates.rows, rows)

    cdef bint record(self) noexcept nogil:
        cdef double* units = self.tape.next_line()
        cdef int8_t* codes = <int8_t*>(units + self.size)
        cdef Layer* layer
        cdef float largest
        cdef int index, cell
        if not units:
            return False
        for index in range(self.size):
            layer, largest = self.layers + index, 1e-30
            for cell in range(layer.count):
                self.changes[cell] = layer.values[cell] / layer.amplitudes[cell]
                largest = max(largest, fabs(self.changes[cell]))
            units[index] = largest / (32767 if self.is_wide else 127)
            for cell in range(layer.count):
                if self.is_wide:
                    (<int16_t*>codes)[cell] = lrint(self.changes[cell] / units[index])
                else:
                    codes[cell] = lrint(self.changes[cell] / units[index])
            codes += layer.count << self.is_wide
        return True

    cdef double rescaling_ratio(self, double factor) noexcept nogil:
        cdef double ratio = 0
        cdef int index
        for index in range(self.size):
            ratio += self.prior_ratio(self.layers[index].scale[0], factor)
        return ratio

    cdef void rescale(self, double factor) noexcept nogil:
        cdef int index, cell
        for index in range(self.size):
            self.layers[index].scale[0] *= factor
            for cell in range(self.layers[index].count):
                self.layers[index].values[cell] *= factor


cdef void sum_cells(const Layer* layer, const float* residual, const float* weight, size_t rows,
                    Sums* sums) noexcept nogil:
    cdef const int32_t* cells = layer.cells
    cdef const float* basis = layer.basis
    cdef double share
    cdef size_t row
    memset(sums, 0, layer.count * sizeof(Sums))
    for row in range(rows):
        share = basis[row] if basis else 1
        sums[cells[row]].precision += share * weight[row] * share
        sums[cells[row]].total += share * weight[row] * residual[row]


cdef void subtract(const Layer* layer, const float* values, size_t rows,
                   float* residual) noexcept nogil:
    cdef const int32_t* cells = layer.cells
    cdef const float* basis = layer.basis
    cdef size_t row
    for row in range(rows):
        residual[row] -= values[cells[row]] * basis[row] if basis else values[cells[row]]


cdef double log_likelihood_ratio(const Sums* sums, int count, double new,
                                 double old) noexcept nogil:
    """Of two variances of the values, which are integrated out."""
    cdef double squares = 0, logs = 0, product = 1, after, inverse
    cdef int cell
    for cell in range(count):
        after = 1 + new * sums[cell].precision
        inverse = 1 / (after * (1 + old * sums[cell].precision))
        squares += sums[cell].total * sums[cell].total * inverse
        product *= after * after * inverse
        if not 1e-200 < product < 1e200:
            logs, product = logs + log(product), 1
    return ((new - old) * squares - logs - log(product)) / 2


def apply_codes(Nested nested not None, amplitudes, units, codes, size_t first, out):
    """Add each draw of one tessellation, whose codes start at `first`, to its row of `out`."""
    cdef Arena arena = Arena()
    cdef size_t draw, row, at, draws = len(codes), width = codes.shape[1]
    cdef size_t rows = nested.covariates.rows, padded = nested.covariates.padded_rows
    if first + nested.cell_count > width:
        raise ValueError("The draws have fewer values than the tessellations have cells.")
    cdef const float* amplitude = <float*>arena.borrow(amplitudes, np.float32, nested.cell_count)
    cdef const float* unit = <float*>arena.borrow(units, np.float32, draws)
    cdef bint is_wide = codes.dtype == np.int16
    cdef void* code = arena.borrow(codes, np.int16 if is_wide else np.int8, draws * width)
    cdef float* result = <float*>arena.borrow(out, np.float32, draws * padded)
    cdef int32_t* cells = <int32_t*>arena.allocate(rows * sizeof(int32_t))
    cdef float* basis = <float*>arena.allocate(rows * sizeof(float))
    with nogil:
        nested.locate(cells, basis)
        for row in range(rows):
            basis[row] *= amplitude[cells[row]]
        for draw in range(draws):
            for row in range(rows):
                at = first + draw * width + cells[row]
                result[draw * padded + row] += unit[draw] * basis[row] * (
                    (<int16_t*>code)[at] if is_wide else (<int8_t*>code)[at]
                )
