"""The kinds of fine tessellation that a search proposes."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from addivortes._core.tessellations.nested import MAX_FEATURES

# In more dimensions a tapered cell would reach few of its rows.
_MOST_TAPERED = 3
_WIDTHS = (1, 2, 3, 4, 6, MAX_FEATURES)


class Design(NamedTuple):
    """What sets one kind of fine tessellation apart. Its cuts are then drawn at random."""

    lengths: dict[int, float]  # the factor on each column that it uses
    most_rows: float  # in a cell
    whitening: float = 0.0  # 1 removes the columns' correlations
    is_rotated: bool = False
    is_tapered: bool = False
    category: tuple[int, int] = (-1, 1)  # its column and number of levels, which are cut apart


@dataclass(frozen=True)
class Designs:
    relevance: NDArray[np.float64]  # of each encoded column; 0 leaves it out
    angles: tuple[int, ...]
    categories: tuple[tuple[int, int], ...]
    least_rows: float

    def fresh(self, rng: np.random.Generator) -> Design:
        count = min(_WIDTHS[rng.integers(len(_WIDTHS))], np.count_nonzero(self.relevance))
        # The first to arrive, at rates in proportion to relevance, are drawn without replacement.
        columns = np.argsort(-self.relevance / rng.exponential(size=len(self.relevance)))[:count]
        design = Design(
            dict.fromkeys(columns.tolist(), 1.0),
            most_rows=self.least_rows * 2 ** rng.uniform(0.5, 3.5),
            whitening=int(rng.integers(3)) / 2,
            is_rotated=rng.random() < 0.5,
            is_tapered=rng.random() < 0.5,
        )
        if self.categories and rng.random() < 0.5:
            return design._replace(category=self.categories[rng.integers(len(self.categories))])
        return design

    def varied(self, design: Design, rng: np.random.Generator) -> Design:
        """Jitter the lengths and the cells' size, and make each other change one time in four."""
        lengths = {c: own * math.exp(rng.normal(0, 0.3)) for c, own in design.lengths.items()}
        other, (drops, adds, stretches, *takes) = self.fresh(rng), rng.random(7) < 0.25
        if drops and len(lengths) > 1:
            del lengths[rng.choice(list(lengths))]
        if adds:
            lengths.setdefault(next(iter(other.lengths)), math.exp(rng.normal(-0.3, 0.7)))
        if stretches:
            lengths[rng.choice(list(lengths))] *= 4.0 ** rng.choice([-1, 1])
        longest = max(lengths.values())
        return Design(
            {column: own / longest for column, own in lengths.items()},
            max(design.most_rows * math.exp(rng.normal(0, 0.5)), self.least_rows),
            *((other if taken else design)[field] for field, taken in enumerate(takes, 2)),  # type: ignore[arg-type]
        )

    def in_features(self, design: Design) -> Design:
        """Put each angle on a circle, by adding its cosine."""
        lengths: dict[int, float] = {}
        for column, length in design.lengths.items():
            own = (column, column + len(self.relevance)) if column in self.angles else (column,)
            if len(lengths) + len(own) <= MAX_FEATURES:
                lengths |= dict.fromkeys(own, length / len(own) ** 2)
        is_tapered = design.is_tapered and len(lengths) <= _MOST_TAPERED
        return design._replace(lengths=lengths, is_tapered=is_tapered)
