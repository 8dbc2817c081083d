"""A term of f that is a learned slope times the chance of treatment.

Without it, the prior shrinks what the other columns explain, and the treatment is credited with
the part that goes with it (Hahn, Murray and Carvalho, 2020).
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from addivortes import _checks
from addivortes._core.covariates import Covariates
from addivortes._core.runtime.stripes import Stripes
from addivortes._core.terms.level_slopes import LevelSlopes
from addivortes._runtime import blas
from addivortes._sampling.kernel import OnCentres, features_of, kernel_between
from addivortes._sampling.linear import blocks_of
from addivortes._sampling.terms import MODERATE, POSITIVE, Arrays, checked

_BLOCK_ROWS = 256


@dataclass(frozen=True)
class PropensityPrior(OnCentres):
    """The slope is N(0, v), and √v is half-t with scale √slope_variance."""

    name: ClassVar[str] = "propensity"
    learns_scale, levels = True, 1

    features: tuple[int, ...]
    metric: tuple[float, ...]
    centres: tuple[float, ...]
    values: tuple[float, ...]  # at the centres, from which the kernel makes the centred chance
    slope_variance: float = 1.0
    degrees: float = 1.0

    def __post_init__(self) -> None:
        _checks.positive(self, "slope_variance", "degrees")
        self.check_centres()
        if len(self.values) != self.size or not np.all(np.abs(self.values) < MODERATE[1]):
            raise ValueError("The propensity needs a finite value at each centre.")

    @property
    def variance(self) -> float:
        return 0.0  # it only takes over what the other terms would explain

    def working_bytes(self, rows: int) -> float:
        return 8 * (rows + 4 * _BLOCK_ROWS * self.size)

    def draw_bytes(self, thinning: int) -> float:
        return 4

    @blas.at_most(1)
    def _chances(self, covariates: Covariates) -> NDArray[np.float32]:
        chances, values = np.empty(covariates.rows, np.float32), np.array(self.values)
        for rows in blocks_of(covariates.rows, _BLOCK_ROWS):
            points = features_of(covariates, self.features, rows) @ self._metric
            chances[rows] = np.clip(values @ kernel_between(self._centres, points), -1, 1)
        return chances

    def start(
        self, covariates: Covariates, stripes: Stripes, generator: np.random.BitGenerator
    ) -> LevelSlopes:
        return LevelSlopes(covariates, self._chances(covariates), self, generator)

    def apply_chains(
        self, covariates: Covariates, chains: list[Arrays], outs: list[NDArray[np.float32]]
    ) -> None:
        chances = self._chances(covariates)
        for draws, out in zip(chains, outs, strict=True):
            out[:, : covariates.rows] += draws["slopes"] * chances

    def column_use(self, draws: Arrays, columns: int) -> NDArray[Any]:
        return np.zeros(columns, np.intp)  # y did not choose its columns

    def check_draws(self, draws: Arrays, count: int, columns: int) -> None:
        checked(draws, "slopes", np.float32, count, 1, within=MODERATE)

    def check_state(self, state: Arrays, columns: int) -> None:
        checked(state, "slopes", np.float64, 1)
        checked(state, "variance", np.float64, 1, within=POSITIVE)
