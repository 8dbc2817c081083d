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
# Rows; the factor on the mean's tessellations; a chain's burn-in, most sweeps and first thinning.
BY_ROWS = (
    (1000, 1, 128, 1152, 4),
    (SMALL_ROWS, 1.62, 128, 1152, 2),
    (LARGE_ROWS, 2.8, 280, 700, 1),
    (25_000, 3, 264, 440, 1),
    (100_000, 4, 250, 320, 1),
)
CHEAP_ROWS = 2000  # below which the work for each row hardly counts
MOST_GROWTH_BESIDE_FINE = 3  # fine tessellations hold the further detail more cheaply
MOST_SOFT, MOST_SOFT_SHARE = 30, 1 / 3
MANY_COLUMNS = 40  # more than tessellations soon find by chance
PAPER_OMEGA = 3.0


class Size(NamedTuple):
    rows: int
    growth: float
    burn_in: float
    budget: float
    thinning: float

    def between(self, small: float, large: float, share_of_rows: float = 1) -> float:
        """Return the value for this many rows, of a number that differs on large tables."""
        ends = np.log([SMALL_ROWS, LARGE_ROWS])
        rows = max(int(self.rows * share_of_rows), 1)
        return float(np.interp(np.log(rows), ends, [small, large]))


def size_for(rows: int) -> Size:
    """Interpolate the table, on logarithmic scales."""
    sizes, *columns = np.log(BY_ROWS).T
    return Size(rows, *(math.exp(np.interp(math.log(rows), sizes, each)) for each in columns))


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
