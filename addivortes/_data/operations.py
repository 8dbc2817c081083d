"""The operators and functions that a formula's terms may use."""

from __future__ import annotations

import ast
import datetime as dt
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from .._messages import listed, warn
from .censoring import censored, survival
from .levels import as_level, level_text
from .text import is_placeholder, parse_text
from .values import PLAIN, Labels, Numbers, as_numbers, read_column, read_labels


def _read(value: Any) -> Numbers | Labels:
    return read_column(np.array([value]) if np.ndim(value) == 0 else value, "Its column")


def _is_text(read: Numbers | Labels) -> bool:
    return isinstance(read, Labels) and any(isinstance(value, str) for value in read.distinct)


def _quantity(value: Any) -> Numbers:
    """Read text as a plain column does. Infinity stays, since it is an open end of `censored`."""
    if isinstance(read := _read(value), Numbers):
        return read
    try:
        numbers = as_numbers(read, "Its column", gaps=not isinstance(value, str))
    except ValueError:
        texts = [v for v in map(str, read.distinct) if parse_text(v) is None]
        odd = [text for text in texts if not is_placeholder(text)] or read.distinct
        raise TypeError(
            f"It needs numbers, or dates written as 2020-01-31, not text such as {listed(odd[:3])}."
            " Convert its columns."
        ) from None
    if numbers.gaps:
        warn(
            f"Column {getattr(value, 'name', '')!r} holds {listed(numbers.gaps)}, read as missing. "
            "If that stands for a value, replace it with a finite one."
        )
    return numbers


def _numbers(value: Any) -> Any:
    if (read := _quantity(value)).unit != PLAIN and not read.missing.all():
        raise TypeError(f"It needs numbers, not {read.unit}. Convert its columns.")
    return read.values


