"""The smooth term: a value at each of many centres, spread by a kernel under a learned metric."""

from __future__ import annotations

import math
import zlib
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from addivortes import _checks
from addivortes._core.covariates import Covariates
from addivortes._core.geometry import ColumnKind, Geometry
from addivortes._core.runtime.stripes import Stripes
from addivortes._core.terms.linear import Linear
from addivortes._runtime import blas, parallel
from addivortes._sampling.kernel import (
    Array,
    OnCentres,
    distances,
    features_of,
    kernel_between,
)
from addivortes._sampling.linear import (
    LinearPrior,
    blocks_of,
    fitted_slopes,
    principal_axes,
    shared,
    times_each,
)
from addivortes._sampling.steps import Phases, Steps
from addivortes._sampling.terms import (
    MODERATE,
    Arrays,
    Snapshot,
    checked,
)

_JITTER = 1e-10  # on the diagonal of the kernel among the centres, which is all but singular
_BLOCK_ROWS = 256  # whose kernel with every centre stays in the cache
_HASTE = 4
_TREND_ROWS, _RIDGE = 4000, 0.01  # which shares a trend among correlated columns
_NEIGHBOURS = 10
_CENTRES_A_USE = 5  # about the cells of a tessellation


class _Axes(NamedTuple):
    """Functions that are uncorrelated over the rows, and whose slopes are independent a priori."""

    changes: Covariates  # at the rows
    values: Array  # of each, as (centres, axes)
    trends: Array  # the slopes of the line that fits each, as (features, axes)

    def with_values(self, state: Arrays) -> Arrays:
        """Return the state with the values at the centres that its slopes give."""
        return state | {"values": times_each(self.values, state["slopes"][None])[0]}


