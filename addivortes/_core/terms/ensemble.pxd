cimport cython
from libc.stdint cimport int64_t

from ..runtime.arena cimport Arena
from ..runtime.variates cimport bitgen_t
from ..tessellations.cells cimport Cells
from ..tessellations.columns cimport ColumnPrior
from ..tessellations.joint cimport JointStep
from ..tessellations.moves cimport Proposer
from ..tessellations.record cimport Recorder
from ..tessellations.tessellation cimport Member, Tessellation
from ..tessellations.values cimport CellLaw
from .term cimport Term


@cython.final
cdef class Ensemble(Term):
    cdef Arena arena
    cdef object bit_generator
    cdef bitgen_t* stream
    cdef CellLaw law
    cdef ColumnPrior columns
    cdef Recorder recorder
    cdef Proposer proposer
    cdef Cells cells
    cdef JointStep joint
    cdef Member* members
    cdef Tessellation proposal
    cdef int size
    cdef int64_t* counts
    cdef double power, wait, joint_chance, busy_gain
    cdef bint relaxes, settled, moves_cells

    cdef bint rests(self) noexcept nogil
    cdef void update(self, Member* member, bint may_move) noexcept nogil
    cdef void digest(self, double* sums, int cells) noexcept nogil
