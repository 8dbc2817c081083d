"""The distribution of a new y under a stated density."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from addivortes._families.density.base import Parameters
from addivortes._families.density.mixture import Mixture
from addivortes._families.predictive import Array, Predictive, log_mean_exp
from addivortes._runtime.blocks import short_calls
from addivortes._sampling.drift import add_drift

_COST = 30  # of one draw's tail, in evaluations of a normal's cdf


class DensityPredictive(Predictive):
    """A row without an offset or trials has the training rows' usual ones."""

    @cached_property
    def _others(self) -> Array:
        """The predictors after the first: (rows, predictors, draws)."""
        chosen = range(1, len(self.posterior.prior.predictors))
        return self._rows_first(self.posterior.predictors(self.covariates, chosen))

    @cached_property
    def _first(self) -> Array:
        """On its link's scale. Past `top` it slows, or one draw would rule a row's mean."""
        f, top, offset = self.f[:, 0], self.family.top, self.row_data.offset
        if self.family.link == "log" and self.family.eases_drift:
            f = f - self._steep_drift()
        f = np.minimum(f, top) + np.log1p(np.maximum(f - top, 0))
        offset = self.family.usual_offset if offset is None else offset[:, None]
        return np.asarray(self.family.on_link(0, f) + offset)

    def _steep_drift(self) -> Array | float:
        """Return what to take from an upward drift d, so that it multiplies by 1 + d, not e^d."""
        posterior, covariates = self.posterior, self.covariates
        if posterior.drift is None:
            return 0.0
        drift = np.zeros((1, posterior.draw_count, covariates.padded_rows), np.float32)
        add_drift(posterior.drift, posterior.geometry, covariates, drift)
        if not drift.any():
            return 0.0
        rise = np.maximum(self._rows_first(drift)[:, 0], 0)
        return np.asarray(rise - np.log1p(rise))

    @cached_property
    def _parameters(self) -> Parameters:
        """With the rows' inputs."""
        family, inputs = self.family, self.family.inputs(self.row_data, self.covariates.rows)
        others = (family.on_link(i, own) for i, own in enumerate(self._others.swapaxes(0, 1), 1))
        inputs = {name: each[:, None] for name, each in inputs.items()}
        return dict(family.density.at([self._first, *others], **inputs))

    @cached_property
    def _by_draw(self) -> Mixture:
        with np.errstate(over="ignore"):
            means, variances = self.family.density.finite_moments(self._parameters, self.note)
        return Mixture(self.family.density, self._parameters, means, variances)

    @cached_property
    def _mixture(self) -> Mixture:
        return self._by_draw

    def parameters(self) -> Parameters:
        own = (name for name in self._parameters if name not in self.family.density.inputs)
        return {name: np.broadcast_to(self._parameters[name], self._first.shape) for name in own}

    def described(self) -> dict[str, Array]:
        return super().described() | self.parameters()

    def draws(self) -> tuple[Array, Array]:
        return self._by_draw.means, np.sqrt(self._by_draw.variances)

    def mean(self) -> Array:
        return np.asarray(self._by_draw.means.mean(axis=1))

    def mean_draws(self) -> Array:
        return self._by_draw.means

    def link(self) -> Array:
        return np.asarray(self._first.mean(axis=1))

    def mean_spread(self) -> Array:
        means = self._others.mean(axis=-1)
        return means if means.size else np.zeros(len(means))

    def _in_parts(self, method: Callable[..., Array], *by_row: Array) -> Array:
        result, mixture = np.empty(len(by_row[0])), self._mixture
        for rows in short_calls(len(result), _COST * mixture.means.shape[1]):
            part = mixture.mapped(lambda each: each[rows])  # noqa: B023
            result[rows] = method(part, *(each[rows] for each in by_row))
        return result

    def _by_column(self, method: Callable[..., Array], values: Array, upper: bool) -> Array:
        return np.column_stack(
            [self._in_parts(lambda own, v: method(own, v, upper), column) for column in values.T]
        )

    def survival_draws(self, points: Array) -> Array:
        with np.errstate(all="ignore"):
            chances = self.family.density.chance(points[:, None], True, self._parameters)
        return np.broadcast_to(chances, self._first.shape)

    def cdf(self, points: Array) -> Array:
        return self._by_column(Mixture.tail, points, False)

    def log_tail(self, points: Array, upper: bool) -> Array:
        with np.errstate(divide="ignore"):
            return np.log(self._by_column(Mixture.tail, points, upper))

    def ppf(self, levels: Array) -> Array:
        return self._by_column(Mixture.quantiles, levels, False)

    def isf(self, levels: Array) -> Array:
        return self._by_column(Mixture.quantiles, levels, True)

    def crps(self, low: Array, high: Array) -> Array:
        return self._in_parts(Mixture.crps, low, high)

    def log_likelihood(self, observed: NDArray[Any]) -> Array:
        return self._log_likelihoods(self._by_draw, observed)

    def log_score(self, observed: NDArray[Any]) -> Array:
        return log_mean_exp(self._log_likelihoods(self._mixture, observed))

    def _log_likelihoods(self, mixture: Mixture, observed: NDArray[Any]) -> Array:
        limits = observed.reshape(len(observed), -1)
        logs = mixture.log_likelihoods(limits[:, 0], limits[:, -1])
        is_ruled_out = np.isneginf(logs).all(axis=1) & np.isfinite(limits).any(axis=1)
        for concern, rows in self.family.assumptions_against(limits[:, 0]):
            self.note(concern, is_ruled_out & rows)
        return logs

    def sample(self, picks: NDArray[np.intp], variates: Array) -> Array:
        picks, variates = np.broadcast_arrays(picks, variates, self._first[:, :1])[:2]
        alone, levels = self._by_draw.of_draws(picks), variates.ravel()
        alone, result = alone.mapped(lambda each: each.reshape(-1, 1)), np.empty(levels.size)
        for some in short_calls(levels.size, _COST):
            result[some] = alone.mapped(lambda each: each[some]).quantiles(levels[some])  # noqa: B023
        return result.reshape(picks.shape)
