"""Equal mixtures of one density over the draws: their tails, quantiles and scores."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from addivortes._families.density.base import Array, Density, Parameters
from addivortes._families.quantiles import least_reaching
from addivortes._runtime.blocks import stoppable

_ROUNDING = 1e-14  # of a level, so that a quantile inverts the cdf of a count
CRPS_TAIL = 1e-4  # left out at each end
_CRPS_CELLS, _CRPS_DRAWS = 64, 32


@dataclass(frozen=True)
class Mixture:
    """Parameters are (rows, draws), or broadcast to that. Arguments have one value for each row."""

    density: Density
    parameters: Parameters
    means: Array
    variances: Array

    def mapped(self, change: Any) -> Mixture:
        """Return the mixture whose arrays, as (rows, draws), have all had this change."""
        shape = self.means.shape
        own = {name: change(np.broadcast_to(each, shape)) for name, each in self.parameters.items()}
        means, variances = change(self.means), change(self.variances)
        return replace(self, parameters=own, means=means, variances=variances)

    def of_draws(self, picks: NDArray[np.intp]) -> Mixture:
        return self.mapped(lambda each: np.take_along_axis(each, picks, 1))

    def tail(self, v: Array, upper: bool, rows: Any = slice(None)) -> Array:
        own = {name: each[rows] for name, each in self.parameters.items()}
        with np.errstate(all="ignore"):
            return np.asarray(self.density.chance(v[:, None], upper, own).mean(axis=1))

    def log_likelihoods(self, low: Array, high: Array) -> Array:
        """Return each draw's, of a y between these limits."""
        low, high, density = low[:, None], high[:, None], self.density
        least, most = density.bounds(self.parameters)
        is_possible = density.support.holds(low, high) & (low <= most) & (high >= least)
        with np.errstate(all="ignore"):
            logs = density.log_chance(low, high, self.parameters)
        return np.where(is_possible & ~np.isnan(logs), logs, -np.inf)

    def quantiles(self, levels: Array, upper: bool = False) -> Array:
        """Return the least y whose lower tail reaches each level, or whose upper tail is within."""
        support, sign = self.density.support, -1 if upper else 1
        bounds = self.density.bounds(self.parameters)
        least, most = (np.broadcast_to(each, self.means.shape) for each in bounds)
        low, high = least.min(axis=1).astype(np.float64), most.max(axis=1).astype(np.float64)
        scores = sign * ndtri(np.minimum(levels * (1 - sign * _ROUNDING * support.whole), 1))
        is_least = levels >= 1 if upper else levels <= 0
        if support.closed and np.isfinite(low).any():  # where y may have a mass
            is_least |= sign * ndtri(self.tail(low, upper)) >= scores
        is_most = ~is_least & (levels <= 0 if upper else levels >= 1)
        return least_reaching(
            lambda v, rows: sign * ndtri(self.tail(v, upper, rows)),
            scores,
            np.where(is_most, high, low),
            np.where(is_least, low, high),
            support.whole,
            self._guesses(scores.clip(-40, 40), low),
        )

    def _guesses(self, scores: Array, low: Array) -> tuple[Array, Array]:
        """Return the quantiles of a normal, or above a floor a lognormal, and their slopes."""
        with np.errstate(all="ignore"):
            mean = self.means.mean(axis=1)
            sd = np.sqrt(self.means.var(axis=1) + self.variances.mean(axis=1))
            spread = np.sqrt(np.log1p(np.square(sd / (mean - low))))
            excess = (mean - low) * np.exp(spread * (scores - spread / 2))
            guess, slope = np.where(
                np.isfinite(low), [low + excess, spread * excess], [mean + sd * scores, sd]
            )
        return guess - self.density.support.whole / 2, np.where(slope > 0, slope, 1)

    def crps(self, low: Array, high: Array) -> Array:
        """Integrate F² below the lower limit and (1 - F)² above the upper, cell by cell."""
        few, edges = self._cells()
        whole, gaps = self.density.support.whole, np.diff(edges)
        cdf, middles = np.zeros(gaps.shape), edges[:, :-1] + (gaps - whole) / 2
        for cell in stoppable(np.flatnonzero(gaps.any(axis=0))):
            used = np.flatnonzero(gaps[:, cell])
            cdf[used, cell] = few.tail(middles[used, cell], False, used)
        under = (low[:, None] - edges[:, :-1]).clip(0, gaps)
        over = (edges[:, 1:] - high[:, None]).clip(0, gaps)
        outside = np.maximum(low - edges[:, -1], 0) + np.maximum(edges[:, 0] - high, 0)
        return np.asarray((cdf**2 * under + (1 - cdf) ** 2 * over).sum(axis=1) + outside)

    def _cells(self) -> tuple[Mixture, Array]:
        """Return draws that are evenly spread by their means, and cells that widen in the tails."""
        count, whole = self.means.shape[1], self.density.support.whole
        ranks = (np.arange(min(_CRPS_DRAWS, count)) + 0.5) * count / min(_CRPS_DRAWS, count)
        few = self.of_draws(np.argsort(self.means, axis=1, kind="stable")[:, ranks.astype(np.intp)])
        first, lower, upper, last = (
            few.quantiles(np.full(len(self.means), level))[:, None]
            for level in (CRPS_TAIL, ndtr(-1), ndtr(1), 1 - CRPS_TAIL)
        )
        last, steps = np.maximum(last, first + whole), np.arange(_CRPS_CELLS + 1)
        middle = lower / 2 + upper / 2
        width = np.where(upper > lower, upper - lower, (last - first) / 20) / 2 + 1e-300
        start, stop = (np.arcsinh((end - middle) / width) for end in (first, last))
        edges = middle + width * np.sinh(start + (stop - start) * steps / _CRPS_CELLS)
        if whole:  # an odd number of counts in each cell, so that one of them is its middle
            pairs = np.maximum.accumulate(np.round((edges - first - steps) / 2), axis=1)
            edges = np.minimum(first + steps + 2 * pairs, last)
        return few, edges
