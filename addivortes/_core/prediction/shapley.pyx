"""The exact Shapley values of an ensemble. A tessellation of d players has only 2^d coalitions."""

import numpy as np

cimport cython
from libc.stdint cimport uint8_t
from libc.string cimport memcpy, memset

from ..covariates cimport Covariates
from ..runtime.arena cimport Arena
from ..runtime.kernels cimport ROW_PADDING, Kernels, Lookup, Plan
from ..tessellations.distance cimport Planner
from ..tessellations.record cimport Reader
from ..tessellations.tessellation cimport Tessellation

cdef enum:
    MOST_PLAYERS = 30


def add_shapley_values(Covariates covariates not None, draws, prior, players, out):
    """Add each player's share of the change from each background row to one explained row.

    The first half of the rows are the background, and the second are copies of the explained row.
    `players` holds that of each encoded column. `out` is (draws, players, half of the rows).
    """
    if covariates.rows % (2 * ROW_PADDING) or not out.flags.c_contiguous or out.dtype != np.float32:
        raise ValueError("Each half must be whole groups of rows, and out contiguous float32.")
    cdef Game game = Game(covariates, draws, prior, players)
    cdef Reader reader = Reader(draws)
    cdef size_t draw, draw_count = len(draws["changed"]), width = (max(players) + 1) * game.rows
    cdef int index, size = draws["changed"].shape[1]
    cdef float* result = <float*>game.arena.borrow(out, np.float32, draw_count * width)
    cdef Tessellation* shapes = <Tessellation*>game.arena.allocate(size * sizeof(Tessellation))
    cdef float* aligned = <float*>game.arena.allocate(width * sizeof(float))
    cdef const float* values
    with nogil:
        for draw in range(draw_count):
            memcpy(aligned, result + draw * width, width * sizeof(float))
            for index in range(size):
                reader.next_shape(shapes + index)
                values = reader.next_values(shapes[index].cells * game.levels)
                if shapes[index].cells * game.levels > 1:
                    game.share(shapes + index, values, aligned)
            memcpy(result + draw * width, aligned, width * sizeof(float))


@cython.final
cdef class Game:
    """A column's pointer moves to the explained row's half when its player joins a coalition."""

    cdef Arena arena
    cdef Covariates covariates
    cdef Planner planner
    cdef size_t rows
    cdef bint is_soft
    cdef int levels, count
    cdef const int* player
    cdef const float* codes
    cdef float* line
    cdef float* cells
    cdef int[MOST_PLAYERS] present

    def __cinit__(self, Covariates covariates, draws, prior, players):
        self.arena, self.covariates, self.rows = Arena(), covariates, covariates.rows // 2
        self.planner = Planner(covariates, draws["cells"].max(), draws["dimensions"].max())
        self.player = <int*>self.arena.borrow(players, np.intc, covariates.column_count)
        self.is_soft, self.levels = prior.kind == "soft", prior.levels
        if prior.level_column is not None:
            self.codes = covariates.level_codes(prior.level_column, prior.levels)
        self.line = <float*>self.arena.allocate(self.rows * sizeof(float))
        self.cells = <float*>self.arena.allocate(prior.max_cells * self.rows * sizeof(float))

    cdef int share(self, const Tessellation* shape, const float* values,
                   float* out) except -1 nogil:
        cdef Plan* plan = &self.planner.plan
        cdef int turn, place, members = 0, coalition = 0
        cdef double[MOST_PLAYERS + 1] chances
        cdef const float* codes = self.codes
        cdef float factor
        self.planner.lay_out(shape)
        self.count = 0
        for place in range(plan.linear_count):
            self.enrol(plan.columns[place])
        for place in range(plan.term_count):
            self.enrol(plan.terms[place].first)
        if codes:
            self.enrol(codes)
        # The chance that, in a random order, just a given set of each size comes before a player.
        chances[0] = 1.0 / self.count
        for place in range(1, self.count):
            chances[place] = chances[place - 1] * place / (self.count - place)
        for turn in range(1 << self.count):
            if turn:  # in Gray's order, one player joins or leaves at a time
                place = 0
                while not turn >> place & 1:
                    place += 1
                coalition ^= 1 << place
                members += 1 if coalition >> place & 1 else -1
                self.move(self.present[place], coalition >> place & 1, &codes)
            self.evaluate(shape, values, codes)
            for place in range(self.count):
                factor = chances[members - 1] if coalition >> place & 1 else -chances[members]
                self.covariates.kernels.apply_soft(self.line, 0, 1, &factor, 0, self.rows,
                                                   out + self.present[place] * self.rows)
        return 0

    cdef inline int player_of(self, const float* column) noexcept nogil:
        return self.player[(column - self.covariates.columns[0].values) // (2 * self.rows)]

    cdef int enrol(self, const float* column) except -1 nogil:
        cdef int place, player = self.player_of(column)
        for place in range(self.count):
            if self.present[place] == player:
                return 0
        if self.count == MOST_PLAYERS:
            raise ValueError("A tessellation has too many columns to enumerate.")
        self.present[self.count] = player
        self.count += 1
        return 0

    cdef void move(self, int player, bint joins, const float** codes) noexcept nogil:
        cdef Plan* plan = &self.planner.plan
        cdef Py_ssize_t shift = <Py_ssize_t>self.rows * (1 if joins else -1)
        cdef int place
        for place in range(plan.linear_count):
            if self.player_of(plan.columns[place]) == player:
                plan.columns[place] += shift
        for place in range(plan.term_count):
            if self.player_of(plan.terms[place].first) == player:
                plan.terms[place].first += shift
                if plan.terms[place].second:
                    plan.terms[place].second += shift
        if codes[0] and self.player_of(codes[0]) == player:
            codes[0] += shift

    cdef void evaluate(self, const Tessellation* shape, const float* values,
                       const float* codes) noexcept nogil:
        cdef const Kernels* kernels = self.covariates.kernels
        cdef Lookup lookup = Lookup(shape.cells, values, <uint8_t*>self.cells)
        cdef size_t rows = self.rows
        memset(self.line, 0, rows * sizeof(float))
        if self.is_soft:
            kernels.soften(&self.planner.plan, 0, rows, self.cells, rows)
            kernels.apply_soft(self.cells, rows, shape.cells, values, 0, rows, self.line)
            return
        kernels.assign(&self.planner.plan, 0, rows, <uint8_t*>self.cells)
        if codes:
            kernels.apply_grouped(&lookup, codes, self.levels, False, 0, rows, self.line)
        else:
            kernels.apply(&lookup, NULL, False, 0, rows, self.line)
