"""Errors and warnings in the caller's own terms: their argument names, language and row numbers.

An interface states those terms once, with `called_with`. Messages at any depth then use them.
"""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

_OURS = ("addivortes.", "contextlib")  # which wraps a function that `called_with` decorates


class Caller(NamedTuple):
    names: Mapping[str, str] = {}  # our name of an argument -> the caller's, where they differ
    in_r: bool = False
    positions: Any = None  # of the rows being read, in the caller's table, if some were dropped
    formula: tuple[str, Iterable[str]] = ("", ())  # of a new fit: its text, and its known terms


_caller: ContextVar[Caller | None] = ContextVar("caller", default=None)


def caller() -> Caller:
    return _caller.get() or Caller()


@contextmanager
def called_with(**terms: Any) -> Iterator[None]:
    token = _caller.set(caller()._replace(**terms))
    try:
        yield
    finally:
        _caller.reset(token)


def name_of(argument: str) -> str:
    return caller().names.get(argument, argument)


def quoted(argument: str) -> str:
    return f"`{name_of(argument)}`"


def setting(argument: str, value: object) -> str:
    """Return `argument=value` as the caller would type it."""
    text = repr(value)
    in_r = {"None": "NULL", "True": "TRUE", "False": "FALSE"}.get(text, text)
    return f"{name_of(argument)}={in_r if caller().in_r else text}"


def position(row: Any) -> str:
    in_r, positions = caller().in_r, caller().positions
    return f"position {(row if positions is None else positions[row]) + in_r}"


def refuse_y(y: Any, rows: Any, fault: str) -> None:
    """Raise ValueError about the first of the marked rows, if any is. A y may be two limits."""
    if rows.any():
        at = rows.argmax()
        value = " to ".join(dict.fromkeys(f"{each:.12g}" for each in y[at].flat))
        raise ValueError(f"`y` at {position(at)} is {value}, {fault}")


def listed(values: Iterable[object], limit: int = 8) -> str:
    """Return the first few values, quoted and cut short."""
    items = list(values)
    texts = (repr(item) for item in items[:limit])
    shown = ", ".join(text if len(text) <= 60 else text[:57] + "..." for text in texts)
    return shown if len(items) <= limit else f"{shown} and {len(items) - limit:,} more"


def column_label(name: str, argument: str) -> str:
    """Return the subject of a sentence about one column."""
    return f"Column {name!r} of {quoted(argument)}"


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn from the first frame outside the package."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith(_OURS):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
