"""Mixtures, over draws, of Student-t distributions seen through each draw's piecewise-linear g.

`f` and `s` are (rows, draws). Draw d's noise has the table `tables[tail[d]]`, which holds cubics in
r = a / (a + TABLE_SCALE) for P(e > a), E(e - a)+ and E(e - a)+^2: (choices, 3, nodes, 4).
"""

import numpy as np

from libc.math cimport INFINITY, fabs, log, sqrt
from libc.stdint cimport uint8_t

from ..runtime.arena cimport Arena

cdef enum:
    NODES = 1024
    TABLE_SIZE = 3 * NODES * 4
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


cdef const double** tables_by_draw(Arena arena, tail, tables) except NULL:
    cdef size_t draw, draws = len(tail)
    cdef const uint8_t* choice = <uint8_t*>arena.borrow(tail, np.uint8, draws)
    cdef const double* first = arena.doubles(tables, len(tables) * TABLE_SIZE)
    cdef const double** own = <const double**>arena.allocate(draws * sizeof(double*))
    for draw in range(draws):
        own[draw] = first + choice[draw] * TABLE_SIZE
    return own


def beyond(a, tail, tables):
    """Return P(e > |a|), for `a` of shape (rows, draws)."""
    cdef size_t row, draw, rows = len(a), draws = len(tail)
    result = np.abs(a, dtype=np.float64, order="C")
    cdef Arena arena = Arena()
    cdef const double** table = tables_by_draw(arena, tail, tables)
    cdef double* out = arena.doubles(result, rows * draws)
    with nogil:
        for row in range(rows):
            for draw in range(draws):
                out[0] = 0 if out[0] == INFINITY else max(cubic(table[draw], place_of(out[0])), 0)
                out += 1
    return result


cdef struct Mixture:
    Py_ssize_t draws
    int segments
    const double* own_knots
    const double* heights  # (segments, draws)
    const double* slopes
    const double* f
    const double* weights  # which add up to 1
    double* inverse_s
    const double** tables  # of each draw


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
            table, at = mixture.tables[draw], place_of(fabs(a))
            part = cubic(table, at)
            total += mixture.weights[draw] * (part + (a > 0) * (1 - 2 * part))
            part = mixture.weights[draw] * density(table, at)
            slope += part * slopes[draw] * mixture.inverse_s[draw]
        if (total > chance) == (sign > 0):
            high = u
        else:
            low = u
        # Newton's method on the logarithm of the tail, which stays gently curved.
        rate = log(total / chance)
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


def quantiles(f, s, weights, tail, tables, own_knots, heights, slopes, levels, guesses, widths):
    """Return u at `levels`, (rows, any), strictly between 0 and 1. g is (segments, draws)."""
    cdef size_t row, k, rows = len(f), draws = len(tail), each = levels.shape[1]
    cdef int segments = len(own_knots)
    result = np.array(guesses, np.float64, order="C")
    cdef Arena arena = Arena()
    cdef const double* means = arena.doubles(f, rows * draws)
    cdef const double* sds = arena.doubles(s, rows * draws)
    cdef const double* all_weights = arena.doubles(weights, rows * draws)
    cdef const double* level = arena.doubles(levels, rows * each)
    cdef const double* width = arena.doubles(widths, rows * each)
    cdef double* out = arena.doubles(result, rows * each)
    cdef Mixture mixture = Mixture(
        draws, segments, arena.doubles(own_knots, segments),
        arena.doubles(heights, segments * draws), arena.doubles(slopes, segments * draws), NULL,
        NULL, <double*>arena.allocate(draws * sizeof(double)), tables_by_draw(arena, tail, tables),
    )
    with nogil:
        for row in range(rows):
            mixture.f, mixture.weights = means + row * draws, all_weights + row * draws
            for k in range(draws):
                mixture.inverse_s[k] = 1 / sds[row * draws + k]
            for k in range(row * each, (row + 1) * each):
                out[k] = solve(&mixture, min(level[k], 1 - level[k]), 1 if level[k] <= 0.5 else -1,
                               out[k], width[k])
    return result


def moments(f, s, tops, tail, tables, breaks, slopes, values, double reach, bint with_sds):
    """Return each draw's mean and standard deviation of h(f + s e), both (rows, draws).

    In a draw, h is linear between its `breaks`, with one more of `slopes` than of those. `values`
    are h just below and just above each break, (2, breaks). The sums run outwards from f, and are
    of h - h(f), so that small noise loses no digits. Beyond `reach` times s, and above the
    row's own one of `tops`, h is a line. Without `with_sds`, the second array holds nothing of use.
    """
    cdef size_t row, draw, rows = len(f), draws = len(tail)
    cdef int k, own, left, side, sign, last_node, count = breaks.shape[1]
    if count < 1:
        raise ValueError("h needs a break.")
    means, sds = np.array([f, s], np.float64, order="C")
    cdef Arena arena = Arena()
    cdef double* mean = arena.doubles(means, rows * draws)
    cdef double* sd = arena.doubles(sds, rows * draws)
    cdef const double** own_tables = tables_by_draw(arena, tail, tables)
    cdef const double* all_breaks = arena.doubles(breaks, draws * count)
    cdef const double* all_slopes = arena.doubles(slopes, draws * (count + 1))
    cdef const double* value = arena.doubles(values, 2 * count)
    cdef const double* top = arena.doubles(tops, rows)
    cdef double a, below, latent, centre, scale, inverse, first, second, near, far, inner, outer, t0, t1, t2
    cdef const double* table
    cdef const double* z
    cdef const double* slope
    cdef Place at
    with nogil:
        for draw in range(draws):
            z, slope = all_breaks + draw * count, all_slopes + draw * (count + 1)
            table, last_node = own_tables[draw], NODES - 1
            while table[8 * NODES + 4 * last_node] < NEGLIGIBLE:
                last_node -= 1
            for row in range(rows):
                own, left, latent, scale = 0, count, mean[row * draws + draw], sd[row * draws + draw]
                below = min(latent, top[row])
                while left > 1:  # bisection, without a branch
                    own += left // 2 * (z[own + left // 2 - 1] < below)
                    left -= left // 2
                own += z[own] < below
                k = max(own - 1, 0)
                centre = value[(own > 0) * count + k] + slope[own] * (latent - z[k])
                first, second = 0, 2 * table[8 * NODES] * (slope[own] * scale) ** 2
                inverse = 1 / scale
                for side in range(2):
                    sign, k = 2 * side - 1, own + side - 1
                    while 0 <= k < count:
                        a = fabs(z[k] - latent) * inverse
                        at = place_of(a)
                        if at.node > last_node or a > reach or z[k] > top[row]:
                            break
                        near = value[(1 - side) * count + k] - centre
                        far = value[side * count + k] - centre
                        if far != near:  # a step
                            t0 = cubic(table, at)
                            first += (far - near) * t0
                            second += (far * far - near * near) * t0
                        if slope[k] or slope[k + 1]:
                            inner = sign * scale * slope[k + 1 - side]
                            outer = sign * scale * slope[k + side]
                            t1 = cubic(table + 4 * NODES, at)
                            first += (outer - inner) * t1
                            if with_sds:
                                t2 = cubic(table + 8 * NODES, at)
                                second += 2 * (far * outer - near * inner) * t1
                                second += (outer * outer - inner * inner) * t2
                        k += sign
                mean[row * draws + draw] = centre + first
                sd[row * draws + draw] = sqrt(max(second - first * first, 0))
    return means, sds
