"""What a fit assumed about the values of y, and the warnings when a new row depends on it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from addivortes._data.records import Record, require
from addivortes._families.flexible.support import Array, Support
from addivortes._messages import setting

SIDES = {-1: "lower", 1: "upper"}


@dataclass(frozen=True)
class Assumption(Record):
    """An assumption about y beyond `cut`, which the training rows test up to `tested_depth`."""

    side: int  # -1 below the cut, or 1 above it
    cut: float  # in u
    tested_depth: float  # past the cut, in predictive standard deviations
    only_beyond: bool  # whether answers on the near side of the cut hold anyway
    warning: str  # saved with the fit, so always in Python's spelling

    @property
    def message(self) -> str:
        return _for_caller(self.warning)

    def check_saved(self) -> None:
        require(self.side in SIDES, "an assumption has no side")


def bound_of(support: Support, side: int) -> float | None:
    """Return the floor or the ceiling, in y's units."""
    bound = support.upper if side > 0 else support.lower
    return support.values[int(bound)] if support.values and bound is not None else bound


def about_bound(support: Support, side: int) -> str:
    if support.values:
        return _about_levels(support)
    name, bound = SIDES[side], f"{(bound_of(support, side) or 0.0):g}"
    return (
        f"the {'ceiling' if side > 0 else 'floor'} of {bound} that the fit assumed from the "
        f"training rows. If y can pass it, fit with family=Family({name}=None); if it cannot, "
        f"specify Family({name}={bound})."
    )


def about_pressing(support: Support, side: int) -> str:
    return f"the trend goes further than at any training row towards {about_bound(support, side)}"


def about_tail(last: float, side: int) -> str:
    return (
        f"the answer depends on the tail of y {'above' if side > 0 else 'below'} {last:g}, which "
        "is assumed: censoring hides all that happens there. Ask for probabilities and quantiles "
        "within the follow-up, or specify the shape, as with family=Family(transform='log')."
    )


def against(
    support: Support, guessed: tuple[str, ...], low: Array, high: Array
) -> Iterator[tuple[str, Any]]:
    """Yield a warning for each assumption, and the rows to which it gives probability 0."""
    outside = {-1: support.at_most(high) == -np.inf, 1: support.below(low) == np.inf}
    for side, rows in outside.items():
        if SIDES[side] in guessed and bound_of(support, side) is not None:
            yield _for_caller(f"y has probability 0 under {about_bound(support, side)}"), rows
    if "whole" in guessed and support.whole:
        about = _about_levels(support) if support.values else _ABOUT_WHOLE
        yield _for_caller(f"y has probability 0 under {about}"), ~(outside[-1] | outside[1])


def _for_caller(warning: str) -> str:
    """A fit made in one language may be loaded in the other, so the spelling is chosen late."""
    for name, value in (("lower", None), ("upper", None), ("whole", False)):
        warning = warning.replace(f"{name}={value}", setting(name, value))
    return warning


_ABOUT_WHOLE = (
    "the assumption that y is whole, as it is in all the training rows. If it need not be, fit "
    "with family=Family(whole=False)."
)


def _about_levels(support: Support) -> str:
    return (
        f"the levels from {support.values[0]:g} to {support.values[-1]:g} that the fit assumed "
        "from the training rows. If y can take other values, fit with family=Family(whole=False); "
        "if it cannot, specify family='ordinal'."
    )
