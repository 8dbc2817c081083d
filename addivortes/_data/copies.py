"""Rows that are copies of each other, which a model of independent noise reads as noise-free."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .._messages import quoted, warn

_COPIED_SHARE = 0.2
# The share of repeats in x that must also repeat in y. Replicates by design seldom reach it.
_AGREEMENT = 0.95


def warn_of_copied_rows(matrix: NDArray[np.float32], y: NDArray[np.float64]) -> None:
    """Warn if many rows repeat both x, given as (columns, rows), and y."""
    least = max(_COPIED_SHARE * len(y), 5)
    if _repeats(y) < least:
        return
    key = row_keys(matrix)
    copies = _repeats(key + y)
    if copies >= max(least, _AGREEMENT * _repeats(key)):
        warn(
            f"{copies:,} of the {len(y):,} rows repeat another row in both {quoted('x')} and "
            "`y`. That suggests there is no noise, so intervals will be narrow. If the rows are "
            "copies rather than separate measurements, drop them."
        )


def row_keys(matrix: NDArray[np.float32]) -> NDArray[np.float64]:
    """Return a random projection of each row, which different rows almost never share."""
    directions = np.random.default_rng(0).uniform(1, 2, len(matrix))
    keys = np.zeros(matrix.shape[1])
    for direction, column in zip(directions, matrix, strict=True):
        keys += direction * column.astype(np.float64)
    return keys


def _repeats(values: NDArray[np.float64]) -> int:
    return len(values) - len(np.unique(values))
