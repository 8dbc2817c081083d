"""Text that only looks categorical: numbers and dates that arrived as text, and identifiers."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from .._messages import listed, warn
from .levels import as_level, level_text
from .text import is_placeholder, parse_number, parse_time
from .values import Labels

# Text with more levels than this is checked. A categorical dtype may have more.
FEW_TEXT_LEVELS = 20
FEW_DECLARED_LEVELS = 100
FEW_ROWS = 10
_MOSTLY = 0.8
# Text in no more than this share of the rows, among numbers, is a typo rather than a level.
_STRAY_SHARE = 0.02
_SAMPLE = 1000

_NUMBER = re.compile(
    r"[\s(<>~+\-−$€£¥₹]*[.,]?\d[\d\s.,']*([eE][+-]?\d+)?\s*([%$€£¥₹)]|[^\W\d_]{1,3})?\s*"
)
_DATE = re.compile(r"\s*\d{1,4}([-/.])\d{1,2}\1\d{1,4}([ T].*)?|\s*\d{1,2}:\d\d(:\d\d.*)?")
_ISO = re.compile(r"\s*(\d{4}-\d\d(-\d\d.*)?|\d\d:\d\d.*)\s*")
_TWO_PARTS = re.compile(r"\d\d(\d\d)-(\d\d)")


class IdentifierError(ValueError):
    """A column names its rows, so it says nothing about a new one."""


def holds_times(labels: Labels, *, gaps: bool) -> bool:
    """Tell whether text is all dates, or all times of day. `gaps` admits placeholders.

    A few levels may well be a category, so they must be in ISO form.
    """
    examined = is_examined(labels)
    kinds, times, all_seasons = set(), set(), True
    for value in labels.distinct:
        if isinstance(value, str):
            if gaps and is_placeholder(value):
                continue
            if not examined and (labels.declared or not _ISO.fullmatch(value)):
                return False
            all_seasons = all_seasons and _is_season(value)
            value = parse_time(value)
        if not isinstance(value, dt.date | dt.time):
            return False
        kinds.add((isinstance(value, dt.time), getattr(value, "tzinfo", None) is None))
        times.add(value)
    return len(times) > 1 and not all_seasons and (examined or len(kinds) == 1)


def non_times(labels: Labels, *, gaps: bool) -> list[int]:
    """Return the codes of the values that are no date or time. `gaps` admits placeholders."""
    return [
        code
        for code, value in enumerate(labels.distinct)
        if not isinstance(value, dt.date | dt.time | pd.Period)
        and not (isinstance(value, str) and (parse_time(value) or (gaps and is_placeholder(value))))
    ]


def holds_numerals(labels: Labels, *, gaps: bool) -> bool:
    """Tell whether text has too many levels for a category, and all of them are plain numbers."""
    if labels.declared or not is_examined(labels):
        return False
    texts = _texts(labels.distinct)
    return not _are_codes(labels, texts) and all(
        parse_number(text) is not None or (gaps and is_placeholder(text)) for text in texts
    )


def refuse_false_category(labels: Labels, label: str, otherwise: str) -> None:
    """Refuse numbers or dates that arrived as text, and identifiers. Warn if it is unclear."""
    if not is_examined(labels):
        _warn_of_typos(labels, label, otherwise)
        return
    count, rows = len(labels.distinct), int(np.count_nonzero(~labels.missing))
    texts = _texts(labels.distinct)
    sample = texts[:_SAMPLE]
    was_text = any(isinstance(value, str | bytes) for value in labels.distinct)
    is_number = _mostly([len(text) < 50 and bool(_NUMBER.fullmatch(text)) for text in sample])
    is_date = _mostly([bool(_DATE.fullmatch(text)) for text in sample])
    if is_number or count > rows / 2:
        # Months and quarters that repeat can serve as levels.
        is_date = is_date or _mostly([parse_time(text) is not None for text in sample])
    if was_text and is_date:
        offenders = _unparsed(texts, parse_time)
        raise ValueError(
            f"{label} looks like dates or times that arrived as text, such as "
            f"{labels.shown(offenders)}. Convert it with pandas.to_datetime, and give the `format` "
            f"if the day and the month could be swapped. {otherwise}"
        )
    if was_text and is_number and not _are_codes(labels, texts):
        offenders = _unparsed(texts, parse_number)
        raise ValueError(
            f"{label} looks like numbers that arrived as text, such as {labels.shown(offenders)}. "
            f"Clean it and convert it with pandas.to_numeric. {otherwise}"
        )
    if count > rows / 2:
        raise IdentifierError(
            f"{label} looks like an identifier: it has {count:,} different values in {rows:,} "
            f"rows, such as {listed(texts[:3])}. Drop it, or group its values. {otherwise}"
        )


def _unparsed(texts: Sequence[str], parse: Callable[[str], object]) -> Sequence[int]:
    """Return the codes to show in a message: those that do not parse, or else all."""
    return [code for code, text in enumerate(texts) if parse(text) is None] or range(len(texts))


def _warn_of_typos(labels: Labels, label: str, otherwise: str) -> None:
    """Warn of a few numbers, dates or times that a placeholder or a typo has turned into text."""
    if labels.declared:
        return
    texts = _texts(labels.distinct)
    for kind, reader, fit in (
        ("numbers", "to_numeric", [parse_number(text) is not None for text in texts]),
        ("dates or times", "to_datetime", [parse_time(t) and not _is_season(t) for t in texts]),
    ):
        strays = [code for code, fits in enumerate(fit) if not fits]
        proper = len(texts) - len(strays)
        if not strays or proper < 2:
            continue
        typos = [code for code in strays if not is_placeholder(texts[code])]
        is_rare = np.isin(labels.codes, typos).sum() <= max(1, _STRAY_SHARE * len(labels.codes))
        if not typos or (is_rare and proper >= _MOSTLY * len(texts)):
            warn(
                f"{label} holds {kind}, but also {labels.shown(strays)}, so each value is read as "
                "a category of its own. Correct that text, or make it missing with "
                f'pandas.{reader}(..., errors="coerce"). {otherwise}'
            )


def is_examined(labels: Labels) -> bool:
    few = FEW_DECLARED_LEVELS if labels.declared else FEW_TEXT_LEVELS
    return len(labels.distinct) > few or (not labels.declared and _all_differ(labels))


def _all_differ(labels: Labels) -> bool:
    return len(labels.distinct) == int(np.count_nonzero(~labels.missing)) >= FEW_ROWS


def _are_codes(labels: Labels, texts: Sequence[str]) -> bool:
    """Tell whether numbers are lettered (7A, 7B), padded with zeros, or long and never repeat."""
    if {"a", "b"} <= {text[-1].lower() for text in texts if text[:-1].isdigit()}:
        return True
    digits = [text for text in texts if text.isdigit()]
    if len(digits) < _MOSTLY * len(texts) or len(set(map(len, digits))) != 1:
        return False
    width = len(digits[0])
    is_padded = width > 2 and any(text[0] == "0" for text in digits)
    return is_padded or (width > 4 and _all_differ(labels))


def _is_season(text: str) -> bool:
    # "2010-11" may mean the season 2010/2011 rather than November 2010.
    match = _TWO_PARTS.fullmatch(text)
    return match is not None and int(match[2]) == int(match[1]) + 1


def _texts(values: Sequence[object]) -> list[str]:
    return [level_text(as_level(value)) for value in values]


def _mostly(matches: Sequence[bool]) -> bool:
    return sum(matches) >= _MOSTLY * len(matches)
