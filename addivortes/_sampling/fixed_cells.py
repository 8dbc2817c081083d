"""What the terms share whose cells are found during the burn-in, and then stay."""

from __future__ import annotations

from typing import ClassVar

import numpy as np

from addivortes._sampling.terms import Arrays, TermPrior, joined


class FixedCellsPrior(TermPrior):
    """A chain's draws hold the cells once, beside the `drawn` arrays."""

    drawn: ClassVar[tuple[str, ...]]  # each has a row for each draw
    variance, learns_scale = 0.0, True  # it starts with no tessellations

    def join(self, parts: list[Arrays]) -> Arrays:
        # A part from before the search has no draws, and fewer cells.
        kept = [part for part in parts if len(part[self.drawn[0]])] or parts[-1:]
        return parts[-1] | joined([{name: part[name] for name in self.drawn} for part in kept])

    def pick(self, draws: Arrays, chosen: slice) -> Arrays:
        return draws | {name: np.ascontiguousarray(draws[name][chosen]) for name in self.drawn}
