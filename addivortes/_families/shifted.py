"""A known offset outside a family: y = shift + factor × the y that the family models."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from addivortes._data import RowData, read_numbers
from addivortes._data.censoring import read_limits
from addivortes._data.vectors import LIMITS, is_censored
from addivortes._families.predictive import Array, Predictive

_FARTHEST_LOG_FACTOR = 200


def _shift_and_factor(offset: Array, is_log: bool) -> tuple[Array, Array]:
    if not is_log:
        return offset, np.ones_like(offset)
    if np.abs(offset).max() > _FARTHEST_LOG_FACTOR:
        raise ValueError(
            f"`offset` is added to the log of y, but reaches {np.abs(offset).max():.3g} in size. "
            "Give its logarithm, or give it as `exposure`."
        )
    return np.zeros_like(offset), np.exp(offset)


def unshifted(row_data: RowData, is_log: bool) -> RowData:
    """Take the offset out of the user's y."""
    if (offset := row_data.joined().offset) is None:
        return row_data
    (shift, factor), y = _shift_and_factor(offset, is_log), row_data.y
    if is_censored(y):
        y = pd.DataFrame((read_limits(y) - shift[:, None]) / factor[:, None], columns=LIMITS)
    else:
        y = (read_numbers(y) - shift) / factor
    return RowData(y, row_data.weights)


@dataclass(eq=False)
class Shifted(Predictive):
    @cached_property
    def _inner(self) -> Predictive:
        row_data = replace(self.row_data, offset=None)
        inner: Predictive = self.family.predictive_at(self.posterior, self.covariates, row_data)
        inner.concerns = self.concerns
        return inner

    def _map(self, like: NDArray[Any]) -> tuple[Array, Array]:
        offset = self.row_data.offset.reshape(-1, *[1] * (like.ndim - 1))
        return _shift_and_factor(offset, self.family.is_log)

    def _outer(self, inner: Array) -> Array:
        shift, factor = self._map(inner)
        return shift + factor * inner

    def _scaled(self, spreads: Array) -> Array:
        return self._map(spreads)[1] * spreads

    def _within(self, outer: Array) -> Array:
        shift, factor = self._map(outer)
        return (outer - shift) / factor

    def _log_jacobian(self, observed: Array) -> Array:
        """It applies to a density, and not to the probability of a censored row."""
        limits = observed.reshape(len(observed), -1)
        return np.where(limits[:, 0] == limits[:, -1], -np.log(self._map(limits[:, 0])[1]), 0)

    def link(self) -> Array:
        return self.mean() if self.family.is_plain else self._inner.link()

    def draws(self) -> tuple[Array, Array]:
        means, sds = self._inner.draws()
        return self._outer(means), self._scaled(sds)

    def mean(self) -> Array:
        return self._outer(self._inner.mean())

    def mean_draws(self) -> Array:
        return self._outer(self._inner.mean_draws())

    def quantile_draws(self, level: float) -> Array:
        return self._outer(self._inner.quantile_draws(level))

    def survival_draws(self, points: Array) -> Array:
        return self._inner.survival_draws(self._within(points))

    def cdf(self, points: Array) -> Array:
        return self._inner.cdf(self._within(points))

    def log_tail(self, points: Array, upper: bool) -> Array:
        return self._inner.log_tail(self._within(points), upper)

    def ppf(self, levels: Array) -> Array:
        return self._outer(self._inner.ppf(levels))

    def log_likelihood(self, observed: NDArray[Any]) -> Array:
        inner = self._inner.log_likelihood(self._within(observed))
        return inner + self._log_jacobian(observed)[:, None]

    def sample(self, picks: NDArray[np.intp], variates: Array) -> Array:
        return self._outer(self._inner.sample(picks, variates))

    def scores(
        self, observed: NDArray[Any], ties: Array, names: Sequence[str]
    ) -> tuple[Array, ...]:
        own = dict(zip(names, self._inner.scores(self._within(observed), ties, names), strict=True))
        own |= {name: self._scaled(own[name]) for name in own.keys() & {"error", "crps"}}
        if "log_score" in own:
            own["log_score"] += self._log_jacobian(observed)
        return tuple(own[name] for name in names)
