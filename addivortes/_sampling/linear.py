"""The linear term's prior, and the directions along which its slopes are drawn."""

from __future__ import annotations

import threading
import zlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, ClassVar, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from addivortes import _checks
from addivortes._core.covariates import Covariates
from addivortes._core.geometry import Geometry
from addivortes._core.runtime.stripes import Stripes
from addivortes._core.terms.linear import Linear, apply_slopes
from addivortes._runtime import blas
from addivortes._sampling.terms import (
    MODERATE,
    POSITIVE,
    Arrays,
    Snapshot,
    TermPrior,
    checked,
    require,
)

T = TypeVar("T")

# Principal axes of more columns, and more rows too, would take longer to find than they save.
MOST_ROTATED = 2000
_LEAST_SPREAD = 1e-10  # of an axis, over the widest's. Any less is rounding
_BLOCK_ROWS, _BLOCK_VALUES = 4096, 2**22
_FITTING_PASSES = 4  # one would do, but for weights, and axes that come from some of the rows
_finding_axes = threading.Lock()


def gram_matrix(blocks: Iterable[NDArray[Any]]) -> NDArray[np.float64]:
    """Return X Xᵀ, from blocks of X's columns."""
    return np.asarray(sum(block @ block.T for block in blocks))


def shared(covariates: Covariates, key: object, find: Callable[[], T]) -> T:
    """Return what all chains need of these rows. The first to ask finds it."""
    with _finding_axes:
        if key not in covariates.derived:
            # The last digits depend on the BLAS threads, and the draws must not.
            with blas.at_most(1):
                covariates.derived[key] = find()
    found: T = covariates.derived[key]
    return found


