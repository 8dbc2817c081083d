"""The prior of a predictor's constant."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from addivortes import _checks
from addivortes._core.covariates import Covariates
from addivortes._core.runtime.stripes import Stripes
from addivortes._core.terms.constant import Constant
from addivortes._sampling.terms import Arrays, TermPrior, checked, require


@dataclass(frozen=True)
class ConstantPrior(TermPrior):
    """The density is proportional to 1 / cosh(value / scale).

    At a scale of 2 it is that of a log variance whose root is half-Cauchy. So a dispersion can
    fall as far as the data ask.
    """

    name: ClassVar[str] = "constant"
    varies, learns_scale = False, False

    scale: float = 2.0

    def __post_init__(self) -> None:
        _checks.positive(self, "scale")

    @property
    def variance(self) -> float:
        return (np.pi * self.scale / 2) ** 2

    def working_bytes(self, rows: int) -> float:
        return 150 * rows  # the arrays of the step that moves it, and of the density

    def draw_bytes(self, thinning: int) -> float:
        return 8

    def start(
        self, covariates: Covariates, stripes: Stripes, generator: np.random.BitGenerator
    ) -> Constant:
        return Constant(covariates, self)

    def apply(self, covariates: Covariates, draws: Arrays, out: NDArray[np.float32]) -> None:
        out += draws["values"][:, None].astype(np.float32)

    def column_use(self, draws: Arrays, columns: int) -> NDArray[Any]:
        return np.zeros(columns)

    def check_draws(self, draws: Arrays, count: int, columns: int) -> None:
        require(np.all(np.abs(checked(draws, "values", np.float64, count)) < 1e15), "values")

    def check_state(self, state: Arrays, columns: int) -> None:
        self.check_draws(state, 1, columns)
