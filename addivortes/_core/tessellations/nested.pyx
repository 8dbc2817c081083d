"""A tessellation made by cutting cells in two, again and again. It finds a row's cell quickly.

A row's point is `axes` times its `features`: encoded columns, or past their count an angle's
cosine. Each level of the `level_column`, if there is one, has cuts of its own. A cut comes before
those of its lower side and then those of its upper side, in as many places as there are cells.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY, sqrt
from libc.string cimport memcpy, memset

from ..runtime.variates cimport bitgen_t, stream_of, uniform

MAX_FEATURES = WIDTH

# A cut is placed by so many of its cell's rows.
cdef int SAMPLE = 16


@cython.final
cdef class Nested:
    """One tessellation, whose arrays have been checked, at some rows."""

    def __cinit__(self, Covariates covariates not None, arrays):
        self.arena = arena = Arena()
        self.covariates = covariates
        features = [feature for feature in arrays["features"][0].tolist() if feature >= 0]
        self.dimensions, self.is_tapered = len(features), arrays["is_tapered"][0]
        for index, feature in enumerate(features):
            is_cosine, column = divmod(feature, covariates.column_count)
            self.features[index] = (
                covariates.columns[column].cosines if is_cosine else covariates.columns[column].values
            )
            if not self.features[index]:
                raise ValueError(f"Column {column} is not an angle.")
        self.axes = <float*>arena.borrow(arrays["axes"], np.float32, WIDTH * WIDTH)
        self.edges = <float*>arena.borrow(arrays["edges"], np.float32, 2 * WIDTH)
        starts = np.r_[0, np.cumsum(arrays["level_cells"])]
        if arrays["level_column"][0] >= 0:
            self.levels = covariates.level_codes(arrays["level_column"][0], len(starts) - 1)
        self.level_starts = <int32_t*>arena.borrow(starts, np.int32, len(starts))
        self.cell_count = starts[len(starts) - 1]
        self.cut_axes = <uint8_t*>arena.borrow(arrays["cut_axes"], np.uint8, self.cell_count)
        self.cuts = <float*>arena.borrow(arrays["cuts"], np.float32, self.cell_count)
        self.lower_cells = <int32_t*>arena.borrow(arrays["lower_cells"], np.int32, self.cell_count)

    def points(self):
        """Return (rows, dimensions)."""
        cdef size_t row, rows = self.covariates.rows
        cdef float[WIDTH][BATCH] batch
        cdef int axis
        cdef Arena holder = Arena()
        points = np.empty((rows, self.dimensions), np.float32)
        cdef float* first = <float*>holder.borrow(points, np.float32, points.size)
        with nogil:
            for row in range(rows):
                if row % BATCH == 0:
                    self.project(row, batch)
                for axis in range(self.dimensions):
                    first[row * self.dimensions + axis] = batch[axis][row % BATCH]
        return points

    def cells_and_basis(self):
        """Return each row's cell, and the share of that cell's value which the row gets."""
        cdef size_t rows = self.covariates.rows
        cdef Arena holder = Arena()
        cells, basis = np.empty(rows, np.int32), np.empty(rows, np.float32)
        cdef int32_t* cell = <int32_t*>holder.borrow(cells, np.int32, rows)
        cdef float* share = <float*>holder.borrow(basis, np.float32, rows)
        with nogil:
            self.locate(cell, share)
        return cells, basis

    cdef void project(self, size_t start, float[WIDTH][BATCH] points) noexcept nogil:
        cdef float[BATCH] totals
        cdef const float* values
        cdef int axis, feature, k
        cdef float factor
        for axis in range(self.dimensions):
            memset(totals, 0, sizeof(totals))
            for feature in range(self.dimensions):
                factor, values = self.axes[axis * WIDTH + feature], self.features[feature] + start
                for k in range(BATCH):
                    totals[k] += factor * values[k]
            memcpy(points[axis], totals, sizeof(totals))

    cdef void locate(self, int32_t* cells, float* basis) noexcept nogil:
        """The rows of a batch descend abreast, so that none waits for its own last step."""
        cdef float[WIDTH][BATCH] points
        cdef float[2][WIDTH][BATCH] walls  # above a point, and below it
        cdef int[BATCH] cell, cut, count
        cdef int level, lower, axis, is_above, is_moving, rows, k
        cdef size_t batch, start
        for batch in range((self.covariates.rows + BATCH - 1) // BATCH):
            start = batch * BATCH
            rows, is_moving = min(self.covariates.rows - start, <size_t>BATCH), True
            self.project(start, points)
            for k in range(rows):
                level = <int>self.levels[start + k] if self.levels else 0
                cut[k] = cell[k] = self.level_starts[level]
                count[k] = self.level_starts[level + 1] - cell[k]
                for axis in range(self.dimensions if self.is_tapered else 0):
                    walls[0][axis][k], walls[1][axis][k] = INFINITY, -INFINITY
            while is_moving:
                is_moving = False
                for k in range(rows):
                    if count[k] == 1:
                        continue
                    # Whatever a file holds, the cell stays among the level's own.
                    lower = min(max(self.lower_cells[cut[k]], 1), count[k] - 1)
                    axis = min(<int>self.cut_axes[cut[k]], self.dimensions - 1)
                    is_above, is_moving = points[axis][k] >= self.cuts[cut[k]], True
                    walls[is_above][axis][k] = self.cuts[cut[k]]
                    cell[k] += is_above * lower
                    cut[k] += 1 + is_above * (lower - 1)
                    count[k] = lower + is_above * (count[k] - 2 * lower)
            for k in range(rows):
                cells[start + k], basis[start + k] = cell[k], 1
                for axis in range(self.dimensions if self.is_tapered else 0):
                    basis[start + k] *= taper(points[axis][k], walls[1][axis][k], walls[0][axis][k],
                                              self.edges[axis], self.edges[WIDTH + axis])


cdef inline float taper(double at, double below, double above, double least,
                        double greatest) noexcept nogil:
    """A parabola that is 0 at a cell's walls. An open cell has its peak at the data's edge."""
    cdef double peak = (below + above) / 2, reach = (above - below) / 2
    if below == -INFINITY:
        peak, reach = least, above - least
        if at <= least or above == INFINITY:
            return 1
    elif above == INFINITY:
        peak, reach = greatest, greatest - below
        if at >= greatest:
            return 1
    return max(1 - ((at - peak) / reach) ** 2, 0) if reach > 0 else 1


cdef struct Cutter:
    const float* points
    int dimensions, most_rows
    bitgen_t* stream
    uint8_t* cut_axes
    float* cuts
    int32_t* lower_cells


def cut_up(points, levels, int level_count, int most_rows, bit_generator):
    """Cut each level's points until no cell has more than `most_rows`, unless they are tied."""
    cdef Arena arena = Arena()
    cdef size_t room = len(points) + level_count
    cdef int level, cells = 0
    ends = np.r_[0, np.cumsum(np.bincount(levels, minlength=level_count))]
    cdef int32_t* end = <int32_t*>arena.borrow(ends, np.int32, level_count + 1)
    order = np.argsort(levels, kind="stable")
    cdef int32_t* rows = <int32_t*>arena.borrow(order, np.int32, len(points))
    level_cells = np.empty(level_count, np.int32)
    cdef int32_t* own_cells = <int32_t*>arena.borrow(level_cells, np.int32, level_count)
    cut_axes, cuts, lower_cells = (np.zeros(room, np.uint8), np.zeros(room, np.float32),
                                   np.zeros(room, np.int32))
    cdef Cutter cutter = Cutter(
        <float*>arena.borrow(points, np.float32, points.size),
        points.shape[1],
        max(most_rows, 1),
        stream_of(bit_generator),
        <uint8_t*>arena.borrow(cut_axes, np.uint8, room),
        <float*>arena.borrow(cuts, np.float32, room),
        <int32_t*>arena.borrow(lower_cells, np.int32, room),
    )
    with nogil:
        for level in range(level_count):
            own_cells[level] = cut_cell(&cutter, rows + end[level], end[level + 1] - end[level], cells)
            cells += own_cells[level]
    return {
        "level_cells": level_cells,
        "cut_axes": cut_axes[:cells].copy(),
        "cuts": cuts[:cells].copy(),
        "lower_cells": lower_cells[:cells].copy(),
    }


