"""The distribution of a new count or amount, at its own exposure."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from addivortes._families.predictive import Array, Predictive, log_mean_exp
from addivortes._families.rate.mixture import Mixture
from addivortes._runtime.blocks import short_calls

_GROUPS = 20  # to which the draws are merged for probabilities and quantiles, as each is slow
_FARTHEST_LOG_MEAN = 200
_COST = 3000  # of one quantile, in evaluations of a normal's cdf


class RatePredictive(Predictive):
    """A row without an offset has the training rows' average one."""

    @cached_property
    def _log_means(self) -> Array:
        """Far above any training row the mean grows linearly, or one draw would rule the rest."""
        f, top, offset = self.f[:, 0], self.family.top, self.row_data.offset
        offset = self.family.usual_offset if offset is None else offset[:, None]
        f = np.minimum(f, top) + np.log1p(np.maximum(f - top, 0)) + self.family.log_rate
        return np.asarray((f + offset).clip(-_FARTHEST_LOG_MEAN, _FARTHEST_LOG_MEAN))

    @cached_property
    def _means(self) -> Array:
        return np.exp(self._log_means)

    @cached_property
    def _by_draw(self) -> Mixture:
        a, b, part = self.family.dispersions(self.posterior)
        excess, nonzero = a / self._means + b, np.ones_like(self._means)
        if self.family.has_zeros:
            nonzero = -np.expm1(-np.log1p(b * self._means / part) / b)
            excess = np.maximum(nonzero * (1 + excess) - 1, 1e-9)
        return Mixture(self.family.whole, nonzero, self._means / nonzero, excess)

    @cached_property
    def _mixture(self) -> Mixture:
        """With an axis for the points."""
        return self._by_draw.merged(_GROUPS).map(lambda v: v[:, None])

    def _in_parts(self, method: Callable[[Mixture, Array], Array], values: Array) -> Array:
        result = np.empty(values.shape)
        for some in short_calls(values.shape[1], _COST):
            for rows in short_calls(len(values), _COST * len(values[0, some])):
                part = self._mixture.map(lambda v: v[rows])  # noqa: B023
                result[rows, some] = method(part, values[rows, some])
        return result

    def draws(self) -> tuple[Array, Array]:
        return self._means, self._by_draw.moments()[1]

    def mean(self) -> Array:
        return np.asarray(self._means.mean(axis=1))

    def link(self) -> Array:
        return np.asarray(self._log_means.mean(axis=1))

    def mean_draws(self) -> Array:
        return self._means

    def centres_and_variances(self) -> tuple[Array, Array]:
        """Rare events are mostly noise, but their rates are summed, so still need precision."""
        (means, sds), f = self.draws(), self.f[:, 0]
        return f, f.var(axis=1) + np.square(sds / means).mean(axis=1).clip(max=1)

    def cdf(self, points: Array) -> Array:
        return self._in_parts(Mixture.cdf, points)

    def log_tail(self, points: Array, upper: bool) -> Array:
        with np.errstate(divide="ignore"):
            return np.log(self._in_parts(Mixture.sf if upper else Mixture.cdf, points))

    def ppf(self, levels: Array) -> Array:
        return self._in_parts(Mixture.ppf, levels)

    def logpdf(self, points: NDArray[Any]) -> Array:
        self._note_impossible(points)
        return self._in_parts(lambda mixture, v: log_mean_exp(mixture.log_densities(v)), points)

    def log_likelihood(self, observed: NDArray[Any]) -> Array:
        self._note_impossible(observed[:, None])
        return self._by_draw.map(lambda v: v[..., None]).log_densities(observed[:, None])[..., 0]

    def _note_impossible(self, points: Array) -> None:
        for concern, ruled_out in self.family.assumptions_against(points):
            self.note(concern, ruled_out.any(axis=1))

    def sample(self, picks: NDArray[np.intp], variates: Array) -> Array:
        return self._by_draw.map(lambda v: np.take_along_axis(v, picks, 1)[..., None]).ppf(variates)

    def scores(
        self, observed: NDArray[Any], ties: Array, names: Sequence[str]
    ) -> tuple[Array, ...]:
        y = observed[:, None]

        @cache
        def log_score() -> Array:
            return self.logpdf(y)[:, 0]

        def percentile() -> Array:
            under, at_most = self.cdf(np.hstack([np.nextafter(y, -np.inf), y])).T
            return np.asarray(under + ties * (at_most - under))

        ways: dict[str, Callable[[], NDArray[Any]]] = {
            "error": lambda: observed - self.mean(),
            "percentile": percentile,
            "crps": lambda: self._in_parts(lambda own, v: own.crps(v[:, 0])[:, None], y)[:, 0],
            "log_score": log_score,
            "impossible": lambda: np.isinf(log_score()),
        }
        return tuple(ways[name]() for name in names)
