cimport cython
from libc.stdint cimport int64_t

from ..covariates cimport Covariates
from ..runtime.arena cimport Arena
from ..runtime.variates cimport bitgen_t
from ..tessellations.cells cimport Cells
from ..tessellations.columns cimport ColumnPrior
from ..tessellations.joint cimport JointStep
from ..tessellations.moves cimport Proposer
from ..tessellations.record cimport Recorder
from ..tessellations.tessellation cimport Component, Tessellation
from ..tessellations.values cimport CellPrior
from .term cimport Term


@cython.final
cdef class Ensemble(Term):
    cdef Arena arena
    cdef Covariates covariates
    cdef object prior, bit_generator, remembered_prior, remembered_weights
    cdef bitgen_t* stream
    cdef CellPrior cell_prior
    cdef ColumnPrior columns
    cdef Recorder recorder
    cdef Proposer proposer
    cdef Cells cells
    cdef JointStep joint
    cdef Component* components
    cdef Component* remembered
    cdef Tessellation proposal
    cdef int size, passes
    cdef int64_t* counts
    cdef double power, first_moves, acceleration, joint_chance, random_scan_below, least_scan_chance
    cdef double trade_chance, weighing_chance, bold_until
    cdef int given_up, taken_on  # the columns of a trade
    cdef bint relaxes, accelerates, moves_cells, has_skipped, trades_boldly

    cdef Component* allocate(self, int count) except NULL
    cdef void move_jointly(self, float* response, const float* weight) noexcept nogil
    cdef bint skips_sweep(self) noexcept nogil
    cdef void update(self, Component* component, bint may_move) noexcept nogil
    cdef bint propose_trade(self, const Component* component) noexcept nogil
    cdef void digest(self, double* sums, const Tessellation* shape) noexcept nogil
