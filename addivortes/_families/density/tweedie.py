"""Sums of a Poisson number of gamma amounts. The variance is dispersion × mean^power."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import gammainc, gammaincc

from addivortes._core.outcomes.special import log_gamma, log_tweedie_sum
from addivortes._data.records import require
from addivortes._families.density.base import Array, Density, Parameters, Support

_POWERS = (1.01, 1.99)  # nearer to 1 the density is a comb, and at 2 it has no zeros
_REACH = 7.0  # of a sum over the number of amounts, in its standard deviations
_FARTHEST = 300  # times the usual number of amounts, whose chance is too small for a float
_STRIDES_FROM = 20  # amounts on average, where none at all is too rare to matter


@dataclass(frozen=True)
class Tweedie(Density):
    title = "Tweedie"
    links = {"mean": "log", "dispersion": "log", "power": "logit"}
    support = Support("numbers of at least 0", "For any number, use family='auto'.", lower=0)

    unit: float  # of y, in which the power can move without the dispersion

    @classmethod
    def learn(cls, y: Array, **inputs: Array) -> Tweedie:
        return cls(float(y.mean()))

    def guess(self, mean: float, variance: float) -> Mapping[str, float]:
        return {"mean": mean, "dispersion": variance / mean**2, "power": 0.5}

    def parameters(self, linked: Parameters) -> Parameters:
        power = _POWERS[0] + (_POWERS[1] - _POWERS[0]) * linked["power"]
        dispersion = linked["dispersion"] * np.exp((2 - power) * np.log(self.unit))
        return {"mean": linked["mean"], "dispersion": dispersion, "power": power}

    def log_density(self, y: Array, mean: Array, dispersion: Array, power: Array) -> Array:
        count, shape, scale = _amounts(mean, dispersion, power)
        log_y = np.log(np.where(y > 0, y, 1))
        peak = np.exp((2 - power) * log_y) / (dispersion * (2 - power))
        sums = log_tweedie_sum(peak, shape, out=np.zeros(peak.shape), where=y > 0)
        return np.asarray(sums - log_y - count - y / scale)

    def tail(self, y: Array, upper: bool, mean: Array, dispersion: Array, power: Array) -> Array:
        y, count, shape, scale = np.broadcast_arrays(y, *_amounts(mean, dispersion, power))
        total = np.where(y > 0, 0, -np.expm1(-count)) if upper else np.exp(-count)
        # A far tail comes from the numbers of amounts that would make y, not from the usual ones.
        peak = np.minimum(count * (y / mean) ** (2 - power), _FARTHEST * (1 + count))
        peak = np.maximum(peak, count) if upper else np.minimum(peak, count)
        # The terms are smooth in the number of amounts, so a stride of their width loses nothing.
        stride = np.where(peak < _STRIDES_FROM, 1, np.sqrt(peak / (1 + shape)) // 1).clip(1)
        first = np.maximum(peak - _REACH * np.sqrt(peak), 1) // 1
        last = peak + _REACH * (np.sqrt(peak) + np.minimum(peak, 1)) + 2
        terms = np.where(y > 0, (last - first) // stride + 1, 0)
        for term in range(int(terms.max(initial=0))):
            used = terms > term
            n, rate = first[used] + term * stride[used], count[used]
            chance = stride[used] * np.exp(n * np.log(rate) - rate - log_gamma(n + 1))
            of_sum = (gammaincc if upper else gammainc)(n * shape[used], y[used] / scale[used])
            total[used] += chance * of_sum
        return np.asarray(total)

    def moments(self, mean: Array, dispersion: Array, power: Array) -> tuple[Array, Array]:
        return mean, dispersion * mean**power

    def check_saved(self) -> None:
        require(self.unit > 0, "its unit is not positive")


def _amounts(mean: Array, dispersion: Array, power: Array) -> tuple[Array, Array, Array]:
    """Return the mean number of amounts, and the shape and the scale of each."""
    count = np.exp((2 - power) * np.log(mean)) / (dispersion * (2 - power))
    shape = (2 - power) / (power - 1)
    return count, shape, mean / (count * shape)
