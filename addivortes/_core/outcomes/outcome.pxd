from cpython.ref cimport PyObject

from ..runtime.arena cimport Arena
from ..runtime.variates cimport bitgen_t
from ..terms.noise cimport Noise
from ..terms.sum cimport Sum


cdef class Outcome:
    cdef Arena arena
    cdef bitgen_t* stream
    cdef size_t rows, padded_rows
    cdef int outputs
    cdef float* response
    cdef float* residual
    cdef float* weight
    cdef readonly object bit_generator, responses, residuals, weights

    cdef void update(self, Noise noise, PyObject** terms, int count, double power,
                     double progress) noexcept nogil
    cdef int advance(self, int index, Sum predictor, const float* precision, double power,
                     double progress) except -1 nogil
    cdef bint record(self) noexcept nogil
    cdef double log_likelihood(self, Noise noise, double log_precisions) noexcept nogil
