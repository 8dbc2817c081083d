"""Random variates from one of NumPy's bit generators."""

from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.math cimport floor, log1p, sqrt
from libc.stdint cimport int64_t


cdef extern from "numpy/random/bitgen.h" nogil:
    ctypedef struct bitgen_t:
        void* state
        double (*next_double)(void*) noexcept nogil


ctypedef double (*Standard)(bitgen_t*) noexcept nogil
ctypedef double (*Continuous)(bitgen_t*, double) noexcept nogil
ctypedef int64_t (*Discrete)(bitgen_t*, double) noexcept nogil

cdef Standard normal, exponential
cdef Continuous gamma  # of a shape
cdef Discrete poisson  # of a rate


cdef inline bitgen_t* stream_of(object bit_generator) except NULL:
    return <bitgen_t*>PyCapsule_GetPointer(bit_generator.capsule, "BitGenerator")


cdef inline double uniform(bitgen_t* stream) noexcept nogil:
    return stream.next_double(stream.state)


cdef inline int pick(bitgen_t* stream, int count) noexcept nogil:
    return <int>(uniform(stream) * count)


cdef inline int binomial(bitgen_t* stream, int trials, double odds) noexcept nogil:
    """Count the geometric waits that end within the trials."""
    cdef double reached = 0
    cdef int successes = -1
    while reached <= trials:
        successes += 1
        reached += floor(exponential(stream) / log1p(odds)) + 1
    return successes


cdef inline double normal_above(bitgen_t* stream, double bound) noexcept nogil:
    """A standard normal draw given that it exceeds `bound`, exact however far out that is."""
    cdef double draw, rate
    if bound > 1e150:  # its square would overflow, and the excess is lost in rounding
        return bound
    if not bound > 0:
        draw = normal(stream)
        while draw <= bound:
            draw = normal(stream)
        return draw
    # Rejection from the best shifted exponential (Robert, 1995).
    rate = (bound + sqrt(bound * bound + 4)) / 2
    while True:
        draw = bound + exponential(stream) / rate
        if not (draw - rate) * (draw - rate) > 2 * exponential(stream):
            return draw


cdef inline double normal_between(bitgen_t* stream, double low, double high) noexcept nogil:
    """A standard normal draw given that it lies between the two, which may be infinite."""
    cdef double draw, nearest, sign = 1
    if low + high < 0:
        sign, low, high = -1, -high, -low
    nearest = low if low > 0 else 0
    if (high - low) * (high + nearest) > 2:
        draw = normal_above(stream, low)
        while draw > high:
            draw = normal_above(stream, low)
        return sign * draw
    while True:  # the density varies by a factor of at most e
        draw = low + (high - low) * uniform(stream)
        if not (draw - nearest) * (draw + nearest) > 2 * exponential(stream):
            return sign * draw
