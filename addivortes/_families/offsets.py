"""Which family takes an offset or an exposure, and on which scale."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from addivortes._data import RowData, read_numbers
from addivortes._data.vectors import as_vector, is_censored, is_ordered
from addivortes._families.base import ResponseFamily
from addivortes._families.choice import NAMED, PLAIN, Family
from addivortes._families.normal import Normal
from addivortes._families.predictive import Array
from addivortes._families.probit import Probit
from addivortes._families.shifted import unshifted
from addivortes._messages import setting, warn

# The other scale must leave under this share of the variance, to be the one that was meant.
_CLEARLY_LESS = 0.3
_LARGEST_PROBIT = 40
_AS_A_COLUMN = "Give it as a column of `x` instead."


def classes_with_offset(row_data: RowData) -> Probit:
    family = Probit.learn(as_vector(row_data.y, "y"))
    if row_data.exposure is not None:
        raise ValueError(
            "`y` holds classes, which cannot be proportional to an `exposure`. For counts of 0 "
            "and 1, use a regression with family='count'. Otherwise make it a column of `x`."
        )
    if family.outputs > 1:
        raise ValueError(f"One `offset` has no meaning for more than two classes. {_AS_A_COLUMN}")
    if (largest := np.abs(row_data.offset).max()) > _LARGEST_PROBIT:
        raise ValueError(
            f"The `offset` of classes is on the probit scale, and {largest:.3g} is far beyond it. "
            "Give the normal quantile of a known probability, or make it a column of `x`."
        )
    return family


def numbers_with_offset(row_data: RowData, choice: str | Family) -> ResponseFamily:
    from addivortes._families.density.rate import Rate
    from addivortes._families.flexible.family import Flexible

    y, has_exposure = row_data.y, row_data.exposure is not None
    name = "exposure" if has_exposure else "offset"
    asked = NAMED[choice] if isinstance(choice, str) else choice
    vector = None if is_censored(y) else as_vector(y, "y")
    if choice == "ordinal" or (vector is not None and is_ordered(vector)):
        raise ValueError(f"An `{name}` has no meaning for ordered levels. {_AS_A_COLUMN}")
    is_count = asked.whole is True and asked.transform is not None
    is_log = asked.transform == "log" and not is_count
    if asked.transform == "auto" and not (is_count or has_exposure or vector is None):
        is_count = _are_counts(read_numbers(y), row_data.offset, asked)
    is_rate = is_count or (has_exposure and asked.transform == "auto")
    floors = ("auto", None, 0) if is_rate or is_log else ("auto", None)
    is_bounded = asked.upper not in ("auto", None) or asked.lower not in floors
    if is_bounded or (asked.whole is True and not is_rate):
        raise ValueError(
            f"An `{name}` would move the bounds or the whole numbers that `family` states. Leave "
            "those out, or make it a column of `x`."
        )
    if is_rate:
        return Rate.learn_from(row_data, asked)
    if has_exposure and not is_log:
        raise ValueError(
            "`exposure` multiplies the mean, which this `family` models on y's own scale. Use "
            "family='auto' or 'count', or give a known part of the mean as `offset`."
        )
    rest = unshifted(row_data, is_log).y
    if choice in PLAIN and vector is not None:
        return Normal.learn(rest)
    unbounded = replace(asked, lower="auto" if is_log else None, upper=None, whole=False)
    return Flexible.learn_as(rest, unbounded)


def _are_counts(y: Array, offset: Array, asked: Family) -> bool:
    """An offset is on the log scale for counts, as in a GLM, and otherwise in y's units."""
    if y.min() < 0:
        return False
    sizes = np.exp(offset - offset.max())
    added, multiplied = np.var(y - offset), np.var(y - sizes * y.sum() / sizes.sum())
    if asked.whole is False or np.any(y % 1):
        if multiplied < _CLEARLY_LESS * added:
            warn(
                "`offset` is added to y, but y looks proportional to its exponential. If it is the "
                "log of a size, give that size as `exposure`."
            )
        return False
    if added < _CLEARLY_LESS * multiplied and added < np.var(y):
        warn(
            "`y` holds counts, whose `offset` is usually on the log scale. This one looks to be in "
            "y's units, so is added to y. If it is a size or a time at risk, give it as "
            f"`exposure`. To confirm the sum, use family=Family({setting('whole', False)})."
        )
        return False
    return True
