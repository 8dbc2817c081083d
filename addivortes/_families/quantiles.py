"""The least value at which a rising function reaches its target, for many functions at once."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from addivortes._runtime import parallel

Array = NDArray[np.float64]

LARGEST = 1e200  # in size, of any answer
_CLOSE = 1e-10  # to a target, which is a normal score
_SECANTS = 8  # after which every other step is a safe one
_GROWTH = 4.0  # of the steps that look for a bracket


def least_reaching(
    score: Callable[[Array, NDArray[np.intp]], Array],
    targets: Array,
    low: Array,
    high: Array,
    whole: bool = False,
    start: tuple[Array, Array] | None = None,
) -> Array:
    """Return the least v above `low`, and at most `high`, whose `score(v, which)` is `targets`.

    With a `start`, of guesses and of the change in v for one unit of score, take secant steps.
    Without one, bisect to the last bit, which suits a function with jumps.
    """
    found, which = (
        high.copy(),
        np.flatnonzero(~_are_neighbours(low, high, whole)),
    )
    low, high, targets = low[which], high[which], targets[which]
    v, run = (low, low) if start is None else (each[which] for each in start)
    reach, before, steps = np.abs(run), None, 0
    while len(which):
        parallel.raise_if_stopped()
        if whole:
            v = np.ceil(v).clip(low + 1, high - 1)
        is_trusted = start is not None and (steps < _SECANTS or steps % 2 == 0)
        v = np.where(is_trusted & (low < v) & (v < high), v, _safe(low, high, reach, whole))
        gaps = score(v, which) - targets
        low, high = np.where(gaps >= 0, [low, v], [v, high])
        is_close = (np.abs(gaps) < _CLOSE) & (start is not None and not whole)
        found[which] = np.where(is_close, v, high)
        is_tight = _are_neighbours(low, high, whole)
        is_open = ~(is_close | is_tight | (low >= LARGEST) | (high <= -LARGEST))
        with np.errstate(all="ignore"):
            if before is not None:
                run = (v - before[0]) / (gaps - before[1])
            reach = np.minimum(reach * _GROWTH + whole, LARGEST)
            after = v - np.where(run > 0, gaps * run, np.nan).clip(-reach, reach)
        before, steps = (v[is_open], gaps[is_open]), steps + 1
        which, low, high, targets, v, run, reach = (
            each[is_open] for each in (which, low, high, targets, after, run, reach)
        )
    return found


def _are_neighbours(low: Array, high: Array, whole: bool) -> NDArray[np.bool_]:
    return high <= np.maximum(np.nextafter(low, np.inf), low + whole)


def _safe(low: Array, high: Array, reach: Array, whole: bool) -> Array:
    """Step out from the one end that is known, or else halve the floats between the two."""
    first, last = _in_order(low.view(np.int64)), _in_order(high.view(np.int64))
    middle = _in_order((first >> 1) + (last >> 1) + (first & last & 1)).view(np.float64)
    with np.errstate(invalid="ignore"):
        if whole:
            middle = np.floor(low / 2 + high / 2)
        above = np.maximum(low + reach, np.nextafter(low, np.inf))
        below = np.minimum(high - reach, np.nextafter(high, -np.inf))
    inner = np.select(
        [np.isinf(low) & np.isinf(high), np.isinf(high), np.isinf(low)], [0, above, below], middle
    )
    return np.asarray(np.where(np.isinf(low), np.floor(inner), np.ceil(inner)) if whole else inner)


def _in_order(bits: NDArray[np.int64]) -> NDArray[np.int64]:
    """Map the bits of floats to whole numbers in the same order, and back."""
    return np.where(bits < 0, bits ^ np.iinfo(np.int64).max, bits)
