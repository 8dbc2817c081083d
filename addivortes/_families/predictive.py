"""A posterior's predictive distribution at one block of rows."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from addivortes._core.covariates import Covariates
from addivortes._data import RowData
from addivortes._runtime.blocks import stoppable
from addivortes._sampling.posterior import Posterior

Matrix = NDArray[np.float32]
Array = NDArray[np.float64]

_FAR_TAIL, _LARGEST_Y = 1e-6, np.float64(1e200)


@dataclass(eq=False)
class Predictive(ABC):
    """The equal mixture over the draws, at one block of rows, in y's units.

    Arguments and results have the rows first and any draws last and contiguous, so that a row's
    rounding does not depend on the others. Points and levels are (rows, any number).
    """

    family: Any
    posterior: Posterior
    covariates: Covariates
    row_data: RowData
    # Each warning, with the rows whose answers so far call for it.
    concerns: dict[str, NDArray[np.bool_]] = field(default_factory=dict, init=False)

    @cached_property
    def f(self) -> Array:
        """In the sampler's units: (rows, outputs, draws)."""
        return self._rows_first(self.posterior.f(self.covariates))

    @cached_property
    def s(self) -> Array:
        """In the sampler's units, for a row of weight 1: (rows, draws)."""
        return self._rows_first(self.posterior.s(self.covariates))

    def mean_f(self) -> Array:
        return self._averaged(self.posterior.f(self.covariates))

    def mean_s(self) -> Array:
        return self._averaged(self.posterior.s(self.covariates))

    def link(self) -> Array:
        """The posterior mean of the latent functions."""
        return self.mean_f()[:, 0] if self.family.outputs == 1 else self.mean_f()

    def noise(self) -> Array:
        """The posterior mean of the second of `draws`."""
        return np.asarray(self.draws()[1].mean(axis=-1))

    @abstractmethod
    def draws(self) -> tuple[Array, Array]:
        """Each draw's mean and standard deviation, as a fit's `draws` documents them."""

    def quantities(self) -> Array:
        """What a column is said to affect: (rows, quantities, draws)."""
        return np.stack(self.draws(), axis=1)

    def parameters(self) -> dict[str, Array]:
        """The draws that describe each row, by their names in ArviZ."""
        f, s = self.draws()
        return {"f": f, "s": s} if self.family.noise_varies(self.posterior.prior) else {"f": f}

    @abstractmethod
    def mean(self) -> Array: ...

    def std(self) -> Array:
        means, sds = self.draws()
        sds = self._weighed(sds) if self.family.is_plain else sds
        return np.asarray(np.sqrt(means.var(axis=1) + np.square(sds).mean(axis=1)))

    @abstractmethod
    def mean_draws(self) -> Array:
        """Each draw's own `mean`."""

    def quantile_draws(self, level: float) -> Array:
        """Each draw's own quantile of a new y, where `sample` takes uniform variates."""
        return self.sample_each(np.full((1, self.posterior.draw_count), level))

    def note(self, concern: str, rows: NDArray[np.bool_]) -> None:
        self.concerns[concern] = self.concerns.get(concern, False) | rows

    def at(self, rows: Matrix, row_data: RowData) -> Predictive:
        """These rows with other covariates, (rows, columns), and data. Concerns are shared."""
        covariates = Covariates(rows.T, self.posterior.geometry)
        other = replace(self, covariates=covariates, row_data=row_data)
        other.concerns = self.concerns
        return other

    def centres_and_variances(self) -> tuple[Array, Array]:
        """The draws of each row's centre, and its predictive variance, on a well-behaved scale."""
        f = self.f[:, 0]
        noise = np.square(self.s).mean(axis=1) / self.posterior.prior.mean_weight
        return f, f.var(axis=1) + noise

    @abstractmethod
    def cdf(self, points: Array) -> Array: ...

    @abstractmethod
    def log_tail(self, points: Array, upper: bool) -> Array:
        """The log chance of a y above each point, or else at most it, however small that is."""

    @abstractmethod
    def ppf(self, levels: Array) -> Array: ...

    def isf(self, levels: Array) -> Array:
        """Where 1 - level would lose its digits, bisect the floats in their order."""
        is_far = (levels > 0) & (levels < _FAR_TAIL) & (not self.family.class_count)
        found = self.ppf(1 - np.where(is_far, _FAR_TAIL, levels))
        if not is_far.any():
            return found
        low = _in_order(np.where(is_far, found, 0).view(np.int64))
        high, logs = np.full_like(low, _LARGEST_Y.view(np.int64)), np.log(levels.clip(1e-320))
        for _ in range(64):
            middle = (low >> 1) + (high >> 1) + (low & high & 1)
            with np.errstate(over="ignore"):
                is_past = self.log_tail(_in_order(middle).view(np.float64), True) <= logs
            low, high = np.where(is_past, [low, middle], [np.minimum(middle + 1, high), high])
        return np.where(is_far, _in_order(high).view(np.float64), found)

    @abstractmethod
    def log_likelihood(self, observed: NDArray[Any]) -> Array:
        """Of one observation of each row: (rows, draws)."""

    @abstractmethod
    def sample(self, picks: NDArray[np.intp], variates: Array) -> NDArray[Any]:
        """A new y from each of the picked draws."""

    @abstractmethod
    def scores(
        self, observed: NDArray[Any], ties: Array, names: Sequence[str]
    ) -> tuple[Array, ...]:
        """The named scores of each row. Uniform `ties` place a percentile within its step."""

    def logpdf(self, points: NDArray[Any]) -> Array:
        return np.column_stack(
            [log_mean_exp(self.log_likelihood(point)) for point in stoppable(points.T)]
        )

    def sample_each(self, variates: Array) -> NDArray[Any]:
        """A new y from every draw."""
        return self.sample(np.indices(variates.shape)[1], variates)

    def _weighed(self, sds: Array) -> Array:
        weights = self.row_data.weights
        return sds if weights is None else np.asarray(sds / np.sqrt(weights)[:, None])

    def _rows_first(self, draws: NDArray[np.float32]) -> Array:
        rows = draws[..., : self.covariates.rows]
        return np.ascontiguousarray(np.moveaxis(rows, -1, 0), dtype=np.float64)

    def _averaged(self, draws: NDArray[np.float32]) -> Array:
        # With its padding, a block is summed draw by draw however few its rows.
        return np.asarray(draws.mean(axis=-2, dtype=np.float64).T[: self.covariates.rows])


def _in_order(bits: NDArray[np.int64]) -> NDArray[np.int64]:
    """Map the bits of floats to whole numbers in the same order, and back."""
    return np.where(bits < 0, bits ^ np.iinfo(np.int64).max, bits)


def log_mean_exp(terms: Array) -> Array:
    largest = np.nan_to_num(terms.max(axis=-1, keepdims=True))
    with np.errstate(divide="ignore"):
        return np.asarray(largest[..., 0] + np.log(np.exp(terms - largest).mean(axis=-1)))


def sample_quantiles(draws: Array, levels: Array) -> Array:
    """As np.quantile on the last axis, but a quarter of its time."""
    draws = np.sort(draws, axis=-1)
    position = levels * (draws.shape[-1] - 1)
    below = draws[..., np.floor(position).astype(np.intp)]
    above = draws[..., np.ceil(position).astype(np.intp)]
    quantiles: Array = below + (position % 1) * (above - below)
    return quantiles