@dataclass(frozen=True, kw_only=True)
class SmoothPrior(OnCentres):
    """A Gaussian process of variance v, as far as its values at the centres determine it.

    √v is half-t, with scale √value_variance.
    """

    name: ClassVar[str] = "smooth"

    features: tuple[int, ...]
    shares: tuple[float, ...]  # of each feature in the distances between rows
    metric: tuple[float, ...]
    centres: tuple[float, ...]
    value_variance: float
    # The least value of each feature, and then the greatest. Beyond them the term goes on along the
    # line that fits it best, since a process would follow its last wiggle. There may be none.
    limits: tuple[float, ...] = ()
    degrees: float = 1.0
    leads: bool = False
    correlation: float = 0.0  # of the noise of rows at one x
    # What the centres leave open at a usual training row, which the noise therefore holds.
    absorbed: float = 1.0

    def __post_init__(self) -> None:
        _checks.positive(self, "value_variance", "degrees")
        for name in ("correlation", "absorbed"):
            _checks.number(getattr(self, name), name, at_least=0, at_most=1)
        self.check_centres()
        numbers = np.array([*self.shares, *self.limits], np.float64)
        if len(self.limits) not in (0, 2 * len(self.features)):
            raise ValueError("The smooth term needs two limits for each feature, or none.")
        if len(self.shares) != len(self.features) or not np.all(np.abs(numbers) < MODERATE[1]):
            raise ValueError("The smooth term needs finite numbers, and a share for each feature.")

    @cached_property
    def _whitening(self) -> Array:
        from scipy.linalg.lapack import dpotrf, dtrtri

        among = kernel_between(self._centres, self._centres) + _JITTER * np.eye(self.size)
        return np.asarray(dtrtri(dpotrf(among.T, lower=1, overwrite_a=1)[0], lower=1)[0])

    @cached_property
    def _spacing(self) -> float:
        """About the distance over which what the centres leave open is correlated."""
        apart = np.sort(distances(self._centres[:_BLOCK_ROWS], self._centres), axis=1)
        return max(float(np.median(apart[:, :_NEIGHBOURS])) / 2, 1e-6)

    @cached_property
    def linear(self) -> LinearPrior:
        return LinearPrior.plain(self.size, self.value_variance, self.degrees)

    @property
    def variance(self) -> float:
        return self.value_variance

    @property
    def learns_scale(self) -> bool:
        return True

    def slopes_per_sweep(self, steps: Steps) -> int:
        """A term that does not start fitted has further to go."""
        return min(self.size, steps.slopes_per_sweep * (1 if self.leads else _HASTE), 1000)

    def draw_bytes(self, thinning: int) -> float:
        return 8 * self.size

    def start(
        self, covariates: Covariates, stripes: Stripes, generator: np.random.BitGenerator
    ) -> Linear:
        return _Smooth(self, self._shared_axes(covariates), stripes, generator)

    def _placed(self, covariates: Covariates, rows: slice) -> tuple[Array, Array]:
        """Return the rows' points, and how far each of their features lies beyond its limits."""
        features = features_of(covariates, self.features, rows)
        within = features.clip(*np.reshape(self.limits, (2, -1))) if self.limits else features
        return within @ self._metric, features - within

    def kernel(self, covariates: Covariates, rows: slice) -> Array:
        return kernel_between(self._centres, self._placed(covariates, rows)[0])

    def _whitened(self, kernel: Array) -> Array:
        from scipy.linalg.blas import dtrmm

        return np.asarray(dtrmm(1, self._whitening, kernel.T, side=1, lower=1, trans_a=1).T)

    def left_open(self, kernel: Array) -> Array:
        """Return the share of the process's variance that the centres do not determine."""
        return np.asarray(1 - np.square(self._whitened(kernel)).sum(axis=0))

    def _shared_axes(self, covariates: Covariates) -> _Axes:
        return shared(covariates, self, lambda: self._axes(covariates))

    def _axes(self, covariates: Covariates) -> _Axes:
        blocks = blocks_of(covariates.rows, _BLOCK_ROWS)
        axes = principal_axes(lambda rows: self._whitened(self.kernel(covariates, rows)), blocks)
        values = self._whitening.T @ axes.T
        changes = np.empty((self.size, covariates.rows), np.float32)
        for rows in blocks:
            parallel.raise_if_stopped()
            changes[:, rows] = values.T @ self.kernel(covariates, rows)
        trends = self._trends(covariates, changes)
        return _Axes(Covariates(changes, Geometry.numeric(self.size)), values, trends)

    def _trends(self, covariates: Covariates, changes: NDArray[np.float32]) -> Array:
        some = slice(None, None, -(-covariates.rows // _TREND_ROWS))
        kinds = covariates.geometry.kind[np.array(self.features) % covariates.column_count]
        x = features_of(covariates, self.features, some) * (kinds == ColumnKind.TREND)
        x -= x.mean(axis=0)
        gram = x.T @ x
        gram += np.diag(_RIDGE * gram.diagonal() + 1e-6)
        return np.asarray(np.linalg.solve(gram, (changes[:, some] @ x).T), np.float64)

    def fitted(self, state: Arrays, chain: Snapshot) -> Arrays:
        axes = self._shared_axes(chain.covariates)
        slopes = fitted_slopes(axes.changes, self.value_variance, chain)
        return axes.with_values(state | {"slopes": slopes})

    def tie_correlation(self, state: Arrays) -> float:
        return self.correlation

    @blas.at_most(1)
    def apply_chains(
        self, covariates: Covariates, chains: list[Arrays], outs: list[NDArray[np.float32]]
    ) -> None:
        for rows in blocks_of(covariates.rows, _BLOCK_ROWS):
            points, beyond = self._placed(covariates, rows)
            kernel = kernel_between(self._centres, points)
            left = self.left_open(kernel)
            # Beyond the limits, doubt still grows as the process's would.
            if len(outside := np.flatnonzero(beyond.any(axis=1))):
                points[outside] += beyond[outside] @ self._metric
                left[outside] = self.left_open(kernel_between(self._centres, points[outside]))
            heights = np.sqrt(np.maximum(left - self.absorbed, 0))
            for draws, out in zip(chains, outs, strict=True):
                amplitudes, phases, frequencies = np.split(draws["waves"], [1, 2], axis=1)
                waves = np.cos((phases + frequencies @ points.T).astype(np.float32))
                own = draws["values"] @ kernel + amplitudes * heights * waves
                own += draws["trends"] @ beyond.T
                out[:, rows.start : rows.start + len(points)] += own

    def waves_of(self, slopes: NDArray[np.float32]) -> NDArray[np.float32]:
        """Give each draw a random wave, of the process's variance, for what the centres leave open.

        The rows have no say in it. A draw is its own seed, so has one wave however it is taken.
        """
        waves = np.empty((len(slopes), 2 + self._metric.shape[1]), np.float32)
        for wave, own in zip(waves, slopes, strict=True):
            rng = np.random.default_rng(zlib.crc32(own.tobytes()))
            wave[:2] = math.sqrt(2 * np.square(own, dtype=float).mean()), rng.uniform(0, math.tau)
            wave[2:] = rng.normal(0, 1 / self._spacing, len(wave) - 2)
        return waves

    def column_use(self, draws: Arrays, columns: int) -> NDArray[Any]:
        shares = np.bincount(np.array(self.features) % columns, np.abs(self.shares), columns)
        return shares * self.size / _CENTRES_A_USE * len(draws["values"])

    def check_draws(self, draws: Arrays, count: int, columns: int) -> None:
        checked(draws, "values", np.float64, count, self.size, within=MODERATE)
        checked(draws, "trends", np.float64, count, len(self.features), within=MODERATE)
        checked(draws, "waves", np.float32, count, 2 + self._metric.shape[1], within=MODERATE)

    def check_state(self, state: Arrays, columns: int) -> None:
        self.linear.check_state(state, self.size)
        checked(state, "values", np.float64, self.size, within=MODERATE)


class _Smooth(Linear):
    """A linear term in the axes. Those depend on the rows and on the BLAS, but values do not."""

    def __init__(
        self, prior: SmoothPrior, axes: _Axes, stripes: Stripes, generator: np.random.BitGenerator
    ) -> None:
        super().__init__(axes.changes, stripes, prior.linear, axes.changes, None, generator)
        self._prior, self._axes = prior, axes

    def tune(self, steps: Steps, phases: Phases) -> None:
        super().tune(replace(steps, slopes_per_sweep=self._prior.slopes_per_sweep(steps)), phases)

    def take(self) -> Arrays:
        slopes = super().take()["slopes"]
        return {
            "values": times_each(self._axes.values, slopes),
            "trends": times_each(self._axes.trends, slopes),
            "waves": self._prior.waves_of(slopes),
        }

    def state(self) -> Arrays:
        return self._axes.with_values(super().state())

    @blas.at_most(1)
    def restore(self, state: Arrays) -> None:
        if not np.array_equal(self._axes.with_values(state)["values"], state["values"]):
            state = state | {"slopes": np.linalg.solve(self._axes.values, state["values"])}
        super().restore(state)
