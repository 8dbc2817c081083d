"""What a piece of text stands for: a number, a date, a time, or the lack of a value."""

from __future__ import annotations

import contextlib
import datetime as dt
import re
import unicodedata

_NUMERAL = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?|[+-]?inf(inity)?", re.ASCII)
_PLACEHOLDER = re.compile(r"[-–—.?*_]*|n[./]?a\.?|<na>|na[nt]|null|none|missing|\\n|#[a-z/0]+[!?]?")
_BOOLEANS = {"false": 0.0, "true": 1.0}
_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {name[:end]: n for n, name in enumerate(_MONTHS.split(), 1) for end in (3, 4, 9)}
_YEAR, _NAME = r"(?P<year>\d{4})", r"(?P<month>[a-z]{3,9})\.?"
_CLOCK = (
    r"(?P<hour>\d\d?):(?P<minute>\d\d)(:(?P<second>\d\d)([.,](?P<fraction>\d+))?)?"
    r"( ?(?P<half>[ap])m)?"
)
_ZONE = r"(?P<zone>z|utc|gmt|(?P<sign>[+-])(?P<hours>\d\d)(:?(?P<minutes>\d\d))?)"
_AND_TIME = rf"([t ]{_CLOCK}( ?{_ZONE})?)?"
_COMMON_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)?)?")
# None of these can mean two dates: the year has four digits, and leads unless the month is named.
_TIMES = [
    re.compile(pattern, re.ASCII)
    for pattern in (
        rf"{_YEAR}[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?){_AND_TIME}",
        _CLOCK,
        rf"{_YEAR}-(?P<month>\d\d)",
        rf"{_YEAR}[- ]?q(?P<quarter>[1-4])",
        rf"{_YEAR}[- ]?w(?P<week>\d\d)(-(?P<day>[1-7]))?",
        rf"{_YEAR}[- ]{_NAME}",
        rf"((?P<day>\d\d?)[- ]?)?{_NAME}[- ]?{_YEAR}{_AND_TIME}",
        rf"{_NAME} (?P<day>\d\d?),? {_YEAR}{_AND_TIME}",
    )
]


def folded(text: str) -> str:
    """Return the spelling shared by texts that differ only by case, spaces or invisible marks."""
    plain = unicodedata.normalize("NFKC", text).casefold()
    return "".join(c for c in plain if not c.isspace() and unicodedata.category(c) != "Cf")


def is_placeholder(text: str) -> bool:
    """Tell whether text is what people and programs write for no value, as "-" and "n/a" are."""
    return _PLACEHOLDER.fullmatch(text.strip().lower()) is not None


def parse_text(text: str) -> float | dt.datetime | dt.time | None:
    """Read a numeral, a truth value, a date or a time of day."""
    number = _BOOLEANS.get(text.strip().lower(), parse_number(text))
    return parse_time(text) if number is None else number


def parse_number(text: str) -> float | None:
    """Read a plain numeral. "1,234" gives None: its comma may mark thousands or decimals."""
    plain = text.strip().lower().replace("−", "-")
    return float(plain) if _NUMERAL.fullmatch(plain) else None


def parse_time(text: str) -> dt.datetime | dt.time | None:
    """Read a date or a time of day. A month, quarter or week stands for its start."""
    if _COMMON_ISO.fullmatch(text):
        # Several times faster, which counts for a million timestamps.
        with contextlib.suppress(ValueError):
            return dt.datetime.fromisoformat(text)
    plain = text.strip().lower()
    for pattern in _TIMES:
        if match := pattern.fullmatch(plain):
            try:
                return _time_of(match.groupdict(""))
            except (KeyError, ValueError):
                return None
    return None


def _time_of(parts: dict[str, str]) -> dt.datetime | dt.time:
    clock = _clock_of(parts) if parts.get("hour") else dt.time()
    if "year" not in parts:
        return clock
    year, day = int(parts["year"]), int(parts.get("day") or 1)
    if "week" in parts:
        date = dt.date.fromisocalendar(year, int(parts["week"]), day)
    elif "quarter" in parts:
        date = dt.date(year, 3 * int(parts["quarter"]) - 2, day)
    else:
        month = parts["month"]
        date = dt.date(year, int(month) if month.isdigit() else _MONTH_NUMBERS[month], day)
    return dt.datetime.combine(date, clock)


def _clock_of(parts: dict[str, str]) -> dt.time:
    hour, zone = int(parts["hour"]), None
    if parts["half"]:
        hour = hour % 12 + 12 * (parts["half"] == "p")
    if parts.get("zone"):
        offset = dt.timedelta(hours=int(parts["hours"] or 0), minutes=int(parts["minutes"] or 0))
        zone = dt.timezone(-offset if parts["sign"] == "-" else offset)
    microsecond = int(parts["fraction"][:6].ljust(6, "0"))
    return dt.time(hour, int(parts["minute"]), int(parts["second"] or 0), microsecond, zone)
