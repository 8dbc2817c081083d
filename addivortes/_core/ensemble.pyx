"""An ensemble of tessellations, and the Metropolis-within-Gibbs update of its members."""

import numpy as np

cimport cython
from libc.math cimport exp
from libc.stdint cimport int32_t
from libc.string cimport memcpy

from .cells cimport HardCells, SoftCells
from .covariates cimport Covariates
from .families cimport MeanFamily, SoftFamily, VarianceFamily
from .moves cimport MOVE_COUNT, REMOVE_CENTRE
from .record cimport Reader
from .selection cimport SparseColumnPrior
from .stripes cimport Stripes
from .tessellation cimport SLACK, copy_tessellation
from .variates cimport stream_of, uniform

# Before this share of the burn-in, over-relaxation would overshoot wildly, and learned column
# weights would shut out columns that f has yet to find.
cdef double SETTLED = 0.5


@cython.final
cdef class Ensemble:
    """One-cell members to begin with, each of value `prior.initial_value`."""

    def __cinit__(self, Covariates covariates not None, Stripes stripes not None, prior,
                  bit_generator):
        cdef Member* member
        self.arena = Arena()
        self.bit_generator, self.stream = bit_generator, stream_of(bit_generator)
        self.size, self.wait, self.relaxes = prior.members, prior.wait, prior.overshoot > 0
        self.recorder = Recorder()
        self.move_counts = np.zeros((MOVE_COUNT, 2), np.int64)  # proposed, accepted
        self.counts = <int64_t*>self.arena.borrow(self.move_counts, np.int64, 2 * MOVE_COUNT)

        if prior.family == "variance":
            self.family = VarianceFamily(prior.degrees, prior.scale)
        else:
            self.family = (SoftFamily if prior.family == "soft" else MeanFamily)(prior)
        self.cells = (SoftCells if prior.family == "soft" else HardCells)(
            covariates, stripes, self.family, prior
        )
        candidates = np.array(prior.columns, np.int32)
        if prior.concentration:
            self.columns = SparseColumnPrior(candidates, bit_generator, covariates.column_count,
                                             prior.max_dimensions, prior.concentration)
        else:
            self.columns = ColumnPrior(candidates, bit_generator)
        self.proposer = Proposer(covariates, self.columns, prior)

        # Columns, centres and values all take four bytes each.
        cdef size_t cells = prior.max_cells, dimensions = max(prior.max_dimensions, SLACK)
        cdef size_t room = cells + dimensions + cells * prior.max_dimensions
        cdef float* space = <float*>self.arena.allocate((self.size + 1) * room * sizeof(float))
        self.members = <Member*>self.arena.allocate(self.size * sizeof(Member))
        for member in self.members[:self.size]:
            member.values = space
            member.values[0] = prior.initial_value
            member.shape.columns = <int32_t*>(space + cells)
            member.shape.centres = space + cells + dimensions
            member.changed = True
            self.proposer.start(&member.shape)
            self.cells.attach(member)
            space += room
        self.proposal.columns, self.proposal.centres = <int32_t*>space, space + dimensions

    def snapshot(self):
        """Return the members as they stand, as the arrays of one draw."""
        cdef Recorder recorder = Recorder()
        if not recorder.add_draw(self.members, self.size, True):
            raise MemoryError()
        return recorder.take()

    def restore(self, snapshot):
        """Set the members from an EnsembleDraws that has been checked against the prior."""
        cdef Reader reader = Reader(snapshot)
        cdef Tessellation shape
        cdef Member* member
        for member in self.members[:self.size]:
            reader.next_shape(&shape)
            copy_tessellation(&member.shape, &shape, False)
            memcpy(member.values, reader.next_values(shape.cells), shape.cells * sizeof(float))
            member.changed = True
            self.cells.attach(member)

    cdef void sweep(self, float* response, const float* weight, double power,
                    double progress) noexcept nogil:
        """Update every member, keeping `response` current, and then the learned priors.

        `progress` is the share of the burn-in that has passed.
        """
        cdef Member* member
        self.cells.begin(response, weight)
        self.power, self.settled = power, progress >= SETTLED
        for member in self.members[:self.size]:
            self.update(member, progress >= self.wait)
            if self.settled:
                self.columns.observe(&member.shape)
        self.cells.scan(NULL, NULL)
        self.family.update(self.stream, self.members, self.size)
        if self.settled:
            self.columns.update()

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
            self.family.hold(self.cells.current_sums, member.shape.cells, member.values)
        if viable:
            self.digest(self.cells.proposed_sums, proposal.cells)
            current = self.family.log_marginal(self.cells.current_sums, member.shape.cells)
            proposed = self.family.log_marginal(self.cells.proposed_sums, proposal.cells)
            ratio = self.proposer.ratio(move, &member.shape, proposal)
            if uniform(self.stream) < ratio * exp(proposed - current):
                member.shape, self.proposal = self.proposal, member.shape
                self.cells.accept(member)
                if move == REMOVE_CENTRE:
                    self.family.forget(self.proposer.moved_cell)
                self.counts[2 * move + 1] += 1
                member.changed = True
        self.family.draw(self.stream, self.cells.current_sums, member.shape.cells, member.values)
        self.cells.leave(member)

    cdef inline void digest(self, double* sums, int cells) noexcept nogil:
        cdef size_t k
        if self.power != 1:
            for k in range(self.family.sum_count(cells)):
                sums[k] *= self.power
        self.family.digest(sums, cells)

    cdef void rescale(self, double factor) noexcept nogil:
        """Scale the mean cells' values and their prior standard deviation together."""
        cdef Member* member
        cdef int cell
        (<MeanFamily>self.family).rescale(factor)
        for member in self.members[:self.size]:
            for cell in range(member.shape.cells):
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
