"""The passes over the rows that an ensemble's updates need, for hard and for soft cells.

`response` holds the residuals (for the variance, their standardised squares) with every
tessellation taken out but the one being updated. One pass takes out the one that is leaving, puts
back the one that is entering, and sums the cells of that one and of a proposal.
"""

from libc.string cimport memset

from ..runtime.kernels cimport ROW_PADDING, CellSums, SoftSums
from .tessellation cimport MAX_CELLS
from .values cimport NormalCellPrior

# Soft tessellations times rows, up to which basis weights are kept: about a last-level cache.
KEPT_BASIS = 1_000_000
# With fewer rows for each level, merging banks of grouped sums would cost more than they save.
ROWS_PER_BANKED_LEVEL = 30
# Float32 sums are off by up to 1e-6 of the rows' total precision, which must be small beside a
# value's prior precision. So once the rows outweigh the prior this many times, sums are float64.
# Hard cells would only misjudge some proposals. Soft cells would diverge: their basis weights are
# often nearly collinear, and in those directions each draw would multiply the values by the error.
# Monotone tessellations have no one prior precision, so always take float64.
FLOAT32_LIMIT = {"hard": 1e5, "grouped": 1e5, "soft": 1e4}

cdef extern from *:
    """
    #ifndef __SANITIZE_ADDRESS__
    #define __SANITIZE_ADDRESS__ 0
    #endif
    """
    bint SANITIZED "__SANITIZE_ADDRESS__"


