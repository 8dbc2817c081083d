"""The prior of wide tessellations: soft cells in many columns, placed during the burn-in."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from addivortes import _checks
from addivortes._core.covariates import Covariates
from addivortes._core.geometry import Geometry
from addivortes._core.runtime.stripes import Stripes
from addivortes._core.terms.term import Term
from addivortes._core.terms.wide import Wide, basis_weights
from addivortes._sampling.fixed_cells import FixedCellsPrior
from addivortes._sampling.linear import LinearPrior
from addivortes._sampling.steps import Task
from addivortes._sampling.terms import MODERATE, Arrays, Snapshot, checked, require
from addivortes._sampling.wide_search import find_wide


@dataclass(frozen=True)
class WidePrior(FixedCellsPrior):
    """Given the cells, it is a linear term in their basis weights, whose slopes are the values."""

    name: ClassVar[str] = "wide"
    drawn = ("slopes",)

    size: int
    cells: int  # of each tessellation
    width: int  # the most columns that they use
    columns: tuple[int, ...]
    value_variance: float
    degrees: float = 1.0

    def __post_init__(self) -> None:
        _checks.positive(self, "size", "cells", "width", "value_variance", "degrees")

    def working_bytes(self, rows: int) -> float:
        return 8 * self.size * self.cells * rows

    def draw_bytes(self, thinning: int) -> float:
        return 4 * self.size * self.cells

    def check_columns(self, geometry: Geometry) -> None:
        if not (self.columns and set(self.columns) <= set(geometry.measured.tolist())):
            raise ValueError("its prior does not match its columns")

    def start(
        self, covariates: Covariates, stripes: Stripes, generator: np.random.BitGenerator
    ) -> Wide:
        def linear_in(state: Arrays) -> Term:
            linear = self._linear(len(state["slopes"]))
            return linear.start(_basis(covariates, state), stripes, generator)

        return Wide(linear_in, self.state_of([], np.empty((0, self.cells, 1))))

    def state_of(self, columns: Any, scores: NDArray[Any]) -> Arrays:
        return {
            "columns": np.array(columns, np.int32),
            "scores": scores.astype(np.float32),
            "slopes": np.zeros(len(scores) * self.cells),
            "variance": np.array([self.value_variance]),
            "next_direction": np.zeros(1, np.int64),
        }

    def _linear(self, count: int) -> LinearPrior:
        return LinearPrior.plain(count, self.value_variance, self.degrees)

    def adapted(self, state: Arrays, task: Task, chain: Snapshot) -> Arrays:
        if task != self.name:
            return state
        columns = np.array(self.columns)
        columns = columns[np.argsort(-chain.column_use[columns], kind="stable")[: self.width]]
        scores = find_wide(chain, columns, self.size, self.cells)
        return state if scores is None else self.state_of(columns, scores)

    def apply(self, covariates: Covariates, draws: Arrays, out: NDArray[np.float32]) -> None:
        if draws["slopes"].size:
            self._linear(draws["slopes"].shape[1]).apply(_basis(covariates, draws), draws, out)

    def column_use(self, draws: Arrays, columns: int) -> NDArray[Any]:
        return np.bincount(draws["columns"], minlength=columns) * len(draws["slopes"])

    def check_draws(self, draws: Arrays, count: int, columns: int) -> None:
        if cells := self._check_cells(draws):
            self._linear(cells).check_draws(draws, count, cells)
        else:
            checked(draws, "slopes", np.float32, 0, 0)

    def check_state(self, state: Arrays, columns: int) -> None:
        if cells := self._check_cells(state):
            self._linear(cells).check_state(state, cells)
        else:
            checked(state, "slopes", np.float64, 0)
            checked(state, "variance", np.float64, 1)
            checked(state, "next_direction", np.int64, 1)

    def _check_cells(self, arrays: Arrays) -> int:
        columns = checked(arrays, "columns", np.int32, None)
        require(np.isin(columns, self.columns).all(), "columns")
        shape = None, self.cells, 1 + len(columns)
        return len(checked(arrays, "scores", np.float32, *shape, within=MODERATE)) * self.cells


def _basis(covariates: Covariates, arrays: Arrays) -> Covariates:
    weights = basis_weights(covariates, arrays["columns"], arrays["scores"])
    return Covariates(weights, Geometry.numeric(len(weights)))
