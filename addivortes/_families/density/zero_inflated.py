"""A count that is 0 with chance `zero`, and otherwise negative binomial."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from addivortes._families.density.base import COUNTS, Array, Density
from addivortes._families.density.negative_binomial import NegativeBinomial

_COUNT = NegativeBinomial()
_USUAL_ZERO = 0.25


class ZeroInflated(Density):
    title = "zero-inflated negative binomial"
    links = {"count_mean": "log", "zero": "logit", "dispersion": "log"}
    support = COUNTS

    def guess(self, mean: float, variance: float) -> Mapping[str, float]:
        return {"count_mean": mean / (1 - _USUAL_ZERO), "zero": _USUAL_ZERO, "dispersion": 0.1}

    def log_density(self, y: Array, count_mean: Array, zero: Array, dispersion: Array) -> Array:
        counted = _COUNT.log_density(y, count_mean, dispersion) + np.log1p(-zero)
        return np.where(y == 0, np.log(zero + np.exp(counted)), counted)

    def tail(
        self, y: Array, upper: bool, count_mean: Array, zero: Array, dispersion: Array
    ) -> Array:
        counted = (1 - zero) * _COUNT.tail(y, upper, count_mean, dispersion)
        return counted if upper else zero + counted

    def moments(self, count_mean: Array, zero: Array, dispersion: Array) -> tuple[Array, Array]:
        mean = (1 - zero) * count_mean
        return mean, mean * (1 + (dispersion + zero) * count_mean)
