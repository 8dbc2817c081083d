"""Quantiles of mixtures of normals, and probit class probabilities.

Every row is worked out alone, so its result cannot depend on the rows beside it.
"""

import numpy as np

from libc.math cimport INFINITY, M_PI, M_SQRT1_2, erfc, exp, fabs, log, sqrt

from ..runtime.arena cimport Arena

# The normal cdf is nearly all of the work, so it comes from a table of cubic Taylor polynomials,
# which is ten times quicker than erfc. Its absolute error is below 1e-11, and its relative
# error at z below 1e-11 (1 + z^4). Beyond REACH it is held at its last value, which is positive.
cdef enum:
    REACH = 36
    STEPS = 128  # nodes per unit of z
    NODES = 2 * REACH * STEPS + 1
    MAX_ITERATIONS = 400

cdef double[NODES][4] TAYLOR

cdef struct Normal:
    double cdf
    double pdf

# A step of Halley's method leaves an error near its cube, counted in standard deviations.
cdef double LAST_STEP = 5e-4
# The largest latent lies within this distance of the largest mean, but for a chance of 1e-9.
cdef double SPAN = 6.0


cdef void tabulate() noexcept nogil:
    cdef int node
    cdef double z, density
    for node in range(NODES):
        z = <double>node / STEPS - REACH
        density = exp(-0.5 * z * z) / sqrt(2 * M_PI)
        TAYLOR[node][0] = 0.5 * erfc(-z * M_SQRT1_2)
        TAYLOR[node][1] = density
        TAYLOR[node][2] = -z * density / 2
        TAYLOR[node][3] = (z * z - 1) * density / 6


tabulate()


cdef inline Normal normal(double z) noexcept nogil:
    cdef double place = z * STEPS + REACH * STEPS
    # In this order the comparisons also bring NaN inside the table.
    place = place if place > 0 else 0
    place = place if place < NODES - 1 else NODES - 1
    cdef int node = <int>(place + 0.5)
    cdef double offset = (place - node) * (1.0 / STEPS)
    cdef const double* c = TAYLOR[node]
    cdef double cubic = c[3] * offset
    cdef Normal result
    result.cdf = c[0] + offset * (c[1] + offset * (c[2] + cubic))
    result.pdf = c[1] + offset * (2 * c[2] + 3 * cubic)
    return result


cdef struct Mixture:
    Py_ssize_t draws
    const double* mean
    const double* sd
    double* inverse_sd
    double sharpest  # the largest inverse sd
    double centre
    double spread


cdef void prepare(Mixture* mixture) noexcept nogil:
    cdef Py_ssize_t draw
    cdef double inverse, gap, sharpest = 0, total = 0, squares = 0, noise = 0
    for draw in range(mixture.draws):
        inverse = 1 / (mixture.sd[draw] + 1e-100)
        mixture.inverse_sd[draw] = inverse
        sharpest = inverse if inverse > sharpest else sharpest
        gap = mixture.mean[draw] - mixture.mean[0]
        total += gap
        squares += gap * gap
        noise += mixture.sd[draw] * mixture.sd[draw]
    total /= mixture.draws
    mixture.sharpest = sharpest
    mixture.centre = mixture.mean[0] + total
    mixture.spread = sqrt(fabs((squares + noise) / mixture.draws - total * total))


cdef double tail_quantile(
    const Mixture* mixture, double tail, double score, double sign
) noexcept nogil:
    """Solve P(sign * y <= t) = tail, where tail <= 1/2 and score is its normal quantile."""
    cdef Py_ssize_t draw, iteration
    cdef double low = INFINITY, high = -INFINITY, last_move = INFINITY
    cdef double own, t, z, inverse, density, cdf, slope, bend, excess, step, damping
    cdef Normal component

    # The answer lies between the least and the greatest of the components' own quantiles.
    for draw in range(mixture.draws):
        own = sign * mixture.mean[draw] + score * mixture.sd[draw]
        low = own if own < low else low
        high = own if own > high else high
    t = min(max(sign * mixture.centre + score * mixture.spread, low), high)

    for iteration in range(MAX_ITERATIONS):
        cdf = slope = bend = 0
        for draw in range(mixture.draws):
            inverse = mixture.inverse_sd[draw]
            z = (t - sign * mixture.mean[draw]) * inverse
            component = normal(z)
            density = component.pdf * inverse
            cdf += component.cdf
            slope += density
            bend -= density * z * inverse

        # Halley's method on the logarithm of the cdf, which stays gently curved in the tail.
        excess = log(cdf / (tail * mixture.draws))
        slope /= cdf
        bend = bend / cdf - slope * slope
        step = -excess / slope
        damping = 1 + 0.5 * step * bend / slope
        if 0.5 < damping < 2:
            step /= damping
            if fabs(step) * mixture.sharpest < LAST_STEP:
                return min(max(t + step, low), high)

        if excess > 0:
            high = t
        else:
            low = t
        if not (low < t + step < high and fabs(step) < 0.5 * last_move):
            step = 0.5 * (low + high) - t
            if not low < t + step < high:
                return high
        last_move = fabs(step)
        t += step
    return t


