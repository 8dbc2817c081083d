"""Dates, with their places in the year, the week and the day as points on circles."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._core.geometry import ColumnKind
from .encoder import Feature
from .records import require
from .scaling import NumericEncoder
from .values import DATES, ZONED_DATES, Labels, Numbers

_DAY = 86_400
# In seconds: each cycle's length, and the usual gap between dates from which it says nothing. The
# weekday of a monthly figure is an accident of the calendar.
_CYCLES = {
    "year": (365 * _DAY, 365 * _DAY),
    "week": (7 * _DAY, 28 * _DAY),
    "day": (_DAY, 28 * _DAY),
}
_FIRST_CIRCLE = 2**20  # past the numbers of the user's own spheres
_ZONES_KNOWN, _FARTHEST = 9e9, 1e15  # seconds from 1970


@dataclass(frozen=True, kw_only=True)
class DateEncoder(NumericEncoder):
    cycles: tuple[str, ...]
    zone: str  # whose clocks the places follow, or "" for those of the values themselves

    def features(self) -> list[Feature]:
        circle = _FIRST_CIRCLE + len(_CYCLES) * self.source
        return super().features() + [
            Feature(f"_{cycle}", ColumnKind.ANGLE, extent=np.pi, sphere=circle + index)
            for index, cycle in enumerate(self.cycles)
        ]

    def encode(self, column: Numbers | Labels, label: str, out: NDArray[np.float32]) -> None:
        assert isinstance(column, Numbers)
        super().encode(column, label, out)
        seconds = _on_clocks(np.where(column.missing, self.median, column.values), self.zone)
        for own, cycle in zip(out[-len(self.cycles) :], self.cycles, strict=True):
            own[:] = 2 * np.pi * (_place(seconds, cycle) - 0.5)

    def check_saved(self) -> None:
        super().check_saved()
        require(self.cycles and set(self.cycles) <= set(_CYCLES), "a date's cycle is unknown")
        require(not self.zone or is_zone(self.zone), f"the time zone {self.zone!r} is unknown")


def with_seasons(encoder: NumericEncoder, dates: Numbers) -> NumericEncoder:
    """Give dates their places in each cycle that they span twice."""
    if dates.unit not in (DATES, ZONED_DATES):
        return encoder
    zone = dates.zone if is_zone(dates.zone) else ""
    seconds = np.unique(_on_clocks(dates.values[~dates.missing], zone))
    gap = np.median(np.diff(seconds)) if len(seconds) > 1 else np.inf
    cycles = tuple(
        cycle
        for cycle, (length, widest_gap) in _CYCLES.items()
        if np.ptp(seconds) + gap >= 2 * length
        and gap < widest_gap
        and np.ptp(_place(seconds, cycle))
    )
    fields = {name: getattr(encoder, name) for name in encoder.__dataclass_fields__}
    return DateEncoder(**fields, cycles=cycles, zone=zone) if cycles else encoder


def is_zone(name: str) -> bool:
    try:
        return bool(name) and pd.Timestamp(0, tz=name) is not None
    except (KeyError, ValueError, OSError):
        return False


def _on_clocks(values: NDArray[np.float64], zone: str) -> NDArray[np.int64]:
    """Return whole seconds from 1970, as the zone's clocks show them."""
    seconds = values.clip(-_FARTHEST, _FARTHEST).round().astype(np.int64)
    if not zone:
        return seconds
    utc = pd.DatetimeIndex(seconds.clip(-int(_ZONES_KNOWN), int(_ZONES_KNOWN)).astype("M8[s]"))
    ahead = utc.tz_localize("UTC").tz_convert(zone).tz_localize(None) - utc
    return np.asarray(seconds + ahead.to_numpy().astype("m8[s]").astype(np.int64))


def _place(seconds: NDArray[np.int64], cycle: str) -> NDArray[np.float64]:
    """From 0 to 1. A whole day has one place in the week, and one in the year, leap year or not."""
    days = seconds // _DAY
    if cycle == "day":
        return seconds % _DAY / _DAY
    if cycle == "week":
        return days % 7 / 7
    months = days.astype("M8[D]").astype("M8[M]")
    day_of_month = days - months.astype("M8[D]").astype(np.int64)
    return np.asarray((months.astype(np.int64) % 12 + day_of_month / 31) / 12)
