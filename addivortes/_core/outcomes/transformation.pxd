cimport cython

from ..runtime.arena cimport Arena
from ..runtime.variates cimport bitgen_t

cdef enum:
    SEGMENT_LIMIT = 64
    WAVES = 4


cdef struct Curve:
    double[SEGMENT_LIMIT] log_slopes  # up to a constant
    double[SEGMENT_LIMIT] slopes
    double[SEGMENT_LIMIT] heights  # at each segment's own knot: its left one, or the first
    double log_factor  # from log_slopes to the log of slopes


# Over a segment's rows, with precision w, residual r and distance x from the segment's own knot.
cdef struct Sums:
    double w, wx, wxx, wr, wrx, count


@cython.final
cdef class Transformation:
    cdef Arena arena
    cdef bitgen_t* stream
    cdef int segments
    cdef bint bends
    cdef double tilt_scale, step_scale, step_degrees
    cdef const double* own_knot
    cdef const double* level_weight
    cdef const double* spread_weight
    cdef Curve curve
    cdef Sums[SEGMENT_LIMIT] sums
    cdef double[WAVES][SEGMENT_LIMIT] waves
    cdef public double jacobian

    cdef void set_curve(self, log_slopes) except *
    cdef double log_jacobian(self) noexcept nogil
    cdef Curve bend(self, double power) noexcept nogil
    cdef double propose(self, Curve* proposal) noexcept nogil
    cdef void complete(self, Curve* g) noexcept nogil
    cdef double log_density(self, const Curve* g, const Curve* start, double power) noexcept nogil
