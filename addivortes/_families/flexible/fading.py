"""Whether the training rows with the most extreme f bear out its trend.

Heavy tails can let f ignore a few rows that stop short of a trend, such as huge, cheap houses.
But those rows are the only evidence of what happens out there, so here they are not discounted.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from addivortes._families.predictive import Array
from addivortes._families.rows import Rows
from addivortes._sampling.posterior import Posterior
from addivortes._sampling.problem import Problem

_OUTER_SHARE = 0.01  # of the rows, on each side: few enough for heavy tails to have ignored them
# Of one row, over its excess. At 1 the trend has stopped, and at 2 it has turned straight back.
# More is likelier to be a mistyped y.
_MOST_SHORTFALL = 2.0
_CLEAR_ERRORS = 2.0  # the standard errors of the slope that are put down to chance


def fading(
    rows: Rows, outermost: NDArray[np.intp], problem: Problem, posterior: Posterior
) -> tuple[float, Array]:
    """Return an edge of f, and the share of any excess over that edge which each draw gives up.

    The share is the slope of the outer rows' shortfall, f - g(y), on their excess. It is 0 unless
    that slope is clearly positive. `rows` are the `outermost` ones on one side, most extreme first.
    """
    family: Any = rows.family
    outer = outermost[: math.ceil(_OUTER_SHARE * problem.rows) + 1]
    f = posterior.fitted_mean[0, outer]
    edge, no_fading = float(f[-1]), np.zeros(posterior.draw_count)
    excess = f - edge
    if not excess.any():
        return edge, no_fading

    curves = family.own_draws(rows.posterior)[0]
    z = family.shape.apply(curves, family.limits(problem.limits[outer])).mean(axis=-1)
    shifts, sds = rows.ask(
        lambda own: (own.mean_f()[:, 0] - own.f[:, 0].mean(axis=1), own.mean_s())
    )
    centres = f + shifts[: len(f)]
    shortfalls = centres - centres.clip(*z.T)
    # A least-squares slope through 0 is the mean of these ratios, weighted by the squared excess.
    ratios = np.divide(shortfalls, excess, where=excess != 0, out=np.zeros(len(f)))
    ratios = ratios.clip(-_MOST_SHORTFALL, _MOST_SHORTFALL)
    s = sds[: len(f)] / math.sqrt(problem.mean_precision)
    ratios -= _CLEAR_ERRORS * np.median(s) / np.linalg.norm(excess)
    if np.sum(excess**2 * ratios) <= 0:
        return edge, no_fading
    # So few rows leave the slope in doubt, which a Bayesian bootstrap passes on to the draws.
    weights = np.random.default_rng(0).exponential(size=(posterior.draw_count, len(f))) * excess**2
    slopes = (weights * ratios).sum(axis=1) / weights.sum(axis=1)
    return edge, slopes.clip(0, 1)
