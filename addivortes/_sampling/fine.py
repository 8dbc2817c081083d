"""The priors of fine tessellations, whose cells are found during the burn-in and then stay."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from addivortes import _checks
from addivortes._core.covariates import Covariates
from addivortes._core.geometry import ColumnKind, Geometry
from addivortes._core.runtime.stripes import Stripes
from addivortes._core.terms.fine import Fine, apply_codes
from addivortes._core.tessellations.nested import Nested
from addivortes._sampling import fine_structure
from addivortes._sampling.fine_designs import Designs
from addivortes._sampling.fine_search import Found, find_curves, find_detail
from addivortes._sampling.fixed_cells import FixedCellsPrior
from addivortes._sampling.steps import Task
from addivortes._sampling.terms import MODERATE, Arrays, Snapshot, checked, joined, require
from addivortes._sampling.ties import Ties


@dataclass(frozen=True, kw_only=True)
class FinePrior(FixedCellsPrior):
    """A cell's value is N(0, τ² s²), for the s of its rows. Each tessellation has its own τ."""

    name: ClassVar[str] = "fine"
    code_type: ClassVar[Any] = np.int8  # of a value in a kept draw
    drawn = ("units", "codes")
    each = staticmethod(fine_structure.each)

    size: int  # the most tessellations
    most_cells: int  # of them all
    least_rows: float  # a cell of so many rows is not cut
    scale: float  # of the half-t prior of τ
    columns: tuple[int, ...]
    angles: tuple[int, ...] = ()
    level_columns: tuple[int, ...] = ()
    level_counts: tuple[int, ...] = ()
    degrees: float = 1.0

    def __post_init__(self) -> None:
        _checks.positive(self, "size", "most_cells", "least_rows", "scale", "degrees")

    @property
    def by_levels_of(self) -> tuple[int, ...]:
        return self.level_columns

    def working_bytes(self, rows: int) -> float:
        return 8 * self.size * rows + 40 * self.most_cells

    def draw_bytes(self, thinning: int) -> float:
        return self.most_cells / 2

    def check_columns(self, geometry: Geometry) -> None:
        levels = dict(zip(self.level_columns, self.level_counts, strict=True))
        angles = np.flatnonzero(geometry.kind == ColumnKind.ANGLE).tolist()
        if not (
            self.columns
            and set(self.columns) <= set(geometry.measured.tolist())
            and set(self.angles) <= set(angles)
            and levels.items() <= {c: geometry.extent[c] for c in geometry.categories}.items()
        ):
            raise ValueError("its prior does not match its columns")

    def start(
        self, covariates: Covariates, stripes: Stripes, generator: np.random.BitGenerator
    ) -> Fine:
        empty = fine_structure.zeros() | {"tie_correlation": np.zeros(1)}
        return Fine(covariates, self, empty, generator)

    def adapted(self, state: Arrays, task: Task, chain: Snapshot) -> Arrays:
        parts = []
        for own in self.each(state):
            # The amplitudes follow s, and τ keeps the values' mean variance as it was.
            amplitudes = _amplitudes(own, chain)
            factor = np.linalg.norm(own["amplitudes"], axis=0) / np.linalg.norm(amplitudes, axis=0)
            parts.append(own | {"amplitudes": amplitudes, "scales": own["scales"] * factor})
        for own, share in self._search(chain) if task == self.name else ():
            parts.append(own | {"amplitudes": _amplitudes(own, chain), "scales": np.sqrt([share])})
        if not parts:
            return state
        correlation = Ties.of(chain.covariates).correlation(chain.residuals)
        return joined(parts) | {"tie_correlation": np.array([correlation])}

    def tie_correlation(self, state: Arrays) -> float:
        return float(state["tie_correlation"][0])

    def _search(self, chain: Snapshot) -> Found:
        return find_detail(chain, self._designs(chain), self.size, self.most_cells)

    def _designs(self, chain: Snapshot) -> Designs:
        relevance = np.zeros(len(chain.column_use))
        relevance[list(self.columns)] = (chain.column_use[list(self.columns)] + 0.5) ** 2
        categories = tuple(zip(self.level_columns, self.level_counts, strict=True))
        return Designs(relevance, self.angles, categories, self.least_rows)

    def apply(self, covariates: Covariates, draws: Arrays, out: NDArray[np.float32]) -> None:
        if not draws["units"].size:
            return
        first = 0
        for own, units in zip(self.each(draws), draws["units"].T, strict=True):
            nested = Nested(covariates, own)
            apply_codes(nested, own["amplitudes"], units, draws["codes"], first, out)
            first += nested.cell_count

    def column_use(self, draws: Arrays, columns: int) -> NDArray[Any]:
        features = draws["features"]
        used = np.r_[features[features < columns], draws["level_column"]]
        return np.bincount(used[used >= 0], minlength=columns) * len(draws["units"])

    def check_draws(self, draws: Arrays, count: int, columns: int) -> None:
        size, cells = self._check_cells(draws, columns)
        checked(draws, "units", np.float32, count, size, within=MODERATE)
        checked(draws, "codes", self.code_type, count, cells)

    def check_state(self, state: Arrays, columns: int) -> None:
        size, cells = self._check_cells(state, columns)
        checked(state, "scales", np.float64, size, within=(1e-100, 1e100))
        checked(state, "values", np.float32, cells)
        checked(state, "tie_correlation", np.float64, 1, within=(0, 1))

    def _check_cells(self, arrays: Arrays, columns: int) -> tuple[int, int]:
        counts = fine_structure.check(arrays)
        allowed = [-1, *self.columns, *(columns + angle for angle in self.angles)]
        require(np.isin(arrays["features"], allowed).all(), "features")
        levels = {(-1, 1), *zip(self.level_columns, self.level_counts, strict=True)}
        own = zip(arrays["level_column"].tolist(), arrays["level_count"].tolist(), strict=True)
        require(set(own) <= levels, "level_column")
        return counts


@dataclass(frozen=True, kw_only=True)
class CurvesPrior(FinePrior):
    """Tapered cells of many widths along one column, for each level of one category."""

    name = "curves"
    code_type = np.int16  # the values can be hundreds of times s

    def _search(self, chain: Snapshot) -> Found:
        return find_curves(chain, self._designs(chain), self.size)


def _amplitudes(arrays: Arrays, chain: Snapshot) -> NDArray[np.float32]:
    """Return the s of each cell's rows, raised to make up for any taper."""
    cells, basis = Nested(chain.covariates, arrays).cells_and_basis()
    counts, totals = (np.bincount(cells, w, len(arrays["cuts"])) for w in (None, chain.variances))
    variances = np.where(counts, totals / np.maximum(counts, 1), chain.variances.mean())
    return np.asarray(np.sqrt(variances / max(np.square(basis).mean(), 1e-6)), np.float32)
