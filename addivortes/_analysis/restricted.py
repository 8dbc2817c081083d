"""Integrals of each draw's survival function, up to a value of y."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from addivortes._families.predictive import Array, Predictive
from addivortes._runtime.blocks import stoppable

_CELLS = 48
_LEVELS = np.array([1e-6, 0.16, 0.84, 1 - 1e-6])


class Cell(NamedTuple):
    """A stretch of y for each row, with each draw's integrals from there to the top."""

    low: Array
    high: Array
    survival: Array  # at its middle
    above_middle: Array
    above_low: Array


def restricted_mean_draws(predictive: Predictive, at: float) -> Array:
    """Return each draw's mean of min(y, `at`)."""
    (lowest,) = deque(cells_downwards(predictive, edges_below(predictive, at)), maxlen=1)
    return np.asarray(lowest.low[:, None] + lowest.above_low)


def edges_below(predictive: Predictive, at: float) -> Array:
    """Cut each row's y, up to `at`, into cells that widen in its tails."""
    rows, possible = predictive.covariates.rows, predictive.family.possible
    if len(possible.levels):
        return np.minimum(np.tile(np.array(possible.levels, np.float64), (rows, 1)), at)
    concerns = dict(predictive.concerns)
    first, lower, upper, last = predictive.ppf(np.tile(_LEVELS, (rows, 1))).T[..., None]
    predictive.concerns.clear()  # the answer does not rest on these far quantiles
    predictive.concerns.update(concerns)
    first, last, steps = np.minimum(first, at), np.minimum(last, at), np.arange(_CELLS + 1)
    middle = np.clip(lower / 2 + upper / 2, first, last)
    width = np.minimum(np.where(upper > lower, upper - lower, (last - first) / 20), last - first)
    width = width / 2 + 1e-300
    start, stop = (np.arcsinh((end - middle) / width) for end in (first, last))
    edges = middle + width * np.sinh(start + (stop - start) * steps / _CELLS)
    if possible.whole:  # an odd number of values in each cell, so that one of them is its middle
        pairs = np.maximum.accumulate(np.round((edges - first - steps) / 2), axis=1)
        edges = first + steps + 2 * pairs
        edges = np.sort(np.column_stack([np.minimum(edges, np.floor(last)), np.floor(last), last]))
    return np.asarray(edges.clip(first, last))


def cells_downwards(predictive: Predictive, edges: Array) -> Iterator[Cell]:
    above = np.zeros((len(edges), predictive.posterior.draw_count))
    used = np.flatnonzero(np.diff(edges).any(axis=0) | (np.arange(edges.shape[1] - 1) == 0))
    for index in stoppable(used[::-1]):
        low, high = edges[:, index], edges[:, index + 1]
        survival = predictive.survival_draws(low / 2 + high / 2)
        half = survival * (high - low)[:, None] / 2
        above = (middle := above + half) + half
        yield Cell(low, high, survival, middle, above)
