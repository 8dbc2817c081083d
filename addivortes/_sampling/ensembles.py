"""An ensemble of tessellations as a term: its prior, and its stored draws."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from addivortes import _checks
from addivortes._core.covariates import Covariates
from addivortes._core.geometry import ColumnKind, Geometry
from addivortes._core.prediction.predictor import apply_draws
from addivortes._core.runtime.stripes import Stripes
from addivortes._core.terms.ensemble import Ensemble
from addivortes._core.tessellations.cells import KEPT_BASIS
from addivortes._core.tessellations.moves import MAX_SPARSE_DIMENSIONS
from addivortes._sampling.terms import Arrays, TermPrior, checked, require

MAX_TESSELLATIONS = 100_000
MAX_HARD_CELLS, MAX_SOFT_CELLS, MAX_GROUPED_CELLS = 255, 64, 12
# Far beyond any draw, and small enough that no distance or sum of values overflows float32.
_COORDINATES = (-1e8, 1e8)
_MAX_VALUE = 1e30


@dataclass(frozen=True, kw_only=True)
class EnsemblePrior(TermPrior):
    """The prior of the structures of `size` tessellations. A subclass adds that of their values."""

    kind: ClassVar[str] = "hard"  # of its cells: "hard" or "soft" in the mean, or "variance"

    size: int
    columns: tuple[int, ...]  # the encoded columns that it may use
    omega: float
    cell_rate: float
    centre_sd: float
    acceptance: str = "exact"  # the scripts' ratios imply another prior
    concentration: float = 0.0  # of each Dirichlet column weight; 0 for equal weights
    initial_value: float = 0.0
    # Each cell holds a value for each of this column's levels.
    level_column: int | None = None
    levels: int = 1
    one_cell: bool = False  # which leaves the levels' own effects

    def __post_init__(self) -> None:
        _checks.choice(self.acceptance, "acceptance", ("exact", "script"))
        if type(self.size) is not int or not 1 <= self.size <= MAX_TESSELLATIONS:
            raise ValueError(f"An ensemble cannot have {self.size!r} tessellations.")
        _checks.positive(self, "omega", "cell_rate", "centre_sd")
        _checks.non_negative(self, "concentration")
        _checks.number(self.initial_value, "initial_value")
        is_grouped = self.level_column is not None
        suits = self.name == "variance" or is_grouped == (self.name == "grouped")
        if not suits or (is_grouped and type(self.level_column) is not int):
            raise ValueError(f"This ensemble cannot be grouped by column {self.level_column!r}.")
        if (
            type(self.levels) is not int
            or not 1 <= self.levels < 2**24
            or is_grouped != (self.levels > 1)
        ):
            raise ValueError(f"An ensemble cannot have {self.levels!r} levels.")
        for column in self.columns:
            if type(column) is not int or column < 0:
                raise ValueError(f"An ensemble's columns must be indices, not {column!r}.")
        if not self.columns or len(set(self.columns)) < len(self.columns):
            raise ValueError("An ensemble needs at least one column, and none twice.")
        if self.concentration and self.uses_all_columns:
            raise ValueError("An ensemble that uses every column has no column weights.")

    @property
    def uses_all_columns(self) -> bool:
        return self.omega >= len(self.columns) or len(self.columns) == 1

    @property
    def max_cells(self) -> int:
        if self.levels > 1:
            return 1 if self.one_cell else MAX_GROUPED_CELLS
        return MAX_SOFT_CELLS if self.kind == "soft" else MAX_HARD_CELLS

    @property
    def max_values(self) -> int:
        return self.max_cells * self.levels

    @property
    def max_dimensions(self) -> int:
        """The prior of d is cut off far out in its tail, to bound a tessellation's storage."""
        limit = MAX_SPARSE_DIMENSIONS if self.concentration else 64 + 2 * self.omega
        return int(min(len(self.columns), limit))

    @property
    def by_levels_of(self) -> tuple[int, ...]:
        return () if self.level_column is None else (self.level_column,)

    @property
    def is_plain_ensemble(self) -> bool:
        return self.levels == 1

    @property
    def overrelaxes(self) -> bool:
        return self.learns_scale

    @property
    def _typical_cells(self) -> float:
        # The rule against empty cells, and the scripts' ratios, hold hard cells below their rate.
        more = self.cell_rate if self.kind == "soft" else 1.7 * math.sqrt(self.cell_rate)
        return min(1 + more, self.max_cells)

    def working_bytes(self, rows: int) -> float:
        by_row: float = self.size  # a byte for the cell of each row
        if self.kind == "soft":  # two sets of basis weights, or a set for each tessellation too
            sets = 2 + self.size * (self.size * rows <= KEPT_BASIS)
            by_row = sets * 4 * 3 * self._typical_cells
        return rows * by_row + 4 * self.size * self.max_cells * (self.levels + self.max_dimensions)

    def draw_bytes(self, thinning: int) -> float:
        cells, dimensions = self._typical_cells, min(len(self.columns), 1 + self.omega)
        structure = min(0.35 * thinning, 1) * (9 + 4 * dimensions * (cells + 1))
        return self.size * (1 + 4 * cells * self.levels + structure)

    def check_columns(self, geometry: Geometry) -> None:
        column = self.level_column
        if column is not None and not (
            0 <= column < len(geometry)
            and (geometry.kind[column], geometry.extent[column]) == (ColumnKind.LEVEL, self.levels)
        ):
            raise ValueError("its prior does not match its categories")

    def start(
        self, covariates: Covariates, stripes: Stripes, generator: np.random.BitGenerator
    ) -> Ensemble:
        return Ensemble(covariates, stripes, self, generator)

    def apply(self, covariates: Covariates, draws: Arrays, out: NDArray[np.float32]) -> None:
        apply_draws(covariates, draws, self.kind, out, self.level_column, self.levels)

    def pick(self, draws: Arrays, chosen: slice) -> Arrays:
        index, cells = structures(draws), draws["cells"].astype(np.intp)
        changed = np.diff(index[chosen], axis=0, prepend=-1) != 0
        kept, sizes = index[chosen][changed], cells[index].sum(axis=1) * self.levels
        return {
            "changed": changed.view(np.uint8),
            **{name: draws[name][kept] for name in ("cells", "dimensions", "softness")},
            "columns": _runs(draws["columns"], draws["dimensions"], kept),
            "centres": _runs(draws["centres"], draws["dimensions"] * cells, kept),
            "values": _runs(draws["values"], sizes, chosen),
        }

    def column_use(self, draws: Arrays, columns: int) -> NDArray[Any]:
        lifetimes = np.bincount(structures(draws).ravel(), minlength=len(draws["cells"]))
        uses = np.repeat(lifetimes * (not self.one_cell), draws["dimensions"])
        by_column = np.bincount(draws["columns"], uses, columns)
        if self.level_column is not None:
            by_column[self.level_column] += draws["changed"].size
        return by_column

    def check_draws(self, draws: Arrays, count: int, columns: int) -> None:
        require(max(*self.columns, self.level_column or 0) < columns, "columns")
        changed = checked(draws, "changed", np.uint8, count, self.size, within=(0, 1))
        require(changed[:1].all(), "changed")
        stored = int(np.count_nonzero(changed))
        cells = checked(draws, "cells", np.uint8, stored, within=(1, self.max_cells))
        widths = len(self.columns) if self.uses_all_columns else 1, self.max_dimensions
        dimensions = checked(draws, "dimensions", np.int32, stored, within=widths).astype(np.int64)
        softness = (1e-37, 1e37) if self.kind == "soft" else (0, 0)
        checked(draws, "softness", np.float32, stored, within=softness)

        used = checked(draws, "columns", np.int32, dimensions.sum())
        require(np.isin(used, self.columns).all(), "columns")
        owners = np.repeat(np.arange(stored, dtype=np.int64), dimensions)
        require(np.diff(np.sort((owners << 32) + used, kind="stable")).all(), "columns")
        checked(draws, "centres", np.float32, np.sum(dimensions * cells), within=_COORDINATES)
        lowest = 1 / _MAX_VALUE if self.kind == "variance" else -_MAX_VALUE
        values = int(cells[structures(draws)].sum(dtype=np.int64)) * self.levels
        checked(draws, "values", np.float32, values, within=(lowest, _MAX_VALUE))

    def check_state(self, state: Arrays, columns: int) -> None:
        self.check_draws(state, 1, columns)
        if self.concentration:
            weights = checked(state, "column_weights", np.float64, columns)
            require(np.all(weights[list(self.columns)] > 0), "column_weights")
        if "column_guide" in state:
            guide = checked(state, "column_guide", np.float64, columns, within=(0, 1e6))
            require(np.all(guide[list(self.columns)] > 0), "column_guide")


