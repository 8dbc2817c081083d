"""The levels of a category: their order, and their matching by value."""

from __future__ import annotations

import datetime as dt
import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from enum import Enum
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._messages import listed, warn
from .text import folded, parse_time
from .values import Labels

Level: TypeAlias = str | int | float | bool

# Unicode's default collation, which R follows in English locales, puts these first, in this order.
_PUNCTUATION = "\t\n\r _-,;:!?.'\"()[]{}@*/\\&#%`^+<=>|~$"
# Marks that change no meaning, as they would in "1.5", "-1", "A-" or "C#".
_STRAY_MARKS = re.compile(r"[.,;:!?'\"`_‘’“”。](?!\d)|(?<=[^\W\d_])[-–](?=[^\W\d_])")


def as_level(value: object) -> Level:
    """Return a value as JSON can hold it: a number stays one, anything else becomes text."""
    if isinstance(value, Enum):
        return as_level(value.value)
    if isinstance(value, bool | int):
        return value
    if isinstance(value, float | Decimal | Real) and math.isfinite(value):
        return float(value)
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def level_text(level: Level) -> str:
    """Return the spelling that 550, 550.0 and "550" share."""
    return str(int(level) if isinstance(level, float) and level.is_integer() else level)


def ordered_levels(labels: Labels) -> list[Level]:
    """Return the levels in the dtype's order if it has one, else as R's `factor` sorts them."""
    levels = list({level_text(level): level for level in map(as_level, labels.distinct)}.values())
    if labels.declared:
        return levels
    if any(isinstance(level, str) for level in levels):
        return sorted(levels, key=lambda level: _collation_key(level_text(level)))
    return sorted(levels, key=lambda level: (level, level_text(level)))  # False equals 0


def positions_of(levels: Sequence[Level]) -> dict[str, int]:
    return {level_text(level): position for position, level in enumerate(levels)}


def match_levels(labels: Labels, positions: dict[str, int]) -> tuple[NDArray[np.intp], list[Any]]:
    """Return each row's level (-1 if missing or unseen), and the unseen values."""
    texts = [level_text(as_level(value)) for value in labels.distinct]
    found = [positions.get(text, -1) for text in texts]
    for key in (_meaning, folded):
        if -1 not in found:
            break
        alike = defaultdict(list)
        for text, position in positions.items():
            alike[key(text)].append(position)
        for index, text in enumerate(texts):
            if found[index] < 0 and len(candidates := alike[key(text)]) == 1:
                found[index] = candidates[0]
    unseen = [value for value, position in zip(labels.distinct, found, strict=True) if position < 0]
    return np.array([*found, -1], dtype=np.intp)[labels.codes], unseen


def warn_of_lookalikes(levels: Sequence[Level], label: str) -> None:
    """Warn of levels that differ only by case, spaces or stray punctuation."""
    groups = defaultdict(list)
    for level in levels:
        text = folded(str(level))
        groups[_STRAY_MARKS.sub("", text) or text].append(level)
    alike = [group for group in groups.values() if len(group) > 1]
    if not alike:
        return
    marks = any(len({folded(str(level)) for level in group}) > 1 for group in alike)
    remedy = (
        ".replace() one with the other" if marks else "clean the text with .str.strip().str.lower()"
    )
    warn(
        f"{label} has levels that differ only by {'punctuation, ' * marks}case or spaces: "
        f"{listed(level for group in alike for level in group)}. They are kept apart; to merge "
        f"them, {remedy}."
    )


def _meaning(text: str) -> Decimal | dt.datetime | dt.time | str:
    # A CSV reader turns "4.0" into 4.0, "007" into 7, "TRUE" into True and text into dates.
    if (time := parse_time(text)) is not None:
        return time
    if text.lower() in ("true", "false"):
        return Decimal(text.lower() == "true")
    try:
        number = Decimal(text)
    except ArithmeticError:
        return text
    return number if number.is_finite() and "_" not in text else text


def _collation_key(text: str) -> tuple[list[int], str, str]:
    """Sort by letters first, then accents, then case, lower first."""
    accented = unicodedata.normalize("NFD", text.casefold())
    letters = [
        _PUNCTUATION.index(char) - len(_PUNCTUATION) if char in _PUNCTUATION else ord(char)
        for char in accented
        if not unicodedata.combining(char)
    ]
    return letters, accented, text.swapcase()
