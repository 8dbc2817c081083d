"""The linear term's prior, and the directions along which its slopes are drawn."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, ClassVar, TypeVar

import numpy as np
from numpy.typing import NDArray

from addivortes import _checks
from addivortes._core.covariates import Covariates
from addivortes._core.geometry import Geometry
from addivortes._core.runtime.stripes import Stripes
from addivortes._core.terms.linear import Linear, apply_slopes
from addivortes._runtime import blas
from addivortes._sampling.steps import Steps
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

# Principal axes of more columns would take longer to find than they save.
MOST_ROTATED = 1000
_BLOCK_ROWS = 4096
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


@dataclass(frozen=True)
class LinearPrior(TermPrior):
    """Slopes of (column - mean) / scale are N(0, v). √v is half-t, with scale √slope_variance."""

    name: ClassVar[str] = "linear"

    columns: tuple[int, ...]
    means: tuple[float, ...]
    scales: tuple[float, ...]
    slope_variance: float
    first_variance: float
    degrees: float = 1.0
    leads: bool = False

    def __post_init__(self) -> None:
        _checks.positive(self, "slope_variance", "first_variance", "degrees")
        for column, mean, scale in zip(self.columns, self.means, self.scales, strict=True):
            _checks.number(mean, "a mean", above=-1e9, below=1e9)
            _checks.number(scale, "a scale", above=1e-9)
            if type(column) is not int or column < 0:
                raise ValueError(f"The linear term's columns must be indices, not {column!r}.")
        if not self.columns or len(set(self.columns)) < len(self.columns):
            raise ValueError("The linear term needs at least one column, and none twice.")

    @classmethod
    def plain(cls, count: int, variance: float, degrees: float) -> LinearPrior:
        """Return the prior of the slopes of a basis, as it stands."""
        return cls(tuple(range(count)), (0.0,) * count, (1.0,) * count, variance, variance, degrees)

    @property
    def variance(self) -> float:
        return len(self.columns) * self.slope_variance

    @property
    def learns_scale(self) -> bool:
        return True

    def work(self, rows: int, steps: Steps) -> float:
        count = len(self.columns)
        return min(count, steps.slopes_per_sweep) * (100 + 3 * count + rows / 3)

    def working_bytes(self, rows: int) -> float:
        return 4 * len(self.columns) * rows

    def draw_bytes(self, thinning: int) -> float:
        return 4 * len(self.columns)

    def start(
        self, covariates: Covariates, stripes: Stripes, generator: np.random.BitGenerator
    ) -> Linear:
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
        means, scales = np.array([self.means, self.scales])[..., None]

        def standardised(block: slice) -> NDArray[Any]:
            return np.asarray((matrix[list(self.columns), block] - means) / scales)

        blocks = blocks_of(rows)
        axes = principal_axes(standardised, blocks) if count <= MOST_ROTATED else None
        changes = np.empty((count, rows), np.float32)
        for block in blocks:
            changes[:, block] = standardised(block) if axes is None else axes @ standardised(block)
        return Covariates(changes, Geometry.numeric(count)), axes

    def apply(self, covariates: Covariates, draws: Arrays, out: NDArray[np.float32]) -> None:
        apply_slopes(covariates, self, draws["slopes"], out)

    def column_use(self, draws: Arrays, columns: int) -> NDArray[Any]:
        return np.bincount(self.columns, minlength=columns) * len(draws["slopes"])

    def check_draws(self, draws: Arrays, count: int, columns: int) -> None:
        require(max(self.columns) < columns, "columns")
        checked(draws, "slopes", np.float32, count, len(self.columns), within=MODERATE)

    def check_state(self, state: Arrays, columns: int) -> None:
        checked(state, "slopes", np.float64, len(self.columns))
        checked(state, "variance", np.float64, 1, within=POSITIVE)
        checked(state, "next_direction", np.int64, 1, within=(0, len(self.columns) - 1))