cdef int cut_cell(Cutter* cutter, int32_t* rows, int count, int place) noexcept nogil:
    """Cut across the axis of most spread, at random near the mean. Return the number of cells."""
    cdef int sample = min(count, SAMPLE), axis, widest = 0, lower = 0, k, row
    cdef double value, total, squares, least, greatest, spread = 0, mean = 0, reach = 0
    cdef size_t width = cutter.dimensions
    cdef float cut
    if count <= cutter.most_rows:
        return 1
    for axis in range(cutter.dimensions):
        total, squares, least, greatest = 0, 0, INFINITY, -INFINITY
        for k in range(sample):
            value = cutter.points[rows[k * (count // sample)] * width + axis]
            total, squares = total + value, squares + value * value
            least, greatest = min(least, value), max(greatest, value)
        total /= sample
        if greatest > least and squares / sample - total * total > spread:
            widest, mean, spread = axis, total, squares / sample - total * total
            reach = min(0.6 * sqrt(spread), mean - least, greatest - mean)
    cut = mean + reach * (2 * uniform(cutter.stream) - 1)
    for k in range(count):
        row = rows[k]
        rows[k], rows[lower] = rows[lower], row
        lower += cutter.points[row * width + widest] < cut
    if not (spread > 0 and 0 < lower < count):
        return 1
    k = cut_cell(cutter, rows, lower, place + 1)
    cutter.cut_axes[place], cutter.cuts[place], cutter.lower_cells[place] = widest, cut, k
    return k + cut_cell(cutter, rows + lower, count - lower, place + k)