def structures(draws: Arrays) -> NDArray[np.intp]:
    """Return the index of each tessellation's structure in each draw. Only changes are stored."""
    changed = draws["changed"]
    numbered = np.cumsum(changed, dtype=np.intp).reshape(changed.shape) - 1
    return np.maximum.accumulate(numbered * changed, axis=0)


def _runs(array: NDArray[Any], lengths: NDArray[Any], chosen: Any) -> NDArray[Any]:
    """Return the chosen ones of the runs that lie end to end in `array`."""
    ends, own = np.cumsum(lengths)[chosen], lengths[chosen]
    return np.asarray(array[np.arange(own.sum()) + np.repeat(ends - np.cumsum(own), own)])


def single_draw(
    columns: ArrayLike, centres: ArrayLike, values: ArrayLike, softness: float = 0.0
) -> Arrays:
    """Return one tessellation as one draw of an ensemble of size 1."""
    used = np.asarray(columns, np.int32).ravel()
    points = np.asarray(centres, np.float32).reshape(-1, len(used))
    return {
        "changed": np.ones((1, 1), np.uint8),
        "cells": np.array([len(points)], np.uint8),
        "dimensions": np.array([len(used)], np.int32),
        "softness": np.array([softness], np.float32),
        "columns": used,
        "centres": points.ravel(),
        "values": np.broadcast_to(values, len(points)).astype(np.float32),
    }
