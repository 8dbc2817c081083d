"""The extra uncertainty of f beyond the range of a numeric column, and in a new level.

There f gains a term that is 0 at every training row, so its posterior is its prior and no chain
need carry it. extrapolation.py sets its scale. A file holds only that scale, so the rest is fixed.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from addivortes._core.covariates import Covariates
from addivortes._core.geometry import ColumnKind, Geometry

Array = NDArray[np.float64]

# That a trend does not continue. Under a half, so that the median draw still follows the trend.
_BREAK_CHANCE = 1 / 3


@lru_cache(maxsize=256)
def _breaks(count: int, stream: int) -> Array:
    """Return each draw's departure from a trend: standard normal or else 0, at even quantiles."""
    from scipy.special import ndtri

    # Stored fits rely on this generator, whose numbers NumPy never changes.
    levels = (np.random.RandomState(stream).permutation(count) + 0.5) / count - 0.5
    return np.asarray(
        -np.sign(levels) * ndtri(np.minimum((0.5 - abs(levels)) / _BREAK_CHANCE, 0.5))
    )


@lru_cache(maxsize=256)
def _scores(count: int, stream: int) -> Array:
    """Return a standard normal for each draw, at even quantiles."""
    from scipy.special import ndtri

    return np.asarray(ndtri((np.random.RandomState(stream).permutation(count) + 0.5) / count))


def turned(values: NDArray[Any], turns: Any) -> NDArray[Any]:
    """Return (draws, rows), with each row's draws taken from so many places further on."""
    return np.take_along_axis(values, (np.arange(len(values))[:, None] + turns) % len(values), 0)


def add_unknown_means(
    drift: Array,
    geometry: Geometry,
    covariates: Covariates,
    f: NDArray[np.float32],
    turns: Mapping[int, NDArray[np.intp]],
) -> None:
    """Add to f at the rows of a new or missing level, whose level means were only guessed."""
    for column in geometry.categories.tolist():
        rows = np.flatnonzero(covariates.matrix[column] >= geometry.extent[column] - 2)
        own_turns = turns[column][rows] if column in turns else 0
        for output in np.flatnonzero(drift[:, column]).tolist() if len(rows) else ():
            scores = _scores(f.shape[1], 2 + column + output * len(geometry))
            f[output][:, rows] += drift[output, column] * turned(scores[:, None], own_turns)


def add_drift(
    drift: Array, geometry: Geometry, covariates: Covariates, f: NDArray[np.float32]
) -> None:
    """Add to f, (outputs, draws, padded rows), at the rows that leave a column's range."""
    columns = np.flatnonzero(geometry.kind == ColumnKind.NUMERIC)
    values = covariates.matrix[columns]
    excess = values - values.clip(-0.5, 0.5)
    for index in np.flatnonzero(excess.any(axis=1)).tolist():
        rows, column = np.flatnonzero(excess[index]), int(columns[index])
        beyond = excess[index, rows].astype(np.float64)
        # A random walk in the distance, which slows down as the linear term does.
        reach = np.sign(beyond) * np.sqrt(np.log1p(np.abs(beyond)))
        for output, scale in enumerate(drift[:, column]):
            breaks = _breaks(f.shape[1], 2 + column + output * len(geometry))
            f[output][:, rows] += np.outer(breaks, scale * reach)
