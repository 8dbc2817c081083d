"""Numeric columns: from the training range, or ranks, to [-0.5, 0.5]."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .._core.geometry import ColumnKind
from .._messages import warn
from .encoder import Encoder, Feature
from .false_categories import non_times
from .records import require
from .tables import Column, take_rows
from .values import UNITS, Labels, Numbers, as_numbers, read_column, read_labels

MAX_KNOTS = 256
# Far beyond every centre, yet squared distances stay well within float32.
MAX_SCALED = 1e4
_OUTLIER_RATIO = 1000
# The linear term is straight over all but this share of a column at each end, and over that range
# again on each side. Beyond, it grows as a logarithm, so that an outlier has a bounded effect.
_TRIMMED = 0.02
_REACH = 1.0
MAX_REACH = 1e9  # for a y that is a linear function, which has no outliers
_LEAST_TREND = 1e-6  # a narrower share of the whole range gives way to all of it


def is_constant(low: float, high: float) -> bool:
    """Tell whether two values differ by no more than rounding, as 0.1 + 0.2 and 0.3 do."""
    return high / 2 - low / 2 <= max(2.3e-16 * max(abs(low), abs(high)), 1e-307)


def dominant_outlier(ordered: NDArray[np.float64], ratio: float) -> float | None:
    """Return the farthest value, if the range is `ratio` times that of the middle 98%."""
    if len(ordered) < 10:
        return None
    trim = max(1, len(ordered) // 100)
    low, inner_low, inner_high, high = ordered[[0, trim, -1 - trim, -1]].tolist()
    if inner_low == inner_high or high - low <= ratio * (inner_high - inner_low):
        return None
    return float(high if high - inner_high >= inner_low - low else low)


@dataclass(frozen=True)
class NumericEncoder(Encoder):
    """Range scaling, blended with mid-ranks interpolated between `knots`."""

    added_later = ("trend", "like_levels", "reach")

    unit: str
    knots: tuple[float, ...]  # from the training minimum to the maximum
    ranks: tuple[float, ...]  # from 0 to 1
    rank_share: float
    median: float
    trend: tuple[float, ...] = ()  # where a second column, for the linear term, is straight
    like_levels: bool = False  # a few dates or times as text, which new rows may add labels to
    reach: float = _REACH  # of the trend's straight part, on each side

    @classmethod
    def learn(
        cls, source: int, numbers: Numbers, rank_share: float, label: str, trend: bool
    ) -> NumericEncoder | None:
        """Return the column's encoder, or None if it is constant."""
        ordered = np.sort(numbers.values[~numbers.missing])
        if len(ordered) == 0 or is_constant(ordered[0], ordered[-1]):
            return None
        if rank_share > 0:
            knots, ranks = _rank_knots(ordered)
        else:
            knots, ranks = ordered[[0, -1]], np.array([0.0, 1.0])
            if (outlier := dominant_outlier(ordered, _OUTLIER_RATIO)) is not None:
                warn(
                    f"{label} holds {outlier:g}, so far from its other values that they become "
                    "hard to tell apart. Correct it, take logarithms, or set rank_share above 0."
                )
        median = float(ordered[len(ordered) // 2])
        own = tuple(knots.tolist()), tuple(ranks.tolist()), rank_share, median
        encoder = cls(source, numbers.unit, *own)
        if not trend:
            return encoder
        trim = int(_TRIMMED * len(ordered))
        low, high = encoder._by_range(ordered[[trim, -1 - trim]]).tolist()
        return replace(encoder, trend=(low, high) if high - low > _LEAST_TREND else (0.0, 1.0))

    def features(self) -> list[Feature]:
        return [
            Feature("", ColumnKind.NUMERIC),
            *[Feature("_trend", ColumnKind.TREND)] * bool(self.trend),
        ]

    def read(self, column: Column, label: str, *, gaps: bool) -> Numbers:
        """Read new values, which must measure what the training values did."""
        read = (read_labels if self.like_levels else read_column)(column, label)
        if self.like_levels and isinstance(read, Labels) and (unseen := non_times(read, gaps=gaps)):
            warn(
                f"{label} has levels not seen in training: {read.shown(unseen)}. It held "
                f"{self.unit}, so these are treated as the training median. To read it as a "
                'category, fit with the metric "C" for it.'
            )
            values, is_unseen = np.full(len(read.codes), self.median), np.isin(read.codes, unseen)
            others = self.read(take_rows(column, ~is_unseen), label, gaps=gaps)
            values[~is_unseen] = others.values
            return Numbers(values, self.unit, others.gaps)
        numbers = as_numbers(read, label, gaps=gaps)
        if numbers.unit != self.unit and not numbers.missing.all():
            labels = read_labels(column, label)
            raise ValueError(
                f"{label} holds {numbers.unit}, but held {self.unit} in training. Convert it to "
                f"the same kind: it has {labels.shown([labels.codes[numbers.missing.argmin()]])}."
            )
        return numbers

    def encode(self, column: Numbers | Labels, label: str, out: NDArray[np.float32]) -> None:
        assert isinstance(column, Numbers)
        values, missing = column.values, column.missing
        values = np.where(missing, self.median, values) if missing.any() else values
        by_range = self._by_range(values)
        out[0] = self._scaled(values, by_range)
        if self.trend:
            low, high = self.trend
            place = (_within(by_range, -1e30, 1e30) - (low + high) / 2) / (high - low)
            straight = _within(place, -0.5 - self.reach, 0.5 + self.reach)
            out[1] = straight + np.copysign(np.log1p(np.abs(place - straight)), place)

    def _by_range(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        # Differences of halves cannot overflow.
        low, high = self.knots[0] / 2, self.knots[-1] / 2
        with np.errstate(over="ignore"):
            return (values / 2 - low) / (high - low)

    @cached_property
    def _halved_knots_and_ranks(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        return np.array(self.knots) / 2, np.array(self.ranks)

    def _scaled(
        self, values: NDArray[np.float64], scaled: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        if self.rank_share > 0:
            ranks = _within(np.interp(values / 2, *self._halved_knots_and_ranks), 0, 1)
            scaled = scaled + self.rank_share * (ranks - _within(scaled, 0, 1))
        return _within(scaled - 0.5, -MAX_SCALED, MAX_SCALED)

    def check_saved(self) -> None:
        knots, ranks = self.knots, self.ranks
        require(self.unit in UNITS, f"the unit {self.unit!r} is unknown")
        require(0 <= self.rank_share <= 1, "a rank share is not from 0 to 1")
        require(2 <= len(knots) == len(ranks) <= MAX_KNOTS, "knots and ranks do not pair up")
        require(list(knots) == sorted(set(knots)), "knots do not increase")
        require(not is_constant(knots[0], knots[-1]), "a column has no range")
        require(list(ranks) == sorted(ranks), "ranks do not increase")
        require(ranks[0] == 0 and ranks[-1] == 1, "ranks do not run from 0 to 1")
        require(0 < self.reach <= MAX_REACH, "a trend's reach is out of range")
        if trend := self.trend:
            require(len(trend) == 2 and trend[1] - trend[0] > _LEAST_TREND, "a trend has no range")
            require(trend[0] >= 0 and trend[1] <= 1, "a trend leaves its column's range")


def straightened(trends: NDArray[np.float32]) -> NDArray[np.float32]:
    """Return what encoded trends would be, had they not slowed down."""
    straight = trends.clip(-0.5 - _REACH, 0.5 + _REACH)
    excess = np.abs(trends - straight).clip(max=np.log(MAX_REACH))
    return np.asarray(straight + np.copysign(np.expm1(excess), trends), np.float32)


def _within(values: NDArray[np.float64], least: float, most: float) -> NDArray[np.float64]:
    """As `clip`, which takes several times as long on a few rows."""
    return np.minimum(np.maximum(values, least), most)


def _rank_knots(ordered: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    knots = ordered[np.r_[True, ordered[1:] != ordered[:-1]]]
    if len(knots) > MAX_KNOTS:
        knots = np.unique(ordered[np.linspace(0, len(ordered) - 1, MAX_KNOTS).round().astype(int)])
    ranks = ordered.searchsorted(knots, "left") + ordered.searchsorted(knots, "right")
    return knots, (ranks - ranks[0]) / (ranks[-1] - ranks[0])
