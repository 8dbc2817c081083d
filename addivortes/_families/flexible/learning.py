"""What the training rows settle before sampling: y's labels, weights, rounding, knots and units."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from addivortes._data import read_numbers
from addivortes._data.classes import Classes
from addivortes._data.values import Labels, read_column
from addivortes._data.vectors import as_vector, is_censored, is_ordered
from addivortes._families.flexible.shape import Shape, line_through, place_knots
from addivortes._families.flexible.support import Array, Support
from addivortes._messages import quoted, warn

_MOST_CUTS = 30  # up to which each cut between ordered levels is a knot
_LEAST_GAP = 1e-150  # between knots, whose square must fit in a float
_WIDEST_COUNTS = 100  # between the quartiles. A wider y is likelier a rounded amount, like a price
# Rows that stand for several get at most so many copies in all, or else so many each on average.
_MOST_COPIES, _COPIES_A_ROW = 20_000, 3
_NOTABLE_WIDENING = 1.2  # of credible intervals, by fewer copies than that


def learn_labels(y: object, ordinal: bool) -> Classes | None:
    """Return the levels of an ordered y, unless they stand for themselves as numbers.

    Numbers that were declared in another order than their own keep it only if `ordinal` was asked.
    """
    column = None if is_censored(y) else read_column(vector := as_vector(y, "y"), "`y`")
    if not isinstance(column, Labels):
        return None
    try:
        numbers = read_numbers(y)
    except (TypeError, ValueError) as error:
        if is_ordered(vector):
            return Classes.learn(vector)
        if not any(isinstance(level, str) for level in column.distinct):
            raise
        raise type(error)(
            f"{error} For ordered levels, give their order with pandas.Categorical(y, levels, "
            "ordered=True), or with ordered() in R."
        ) from None
    is_reordered = np.any(np.diff(numbers[np.argsort(column.codes)]) < 0)
    return Classes.learn(vector) if ordinal and is_ordered(vector) and is_reordered else None


def holds_counts(support: Support, values: Array, is_stated: bool) -> bool:
    """Tell whether y is a count or a level, so that a weight is a number of rows."""
    if not support.whole or support.least < 0:
        return False
    is_narrow = np.ptp(np.quantile(values, [0.25, 0.75])) < _WIDEST_COUNTS
    return bool(is_stated or support.values or is_narrow)


def copies_of(counts: Array) -> tuple[Array, NDArray[np.intp]]:
    """Return the rows' weights, and a copy for each row that one stands for, if affordable."""
    wanted, allowed = np.ceil(counts), max(_MOST_COPIES, _COPIES_A_ROW * len(counts))
    numbers = np.asarray(np.ceil(wanted * min(allowed / wanted.sum(), 1)), np.intp)
    # Copies that each stood for many rows would let s collapse, and bias the means.
    return counts * min(numbers.sum() / counts.sum(), 1), numbers


def warn_of_few_copies(counts: Array) -> None:
    total, kept = counts.sum(), copies_of(counts)[0].sum()
    if (widening := math.sqrt(total / kept)) > _NOTABLE_WIDENING:
        warn(
            f"{quoted('weights')} adds up to {total:,.0f}, and a row of weight w counts as w rows. "
            f"To save time the fit takes them for {kept:,.0f} in all, so its credible intervals "
            f"are about {widening:,.1f} times too wide. For exact ones, repeat the rows, or name a "
            "family such as 'negative_binomial'."
        )


def place_parts(
    limits: Array, support: Support, learns: bool, tails: str | float
) -> dict[str, Any]:
    """Return the parts of the family that follow the quantiles of y."""
    support = replace(support, shift=0.0, spread=1.0)
    exact = support.positions(np.sort(limits[limits[:, 0] == limits[:, 1], 0]))
    gaps, resolution = np.diff(exact), 0.0
    if (learns or support.whole) and not support.values and gaps.any() and not gaps.all():
        # Without this, s would fall to nothing on the rows that share a value.
        inner = np.ptp(np.quantile(np.unique(exact), [0.25, 0.75], method="nearest"))
        resolution = float(max(gaps[gaps > 0].min(), 1e-4 * inner * (not support.whole)))
    cuts = intervals_of(limits, support, resolution)
    bounds = np.array([np.nan if b is None else b for b in (support.lower, support.upper)])
    positional = replace(support, values=())
    ends = np.array([positional.at_most(bounds)[0], positional.below(bounds)[1]])
    points = points_in(cuts)
    knots, scores = place_knots(cuts, points, ends, 0 < len(support.values) <= _MOST_CUTS + 1)
    apart = np.diff(knots, prepend=-np.inf) > _LEAST_GAP
    shift, spread = line_through(knots[apart], scores[apart], points)
    knots, scores = (knots[apart] - shift) / spread, scores[apart]
    apart = np.diff(knots, prepend=-np.inf) > 0  # the shift may round some to one number
    knots, scores = knots[apart], scores[apart]
    shape = Shape(tuple(knots.tolist()), tuple(scores.tolist()), learns and len(knots) > 2, tails)
    support = replace(support, shift=shift, spread=spread)
    return {"support": support, "shape": shape, "resolution": resolution}


def intervals_of(observed: Array, support: Support, resolution: float) -> Array:
    """Return the interval of u that each row's limits, in y's units, stand for."""
    limits = np.column_stack([support.below(observed[:, 0]), support.at_most(observed[:, 1])])
    if resolution > support.whole:
        rounded = (observed[:, 0] == observed[:, 1]) & np.isfinite(limits).all(axis=1)
        limits[rounded] = support.line(observed[rounded] + np.array([-0.5, 0.5]) * resolution)
        # A y that is strictly above a rounded value is above all that rounds to it.
        above = np.isin(np.nextafter(observed[:, 0], -np.inf), observed[rounded, 0])
        above &= observed[:, 1] - observed[:, 0] > resolution / 2
        limits[above, 0] = support.line(observed[above, 0] + resolution / 2)
    return limits


def points_in(limits: Array) -> Array:
    """Return a number inside each interval: its middle, or next to its one finite end."""
    low, high = limits.T
    points = np.where(np.isinf(low), np.nan_to_num(high, posinf=0), np.nextafter(low, np.inf))
    closed = np.isfinite(low) & np.isfinite(high)
    points[closed] = low[closed] / 2 + high[closed] / 2
    return np.asarray(points)
