"""Special functions of the densities, where SciPy's would be slow or would lose their digits."""

cimport cython
cimport numpy
from libc.math cimport NAN, ceil, exp, fabs, floor, log, log1p, sqrt

numpy.import_array()

cdef double STIRLING_FROM = 8  # where the series below is within 1e-11
cdef double HALF_LOG_TWO_PI = 0.9189385332046728
cdef double NEGLIGIBLE = 3e-8  # a term's share of the largest
cdef double MOST_TERMS = 1000


@cython.ufunc
cdef double log_gamma(double x) noexcept nogil:
    """Of a positive number."""
    return LOG_FACTORIALS[<int>x - 1] if 1 <= x < TABLED and x == <int>x else stirling(x)


@cython.ufunc
cdef double log_rising(double size, double count) noexcept nogil:
    """log Γ(size + count) - log Γ(size) - count log(size), which is 0 in the Poisson's limit."""
    return rising_from(size, count)


@cython.ufunc
cdef double log_steady(double y, double mean, double dispersion, double grain, double under,
                       double over) noexcept nogil:
    """The log chance that grain × K is rounded at random to y, for a negative binomial K.

    That product has this mean. The values `under` y, and from y `over`, count so many times.
    """
    if not (y >= 0 and grain > 0):
        return NAN
    cdef double k = max(floor((y - 1) / grain) + 1, 0), usual = mean / grain
    cdef double odds = usual / (1 + dispersion * usual), term = 1, total = 0, gap
    cdef double first = (
        k * log(usual) - (k + 1 / dispersion) * log1p(dispersion * usual)
        + rising_from(1 / dispersion, k) - log_factorial(k)
    )
    for _ in range(<int>min(ceil(2 / grain), MOST_TERMS)):
        gap = grain * k - y
        total += term * max(1 - fabs(gap), 0) * (under if gap < 0 else over)
        term *= odds * (1 + k * dispersion) / (k + 1)
        k += 1
        if term > 1e100:
            first, total, term = first + log(term), total / term, 1
    return first + log(total)


@cython.ufunc
cdef double rounding_variance(double mean, double dispersion, double grain) noexcept nogil:
    """What that rounding adds to the variance."""
    cdef double usual = mean / grain, sd = sqrt(usual * (1 + dispersion * usual))
    if grain == 1 or not (usual < 400 and sd < 20):  # then y's own is above 1
        return (1 - grain * grain) / 6
    cdef double k = max(floor(usual - 5 * sd), 0), odds = usual / (1 + dispersion * usual)
    cdef double term = 1, total = 0, added = 0, part
    while k < usual + 5 * sd + 3:
        part = grain * k - <int>(grain * k)
        total, added = total + term, added + term * part * (1 - part)
        term *= odds * (1 + k * dispersion) / (k + 1)
        k += 1
    return added / total


@cython.ufunc
cdef double log_tweedie_sum(double peak, double shape) noexcept nogil:
    """The log of the sum over j > 0 of z^j / (j! Γ(j shape)), for z = peak (peak shape)^shape.

    The terms are nearly normal in j about `peak`, so a stride of about their spread loses nothing.
    """
    if not (0 < peak < 1e15):
        return NAN
    cdef double log_z = log(peak) + shape * log(peak * shape), total = 1, term, j, x
    cdef double stride = max(floor(sqrt(peak / (1 + shape))), 1), first = max(floor(peak + 0.5), 1)
    cdef double largest = first * log_z - stirling(first * shape) - log_factorial(first)
    cdef int side
    for side in range(-1, 2, 2):
        j, term = first + side * stride, 1
        while j >= 1 and term > NEGLIGIBLE and fabs(j - first) < 100 * stride:
            x, term = j * shape, j * log_z - log_factorial(j) - largest
            if x < STIRLING_FROM:  # as in `stirling`, but for one logarithm
                term = rising(x) * exp(term - series(x + STIRLING_FROM))
            else:
                term = exp(term - series(x))
            total += term
            j += side * stride
    return largest + log(stride * total)


cdef enum:
    TABLED = 1024
cdef double[TABLED] LOG_FACTORIALS
for _count in range(TABLED):
    LOG_FACTORIALS[_count] = stirling(_count + 1)


cdef inline double log_factorial(double count) noexcept nogil:
    return LOG_FACTORIALS[<int>count] if count < TABLED else stirling(count + 1)


cdef inline double rising_from(double size, double count) noexcept nogil:
    if count <= 0 or count == 1:
        return 0
    cdef double product = 1, inverse = 1 / size
    cdef int k
    if count <= 12 and count == <int>count and size > 1e-20:
        for k in range(1, <int>count):
            product *= 1 + k * inverse
        return log(product)
    if size < STIRLING_FROM:
        return stirling(size + count) - stirling(size) - count * log(size)
    return (
        (size + count - 0.5) * log1p(count * inverse) - count
        + remainder(1 / (size + count)) - remainder(inverse)
    )


cdef inline double stirling(double x) noexcept nogil:
    if not x > 0:
        return NAN
    return series(x) if x >= STIRLING_FROM else series(x + STIRLING_FROM) - log(rising(x))


cdef inline double rising(double x) noexcept nogil:
    """x (x + 1) ... (x + 7), by pairs from the two ends."""
    cdef double ends = x * (x + 7)
    return ends * (ends + 6) * (ends + 10) * (ends + 12)


cdef inline double series(double x) noexcept nogil:
    return (x - 0.5) * log(x) - x + HALF_LOG_TWO_PI + remainder(1 / x)


cdef inline double remainder(double inverse) noexcept nogil:
    cdef double square = inverse * inverse
    return inverse * (1.0 / 12 - (1.0 / 360 - (1.0 / 1260 - square / 1680) * square) * square)
