"""Summaries of the posterior at encoded rows, in scaled units and in bounded memory.

A summary takes a posterior and one block of an encoded matrix, and returns an array with a row
for each row of the block. It reduces over a contiguous last axis of draws, so that rounding does
not depend on the other rows.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from addivortes._core import mixtures
from addivortes._sampling import parallel
from addivortes._sampling.progress import progress_bar

if TYPE_CHECKING:
    from addivortes._sampling.posterior import Posterior

Matrix = NDArray[np.float32]
Array = NDArray[np.float64]
RowSummary = Callable[["Posterior", Matrix], Array]

# Values of f in all the blocks that are in hand at once. Each takes about 30 bytes with its copies.
BLOCK_VALUES = 2**21
# The row kernels work on whole vectors, so blocks are multiples of this many rows.
ROW_GROUP = 64
# Below this many values per thread, starting the threads costs more than they save.
THREAD_VALUES = 2**15
ROWS_PER_PROGRESS_STEP = 4096
# Ctrl-C is seen only between compiled calls, so each gets at most this many normal terms to solve
# or integrate: a few hundredths of a second.
CALL_TERMS = 2**21


def row_blocks(rows: int, values_per_row: int, threads: int = 1) -> list[slice]:
    """Cut rows into blocks, of which `threads` at once stay within the budget."""
    groups = min(
        BLOCK_VALUES // (values_per_row * threads * ROW_GROUP),
        math.ceil(rows / (threads * ROW_GROUP)),
    )
    size = max(groups, 1) * ROW_GROUP
    return [slice(start, min(start + size, rows)) for start in range(0, rows, size)]


def values_per_row(posterior: Posterior) -> int:
    """Return how many values of f one row has over all draws."""
    return posterior.draw_count * posterior.prior.outputs


def summarise_rows(
    summary: RowSummary,
    posterior: Posterior,
    matrix: Matrix,
    cores: int | None,
    progress: bool = False,
) -> Array:
    """Apply a summary to all rows, on threads or on the active Dask cluster."""
    rows = matrix.shape[1]
    if rows == 0:
        # One made-up row gives the result its shape.
        return summary(posterior, np.zeros((len(matrix), 1), np.float32))[:0]
    if not progress:
        return parallel.map_blocks(_in_blocks, (summary, posterior), matrix, cores)
    parts = []
    with progress_bar(rows, True, unit="row") as show_done:
        for start in range(0, rows, ROWS_PER_PROGRESS_STEP):
            part = matrix[:, start : start + ROWS_PER_PROGRESS_STEP]
            parts.append(summarise_rows(summary, posterior, part, cores))
            show_done(start + part.shape[1])
    return np.concatenate(parts)


def _in_blocks(shared: tuple[RowSummary, Posterior], matrix: Matrix, threads: int) -> Array:
    summary, posterior = shared
    rows, values = matrix.shape[1], values_per_row(posterior)
    affordable = BLOCK_VALUES // (values * ROW_GROUP)
    threads = max(1, min(threads, rows * values // THREAD_VALUES, max(affordable, 2)))

    blocks = row_blocks(rows, values, threads)
    waiting = iter(range(len(blocks)))
    results: dict[int, Array] = {}

    def summarise_waiting(*_: object) -> None:
        for index in waiting:
            parallel.raise_if_stopped()
            results[index] = summary(posterior, np.ascontiguousarray(matrix[:, blocks[index]]))

    parallel.map_on_threads(summarise_waiting, None, range(threads), threads)
    return np.concatenate([results[index] for index in range(len(blocks))])


def _short_calls(count: int, terms_each: int) -> Iterator[slice]:
    """Cut `count` items into slices, between which the work can be stopped."""
    step = max(CALL_TERMS // terms_each, 1)
    for start in range(0, count, step):
        parallel.raise_if_stopped()
        yield slice(start, start + step)


def mean(posterior: Posterior, matrix: Matrix) -> Array:
    """The posterior mean of f, or of the latents: (rows, outputs)."""
    return posterior.mean(matrix).T


def sd(posterior: Posterior, matrix: Matrix) -> Array:
    """The posterior mean of s: (rows,)."""
    return posterior.sd(matrix)


def credible_quantiles(levels: Array, posterior: Posterior, matrix: Matrix) -> Array:
    """Quantiles of f: (rows, levels)."""
    return _sample_quantiles(_rows_first(posterior.mean_draws(matrix)[0]), levels)


def prediction_quantiles(levels: Array, posterior: Posterior, matrix: Matrix) -> Array:
    """Quantiles of a new y: (rows, levels). Weighted rows come from `with_weights`."""
    columns = len(posterior.geometry)
    means = _rows_first(posterior.mean_draws(matrix[:columns])[0])
    sds = _rows_first(posterior.sd_draws(matrix[:columns]))
    if len(matrix) > columns:
        sds *= matrix[columns, :, None]
    quantiles, draws = np.empty((len(means), len(levels))), means.shape[1]
    for some in _short_calls(len(levels), draws):
        for rows in _short_calls(len(means), draws * len(levels[some])):
            quantiles[rows, some] = mixtures.normal_quantiles(means[rows], sds[rows], levels[some])
    return quantiles


def with_weights(matrix: Matrix, weights: Array) -> Matrix:
    """Append each row's factor on s, so that it follows its row into blocks and to workers."""
    return np.vstack([matrix, weights**-0.5], dtype=np.float32)


def probabilities(posterior: Posterior, matrix: Matrix) -> Array:
    """The posterior mean of the class probabilities: (rows, classes)."""
    means: Array = _probit(_rows_first(posterior.mean_draws(matrix))).mean(axis=-1)
    return means


def probability_quantiles(levels: Array, posterior: Posterior, matrix: Matrix) -> Array:
    """Quantiles of the class probabilities: (rows, classes, levels)."""
    return _sample_quantiles(_probit(_rows_first(posterior.mean_draws(matrix))), levels)


def class_probabilities(latent: NDArray[np.floating[Any]]) -> Array:
    """Turn latent means, (classes - 1, ...), into probabilities, (classes, ...)."""
    flat = np.ascontiguousarray(latent.reshape(len(latent), -1).T, dtype=np.float64)
    by_class = np.ascontiguousarray(_probit(flat[:, :, None])[:, :, 0].T)
    return by_class.reshape(len(latent) + 1, *latent.shape[1:])


def _probit(latent: Array) -> Array:
    rows, outputs, draws = latent.shape
    nodes, weights = _quadrature(outputs + 1)
    result = np.empty((rows, outputs + 1, draws))
    for some in _short_calls(rows, outputs * draws * (len(nodes) if outputs > 1 else 1)):
        result[some] = mixtures.probit_probabilities(latent[some], nodes, weights)
    return result


@functools.cache
def _quadrature(classes: int) -> tuple[Array, Array]:
    # The largest of more latents has a sharper peak. This count keeps the error below 1e-6.
    nodes, weights = np.polynomial.legendre.leggauss(math.ceil(8 + 10 * math.log2(classes)))
    return nodes, weights


def _rows_first(draws: NDArray[np.float32]) -> Array:
    return np.ascontiguousarray(np.moveaxis(draws, -1, 0), dtype=np.float64)


def _sample_quantiles(draws: Array, levels: Array) -> Array:
    """As np.quantile on the last axis, but a quarter of its time. Sorts `draws` in place."""
    draws.sort(axis=-1)
    position = levels * (draws.shape[-1] - 1)
    below = draws[..., np.floor(position).astype(np.intp)]
    above = draws[..., np.ceil(position).astype(np.intp)]
    quantiles: Array = below + (position % 1) * (above - below)
    return quantiles
