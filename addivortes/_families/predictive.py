"""A posterior's predictive distribution at one block of rows."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from addivortes._core.covariates import Covariates
from addivortes._data import RowData
from addivortes._families.quantiles import LARGEST, least_reaching
from addivortes._runtime.blocks import stoppable
from addivortes._sampling.posterior import Posterior

Matrix = NDArray[np.float32]
Array = NDArray[np.float64]

_FAR_TAIL = 1e-6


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

    def mean_spread(self) -> Array:
        """What else the columns may move, on a scale where its changes add."""
        return np.log(self.mean_s())

    def mean_shape(self) -> Array:
        """What they may move beside f and the spread, as (rows, any number)."""
        return np.zeros((self.covariates.rows, 1))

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
        """What a fit's `parameters` documents, as (rows, draws)."""
        return dict(zip(self.family.quantities, self.quantities().swapaxes(0, 1), strict=True))

    def described(self) -> dict[str, Array]:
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

    def survival_draws(self, points: Array) -> Array:
        """Each draw's own chance of a y above one point for each row."""
        raise NotImplementedError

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
        """Where 1 - level would lose its digits, search the upper tail itself."""
        is_far = (levels > 0) & (levels < _FAR_TAIL)
        found = self.ppf(1 - np.where(is_far, _FAR_TAIL, levels))

        def rarity(v: Array, which: NDArray[np.intp]) -> Array:
            found.flat[which] = v
            with np.errstate(over="ignore"):
                return -self.log_tail(found, True).flat[which]

        low, high = np.nextafter(found, -np.inf), np.full(found.shape, LARGEST)
        low, high = np.where(is_far, [low, high], found).reshape(2, -1)
        rarities = -np.log(levels.clip(1e-320)).ravel()
        return least_reaching(rarity, rarities, low, high).reshape(levels.shape)

    def support(self) -> tuple[Array, Array]:
        least, most = self.ppf(np.tile([0.0, 1.0], (self.covariates.rows, 1))).T
        return least, most

    @abstractmethod
    def log_likelihood(self, observed: NDArray[Any]) -> Array:
        """Of one observation of each row: (rows, draws)."""

    @abstractmethod
    def sample(self, picks: NDArray[np.intp], variates: Array) -> NDArray[Any]:
        """A new y from each of the picked draws."""

    def scores(
        self, observed: NDArray[Any], ties: Array, names: Sequence[str]
    ) -> tuple[Array, ...]:
        """The named scores of each row. Uniform `ties` place a percentile within its step."""
        limits = observed.reshape(len(observed), -1)[:, [0, -1]]
        (low, high), tidied = limits.T, self.tidied(limits)
        impossible = self.impossible(tidied)  # whichever is asked for, as it notes concerns

        def percentile() -> Array:
            under, at_most = self.chances_around(tidied)
            return under + ties * (at_most - under)

        ways: dict[str, Callable[[], NDArray[Any]]] = {
            "error": lambda: self.mean().clip(low, high) - self.mean(),
            "percentile": percentile,
            "crps": lambda: self.crps(low, high),
            "log_score": lambda: self.log_score(tidied),
            "impossible": lambda: impossible,
        }
        return tuple(ways[name]() for name in names)

    def tidied(self, limits: Array) -> Array:
        """Return the limits, with a y that only rounding parts from a possible one moved to it."""
        return limits

    def chances_around(self, limits: Array) -> tuple[Array, Array]:
        """The chances of a y under the lower limit, and of one at most the upper."""
        points = np.column_stack([np.nextafter(limits[:, 0], -np.inf), limits[:, 1]])
        under, at_most = self.cdf(points).T
        return under, at_most

    def crps(self, low: Array, high: Array) -> Array:
        """Integrate F² below the lower limit and (1 - F)² above the upper."""
        raise NotImplementedError

    def impossible(self, limits: Array) -> NDArray[np.bool_]:
        return np.isneginf(self.log_score(limits))

    def log_score(self, observed: NDArray[Any]) -> Array:
        return log_mean_exp(self.log_likelihood(observed))

    def logpdf(self, points: NDArray[Any]) -> Array:
        return np.column_stack([self.log_score(point) for point in stoppable(points.T)])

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
