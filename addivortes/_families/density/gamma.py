"""Positive amounts whose variance is mean² / shape."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from scipy.special import gammainc, gammaincc

from addivortes._core.outcomes.special import log_gamma
from addivortes._families.density.base import Array, Density, Support


class Gamma(Density):
    title = "gamma"
    links = {"mean": "log", "shape": "log"}
    support = Support(
        "numbers above 0", "If some are 0, use family='tweedie'.", lower=0, closed=False
    )

    def guess(self, mean: float, variance: float) -> Mapping[str, float]:
        return {"mean": mean, "shape": mean**2 / variance}

    def log_density(self, y: Array, mean: Array, shape: Array) -> Array:
        ratio = y / mean
        of_shape = shape * np.log(shape) - log_gamma(shape) - np.log(y)
        return np.asarray(shape * (np.log(ratio) - ratio) + of_shape)

    def tail(self, y: Array, upper: bool, mean: Array, shape: Array) -> Array:
        return np.asarray((gammaincc if upper else gammainc)(shape, shape * y / mean))

    def moments(self, mean: Array, shape: Array) -> tuple[Array, Array]:
        return mean, mean**2 / shape
