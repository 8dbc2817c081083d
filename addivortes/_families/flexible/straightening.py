"""Under the logarithm, how y goes on past the largest error that any training row had.

The exponential of a Student-t has no mean, and that of a nearly empty part has only its prior's.
So from there y is straight in the error. It keeps the error's heavy tail, and has its moments.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from addivortes._families.flexible.support import Array
from addivortes._families.rows import Rows
from addivortes._sampling.posterior import Posterior
from addivortes._sampling.problem import Problem

_SOME_DRAWS, _MOST_ROWS = 40, 5000
_LEAST_DEPTH = 1.5
_FARTHEST_LOG = 300


class Straightening(NamedTuple):
    """Maps between each row's u and its latent, which are alike up to its top. Rows come first."""

    tops: Array
    rate: float  # of log y against u

    def latent(self, u: Array) -> Array:
        return u + (np.expm1(excess := self.log_slope(u)) - excess) / self.rate

    def u(self, latent: Array) -> Array:
        tops = self._tops_like(latent)
        excess = self.rate * np.maximum(latent - tops, 0)
        return np.asarray(np.minimum(latent, tops) + np.log1p(excess) / self.rate)

    def log_slope(self, u: Array) -> Array:
        """Of the latent against u."""
        return np.asarray((self.rate * (u - self._tops_like(u))).clip(0, _FARTHEST_LOG))

    def _tops_like(self, values: Array) -> Array:
        return self.tops.reshape(-1, *[1] * (values.ndim - 1))


def depth_reached(problem: Problem, posterior: Posterior, cores: int | None) -> float | None:
    """Return the largest error, in predictive standard deviations, or None if y needs no limit."""
    family: Any = problem.family
    if not family.support.log or family.shape.tails == "normal":
        return None
    least = problem.response.intervals[:, 0]
    some = np.argsort(posterior.fitted_mean[0] - least, kind="stable")[:_MOST_ROWS]
    rows = Rows.of(problem, posterior.about(_SOME_DRAWS), cores, np.sort(some))
    depths = rows.ask(lambda predictive, u: predictive.depth(u), least[np.sort(some)])
    return float(np.float32(max(-depths.min(), _LEAST_DEPTH)))
