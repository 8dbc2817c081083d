"""Whether s varies too much for the mean of a very skewed y.

s is learned from the bulk of the rows. Where g is nearly flat, as in a long tail, a larger s also
puts a little chance on huge values, and that can rule a row's mean though no such row was seen.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from addivortes._families.flexible.shape import bend_of
from addivortes._families.rows import Rows
from addivortes._sampling.posterior import Posterior
from addivortes._sampling.problem import Problem

# Each keeps that share of the spread of log s. At least half stays, as s does suit the bulk of y.
_POWERS = (0.5, 0.75)
_LEAST_BEND = 20  # of g, under which s hardly moves the mean, and the scoring is not worth its time
_SOME_ROWS = 2000
_NOTABLE = 0.005  # a relative change in a score, below which two choices count as tied


def tempering(problem: Problem, few: Posterior, cores: int | None) -> tuple[float, ...]:
    """Return a power of s and the value that it leaves alone, or nothing if s is best as it is.

    It is the least that improves the training rows' means and does not harm their CRPS, since both
    favour s as it was fitted.
    """
    family: Any = problem.family
    is_skewed = family.shape.bends and bend_of(family.own_draws(few)[0][1]) > _LEAST_BEND
    if not (is_skewed and few.prior.heteroscedastic and np.array_equal(*problem.limits.T)):
        return ()
    some = slice(None, None, -(-problem.rows // _SOME_ROWS))
    rows = Rows.of(problem, few, cores, some)
    pivot = float(np.exp(np.log(rows.ask(lambda predictive: predictive.s.mean(axis=1))).mean()))

    @cache
    def score(name: str, choice: tuple[float, ...]) -> float:
        """Return the RMSE or the mean CRPS."""
        own = replace(rows, family=replace(family, tempering=choice))
        (scores,) = own.ask(lambda block, y: block.scores(y, y[:, 0], [name]), rows.row_data.y)
        weights, scores = problem.relative_weights[some], scores / family.scale
        if name == "error":
            return float(np.sqrt(np.mean(weights * scores**2)))
        return float(np.mean(weights * scores))

    for choice in ((power, pivot) for power in _POWERS):
        helps = score("error", choice) < (1 - _NOTABLE) * score("error", ())
        if helps and score("crps", choice) < (1 + _NOTABLE) * score("crps", ()):
            return choice
    return ()
