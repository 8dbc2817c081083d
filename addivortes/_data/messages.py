"""Wording and delivery that the data layer's errors and warnings share."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Iterable


def listed(values: Iterable[object], limit: int = 8) -> str:
    """Return the first few values, quoted and cut short, for a message."""
    items = list(values)
    texts = (repr(item) for item in items[:limit])
    shown = ", ".join(text if len(text) <= 60 else text[:57] + "..." for text in texts)
    return shown if len(items) <= limit else f"{shown} and {len(items) - limit:,} more"


def column_label(name: str, argument: str) -> str:
    """Return the subject of a sentence about one column."""
    return f"Column {name!r} of `{argument}`"


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn from the first caller outside the package, whichever door it came through."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("addivortes."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
