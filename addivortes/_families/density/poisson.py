"""Counts whose variance is their mean."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from scipy.special import gammainc, gammaincc

from addivortes._core.outcomes.special import log_gamma
from addivortes._families.density.base import COUNTS, Array, Density


class Poisson(Density):
    title = "Poisson"
    links = {"mean": "log"}
    support = COUNTS

    def guess(self, mean: float, variance: float) -> Mapping[str, float]:
        return {"mean": mean}

    def log_density(self, y: Array, mean: Array) -> Array:
        return y * np.log(mean) - mean - log_gamma(y + 1)

    def tail(self, y: Array, upper: bool, mean: Array) -> Array:
        return np.asarray((gammainc if upper else gammaincc)(y + 1, mean))

    def moments(self, mean: Array) -> tuple[Array, Array]:
        return mean, mean
