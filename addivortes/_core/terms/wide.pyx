"""Wide tessellations: fixed soft cells, whose values are the slopes of a linear term."""

import numpy as np

cimport cython
from libc.string cimport memset

from ..covariates cimport Covariates
from ..runtime.arena cimport Arena
from ..runtime.kernels cimport Plan
from .term cimport Term


@cython.final
cdef class Wide(Term):
    """It has the cells of the state that it was last restored from.

    `linear_in(state)` gives the term that is linear in their basis weights.
    """

    cdef Term linear  # the base class does nothing, which suits a term with no cells
    cdef object linear_in, held, tuning
    cdef bint has_cells

    def __init__(self, linear_in, state):
        self.linear_in = linear_in
        self.restore(state)

    def tune(self, steps, phases):
        self.tuning = steps, phases
        self.linear.tune(steps, phases)

    def take(self):
        draws = {name: self.held[name] for name in ("columns", "scores")}
        if not self.has_cells:
            return draws | {"slopes": np.empty((0, 0), np.float32)}
        return draws | self.linear.take()

    def state(self):
        return self.held | (self.linear.state() if self.has_cells else {})

    def restore(self, state):
        self.held, self.linear = state, Term()
        self.has_cells = len(state["slopes"]) > 0
        if self.has_cells:
            self.linear = self.linear_in(state)
            self.linear.restore(state)
            if self.tuning:
                self.linear.tune(*self.tuning)

    cdef void sweep(self, float* residual, const float* weight, double power,
                    double progress) noexcept nogil:
        self.linear.backwards = self.backwards
        self.linear.sweep(residual, weight, power, progress)

    cdef void learn(self) noexcept nogil:
        self.linear.learn()

    cdef int remember(self) except -1:
        return self.linear.remember()

    cdef int revert(self) except -1:
        return self.linear.revert()

    cdef void take_out(self, float* rows) noexcept nogil:
        self.linear.take_out(rows)

    cdef bint record(self) noexcept nogil:
        return self.linear.record()

    cdef double rescaling_ratio(self, double factor) noexcept nogil:
        return self.linear.rescaling_ratio(factor) if self.has_cells else 0

    cdef void rescale(self, double factor) noexcept nogil:
        self.linear.rescale(factor)


def basis_weights(Covariates covariates not None, columns, scores):
    """Return (cells, rows). `scores` is (tessellations, cells of each, 1 + columns).

    A cell's weight is proportional to 2^-score, and its score is linear in the columns.
    """
    cdef Arena arena = Arena()
    cdef Plan plan
    cdef size_t padded = covariates.padded_rows
    cdef int index, column
    memset(&plan, 0, sizeof(Plan))
    size, plan.cells, plan.linear_count = len(scores), scores.shape[1], len(columns)
    plan.columns = <const float**>arena.allocate(len(columns) * sizeof(float*))
    for index, column in enumerate(columns):
        if not 0 <= column < covariates.column_count:
            raise ValueError(f"There is no column {column}.")
        plan.columns[index] = covariates.columns[column].values
    basis = arena.zeros(size * plan.cells * padded, np.float32)
    cdef float* weights = <float*><size_t>basis.ctypes.data
    for own in scores - scores[:, :1]:
        plan.offsets = <float*>arena.borrow(own[:, 0], np.float32, plan.cells)
        plan.slopes = <float*>arena.borrow(own[:, 1:], np.float32, plan.cells * len(columns))
        with nogil:
            covariates.kernels.soften(&plan, 0, padded, weights, padded)
        weights += plan.cells * padded
    return basis.reshape(-1, padded)[:, :covariates.rows]