def _on_numbers(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *values: function(*map(_numbers, values))


def _booleans(passed: Any, missing: Any) -> Any:
    passed, missing = (np.array(each, bool) for each in np.broadcast_arrays(passed, missing))
    return pd.Series(pd.arrays.BooleanArray(passed, missing)) if missing.any() else passed


def _logic(function: Callable[..., Any], settles: bool | None = None) -> Callable[..., Any]:
    """A missing operand gives a missing result, unless another equals `settles`, as in R."""

    def tested(*values: Any) -> Any:
        arrays = np.array(np.broadcast_arrays(*map(_numbers, values)))
        is_settled = (~np.isnan(arrays) & ((arrays != 0) == settles)).any(axis=0)
        return _booleans(function(*arrays), np.isnan(arrays).any(axis=0) & ~is_settled)

    return tested


def _in_zone_of(value: Any, other: Any) -> Any:
    """Read a written date in the time zone of the column that it is compared with."""
    zone = getattr(getattr(other, "dtype", None), "tz", None)
    time = parse_text(value) if isinstance(value, str) and zone else None
    if isinstance(time, dt.datetime) and time.tzinfo is None:
        return pd.Series([pd.Timestamp(time).tz_localize(zone, True, "shift_forward")])
    return value


def _comparison(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compare numbers, dates or times by value, however each side is stored."""

    def compared(left: Any, right: Any) -> Any:
        one, other = _quantity(_in_zone_of(left, right)), _quantity(_in_zone_of(right, left))
        missing = one.missing | other.missing
        if one.unit != other.unit and not missing.all():
            raise TypeError(f"It compares {one.unit} with {other.unit}. Convert one side.")
        return _booleans(function(one.values, other.values), missing)

    return compared


def _equal(left: Any, right: Any) -> Any:
    """Two texts are equal as written. A text equals the number or the date that it stands for."""
    if not _is_text(_read(left)):
        left, right = right, left
    text, other = _read(left), _read(right)
    if _is_text(other):
        one, two = (
            np.where(read.missing, 0, np.array(side, object))
            for side, read in ((left, text), (right, other))
        )
        return _booleans(one == two, text.missing | other.missing)
    if isinstance(text, Numbers) or (numbers := _quantity(right)).unit != PLAIN:
        return _comparison(operator.eq)(left, right)
    # A word among numbers is no error here: it equals none of them.
    meanings = [parse_text(v) if isinstance(v, str) else v for v in text.distinct]
    takes_gaps = not (text.declared or isinstance(left, str))
    gaps = [takes_gaps and is_placeholder(str(value)) for value in text.distinct]
    passed = np.array([*meanings, None], object)[text.codes] == numbers.values
    return _booleans(passed, np.array([*gaps, True])[text.codes] | numbers.missing)


def _where(condition: Any, then: Any, otherwise: Any) -> Any:
    test, choices = _numbers(condition), (then, otherwise)
    # One column of text alone is more likely numbers with a placeholder.
    if any(isinstance(v, str) for v in choices) or all(_is_text(_read(v)) for v in choices):
        texts = np.where(test, *(np.array(choice, object) for choice in choices))
        return np.where(np.isnan(test), None, texts)  # type: ignore[call-overload]
    return np.where(np.isnan(test), np.nan, np.where(test, *map(_numbers, choices)))


def _r_factor(value: Any) -> Any:
    """R names a level by 15 digits, so that 0.1 + 0.2 is 0.3."""
    column = pd.Series(value)
    if column.dtype.kind == "f":
        column = column.map(lambda number: float(f"{number:.15g}"), na_action="ignore")
    return _category(column)


def _response(function: Callable[..., Any]) -> Callable[..., Any]:
    """Arithmetic on constants gives one value, which stands for all rows."""
    return lambda *values: function(*(np.squeeze(_numbers(value)) for value in values))


def _pasted(first: Any, second: Any) -> Any:
    """Join two columns' labels, as R's paste does."""

    def texts(value: Any) -> Any:
        labels = read_labels(value, "Its column")
        distinct = [level_text(as_level(each)) for each in labels.distinct]
        return np.array([*distinct, "NA"], object)[labels.codes]

    return _category(texts(first) + " " + texts(second))


def _category(value: Any) -> Any:
    return pd.Series(value).astype("category")


OPERATORS: dict[type[ast.AST], Callable[..., Any]] = {
    ast.Add: _on_numbers(np.add),
    ast.Sub: _on_numbers(np.subtract),
    ast.Mult: _on_numbers(np.multiply),
    ast.Div: _on_numbers(np.divide),
    ast.FloorDiv: _on_numbers(np.floor_divide),
    ast.Mod: _on_numbers(np.mod),
    ast.Pow: _on_numbers(np.power),
    ast.USub: _on_numbers(np.negative),
    ast.UAdd: _numbers,
    ast.BitAnd: _logic(np.logical_and),
    ast.BitOr: _logic(np.logical_or),
    ast.Invert: _logic(np.logical_not),
    ast.Eq: _equal,
    ast.NotEq: lambda left, right: ~_equal(left, right),
    ast.Lt: _comparison(operator.lt),
    ast.LtE: _comparison(operator.le),
    ast.Gt: _comparison(operator.gt),
    ast.GtE: _comparison(operator.ge),
}
_ELEMENTWISE = "log log2 log10 log1p exp sqrt abs sin cos floor ceil round radians"
# Each with its number of arguments. Saved files name these, so none may be removed or changed.
FUNCTIONS: dict[str, tuple[Callable[..., Any], int]] = {
    "I": (lambda value: value, 1),
    "C": (_category, 1),
    **{name: (_on_numbers(getattr(np, name)), 1) for name in _ELEMENTWISE.split()},
    "minimum": (_on_numbers(np.minimum), 2),
    "maximum": (_on_numbers(np.maximum), 2),
    "where": (_where, 3),
    "paste": (_pasted, 2),
    "censored": (_response(censored), 2),
    "survival": (_response(survival), 2),
}
# For formulas from R, whose &, | and factor() differ from those above.
R_FUNCTIONS = {
    "r_and": (_logic(np.logical_and, settles=False), 2),
    "r_or": (_logic(np.logical_or, settles=True), 2),
    "r_factor": (_r_factor, 1),
}
R_NAMES = {
    "factor": "C",
    "as.factor": "C",
    "ceiling": "ceil",
    "pmin": "minimum",
    "pmax": "maximum",
    "ifelse": "where",
    "Surv": "survival",
}
