"""An ensemble of tessellations, and the Metropolis-within-Gibbs update of its tessellations."""

import numpy as np

cimport cython
from libc.math cimport exp, sqrt
from libc.stdint cimport int32_t
from libc.string cimport memcmp, memcpy

from ..runtime.stripes cimport Stripes
from ..runtime.variates cimport pick, stream_of, uniform
from ..tessellations.cells cimport GroupedCells, HardCells, SoftCells
from ..tessellations.columns cimport SparseColumnPrior
from ..tessellations.moves cimport MOVE_COUNT, REMOVE_CENTRE, SWAP_COLUMN
from ..tessellations.moves import MOVE_NAMES
from ..tessellations.record cimport Reader
from ..tessellations.steps cimport StepCellPrior
from ..tessellations.tessellation cimport SLACK, copy_tessellation, slot_of
from ..tessellations.values cimport GroupedCellPrior, NormalCellPrior, SoftCellPrior
from ..tessellations.values cimport VarianceCellPrior
from .term cimport Tally

# Where the rows outweigh the prior by more, a joint step's pivots would be lost to rounding.
cdef double JOINT_LIMIT = 1e9


@cython.final
cdef class Ensemble(Term):
    """One-cell tessellations to begin with, each of value `prior.initial_value`."""

    def __cinit__(self, Covariates covariates not None, Stripes stripes not None, prior,
                  bit_generator):
        cdef Component* component
        cdef float value = prior.initial_value
        self.arena = Arena()
        self.bit_generator, self.stream = bit_generator, stream_of(bit_generator)
        self.covariates, self.prior, self.size = covariates, prior, prior.size
        self.recorder, self.moves_cells = Recorder(prior.levels), prior.max_cells > 1
        counts = np.zeros((MOVE_COUNT, 2), np.int64)
        self.counts = <int64_t*>self.arena.borrow(counts, np.int64, 2 * MOVE_COUNT)
        self.moves.update(zip(MOVE_NAMES, counts))

        grouped, soft = prior.level_column is not None, prior.kind == "soft"
        if prior.kind == "variance":
            self.cell_prior = VarianceCellPrior(prior.degrees, prior.scale, prior.strength,
                                                self.size, prior.levels)
        elif prior.name == "monotone":
            self.cell_prior = StepCellPrior(prior)
        else:
            kind = GroupedCellPrior if grouped else SoftCellPrior if soft else NormalCellPrior
            self.cell_prior = kind(prior)
        self.cells = (GroupedCells if grouped else SoftCells if soft else HardCells)(
            covariates, stripes, self.cell_prior, prior
        )
        candidates = np.array(prior.columns, np.int32)
        if prior.concentration:
            self.columns = SparseColumnPrior(candidates, bit_generator, covariates.column_count,
                                             prior.max_dimensions, prior.concentration)
        else:
            self.columns = ColumnPrior(candidates, bit_generator)
        self.proposer = Proposer(covariates, self.columns, prior)

        self.components = self.allocate(self.size + 1)
        self.proposal = self.components[self.size].shape
        for component in self.components[:self.size]:
            for level in range(self.cell_prior.levels):
                component.values[level] = value
            component.changed = True
            self.proposer.start(&component.shape)
            while not self.cell_prior.arrange(&component.shape):
                self.proposer.start(&component.shape)
            self.cells.attach(component)

    cdef Component* allocate(self, int count) except NULL:
        """Columns, centres and values all take four bytes each."""
        prior = self.prior
        cdef size_t cells = prior.max_values, dimensions = max(prior.max_dimensions, SLACK)
        cdef size_t room = cells + dimensions + prior.max_cells * prior.max_dimensions + SLACK
        cdef float* space = <float*>self.arena.allocate(count * room * sizeof(float))
        cdef Component* components = <Component*>self.arena.allocate(count * sizeof(Component))
        cdef Component* component
        for component in components[:count]:
            component.values = space
            component.shape.columns = <int32_t*>(space + cells)
            component.shape.centres = space + cells + dimensions
            space += room
        return components

    def tune(self, steps, phases):
        prior = self.prior
        self.proposer.tune(steps)
        self.first_moves, self.acceleration = getattr(phases, prior.name), phases.acceleration
        self.trade_chance, self.weighing_chance = steps.trade_chance, steps.weighing_chance
        self.bold_until = phases.bold_trades
        self.passes = steps.monotone_passes if prior.name == "monotone" else 1
        self.relaxes = prior.overrelaxes and steps.overrelaxation > 0
        if self.relaxes:
            (<NormalCellPrior?>self.cell_prior).overrelaxation = steps.overrelaxation
            (<NormalCellPrior>self.cell_prior).refresh = sqrt(1 - steps.overrelaxation**2)
        if prior.name == "hard":
            self.random_scan_below = steps.random_scan_below
            self.least_scan_chance = steps.least_scan_chance
        if prior.name == "soft" and steps.joint_chance:
            self.joint_chance = steps.joint_chance
            self.joint = JointStep(self.covariates, self.cells, self.proposer, prior, steps)

    def take(self):
        return self.recorder.take(self.size)

    def state(self):
        """Return the tessellations, as one draw, with the learned parts of their prior."""
        cdef Recorder recorder = Recorder(self.cell_prior.levels)
        if not recorder.add_draw(self.components, self.size, True):
            raise MemoryError()
        state = recorder.take(self.size) | self.cell_prior.state()
        if isinstance(self.columns, SparseColumnPrior):
            state["column_weights"] = self.columns.weights.copy()
        if self.columns.guide:
            state["column_guide"] = self.columns.guides.copy()
        if self.proposer.softness_spread:
            state["log_softness"] = np.array([self.proposer.log_softness_mean])
        return state

    def restore(self, state):
        self.place(state)
        self.cell_prior.restore(state)
        if self.proposer.softness_spread:
            self.proposer.log_softness_mean = state["log_softness"][0]
        if isinstance(self.columns, SparseColumnPrior):
            self.columns.restore(state["column_weights"])
        if "column_guide" in state:
            self.follow(state["column_guide"])

    def follow(self, guide):
        """Propose columns by these weights from now on."""
        self.columns.follow(guide)

    def place(self, draw):
        """Set the tessellations from a draw that has been checked against the prior."""
        cdef Reader reader = Reader(draw)
        cdef Tessellation shape
        cdef int count
        cdef Component* component
        for component in self.components[:self.size]:
            reader.next_shape(&shape)
            copy_tessellation(&component.shape, &shape, False)
            count = shape.cells * self.cell_prior.levels
            memcpy(component.values, reader.next_values(count), count * sizeof(float))
            component.changed = True
            self.cells.attach(component)

    cdef void sweep(self, float* response, const float* weight, double power,
                    double progress) noexcept nogil:
        cdef int turn, index
        self.power, self.accelerates = power, progress >= self.acceleration
        self.trades_boldly = progress < self.bold_until
        self.cell_prior.learns = progress >= self.first_moves
        self.cells.begin(response, weight)
        if not self.backwards:
            self.move_jointly(response, weight)
        self.has_skipped = self.skips_sweep()
        if not self.has_skipped:
            for _ in range(self.passes):
                for turn in range(self.size):
                    index = self.size - 1 - turn if self.backwards else turn
                    self.cell_prior.select(index)
                    self.update(self.components + index,
                                self.cell_prior.learns and self.moves_cells)
                self.cells.scan(NULL, NULL)
        if self.backwards:
            self.move_jointly(response, weight)

    cdef void move_jointly(self, float* response, const float* weight) noexcept nogil:
        if not (self.joint_chance and self.cell_prior.learns):
            return
        if self.cells.signal_to_noise < JOINT_LIMIT and uniform(self.stream) < self.joint_chance:
            self.joint.backwards = self.backwards
            self.joint.run(self.components, self.size, response, weight, self.power, self.counts)
            self.cells.begin(response, weight)

    cdef void learn(self) noexcept nogil:
        cdef Component* component
        self.cell_prior.update(self.stream, self.components, self.size)
        if self.has_skipped:
            return
        if self.accelerates and (
            self.weighing_chance == 1 or uniform(self.stream) < self.weighing_chance
        ):
            for component in self.components[:self.size]:
                self.columns.observe(&component.shape)
            self.columns.update()
        if self.proposer.softness_spread:
            self.proposer.learn_softness(self.components, self.size)

    cdef int remember(self) except -1:
        cdef int index
        if not self.remembered:
            self.remembered = self.allocate(self.size)
        for index in range(self.size):
            copy_component(self.remembered + index, self.components + index, self.cell_prior.levels)
        self.remembered_prior = self.cell_prior.state()
        if self.columns.guide and isinstance(self.columns, SparseColumnPrior):
            self.remembered_weights = self.columns.weights.copy()
        return 0

    cdef int revert(self) except -1:
        cdef int index
        cdef bint has_moved
        for index in range(self.size):
            has_moved = differ(&self.components[index].shape, &self.remembered[index].shape)
            copy_component(self.components + index, self.remembered + index, self.cell_prior.levels)
            if has_moved:
                self.cells.attach(self.components + index)
        self.cell_prior.restore(self.remembered_prior)
        if self.remembered_weights is not None:  # trades only change their order
            self.columns.weights[:] = self.remembered_weights
        return 0

    cdef bint skips_sweep(self) noexcept nogil:
        """Random scan: weakly informed tessellations mix quickly, so are updated less often.

        The chance depends only on what their updates leave alone, which keeps the posterior.
        """
        if not (self.accelerates and self.cells.signal_to_noise < self.random_scan_below):
            return False
        cdef double chance = self.cells.signal_to_noise / self.random_scan_below
        return uniform(self.stream) > max(chance, self.least_scan_chance)

    cdef void update(self, Component* component, bint may_move) noexcept nogil:
        cdef Tessellation* proposal = &self.proposal
        cdef bint trades = self.columns.guide != NULL and uniform(self.stream) < self.trade_chance
        cdef int move = SWAP_COLUMN if trades else self.proposer.choose(&component.shape)
        cdef double current, proposed, ratio
        cdef bint viable = (
            may_move
            and (self.propose_trade(component) if trades
                 else self.proposer.propose(move, &component.shape, proposal))
            and self.cell_prior.arrange(proposal)
            and self.cells.admits(proposal, self.proposer.moved_cell)
        )
        self.counts[2 * move] += may_move
        viable = self.cells.scan(component, proposal if viable else NULL)
        self.digest(self.cells.current_sums, &component.shape)
        if self.relaxes and self.accelerates:
            self.cell_prior.hold(self.cells.current_sums, component.shape.cells, component.values)
        if self.backwards:
            self.cell_prior.move_scale(self.stream, self.cells.current_sums, component.shape.cells)
        if viable:
            self.digest(self.cells.proposed_sums, proposal)
            current = self.cell_prior.log_marginal(self.cells.current_sums, component.shape.cells)
            proposed = self.cell_prior.log_marginal(self.cells.proposed_sums, proposal.cells)
            if trades and self.trades_boldly:
                ratio = 1
            elif trades:
                ratio = self.columns.guide[self.given_up] / self.columns.guide[self.taken_on]
            else:
                ratio = self.proposer.ratio(move, &component.shape, proposal)
            if uniform(self.stream) < ratio * exp(proposed - current):
                if trades:
                    self.columns.exchange(self.given_up, self.taken_on)
                component.shape, self.proposal = self.proposal, component.shape
                self.cells.accept(component)
                if move == REMOVE_CENTRE:
                    self.cell_prior.forget(self.proposer.moved_cell)
                self.counts[2 * move + 1] += 1
                component.changed = True
        if not self.backwards:
            self.cell_prior.move_scale(self.stream, self.cells.current_sums, component.shape.cells)
        self.cell_prior.draw(self.stream, self.cells.current_sums, component.shape.cells,
                             component.values)
        self.cells.leave(component)

    cdef bint propose_trade(self, const Component* component) noexcept nogil:
        """Trade a column that no other tessellation uses for a guided one that none does.

        An unused column's learned weight is so small that it could never enter. In a trade the two
        exchange their weights too, which leaves the prior as it was.
        """
        cdef int slot = pick(self.stream, component.shape.dimensions)
        cdef const Component* other
        self.given_up, self.taken_on = component.shape.columns[slot], self.columns.pick_guided()
        for other in self.components[:self.size]:
            if slot_of(&other.shape, self.taken_on) >= 0:
                return False
            if other != component and slot_of(&other.shape, self.given_up) >= 0:
                return False
        copy_tessellation(&self.proposal, &component.shape, True)
        self.proposer.moved_cell = -1
        self.proposer.fill_column(&self.proposal, slot, self.taken_on)
        return True

    cdef inline void digest(self, double* sums, const Tessellation* shape) noexcept nogil:
        cdef size_t k
        if self.power != 1:
            for k in range(self.cell_prior.sum_count(shape.cells)):
                sums[k] *= self.power
        self.cell_prior.arrange(shape)
        self.cell_prior.digest(sums, shape.cells)

    cdef void tally(self, Tally* tally) noexcept nogil:
        cdef const Component* component
        if self.cell_prior.levels > 1:
            return
        tally.components += self.size
        for component in self.components[:self.size]:
            tally.cells += component.shape.cells
            tally.squared_cells += component.shape.cells * component.shape.cells
            tally.dimensions += component.shape.dimensions
        if not self.cells.multiply:
            tally.prior_variance += self.size * (<NormalCellPrior>self.cell_prior).value_variance

    cdef double rescaling_ratio(self, double factor) noexcept nogil:
        return (<NormalCellPrior>self.cell_prior).rescaling_ratio(factor)

    cdef void rescale(self, double factor) noexcept nogil:
        cdef Component* component
        cdef int cell
        (<NormalCellPrior>self.cell_prior).rescale(factor)
        for component in self.components[:self.size]:
            for cell in range(component.shape.cells * self.cell_prior.levels):
                component.values[cell] *= factor

    cdef void take_out(self, float* rows) noexcept nogil:
        self.cells.take_out(self.components, self.size, rows)

    cdef bint record(self) noexcept nogil:
        cdef Component* component
        if not self.recorder.add_draw(self.components, self.size, False):
            return False
        for component in self.components[:self.size]:
            component.changed = False
        return True


cdef inline void copy_component(Component* to, const Component* source, int levels) noexcept:
    copy_tessellation(&to.shape, &source.shape, False)
    memcpy(to.values, source.values, source.shape.cells * levels * sizeof(float))


cdef inline bint differ(const Tessellation* one, const Tessellation* other) noexcept:
    return (
        one.cells != other.cells or one.dimensions != other.dimensions
        or one.softness != other.softness
        or memcmp(one.columns, other.columns, one.dimensions * sizeof(int32_t))
        or memcmp(one.centres, other.centres, one.cells * one.dimensions * sizeof(float))
    )
