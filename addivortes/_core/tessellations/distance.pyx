"""Turns a tessellation into the plan by which the row kernels measure distances."""

cimport cython
from libc.math cimport cosf, fabsf, sinf

from ..covariates cimport ANGLE, ESKIN, Column
from ..runtime.kernels cimport (
    TERM_ANGLE, TERM_CLOSE_ARC, TERM_CLOSE_CHORD, TERM_MISMATCH, TERM_UNUSED_ANGLE,
)
from .tessellation cimport score_scale, slot_of


@cython.final
cdef class Planner:
    """Holds one plan at a time. A score is half the squared distance, over tau where soft."""

    def __cinit__(self, Covariates covariates not None, size_t max_cells, size_t max_dimensions):
        cdef size_t max_terms = max_dimensions + 2 * covariates.angle_count
        self.arena = arena = Arena()
        self.covariates = covariates
        self.plan.columns = <const float**>arena.allocate(max_dimensions * sizeof(float*))
        self.plan.offsets = <float*>arena.allocate(max_cells * sizeof(float))
        self.plan.slopes = <float*>arena.allocate(max_cells * max_dimensions * sizeof(float))
        self.plan.terms = <Term*>arena.allocate(max_terms * sizeof(Term))
        self.plan.term_centres = <float*>arena.allocate(2 * max_cells * max_terms * sizeof(float))
        self.axes = <Axis*>arena.allocate(max_dimensions * sizeof(Axis))
        self.term_slots = <int*>arena.allocate(max_terms * sizeof(int))
        self.middle_scores = <float*>arena.allocate(max_cells * sizeof(float))

    cdef void lay_out(self, const Tessellation* shape) noexcept nogil:
        cdef Plan* plan = &self.plan
        cdef const Column* column
        cdef float scale = score_scale(shape)
        cdef int slot, pieces = 0
        plan.cells, plan.linear_count, plan.term_count = shape.cells, 0, 0
        for slot in range(shape.dimensions):
            column = self.covariates.columns + shape.columns[slot]
            if column.kind == ANGLE:
                self.add_sphere(shape, slot, scale)
            elif column.kind == ESKIN:
                self.add_term(TERM_MISMATCH, shape.columns[slot], slot,
                              scale / (column.extent * column.extent))
            else:
                self.axes[plan.linear_count] = Axis(
                    slot, column.least, column.greatest, column.middle, column.half_width,
                    clamp(shape.centres[slot], column.least, column.greatest),
                )
                plan.columns[plan.linear_count] = column.values
                plan.linear_count += 1
        self.fill_linear(shape, scale)
        if plan.term_count == 0:
            return
        self.fill_terms(shape)
        for slot in range(plan.term_count):
            pieces += plan.terms[slot].kind in (TERM_MISMATCH, TERM_CLOSE_ARC)
        if pieces == 1 and plan.linear_count == 0 and shape.softness == 0:
            if plan.terms[plan.term_count - 1].kind == TERM_CLOSE_ARC:
                plan.terms[plan.term_count - 1].kind = TERM_CLOSE_CHORD

    cdef bint has_unreachable_cell(self, int moved) noexcept nogil:
        """Find many of the empty cells without reading a row.

        If `moved` is not negative, only that centre is compared with the others.
        """
        cdef int a, b
        if self.plan.term_count:
            return False
        if moved >= 0:
            for b in range(self.plan.cells):
                if self.dominates(moved, b):
                    return True
            return False
        for a in range(1, self.plan.cells):
            for b in range(a):
                if self.dominates(a, b):
                    return True
        return False

    cdef inline bint dominates(self, int a, int b) noexcept nogil:
        """Whether either centre beats the other all over the rows' bounding box."""
        cdef int k, count = self.plan.linear_count
        cdef const float* slopes = self.plan.slopes
        cdef float reach = 0, gap = self.middle_scores[a] - self.middle_scores[b]
        for k in range(count):
            reach += fabsf(slopes[a * count + k] - slopes[b * count + k]) * self.axes[k].half_width
        return fabsf(gap) > reach * <float>1.001 + <float>1e-4  # clear of rounding

    cdef void add_term(self, TermKind kind, int column, int slot, float weight) noexcept nogil:
        cdef Term* term = self.plan.terms + self.plan.term_count
        term.kind, term.weight = kind, weight
        term.first = self.covariates.columns[column].values
        term.second = self.covariates.columns[column].cosines
        self.term_slots[self.plan.term_count] = slot
        self.plan.term_count += 1

    cdef void add_sphere(self, const Tessellation* shape, int slot, float scale) noexcept nogil:
        """Add the sphere of the angle in `slot`, if that is the last of its angles in use."""
        cdef int last = shape.columns[slot], column, used
        cdef const Column* angle = self.covariates.columns + last
        for column in range(angle.sphere_stop - 1, last - 1, -1):
            if slot_of(shape, column) != (slot if column == last else -1):
                return
        for column in range(last, angle.sphere_start - 1, -1):
            used = slot_of(shape, column)
            self.add_term(TERM_UNUSED_ANGLE if used < 0 else TERM_ANGLE, column, used, 0)
        self.add_term(TERM_CLOSE_ARC, last, -1, scale / 2)

    cdef void fill_linear(self, const Tessellation* shape, float scale) noexcept nogil:
        """Write |c|^2 / 2 - x.c for each centre c, less the same for the first."""
        cdef int cell, k, count = self.plan.linear_count
        cdef const float* centre = shape.centres
        cdef float* slopes = self.plan.slopes
        cdef float coordinate, slope, offset, at_middle
        cdef const Axis* axis
        for k in range(count):
            slopes[k] = 0
        for cell in range(1, shape.cells):
            centre += shape.dimensions
            offset = at_middle = 0
            for k in range(count):
                axis = self.axes + k
                coordinate = clamp(centre[axis.slot], axis.least, axis.greatest)
                slope = slopes[cell * count + k] = scale * (axis.first - coordinate)
                offset -= <float>0.5 * slope * (axis.first + coordinate)
                at_middle += slope * axis.middle
            self.plan.offsets[cell], self.middle_scores[cell] = offset, offset + at_middle

    cdef void fill_terms(self, const Tessellation* shape) noexcept nogil:
        cdef float* centre = self.plan.term_centres
        cdef int cell, t
        for cell in range(shape.cells):
            for t in range(self.plan.term_count):
                if self.term_slots[t] >= 0:
                    centre[0] = shape.centres[cell * shape.dimensions + self.term_slots[t]]
                    if self.plan.terms[t].kind == TERM_ANGLE:
                        centre[0], centre[1] = sinf(centre[0]), cosf(centre[0])
                centre += 2


cdef inline float clamp(float value, float least, float greatest) noexcept nogil:
    value = value if value > least else least
    return value if value < greatest else greatest
