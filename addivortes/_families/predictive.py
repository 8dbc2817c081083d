"""A posterior's predictive distribution: at one block of rows, and at any number of them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from addivortes._core.covariates import Covariates
from addivortes._messages import warn
from addivortes._runtime.blocks import map_blocks, stoppable
from addivortes._sampling.posterior import Posterior

if TYPE_CHECKING:
    from addivortes._families.base import ResponseFamily

Matrix = NDArray[np.float32]
Array = NDArray[np.float64]


@dataclass(eq=False)
class Predictive(ABC):
    """The equal mixture over the draws, at one block of rows, in y's units.

    Arguments and results have the rows first and any draws last and contiguous, so that a row's
    rounding does not depend on the others. Points and levels are (rows, any number).
    """

    family: Any
    posterior: Posterior
    covariates: Covariates
    weights: Array | None  # each row's precision
    # Warnings, each with the rows whose answers so far have earned it.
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

    @abstractmethod
    def quantities(self) -> Array:
        """What a column is said to affect: (rows, quantities, draws)."""

    @abstractmethod
    def parameters(self) -> dict[str, Array]:
        """The draws that describe each row, by their names in ArviZ."""

    @abstractmethod
    def mean(self) -> Array: ...

    @abstractmethod
    def std(self) -> Array: ...

    @abstractmethod
    def credible(self, levels: Array) -> Array:
        """Quantiles of the mean over the draws, at one vector of levels."""

    @abstractmethod
    def cdf(self, points: Array) -> Array: ...

    @abstractmethod
    def ppf(self, levels: Array) -> Array: ...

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
        return sds if self.weights is None else sds / np.sqrt(self.weights)[:, None]

    def _rows_first(self, draws: NDArray[np.float32]) -> Array:
        rows = draws[..., : self.covariates.rows]
        return np.ascontiguousarray(np.moveaxis(rows, -1, 0), dtype=np.float64)

    def _averaged(self, draws: NDArray[np.float32]) -> Array:
        # With its padding, a block is summed draw by draw however few its rows.
        return np.asarray(draws.mean(axis=-2, dtype=np.float64).T[: self.covariates.rows])


@dataclass(frozen=True, eq=False)
class Rows:
    """Encoded rows, (columns, rows), whose predictive distribution is worked out on demand."""

    family: ResponseFamily
    posterior: Posterior
    matrix: Matrix
    weights: Array | None = None
    cores: int | None = None
    progress: bool = False
    warns: bool = False  # of concerns, as it should when the rows are the user's own

    def __len__(self) -> int:
        return int(self.matrix.shape[1])

    def ask(self, question: Callable[..., Any], *by_row: NDArray[Any]) -> Any:
        """Join `question(predictive, *its rows of by_row)` over the blocks.

        The answer is an array, or a tuple or dict of them.
        """
        weights = np.ones(len(self)) if self.weights is None else self.weights
        arrays: list[NDArray[Any]] = [self.matrix.T, weights, *by_row]
        if not len(self):  # one made-up row gives the answer its shape
            arrays = [np.ones((1, *array.shape[1:]), array.dtype) for array in arrays]
        blocks = map_blocks(
            partial(_answer, question, self.family, self.posterior, self.weights is not None),
            arrays,
            self.posterior.draw_count * self.family.outputs,
            self.cores,
            self.progress,
        )
        answers, stop = [answer for answer, _ in blocks], None if len(self) else 0
        if self.warns and len(self):
            for concern, count in sum((counts for _, counts in blocks), Counter[str]()).items():
                warn(f"In {count:,} of {len(self):,} row(s), {concern}")
        if isinstance(answers[0], dict):
            return {key: np.concatenate([a[key] for a in answers])[:stop] for key in answers[0]}
        if isinstance(answers[0], tuple):
            return tuple(np.concatenate(parts)[:stop] for parts in zip(*answers, strict=True))
        return np.concatenate(answers)[:stop]


def _answer(
    question: Callable[..., Any],
    family: ResponseFamily,
    posterior: Posterior,
    weighted: bool,
    rows: Matrix,
    weights: Array,
    *by_row: NDArray[Any],
) -> tuple[Any, Counter[str]]:
    covariates = Covariates(rows.T, posterior.geometry)
    predictive = family.predictive(family, posterior, covariates, weights if weighted else None)
    answer = question(predictive, *by_row)
    return answer, Counter({text: int(own.sum()) for text, own in predictive.concerns.items()})


def log_mean_exp(terms: Array) -> Array:
    largest = np.nan_to_num(terms.max(axis=-1, keepdims=True))
    with np.errstate(divide="ignore"):
        return np.asarray(largest[..., 0] + np.log(np.exp(terms - largest).mean(axis=-1)))


def sample_quantiles(draws: Array, levels: Array) -> Array:
    """As np.quantile on the last axis, but a quarter of its time. Sorts `draws` in place."""
    draws.sort(axis=-1)
    position = levels * (draws.shape[-1] - 1)
    below = draws[..., np.floor(position).astype(np.intp)]
    above = draws[..., np.ceil(position).astype(np.intp)]
    quantiles: Array = below + (position % 1) * (above - below)
    return quantiles
