"""Mixtures, over draws, of Student-t distributions seen through each draw's piecewise-linear g.

`f` and `s` are (rows, draws). Draw d's noise has the table `tables[tail[d]]`, which holds cubics in
r = a / (a + TABLE_SCALE) for P(e > a), E(e - a)+ and E(e - a)+^2: (choices, 3, nodes, 4).
"""

import numpy as np

from libc.math cimport INFINITY, fabs, log, sqrt
from libc.stdint cimport uint8_t

from ..runtime.arena cimport Arena
from ..runtime.kernels cimport BREAK_PADDING, Breaks, Kernels, Latent, chosen_kernels
from ..runtime.kernels cimport TAIL_NODES as NODES, TAIL_SCALE as SCALE

cdef enum:
    MAX_ITERATIONS = 200

TABLE_NODES, TABLE_SCALE = NODES, SCALE
cdef size_t TABLE_SIZE = 3 * NODES * 4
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
    cdef size_t row, draw, place, rows = len(f), draws = len(tail)
    cdef int k, own, count = breaks.shape[1], room = count + 1 + BREAK_PADDING
    if count < 1:
        raise ValueError("h needs a break.")
    means, sds = np.array([f, s], np.float64, order="C")
    padded = np.zeros((2 * draws + 2, room))
    padded[:draws, :count], padded[:draws, count:] = breaks, np.inf
    padded[draws:2 * draws, :count + 1], padded[2 * draws:, :count] = slopes, values
    cdef Arena arena = Arena()
    cdef double* mean = arena.doubles(means, rows * draws)
    cdef double* sd = arena.doubles(sds, rows * draws)
    cdef const double** own_tables = tables_by_draw(arena, tail, tables)
    cdef const double* lines = arena.doubles(padded, padded.size)
    cdef const double* top = arena.doubles(tops, rows)
    cdef const Kernels* kernels = chosen_kernels()
    cdef double[2] sums
    cdef Latent latent
    cdef Breaks h
    h.count, h.below, h.above = count, lines + 2 * draws * room, lines + (2 * draws + 1) * room
    h.steps_end = np.flatnonzero(values[0] != values[1]).max(initial=-1) + 1
    h.bends_start = np.flatnonzero(slopes.any(axis=0)).min(initial=room) - 1
    with nogil:
        for draw in range(draws):
            h.at, h.slopes = lines + draw * room, lines + (draws + draw) * room
            h.table = own_tables[draw]
            h.reach = min(reach, negligible_beyond(h.table))
            for row in range(rows):
                place = row * draws + draw
                latent.f, latent.sd, latent.top = mean[place], sd[place], top[row]
                own = count_below(h.at, count, min(latent.f, latent.top))
                k = max(own - 1, 0)
                latent.centre = h.below[k + room * (own > 0)] + h.slopes[own] * (latent.f - h.at[k])
                kernels.break_sums(&h, &latent, with_sds, sums)
                mean[place] = latent.centre + sums[0]
                if with_sds:
                    sums[1] += 2 * h.table[8 * NODES] * (h.slopes[own] * latent.sd) ** 2
                    sd[place] = sqrt(max(sums[1] - sums[0] * sums[0], 0))
    return means, sds


cdef inline int count_below(const double* rising, int count, double value) noexcept nogil:
    """By bisection, without a branch."""
    cdef int found = 0
    while count > 1:
        found += count // 2 * (rising[found + count // 2 - 1] < value)
        count -= count // 2
    return found + (rising[found] < value)


cdef inline double negligible_beyond(const double* table) noexcept nogil:
    """The error's size at the end of the last piece in which its partial moments count."""
    cdef int end = NODES
    while table[8 * NODES + 4 * (end - 1)] < NEGLIGIBLE:
        end -= 1
    return SCALE * end / max(NODES - end, 1e-9)
