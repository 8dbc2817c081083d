"""Equal mixtures of negative binomials, or of gammas with a mass at 0."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import betainc, betaln, gammainc, gammaincc, gammaincinv, gammaln, xlogy

from addivortes._families.predictive import Array

_CRPS_CELLS, _CRPS_TAIL = 100, 1e-4


class Mixture(NamedTuple):
    """The components are on the last axis, and arguments broadcast against the others.

    With chance `nonzero`, a component has this `mean` and the variance `excess` × mean². A count
    has a Poisson's variance on top, and its zeros are the negative binomial's own.
    """

    whole: bool
    nonzero: Array
    mean: Array
    excess: Array

    def map(self, change: Callable[[Array], Array]) -> Mixture:
        return Mixture(self.whole, change(self.nonzero), change(self.mean), change(self.excess))

    def merged(self, groups: int) -> Mixture:
        """Replace components of neighbouring means by one with their mean and variance."""
        order = np.argsort(self.mean, axis=-1, kind="stable")
        count = order.shape[-1]
        # Equal groups keep the mixture equal. A prime number of draws stays as it is.
        groups = next(n for n in range(min(groups, count), count + 1) if count % n == 0)
        shape = (*order.shape[:-1], groups, -1)
        _, nonzero, mean, excess = self.map(
            lambda v: np.take_along_axis(v, order, -1).reshape(shape)
        )
        shares = nonzero / nonzero.sum(axis=-1, keepdims=True)
        pooled = (shares * mean).sum(axis=-1)
        ratios = mean / pooled[..., None]
        excess = (shares * (excess * ratios**2 + (ratios - 1) ** 2)).sum(axis=-1)
        return Mixture(self.whole, nonzero.mean(axis=-1), pooled, excess)

    def cdf(self, v: Array) -> Array:
        v, size, scale = v[..., None], 1 / self.excess, self.excess * self.mean
        if self.whole:
            chances = betainc(size, np.floor(v.clip(0, 1e100)) + 1, 1 / (1 + scale))
        else:
            chances = 1 - self.nonzero + self.nonzero * gammainc(size, v.clip(0, 1e200) / scale)
        return np.asarray(np.where(v < 0, 0, chances).mean(axis=-1))

    def sf(self, v: Array) -> Array:
        v, size, scale = v[..., None], 1 / self.excess, self.excess * self.mean
        if self.whole:
            chances = betainc(np.floor(v.clip(0, 1e100)) + 1, size, scale / (1 + scale))
        else:
            chances = self.nonzero * gammaincc(size, v.clip(0, 1e200) / scale)
        return np.asarray(np.where(v < 0, 1, chances).mean(axis=-1))

    def log_densities(self, v: Array) -> Array:
        """Return each component's log probability, or its log density at an amount above 0."""
        possible = ((v >= 0) & (v < 1e100) & (np.floor(v) == v if self.whole else True))[..., None]
        v, size, scale = (
            np.where(possible, v[..., None], 1),
            1 / self.excess,
            self.excess * self.mean,
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            if self.whole:
                logs = xlogy(v, scale / (1 + scale)) - size * np.log1p(scale)
                logs -= betaln(size, v + 1) + np.log(size + v)
            else:
                logs = size * np.log(v / scale) - v / scale - gammaln(size)
                logs = np.where(v > 0, logs + np.log(self.nonzero / v), np.log1p(-self.nonzero))
        return np.where(possible, logs, -np.inf)

    def moments(self) -> tuple[Array, Array]:
        """Return each component's mean and standard deviation."""
        spread = self.excess + (1 - self.nonzero) + self.whole / self.mean
        return self.nonzero * self.mean, self.mean * np.sqrt(self.nonzero * spread)

    def ppf(self, levels: Array) -> Array:
        """Bisect the whole numbers, or the bits of a float."""
        if not self.whole and self.mean.shape[-1] == 1:
            _, nonzero, mean, excess = self.map(lambda v: v[..., 0])
            within = (1 - (1 - levels) / nonzero).clip(0, 1)
            return np.asarray(gammaincinv(1 / excess, within) * excess * mean)
        (means, sds), tail = self.moments(), 1 - levels
        centre = means.mean(axis=-1)
        spread = np.sqrt(means.var(axis=-1) + np.square(sds).mean(axis=-1))
        with np.errstate(divide="ignore", over="ignore"):
            odds = np.sqrt(levels / tail)  # for Cantelli's bounds
            ends = np.array([centre - spread / odds, centre + spread * odds])
        ends = ends.clip(0, 2.0**53 if self.whole else 1e200)
        low, high = ends.astype(np.int64) if self.whole else ends.view(np.int64)
        each = self.map(lambda v: np.broadcast_to(v, (*low.shape, v.shape[-1])))
        levels = np.broadcast_to(levels, low.shape)
        while (wide := low < high).any():
            middle = low[wide] + (high[wide] - low[wide]) // 2
            some = each.map(lambda v: v[wide])
            v = middle.astype(np.float64) if self.whole else middle.view(np.float64)
            reached = some.cdf(v) >= levels[wide] * (1 - 1e-14)  # so that it inverts 1 - sf too
            low[wide], high[wide] = np.where(reached, [low[wide], middle], [middle + 1, high[wide]])
        found = low.astype(np.float64) if self.whole else low.view(np.float64)
        return np.where(tail > 0, found, np.inf)

    def crps(self, y: Array) -> Array:
        """Integrate F² below y and (1 - F)² above it, in cells that widen with the values."""
        first, last = np.hsplit(self.ppf(np.array([_CRPS_TAIL, 1 - _CRPS_TAIL])), 2)
        last, steps = np.maximum(last, first + self.whole), np.arange(_CRPS_CELLS + 1)
        edges = first + (last - first) * np.expm1(steps * 6 / _CRPS_CELLS) / np.expm1(6)
        if self.whole:
            edges = np.maximum(edges.round(), np.minimum(first + steps, last))
        gaps = np.diff(edges)
        cdf, used = np.zeros(gaps.shape), gaps > 0
        some = self.map(lambda v: np.broadcast_to(v, (*gaps.shape, v.shape[-1]))[used])
        cdf[used] = some.cdf((edges[:, :-1] + (gaps - self.whole) / 2)[used])
        under = (y[:, None] - edges[:, :-1]).clip(0, gaps)
        outside = np.abs(y - y.clip(first[:, 0], last[:, 0]))
        return np.asarray((cdf**2 * under + (1 - cdf) ** 2 * (gaps - under)).sum(axis=1) + outside)
