"""Which family takes an offset or an exposure, and on which scale."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from addivortes._data import Data
from addivortes._data.vectors import as_vector, is_censored, is_ordered
from addivortes._families.base import ResponseFamily
from addivortes._families.choice import CLASS_LINKS, NAMED, PLAIN, Family
from addivortes._families.normal import Normal
from addivortes._families.probit import Probit
from addivortes._families.shifted import unshifted

_FARTHEST_ON_A_LINK = 40
_AS_A_COLUMN = "Give it as a column of `x` instead."


def classes_with_link(data: Data, choice: str | Family) -> Probit:
    from addivortes._families.linked import Linked
    from addivortes._families.scales import link_of_classes

    row_data = data.row_data
    family = Probit.learn(as_vector(row_data.y, "y"))
    if row_data.exposure is not None:
        raise ValueError(
            "`y` holds classes, which cannot be proportional to an `exposure`. For the chance of "
            "an event in a time at risk, give the log of that time as `offset`. For counts of 0 "
            "and 1, use a regression with family='count'. Otherwise make it a column of `x`."
        )
    if family.outputs > 1 and row_data.offset is None:
        raise ValueError(
            f"The {choice!r} link is for two classes, but `y` has {family.class_count}. Leave it "
            "out, and they get a probit."
        )
    if family.outputs > 1:
        raise ValueError(f"One `offset` has no meaning for more than two classes. {_AS_A_COLUMN}")
    if row_data.offset is not None and (top := np.abs(row_data.offset).max()) > _FARTHEST_ON_A_LINK:
        raise ValueError(
            f"The `offset` of classes is on the scale of their link, and {top:.3g} is far beyond "
            "it. Give the log of a time at risk, or the normal quantile of a known probability, "
            "or make it a column of `x`."
        )
    link = str(choice) if choice in CLASS_LINKS else link_of_classes(data, family.read(row_data.y))
    return family if link == "probit" else Linked.of(family, link, row_data)


def numbers_with_offset(data: Data, choice: str | Family) -> ResponseFamily:
    from addivortes._families.density.rate import Rate
    from addivortes._families.flexible.family import Flexible
    from addivortes._families.scales import multiplies

    row_data = data.row_data
    y, has_exposure = row_data.y, row_data.exposure is not None
    name = "exposure" if has_exposure else "offset"
    asked = NAMED[choice] if isinstance(choice, str) else choice
    vector = None if is_censored(y) else as_vector(y, "y")
    if choice == "ordinal" or (vector is not None and is_ordered(vector)):
        raise ValueError(f"An `{name}` has no meaning for ordered levels. {_AS_A_COLUMN}")
    is_count = asked.whole is True and asked.transform is not None
    is_rate = is_count or (asked.transform == "auto" and (has_exposure or multiplies(data, asked)))
    is_log = asked.transform == "log" and not is_count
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
