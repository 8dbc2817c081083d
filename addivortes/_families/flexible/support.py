"""The values that y can take, and their map to the line on which the sampler works.

A latent number u becomes y in steps. It is unscaled, exponentiated if the transformation is the
logarithm, compressed near any bound that y approaches but never reaches, rounded if y is whole,
clipped to the bounds, and finally mapped to a level if y is ordinal.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from addivortes import _checks
from addivortes._data.records import Record, require
from addivortes._families.choice import Family
from addivortes._messages import position

Array = NDArray[np.float64]

MAX_LEVELS = 100
# A y with at most this many distinct values, and this many rows per value, is taken as discrete.
_FEW_VALUES, _ROWS_PER_VALUE = 12, 10
# Moments sum over this many whole numbers exactly. Beyond them, rounding nearly averages out.
_COUNTED = 40
_LOG_STEP, _MOST_LOG_STEPS = 0.1, 200
# The knots of a piecewise linear approach to a bound, for moments, as fractions of the distance.
_APPROACH = np.exp(-np.array([0, 0.3, 0.65, 1.1, 1.7, 2.5, 3.8, 7]))
# By how much the log of y's distance from a bound has fallen. Saved paces refer to these.
FALLS = np.expm1(np.linspace(0, 3.2, 33))


@dataclass(frozen=True)
class Support(Record):
    added_later = ("bends_below", "bends_above", "log_reach", "pace_below", "pace_above")

    least: float  # of the training rows; for an ordinal y this and the bounds are positions
    greatest: float
    lower: float | None = None
    upper: float | None = None
    whole: bool = False
    values: tuple[float, ...] = ()  # of an ordinal y
    log: bool = False
    shift: float = 0.0
    spread: float = 1.0
    # Past these values, y's distance from its bound shrinks exponentially, and never reaches 0.
    bends_below: float | None = None
    bends_above: float | None = None
    log_reach: float = 1.0  # how far past log(greatest) the transformation stays logarithmic
    # How far past each bend a straight y has gone at each of FALLS but 0, over the bend's distance
    # from the bound. If empty, it is the fall itself.
    pace_below: tuple[float, ...] = ()
    pace_above: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        optional = ("lower", "upper", "bends_below", "bends_above")
        bounds = [name for name in optional if getattr(self, name) is not None]
        for name in ("least", "greatest", "shift", "spread", *bounds):
            vars(self)[name] = _checks.number(vars(self)[name], name, above=-1e200, below=1e200)
        vars(self)["values"] = tuple(_checks.number(value, "a level") for value in self.values)
        require(self.least <= self.greatest and self.spread > 1e-200, "it has no range")
        require(self._low < self._high, "its bounds cross")
        require(not self.log or min(self.least, self._high) > 0, "its logarithm has no domain")
        _checks.number(self.log_reach, "log_reach", at_least=1, at_most=25)
        for start, bound, side in self._approaches:
            require(0 < side * (bound - start) < math.inf, "it bends towards no bound")
        for pace in filter(None, (self.pace_below, self.pace_above)):
            rises = len(pace) == len(FALLS) - 1 and np.all(np.diff([0, *pace]) > 0)
            require(rises and pace[-1] < 1e100, "its approach to a bound is out of order")
        if self.values:
            is_coded = self.whole and (self.lower, self.upper) == (0, len(self.values) - 1)
            require(is_coded and np.all(np.diff(self.values) > 0), "its levels are out of order")

    @classmethod
    def ordinal(cls, values: Array) -> Support:
        if len(values) > MAX_LEVELS:
            raise ValueError(
                f"`y` has {len(values):,} different values, and an ordinal y at most {MAX_LEVELS}. "
                "Group them, or use family='auto'."
            )
        top = len(values) - 1.0
        return cls(0.0, top, 0.0, top, True, tuple(values.tolist()))

    @classmethod
    def learn(cls, limits: Array, choice: Family) -> Support:
        """Infer from the rows' limits whatever `choice` leaves as automatic."""
        known = known_limits(limits)
        exact = limits[limits[:, 0] == limits[:, 1], 0]
        distinct, counts = np.unique(exact, return_counts=True)
        bounds = [bound for bound in (choice.lower, choice.upper) if isinstance(bound, float)]
        # Round limits, as of age bands, do not show that y itself is whole.
        is_whole = len(exact) > 0 and not np.any(np.append(known, bounds) % 1)
        is_whole = is_whole and bool(np.abs(known).max() < 2**50)
        is_few = len(distinct) <= min(_FEW_VALUES, len(exact) // _ROWS_PER_VALUE)
        # Values that were seen only once mean that new rows will bring others.
        is_few = is_few and len(exact) == len(limits) and bool(np.sum(counts == 1) <= 1)
        is_open = (choice.transform, choice.lower, choice.upper, choice.whole) == ("auto",) * 4
        if is_open and is_few and not (is_whole and np.diff(distinct).min() == 1):
            return cls.ordinal(distinct)

        log, whole = choice.transform == "log", is_whole if choice.whole == "auto" else choice.whole
        least, greatest = float(known.min()), float(known.max())
        lower, upper = choice.lower, choice.upper
        if lower == "auto":
            lower = float(whole) if log else 0.0 if least >= 0 else None
            lower = None if log and not whole else lower
            if len(exact) and least == distinct[0] and _has_point_mass(counts[::-1]):
                lower = least
        if upper == "auto":
            has_mass = len(exact) and greatest == distinct[-1] and _has_point_mass(counts)
            upper = greatest if has_mass and np.isfinite(limits[:, 1]).all() else None
        _check_rows(limits, lower, upper, whole, log)
        return cls(
            float(known[known > 0].min()) if log else least, greatest, lower, upper, whole, (), log
        )

    @property
    def few_values(self) -> Array:
        """The possible values of y, or none if they are too many to list."""
        if not (self.whole and self._high - self._low < MAX_LEVELS):
            return np.empty(0)
        return self._clipped(np.arange(self._low, self._high + 1))

    @property
    def _low(self) -> float:
        return -math.inf if self.lower is None else self.lower

    @property
    def _high(self) -> float:
        return math.inf if self.upper is None else self.upper

    @property
    def _log_top(self) -> float:
        """Beyond this the logarithm continues linearly, so that nothing overflows."""
        return math.exp(self.log_reach) * self.greatest

    @property
    def _approaches(self) -> list[tuple[float, float, int]]:
        """Each bound that y only approaches: where it starts to bend, the bound, and its side."""
        sides = (self.bends_below, self._low, -1), (self.bends_above, self._high, 1)
        return [(start, bound, side) for start, bound, side in sides if start is not None]

    def _pace(self, side: int) -> Array:
        pace = self.pace_above if side > 0 else self.pace_below
        return np.array([0, *pace]) if pace else FALLS

    def positions(self, y: Array) -> Array:
        """Return an ordinal y as positions from 0, which are halves between the levels."""
        if not self.values:
            return y
        below, up_to = (np.searchsorted(self.values, y, side) for side in ("left", "right"))
        return (below + up_to - 1) / 2

    def line(self, x: Array) -> Array:
        """Return u for a y, or a position, that is neither rounded nor bounded."""
        for start, bound, side in self._approaches:
            with np.errstate(divide="ignore", over="ignore"):
                falls = -np.log(((bound - x) / (bound - start)).clip(0, 1))
            steps = _along(falls, FALLS, self._pace(side))[0]
            x = np.where(side * (x - start) > 0, start + (bound - start) * steps, x)
        if self.log:
            with np.errstate(divide="ignore"):
                x = np.log(x.clip(0, self._log_top)) + np.maximum(x / self._log_top - 1, 0)
        return (x - self.shift) / self.spread

    def log_rate(self, y: Array) -> Array:
        """Return the log of du / dy."""
        stretch = y.clip(1e-300, self._log_top) if self.log else np.ones_like(y)
        for start, bound, side in self._approaches:
            left = ((bound - y) / (bound - start)).clip(1e-300, 1)
            rate = _along(-np.log(left), FALLS, self._pace(side))[1]
            stretch = stretch * np.where(left < 1, left / rate, 1)
        return np.asarray(-np.log(stretch) - math.log(self.spread))

    def at_most(self, y: Array) -> Array:
        """Return the cut point c such that a new y is at most `y` exactly when u < c."""
        x = self.positions(y)
        cut = self.line(np.floor(x) + 0.5 if self.whole else x)
        return np.where(x < self._low, -np.inf, np.where(x >= self._high, np.inf, cut))

    def below(self, y: Array) -> Array:
        """As `at_most`, for a new y that is less than `y`."""
        x = self.positions(y)
        cut = self.line(np.ceil(x) - 0.5 if self.whole else x)
        return np.where(x <= self._low, -np.inf, np.where(x > self._high, np.inf, cut))

    def observe(self, u: Array) -> Array:
        """Return y. A u just past a cut counts as on it, so that quantiles invert the cdf."""
        x = self._unscaled(u)
        return self._clipped(np.ceil(x - 0.5 - 1e-6) + 0.0 if self.whole else x)

    def unrounded(self, u: Array) -> Array:
        """Return the y that `line` maps to u, with an ordinal y interpolated between its levels."""
        x = self._unscaled(u)
        return np.interp(x, np.arange(len(self.values)), self.values) if self.values else x

    def tidied(self, y: Array) -> Array:
        """Return y, with values within rounding error of a possible one snapped to it."""
        x = np.interp(y, self.values, np.arange(len(self.values))) if self.values else y
        nearest = self._clipped(np.round(x) if self.whole else x)
        return np.where(np.isclose(y, nearest, rtol=1e-7, atol=0), nearest, y)

    def rules_out(self, low: Array, high: Array) -> NDArray[np.bool_]:
        """Tell where no possible y lies between two limits."""
        is_between = self.whole & (np.ceil(self.positions(low)) > np.floor(self.positions(high)))
        return np.asarray(
            is_between | (self.below(low) == np.inf) | (self.at_most(high) == -np.inf)
        )

    def pieces(self, knots: Array, counted: bool) -> tuple[Array, Array, Array]:
        """Approximate `observe` piecewise linearly, with breaks that include the `knots`.

        Return the breaks in u, y just below and just above each, and dy / du on each piece.
        `counted` asks for a step between the whole numbers where most of y lies.
        """
        bounds = [bound for bound in (self.lower, self.upper) if bound is not None]
        breaks: list[Any] = [self._unscaled(knots), bounds]
        if self.log:
            ends = math.log(self.least) - 4 - self.log_reach, math.log(self._log_top)
            steps = min((ends[1] - ends[0]) / _LOG_STEP, _MOST_LOG_STEPS * self.log_reach)
            breaks.append(np.exp(np.linspace(*ends, math.ceil(steps) + 1)))
        breaks += [bound + (start - bound) * _APPROACH for start, bound, _ in self._approaches]
        first = last = math.inf
        if self.whole and counted:
            middle = float(np.round(np.median(breaks[0]).clip(self.least, self.greatest)))
            first = max(self._low, middle - _COUNTED, self.least - _COUNTED // 4) - 0.5
            last = min(
                self._high + 0.5, first + max(_COUNTED, len(self.values), middle - first + 9)
            )
            breaks.append(first + np.arange(max(last - first, -1) + 1))
        x = np.concatenate(breaks)
        # A knot that rounding has moved off its cut would count the step there twice.
        x = np.unique(np.where(self.whole & (np.abs(x % 1 - 0.5) < 1e-9), x // 1 + 0.5, x))
        x = x[(x >= self._low) & (x <= self._high) & np.isfinite(self.line(x))]
        under = np.where((x > first) & (x <= last), np.ceil(x - 0.5), x)
        over = np.where((x >= first) & (x < last), np.floor(x + 0.5), x)
        u, y = self.line(x), self._clipped(np.array([under, over]))
        ends = self.spread * np.array([0, self._log_top] if self.log else [1, 1])
        ends *= [self.lower is None, self.upper is None]
        inner = (y[0, 1:] - y[1, :-1]) / np.where(np.diff(u) > 0, np.diff(u), np.inf)
        return u, y, np.concatenate([ends[:1], inner, ends[1:]])

    def _unscaled(self, u: Array) -> Array:
        x = self.shift + self.spread * u
        for start, bound, side in self._approaches:
            with np.errstate(over="ignore"):
                steps = ((x - start) / (bound - start)).clip(0)
                left = np.exp(-_along(steps, self._pace(side), FALLS)[0].clip(0, 300))
            x = np.where(side * (x - start) > 0, bound + (start - bound) * left, x)
        if not self.log:
            return x
        top = math.log(self._log_top)
        return np.asarray(np.exp(np.minimum(x, top)) + self._log_top * np.maximum(x - top, 0))

    def _clipped(self, x: Array) -> Array:
        x = x.clip(self._low, self._high)
        return np.take(self.values, np.round(x).astype(np.intp)) if self.values else x


def known_limits(limits: Array) -> Array:
    """Return the finite ones of the limits, as the user stated them."""
    return np.asarray(as_stated(limits)[np.isfinite(limits)])


def as_stated(limits: Array) -> Array:
    """Restore a whole lower limit: "above 12" is stored as the next float after 12."""
    low, high = limits.T
    before = np.nextafter(low, -np.inf)
    is_strict = (low < high) & (before == np.round(before)) & (low != np.round(low))
    return np.column_stack([np.where(is_strict, before, low), high])


def _along(x: Array, knots: Array, heights: Array) -> tuple[Array, Any]:
    """Return the value and the slope of a broken line, whose last piece has no end."""
    if knots is heights:
        return x, 1.0
    piece = np.searchsorted(knots[1:-1], x)
    slopes = (np.diff(heights) / np.diff(knots))[piece]
    return heights[piece] + slopes * (x - knots[piece]), slopes


def _has_point_mass(counts: NDArray[np.intp]) -> bool:
    """Tell whether the last value is so frequent that, without a bound, more would lie beyond."""
    if len(counts) < 3:
        return len(counts) == 2 and counts.sum() >= 2 * _ROWS_PER_VALUE
    return bool(counts[-1] >= max(5, counts.sum() / 100) and counts[-1] ** 2 >= 5 * counts[-2])


def _check_rows(
    limits: Array, lower: float | None, upper: float | None, whole: bool, log: bool
) -> None:
    low, high = limits.T
    fractional = np.any(np.nan_to_num(as_stated(limits), posinf=0, neginf=0) % 1, axis=1)
    faults = {
        "has no logarithm. Use transform='auto', which allows zeros": log & (high <= 0),
        "is not a whole number. Round it, or use family='auto'": whole & fractional,
    }
    if lower is not None:
        faults[f"is below the floor of {lower:g}. Correct it, or use family='auto'"] = high < lower
    if upper is not None:
        faults[f"is above the ceiling of {upper:g}. Correct it, or raise `upper`"] = low > upper
    for fault, rows in faults.items():
        if rows.any():
            at = rows.argmax()
            shown = " to ".join(f"{limit:g}" for limit in dict.fromkeys(limits[at]))
            raise ValueError(f"`y` at {position(at)}, {shown}, {fault}.")
