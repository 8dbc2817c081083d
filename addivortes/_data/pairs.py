"""Two categories taken together, whose combinations are too many for tessellations to find."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._core.geometry import ColumnKind
from .encoder import Feature
from .records import Record, require

# Tessellations find an interaction of fewer degrees of freedom by themselves.
LEAST_FREEDOM = 40
# The share of rows whose combination occurs again, which is about the share of new rows that gain.
_LEAST_REPEATED = 0.5
# These bound the search, the work of a sweep, and the memory per draw (80 kB).
MOST_SEARCHED, _MOST_PAIRS, _MOST_COMBINATIONS = 12, 6, 20_000
_BASE = 2**20  # above every level's code

Codes = NDArray[np.int64]


@dataclass(frozen=True)
class Pair(Record):
    """One column of codes for the combinations that were seen, with one more for all others."""

    first: int
    second: int
    seen: tuple[int, ...]  # increasing: the first level's code times _BASE, plus the second's

    def feature(self, names: Sequence[str]) -> Feature:
        return Feature(f":{names[self.second]}", ColumnKind.LEVEL, extent=len(self.seen) + 1)

    def encode(self, first: Codes, second: Codes) -> Codes:
        seen, own = np.array(self.seen), first * _BASE + second
        places = seen.searchsorted(own)
        return np.where(seen.take(places, mode="clip") == own, places, len(seen))

    def check_saved(self) -> None:
        seen = self.seen
        require(seen and list(seen) == sorted(set(seen)), "a pair's combinations do not increase")
        require(seen[0] >= 0 and seen[-1] < _BASE**2, "a pair's combination is unknown")


def learn_pairs(codes: Mapping[int, Codes]) -> list[Pair]:
    """Choose among the categories, given by column, the pairs with most degrees of freedom."""
    counts = {source: _effective_count(np.bincount(own)) for source, own in codes.items()}
    found = []
    for first, second in itertools.combinations(sorted(codes), 2):
        seen, rows = np.unique(codes[first] * _BASE + codes[second], return_counts=True)
        # The interaction's degrees of freedom: 0 if one category is nested in the other.
        freedom = _effective_count(rows) - counts[first] - counts[second] + 1
        repeats = rows[rows > 1].sum() >= _LEAST_REPEATED * rows.sum()
        if freedom >= LEAST_FREEDOM and repeats and len(seen) <= _MOST_COMBINATIONS:
            found.append((freedom, Pair(first, second, tuple(seen.tolist()))))
    pairs, room = [], _MOST_COMBINATIONS
    for _, pair in sorted(found, key=lambda each: -each[0]):
        if len(pair.seen) <= room:
            pairs.append(pair)
            room -= len(pair.seen)
    return pairs[:_MOST_PAIRS]


def _effective_count(rows: NDArray[np.intp]) -> float:
    """Return how many equally common levels have the same entropy: rare ones count for little."""
    shares = rows[rows > 0] / rows.sum()
    # Rounded, so that every processor chooses the same pairs.
    return round(float(np.exp(-np.sum(shares * np.log(shares)))), 6)