cdef class Cells:
    def __init__(self, Covariates covariates not None, Stripes stripes not None,
                 CellPrior cell_prior not None, prior):
        self.arena = Arena()
        self.kernels, self.padded_rows = covariates.kernels, covariates.padded_rows
        self.stripes, self.cell_prior = stripes, cell_prior
        self.multiply = prior.kind == "variance"
        self.float32_limit = FLOAT32_LIMIT.get(prior.name, 0)
        self.current_planner = Planner(covariates, prior.max_cells, prior.max_dimensions)
        self.proposed_planner = Planner(covariates, prior.max_cells, prior.max_dimensions)
        # Each stripe sums apart, on cache lines of its own.
        self.sum_stride = (cell_prior.sum_count(prior.max_cells) // 16 + 1) * 16 + 8
        self.banks = max(self.banks, stripes.count)
        size = self.banks * self.sum_stride * sizeof(double)
        self.current_sums = <double*>self.arena.allocate(size)
        self.proposed_sums = <double*>self.arena.allocate(size)
        self.leaving_values = <float*>self.arena.allocate(prior.max_values * sizeof(float))

    cdef void attach(self, Component* component) except *:
        """Set up what is kept per tessellation, from its structure."""

    cdef void begin(self, float* response, const float* weight) noexcept nogil:
        """Take the rows for one sweep."""
        self.response, self.weight = response, weight
        if not self.multiply:
            self.signal_to_noise = (<NormalCellPrior>self.cell_prior).value_variance
            self.signal_to_noise *= rough_total(weight, self.padded_rows)
        self.wide = self.signal_to_noise > self.float32_limit

    cdef bint admits(self, const Tessellation* proposal, int moved) noexcept nogil:
        """Plan the proposal's distances, and say whether it is worth a pass.

        `moved` is where it gained, lost or moved a centre, or -1 if they all changed.
        """
        self.proposed_planner.lay_out(proposal)
        return True

    cdef bint scan(self, const Component* entering, const Tessellation* proposal) noexcept nogil:
        """Make one pass, and say whether the proposal is in the prior's support.

        Either argument may be NULL. A proposal must have been admitted.
        """
        self.entering, self.proposal = entering, proposal
        if entering:
            self.prepare(entering)
            self.clear(self.current_sums, entering.shape.cells)
        if proposal:
            self.clear(self.proposed_sums, proposal.cells)
        self.stripes.run(scan_block, <void*>self)
        self.leaving = NULL
        if entering:
            self.merge(self.current_sums, entering.shape.cells)
        if proposal:
            self.merge(self.proposed_sums, proposal.cells)
        return proposal != NULL

    cdef void accept(self, Component* component) noexcept nogil:
        self.current_sums, self.proposed_sums = self.proposed_sums, self.current_sums

    cdef void leave(self, const Component* component) noexcept nogil:
        """Have the next pass take out the tessellation just updated."""
        self.leaving = component
        invert(component, self.cell_prior.levels, self.multiply, self.leaving_values)

    cdef void take_out(self, const Component* components, int count, float* rows) noexcept nogil:
        """Subtract all the tessellations from `rows`, or divide by them."""

    cdef void prepare(self, const Component* entering) noexcept nogil:
        pass

    cdef void scan_block(self, int stripe, size_t start, size_t count) noexcept nogil:
        pass

    cdef void clear(self, double* sums, int cells) noexcept nogil:
        cdef size_t size = self.cell_prior.sum_count(cells) * sizeof(double)
        cdef int stripe
        for stripe in range(self.banks):
            memset(sums + stripe * self.sum_stride, 0, size)

    cdef void merge(self, double* sums, int cells) noexcept nogil:
        cdef size_t k, count = self.cell_prior.sum_count(cells)
        cdef int stripe
        for stripe in range(1, self.banks):
            for k in range(count):
                sums[k] += sums[stripe * self.sum_stride + k]


cdef class HardCells(Cells):
    """Each tessellation keeps one byte per row: its cell."""

    def __init__(self, covariates, stripes, cell_prior, prior):
        super().__init__(covariates, stripes, cell_prior, prior)
        self.spare = <uint8_t*>self.arena.allocate(self.padded_rows)
        # One block for all goes back to the system when freed, but would hide overruns.
        self.per_block = 1 if SANITIZED else prior.size

    cdef void attach(self, Component* component) except *:
        cdef size_t turn = self.attached % self.per_block
        if not component.assignment:
            if not turn:
                self.block = <uint8_t*>self.arena.allocate(self.per_block * self.padded_rows)
            component.assignment = self.block + turn * self.padded_rows
            self.attached += 1
        self.current_planner.lay_out(&component.shape)
        self.kernels.assign(&self.current_planner.plan, 0, self.padded_rows, component.assignment)

    cdef bint admits(self, const Tessellation* proposal, int moved) noexcept nogil:
        self.proposed_planner.lay_out(proposal)
        # Where the last centre was removed, nothing is left to compare.
        return moved == proposal.cells or not self.proposed_planner.has_unreachable_cell(moved)

    cdef bint scan(self, const Component* entering, const Tessellation* proposal) noexcept nogil:
        cdef int cell, level, levels = self.cell_prior.levels
        if not Cells.scan(self, entering, proposal):
            return False
        for cell in range(proposal.cells):
            for level in range(levels):
                if self.proposed_sums[2 * (cell * levels + level)]:  # only padding has no weight
                    break
            else:
                return False
        return True

    cdef void accept(self, Component* component) noexcept nogil:
        Cells.accept(self, component)
        component.assignment, self.spare = self.spare, component.assignment

    cdef void scan_block(self, int stripe, size_t start, size_t count) noexcept nogil:
        cdef CellSums cell_sums = self.kernels.cell_sums[<int>self.wide]
        cdef Lookup leaving, entering, proposed
        cdef size_t offset = stripe * self.sum_stride
        if self.leaving:
            leaving = lookup(self.leaving, self.leaving_values)
        if self.entering:
            entering = lookup(self.entering, self.entering.values)
        if not (self.leaving and self.entering):  # a sweep's first pass, or its last
            self.kernels.apply(&leaving if self.leaving else &entering, NULL, self.multiply,
                               start, count, self.response)
        if self.entering:
            cell_sums(&leaving if self.leaving else NULL, &entering, self.multiply, self.response,
                      self.weight, start, count, self.current_sums + offset)
        if self.proposal:
            proposed = Lookup(self.proposal.cells, NULL, self.spare)
            self.kernels.assign(&self.proposed_planner.plan, start, count, self.spare)
            cell_sums(NULL, &proposed, False, self.response, self.weight, start, count,
                      self.proposed_sums + offset)

    cdef void take_out(self, const Component* components, int count, float* rows) noexcept nogil:
        self.components, self.component_count, self.response = components, count, rows
        self.stripes.run(take_out_block, <void*>self)

    cdef void take_out_block(self, size_t start, size_t count) noexcept nogil:
        cdef float[MAX_CELLS] values
        cdef const Component* component
        cdef Lookup change
        for component in self.components[:self.component_count]:
            invert(component, 1, self.multiply, values)
            change = lookup(component, values)
            self.kernels.apply(&change, NULL, self.multiply, start, count, self.response)


cdef class GroupedCells(HardCells):
    """Hard cells with a value for each level. Their sums are too many to keep for each stripe."""

    def __init__(self, Covariates covariates, stripes, cell_prior, prior):
        self.banks = 4 if covariates.rows >= ROWS_PER_BANKED_LEVEL * prior.levels else 1
        super().__init__(covariates, Stripes(covariates.padded_rows, 1), cell_prior, prior)
        self.codes = covariates.level_codes(prior.level_column, prior.levels)

    cdef void scan_block(self, int stripe, size_t start, size_t count) noexcept nogil:
        cdef const Kernels* kernels = self.kernels
        cdef size_t bank_stride = self.sum_stride if self.banks > 1 else 0
        cdef int levels = self.cell_prior.levels
        cdef Lookup change
        if self.leaving:
            change = lookup(self.leaving, self.leaving_values)
            kernels.apply_grouped(&change, self.codes, levels, self.multiply, start, count,
                                  self.response)
        if self.entering:
            change = lookup(self.entering, self.entering.values)
            kernels.apply_grouped(&change, self.codes, levels, self.multiply, start, count,
                                  self.response)
            kernels.grouped_sums(change.assignment, self.codes, levels, self.response, self.weight,
                                 start, count, self.current_sums, bank_stride)
        if self.proposal:
            kernels.assign(&self.proposed_planner.plan, start, count, self.spare)
            kernels.grouped_sums(self.spare, self.codes, levels, self.response, self.weight, start,
                                 count, self.proposed_sums, bank_stride)

    cdef void take_out(self, const Component* components, int count, float* rows) noexcept nogil:
        cdef const Component* component
        self.response = rows
        for component in components[:count]:
            self.leave(component)
            self.scan(NULL, NULL)


cdef class SoftCells(Cells):
    """With many rows, recomputing the basis weights is quicker than fetching them."""

    def __init__(self, covariates, stripes, cell_prior, prior):
        super().__init__(covariates, stripes, cell_prior, prior)
        # An odd number of groups keeps the cells' basis weights out of each other's cache sets.
        self.stride = self.padded_rows | ROW_PADDING
        self.basis_size = prior.max_cells * self.stride * sizeof(float)
        self.basis = <float*>self.arena.allocate(self.basis_size)
        self.spare = <float*>self.arena.allocate(self.basis_size)
        self.keeps_basis = prior.size * self.padded_rows <= KEPT_BASIS

    cdef void attach(self, Component* component) except *:
        if self.keeps_basis and not component.basis:
            component.basis = <float*>self.arena.allocate(self.basis_size)
        self.refresh(component)

    cdef void refresh(self, const Component* component) noexcept nogil:
        if self.keeps_basis:
            self.current_planner.lay_out(&component.shape)
            self.kernels.soften(&self.current_planner.plan, 0, self.padded_rows, component.basis,
                                self.stride)

    cdef void accept(self, Component* component) noexcept nogil:
        Cells.accept(self, component)
        self.basis, self.spare = self.spare, self.basis
        if self.keeps_basis:
            component.basis = self.basis

    cdef void leave(self, const Component* component) noexcept nogil:
        Cells.leave(self, component)
        self.leaving_basis = self.basis

    cdef void prepare(self, const Component* entering) noexcept nogil:
        if self.keeps_basis:
            self.basis = entering.basis
        else:
            self.current_planner.lay_out(&entering.shape)

    cdef void scan_block(self, int stripe, size_t start, size_t count) noexcept nogil:
        cdef SoftSums soft_sums = self.kernels.soft_sums[<int>self.wide]
        cdef const Component* entering = self.entering
        cdef size_t offset = stripe * self.sum_stride
        if self.leaving:
            self.kernels.apply_soft(self.leaving_basis, self.stride, self.leaving.shape.cells,
                                    self.leaving_values, start, count, self.response)
        if entering:
            if not self.keeps_basis:
                self.kernels.soften(&self.current_planner.plan, start, count, self.basis,
                                    self.stride)
            self.kernels.apply_soft(self.basis, self.stride, entering.shape.cells,
                                    entering.values, start, count, self.response)
            if self.weight:
                soft_sums(self.basis, self.stride, entering.shape.cells, self.response,
                          self.weight, start, count, self.current_sums + offset)
        if self.proposal:
            self.kernels.soften(&self.proposed_planner.plan, start, count, self.spare, self.stride)
            soft_sums(self.spare, self.stride, self.proposal.cells, self.response, self.weight,
                      start, count, self.proposed_sums + offset)

    cdef void take_out(self, const Component* components, int count, float* rows) noexcept nogil:
        cdef float[MAX_CELLS] values
        cdef Component negated
        cdef int index
        self.response, self.weight = rows, NULL
        for index in range(count):
            negated = components[index]
            invert(&negated, 1, False, values)
            negated.values = &values[0]
            self.scan(&negated, NULL)


cdef float rough_total(const float* rows, size_t count) noexcept nogil:
    cdef float[16] lanes  # abreast, so that no addition waits for the one before
    cdef size_t group, lane
    memset(lanes, 0, sizeof(lanes))
    for group in range(count // 16):
        for lane in range(16):
            lanes[lane] += rows[16 * group + lane]
    for lane in range(1, 16):
        lanes[0] += lanes[lane]
    return lanes[0]


cdef inline Lookup lookup(const Component* component, const float* values) noexcept nogil:
    return Lookup(component.shape.cells, values, component.assignment)


cdef inline void invert(const Component* component, int levels, bint multiply,
                        float* inverse) noexcept nogil:
    cdef int cell
    for cell in range(component.shape.cells * levels):
        inverse[cell] = 1 / component.values[cell] if multiply else -component.values[cell]


cdef void scan_block(void* cells, int stripe, size_t start, size_t count) noexcept nogil:
    (<Cells>cells).scan_block(stripe, start, count)


cdef void take_out_block(void* cells, int stripe, size_t start, size_t count) noexcept nogil:
    (<HardCells>cells).take_out_block(start, count)
