cimport cython

from ..covariates cimport Covariates
from ..runtime.arena cimport Arena
from ..runtime.kernels cimport Plan, Term, TermKind
from .tessellation cimport Tessellation


cdef struct Axis:  # one of a tessellation's Euclidean columns
    int slot
    float least, greatest, middle, half_width
    float first  # the first centre's coordinate


@cython.final
cdef class Planner:
    cdef Arena arena
    cdef Covariates covariates
    cdef Plan plan
    cdef Axis* axes
    cdef int* term_slots
    cdef float* middle_scores

    cdef void lay_out(self, const Tessellation* shape) noexcept nogil
    cdef bint has_unreachable_cell(self, int moved) noexcept nogil
    cdef bint dominates(self, int a, int b) noexcept nogil
    cdef void add_term(self, TermKind kind, int column, int slot, float weight) noexcept nogil
    cdef void add_sphere(self, const Tessellation* shape, int slot, float scale) noexcept nogil
    cdef void fill_linear(self, const Tessellation* shape, float scale) noexcept nogil
    cdef void fill_terms(self, const Tessellation* shape) noexcept nogil