def principal_axes(
    values: Callable[[slice], NDArray[Any]], blocks: list[slice]
) -> NDArray[np.float64]:
    """Return them as rows, widest first, from at most 16 blocks of (columns, rows)."""
    gram = gram_matrix(map(values, blocks[:: -(-len(blocks) // 16)]))
    return np.ascontiguousarray(np.linalg.eigh(gram)[1].T[::-1])


def blocks_of(rows: int, size: int = _BLOCK_ROWS) -> list[slice]:
    return [slice(start, start + size) for start in range(0, rows, size)]


def fitted_slopes(changes: Covariates, variance: float, chain: Snapshot) -> NDArray[np.float64]:
    """Return about the slopes' conditional mean at the start, which is the same in every chain."""

    def find() -> NDArray[np.float64]:
        residuals = chain.residuals * np.sqrt(chain.variances, dtype=np.float64)
        precisions = chain.weights / chain.variances.astype(np.float64)
        slopes = np.zeros(changes.column_count)
        for axis, stored in [*enumerate(changes.matrix)] * _FITTING_PASSES:
            weighted = precisions * (change := stored.astype(np.float64))
            pull = weighted @ residuals - slopes[axis] / variance
            slopes[axis] += (step := pull / (weighted @ change + 1 / variance))
            residuals -= step * change
        return slopes

    return shared(changes, (fitted_slopes, variance), find)


@blas.at_most(1)
def times_each(matrix: NDArray[Any], slopes: NDArray[Any]) -> NDArray[Any]:
    """Multiply draw by draw, so that the last digits do not depend on how many are taken."""
    products = [matrix @ own for own in slopes.astype(matrix.dtype)]
    return np.reshape(products, (len(slopes), len(matrix)))


@dataclass(frozen=True)
class SlopesPrior(TermPrior):
    """Slopes of (column - mean) / scale are N(0, v). √v is half-t, with scale √slope_variance."""

    columns: tuple[int, ...]
    means: tuple[float, ...]
    scales: tuple[float, ...]
    slope_variance: float
    first_variance: float
    degrees: float = 1.0

    def __post_init__(self) -> None:
        _checks.positive(self, "slope_variance", "first_variance", "degrees")
        for column, mean, scale in zip(self.columns, self.means, self.scales, strict=True):
            _checks.number(mean, "a mean", above=-1e9, below=1e9)
            _checks.number(scale, "a scale", above=1e-9)
            if type(column) is not int or column < 0:
                raise ValueError(f"The linear term's columns must be indices, not {column!r}.")
        if not self.columns or len(set(self.columns)) < len(self.columns):
            raise ValueError("The linear term needs at least one column, and none twice.")

    @cached_property
    def arrays(self) -> tuple[NDArray[Any], ...]:
        return np.array(self.columns), np.array(self.means), np.array(self.scales)

    @property
    def block_rows(self) -> int:
        return max(min(_BLOCK_ROWS, _BLOCK_VALUES // len(self.columns)), 1)

    @property
    def learns_scale(self) -> bool:
        return True

    def working_bytes(self, rows: int) -> float:
        return 4 * len(self.columns) * rows

    def standardised(self, matrix: NDArray[np.float32], rows: slice) -> NDArray[np.float64]:
        columns, means, scales = self.arrays
        return np.asarray((matrix[columns, rows] - means[:, None]) / scales[:, None])

    def slopes(self, draws: Arrays) -> NDArray[np.float32]:
        """Return (draws, its columns)."""
        return draws["slopes"]


@dataclass(frozen=True)
class LinearPrior(SlopesPrior):
    """Every column has a slope."""

    name: ClassVar[str] = "linear"

    leads: bool = False
    signs: tuple[int, ...] = ()  # of every slope, or of none

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.signs and (len(self.signs) != len(self.columns) or {*self.signs} - {1, -1}):
            raise ValueError("The linear term needs a sign of 1 or -1 for each column, or none.")

    @classmethod
    def plain(cls, count: int, variance: float, degrees: float) -> LinearPrior:
        """Return the prior of the slopes of a basis, as it stands."""
        return cls(tuple(range(count)), (0.0,) * count, (1.0,) * count, variance, variance, degrees)

    @property
    def variance(self) -> float:
        return len(self.columns) * self.slope_variance

    def draw_bytes(self, thinning: int) -> float:
        return 4 * len(self.columns)

    def start(
        self, covariates: Covariates, stripes: Stripes, generator: np.random.BitGenerator
    ) -> Linear:
        if covariates.rows <= min(len(self.columns) - 1, MOST_ROTATED) and not self.signs:
            key = _Span, self.columns, self.means, self.scales
            span = shared(covariates, key, lambda: self._span(covariates.matrix))
            return _Spanned(self, span, stripes, generator)
        changes, directions = self._shared_axes(covariates)
        return Linear(covariates, stripes, self, changes, directions, generator)

    def fitted(self, state: Arrays, chain: Snapshot) -> Arrays:
        changes, directions = self._shared_axes(chain.covariates)
        along = fitted_slopes(changes, self.first_variance, chain)
        slopes = along if directions is None else (along[:, None] * directions).sum(axis=0)
        return state | {"slopes": slopes}

    def _shared_axes(self, covariates: Covariates) -> tuple[Covariates, NDArray[np.float64] | None]:
        key = self.columns, self.means, self.scales  # so that predictors share them too
        return shared(covariates, key, lambda: self._axes(covariates.matrix))

    def _axes(self, matrix: NDArray[np.float32]) -> tuple[Covariates, NDArray[np.float64] | None]:
        count, rows = len(self.columns), matrix.shape[1]
        standardised, blocks = partial(self.standardised, matrix), blocks_of(rows, self.block_rows)
        rotates = count <= MOST_ROTATED and not self.signs
        axes = principal_axes(standardised, blocks) if rotates else None
        changes = np.empty((count, rows), np.float32)
        for block in blocks:
            changes[:, block] = standardised(block) if axes is None else axes @ standardised(block)
        return Covariates(changes, Geometry.numeric(count)), axes

    def _span(self, matrix: NDArray[np.float32]) -> _Span:
        x = self.standardised(matrix, slice(None))
        squares, at_rows = np.linalg.eigh(x.T @ x)
        kept = max(int(np.sum(squares > _LEAST_SPREAD * squares[-1])), 1)
        lengths, at_rows = np.sqrt(squares[::-1][:kept, None]), at_rows.T[::-1][:kept]
        axes = at_rows @ x.T / np.maximum(lengths, 1e-30)
        changes = Covariates((lengths * at_rows).astype(np.float32), Geometry.numeric(kept))
        return _Span(changes, axes.astype(np.float32))

    def apply(self, covariates: Covariates, draws: Arrays, out: NDArray[np.float32]) -> None:
        columns, means, scales = self.arrays
        slopes = (draws["slopes"] / scales).astype(np.float32)
        intercepts = -(slopes * means).sum(axis=1).astype(np.float32)
        apply_slopes(covariates, columns.astype(np.intc), slopes, intercepts, out)

    def column_use(self, draws: Arrays, columns: int) -> NDArray[Any]:
        return np.bincount(self.columns, minlength=columns) * len(draws["slopes"])

    def check_draws(self, draws: Arrays, count: int, columns: int) -> None:
        require(max(self.columns) < columns, "columns")
        checked(draws, "slopes", np.float32, count, len(self.columns), within=MODERATE)

    def check_state(self, state: Arrays, columns: int) -> None:
        checked(state, "slopes", np.float64, len(self.columns))
        checked(state, "variance", np.float64, 1, within=POSITIVE)
        checked(state, "next_direction", np.int64, 1, within=(0, len(self.columns) - 1))


class _Span(NamedTuple):
    """The principal axes of fewer rows than columns. No other direction changes f at the rows."""

    changes: Covariates  # at the rows
    axes: NDArray[np.float32]  # (axes, columns)


class _Spanned(Linear):
    """A linear term in those axes. In the other directions the slopes are as their prior has them.

    So they are left out of the chain, where so many would hold their variance still.
    """

    def __init__(
        self, prior: LinearPrior, span: _Span, stripes: Stripes, generator: np.random.BitGenerator
    ) -> None:
        own = LinearPrior.plain(len(span.axes), prior.slope_variance, prior.degrees)
        own = replace(own, first_variance=prior.first_variance)
        super().__init__(span.changes, stripes, own, span.changes, None, generator)
        self._axes = span.axes

    def take(self) -> Arrays:
        return {"slopes": self._slopes(*self.take_with_variances())}

    def state(self) -> Arrays:
        state = super().state()
        slopes = self._slopes(state["slopes"][None], state["variance"])[0]
        return state | {"along": state["slopes"], "slopes": slopes.astype(np.float64)}

    def restore(self, state: Arrays) -> None:
        """The axes depend on the rows and on the BLAS, but the slopes do not."""
        along, slopes = state.get("along", np.empty(0)), state["slopes"][None]
        is_own = along.shape == (len(self._axes),)
        if not (is_own and np.array_equal(self._slopes(along[None], state["variance"]), slopes)):
            along = times_each(self._axes, slopes)[0]
        turn = state["next_direction"] % len(along)
        super().restore(state | {"slopes": along, "next_direction": turn})

    def _slopes(self, along: NDArray[Any], variances: NDArray[Any]) -> NDArray[np.float32]:
        along = along.astype(np.float32)
        slopes = np.empty((len(along), self._axes.shape[1]), np.float32)
        for own, seed, variance in zip(slopes, along, variances, strict=True):
            # A draw is its own seed, so has the same slopes however it is taken.
            rng = np.random.default_rng(zlib.crc32(seed.tobytes()))
            own[:] = rng.normal(0, np.sqrt(variance), len(own))
        slopes += times_each(self._axes.T, along - times_each(self._axes, slopes))
        return slopes
