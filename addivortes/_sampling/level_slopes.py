"""The prior of a formula's (x | g): each level of g has its own slope in x."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from addivortes import _checks
from addivortes._core.covariates import Covariates
from addivortes._core.geometry import ColumnKind, Geometry
from addivortes._core.runtime.stripes import Stripes
from addivortes._core.terms.level_slopes import LevelSlopes
from addivortes._sampling.terms import MODERATE, POSITIVE, Arrays, TermPrior, checked


@dataclass(frozen=True)
class LevelSlopesPrior(TermPrior):
    """Slopes of (column - mean) / scale are N(0, v). √v is half-t, with scale √slope_variance."""

    name: ClassVar[str] = "level slopes"
    learns_scale = True

    column: int
    mean: float
    scale: float
    level_column: int
    levels: int
    slope_variance: float
    degrees: float = 1.0

    def __post_init__(self) -> None:
        _checks.positive(self, "slope_variance", "degrees")
        _checks.number(self.mean, "a mean", above=-1e9, below=1e9)
        _checks.number(self.scale, "a scale", above=1e-9)
        if any(type(n) is not int or n < 0 for n in (self.column, self.level_column, self.levels)):
            raise ValueError("The columns and the levels of level slopes must be whole numbers.")

    @property
    def variance(self) -> float:
        return self.slope_variance

    @property
    def by_levels_of(self) -> tuple[int, ...]:
        return (self.level_column,)

    def working_bytes(self, rows: int) -> float:
        return 4 * rows + 32 * self.levels

    def draw_bytes(self, thinning: int) -> float:
        return 4 * self.levels

    def check_columns(self, geometry: Geometry) -> None:
        own = self.level_column
        is_within = max(own, self.column) < len(geometry)
        if not is_within or (geometry.kind[own], geometry.extent[own]) != (
            ColumnKind.LEVEL,
            self.levels,
        ):
            raise ValueError("its prior does not match its categories")

    def _standardised(self, covariates: Covariates) -> NDArray[np.float32]:
        return np.asarray((covariates.matrix[self.column] - self.mean) / self.scale, np.float32)

    def start(
        self, covariates: Covariates, stripes: Stripes, generator: np.random.BitGenerator
    ) -> LevelSlopes:
        return LevelSlopes(covariates, self._standardised(covariates), self, generator)

    def apply(self, covariates: Covariates, draws: Arrays, out: NDArray[np.float32]) -> None:
        codes = covariates.matrix[self.level_column].astype(np.intp)
        out[:, : covariates.rows] += draws["slopes"][:, codes] * self._standardised(covariates)

    def column_use(self, draws: Arrays, columns: int) -> NDArray[Any]:
        used = [self.column, self.level_column]
        return np.bincount(used, minlength=columns) * len(draws["slopes"])

    def check_draws(self, draws: Arrays, count: int, columns: int) -> None:
        checked(draws, "slopes", np.float32, count, self.levels, within=MODERATE)

    def check_state(self, state: Arrays, columns: int) -> None:
        checked(state, "slopes", np.float64, self.levels)
        checked(state, "variance", np.float64, 1, within=POSITIVE)
