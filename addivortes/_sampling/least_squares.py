"""The first estimate of the noise."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from addivortes._runtime import memory, parallel
from addivortes._sampling.linear import gram_matrix
from addivortes._sampling.problem import Problem

LEAST_VARIANCE = 1e-20
# Least squares on more columns would take longer than the fit.
_MAX_LINEAR_COLUMNS = 3000
_BLOCK_VALUES = 2**20


def estimate_variance(problem: Problem, y: NDArray[np.float64], method: str) -> float:
    """Return σ̂²: the residual variance of least squares, or else the variance of y."""
    weights = problem.relative_weights
    centred = y - np.average(y, weights=weights)
    estimate = float(np.sum(weights * centred**2)) / max(problem.rows - 1, 1)
    if method == "linear" and len(used := problem.geometry.measured) <= _MAX_LINEAR_COLUMNS:
        squares, freedom = least_squares(problem.matrix, used, centred, weights)
        # Anything less is the rounding of float32 covariates, not a residual.
        if freedom > 0 and squares / freedom > 1e-10 * estimate:
            estimate = squares / freedom
    # The last digits depend on the BLAS and its threads, and the draws must not.
    return max(float(f"{estimate:.8g}"), LEAST_VARIANCE)


def least_squares(
    matrix: NDArray[np.float32],
    used: NDArray[np.intp],
    centred: NDArray[np.float64],
    weights: NDArray[np.float64],
) -> tuple[float, int]:
    """Return the residual sum of squares and its degrees of freedom, reading rows in blocks."""
    columns, rows = len(used), matrix.shape[1]
    memory.require(
        8 * 5 * columns**2,  # the Gram matrix, and what its decomposition holds
        f"Least squares on {columns:,} columns, for the first estimate of the noise,",
        "Use the 'naive' initial sigma, or fewer columns.",
    )
    means = np.array([np.average(matrix[j], weights=weights) for j in used])[:, None]
    step = max(_BLOCK_VALUES // columns, 1)

    def blocks() -> Iterator[NDArray[np.float64]]:
        """Yield the weighted columns, with y last."""
        for start in range(0, rows, step):
            parallel.raise_if_stopped()
            part = slice(start, start + step)
            yield np.vstack([matrix[used, part] - means, centred[part]]) * np.sqrt(weights[part])

    gram = gram_matrix(blocks())
    spreads, axes = np.linalg.eigh(gram[:-1, :-1])
    kept = spreads > 1e-12 * spreads[-1]
    slopes = axes[:, kept] @ (gram[-1, :-1] @ axes[:, kept] / spreads[kept])
    squares = sum(float(np.sum((block[-1] - slopes @ block[:-1]) ** 2)) for block in blocks())
    return squares, rows - int(kept.sum()) - 1
