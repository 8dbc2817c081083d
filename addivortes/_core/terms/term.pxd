from cpython.ref cimport PyObject

from ..runtime.arena cimport Arena


# What a sweep's trace says of some terms.
cdef struct Tally:
    double components, cells, squared_cells, dimensions, prior_variance


cdef class Term:
    cdef readonly dict moves
    cdef bint backwards

    cdef void sweep(self, float* residual, const float* weight, double power,
                    double progress) noexcept nogil
    cdef void learn(self) noexcept nogil
    cdef int remember(self) except -1
    cdef int revert(self) except -1
    cdef int partition_count(self) noexcept
    cdef void propose_cells(self, int partition, const float* precision, float* change) noexcept
    cdef void conclude_cells(self, int partition, float* gain) noexcept
    cdef void take_out(self, float* rows) noexcept nogil
    cdef bint record(self) noexcept nogil
    cdef void tally(self, Tally* tally) noexcept nogil
    cdef double rescaling_ratio(self, double factor) noexcept nogil
    cdef void rescale(self, double factor) noexcept nogil


cdef PyObject** point_at(object terms, Arena arena) except NULL
