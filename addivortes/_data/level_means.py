"""Each level's mean of the columns that differ between the levels of a grouped category.

Level effects are shrunk, so a column whose mean goes with them would be credited with the rest.
With these means in the linear term, its slope rests on the differences within levels (Mundlak).
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .._core.geometry import ColumnKind, Geometry
from .encoder import Feature
from .records import Record, require

# A column gets means if its F ratio is so many standard errors above 1, and it varies in levels.
_LEAST_EVIDENCE, _LEAST_WITHIN_SHARE = 2.0, 1e-4
_LEVELS_PER_COLUMN = 4  # with fewer, the means would fit the level effects by chance
_MOST_MEANS, _MOST_PREDICTORS, _SOME_ROWS = 200_000, 100, 20_000
_RIDGE = 1e-3
_DIGITS = 6  # so that every processor learns the same numbers

Matrix = NDArray[np.float32]


@dataclass(frozen=True)
class LevelMeans(Record):
    """A row whose level is new, missing or was seen once gets the means that it suggests itself."""

    level_column: int
    columns: tuple[int, ...]  # encoded, as `level_column` and `predictors` are
    levels: tuple[int, ...]  # the codes that have means, increasing
    means: tuple[float, ...]  # (columns, levels)
    predictors: tuple[int, ...]
    coefficients: tuple[float, ...]  # (columns, an intercept and the predictors)

    def features(self, encoded_names: Sequence[str]) -> list[Feature]:
        return [
            Feature(f"_mean_{encoded_names[column]}", ColumnKind.MEAN, self.level_column, column)
            for column in self.columns
        ]

    @cached_property
    def _arrays(self) -> tuple[NDArray[np.intp], NDArray[np.float64], NDArray[np.float64]]:
        shape = len(self.columns), -1
        tables = np.reshape(self.means, shape), np.reshape(self.coefficients, shape)
        return np.array(self.levels), *tables

    def encode(self, matrix: Matrix) -> NDArray[np.float64]:
        (levels, means, coefficients), codes = self._arrays, matrix[self.level_column]
        places = levels.searchsorted(codes).clip(max=len(levels) - 1)
        found, others = means[:, places], np.flatnonzero(levels[places] != codes)
        if not len(others):
            return found
        # Column by column, so that a row's rounding does not depend on the other rows.
        expected = np.repeat(coefficients[:, :1], len(others), axis=1)
        for column, own in zip(self.predictors, coefficients.T[1:], strict=True):
            expected += own[:, None] * matrix[column, others]
        found[:, others] = expected
        return found

    def check_saved(self) -> None:
        count, levels = len(self.columns), list(self.levels)
        require(levels and levels == sorted(set(levels)), "the levels with means do not increase")
        require(count and len(self.means) == count * len(levels), "a level's mean is absent")
        require(len(self.coefficients) == count * (1 + len(self.predictors)), "a slope is absent")
        require(max(map(abs, self.means + self.coefficients)) < 1e15, "a level's mean is too large")


def learn_level_means(
    matrix: Matrix, geometry: Geometry, level_columns: Sequence[int]
) -> list[LevelMeans]:
    linear = np.flatnonzero(np.isin(geometry.kind, (ColumnKind.TREND, ColumnKind.INDICATOR)))
    linear = np.intersect1d(linear, geometry.unconstrained)  # a guessed mean follows its row
    found, room = [], _MOST_MEANS
    for column in level_columns if len(linear) else ():
        named = int(geometry.extent[column]) - 2  # the last two codes are new and missing
        if own := _of_category(matrix, column, named, linear, room):
            found.append(own)
            room -= len(own.means)
    return found


def _of_category(
    matrix: Matrix, level_column: int, named: int, linear: NDArray[np.intp], room: int
) -> LevelMeans | None:
    codes = matrix[level_column].astype(np.intp)
    rows = np.flatnonzero((np.bincount(codes)[codes] > 1) & (codes < named))
    levels, level, sizes = np.unique(codes[rows], return_inverse=True, return_counts=True)
    if not (most := min(len(levels) // _LEVELS_PER_COLUMN, room // max(len(levels), 1))):
        return None

    def means_of(column: int) -> NDArray[np.float64]:
        return np.asarray(np.bincount(level, matrix[column, rows]) / sizes)

    def share_between(column: int) -> float:
        total = matrix[column, rows].var(dtype=np.float64)
        return round(float(means_of(column)[level].var() / total), _DIGITS) if total else 0.0

    shares = np.array([share_between(column) for column in linear])
    between, within = len(levels) - 1, len(rows) - len(levels)
    least_ratio = 1 + _LEAST_EVIDENCE * math.sqrt(2 / between + 2 / within)
    differs = shares / between > least_ratio * (1 - shares) / within
    order = np.argsort(-shares, kind="stable")
    columns = linear[order[(differs & (shares < 1 - _LEAST_WITHIN_SHARE))[order]]][:most]
    if not len(columns):
        return None
    means = np.array([means_of(column) for column in columns])
    predictors = np.union1d(columns, linear[order[differs[order]]][:_MOST_PREDICTORS])
    some = slice(None, None, math.ceil(len(rows) / _SOME_ROWS))
    coefficients = _regressed(means[:, level[some]], matrix[np.ix_(predictors, rows[some])])
    return LevelMeans(
        level_column,
        tuple(columns.tolist()),
        tuple(levels.tolist()),
        tuple(means.round(_DIGITS).ravel().tolist()),
        tuple(predictors.tolist()),
        tuple(coefficients.round(_DIGITS).ravel().tolist()),
    )


def _regressed(y: NDArray[np.float64], x: Matrix) -> NDArray[np.float64]:
    """Return the intercept and the slopes of each y. Rows are last."""
    centre = x.mean(axis=1, dtype=np.float64)
    centred = x - centre[:, None]
    gram = centred @ centred.T
    slopes = np.linalg.solve(gram + np.diag(_RIDGE * gram.diagonal() + 1e-12), centred @ y.T).T
    return np.column_stack([y.mean(axis=1) - slopes @ centre, slopes])
