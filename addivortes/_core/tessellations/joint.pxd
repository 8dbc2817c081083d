cimport cython
from cpython.ref cimport PyObject
from libc.stdint cimport int64_t

from ..runtime.arena cimport Arena
from ..runtime.kernels cimport Kernels, Plan
from ..runtime.variates cimport bitgen_t
from .cells cimport SoftCells
from .moves cimport Proposer
from .tessellation cimport Component, Tessellation


cdef struct Pair:  # a tessellation and its proposal
    Component* component
    Tessellation proposal
    const Plan* plans[2]
    int move, held  # which of the two stands: 1 once the proposal is accepted
    int cells[2]  # no cells are proposed beyond the limits on size
    int start  # of its columns in the Gram matrix
    double ratio


cdef struct Matrix:  # its last column is the response's
    double* entries
    size_t stride
    int size


@cython.final
cdef class JointStep:
    cdef bint backwards
    cdef Arena arena
    cdef list planner_list
    cdef PyObject** planners
    cdef SoftCells cells
    cdef Proposer proposer
    cdef const Kernels* kernels
    cdef bitgen_t* stream
    cdef Pair* pairs
    cdef int count, most_columns
    cdef int* chosen
    cdef double* space
    cdef double value_variance, renewal_chance

    cdef void run(self, Component* components, int size, float* response, const float* weight,
                  double power, int64_t* counts) noexcept nogil
    cdef int propose(self, Component* components, int size) noexcept nogil
    cdef Matrix gram(self, int size, const float* response, const float* weight,
                     double power) noexcept nogil
    cdef void decide(self, int first, int last, Matrix matrix, double* space) noexcept nogil
    cdef int choose_held(self, int first, int last, int origin) noexcept nogil
    cdef Matrix reduce(self, Matrix matrix, int count, int first, int last,
                       double* space) noexcept nogil
    cdef double log_marginal(self, Matrix matrix, int first, int count,
                             double* space) noexcept nogil
    cdef void draw_values(self, Matrix gram, double* space) noexcept nogil
