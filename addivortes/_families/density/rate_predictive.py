"""The distribution of a new y with an exposure."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from addivortes._families.density.base import Array
from addivortes._families.density.mixture import CRPS_TAIL, Mixture
from addivortes._families.density.predictive import DensityPredictive

_GROUPS, _CRPS_CELLS = 20, 100


class _Merged(Mixture):
    def _cells(self) -> tuple[Mixture, Array]:
        """Stored fits keep their scores, and so these cells, which widen with the values."""
        first, last = (
            self.quantiles(np.full(len(self.means), level))[:, None]
            for level in (CRPS_TAIL, 1 - CRPS_TAIL)
        )
        whole, steps = self.density.support.whole, np.arange(_CRPS_CELLS + 1)
        last = np.maximum(last, first + whole)
        edges = first + (last - first) * np.expm1(steps * 6 / _CRPS_CELLS) / np.expm1(6)
        if whole:  # each count has a cell to itself, as far as there are enough
            edges = np.maximum(edges.round(), np.minimum(first + steps, last))
        return self, edges


class RatePredictive(DensityPredictive):
    def predictors(self) -> Array:
        """Return log m and the predictors after it, in the last draw: (rows, predictors)."""
        return np.column_stack([self._first[:, -1], self._others[..., -1]])

    def link(self) -> Array:
        """The predictor alone would leave out the zeros and the second part."""
        return np.asarray(np.log(self._by_draw.means).mean(axis=1))

    @cached_property
    def _mixture(self) -> Mixture:
        """Merge draws of neighbouring means, for speed. Each part keeps its mean and variance."""
        density, shape = self.family.density, self._by_draw.means.shape
        # A capped dispersion is of another kind, and merging could break a monotone order.
        if "capped" in density.features or self.posterior.geometry.signs:
            return self._by_draw
        parts = density.parts(**self._parameters)
        order, count = np.argsort(parts[0][1]["mean"], axis=1, kind="stable"), shape[1]
        # Equal groups keep the mixture equal. A prime number of draws stays as it is.
        groups = next(n for n in range(min(_GROUPS, count), count + 1) if count % n == 0)

        def grouped(values: Array) -> Array:
            ordered = np.take_along_axis(np.broadcast_to(values, shape), order, 1)
            return ordered.reshape(len(order), groups, -1)

        merged = []
        for chance, own in parts:
            chance, own = grouped(chance), {name: grouped(each) for name, each in own.items()}
            shares = chance / chance.sum(axis=-1, keepdims=True)
            ratios = own["mean"] / (shares * own["mean"]).sum(axis=-1, keepdims=True)
            own["dispersion"] = own["dispersion"] * ratios**2 + (ratios - 1) ** 2
            merged.append((chance.mean(-1), {n: (shares * own[n]).sum(axis=-1) for n in own}))
        parameters = density.joined(merged)
        kind = Mixture if density.features else _Merged
        return kind(density, parameters, *density.moments(**parameters))
