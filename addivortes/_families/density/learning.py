"""From y to a family with a density: its checks, and the centres of its priors."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy.special import logsumexp

from addivortes._data import RowData, read_numbers
from addivortes._data.censoring import read_limits
from addivortes._data.classes import Classes
from addivortes._data.values import Labels, read_column
from addivortes._data.vectors import as_vector, is_censored
from addivortes._families.choice import Parametric
from addivortes._families.density.base import LINKS, SIZES, Array
from addivortes._families.density.family import DensityFamily, comparable, points_of
from addivortes._families.density.names import density_named
from addivortes._messages import refuse_y

# Beyond these a log density is the difference of such large terms that it has no digits left.
_MOST_COUNT, _LEAST_VARIATION = 1e12, 1e-9
_WIDEST_OFFSETS = 60  # on a link's scale, which is a factor of 1e26


def learn_density(row_data: RowData, choice: str | Parametric) -> DensityFamily:
    if isinstance(choice, Parametric):
        from addivortes._families.density.search import searched

        _check_known(row_data, choice.links[0][1], "This Parametric family", takes_trials=False)
        row_data = replace(row_data, y=read_y(row_data.y)).joined()
        return searched(row_data, choice, usual_offset(row_data, choice.links[0][1]))
    kind, who = density_named(choice), f"family={choice!r}"
    labels = _labels(row_data.y) if kind.inputs else None
    y = read_y(row_data.y if labels is None else labels.codes(row_data.y))
    limits, support = y.reshape(len(y), -1), kind.support
    is_outside = ~support.holds(limits[:, 0], limits[:, -1])
    refuse_y(y, is_outside, f"but {who} needs {support.words}. {support.remedy}")
    refuse_y(
        y,
        support.whole & (limits[:, 0] > _MOST_COUNT),
        f"which is too large a count for {who}. Use family='gamma', or for shares 'beta'.",
    )
    y = np.where(np.isfinite(y), y.clip(support.lower, support.upper), y)  # of censored rows
    inputs = {"trials": _trials(y, row_data.trials)} if kind.inputs else {}
    density = kind.learn(points_of(y), **inputs)
    link = next(iter(density.links.values()))
    _check_known(row_data, link, who, takes_trials=bool(inputs))
    row_data = replace(row_data, y=y).joined()
    usual = usual_offset(row_data, link)

    counts = np.ones(len(y)) if row_data.weights is None else row_data.weights
    sizes = inputs.get("trials", np.ones(len(y)))
    if link == "log" and row_data.offset is not None:
        sizes = np.exp(row_data.offset - usual)
    alike = comparable(row_data, link, usual)
    mean = float(np.average(alike, weights=counts * sizes))
    if not SIZES[0] < mean < SIZES[1] or (link == "logit" and mean >= 1):
        raise ValueError(
            f"`y` averages {mean:g}{' a trial' * bool(inputs)}, from which {who} can learn "
            "nothing. Give a response that varies, in units near its size."
        )
    variance = float(np.average((alike - mean) ** 2, weights=counts * sizes))
    usual_variance = mean * (mean if link == "log" else 1 - mean)
    if not support.whole and variance < _LEAST_VARIATION * usual_variance:
        raise ValueError(
            f"`y` is constant at {mean:g}, or too nearly so for {who}. Give a response that "
            "varies, or use family='gaussian'."
        )
    guess = density.guess(mean, variance)
    first, *others = (float(LINKS[own].apply(guess[name])) for name, own in density.links.items())
    return DensityFamily(
        density=density,
        starts=(first - usual, *others),
        units=(1.0,) * len(density.links),
        usual_offset=usual,
        usual_trials=float(max(round(np.median(inputs.get("trials", 1))), 1)),
        labels=labels,
    )


def usual_offset(row_data: RowData, link: str) -> float:
    """Under a log link it is that of the mean exposure."""
    if (offset := row_data.offset) is None:
        return 0.0
    if link != "identity" and np.ptp(offset) > _WIDEST_OFFSETS:
        raise ValueError(
            f"`offset` and the log of any `exposure` act on the {link} scale, but together span "
            f"{np.ptp(offset):.3g}. Give a size or a time at risk as `exposure`, as it is."
        )
    return float(logsumexp(offset) - math.log(len(offset)) if link == "log" else offset.mean())


def read_y(y: object) -> Array:
    return read_limits(y) if is_censored(y) else read_numbers(y)


def _labels(y: object) -> Classes | None:
    if is_censored(y) or not isinstance(read_column(as_vector(y, "y"), "`y`"), Labels):
        return None
    labels = Classes.learn(as_vector(y, "y"))
    if len(labels.levels) > 2:
        raise ValueError(
            f"`y` has {len(labels.levels)} classes, but the binomial family takes two. Leave "
            "`family` out to classify."
        )
    return labels


def _trials(y: Array, given: Array | None) -> Array:
    trials, least = np.ones(len(y)) if given is None else given, y.reshape(len(y), -1)[:, 0]
    if (is_above := least > trials).any():
        fault = "but without `trials` a row is one trial. Give each row's `trials`."
        if given is not None:
            fault = (
                f"more successes than its {trials[is_above][0]:.0f} `trials`. Give the successes "
                "as `y`, and successes plus failures as `trials`."
            )
        refuse_y(y, is_above, fault)
    if trials.max() > _MOST_COUNT:
        raise ValueError(
            f"`trials` reaches {trials.max():g}, and the limit is {_MOST_COUNT:g}. Fit the shares "
            "with family='beta'."
        )
    if not trials.any():
        raise ValueError("`trials` is 0 in every row. Give some rows that had a trial.")
    return trials


def _check_known(row_data: RowData, link: str, who: str, takes_trials: bool) -> None:
    if row_data.exposure is not None and link != "log":
        remedy = "Give trials as `trials`" if takes_trials else "Make it a column of `x`"
        raise ValueError(
            f"`exposure` multiplies a parameter that has a log link, but {who} has the {link} "
            f"link. {remedy}, or give an `offset` on that scale."
        )
