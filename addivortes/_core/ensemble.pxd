cimport cython
from libc.stdint cimport int64_t

from .arena cimport Arena
from .cells cimport Cells
from .families cimport Family
from .moves cimport Proposer
from .record cimport Recorder
from .selection cimport ColumnPrior
from .tessellation cimport Member, Tessellation
from .variates cimport bitgen_t


@cython.final
cdef class Ensemble:
    cdef Arena arena
    cdef object bit_generator
    cdef bitgen_t* stream
    cdef readonly Family family
    cdef readonly ColumnPrior columns
    cdef readonly Recorder recorder
    cdef readonly object move_counts
    cdef Proposer proposer
    cdef Cells cells
    cdef Member* members
    cdef Tessellation proposal
    cdef int size
    cdef int64_t* counts
    cdef double power, wait
    cdef bint relaxes, settled

    cdef void sweep(self, float* response, const float* weight, double power,
                    double progress) noexcept nogil
    cdef void update(self, Member* member, bint may_move) noexcept nogil
    cdef void digest(self, double* sums, int cells) noexcept nogil
    cdef void rescale(self, double factor) noexcept nogil
    cdef void take_out(self, float* rows) noexcept nogil
    cdef bint record(self) noexcept nogil
