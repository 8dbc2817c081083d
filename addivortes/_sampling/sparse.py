"""The sparse linear term's prior, and its stored draws."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from addivortes import _checks
from addivortes._core.covariates import Covariates
from addivortes._core.geometry import Geometry
from addivortes._core.runtime.stripes import Stripes
from addivortes._core.terms.sparse import SparseLinear, apply_effects
from addivortes._sampling.linear import SlopesPrior, blocks_of, shared
from addivortes._sampling.terms import MODERATE, POSITIVE, Arrays, checked, require

_MOST_EFFECTS = 10_000


@dataclass(frozen=True, kw_only=True)
class SparsePrior(SlopesPrior):
    """Each of `size` effects is idle, or gives a slope to one of the columns, any of them alike."""

    name: ClassVar[str] = "sparse linear"

    size: int

    def __post_init__(self) -> None:
        super().__post_init__()
        _checks.whole(self.size, "size", 1, _MOST_EFFECTS)

    @property
    def variance(self) -> float:
        return self.size * self.slope_variance / 2

    def draw_bytes(self, thinning: int) -> float:
        return 8 * self.size

    def start(
        self, covariates: Covariates, stripes: Stripes, generator: np.random.BitGenerator
    ) -> SparseLinear:
        def find() -> Covariates:
            columns = np.empty((len(self.columns), covariates.rows), np.float32)
            for rows in blocks_of(covariates.rows, self.block_rows):
                columns[:, rows] = self.standardised(covariates.matrix, rows)
            return Covariates(columns, Geometry.numeric(len(columns)))

        return SparseLinear(shared(covariates, self, find), self, generator)

    def slopes(self, draws: Arrays) -> NDArray[np.float32]:
        places = draws["places"]
        slopes = np.zeros((len(places), len(self.columns)), np.float32)
        np.add.at(slopes, (np.arange(len(places))[:, None], places), draws["slopes"])
        return slopes

    def apply(self, covariates: Covariates, draws: Arrays, out: NDArray[np.float32]) -> None:
        columns, means, scales = (each[draws["places"]] for each in self.arrays)
        slopes = draws["slopes"] / scales
        apply_effects(
            covariates,
            columns.astype(np.intc),
            slopes.astype(np.float32),
            -(slopes * means).sum(axis=1).astype(np.float32),
            out,
        )

    def column_use(self, draws: Arrays, columns: int) -> NDArray[Any]:
        places = draws["places"]
        return np.bincount(self.arrays[0][places[places >= 0]], minlength=columns)

    def check_draws(self, draws: Arrays, count: int, columns: int) -> None:
        require(max(self.columns) < columns, "columns")
        self._check_effects(draws, np.float32, count)

    def check_state(self, state: Arrays, columns: int) -> None:
        self._check_effects(state, np.float64)
        checked(state, "variance", np.float64, 1, within=POSITIVE)
        checked(state, "chance", np.float64, 1, within=(0, 1))

    def _check_effects(self, arrays: Arrays, dtype: Any, *draws: int) -> None:
        """An idle effect has the place -1, and the slope 0."""
        limits = -1, len(self.columns) - 1
        places = checked(arrays, "places", np.int32, *draws, self.size, within=limits)
        slopes = checked(arrays, "slopes", dtype, *draws, self.size, within=MODERATE)
        require(not slopes[places < 0].any(), "slopes")
