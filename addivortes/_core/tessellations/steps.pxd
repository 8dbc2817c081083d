cimport cython

from .tessellation cimport MAX_CELLS, Tessellation
from .values cimport GroupedCellPrior


@cython.final
cdef class StepCellPrior(GroupedCellPrior):
    cdef const int* sign  # of each encoded column
    cdef bint[MAX_CELLS] is_high

    cdef double gap_below(self, const Tessellation* shape, int lead, float cut) noexcept nogil
