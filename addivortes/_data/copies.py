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
    # Rows are compared by a random projection, which different rows almost never share.
    directions, key = np.random.default_rng(0).uniform(1, 2, len(matrix)), np.zeros(len(y))
    for direction, column in zip(directions, matrix, strict=True):
        key += direction * column.astype(np.float64)
    copies = _repeats(key + y)
    if copies >= max(least, _AGREEMENT * _repeats(key)):
        warn(
            f"{copies:,} of the {len(y):,} rows repeat another row in both {quoted('x')} and "
            "`y`. That suggests there is no noise, so intervals will be narrow. If the rows are "
            "copies rather than separate measurements, drop them."
        )


def _repeats(values: NDArray[np.float64]) -> int:
    return len(values) - len(np.unique(values))
