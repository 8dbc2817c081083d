cimport cython
from libc.stdint cimport int64_t

from .arena cimport Arena
from .cells cimport Cells
from .joint cimport JointStep
from .laws cimport CellLaw
from .moves cimport Proposer
from .record cimport Recorder
from .selection cimport ColumnPrior
from .term cimport Term
from .tessellation cimport Member, Tessellation
from .variates cimport bitgen_t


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
