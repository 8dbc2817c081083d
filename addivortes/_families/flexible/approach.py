"""How y approaches a bound that no training row reached.

Past its outer knot g is straight, and so carries some chance across the bound. Squeezed into the
gap after the last row, that chance would be a spike. So it is spread out, until over the training
rows the chance of coming within a distance d falls as a power of d, as the nearest rows show.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from addivortes._families.flexible.support import FALLS, Array, Support, as_stated
from addivortes._families.rows import Rows

_SOME_ROWS = 50
_OUTER_ROWS = 12  # about as many as lie past the outer knot of g
_CLEAR_ERRORS = 2.5  # within which the power is 1, as for a density that is level at the bound
# A higher power would bend a trend that is still far from its bound.
_POWERS = (0.2, 2.0)
_DEPTHS = np.append(0, np.geomspace(0.1, 1e5, 40))  # past the outer rows, in their distances


def approach(
    support: Support, start: float, rows: Rows, limits: Array, side: int
) -> tuple[float, tuple[float, ...]]:
    """Return where y starts to bend, and its `Support.pace`. It bends by `start` at the latest.

    `rows` are the training rows that lie furthest towards the bound.
    """
    if support.whole:  # which takes the bound itself, by rounding
        return start, ()
    bound: Any = support.upper if side > 0 else support.lower
    gap = abs(bound - start)
    distances = side * (bound - as_stated(limits)[:, ::side])
    crossing = len(rows) * _chances_beyond(rows, np.array([bound]), side)[0]
    # The rows within `reach` must outnumber those that are spread among them.
    known = np.sort(distances[np.isfinite(distances[:, 0]), 0])
    outer = min(max(_OUTER_ROWS, round(2 * crossing)), len(known) // 10)
    reach, power = max(float(known[outer]), gap), _power(distances)
    depths = reach * _DEPTHS
    chances = _chances_beyond(rows, bound - side * (reach - depths), side)
    if chances[0] <= 0:
        return start, ()
    drops = np.maximum.accumulate(np.log(chances[0] / np.maximum(chances, 1e-300)))

    def depths_at(distances: Array) -> tuple[Array, Array]:
        """Where a straight y is when y is at these distances: by the power, and by `start`."""
        by_start = reach - np.maximum(distances, gap) + gap * np.log(gap / distances).clip(0)
        return np.interp(power * np.log(reach / distances), drops, depths), by_start

    grid = reach * np.exp(-FALLS)
    is_spike = np.greater(*depths_at(grid))[1:]
    if not is_spike.any():
        return start, ()
    first = max(float(grid[is_spike.argmax()]), gap)
    pace = (np.maximum(*depths_at(first * np.exp(-FALLS[1:]))) - (reach - first)) / first
    if bound - side * first == bound:
        return start, ()
    return bound - side * first, tuple(np.maximum.accumulate(pace + 1e-6 * FALLS[1:]).tolist())


def _power(distances: Array) -> float:
    """Return Hill's estimate, from the distances of each row's two limits from the bound."""
    exact = np.sort(distances[distances[:, 0] == distances[:, 1], 0])
    if len(exact) < 10 or distances.min() <= 0:  # rows that may lie on the bound hide the shape
        return 1.0
    count = min(round(2 * math.sqrt(len(exact))), len(exact) // 5)
    power = 1 / max(float(np.log(exact[count] / exact[:count]).mean()), 1e-9)
    is_clear = abs(math.log(power)) * math.sqrt(count) > _CLEAR_ERRORS
    return float(np.clip(power, *_POWERS)) if is_clear else 1.0


def _chances_beyond(rows: Rows, values: Array, side: int) -> Array:
    """Return the rows' mean chance, were there no bound, of passing each value."""
    family: Any = rows.family
    some = slice(None, None, -(-len(rows) // _SOME_ROWS))
    rows = replace(rows, matrix=rows.matrix[:, some], row_data=rows.row_data[some])
    cuts = family.shape.apply(family.own_draws(rows.posterior)[0], family.support.line(values))
    below = rows.ask(lambda own: np.column_stack([own.chances_below(z).mean(axis=1) for z in cuts]))
    return np.asarray((below if side < 0 else 1 - below).mean(axis=0))
