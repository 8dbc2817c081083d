"""The distributions of one part of a rate's y. Each has a mean, a dispersion, and maybe a shape."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import gammainc, gammaincc

from addivortes._core.outcomes.special import log_gamma, log_rising, log_steady, rounding_variance
from addivortes._families.density.base import COUNTS, Array, Density, picked
from addivortes._families.density.binomial import Binomial
from addivortes._families.density.gamma import Gamma
from addivortes._families.density.negative_binomial import NegativeBinomial

# The chance of a unit is the mean density at these two points, if y and its spread are so many.
_NODES, _SMOOTH = np.array([-1, 1]) / 12**0.5, 1.5


class Count(Density):
    """A negative binomial number of grains, whose sum is rounded up or down at random.

    That keeps the mean. With grains below 1 it can vary less than a Poisson count.
    """

    support = COUNTS

    def log_density(self, y: Array, mean: Array, dispersion: Array, grain: Any = None) -> Array:
        if grain is None:
            return NegativeBinomial().log_density(y, mean, dispersion)
        return log_steady(y, mean, dispersion, grain, 1, 1)

    def tail(
        self, y: Array, upper: bool, mean: Array, dispersion: Array, grain: Any = None
    ) -> Array:
        if grain is None:
            return NegativeBinomial().tail(y, upper, mean, dispersion)
        # The sums from y to y + 1 fall on either side.
        edge, grains = y + upper, {"mean": mean / grain, "dispersion": dispersion}
        last = np.floor(edge / grain)
        last = last - (grain * last - edge >= 0)
        between = np.exp(log_steady(edge, mean, dispersion, grain, upper, not upper))
        return np.asarray(NegativeBinomial().chance(last, upper, grains) + between)

    def moments(self, mean: Array, dispersion: Array, grain: Any = None) -> tuple[Array, Array]:
        if grain is None:
            return NegativeBinomial().moments(mean, dispersion)
        return mean, mean * (grain + dispersion * mean) + rounding_variance(mean, dispersion, grain)


class Capped(Density):
    """A beta-binomial count of at most `limit`. The dispersion is its trials' correlation."""

    support = COUNTS

    def log_density(self, y: Array, mean: Array, dispersion: Array, limit: Array) -> Array:
        return Binomial(True).log_density(y, limit, mean / limit, dispersion)

    def tail(self, y: Array, upper: bool, mean: Array, dispersion: Array, limit: Array) -> Array:
        return Binomial(True).tail(y, upper, limit, mean / limit, dispersion)

    def moments(self, mean: Array, dispersion: Array, limit: Array) -> tuple[Array, Array]:
        return Binomial(True).moments(limit, mean / limit, dispersion)


class Amount(Density):
    """A gamma variable to some power. Near 1/3 it is about normal, and a large one lognormal.

    The dispersion is about its squared variation, and exactly that at a power of 1.
    """

    support = Gamma.support

    def log_density(self, y: Array, mean: Array, dispersion: Array, power: Any = None) -> Array:
        if power is None:
            return Gamma().log_density(y, mean, 1 / dispersion)
        shape = _shape(dispersion, power)
        logs = _log_root(y / mean, shape, power)
        of_shape = shape * (np.log(shape) - 1) - log_gamma(shape)
        return np.asarray(shape * (logs - np.expm1(logs)) + of_shape - np.log(power * y))

    def tail(
        self, y: Array, upper: bool, mean: Array, dispersion: Array, power: Any = None
    ) -> Array:
        if power is None:
            return Gamma().tail(y, upper, mean, 1 / dispersion)
        shape = _shape(dispersion, power)
        root = shape * np.exp(_log_root(y / mean, shape, power))
        return np.asarray((gammaincc if upper else gammainc)(shape, root))

    def moments(self, mean: Array, dispersion: Array, power: Any = None) -> tuple[Array, Array]:
        if power is not None:
            shape = _shape(dispersion, power)
            dispersion = np.expm1(log_rising(shape, 2 * power) - 2 * log_rising(shape, power))
        return mean, mean**2 * dispersion


class Rounded(Amount):
    """An amount of many units, to the nearest one. Its moments are taken as the amount's own."""

    support = COUNTS

    def log_density(self, y: Array, **parameters: Array) -> Array:  # type: ignore[override]
        shape = np.broadcast_shapes(y.shape, *(each.shape for each in parameters.values()))
        nodes = np.maximum(y, 1) + _NODES.reshape(2, *[1] * len(shape))
        logs = log_sum(*Amount().log_density(nodes, **parameters)) - np.log(2)
        is_steep = y * np.sqrt(np.minimum(parameters["dispersion"], 1)) < _SMOOTH
        if (is_steep := np.broadcast_to(is_steep, logs.shape)).any():
            near = np.broadcast_to(y, logs.shape)[is_steep]
            some = picked(parameters, is_steep)
            logs[is_steep] = Amount().log_chance(np.maximum(near - 0.5, 0), near + 0.5, some)
        return np.asarray(logs)

    def tail(self, y: Array, upper: bool, **parameters: Array) -> Array:  # type: ignore[override]
        return Amount().tail(y + 0.5, upper, **parameters)


def log_sum(first: Array, second: Array) -> Array:
    """As `logaddexp`, which is several times slower."""
    most = np.maximum(first, second)
    return np.asarray(most + np.log(1 + np.exp(np.fmin(np.minimum(first, second) - most, 0))))


def _shape(dispersion: Array, power: Array) -> Array:
    return np.asarray(power / np.expm1(np.log1p(dispersion) / power))


def _log_root(ratio: Array, shape: Array, power: Array) -> Array:
    """Return the log of the gamma variable, of mean 1, that gives y this ratio to its mean."""
    return np.asarray((np.log(ratio) + log_rising(shape, power)) / power)
