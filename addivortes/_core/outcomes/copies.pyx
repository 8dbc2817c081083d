"""The observations that the rows stand for, each with latent variables of its own."""

import numpy as np

cimport cython


@cython.final
cdef class CopyArrays:
    """Without `numbers`, each row is one observation, and its weight is a precision.

    With them a row has so many copies, and its weight is a number of rows, which they share.
    """

    def __init__(self, weights, numbers):
        self.arena = arena = Arena()
        rows = np.arange(len(weights), dtype=np.int32)
        self.rows = rows if numbers is None else rows.repeat(numbers)
        cdef size_t count = len(self.rows)
        ones = np.ones(count)
        self.shares = ones if numbers is None else (weights / numbers)[self.rows]
        self.deviations = np.zeros(count, np.float32)
        self.precisions, self.residuals = np.zeros((2, count))
        self.labels = np.zeros(count, np.uint8)
        self.view = Copies(
            count,
            <int32_t*>arena.borrow(self.rows, np.int32, count),
            arena.doubles(self.shares, count),
            arena.doubles(weights if numbers is None else ones, count),
            arena.doubles(self.precisions, count),
            <double*>arena.allocate(count * sizeof(double)),
            arena.doubles(self.residuals, count),
            <float*>arena.borrow(self.deviations, np.float32, count),
            <uint8_t*>arena.borrow(self.labels, np.uint8, count),
        )
