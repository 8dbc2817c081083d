"""Categorical columns, as indicators or codes, and indicators of missing values."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._core.geometry import ColumnKind
from .._messages import listed, quoted, setting, warn
from .encoder import Encoder, Feature
from .false_categories import FEW_DECLARED_LEVELS, refuse_false_category
from .levels import (
    Level,
    level_text,
    match_levels,
    ordered_levels,
    positions_of,
    warn_of_lookalikes,
)
from .options import EncodingOptions, check_cat_scaling
from .records import require
from .values import Labels, Numbers

MAX_LEVELS, MAX_UNGROUPED_LEVELS = 100_000, 10_000
# With `grouped`, a category of more levels than this gets no indicators.
FEW_LEVELS = 12


@dataclass(frozen=True)
class CategoryEncoder(Encoder):
    """The first level is the reference, which also stands in for missing and unseen values."""

    levels: tuple[Level, ...]
    one_hot: bool
    height: float

    @classmethod
    def learn(
        cls,
        source: int,
        labels: Labels,
        options: EncodingOptions,
        label: str,
        *,
        trusted: bool,
        is_group: bool = False,
        is_monotone: bool = False,
    ) -> CategoryEncoder | None:
        """Return the column's encoder, or None if it has one level.

        `trusted` means that the user declared it a category, so it is not checked for being one.
        With `is_group` it is grouped, whatever its levels and the options.
        """
        count = len(labels.distinct)
        if not trusted:
            remedy = f'If it is a true category, give it the metric "C" in {quoted("metric")}.'
            refuse_false_category(labels, label, remedy)
        groups = is_group or is_monotone or (options.grouped and options.cat_onehot)
        if count > (limit := MAX_LEVELS if groups else MAX_UNGROUPED_LEVELS):
            more = "" if groups else f", or {MAX_LEVELS:,} with {setting('grouped', True)}"
            raise ValueError(
                f"{label} has {count:,} levels, and the limit is {limit:,}{more}. Group the rare "
                "levels, or describe each level by a few numeric columns."
            )
        if count > FEW_DECLARED_LEVELS and options.cat_onehot and not (trusted or groups):
            warn(
                f"{label} has {count:,} levels, and their indicators will crowd out the other "
                f'columns. Pass {setting("grouped", True)}, or give it the metric "C" to keep '
                "them all."
            )
        levels = ordered_levels(labels)
        if len(levels) < 2:
            return None
        warn_of_lookalikes(levels, label)
        if is_monotone and labels.order:
            levels = ordered_levels(replace(labels, distinct=labels.order))
            return PositionEncoder(source, tuple(levels), True, options.cat_scaling)
        if is_group:
            return LevelEncoder(source, tuple(levels), True, options.cat_scaling)
        if groups and labels.order and count > 2 and len(labels.order) <= MAX_LEVELS:
            levels = ordered_levels(replace(labels, distinct=labels.order))
            return LevelEncoder(source, tuple(levels), True, options.cat_scaling, ordered=True)
        if groups and count > FEW_LEVELS:
            return LevelEncoder(source, tuple(levels), True, options.cat_scaling)
        return cls(source, tuple(levels), options.cat_onehot, options.cat_scaling)

    @cached_property
    def _positions(self) -> dict[str, int]:
        return positions_of(self.levels)

    def features(self) -> list[Feature]:
        if not self.one_hot:
            return [Feature("", ColumnKind.ESKIN, extent=len(self.levels))]
        return [
            Feature(f"_{level_text(level)}", ColumnKind.INDICATOR, extent=self.height)
            for level in self.levels[1:]
        ]

    def encode(self, column: Numbers | Labels, label: str, out: NDArray[np.float32]) -> None:
        assert isinstance(column, Labels)
        codes, unseen = match_levels(column, self._positions)
        if unseen:
            warn(
                f"{label} has levels not seen in training: {listed(unseen)}. They are treated as "
                f"the reference level, {listed(self.levels[:1])}."
            )
        (rows,) = (codes > 0).nonzero()
        if self.one_hot:
            out[codes[rows] - 1, rows] = self.height
        else:
            out[0, rows] = codes[rows]

    def check_saved(self) -> None:
        check_saved_levels(self.levels, MAX_LEVELS)
        check_cat_scaling(self.height)


@dataclass(frozen=True)
class LevelEncoder(CategoryEncoder):
    """One column of codes, with two more for unseen and for missing values.

    An ordered category also gets its position as a number, and as a trend. `blank` adds a
    column of zeros instead, so that tessellations have a column even if all are such codes.
    """

    ordered: bool = False
    blank: bool = False

    def features(self) -> list[Feature]:
        codes = Feature("_level", ColumnKind.LEVEL, extent=len(self.levels) + 2)
        position = [Feature("", ColumnKind.NUMERIC), Feature("_trend", ColumnKind.TREND)]
        return [codes, *(position if self.ordered else position[: self.blank])]

    def encode(self, column: Numbers | Labels, label: str, out: NDArray[np.float32]) -> None:
        assert isinstance(column, Labels)
        (codes, unseen), count = match_levels(column, self._positions), len(self.levels)
        if unseen:
            warn(
                f"{label} has levels not seen in training: {listed(unseen)}. They are treated as "
                "new ones, with wider intervals."
            )
        out[0] = np.where(codes >= 0, codes, count + column.missing)
        if self.ordered:
            out[1:] = np.where(codes >= 0, codes / (count - 1) - 0.5, 0)


@dataclass(frozen=True)
class PositionEncoder(CategoryEncoder):
    """An ordered category that `monotone` names: its position alone, as a number and a trend."""

    def features(self) -> list[Feature]:
        return [Feature("", ColumnKind.NUMERIC), Feature("_trend", ColumnKind.TREND)]

    def encode(self, column: Numbers | Labels, label: str, out: NDArray[np.float32]) -> None:
        assert isinstance(column, Labels)
        codes, unseen = match_levels(column, self._positions)
        if unseen:
            warn(
                f"{label} has levels not seen in training: {listed(unseen)}. They are placed in "
                "the middle of the order."
            )
        out[:] = np.where(codes >= 0, codes / (len(self.levels) - 1) - 0.5, 0)


@dataclass(frozen=True)
class MissingIndicator(Encoder):
    """Marks the rows whose value was missing."""

    height: float

    def features(self) -> list[Feature]:
        return [Feature("_missing", ColumnKind.INDICATOR, extent=self.height)]

    def encode(self, column: Numbers | Labels, label: str, out: NDArray[np.float32]) -> None:
        out[0, column.missing] = self.height

    def check_saved(self) -> None:
        check_cat_scaling(self.height)


def check_saved_levels(levels: Sequence[Any], limit: int) -> None:
    require(2 <= len(levels) <= limit, f"the number of levels is not from 2 to {limit:,}")
    for level in levels:
        is_finite = isinstance(level, float) and np.isfinite(level)
        require(is_finite or isinstance(level, str | int), "a level is not text or a number")
    require(len(set(map(level_text, levels))) == len(levels), "a level is repeated")
