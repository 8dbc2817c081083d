"""What a summary says of the values that y takes, its transformation and its tails."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from addivortes._core.outcomes.parts import SIDES
from addivortes._data.classes import Classes
from addivortes._families.flexible.shape import Array, Shape, bend_of
from addivortes._families.flexible.support import Support
from addivortes._messages import setting
from addivortes._sampling.posterior import Posterior


def values(support: Support, labels: Classes | None) -> str:
    if support.values:
        levels = labels.levels if labels else [f"{value:g}" for value in support.values]
        return f"{len(levels)} ordered levels, from {levels[0]} to {levels[-1]}"
    text = "whole numbers" if support.whole else "positive numbers" if support.log else "numbers"
    ends = {
        "floor": (support.lower, support.bends_below),
        "ceiling": (support.upper, support.bends_above),
    }
    for name, (bound, bend) in ends.items():
        if bound is not None:
            text += f", {'with' if bend is None else 'approaching'} a {name} of {bound + 0.0:g}"
    return text


def transform(support: Support, shape: Shape, slopes: Array) -> str:
    if not shape.bends:
        return "the logarithm" if support.log else "none"
    return f"learned; its slope varies {bend_of(slopes):,.1f}-fold over y"


def mixture(names: list[str], posterior: Posterior) -> dict[str, str]:
    """Return a line about the parts of the error, if it could have had several."""
    if "open" not in posterior.family_draws:
        return {}
    is_open = np.asarray(posterior.family_draws["open"].any(axis=0))
    opened = [name for name, own in zip(names, is_open, strict=True) if own]
    bounds = [name for name in opened if name in SIDES]
    shifted, kinds = len(opened) - len(bounds), []
    if shifted:
        kinds.append(f"a mixture of {shifted + 1} parts")
    if bounds:
        kinds.append(f"a chance of its own at the {' and the '.join(bounds)}")
    return {"Shape": ", and ".join(kinds) or "one is enough for all rows"}


def remedy_for_bias(degrees: Array, heteroscedastic: bool, has_parts: bool) -> str:
    """Say what can bias this fit's mean. `degrees` are draws of the t's degrees of freedom."""
    remedy = "family='normal'"
    remedy += f" with constant variance ({setting('variance_members', 0)})" * heteroscedastic
    if not has_parts:
        remedy += ", or else the defaults of AutoAddiVortes, which give each row its own shape"
    if np.median(degrees) < 10:
        return (
            "Heavy tails treat extreme values as outliers. Correct any that are mistakes. If they "
            f"are real and the mean matters most, use {remedy}."
        )
    return (
        "The fitted shape of y does not suit all rows, and the mean depends on it. If the mean "
        f"matters most, use {remedy}."
    )


def tails(shape: Shape, choices: NDArray[np.uint8]) -> str:
    degrees = np.sort(shape.degrees[choices])
    low, middle, high = degrees[(np.array([0.05, 0.5, 0.95]) * len(degrees)).astype(int)]
    text = "normal" if middle == np.inf else f"Student-t, {middle:.3g} degrees of freedom"
    if len(shape.degrees) > 1 and low < np.inf:
        text += f" (90% interval {low:.3g} to {high:.3g})"
    return text
