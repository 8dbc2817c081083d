"""Proposals for a tessellation's structure, and their part of the acceptance ratio."""

cimport cython
from libc.math cimport exp, log, sqrt
from libc.stdint cimport int32_t
from libc.string cimport memmove

from ..covariates cimport ANGLE, ESKIN, Column
from ..runtime.variates cimport binomial, normal, pick, poisson, uniform
from .tessellation cimport copy_tessellation

MOVE_NAMES = (
    "add_centre", "remove_centre", "add_column", "remove_column", "redraw_centre", "swap_column",
    "nudge_centre", "rescale_softness", "renew",
)

cdef enum:
    MAX_WEIGHTED_COLUMNS = 16

MAX_SPARSE_DIMENSIONS = MAX_WEIGHTED_COLUMNS
cdef double NORMAL_QUARTILE_RANGE = 1.3489795003921634


@cython.final
cdef class Proposer:
    """The moves of one ensemble, with `prior` its prior."""

    def __cinit__(self, Covariates covariates not None, ColumnPrior columns not None, prior):
        self.covariates, self.columns, self.stream = covariates, columns, columns.stream
        self.max_cells, self.max_dimensions = prior.max_cells, prior.max_dimensions
        self.script = prior.acceptance == "script"
        self.soft = prior.kind == "soft"
        self.cell_rate, self.centre_sd = prior.cell_rate, prior.centre_sd
        if self.soft:
            self.log_softness_mean = self.prior_log_softness = log(prior.softness)
            self.log_softness_sd, self.softness_spread = prior.log_softness_sd, prior.softness_spread
        self.all_columns = prior.uses_all_columns
        if not self.all_columns:
            self.column_odds = prior.omega / (columns.count - prior.omega)  # theta / (1 - theta)

    def tune(self, steps):
        self.local_chance = steps.soft_local_chance if self.soft else steps.local_chance
        self.local_sizes[0], self.local_sizes[1] = steps.small_local_size, steps.large_local_size
        self.softness_chance, self.softness_size = steps.softness_chance, steps.softness_size

    cdef void start(self, Tessellation* shape) noexcept nogil:
        """Make `shape` a single cell on as few columns as the prior allows."""
        cdef int column
        shape.cells, shape.dimensions = 1, 0
        shape.softness = exp(self.log_softness_mean) if self.soft else 0
        while shape.dimensions < (self.columns.count if self.all_columns else 1):
            column = self.columns.pick_unused(shape)
            shape.dimensions += 1
            self.fill_column(shape, shape.dimensions - 1, column)

    cdef void learn_softness(self, const Component* components, int count) noexcept nogil:
        """Draw the mean of the tessellations' log tau, whose own prior is normal."""
        cdef double each = 1 / self.log_softness_sd**2, precision = 1 / self.softness_spread**2
        cdef double total = precision * self.prior_log_softness
        cdef const Component* component
        for component in components[:count]:
            total += each * log(component.shape.softness)
            precision += each
        self.log_softness_mean = total / precision + normal(self.stream) / sqrt(precision)

    cdef int choose(self, const Tessellation* shape) noexcept nogil:
        # The extra moves have fixed chances, so the six keep their ratios to each other.
        cdef double u = uniform(self.stream)
        cdef int move, chosen = 0
        if self.soft:
            if u < self.softness_chance:
                return RESCALE_SOFTNESS
            u = (u - self.softness_chance) / (1 - self.softness_chance)
        if not self.script:
            if u < self.local_chance:
                return NUDGE_CENTRE
            u = (u - self.local_chance) / (1 - self.local_chance)
        # Counting the thresholds passed needs no branch.
        for move in range(SWAP_COLUMN + 1):
            u -= self.chance(move, shape)
            chosen += u >= 0
        return chosen if chosen <= SWAP_COLUMN else <int>REDRAW_CENTRE

    cdef inline double chance(self, int move, const Tessellation* shape) noexcept nogil:
        """How often each of the six moves is chosen. An impossible one yields to its partner."""
        cdef bint single = shape.cells == 1, narrow = shape.dimensions == 1
        cdef bint full = shape.dimensions == self.columns.count
        cdef double centre_share = 2 if self.all_columns else 1
        if move == ADD_CENTRE:
            return centre_share * 0.2 * (1 + single)
        if move == REMOVE_CENTRE:
            return centre_share * 0.2 * (1 - single)
        if move == REDRAW_CENTRE:
            return 0.1 * (1 + full)
        if self.all_columns:
            return 0
        if move == ADD_COLUMN:
            return 0.2 * (1 + narrow - full)
        if move == REMOVE_COLUMN:
            return 0.2 * (1 - narrow + full)
        return 0.1 * (1 - full)

    cdef bint propose(self, int move, const Tessellation* old, Tessellation* new) noexcept nogil:
        """Write the proposal to `new`, unless it would pass the limits on size."""
        cdef int cell, slot, column, dropped, b = old.cells, d = old.dimensions
        if move == ADD_CENTRE and b == self.max_cells:
            return False
        if move == ADD_COLUMN and d == self.max_dimensions:
            return False
        copy_tessellation(new, old, True)
        self.moved_cell = -1
        if move == ADD_CENTRE:
            new.cells += 1
            self.move_centre(new, b, 1)
        elif move == REMOVE_CENTRE:
            new.cells -= 1
            cell = self.moved_cell = pick(self.stream, b)
            memmove(new.centres + cell * d, new.centres + (cell + 1) * d,
                    (b - 1 - cell) * d * sizeof(float))
        elif move == ADD_COLUMN:
            new.dimensions += 1
            for cell in range(b):
                for slot in range(d):
                    new.centres[cell * (d + 1) + slot] = old.centres[cell * d + slot]
            self.fill_column(new, d, self.columns.pick_unused(old))
        elif move == REMOVE_COLUMN:
            new.dimensions -= 1
            dropped = pick(self.stream, d)
            for slot in range(d - 1):
                column = slot + (slot >= dropped)
                new.columns[slot] = old.columns[column]
                for cell in range(b):
                    new.centres[cell * (d - 1) + slot] = old.centres[cell * d + column]
        elif move == REDRAW_CENTRE:
            self.move_centre(new, pick(self.stream, b), 1)
        elif move == SWAP_COLUMN:
            slot = pick(self.stream, d)
            self.fill_column(new, slot, self.columns.pick_unused(old))
        elif move == NUDGE_CENTRE:
            cell = pick(self.stream, 2 * b)
            self.move_centre(new, cell // 2, self.local_sizes[cell % 2])
        elif move == RESCALE_SOFTNESS:
            new.softness = old.softness * exp(self.softness_size * normal(self.stream))
        elif move == RENEW:
            return self.renew(new)
        else:
            return False  # so a move without a proposal shows as never accepted
        return True

    cdef bint renew(self, Tessellation* shape) noexcept nogil:
        """Draw a soft structure from the prior, but for its columns, which are picked in turn."""
        cdef int slot, others = self.columns.count - 1
        cdef int dimensions = 1 + (
            others if self.all_columns else binomial(self.stream, others, self.column_odds)
        )
        shape.cells, shape.dimensions = 1 + poisson(self.stream, self.cell_rate), 0
        if shape.cells > self.max_cells or dimensions > self.max_dimensions:
            return False
        shape.softness = exp(self.log_softness_mean + self.log_softness_sd * normal(self.stream))
        for slot in range(dimensions):
            shape.columns[slot] = self.columns.pick_unused(shape)
            shape.dimensions += 1
        for slot in range(dimensions):
            self.fill_column(shape, slot, shape.columns[slot])
        return True

    cdef double ratio(self, int move, const Tessellation* old,
                      const Tessellation* new) noexcept nogil:
        """The acceptance ratio without the likelihood. New coordinates cancel with their prior."""
        cdef double before, after
        if self.script:
            return self.script_ratio(move, old.cells, old.dimensions)
        if move in (ADD_CENTRE, ADD_COLUMN):
            return self.growth_ratio(move, old, new)
        if move in (REMOVE_CENTRE, REMOVE_COLUMN):
            return 1 / self.growth_ratio(move - 1, new, old)
        if move == RENEW:
            return self.pick_ratio(new, False) / self.pick_ratio(old, True)
        if move == SWAP_COLUMN:
            return self.columns.swap_ratio(old, new)
        if move == RESCALE_SOFTNESS:
            # A symmetric walk on log tau, whose prior is normal.
            before = (log(old.softness) - self.log_softness_mean) / self.log_softness_sd
            after = (log(new.softness) - self.log_softness_mean) / self.log_softness_sd
            return exp((before * before - after * after) / 2)
        return 1

    cdef double pick_ratio(self, const Tessellation* shape, bint shuffle) noexcept nogil:
        """The prior chance of the columns in an order, over that of picking them in it."""
        cdef int32_t[MAX_WEIGHTED_COLUMNS] order
        cdef Tessellation first = Tessellation(1, 0, 0, &order[0], NULL)
        cdef double ratio = 1
        cdef int slot, other
        if shape.dimensions > MAX_WEIGHTED_COLUMNS:  # so all are alike, and the two are equal
            return 1
        for slot in range(shape.dimensions):
            other = pick(self.stream, slot + 1) if shuffle else slot
            order[slot] = shape.columns[slot]
            order[slot], order[other] = order[other], order[slot]
        for first.dimensions in range(shape.dimensions):
            ratio *= self.columns.growth_ratio(&first)
        return ratio

    cdef double growth_ratio(self, int move, const Tessellation* smaller,
                             const Tessellation* larger) noexcept nogil:
        cdef double chances = self.chance(move + 1, larger) / self.chance(move, smaller)
        cdef int d = smaller.dimensions
        if move == ADD_CENTRE:
            # Poisson: P(b + 1) / P(b) = rate / b. Centres are exchangeable, so the b + 1 places
            # for the new one cancel the 1 / (b + 1) of picking it for removal.
            return chances * self.cell_rate / smaller.cells
        # Binomial: P(d + 1) / P(d) = (p - d) / d * theta / (1 - theta).
        return (chances * (self.columns.count - d) / d * self.column_odds
                * self.columns.growth_ratio(smaller))

    cdef double script_ratio(self, int move, int b, int d) noexcept nogil:
        """The research scripts' ratios, which do not sample the paper's prior."""
        cdef double p = self.columns.count
        if move == ADD_CENTRE:
            return self.cell_rate / (b * (b + 1))
        if move == REMOVE_CENTRE:
            return b * (b - 1) / self.cell_rate * (2 if b == 3 else 1)
        if move == ADD_COLUMN:
            return (p - d) / (d * (d + 1)) * self.column_odds * (2 if d == p - 2 else 1)
        if move == REMOVE_COLUMN:
            return d * (d - 1) / (p - d + 2) / self.column_odds * (2 if d == 3 else 1)
        return 1

    cdef inline float coordinate(self, int column, float old, double step) noexcept nogil:
        """A move from `old` that is reversible under the prior. A step of 1 is a fresh draw."""
        cdef const Column* about = self.covariates.columns + column
        cdef double mean = 0, sd = self.centre_sd
        if about.kind == ESKIN:
            return pick(self.stream, <int>about.extent) if uniform(self.stream) < step else old
        if about.kind == ANGLE:
            mean, sd = about.location, about.extent / NORMAL_QUARTILE_RANGE
        if step < 1:
            mean += sqrt(1 - step * step) * (old - mean)
        return mean + step * sd * normal(self.stream)

    cdef void move_centre(self, Tessellation* shape, int cell, double step) noexcept nogil:
        cdef float* centre = shape.centres + cell * shape.dimensions
        cdef int slot
        self.moved_cell = cell
        for slot in range(shape.dimensions):
            centre[slot] = self.coordinate(shape.columns[slot], centre[slot], step)

    cdef void fill_column(self, Tessellation* shape, int slot, int column) noexcept nogil:
        cdef int cell
        shape.columns[slot] = column
        for cell in range(shape.cells):
            shape.centres[cell * shape.dimensions + slot] = self.coordinate(column, 0, 1)
