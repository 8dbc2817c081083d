"""The encoded covariates, laid out for the row kernels."""

import numpy as np

from .runtime.kernels cimport ROW_PADDING, chosen_kernels


cdef class Covariates:
    """A padded, aligned copy of `matrix` (columns, rows), which many chains may share.

    It holds an angle as its sines, with a row of `cosines`. Terms keep in `derived` whatever else
    they can share.
    """

    def __cinit__(self, matrix, geometry):
        cdef Column* column
        cdef size_t first
        if matrix.ndim != 2 or len(matrix) != len(geometry) or matrix.size == 0:
            raise ValueError(f"Expected rows of {len(geometry)} columns, but got {matrix.shape}.")
        self.arena = Arena()
        self.kernels = chosen_kernels()
        self.column_count, self.rows = matrix.shape
        self.padded_rows = (self.rows + ROW_PADDING - 1) // ROW_PADDING * ROW_PADDING
        angles = np.flatnonzero(geometry.kind == ANGLE)
        self.angle_count = len(angles)

        stored = self.arena.zeros(
            (self.column_count + self.angle_count) * self.padded_rows, np.float32
        ).reshape(-1, self.padded_rows)
        stored[:self.column_count, :self.rows] = matrix
        self.matrix, self.derived = stored[:self.column_count, :self.rows], {}
        self.cosines, self.geometry = stored[self.column_count:, :self.rows], geometry
        for index in np.flatnonzero(geometry.kind == LEVEL):  # they index memory
            np.clip(stored[index], 0, geometry.extent[index] - 1, out=stored[index])
        low = stored[:self.column_count, :self.rows].min(axis=1).tolist()
        high = stored[:self.column_count, :self.rows].max(axis=1).tolist()
        first = stored.ctypes.data

        self.columns = <Column*>self.arena.allocate(self.column_count * sizeof(Column))
        for index in range(self.column_count):
            column = self.columns + <int>index
            column.kind = geometry.kind[index]
            column.values = <float*>first + <size_t>index * self.padded_rows
            column.middle = (high[index] + low[index]) / 2
            column.half_width = (high[index] - low[index]) / 2
            column.least, column.greatest = (
                (0, geometry.extent[index]) if column.kind == INDICATOR else (-np.inf, np.inf)
            )
            column.location = geometry.location[index]
            column.extent = geometry.extent[index]

        for cosines, index in zip(stored[self.column_count:], angles.tolist()):
            radians = stored[index].astype(np.float64)
            stored[index], cosines[:] = np.sin(radians), np.cos(radians)
            sphere = angles[geometry.sphere[angles] == geometry.sphere[index]]
            if np.ptp(sphere) >= len(sphere):
                raise ValueError("The columns of a sphere must be adjacent.")
            column = self.columns + <int>index
            column.cosines = <float*><size_t>cosines.ctypes.data
            column.sphere_start, column.sphere_stop = sphere.min(), sphere.max() + 1

    cdef const float* level_codes(self, int column, int levels) except NULL:
        cdef const Column* about = self.columns + column
        if not (0 <= column < self.column_count and about.kind == LEVEL and about.extent == levels):
            raise ValueError(f"Column {column} does not hold the codes of {levels} levels.")
        return about.values
