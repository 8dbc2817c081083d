"""Shares whose variance is mean (1 - mean) / (1 + precision)."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from scipy.special import betainc

from addivortes._core.outcomes.special import log_gamma
from addivortes._families.density.base import Array, Density, Support

_SMALL = 1e-9  # below which 1 - x has lost its digits in x


class Beta(Density):
    title = "beta"
    links = {"mean": "logit", "precision": "log"}
    support = Support(
        "shares strictly between 0 and 1",
        "Divide a percentage by 100. If some are 0 or 1, use family=Family(lower=0, upper=1), or "
        "give counts and their `trials`.",
        lower=0,
        upper=1,
        closed=False,
    )

    def guess(self, mean: float, variance: float) -> Mapping[str, float]:
        return {"mean": mean, "precision": mean * (1 - mean) / variance}

    def log_density(self, y: Array, mean: Array, precision: Array) -> Array:
        a, b = mean * precision, (1 - mean) * precision
        scale = log_gamma(precision) - log_gamma(a) - log_gamma(b)
        return np.asarray((a - 1) * np.log(y) + (b - 1) * np.log1p(-y) + scale)

    def tail(self, y: Array, upper: bool, mean: Array, precision: Array) -> Array:
        a, b = mean * precision, (1 - mean) * precision
        return incomplete_beta(b, a, 1 - y, y) if upper else np.asarray(betainc(a, b, y))

    def moments(self, mean: Array, precision: Array) -> tuple[Array, Array]:
        return mean, mean * (1 - mean) / (1 + precision)


def incomplete_beta(a: Array, b: Array, x: Array, rest: Array) -> Array:
    """Return `betainc`, given also the `rest` 1 - x."""
    a, b, x, rest = np.broadcast_arrays(a, b, x, rest)
    chance, is_small = betainc(a, b, x), rest < _SMALL
    chance[is_small] = 1 - betainc(b[is_small], a[is_small], rest[is_small])
    return np.asarray(chance)
