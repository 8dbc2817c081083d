"""An ensemble of tessellations, and the Metropolis-within-Gibbs update of its tessellations."""

import numpy as np

cimport cython
from libc.math cimport exp, sqrt
from libc.stdint cimport int32_t
from libc.string cimport memcpy

from ..runtime.stripes cimport Stripes
from ..runtime.variates cimport stream_of, uniform
from ..tessellations.cells cimport GroupedCells, HardCells, SoftCells
from ..tessellations.columns cimport SparseColumnPrior
from ..tessellations.moves cimport MOVE_COUNT, REMOVE_CENTRE
from ..tessellations.moves import MOVE_NAMES
from ..tessellations.record cimport Reader
from ..tessellations.tessellation cimport SLACK, copy_tessellation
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

        # Columns, centres and values all take four bytes each.
        cdef size_t cells = prior.max_values, dimensions = max(prior.max_dimensions, SLACK)
        cdef size_t room = cells + dimensions + prior.max_cells * prior.max_dimensions + SLACK
        cdef float* space = <float*>self.arena.allocate((self.size + 1) * room * sizeof(float))
        self.components = <Component*>self.arena.allocate(self.size * sizeof(Component))
        for component in self.components[:self.size]:
            component.values = space
            for level in range(self.cell_prior.levels):
                component.values[level] = value
            component.shape.columns = <int32_t*>(space + cells)
            component.shape.centres = space + cells + dimensions
            component.changed = True
            self.proposer.start(&component.shape)
            self.cells.attach(component)
            space += room
        self.proposal.columns, self.proposal.centres = <int32_t*>space, space + dimensions

    def tune(self, steps, phases):
        prior = self.prior
        self.proposer.tune(steps)
        self.first_moves, self.acceleration = getattr(phases, prior.name), phases.acceleration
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
        cdef Component* component
        self.power, self.accelerates = power, progress >= self.acceleration
        self.cell_prior.learns = progress >= self.first_moves
        self.cells.begin(response, weight)
        if self.joint_chance and self.cell_prior.learns:
            if self.cells.signal_to_noise < JOINT_LIMIT and uniform(self.stream) < self.joint_chance:
                self.joint.run(self.components, self.size, response, weight, power, self.counts)
                self.cells.begin(response, weight)
        if self.skips_sweep():
            self.cell_prior.update(self.stream, self.components, self.size)
            return
        for component in self.components[:self.size]:
            self.cell_prior.select(component - self.components)
            self.update(component, self.cell_prior.learns and self.moves_cells)
            if self.accelerates:
                self.columns.observe(&component.shape)
        self.cells.scan(NULL, NULL)
        self.cell_prior.update(self.stream, self.components, self.size)
        if self.accelerates:
            self.columns.update()
        if self.proposer.softness_spread:
            self.proposer.learn_softness(self.components, self.size)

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
        cdef int move = self.proposer.choose(&component.shape)
        cdef double current, proposed, ratio
        cdef bint viable = (
            may_move
            and self.proposer.propose(move, &component.shape, proposal)
            and self.cells.admits(proposal, self.proposer.moved_cell)
        )
        self.counts[2 * move] += may_move
        viable = self.cells.scan(component, proposal if viable else NULL)
        self.digest(self.cells.current_sums, component.shape.cells)
        if self.relaxes and self.accelerates:
            self.cell_prior.hold(self.cells.current_sums, component.shape.cells, component.values)
        if viable:
            self.digest(self.cells.proposed_sums, proposal.cells)
            current = self.cell_prior.log_marginal(self.cells.current_sums, component.shape.cells)
            proposed = self.cell_prior.log_marginal(self.cells.proposed_sums, proposal.cells)
            ratio = self.proposer.ratio(move, &component.shape, proposal)
            if uniform(self.stream) < ratio * exp(proposed - current):
                component.shape, self.proposal = self.proposal, component.shape
                self.cells.accept(component)
                if move == REMOVE_CENTRE:
                    self.cell_prior.forget(self.proposer.moved_cell)
                self.counts[2 * move + 1] += 1
                component.changed = True
        self.cell_prior.draw(self.stream, self.cells.current_sums, component.shape.cells,
                             component.values)
        self.cells.leave(component)

    cdef inline void digest(self, double* sums, int cells) noexcept nogil:
        cdef size_t k
        if self.power != 1:
            for k in range(self.cell_prior.sum_count(cells)):
                sums[k] *= self.power
        self.cell_prior.digest(sums, cells)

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
