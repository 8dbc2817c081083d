"""Mixtures, over draws, of Student-t distributions seen through each draw's piecewise-linear g.

`f` and `s` are (rows, draws). Draw d's noise has the table `tables[tail[d]]`, which holds cubics in
r = a / (a + TABLE_SCALE) for P(e > a), E(e - a)+ and E(e - a)+^2: (choices, 3, nodes, 4).
"""

import numpy as np

from libc.math cimport INFINITY, fabs, log, sqrt
from libc.stdint cimport uint8_t

cdef enum:
    NODES = 1024
    SCALE = 4
    MAX_ITERATIONS = 200

TABLE_NODES, TABLE_SCALE = NODES, SCALE
# A step of Newton's method leaves an error near its square, counted in standard deviations.
cdef double LAST_STEP = 1e-4
cdef double NEGLIGIBLE = 1e-14


cdef struct Place:
    int node
    double offset, rate  # rate: of the offset against a


cdef inline Place place_of(double a) noexcept nogil:
    cdef double inverse = 1 / (a + SCALE), position = NODES - NODES * SCALE * inverse
    cdef int node = <int>position if position < NODES - 1 else NODES - 1  # NaN too
    return Place(node, position - node, NODES * SCALE * inverse * inverse)


cdef inline double cubic(const double* table, Place at) noexcept nogil:
    cdef const double* c = table + 4 * at.node
    return c[0] + at.offset * (c[1] + at.offset * (c[2] + at.offset * c[3]))


cdef inline double density(const double* table, Place at) noexcept nogil:
    cdef const double* c = table + 4 * at.node
    return -at.rate * (c[1] + at.offset * (2 * c[2] + 3 * at.offset * c[3]))


def beyond(const double[:, ::1] a, const uint8_t[::1] tail, const double[:, :, :, ::1] tables):
    """Return P(e > |a|), for `a` of shape (rows, draws)."""
    result = np.empty((a.shape[0], a.shape[1]))
    cdef double[:, ::1] out = result
    cdef Py_ssize_t row, draw
    with nogil:
        for row in range(a.shape[0]):
            for draw in range(a.shape[1]):
                out[row, draw] = 0 if fabs(a[row, draw]) == INFINITY else max(
                    cubic(&tables[tail[draw], 0, 0, 0], place_of(fabs(a[row, draw]))), 0
                )
    return result


cdef struct Mixture:
    Py_ssize_t draws
    int segments
    const double* own_knots
    const double* heights  # (segments, draws)
    const double* slopes
    const double* f
    double* inverse_s
    const uint8_t* tail
    const double* tables


cdef inline int segment_of(const Mixture* mixture, double u) noexcept nogil:
    cdef int j, segment = 0
    for j in range(1, mixture.segments):
        segment += u > mixture.own_knots[j]
    return segment


cdef double solve(const Mixture* mixture, double chance, double sign, double u,
                  double width) noexcept nogil:
    """Solve P(sign * U <= sign * u) = chance, at most 1/2, from a first guess and its scale."""
    cdef double low = -INFINITY, high = INFINITY, last_move = INFINITY
    cdef double short_step = 10 * LAST_STEP * width
    cdef double total, slope, x, a, rate, part, step
    cdef const double* heights
    cdef const double* slopes
    cdef const double* table
    cdef Py_ssize_t draw
    cdef int segment
    cdef Place at
    for _ in range(MAX_ITERATIONS):
        segment, total, slope = segment_of(mixture, u), 0, 0
        heights = mixture.heights + segment * mixture.draws
        slopes, x = mixture.slopes + segment * mixture.draws, u - mixture.own_knots[segment]
        for draw in range(mixture.draws):
            a = sign * (heights[draw] + slopes[draw] * x - mixture.f[draw]) * mixture.inverse_s[draw]
            table, at = mixture.tables + mixture.tail[draw] * 3 * NODES * 4, place_of(fabs(a))
            part = cubic(table, at)
            total += part + (a > 0) * (1 - 2 * part)
            slope += density(table, at) * slopes[draw] * mixture.inverse_s[draw]
        if (total > chance * mixture.draws) == (sign > 0):
            high = u
        else:
            low = u
        # Newton's method on the logarithm of the tail, which stays gently curved.
        rate = log(total / (chance * mixture.draws))
        step = -sign * rate * total / slope
        # Between narrow draws the cdf is flat, and there a small error asks for a huge step.
        if fabs(rate) < LAST_STEP and fabs(step) < short_step:
            if segment_of(mixture, u + step) == segment:
                return u + step
        if fabs(rate) < 1e-11:
            return u
        if high - low == INFINITY:
            width *= 4
            if not (low < u + step < high and fabs(step) < width):
                step = width if high == INFINITY else -width
        elif not (low < u + step < high and fabs(step) < 0.7 * last_move):
            step = (low + high) / 2 - u
            if not low < u + step < high:
                return high  # for every level that falls between two floats, to keep their order
        last_move = fabs(step)
        u += step
    return u


