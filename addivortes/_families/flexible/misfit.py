"""A test of whether one shape of error is enough.

Given one draw from the posterior, the rows' errors should be a sample from their distribution,
whatever x is. These are score tests of that, for its skew and its tails.
"""

from __future__ import annotations

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtrc, ndtri

from addivortes._core.geometry import ColumnKind, Geometry
from addivortes._families.flexible.support import Array

# Polynomials of lower degree measure the centre and the spread, which f and s already follow.
_FIRST_DEGREE, _LAST_DEGREE = 3, 6
_FARTHEST_SCORE = 2.5  # so that no one row makes a finding
_FEWEST_ROWS = 10  # of a level, or of either side of an indicator
_TAIL_SHARE = 0.1  # of the rows, among which far ones are sought
_CLEAR_RATIO = 8.0  # in log likelihood


def features_of(percentiles: Array) -> Array:
    """Return (rows, degrees) of polynomials in the errors' normal scores, each with mean 0."""
    scores = ndtri(percentiles.clip(1e-9, 1 - 1e-9)).clip(-_FARTHEST_SCORE, _FARTHEST_SCORE)
    return np.asarray(np.vander(scores, _LAST_DEGREE + 1, increasing=True) @ _polynomials())


@cache
def _polynomials() -> Array:
    """Return the coefficients of those that are orthonormal for a clipped normal."""
    scores = ndtri((np.arange(5000) + 0.5) / 5000).clip(-_FARTHEST_SCORE, _FARTHEST_SCORE)
    powers = np.vander(scores, _LAST_DEGREE + 1, increasing=True)
    return np.linalg.inv(np.linalg.qr(powers / np.sqrt(len(scores)), "r"))[:, _FIRST_DEGREE:]


def without_heavy_tails(features: Array) -> Array:
    """Take out any excess kurtosis that all rows share, as Student's tails can account for it."""
    is_kurtosis = np.arange(_FIRST_DEGREE, _LAST_DEGREE + 1) == 4
    return np.asarray(features - features.mean(axis=0).clip(0) * is_kurtosis)


def p_value(
    features: Array, matrix: NDArray[np.float32], geometry: Geometry, fitted: NDArray[np.float32]
) -> float:
    """Return Bonferroni's bound over all the tests.

    `features` are averages over draws, `matrix` has the encoded columns, and `fitted` f and log s.
    """
    features = features / np.maximum(features.std(axis=0), 1e-6)
    overall = chdtrc(features.shape[1], len(features) * np.square(features.mean(axis=0)).sum())
    skew_and_tails = (features - features.mean(axis=0))[:, :2]
    along = [*_along_columns(np.vstack([matrix[geometry.measured], fitted]), skew_and_tails)]
    levels = matrix[geometry.kind == ColumnKind.LEVEL].astype(np.intp)
    along += [_among_levels(codes, skew_and_tails) for codes in levels]
    return float(2 * min(overall, len(along) * min(along) if along else 1))


def far_rows(distances: Array, fewest: int) -> int:
    """Return how many of the largest distances stand clearly apart from the next, if any do.

    In a Pareto tail the j-th gap between the sorted logs, times j, is exponential with one mean.
    In lighter tails the first are smaller. So test for one wide gap, or for wide ones up to it.
    """
    largest = np.sort(distances)[::-1][: int(_TAIL_SHARE * len(distances))]
    logs = np.log(largest[largest > 0])
    if (total := len(logs) - 1) <= 2 * fewest + 1:
        return 0
    # Fewer rows than that are mere outliers, however far out they lie.
    gaps = -np.diff(logs.clip(max=logs[fewest - 1])) * np.arange(1, total + 1) + 1e-9
    sums, counts = np.cumsum(gaps), np.arange(fewest, total // 2)
    later = sums[-1] - sums[counts - 1], total - counts
    evidence = np.maximum(
        _log_ratio(gaps[counts - 1], 1, *later), _log_ratio(sums[counts - 1], counts, *later)
    )
    return int(counts[evidence.argmax()]) if evidence.max() > _CLEAR_RATIO else 0


def _log_ratio(total: Any, count: Any, other_total: Any, other_count: Any) -> Array:
    """The log likelihood ratio for one sample of exponentials having the larger mean of two."""
    own, other = total / count, other_total / other_count
    pooled = (total + other_total) / (count + other_count)
    return np.where(
        own > other, count * np.log(pooled / own) + other_count * np.log(pooled / other), 0
    )


def _along_columns(columns: Array, features: Array) -> Array:
    """Test a straight line and a parabola in each column."""
    lines = columns - columns.mean(axis=1, keepdims=True)
    curves = np.vstack([lines, lines**2 - (lines**2).mean(axis=1, keepdims=True)])
    squares = np.square(curves)
    totals = squares.sum(axis=1)
    is_tested = totals > _FEWEST_ROWS * squares.max(axis=1)
    # A row with a wide interval says little, so each test has the variance of its own rows.
    variances = np.maximum(squares[is_tested] @ np.square(features), totals[is_tested, None] / 4)
    return np.asarray(chdtrc(2, (np.square(curves[is_tested] @ features) / variances).sum(axis=1)))


def _among_levels(codes: NDArray[np.intp], features: Array) -> float:
    sizes = np.bincount(codes)
    sums = np.array([np.bincount(codes, each) for each in features.T])[:, sizes >= _FEWEST_ROWS]
    if not sums.size:
        return 1.0
    return float(chdtrc(sums.size, np.sum(sums**2 / sizes[sizes >= _FEWEST_ROWS])))
