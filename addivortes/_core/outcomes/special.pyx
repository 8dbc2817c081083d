"""Special functions of the densities, where SciPy's would be slow or would lose their digits."""

cimport cython
cimport numpy
from libc.math cimport NAN, exp, floor, log, log1p, sqrt

numpy.import_array()

cdef double STIRLING_FROM = 8  # where the series below is within 1e-11
cdef double HALF_LOG_TWO_PI = 0.9189385332046728
cdef double NEGLIGIBLE = 21  # the log of a term's shortfall from the largest


@cython.ufunc
cdef double log_gamma(double x) noexcept nogil:
    """Of a positive number."""
    return stirling(x)


@cython.ufunc
cdef double log_rising(double size, double count) noexcept nogil:
    """log Γ(size + count) - log Γ(size) - count log(size), which is 0 in the Poisson's limit."""
    cdef double product = 1, inverse = 1 / size
    cdef int k
    if count <= 1:
        return 0
    if count <= 12 and size > 1e-20:
        for k in range(1, <int>count):
            product *= 1 + k * inverse
        return log(product)
    if size < STIRLING_FROM:
        return stirling(size + count) - stirling(size) - count * log(size)
    return (
        (size + count - 0.5) * log1p(count * inverse) - count
        + remainder(1 / (size + count)) - remainder(inverse)
    )


@cython.ufunc
cdef double log_tweedie_sum(double peak, double shape) noexcept nogil:
    """The log of the sum over j > 0 of z^j / (j! Γ(j shape)), for z = peak (peak shape)^shape.

    The terms are nearly normal in j about `peak`, so a stride of about their spread loses nothing.
    """
    if not (0 < peak < 1e15):
        return NAN
    cdef double log_z = log(peak) + shape * log(peak * shape), total = 1, gap, j
    cdef double stride = max(floor(0.9 * sqrt(peak / (1 + shape))), 1)
    cdef double first = max(floor(peak + 0.5), 1), largest = tweedie_term(first, log_z, shape)
    cdef int side
    for side in range(-1, 2, 2):
        j, gap = first + side * stride, 0
        while j >= 1 and gap > -NEGLIGIBLE:
            gap = tweedie_term(j, log_z, shape) - largest
            total += exp(gap)
            j += side * stride
            if j > first + 100 * stride or j < first - 100 * stride:  # only rounding leads here
                break
    return largest + log(stride * total)


cdef double[64] LOG_FACTORIALS
for _count in range(64):
    LOG_FACTORIALS[_count] = stirling(_count + 1)


cdef inline double tweedie_term(double j, double log_z, double shape) noexcept nogil:
    return j * log_z - stirling(j * shape) - (LOG_FACTORIALS[<int>j] if j < 64 else stirling(j + 1))


cdef inline double stirling(double x) noexcept nogil:
    cdef double shift = 1
    if not x > 0:
        return NAN
    while x < STIRLING_FROM:
        shift *= x
        x += 1
    return (
        (x - 0.5) * log(x) - x + HALF_LOG_TWO_PI + remainder(1 / x)
        - (log(shift) if shift != 1 else 0)
    )


cdef inline double remainder(double inverse) noexcept nogil:
    cdef double square = inverse * inverse
    return inverse * (1.0 / 12 - (1.0 / 360 - (1.0 / 1260 - square / 1680) * square) * square)
