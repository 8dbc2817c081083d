"""An ensemble of tessellations, and the Metropolis-within-Gibbs update of its members."""

import numpy as np

cimport cython
from libc.math cimport exp
from libc.stdint cimport int32_t
from libc.string cimport memcpy

from ..covariates cimport Covariates
from ..runtime.stripes cimport Stripes
from ..runtime.variates cimport stream_of, uniform
from ..tessellations.cells cimport GroupedCells, HardCells, SoftCells
from ..tessellations.columns cimport SparseColumnPrior
from ..tessellations.moves cimport MOVE_COUNT, REMOVE_CENTRE
from ..tessellations.moves import MOVE_NAMES
from ..tessellations.record cimport Reader
from ..tessellations.tessellation cimport SLACK, copy_tessellation
from ..tessellations.values cimport GroupedLaw, NormalLaw, SoftLaw, VarianceLaw
from .term cimport Tally

# Before this share of the burn-in, over-relaxation would overshoot wildly, and learned column
# weights would shut out columns that f has yet to find.
cdef double SETTLED = 0.5
# Where the rows outweigh the prior by more, a joint step's pivots would be lost to rounding.
cdef double LARGEST_JOINT_GAIN = 1e9
cdef double LEAST_TURNS = 0.2


@cython.final
cdef class Ensemble(Term):
    """One-cell members to begin with, each of value `prior.initial_value`."""

    def __cinit__(self, Covariates covariates not None, Stripes stripes not None, prior,
                  bit_generator):
        cdef Member* member
        cdef float value = prior.initial_value
        self.arena = Arena()
        self.bit_generator, self.stream = bit_generator, stream_of(bit_generator)
        self.size, self.wait, self.relaxes = prior.members, prior.wait, prior.overshoot > 0
        self.recorder, self.moves_cells = Recorder(prior.levels), prior.max_cells > 1
        counts = np.zeros((MOVE_COUNT, 2), np.int64)
        self.counts = <int64_t*>self.arena.borrow(counts, np.int64, 2 * MOVE_COUNT)
        self.moves.update(zip(MOVE_NAMES, counts))

        grouped, soft = prior.level_column is not None, prior.kind == "soft"
        if prior.kind == "variance":
            self.law = VarianceLaw(prior.degrees, prior.scale, prior.strength, self.size,
                                   prior.levels)
        else:
            self.law = (GroupedLaw if grouped else SoftLaw if soft else NormalLaw)(prior)
        self.cells = (GroupedCells if grouped else SoftCells if soft else HardCells)(
            covariates, stripes, self.law, prior
        )
        candidates = np.array(prior.columns, np.int32)
        if prior.concentration:
            self.columns = SparseColumnPrior(candidates, bit_generator, covariates.column_count,
                                             prior.max_dimensions, prior.concentration)
        else:
            self.columns = ColumnPrior(candidates, bit_generator)
        self.proposer, self.joint_chance = Proposer(covariates, self.columns, prior), prior.joint_chance
        self.busy_gain = prior.busy_gain
        if self.joint_chance:
            self.joint = JointStep(covariates, self.cells, self.proposer, prior)

        # Columns, centres and values all take four bytes each.
        cdef size_t cells = prior.max_values, dimensions = max(prior.max_dimensions, SLACK)
        cdef size_t room = cells + dimensions + prior.max_cells * prior.max_dimensions + SLACK
        cdef float* space = <float*>self.arena.allocate((self.size + 1) * room * sizeof(float))
        self.members = <Member*>self.arena.allocate(self.size * sizeof(Member))
        for member in self.members[:self.size]:
            member.values = space
            for level in range(self.law.levels):
                member.values[level] = value
            member.shape.columns = <int32_t*>(space + cells)
            member.shape.centres = space + cells + dimensions
            member.changed = True
            self.proposer.start(&member.shape)
            self.cells.attach(member)
            space += room
        self.proposal.columns, self.proposal.centres = <int32_t*>space, space + dimensions

    def take(self):
        return self.recorder.take(self.size)

    def state(self):
        """Return the members, as one draw, with whatever parts of their prior can be learned."""
        cdef Recorder recorder = Recorder(self.law.levels)
        if not recorder.add_draw(self.members, self.size, True):
            raise MemoryError()
        state = recorder.take(self.size) | self.law.state()
        if isinstance(self.columns, SparseColumnPrior):
            state["column_weights"] = self.columns.weights.copy()
        if self.proposer.softness_spread:
            state["log_softness"] = np.array([self.proposer.log_softness_mean])
        return state

    def restore(self, state):
        self.place(state)
        self.law.restore(state)
        if self.proposer.softness_spread:
            self.proposer.log_softness_mean = state["log_softness"][0]
        if isinstance(self.columns, SparseColumnPrior):
            self.columns.restore(state["column_weights"])

    def place(self, draw):
        """Set the members from a draw that has been checked against the prior."""
        cdef Reader reader = Reader(draw)
        cdef Tessellation shape
        cdef int count
        cdef Member* member
        for member in self.members[:self.size]:
            reader.next_shape(&shape)
            copy_tessellation(&member.shape, &shape, False)
            count = shape.cells * self.law.levels
            memcpy(member.values, reader.next_values(count), count * sizeof(float))
            member.changed = True
            self.cells.attach(member)

    cdef void sweep(self, float* response, const float* weight, double power,
                    double progress) noexcept nogil:
        cdef Member* member
        self.power, self.settled = power, progress >= SETTLED
        self.law.learns = progress >= self.wait
        self.cells.begin(response, weight)
        if self.joint_chance and self.law.learns and self.cells.gain < LARGEST_JOINT_GAIN:
            if uniform(self.stream) < self.joint_chance:
                self.joint.run(self.members, self.size, (<NormalLaw>self.law).value_variance,
                               response, weight, power, self.counts)
                self.cells.begin(response, weight)
        if self.rests():
            self.law.update(self.stream, self.members, self.size)
            return
        for member in self.members[:self.size]:
            self.law.select(member - self.members)
            self.update(member, self.law.learns and self.moves_cells)
            if self.settled:
                self.columns.observe(&member.shape)
        self.cells.scan(NULL, NULL)
        self.law.update(self.stream, self.members, self.size)
        if self.settled:
            self.columns.update()
        if self.proposer.softness_spread:
            self.proposer.learn_softness(self.members, self.size)

    cdef bint rests(self) noexcept nogil:
        """Members that the rows hardly inform forget their state quickly, so need fewer turns.

        The chance depends only on what their updates leave alone, which keeps the posterior.
        """
        if not (self.settled and self.cells.gain < self.busy_gain):
            return False
        return uniform(self.stream) > max(self.cells.gain / self.busy_gain, LEAST_TURNS)

    cdef void update(self, Member* member, bint may_move) noexcept nogil:
        cdef Tessellation* proposal = &self.proposal
        cdef int move = self.proposer.choose(&member.shape)
        cdef double current, proposed, ratio
        cdef bint viable = (
            may_move
            and self.proposer.propose(move, &member.shape, proposal)
            and self.cells.admits(proposal, self.proposer.moved_cell)
        )
        self.counts[2 * move] += may_move
        viable = self.cells.scan(member, proposal if viable else NULL)
        self.digest(self.cells.current_sums, member.shape.cells)
        if self.relaxes and self.settled:
            self.law.hold(self.cells.current_sums, member.shape.cells, member.values)
        if viable:
            self.digest(self.cells.proposed_sums, proposal.cells)
            current = self.law.log_marginal(self.cells.current_sums, member.shape.cells)
            proposed = self.law.log_marginal(self.cells.proposed_sums, proposal.cells)
            ratio = self.proposer.ratio(move, &member.shape, proposal)
            if uniform(self.stream) < ratio * exp(proposed - current):
                member.shape, self.proposal = self.proposal, member.shape
                self.cells.accept(member)
                if move == REMOVE_CENTRE:
                    self.law.forget(self.proposer.moved_cell)
                self.counts[2 * move + 1] += 1
                member.changed = True
        self.law.draw(self.stream, self.cells.current_sums, member.shape.cells, member.values)
        self.cells.leave(member)

    cdef inline void digest(self, double* sums, int cells) noexcept nogil:
        cdef size_t k
        if self.power != 1:
            for k in range(self.law.sum_count(cells)):
                sums[k] *= self.power
        self.law.digest(sums, cells)

    cdef void tally(self, Tally* tally) noexcept nogil:
        cdef const Member* member
        if self.law.levels > 1:
            return
        tally.members += self.size
        for member in self.members[:self.size]:
            tally.cells += member.shape.cells
            tally.squared_cells += member.shape.cells * member.shape.cells
            tally.dimensions += member.shape.dimensions
        if not self.cells.multiply:
            tally.prior_variance += self.size * (<NormalLaw>self.law).value_variance

    cdef double rescaling_ratio(self, double factor) noexcept nogil:
        return (<NormalLaw>self.law).rescaling_ratio(factor)

    cdef void rescale(self, double factor) noexcept nogil:
        cdef Member* member
        cdef int cell
        (<NormalLaw>self.law).rescale(factor)
        for member in self.members[:self.size]:
            for cell in range(member.shape.cells * self.law.levels):
                member.values[cell] *= factor

    cdef void take_out(self, float* rows) noexcept nogil:
        self.cells.take_out(self.members, self.size, rows)

    cdef bint record(self) noexcept nogil:
        cdef Member* member
        if not self.recorder.add_draw(self.members, self.size, False):
            return False
        for member in self.members[:self.size]:
            member.changed = False
        return True