def normal_quantiles(mean, sd, probabilities):
    """Return quantiles, (rows, probabilities), of each row's equal mixture of normals.

    `mean` and `sd` are (rows, draws). The probabilities, in the result's shape, lie
    strictly between 0 and 1.
    """
    from statistics import NormalDist

    cdef size_t row, at, rows = len(mean), draws = mean.shape[1], each = probabilities.shape[1]
    if sd.shape != mean.shape or draws == 0:
        raise ValueError("`mean` and `sd` must have one shape, with at least one draw.")
    if len(probabilities) != len(mean):
        raise ValueError("`probabilities` must have a row for each mixture.")
    smaller, result = np.minimum(probabilities, 1 - probabilities), np.empty((rows, each))
    distinct = np.unique(smaller)
    normal_scores = np.array(list(map(NormalDist().inv_cdf, distinct)))
    cdef Arena arena = Arena()
    cdef const double* means = arena.doubles(mean, rows * draws)
    cdef const double* sds = arena.doubles(sd, rows * draws)
    cdef const double* levels = arena.doubles(probabilities, rows * each)
    cdef const double* tails = arena.doubles(smaller, rows * each)
    cdef const double* scores = arena.doubles(
        normal_scores[distinct.searchsorted(smaller)], rows * each
    )
    cdef double* out = arena.doubles(result, rows * each)
    cdef double sign
    cdef Mixture mixture
    mixture.draws, mixture.inverse_sd = draws, <double*>arena.allocate(draws * sizeof(double))

    with nogil:
        for row in range(rows):
            mixture.mean, mixture.sd = means + row * draws, sds + row * draws
            prepare(&mixture)
            for at in range(row * each, (row + 1) * each):
                # An upper quantile is a lower one of -y, which keeps its relative accuracy.
                sign = -1 if levels[at] > 0.5 else 1
                out[at] = sign * tail_quantile(&mixture, tails[at], scores[at], sign)
    return result


cdef void integrate_winners(const double* means, size_t outputs, const double* nodes,
                            const double* weights, size_t node_count, double floor,
                            double* hazard, double* wins) noexcept nogil:
    """wins[k] = the integral over t > floor of pdf(t - g_k) prod_{j != k} cdf(t - g_j)."""
    cdef size_t node, k
    cdef double t, mass, top = -INFINITY
    cdef Normal latent
    for k in range(outputs):
        top = max(top, means[k])
        wins[k] = 0
    # Capped, so that the nodes keep their spacing in floating point.
    cdef double shift = max(top - 1e3, 0)
    top -= shift
    cdef double start = max(top - SPAN, floor)
    # Below the floor, the tail that is cut off must be small beside the tail that is kept.
    cdef double stop = top + (SPAN if top > floor else sqrt(top * top + SPAN * SPAN))
    cdef double half = 0.5 * (stop - start)

    for node in range(node_count):
        t = start + half * (1 + nodes[node])
        mass = half * weights[node]
        for k in range(outputs):
            latent = normal(t - (means[k] - shift))
            mass *= latent.cdf
            hazard[k] = latent.pdf / latent.cdf
        for k in range(outputs):
            wins[k] += mass * hazard[k]


def probit_probabilities(latent, nodes, weights, double floor=0):
    """Return class probabilities, (rows, classes, draws), of (rows, classes - 1, draws) means.

    The first class wins when every latent is below `floor`, 0 or -inf, and else the largest does.
    `nodes` and `weights` are a quadrature rule on [-1, 1]; two classes need none.
    """
    cdef size_t row, draw, k, count = len(nodes)
    cdef size_t rows = latent.shape[0], outputs = latent.shape[1], draws = latent.shape[2]
    if outputs == 0 or len(nodes) != len(weights):
        raise ValueError("There must be at least one latent, and one weight per node.")
    result = np.empty((rows, outputs + 1, draws))
    cdef Arena arena = Arena()
    cdef const double* latents = arena.doubles(latent, rows * outputs * draws)
    cdef const double* node = arena.doubles(nodes, count)
    cdef const double* weight = arena.doubles(weights, count)
    cdef double* out = arena.doubles(result, result.size)
    cdef double* means = <double*>arena.allocate(3 * outputs * sizeof(double))
    cdef double* hazard = means + outputs
    cdef double* wins = hazard + outputs
    cdef double first, total

    with nogil:
        for row in range(rows):
            for draw in range(draws):
                first = floor == 0
                for k in range(outputs):
                    means[k] = latents[(row * outputs + k) * draws + draw]
                    first *= normal(-means[k]).cdf
                if outputs == 1:
                    wins[0] = normal(means[0]).cdf
                else:
                    integrate_winners(means, outputs, node, weight, count, floor, hazard, wins)
                total = first
                for k in range(outputs):
                    total += wins[k]
                out[row * (outputs + 1) * draws + draw] = first / total
                for k in range(outputs):
                    out[(row * (outputs + 1) + k + 1) * draws + draw] = wins[k] / total
    return result
