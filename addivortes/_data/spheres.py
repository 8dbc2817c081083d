"""Angles: circles and spheres of any dimension, in radians, longitude last."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._core.geometry import ColumnKind
from .._messages import column_label, listed, quoted, warn
from .encoder import Encoder, Feature
from .records import require
from .values import PLAIN, Labels, Numbers, as_numbers

TURN = 2 * np.pi
# Admits a pole that was rounded to 1.571.
_MAX_LATITUDE = np.pi / 2 + 1e-3
# A constant angle stays, as the sphere's distances need it, and its centres need some spread.
_MIN_EXTENT = 1e-6
_MAX_NEW_TURNS = 10
_LONGITUDE_NAME = re.compile(r"(^|[\W_])(lon|long|lng|longitude)($|[\W_\d])", re.IGNORECASE)
_RADIANS_HINT = (
    "Angles must be in radians: convert degrees with numpy.radians, and any other cycle with "
    "2 * pi * value / period."
)


@dataclass(frozen=True)
class AngleEncoder(Encoder):
    """One coordinate of a sphere. `location` and `extent` give the arc that the data cover."""

    sphere: int
    is_longitude: bool
    location: float
    extent: float

    def features(self) -> list[Feature]:
        return [Feature("", ColumnKind.ANGLE, self.location, self.extent, self.sphere)]

    def encode(self, column: Numbers | Labels, label: str, out: NDArray[np.float32]) -> None:
        numbers = read_angles(column, label)
        angles = np.where(numbers.missing, self.location, numbers.values)
        farthest = _farthest(angles)
        if self.is_longitude:
            # Any longitude is a valid one, so this is only a warning.
            if abs(farthest) > _MAX_NEW_TURNS * TURN:
                warn(f"{label} holds {farthest:g}, which looks like degrees. {_RADIANS_HINT}")
            out[0] = _wrapped(angles)
        elif abs(farthest) > _MAX_LATITUDE:
            raise ValueError(
                f"{label} is a latitude, from -pi/2 to pi/2, but holds {farthest:g}. "
                + _RADIANS_HINT
            )
        else:
            out[0] = angles.clip(-np.pi / 2, np.pi / 2)

    def check_saved(self) -> None:
        limit = np.pi if self.is_longitude else _MAX_LATITUDE
        require(abs(self.location) <= limit, "the midpoint of an angle is out of range")
        require(_MIN_EXTENT <= self.extent <= 2 * limit, "the extent of an angle is out of range")


def read_angles(column: Numbers | Labels, label: str) -> Numbers:
    numbers = as_numbers(column, f'{label}, whose metric is "S",', gaps=False)
    if numbers.unit != PLAIN:
        raise ValueError(f'{label} has the metric "S" but holds {numbers.unit}. {_RADIANS_HINT}')
    return numbers


def learn_sphere(
    sphere: int, angles: Mapping[int, Numbers], names: Sequence[str]
) -> list[AngleEncoder]:
    """Return the encoders of one sphere's columns, or none if all rows are at one point."""
    seen = {source: numbers.values[~numbers.missing] for source, numbers in angles.items()}
    for source, values in seen.items():
        _refuse_degrees(values, column_label(names[source], "x"))
    longitude = _find_longitude(seen, names)
    arcs = {source: _span(values) for source, values in seen.items() if source != longitude}
    arcs[longitude] = _shortest_arc(seen[longitude])
    if all(extent < 1e-12 for _, extent in arcs.values()):
        return []
    return [
        AngleEncoder(source, sphere, source == longitude, location, max(extent, _MIN_EXTENT))
        for source, (location, extent) in arcs.items()
    ]


def check_saved_spheres(encoders: Sequence[Encoder]) -> None:
    """Check that spheres are numbered in order, each unbroken and ended by its longitude."""
    sphere, is_open = 0, False
    for encoder in encoders:
        if isinstance(encoder, AngleEncoder):
            require(encoder.sphere == sphere, "spheres are out of order")
            sphere, is_open = sphere + encoder.is_longitude, not encoder.is_longitude
        else:
            require(not is_open, "a sphere is interrupted")
    require(not is_open, "a sphere has no longitude")


def _refuse_degrees(values: NDArray[np.float64], label: str) -> None:
    farthest = _farthest(values)
    # Two turns leave room for any convention of longitude; whole numbers are months or hours.
    limit = TURN if np.all(values == values.round()) else 2 * TURN + 1e-3
    if abs(farthest) > limit:
        raise ValueError(f"{label} holds {farthest:g}, which looks like degrees. {_RADIANS_HINT}")


def _find_longitude(seen: Mapping[int, NDArray[np.float64]], names: Sequence[str]) -> int:
    """Return the one column that cannot be a latitude, wherever it stands, or else the last."""
    wide = [source for source, values in seen.items() if abs(_farthest(values)) > _MAX_LATITUDE]
    if len(wide) > 1:
        raise ValueError(
            f"Columns {listed(names[source] for source in wide)} of {quoted('x')} share a sphere, "
            "but only its longitude may lie outside -pi/2 to pi/2. Put separate circles and "
            f"spheres in separate {quoted('members')}, and turn a polar angle into a latitude with "
            f"pi/2 - angle. {_RADIANS_HINT}"
        )
    last = list(seen)[-1]
    longitude = wide[0] if wide else last
    by_name = [source for source in seen if _LONGITUDE_NAME.search(names[source])]
    if by_name and longitude not in by_name:
        warn(
            f"{column_label(names[longitude], 'x')} is read as its sphere's longitude, though "
            f"{names[by_name[0]]!r} is named like one. Put the longitude last, and keep "
            "latitudes within -pi/2 to pi/2."
        )
    elif not by_name and longitude != last and np.ptp(seen[longitude]) <= np.pi:
        warn(
            f"{column_label(names[longitude], 'x')} lies outside -pi/2 to pi/2, so it is read as "
            "its sphere's longitude. If it is one, put it last; if it is a polar angle, turn it "
            "into a latitude with pi/2 - angle."
        )
    return longitude


def _farthest(values: NDArray[np.float64]) -> float:
    return float(values[np.abs(values).argmax()]) if len(values) else 0.0


def _wrapped(angles: NDArray[np.float64]) -> NDArray[np.float64]:
    inside = (angles >= -np.pi) & (angles < np.pi)
    return np.where(inside, angles, (angles + np.pi) % TURN - np.pi)


def _span(values: NDArray[np.float64]) -> tuple[float, float]:
    if len(values) == 0:
        return 0.0, 0.0
    return float(values.min() + values.max()) / 2, float(np.ptp(values))


def _shortest_arc(values: NDArray[np.float64]) -> tuple[float, float]:
    """Return the midpoint and length of the arc that leaves out the widest gap."""
    if len(values) == 0:
        return 0.0, 0.0
    ordered = np.sort(_wrapped(values))
    gaps = np.diff(ordered, prepend=ordered[-1] - TURN)
    # Take the first of tied gaps, as on a grid, so that rounding error does not decide.
    start = np.argmax(gaps >= gaps.max() - 1e-9)
    extent = TURN - gaps[start]
    return float(_wrapped(ordered[start] + extent / 2)), float(extent)