def quantiles(const double[:, ::1] f, const double[:, ::1] s, const uint8_t[::1] tail,
              const double[:, :, :, ::1] tables, const double[::1] own_knots,
              const double[:, ::1] heights, const double[:, ::1] slopes, const double[:, :] levels,
              const double[:, :] guesses, const double[:, :] widths):
    """Return u at `levels`, (rows, any), strictly between 0 and 1. g is (segments, draws)."""
    result = np.empty((levels.shape[0], levels.shape[1]))
    cdef double[:, ::1] out = result
    cdef double[::1] inverse_s = np.empty(f.shape[1])
    cdef Py_ssize_t row, k
    cdef double level
    cdef Mixture mixture = Mixture(
        f.shape[1], len(own_knots), &own_knots[0], &heights[0, 0], &slopes[0, 0], NULL,
        &inverse_s[0], &tail[0], &tables[0, 0, 0, 0],
    )
    with nogil:
        for row in range(f.shape[0]):
            mixture.f = &f[row, 0]
            for k in range(f.shape[1]):
                inverse_s[k] = 1 / s[row, k]
            for k in range(levels.shape[1]):
                level = levels[row, k]
                out[row, k] = solve(&mixture, min(level, 1 - level), 1 if level <= 0.5 else -1,
                                    guesses[row, k], widths[row, k])
    return result


def moments(const double[:, ::1] f, const double[:, ::1] s, const uint8_t[::1] tail,
            const double[:, :, :, ::1] tables, const double[:, ::1] breaks,
            const double[:, ::1] slopes, const double[:, ::1] values, double reach):
    """Return each draw's mean and standard deviation of h(f + s e), both (rows, draws).

    In a draw, h is linear between its `breaks`, with one more of `slopes` than of those. `values`
    are h just below and just above each break, (2, breaks). The sums run outwards from f, and are
    of h - h(f), so that small noise loses no digits. Beyond `reach` times s, h is a line.
    """
    means, sds = np.empty((2, f.shape[0], f.shape[1]))
    cdef double[:, ::1] mean = means, sd = sds
    cdef Py_ssize_t row, draw
    cdef int k, own, left, side, sign, count = breaks.shape[1]
    cdef double a, centre, scale, inverse, first, second, near, far, inner, outer, t0, t1, t2
    cdef const double* table
    cdef const double* z
    cdef const double* slope
    cdef Place at
    if count < 1 or slopes.shape[1] != count + 1 or values.shape[1] != count:
        raise ValueError("h needs a break, and a slope on each side of every break.")
    with nogil:
        for draw in range(f.shape[1]):
            table, z, slope = &tables[tail[draw], 0, 0, 0], &breaks[draw, 0], &slopes[draw, 0]
            for row in range(f.shape[0]):
                own, left, scale = 0, count, s[row, draw]
                while left > 1:  # bisection, without a branch
                    own += left // 2 * (z[own + left // 2 - 1] < f[row, draw])
                    left -= left // 2
                own += z[own] < f[row, draw]
                k = max(own - 1, 0)
                centre = values[<int>(own > 0), k] + slope[own] * (f[row, draw] - z[k])
                first, second = 0, 2 * table[8 * NODES] * (slope[own] * scale) ** 2
                inverse = 1 / scale
                for side in range(2):
                    sign, k = 2 * side - 1, own + side - 1
                    while 0 <= k < count:
                        a = fabs(z[k] - f[row, draw]) * inverse
                        at = place_of(a)
                        t0, t1 = cubic(table, at), cubic(table + 4 * NODES, at)
                        t2 = cubic(table + 8 * NODES, at)
                        if t2 < NEGLIGIBLE or a > reach:
                            break
                        near, far = values[1 - side, k] - centre, values[side, k] - centre
                        inner = sign * scale * slope[k + 1 - side]
                        outer = sign * scale * slope[k + side]
                        first += (far - near) * t0 + (outer - inner) * t1
                        second += (
                            (far * far - near * near) * t0 + 2 * (far * outer - near * inner) * t1
                            + (outer * outer - inner * inner) * t2
                        )
                        k += sign
                mean[row, draw] = centre + first
                sd[row, draw] = sqrt(max(second - first * first, 0))
    return means, sds
