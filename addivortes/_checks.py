"""Checks of single arguments. Each returns the value as a plain Python type, or raises."""

from __future__ import annotations

import math
import operator
import os
from collections.abc import Collection
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike, NDArray

from addivortes._messages import quoted


def whole(value: object, name: str, minimum: int = 0, maximum: int | None = None) -> int:
    """Return a count. Whole floats pass, because R sends 200 as 200.0."""
    value = _unboxed(value)
    bounds = f"of at least {minimum}" if maximum is None else f"from {minimum} to {maximum:,}"
    message = f"{quoted(name)} must be a whole number {bounds}, not {_shown(value)}."
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(message)
    if not isinstance(value, Integral) and not float(value).is_integer():
        raise ValueError(message)
    count = operator.index(math.floor(value))
    if count < minimum or (maximum is not None and count > maximum):
        raise ValueError(message)
    return count


def number(
    value: object,
    name: str,
    *,
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = None,
    at_most: float | None = None,
) -> float:
    """Return a finite number within the given bounds."""
    value = _unboxed(value)
    limits = [
        (words, compare, bound)
        for words, compare, bound in [
            ("above", operator.gt, above),
            ("at least", operator.ge, at_least),
            ("below", operator.lt, below),
            ("at most", operator.le, at_most),
        ]
        if bound is not None
    ]
    bounds = " and".join(f" {words} {bound:g}" for words, _, bound in limits)
    message = f"{quoted(name)} must be a finite number{bounds}, not {_shown(value)}."
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(message)
    try:
        result = float(value)
    except OverflowError:
        raise ValueError(message) from None
    if not math.isfinite(result) or not all(compare(result, bound) for _, compare, bound in limits):
        raise ValueError(message)
    return result


def positive(record: object, *names: str) -> None:
    for name in names:
        number(getattr(record, name), name, above=0)


def non_negative(record: object, *names: str) -> None:
    for name in names:
        number(getattr(record, name), name, at_least=0)


def choice(value: object, name: str, options: Collection[str]) -> str:
    """Return the option that `value` spells, in any letter case."""
    value = _unboxed(value)
    message = f"{quoted(name)} must be one of {', '.join(map(repr, options))}, not {_shown(value)}."
    if not isinstance(value, str):
        raise TypeError(message)
    for option in options:
        if option.lower() == value.lower():
            return option
    raise ValueError(message)


def flag(value: object, name: str) -> bool:
    """Return True or False. Nothing else passes: the text "False" would count as true."""
    value = _unboxed(value)
    if not isinstance(value, bool):
        raise TypeError(f"{quoted(name)} must be True or False, not {_shown(value)}.")
    return value


def seed(value: object, name: str = "seed") -> int | None:
    """Return a seed of at least 0, or None. A NumPy generator gives one of its draws."""
    if value is None:
        return None
    if isinstance(value, np.random.Generator | np.random.RandomState):
        return int.from_bytes(value.bytes(4), "little")
    return whole(value, name)


def path(value: object, name: str) -> str:
    """Return a file name, with `~` expanded."""
    if not isinstance(value, str | os.PathLike):
        raise TypeError(f"{quoted(name)} must be the path of a file, not {_shown(value)}.")
    if not os.fsdecode(value):
        raise ValueError(f"{quoted(name)} is empty. Give the path of a file.")
    return os.path.expanduser(os.fsdecode(value))


def probabilities(values: ArrayLike, name: str) -> NDArray[np.float64]:
    """Return one or more numbers from 0 to 1, as a vector."""
    message = (
        f"{quoted(name)} must be one or more numbers from 0 to 1, such as (0.05, 0.95), "
        f"not {_shown(values)}."
    )
    try:
        vector = np.atleast_1d(np.asarray(values))
    except ValueError:
        raise TypeError(message) from None
    if vector.dtype.kind not in "iuf":
        raise TypeError(message)
    if vector.ndim != 1 or vector.size == 0 or not np.all((vector >= 0) & (vector <= 1)):
        raise ValueError(message)
    return vector.astype(np.float64)


def _unboxed(value: object) -> object:
    if isinstance(value, np.generic | np.ndarray) and value.ndim == 0:
        return value.item()
    return value


def _shown(value: object) -> str:
    text = " ".join(repr(value).split())
    return text if len(text) <= 60 else f"a value of type {type(value).__name__}"
