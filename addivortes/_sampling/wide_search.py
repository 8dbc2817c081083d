"""Places the cells of wide tessellations by stochastic gradient ascent, if they add to the rest.

They are fitted to what the hard and soft tessellations hold, plus the residuals. Were the model
already right, the residuals of held-out rows would be noise, which such a fit could not predict.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from addivortes._runtime import blas, parallel
from addivortes._sampling.terms import Snapshot
from addivortes._sampling.ties import Ties

Floats = NDArray[np.float32]

_BATCH = 256
_HELD_OUT, _MOST_HELD_OUT = 0.15, 4000
_PILOT = 1 / 8  # of the steps; most tables need no more to be turned down
_LEAST_SD, _RIDGE = 0.1, 0.1  # keep rare indicators and collinear columns from being blown up


class _Rows(NamedTuple):
    x: Floats  # (1 + columns, rows), with a constant first
    y: Floats
    weights: Floats

    def some(self, chosen: Any) -> _Rows:
        return _Rows(*(each[..., chosen] for each in self))


@blas.at_most(1)  # the last digits depend on its threads, and the draws must not
def find_wide(chain: Snapshot, columns: NDArray[Any], size: int, cells: int) -> Floats | None:
    """Return the cells' scores, as `basis_weights` takes them."""
    ties, steps, rng = Ties.of(chain.covariates), chain.steps, chain.rng
    order = rng.permutation(len(ties.distinct))
    held, kept = np.split(order, [min(int(_HELD_OUT * len(order)), _MOST_HELD_OUT)])
    if len(kept) < _BATCH:
        return None
    residuals = ties.means(np.clip(chain.residuals, -4, 4) * np.sqrt(chain.variances))
    target = residuals + chain.ensembles_f()[ties.distinct]
    spread, weights = max(target.std(), 1e-30), ties.means(chain.weights / chain.variances)
    residuals, weights = residuals / spread, weights / weights.mean()
    x, whitening = _whitened(chain.covariates.matrix[np.ix_(columns, ties.distinct)])
    rows = _Rows(x, *np.array([(target - target.mean()) / spread, weights], np.float32))

    scores = rng.normal(0, 0.5 / math.sqrt(len(x)), (size, cells, len(x))).astype(np.float32)
    values = rng.normal(0, 0.1, (size, 1, cells)).astype(np.float32)
    penalty = steps.wide_penalty * float(np.mean(weights * residuals**2)) / len(kept)
    batches = _batches(rows.some(kept), rng)
    for share, evidence in ((_PILOT, 0.0), (1, steps.fine_evidence)):
        count = math.ceil(share * steps.wide_steps)
        _ascend(scores, values, batches, count, steps.wide_step_size, penalty)
        fitted = (values @ _basis(scores, x[:, held])).sum(axis=(0, 1))
        explained = _explained(residuals[held], fitted - (rows.y - residuals)[held], weights[held])
        if not explained >= max(steps.wide_share, evidence / (len(held) + evidence)):
            return None
    return np.asarray(-math.log2(math.e) * scores @ whitening, np.float32)


def _whitened(matrix: Floats) -> tuple[Floats, NDArray[np.float64]]:
    """Return a constant and the decorrelated columns, with the matrix that makes them so."""
    means = matrix.mean(axis=1, dtype=np.float64, keepdims=True)
    sds = np.maximum(matrix.std(axis=1, dtype=np.float64, keepdims=True), _LEAST_SD)
    standard = (matrix - means) / sds
    variances, vectors = np.linalg.eigh(standard @ standard.T / matrix.shape[1])
    axes = (vectors / np.sqrt(variances + _RIDGE)) @ vectors.T
    whitening = np.eye(1 + len(matrix))
    whitening[1:] = np.c_[-axes @ (means / sds), axes / sds.T]
    return np.vstack([np.ones(matrix.shape[1]), axes @ standard], dtype=np.float32), whitening


def _batches(rows: _Rows, rng: np.random.Generator) -> Iterator[_Rows]:
    while True:
        order = rng.permutation(len(rows.y))
        for end in range(_BATCH, len(order) + 1, _BATCH):
            parallel.raise_if_stopped()
            yield rows.some(order[end - _BATCH : end])


def _basis(scores: Floats, x: Floats) -> Floats:
    logs = scores @ x
    basis = np.exp(np.maximum(logs - logs.max(axis=1, keepdims=True), -30))  # no subnormals
    return np.asarray(basis / basis.sum(axis=1, keepdims=True))


def _ascend(
    scores: Floats,
    values: Floats,
    batches: Iterator[_Rows],
    count: int,
    size: float,
    penalty: float,
) -> None:
    """Take steps of Adam (Kingma and Ba, 2015), which shrink to nothing over the second half."""
    moments = [(np.zeros_like(each), np.zeros_like(each)) for each in (scores, values)]
    for step, (x, y, weights) in enumerate(islice(batches, count), 1):
        basis = _basis(scores, x)
        parts = values @ basis
        pulls = basis * ((y - parts.sum(axis=(0, 1))) * weights / len(y))
        gradients = (pulls * (values.swapaxes(1, 2) - parts)) @ x.T, pulls.sum(axis=2)[:, None]
        rate = size * min(1, 2 * (1 - step / count)) * math.sqrt(1 - 0.99**step) / (1 - 0.9**step)
        for own, gradient, (mean, square) in zip((scores, values), gradients, moments, strict=True):
            gradient -= penalty * own
            mean += 0.1 * (gradient - mean)
            square += 0.01 * (gradient * gradient - square)
            own += rate * mean / (np.sqrt(square) + 1e-12)


def _explained(residuals: NDArray[Any], change: NDArray[Any], weights: NDArray[Any]) -> float:
    """Return the share of the residuals that some of the change in f would remove."""
    cross = max(np.sum(weights * residuals * change), 0)
    return float(cross**2 / (np.sum(weights * change**2) * np.sum(weights * residuals**2) + 1e-300))
