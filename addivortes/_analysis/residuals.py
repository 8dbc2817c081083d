"""What each row shows of an estimand, less what each draw expects, also where it is censored."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from addivortes._analysis.estimands import Estimand
from addivortes._analysis.restricted import cells_downwards, edges_below
from addivortes._families.predictive import Array, Predictive

# Where fewer of an arm's rows are still followed, the model stands in for the rest.
LEAST_FOLLOWED = 0.05


@dataclass(frozen=True, eq=False)
class Residuals:
    """`limits` hold each row's y, or its class, twice unless it is censored."""

    estimand: Estimand
    limits: Array
    is_treated: NDArray[np.bool_]
    weights: Array

    @cached_property
    def is_hidden(self) -> NDArray[np.bool_]:
        """The rows whose censoring hides their value of the estimand."""
        (low, high), at = self.limits.T, self.estimand.at
        return np.asarray((low < high) & (at is None or low <= at))

    @property
    def obstacle(self) -> str | None:
        """Why there are none."""
        if self.estimand.of not in ("mean", "survival", "restricted_mean"):
            return "a standard deviation or a quantile is no average of the rows"
        if np.any(self.is_hidden & np.isfinite(self.limits[:, 1])):
            return "some rows are censored other than on the right"
        if self.estimand.at is None and self.is_hidden.any():
            return "censoring hides the mean, though not a restricted one"
        return None

    @cached_property
    def values(self) -> Array:
        """Each row's own value of the estimand, unless it is hidden."""
        y, at = self.limits[:, 0], self.estimand.at
        if at is None:
            return y
        return np.asarray(y > at, np.float64) if self.estimand.of == "survival" else y.clip(max=at)

    @cached_property
    def _times(self) -> Array:
        """At which each row's event came, or after which a censored row's did."""
        low, high = self.limits.T
        return np.asarray(np.where(low < high, np.nextafter(low, -np.inf), low))

    @cached_property
    def _follow_up(self) -> list[tuple[Array, Array]]:
        """For each arm, Kaplan and Meier's chance of being followed beyond each censoring time."""
        curves: list[tuple[Array, Any]] = []
        for arm in (~self.is_treated, self.is_treated):
            times, place = np.unique(self._times[arm], return_inverse=True)
            lost = np.bincount(place, self.weights[arm] * self.is_hidden[arm])
            leaving = np.bincount(place, self.weights[arm])
            at_risk = leaving.sum() - leaving.cumsum() + lost
            curves.append((times, np.cumprod(np.r_[1, 1 - lost / np.maximum(at_risk, 1e-300)])))
        return curves

    def followed(self, arm: int, until: Any) -> Array:
        times, chances = self._follow_up[arm]
        return np.asarray(chances[times.searchsorted(until)])

    def with_draws(
        self, predictive: Predictive, arm: int, rows: NDArray[np.intp]
    ) -> tuple[Array, Array]:
        """Return the estimand's draws, and the residuals that these rows have if in this arm."""
        if self.is_hidden.any():
            return self._censored(predictive, arm, rows)
        draws, values = self.estimand.draws(predictive), self.values[rows, None]
        if draws.ndim == 3:
            values = (values == np.arange(draws.shape[1]))[..., None]
        return draws, values - draws

    def _censored(
        self, predictive: Predictive, arm: int, rows: NDArray[np.intp]
    ) -> tuple[Array, Array]:
        """Sum the changes in a row's expectation while it is followed, over the chance of that.

        So the residual has mean 0 if the model is right, and shows its error if loss is random.
        """
        at, is_mean = self.estimand.at, self.estimand.of == "restricted_mean"
        times, edges = np.minimum(self._times[rows], at), edges_below(predictive, at)
        edges = np.sort(np.column_stack([edges, times.clip(edges[:, 0], edges[:, -1])]))
        beyond = predictive.survival_draws(np.full(len(rows), at))

        def weight(until: Array) -> Array:
            chances = self.followed(arm, np.minimum(until, times))
            return np.asarray(1 / chances.clip(LEAST_FOLLOWED)[:, None])

        def expected(time: Array, survival: Array, area: Array) -> Array:
            """The estimand, given a y above `time`."""
            survival = survival.clip(1e-300)
            if is_mean:
                return np.asarray(np.minimum(time[:, None] + area / survival, at))
            return np.asarray(np.minimum(beyond / survival, 1))

        total, area = np.zeros((2, *beyond.shape))
        for cell in cells_downwards(predictive, edges):
            middle = expected(cell.low / 2 + cell.high / 2, cell.survival, cell.above_middle)
            total -= (weight(cell.high) - weight(cell.low)) * middle
            area = np.where((cell.low >= times)[:, None], cell.above_low, area)
        draws = cell.low[:, None] + cell.above_low if is_mean else beyond
        last = expected(np.maximum(times, cell.low), predictive.survival_draws(times), area)
        last = np.where(self.is_hidden[rows, None], last, self.values[rows, None])
        return draws, total + weight(edges[:, -1]) * last - weight(cell.low) * draws
