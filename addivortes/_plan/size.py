"""How the automatic model grows with the number of rows."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from addivortes._core.tessellations.moves import MAX_SPARSE_DIMENSIONS
from addivortes._plan.data import EncodedData
from addivortes._plan.options import Options

# Between these, more and more of the burn-in sees only a sample, which pays for a larger model.
SMALL_ROWS, LARGE_ROWS = 5000, 10_000
# Rows; the factor on the mean's tessellations; a chain's most sweeps; their share of burn-in.
BY_ROWS = (
    (150, 1, 950, 0.2),
    (500, 1, 1750, 0.2),
    (1000, 1, 1750, 0.2),
    (SMALL_ROWS, 1.62, 1750, 0.2),
    (LARGE_ROWS, 2.8, 2200, 0.5),
    (25_000, 3, 1200, 0.6),
    (100_000, 4, 400, 0.78),
)
# Up to the first, sweeps are so cheap that a run waits for R-hat until its budget ends. From the
# second, it does not wait.
CHEAP_ROWS = (1000, 2000)
MOST_GROWTH_BESIDE_FINE = 3  # fine tessellations hold the further detail more cheaply
MOST_SOFT, MOST_SOFT_SHARE = 30, 1 / 3
PAPER_OMEGA = 3.0


class Size(NamedTuple):
    rows: int
    growth: float
    sweeps: float
    burn_in_share: float

    @property
    def patience(self) -> float:
        """The share of the budget for which a run waits for R-hat."""
        return float(np.interp(self.rows, CHEAP_ROWS, [1, 0]))

    def between(self, small: float, large: float, share_of_rows: float = 1) -> float:
        """Return the value for this many rows, of a number that differs on large tables."""
        ends = np.log([SMALL_ROWS, LARGE_ROWS])
        rows = max(int(self.rows * share_of_rows), 1)
        return float(np.interp(np.log(rows), ends, [small, large]))


def size_for(rows: int) -> Size:
    """Interpolate the table, on logarithmic scales."""
    sizes, *columns = np.log(BY_ROWS).T
    growth, sweeps, share = (math.exp(np.interp(math.log(rows), sizes, each)) for each in columns)
    return Size(rows, growth, sweeps, share)


def with_sizes(options: Options, data: EncodedData, size: Size) -> Options:
    """Fill in the model's options that are None."""
    growth = min(size.growth, MOST_GROWTH_BESIDE_FINE) if options.fine else size.growth
    count = options.mean_members or round(data.family.tessellations * growth)
    # As in R, this counts the user's columns, not the indicators made from them.
    omega = options.omega or min(PAPER_OMEGA, len(np.unique(data.encoding.source)))
    return replace(
        options,
        mean_members=count,
        omega=omega,
        soft=min(MOST_SOFT_SHARE, MOST_SOFT / count) if options.soft is None else options.soft,
        sparse=omega <= MAX_SPARSE_DIMENSIONS / 2 if options.sparse is None else options.sparse,
    )
