"""The tail areas and partial moments of the error, tabulated for the compiled mixtures."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln, ndtr, stdtr

from addivortes._core.prediction.student import TABLE_NODES, TABLE_SCALE
from addivortes._families.flexible.shape import t_scale


@lru_cache(maxsize=4)
def tail_tables(degrees: tuple[float, ...]) -> NDArray[np.float64]:
    """Return (choices, 3, nodes, 4): cubics that match each value and its derivative."""
    return np.array([_table(nu) for nu in degrees])


def _table(nu: float) -> NDArray[np.float64]:
    scale, nodes = float(t_scale(np.array(nu))), np.arange(TABLE_NODES)
    a = TABLE_SCALE * nodes / (TABLE_NODES - nodes)
    t = a / scale
    # For the unscaled T: P(T > t), E[T; T > t] and E[T²; T > t] - t E[T; T > t].
    if nu == math.inf:
        density = first = np.exp(-t * t / 2) / math.sqrt(2 * math.pi)
        area = rest = ndtr(-t)
    else:
        peak = math.exp(gammaln((nu + 1) / 2) - gammaln(nu / 2)) / math.sqrt(nu * math.pi)
        density = peak * np.exp(-(nu + 1) / 2 * np.log1p(t * t / nu))
        area, first = stdtr(nu, -t), (nu + t * t) / (nu - 1) * density
        rest = nu / (nu - 2) * stdtr(nu - 2, -t * math.sqrt(1 - 2 / nu))
    excess = first - t * area
    values = np.array([area, scale * excess, scale**2 * (rest - t * excess)])
    rates = -np.array([density / scale, values[0], 2 * values[1]])
    rates *= (a + TABLE_SCALE) ** 2 / (TABLE_SCALE * TABLE_NODES)
    rise, before, after = np.diff(values), rates[:, :-1], rates[:, 1:]
    cubics = [values[:, :-1], before, 3 * rise - 2 * before - after, before + after - 2 * rise]
    # The last piece reaches to infinity, where all three are 0.
    return np.concatenate([np.stack(cubics, -1), values[:, -1:, None] * [1, -3, 3, -1]], axis=1)
