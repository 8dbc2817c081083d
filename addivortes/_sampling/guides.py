"""Among many columns: which of them a chain's residuals point to, as a guide for its proposals."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from addivortes._core.covariates import Covariates
from addivortes._runtime import blas
from addivortes._sampling.linear import blocks_of, shared

_MOST_VALUES = 20_000_000  # of the table that are read
_COLUMNS_AT_ONCE = 256


@blas.at_most(1)
def column_guide(
    covariates: Covariates, signals: NDArray[np.float64], weights: NDArray[np.float32]
) -> NDArray[np.float64]:
    """Return a weight for each encoded column, from some `signals`, (any number, rows).

    A column is ranked by how much of a signal its parabola explains, and weighs 1 / its rank. So
    the first few are proposed often, and every column is proposed at times.
    """
    rows = slice(None, None, -(-covariates.matrix.size // _MOST_VALUES))
    signals, weights = signals[:, rows], weights[rows]
    centred = signals - np.average(signals, axis=1, weights=weights, keepdims=True)
    pulls, measured = (centred * weights).astype(np.float32), covariates.geometry.measured
    bases = shared(covariates, column_guide, lambda: _parabolas(covariates, rows))
    scores = np.square(bases @ pulls.T).sum(axis=0)
    ranks = (-scores).argsort(axis=0, kind="stable").argsort(axis=0)
    guide = np.zeros(covariates.column_count)
    guide[measured] = (1 / (1 + ranks)).sum(axis=1)
    return guide


def _parabolas(covariates: Covariates, rows: slice) -> NDArray[np.float32]:
    """Return each measured column's line and curve, as (2, columns, rows), of length 1 or 0."""
    measured, matrix = covariates.geometry.measured, covariates.matrix[:, rows]
    bases = np.empty((2, len(measured), matrix.shape[1]), np.float32)
    for some in blocks_of(len(measured), _COLUMNS_AT_ONCE):
        line = _unit(matrix[measured[some]].astype(np.float64))
        curve = np.square(line)
        curve -= (curve * line).sum(axis=1, keepdims=True) * line
        bases[:, some] = line, _unit(curve)
    return bases


def _unit(vectors: NDArray[np.float64]) -> NDArray[np.float64]:
    centred = vectors - vectors.mean(axis=1, keepdims=True)
    return np.asarray(centred / (np.linalg.norm(centred, axis=1, keepdims=True) + 1e-9))
