"""Scores of an equal mixture of N(f, s²) over the draws. `f` and `s` are (rows, draws)."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from addivortes._families.predictive import log_mean_exp

Floats = NDArray[np.float64]

# Elements scored at once: the temporaries then stay in the processor's cache.
_TILE = 1 << 15
# Up to this many draws, the CRPS sums over every pair of them.
_ALL_PAIRS_UP_TO = 64
_FEWEST_PAIRS = 2000
_ROOT_TWO_PI = math.sqrt(2 * math.pi)


def score_rows(f: Floats, s: Floats, y: Floats, names: Sequence[str]) -> tuple[Floats, ...]:
    """Return each row's "error", "percentile", "crps" or "log_score", for each of the names."""
    step = max(1, _TILE // f.shape[1])
    tiles = [slice(start, start + step) for start in range(0, len(y), step)]
    return tuple(
        np.concatenate([_SCORERS[name](y[rows, None] - f[rows], s[rows]) for rows in tiles])
        for name in names
    )


def log_density(error: Floats, s: Floats) -> Floats:
    """Return the log of the N(0, s²) density at `error`."""
    return -0.5 * np.square(error / s) - np.log(s * _ROOT_TWO_PI)


def _mean_error(error: Floats, _s: Floats) -> Floats:
    return np.asarray(error.mean(axis=1))


def _percentile(error: Floats, s: Floats) -> Floats:
    return np.asarray(ndtr(error / s).mean(axis=1))


def _log_score(error: Floats, s: Floats) -> Floats:
    return log_mean_exp(log_density(error, s))


def _crps(error: Floats, s: Floats) -> Floats:
    """E|Y - y| - ½ E|Y - Y'|, with the second term averaged over the pairs of `_partners`."""
    rows, draws = error.shape
    order = np.argsort(error, axis=1) + draws * np.arange(rows)[:, None]
    ranked, variance = error.take(order), np.square(s).take(order)
    partners = _partners(draws)
    spread = np.zeros(rows)
    for partner in partners:
        gap_sd = np.sqrt(variance + variance.take(partner, axis=1))
        spread += _mean_absolute(ranked - ranked.take(partner, axis=1), gap_sd)
    return _mean_absolute(error, s) - 0.5 * spread / len(partners)


def _mean_absolute(mean: Floats, sd: Floats) -> Floats:
    """Average E|N(mean, sd²)| over each row."""
    z = mean / sd
    terms = mean * (2 * ndtr(z) - 1) + sd * np.exp(-0.5 * z * z) * (2 / _ROOT_TWO_PI)
    return np.asarray(terms.mean(axis=1))


@lru_cache(maxsize=8)
def _partners(draws: int) -> NDArray[np.intp]:
    """Return each ranked draw's partners, as (partners, draws).

    All pairs would cost draws². The points (i, g·i + shift) of a lattice cover the square of ranks
    evenly, and use every draw equally often, so they average a smooth function of it very closely.
    """
    if draws <= _ALL_PAIRS_UP_TO:
        return np.add.outer(np.arange(draws), np.arange(draws)) % draws
    each = math.ceil(_FEWEST_PAIRS / draws)
    points = each * draws
    golden = round(points * (3 - math.sqrt(5)) / 2)
    lattices = (
        ((step * np.arange(points) + points // 2) % points // each).reshape(draws, each).T
        for step in range(golden - 100, golden + 100)
        if math.gcd(step, points) == 1
    )
    # Of the good lattices, take the one under which normal partners look most independent.
    normal = ndtri((np.arange(draws) + 0.5) / draws)
    shapes = [normal, np.abs(normal) - np.abs(normal).mean(), np.sin(2 * normal)]
    best = min(lattices, key=lambda pairs: sum(abs((z * z[pairs]).mean()) for z in shapes))
    return np.ascontiguousarray(best, dtype=np.intp)


_SCORERS: dict[str, Callable[[Floats, Floats], Floats]] = {
    "error": _mean_error,
    "percentile": _percentile,
    "crps": _crps,
    "log_score": _log_score,
}
