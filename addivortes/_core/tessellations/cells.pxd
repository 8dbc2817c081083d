from libc.stdint cimport uint8_t

from ..covariates cimport Covariates
from ..runtime.arena cimport Arena
from ..runtime.kernels cimport Kernels, Lookup
from ..runtime.stripes cimport Stripes
from .distance cimport Planner
from .tessellation cimport Component, Tessellation
from .values cimport CellPrior


cdef class Cells:
    cdef Arena arena
    cdef const Kernels* kernels
    cdef Stripes stripes
    cdef CellPrior cell_prior
    cdef Planner current_planner, proposed_planner
    cdef size_t padded_rows, sum_stride
    cdef int banks
    cdef bint multiply
    cdef double float32_limit
    cdef double signal_to_noise  # the rows' total precision over a value's prior precision
    # The pass in hand.
    cdef bint wide
    cdef float* response
    cdef const float* weight
    cdef const Component* entering
    cdef const Tessellation* proposal
    cdef double* current_sums
    cdef double* proposed_sums
    cdef const Component* leaving
    cdef float* leaving_values

    cdef void attach(self, Component* component) except *
    cdef void begin(self, float* response, const float* weight) noexcept nogil
    cdef bint admits(self, const Tessellation* proposal, int moved) noexcept nogil
    cdef bint scan(self, const Component* entering, const Tessellation* proposal) noexcept nogil
    cdef void accept(self, Component* component) noexcept nogil
    cdef void leave(self, const Component* component) noexcept nogil
    cdef void take_out(self, const Component* components, int count, float* rows) noexcept nogil
    cdef void prepare(self, const Component* entering) noexcept nogil
    cdef void scan_block(self, int stripe, size_t start, size_t count) noexcept nogil
    cdef void clear(self, double* sums, int cells) noexcept nogil
    cdef void merge(self, double* sums, int cells) noexcept nogil


cdef class HardCells(Cells):
    cdef uint8_t* spare
    cdef uint8_t* block
    cdef size_t per_block, attached
    cdef const Component* components
    cdef int component_count

    cdef void take_out_block(self, size_t start, size_t count) noexcept nogil


cdef class GroupedCells(HardCells):
    cdef const float* codes


cdef class SoftCells(Cells):
    cdef float* basis
    cdef float* spare
    cdef const float* leaving_basis
    cdef size_t stride, basis_size
    cdef bint keeps_basis

    cdef void refresh(self, const Component* component) noexcept nogil
