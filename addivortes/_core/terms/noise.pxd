cimport cython
from cpython.ref cimport PyObject

from ..runtime.arena cimport Arena
from ..runtime.stripes cimport MAX_STRIPES, Stripes
from ..runtime.variates cimport bitgen_t
from ..tessellations.values cimport VarianceCellPrior
from .term cimport Term


@cython.final
cdef class Noise:
    cdef Arena arena
    cdef Stripes stripes
    cdef bitgen_t* stream
    cdef size_t rows, padded_rows
    cdef VarianceCellPrior level_prior
    cdef readonly tuple terms
    cdef PyObject** term_list
    cdef int term_count
    cdef public float level
    cdef float least_variance
    cdef readonly object precisions
    cdef float* precision
    cdef float* row_weight
    cdef double count
    cdef float* present
    cdef float* scatter
    cdef float* squares
    cdef const float* residuals
    cdef double[MAX_STRIPES][16] totals

    cdef void update(self, const float* residuals, double power, double progress) noexcept nogil
    cdef void rebuild(self) noexcept nogil
    cdef double standardise(self, const float* residuals) noexcept nogil
    cdef (double, double) describe(self) noexcept nogil
    cdef double total(self, int which) noexcept nogil
    cdef void standardise_block(self, int stripe, size_t start, size_t count) noexcept nogil
    cdef void describe_block(self, int stripe, size_t start, size_t count) noexcept nogil
