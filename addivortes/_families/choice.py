"""What a user may say about the kind of response."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any, Literal

import numpy as np

from addivortes import _checks
from addivortes._public import public


@public
@dataclass(frozen=True)
class Family:
    """Specifies any part of the model g(y) = f(x) + s(x) e. The rest stay automatic.

    Parameters
    ----------
    transform : {"auto", "log", None}
        g is learned, the logarithm, or a straight line.
    tails : {"auto", "student", "normal"} or float
        e is Student-t with learned degrees of freedom, which "auto" allows to be infinite; or
        normal; or Student-t with this many, above 2.
    lower, upper : "auto", float or None
        A floor and a ceiling, at which y stops. None leaves that side open. "auto" keeps a bound
        that the training rows bear out, and a floor of 0 if y is never negative. It warns of a
        prediction that depends on such a bound more than any training row did.
    whole : "auto" or bool
        Whether y is a whole number.

    Examples
    --------
    >>> from addivortes import Family, HAddiVortes
    >>> percent = Family(lower=0, upper=100)
    >>> fit = HAddiVortes([2, 10, 55, 97, 100], [1, 2, 3, 4, 5], m=20, family=percent, seed=1)
    >>> float(fit.distribution([5]).ppf(0.999)[0])
    100.0
    """

    transform: Literal["auto", "log"] | None = "auto"
    tails: Literal["auto", "student", "normal"] | float = "auto"
    lower: Literal["auto"] | float | None = "auto"
    upper: Literal["auto"] | float | None = "auto"
    whole: Literal["auto"] | bool = "auto"

    def __post_init__(self) -> None:
        checked = {
            "transform": _transform(self.transform),
            "tails": _tails(self.tails),
            "lower": _bound(self.lower, "lower", -math.inf),
            "upper": _bound(self.upper, "upper", math.inf),
            "whole": _word(self.whole, "whole") or _checks.flag(self.whole, "whole"),
        }
        vars(self).update(checked)
        bounds = [bound for bound in (self.lower, self.upper) if isinstance(bound, float)]
        if len(bounds) == 2 and bounds[0] >= bounds[1]:
            raise ValueError(f"`lower` ({bounds[0]:g}) must be below `upper` ({bounds[1]:g}).")
        if self.whole is True and any(bound % 1 for bound in bounds):
            raise ValueError("With whole=True, `lower` and `upper` must be whole numbers too.")


def read_family(value: Any, name: str) -> str | Family:
    """A mapping is a Family as R and saved files have it."""
    if isinstance(value, Mapping) and set(value) <= {field.name for field in fields(Family)}:
        return Family(**value)
    try:
        return value if isinstance(value, Family) else _checks.choice(value, name, NAMED)
    except (TypeError, ValueError) as error:
        raise type(error)(f"{error} For anything else, pass a Family.") from None


def _word(value: object, name: str, *others: str) -> str | None:
    return _checks.choice(value, name, ("auto", *others)) if isinstance(value, str) else None


def _transform(value: object) -> str | None:
    try:
        return None if value is None else _checks.choice(value, "transform", ("auto", "log"))
    except (TypeError, ValueError) as error:
        raise type(error)(f"{error} None gives no transformation.") from None


def _tails(value: object) -> str | float:
    if value is None or isinstance(value, bool | np.bool_):
        return "student" if value else "normal"
    if isinstance(value, Real) and float(value) == math.inf:
        return "normal"
    return _word(value, "tails", "student", "normal") or _checks.number(
        value, "tails", above=2, at_most=1e6
    )


def _bound(value: object, name: str, open_end: float) -> str | float | None:
    if value is None or (isinstance(value, Real) and float(value) == open_end):
        return None
    return _word(value, name) or _checks.number(value, name, above=-1e160, below=1e160)


NAMED = {
    "normal": Family(None, "normal", None, None, False),
    "auto": Family(),
    "student": Family(None, "student", None, None, False),
    "count": Family(lower=0, upper=None, whole=True),
    "ordinal": Family(),
}
