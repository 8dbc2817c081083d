"""From the rows' draws to those of an average effect.

A plain average is about the rows as they are. With `units` it is about their population, by the
Bayesian bootstrap. With a `Correction` it is doubly robust too: each draw gains the mean of its
residuals, weighted by the propensity (Yiu, Fong, Holmes and Rousseau, 2025).
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from addivortes._analysis.estimands import Estimand
from addivortes._analysis.residuals import Residuals
from addivortes._families.predictive import Array, Predictive

Indices = NDArray[np.intp]

_MOST_UNITS = 2000  # any more are pooled at random, which leaves the bootstrap's variance as it is
# What each arm needs for a correction: units, and rows that differ from its commonest value.
LEAST_UNITS, LEAST_UNUSUAL = 3, 5
LEAST_GROUP_ROWS = 20  # in each arm of a group of `by`, or else it takes the correction of all rows


class Correction(NamedTuple):
    residuals: Residuals
    weights: Array  # with which each arm stands for the rows of the average

    def is_possible(self, rows: Indices, units: Indices, counts: Array, least_rows: int) -> bool:
        for arm in (False, True):
            own = rows[(self.residuals.is_treated[rows] == arm) & (self.weights[rows] > 0)]
            seen = own[~self.residuals.is_hidden[own]]
            sizes = np.bincount(pd.factorize(self.residuals.values[seen])[0], counts[seen], 1)
            independent = counts[own[np.unique(units[own], return_index=True)[1]]].sum()
            is_varied = sizes.sum() - sizes.max() >= LEAST_UNUSUAL
            if not is_varied or independent < LEAST_UNITS or counts[own].sum() < least_rows:
                return False
        return True


@dataclass(frozen=True, eq=False)
class Averaging:
    weights: Array  # of the rows in the average
    units: Indices | None = None  # the rows or clusters that were sampled independently, from 0
    counts: Array | None = None  # of the independent rows that each row stands for
    correction: Correction | None = None
    seed: int = 0


class Run:
    """`terms` are worked out for each block of rows, and `effects` takes their sums by group.

    With `trials`, the averages are of the chance in one trial.
    """

    def __init__(
        self, averaging: Averaging, estimand: Estimand, draws: int, trials: Array | None
    ) -> None:
        self._estimand, self._correction = estimand, averaging.correction
        self._units, ones = averaging.units, np.ones(len(averaging.weights))
        self._counts = ones if averaging.counts is None else averaging.counts
        self._trials = ones if trials is None else trials
        self._weights = [averaging.weights * self._trials]
        if correction := self._correction:
            is_treated, own = correction.residuals.is_treated, correction.weights * self._trials
            self._weights += [own * ~is_treated, own * is_treated]
        if self._units is not None:
            rng, count = np.random.default_rng(averaging.seed), int(self._units.max()) + 1
            self._pools = (rng.permutation(count) % _MOST_UNITS)[self._units]
            self._bootstrap = rng.standard_exponential((min(count, _MOST_UNITS), draws), "f4")
            self._levels = (rng.permutation(draws) + 0.5) / draws

    @property
    def term_count(self) -> int:
        return 3 * len(self._weights) * (1 + (self._units is not None))

    def terms(
        self, before: Predictive, after: Predictive, rows: Indices
    ) -> tuple[Iterator[Array], Array]:
        """Return what is to be summed, and the rows' own effects on the scale of the link."""
        if self._correction:
            with_draws = self._correction.residuals.with_draws
            first, second = with_draws(before, 0, rows), with_draws(after, 1, rows)
            pairs = [(first[0], second[0]), first, second]
        else:
            pairs = [(self._estimand.draws(before), self._estimand.draws(after))]
        shape = pairs[0][0].shape
        by_row = -1, *[1] * (len(shape) - 1)
        trials = self._trials[rows].clip(1).reshape(by_row)
        resampled = [np.ones(1)]
        if self._units is not None:
            spread = self._counts[rows, None].clip(1) ** -0.5
            own = 1 + (self._bootstrap[self._pools[rows]] - 1) * spread
            resampled.append(own if len(shape) == 2 else own[:, None])

        def summed() -> Iterator[Array]:
            for multiplier in resampled:
                for weights, pair in zip(self._weights, pairs, strict=True):
                    yield np.broadcast_to(
                        weight := weights[rows].reshape(by_row) * multiplier, shape
                    )
                    yield from (weight / trials * each for each in pair)

        link = self._estimand.link
        return summed(), link(pairs[0][1] / trials) - link(pairs[0][0] / trials)

    def effects(self, sums: Array, groups: Indices) -> tuple[Array, Array, NDArray[np.bool_]]:
        """Return the groups' draws, the model's own, and which groups are too small to resample.

        `sums` are (groups, terms, any classes, draws). Results are on the scale of the link.
        """
        members = np.split(np.argsort(groups, kind="stable"), np.bincount(groups).cumsum()[:-1])
        by_group = sums.reshape(len(sums), -1, len(self._weights), 3, *sums.shape[2:])
        modelled = np.array([self._modelled(own[0]) for own in by_group])
        is_small, draws = np.array([not self._suffices(rows, len(members)) for rows in members]), []
        shared: Array | float = 0.0
        if self._correction and is_small.any():
            fixed, resampled = map(self._corrected, by_group.sum(axis=0))
            shared = self._widened(fixed, resampled, np.arange(len(groups)))
        for own, plain, rows, small in zip(by_group, modelled, members, is_small, strict=True):
            if small:
                draws.append(plain + shared)
            else:
                fixed, resampled = (self._modelled(each) + self._corrected(each) for each in own)
                draws.append(self._widened(fixed, resampled, rows))
        return np.array(draws), modelled, is_small

    def _suffices(self, rows: Indices, groups: int) -> bool:
        if self._units is None or not self._weights[0][rows].any():
            return False
        if self._correction is None:
            return len(np.unique(self._units[rows[self._weights[0][rows] > 0]])) >= LEAST_UNITS
        least_rows = LEAST_GROUP_ROWS * (groups > 1)
        return self._correction.is_possible(rows, self._units, self._counts, least_rows)

    def _modelled(self, sums: Array) -> Array:
        total, before, after = sums[0]
        total = np.where(total > 0, total, np.nan)  # such a group is not reported
        return self._estimand.link(after / total) - self._estimand.link(before / total)

    def _corrected(self, sums: Array) -> Array:
        """Return how far the arms' rows lie from the model, the treated less the controls."""
        link, gaps = self._estimand.link, np.zeros(sums.shape[2:])
        for sign, (total, expected, residual) in zip((-1, 1), sums[1:], strict=False):
            gaps += sign * (link((expected + residual) / total) - link(expected / total))
        return gaps

    def _widened(self, fixed: Array, resampled: Array, rows: Indices) -> Array:
        """Give the bootstrap the variance and the tails of Student's t, as few units need."""
        from scipy.special import chdtri

        assert self._units is not None
        _, firsts, units = np.unique(self._units[rows], return_index=True, return_inverse=True)
        arms = np.array(
            [np.bincount(units, own[rows]) for own in self._weights[1:] or self._weights]
        )
        squares = np.square(arms / arms.sum(axis=1, keepdims=True)).sum(axis=0)
        counts = self._counts[rows[firsts]].clip(1)
        effective = np.sum(squares / counts) ** 2 / np.sum(squares**2 / counts**3)  # Satterthwaite
        means = 1 + (not np.any(arms.all(axis=0)))  # two, if no unit is in both arms
        degrees = max(effective - means, 2)
        moves = (resampled - fixed) * np.sqrt((degrees + 2 * means) / chdtri(degrees, self._levels))
        return np.asarray(fixed + moves - moves.mean(axis=-1, keepdims=True))
