"""How far the trend of f is followed beyond the bulk of the training rows."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from addivortes._families.predictive import Array
from addivortes._families.rows import Rows
from addivortes._sampling.drift import deviates
from addivortes._sampling.extrapolation import bent_share
from addivortes._sampling.posterior import Posterior
from addivortes._sampling.problem import Problem

_OUTER_SHARE = 0.01  # of the rows, on each side
_MOST_SHORTFALL = 2.0  # of one row, over its excess, so that a mistyped y has a bounded say
_CLEAR_ERRORS = 2.0  # the standard errors of the slope that are put down to chance
_ROUNDING = 1e-5  # of f, which must not take a training row beyond the edge


def fading(
    rows: Rows, outermost: NDArray[np.intp], problem: Problem, posterior: Posterior, side: int
) -> tuple[float, Array]:
    """Return one edge of the bulk of f, and each draw's share of any excess that is given up.

    That share is a break as large as f's own bends, beyond the last training row. If the outer rows
    refute the trend, it starts before them and adds their shortfall. `rows` are the `outermost`
    ones on this side, in order.
    """
    family: Any = rows.family
    count = posterior.draw_count
    outer = outermost[: min(math.ceil(_OUTER_SHARE * problem.rows) + 1, len(outermost))]
    f = posterior.fitted_mean[0, outer]
    breaks = bent_share(posterior, problem.matrix) * deviates(count, int(side > 0))
    excess, unrefuted = f - f[-1], (float(f[0]) + side * _ROUNDING, breaks)
    if not excess.any():
        return unrefuted

    # A least-squares slope, under a Bayesian bootstrap, counts the rows that heavy tails discount.
    curves = family.own_draws(rows.posterior)[0]
    z = family.shape.apply(curves, family.limits(problem.limits[outer])).mean(axis=-1)
    shortfalls = np.divide(f - f.clip(*z.T), excess, where=excess != 0, out=np.zeros(len(f)))
    shortfalls = shortfalls.clip(-_MOST_SHORTFALL, _MOST_SHORTFALL)
    s = rows.ask(lambda predictive: predictive.mean_s())[: len(f)] / math.sqrt(problem.mean_weight)
    shortfalls -= _CLEAR_ERRORS * np.median(s) / np.linalg.norm(excess)
    if np.sum(excess**2 * shortfalls) <= 0:
        return unrefuted
    weights = np.random.default_rng(0).exponential(size=(count, len(f))) * excess**2
    slopes = (weights * shortfalls).sum(axis=1) / weights.sum(axis=1)
    return float(f[-1]), breaks + slopes.clip(0, 1)
