"""The scale of the drift of f beyond a column's range.

A fit that bends within the data may bend beyond them. So a column's scale is its effect on f, times
the share of f's variance that is not linear: little for a straight trend, or an idle column.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from addivortes._core.covariates import Covariates
from addivortes._core.geometry import ColumnKind
from addivortes._runtime import blas
from addivortes._sampling.least_squares import least_squares
from addivortes._sampling.linear import LinearPrior
from addivortes._sampling.posterior import Posterior
from addivortes._sampling.smooth import SmoothPrior

Array = NDArray[np.float64]

# About the least at which 90% intervals cover 90% on average, both with and without `--bottom`, in
# `benchmarks/extrapolation.py --development`. A larger one worsens the CRPS.
_DRIFT = 10.0
# A scale need only be rough, so the shuffles use a sample of the draws, rows and columns.
_SOME_DRAWS, _SOME_ROWS, _COLUMNS_AT_ONCE, _MOST_COLUMNS = 40, 64, 15, 300
_MOST_ROWS = 5000  # for least squares


@blas.at_most(1)
def drift_scales(posterior: Posterior, matrix: NDArray[np.float32]) -> Array:
    """Return each column's scale, as (outputs, columns), from the training rows."""
    shuffled = _shuffle_effects(posterior, matrix)
    scales = np.zeros_like(shuffled)
    for output, f in enumerate(posterior.fitted_mean):
        if (sd_of_f := f.std()) == 0:
            continue
        slopes, sd_about_line = _line_and_rest(posterior, matrix, output)
        # A smooth term leaves little noise, which would otherwise cover a slight bend.
        nonlinear_share = min(sd_about_line / sd_of_f, 1) ** (1 if _smooth(posterior) else 2)
        effects = np.hypot(slopes, shuffled[output])
        # Correlated columns can have huge slopes that cancel. Together they move f by only its sd.
        effects *= sd_of_f / max(np.linalg.norm(effects), sd_of_f)
        scales[output] = _DRIFT * effects * nonlinear_share
        scales[output, [*posterior.geometry.signs]] = 0  # a drift could break the order
        for column in posterior.geometry.categories.tolist():
            scales[output, column] = _unknown_part_of_means(posterior, matrix, output, column)
    return scales


def _unknown_part_of_means(
    posterior: Posterior, matrix: NDArray[np.float32], output: int, level_column: int
) -> float:
    """Return the sd of that part of f from a level's means which one row would not show."""
    kind, some = posterior.geometry.kind, matrix[:, :: math.ceil(matrix.shape[1] / _MOST_ROWS)]
    means = np.flatnonzero(
        (kind == ColumnKind.MEAN) & (posterior.geometry.location == level_column)
    )
    if not len(means):
        return 0.0
    part = posterior.slopes(output)[:, means].mean(axis=0) @ some[means]
    part -= part.mean()
    linear = np.flatnonzero(np.isin(kind, (ColumnKind.TREND, ColumnKind.INDICATOR)))
    closest = np.argsort([-abs(some[j] @ part) / (some[j].std() + 1e-9) for j in linear])
    used = linear[closest[: min(_MOST_COLUMNS, len(part) // 4)]]
    squares, freedom = least_squares(some, used, part, np.ones(len(part)))
    return math.sqrt(squares / freedom)


def _smooth(posterior: Posterior) -> SmoothPrior | None:
    return next((term for term in posterior.prior.mean if isinstance(term, SmoothPrior)), None)


def _line_and_rest(
    posterior: Posterior, matrix: NDArray[np.float32], output: int
) -> tuple[Array, float]:
    """Return each numeric column's standardised slope, and the spread of f about that line."""
    slopes, rest = np.zeros(len(matrix)), posterior.fitted_mean[output]
    line = next((term for term in posterior.prior.mean if isinstance(term, LinearPrior)), None)
    if line is None:
        return slopes, float(rest.std())
    columns, _, scales = line.arrays
    draws = posterior.slopes(output)[:, columns]
    for column, scale, own in zip(columns, scales, draws.T, strict=True):
        rest = rest - own.mean() * matrix[column]
        if posterior.geometry.kind[column] == ColumnKind.TREND:  # which follows its column
            slopes[column - 1] = scale * np.sqrt(np.mean(own**2))
    # A smooth term may hold part of the trend.
    if _smooth(posterior) and len(rest) > 2 * len(columns):
        squares, freedom = least_squares(matrix, columns, rest - rest.mean(), np.ones(len(rest)))
        return slopes, math.sqrt(squares / freedom)
    return slopes, float(rest.std())


def _shuffle_effects(posterior: Posterior, matrix: NDArray[np.float32]) -> Array:
    """Return how far each numeric column moves the tessellations, as a standard deviation."""
    few, geometry = posterior.about(_SOME_DRAWS), posterior.geometry
    effects = np.zeros((posterior.prior.outputs, len(matrix)))
    use = few.column_use()[0] * (geometry.kind == ColumnKind.NUMERIC)
    used = np.argsort(-use, kind="stable")[: min(np.count_nonzero(use), _MOST_COLUMNS)]
    own, others = np.random.default_rng(0).integers(matrix.shape[1], size=(2, _SOME_ROWS))
    features = smooth.features if (smooth := _smooth(posterior)) else ()
    smooth_trends = set(np.flatnonzero(geometry.kind == ColumnKind.TREND)) & set(features)
    for start in range(0, len(used), _COLUMNS_AT_ONCE):
        columns = used[start : start + _COLUMNS_AT_ONCE]
        # The last copy of the rows stays as it is.
        rows = np.repeat(matrix[:, None, own], len(columns) + 1, axis=1)
        for copy, column in enumerate(columns):
            moved = [column, column + 1] if column + 1 in smooth_trends else [column]
            rows[moved, copy] = matrix[np.ix_(moved, others)]
        f = few.f(Covariates(rows.reshape(len(matrix), -1), geometry)).mean(axis=1, dtype=float)
        f = f[:, : rows[0].size].reshape(len(f), *rows.shape[1:])
        effects[:, columns] = np.sqrt(np.square(f[:, :-1] - f[:, -1:]).mean(axis=2) / 2)
    return effects
