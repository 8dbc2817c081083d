"""Numeric columns: from the training range, or ranks, to [-0.5, 0.5]."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._core.geometry import ColumnKind
from .encoder import Encoder, Feature
from .messages import warn
from .records import field, items, require
from .values import UNITS, Labels, Numbers

MAX_KNOTS = 256
# Far beyond every centre, yet squared distances stay well within float32.
MAX_SCALED = 1e4
_OUTLIER_RATIO = 1000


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

    unit: str
    knots: tuple[float, ...]  # from the training minimum to the maximum
    ranks: tuple[float, ...]  # from 0 to 1
    rank_share: float
    median: float

    @classmethod
    def learn(
        cls, source: int, numbers: Numbers, rank_share: float, label: str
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
        return cls(
            source, numbers.unit, tuple(knots.tolist()), tuple(ranks.tolist()), rank_share, median
        )

    def features(self) -> list[Feature]:
        return [Feature("", ColumnKind.NUMERIC)]

    def encode(self, column: Numbers | Labels, label: str, out: NDArray[np.float32]) -> None:
        assert isinstance(column, Numbers)
        values, missing = column.values, column.missing
        if column.unit != self.unit and not missing.all():
            raise ValueError(
                f"{label} holds {column.unit}, but held {self.unit} in training. "
                "Convert it to the same kind."
            )
        out[0] = self._scaled(np.where(missing, self.median, values) if missing.any() else values)

    def _scaled(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        # Differences of halves cannot overflow.
        halves, knots = values / 2, np.array(self.knots) / 2
        with np.errstate(over="ignore"):
            scaled: NDArray[np.float64] = (halves - knots[0]) / (knots[-1] - knots[0])
        if self.rank_share > 0:
            ranks = np.interp(halves, knots, self.ranks).clip(0, 1)
            scaled += self.rank_share * (ranks - scaled.clip(0, 1))
        scaled -= 0.5
        return scaled.clip(-MAX_SCALED, MAX_SCALED, out=scaled)

    @classmethod
    def from_json(cls, record: Any) -> NumericEncoder:
        unit, share = field(record, "unit", str), field(record, "rank_share", float)
        knots, ranks = items(record, "knots", float), items(record, "ranks", float)
        require(unit in UNITS, f"the unit {unit!r} is unknown")
        require(0 <= share <= 1, "a rank share is not from 0 to 1")
        require(2 <= len(knots) == len(ranks) <= MAX_KNOTS, "knots and ranks do not pair up")
        require(list(knots) == sorted(set(knots)), "knots do not increase")
        require(not is_constant(knots[0], knots[-1]), "a column has no range")
        require(list(ranks) == sorted(ranks), "ranks do not increase")
        require(ranks[0] == 0 and ranks[-1] == 1, "ranks do not run from 0 to 1")
        source, median = field(record, "source", int), field(record, "median", float)
        return cls(source, unit, knots, ranks, share, median)


def _rank_knots(ordered: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    knots = ordered[np.r_[True, ordered[1:] != ordered[:-1]]]
    if len(knots) > MAX_KNOTS:
        knots = np.unique(ordered[np.linspace(0, len(ordered) - 1, MAX_KNOTS).round().astype(int)])
    ranks = ordered.searchsorted(knots, "left") + ordered.searchsorted(knots, "right")
    return knots, (ranks - ranks[0]) / (ranks[-1] - ranks[0])
