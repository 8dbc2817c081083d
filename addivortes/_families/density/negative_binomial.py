"""Counts whose variance is mean + dispersion × mean²."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from scipy.special import betainc

from addivortes._core.outcomes.special import log_gamma, log_rising
from addivortes._families.density.base import COUNTS, Array, Density
from addivortes._families.density.beta import incomplete_beta

# The cdf would lose its digits below this dispersion × mean, which is a Poisson for any purpose.
_LEAST_EXCESS = 1e-8


class NegativeBinomial(Density):
    title = "negative binomial"
    links = {"mean": "log", "dispersion": "log"}
    support = COUNTS

    def guess(self, mean: float, variance: float) -> Mapping[str, float]:
        return {"mean": mean, "dispersion": 0.25}

    def log_density(self, y: Array, mean: Array, dispersion: Array) -> Array:
        size = 1 / dispersion
        of_mean = y * np.log(mean) - (y + size) * np.log1p(dispersion * mean)
        return np.asarray(of_mean + (log_rising(size, y) - log_gamma(y + 1)))

    def tail(self, y: Array, upper: bool, mean: Array, dispersion: Array) -> Array:
        excess = np.maximum(dispersion * mean, _LEAST_EXCESS)
        if upper:
            return incomplete_beta(y + 1, mean / excess, excess / (1 + excess), 1 / (1 + excess))
        return np.asarray(betainc(mean / excess, y + 1, 1 / (1 + excess)))

    def moments(self, mean: Array, dispersion: Array) -> tuple[Array, Array]:
        return mean, mean * (1 + dispersion * mean)
