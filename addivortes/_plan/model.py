"""The model's terms, and those numbers of their priors that are not options.

f  = a vote + smooth, sparse and linear terms + level effects and slopes + a propensity
     + grouped, monotone, hard, soft, wide and fine tessellations
s² = σ² × a product of variance tessellations × a factor for each level of a category

The family gives g and e in g(y) = f(x) + s(x) e, or else a density whose first parameter follows f.
A term's k sets its prior standard deviation, half_range / k.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from addivortes._data import Encoding
from addivortes._families.base import ResponseFamily
from addivortes._plan.options import Options
from addivortes._plan.size import Size
from addivortes._sampling.prior import Prior
from addivortes._sampling.terms import TermPrior


class Model(NamedTuple):
    encoding: Encoding
    family: ResponseFamily
    prior: Prior


class Lead(NamedTuple):
    """What was found before the run to explain much of y: some terms, or else the linear one."""

    terms: tuple[TermPrior, ...]
    variance: float = 1.0  # of what it leaves
    is_exact: bool = False  # so that the other terms and the noise have only that to share


class Priors(NamedTuple):
    half_range: float = 0.5  # of y, in the sampler's units
    # With k="auto", hard and soft tessellations each learn a scale, whose prior is centred here.
    hard_k: float = 3.0
    hard_k_beside_soft: float = 6.0  # soft cells should take the signal that both can fit
    soft_k: float = 1.5  # soft cells average their values, so need larger ones
    scale_degrees: float = 3.0
    half_t: bool = False  # the scale is half-t, or else its square is inverse chi-squared
    # A soft tessellation's log τ is normal. With a spread, its mean is learned.
    softness: float = 0.05
    log_softness_sd: float = 1.5
    softness_spread: float = 0.0
    # With `sparse`, the total concentration of the Dirichlet weights on the columns.
    mean_concentration: float = 1.0
    variance_concentration: float = 1.0
    # With `linear`. Columns are standardised, but as if their standard deviation were at least:
    linear_k: float = 5.0
    least_numeric_sd: float = 0.05
    least_indicator_sd: float = 0.3
    least_within_share: float = 0.1  # of its whole sd, for a column that has level means
    mean_slope_ratio: float = 2.0  # of the prior sd of those means' slope, to that of its own
    # A sparse term joins it where there are few rows for each column. Its k is that of one slope.
    sparse_k: float = 5.0
    least_sparse_columns: float = math.inf
    least_columns_a_row: float = 0.1
    most_effects: int = 100
    rows_per_effect: float = 5.0
    # With `grouped`. Each tessellation's log variance is normal about a common, learned mean.
    level_k: float = 12.0
    grouped_k: float = 20.0
    own_spread: float = 1.0
    common_spread: float = 2.5
    grouped_cell_rate: float = 5.0
    amplitude_degrees: float = 3.0
    most_grouped: int = 30
    most_grouped_times_levels: int = 6000  # about 50 kB of each draw
    # With `fine`. A tessellation's scale is in units of s, and half-Cauchy.
    most_fine: int = 24
    most_fine_cells: int = 128_000  # each is a byte of every draw
    most_cells_of_one: int = 8000  # roughly
    least_fine_rows: float = 3.0  # a cell of so few is not cut
    fine_scale: float = 0.1
    # Wide tessellations come with `fine`. Their values' scale is half-Cauchy, as if k were 1.
    most_wide: int = 6
    wide_cells: int = 16
    most_wide_columns: int = 24
    rows_per_wide_coordinate: float = 6.0
    most_wide_weights: int = 16_000_000  # cells times rows; a chain holds 8 bytes for each
    # With `monotone`. Each tessellation is one step, whose log variance is as a grouped one's.
    # Every step goes the same way, so many of like size would lean f that way where it is flat.
    monotone_share: float = 0.08  # of the mean's tessellations, times the root of the columns
    monotone_k: float = 6.0
    monotone_spread: float = 3.0
    monotone_cell_rate: float = 2.0
    least_monotone: int = 5
    # The prior mean of the standard deviation of log s². 0 gives the paper's fixed prior.
    strength: float = 0.0
    level_strength: float = 0.3
    # A treatment has a variance tessellation of its own, or its effect on s would be shrunk along
    # with those of the columns that have none.
    treatment_degrees: float = 4.0
    # A density's further parameters each have a predictor like f, but with this half range on their
    # link's scale, and with this share of the variance tessellations, of which a share are soft.
    shaping_half_range: float = 2.0
    shaping_share: float = 0.4
    shaping_soft: float = 0.5
    parts: bool = False  # whether the error may be a mixture, whose parts then have such predictors


def priors_for(options: Options, family: ResponseFamily, size: Size) -> Priors:
    priors = Priors()._replace(**family.priors)  # type: ignore[arg-type]
    if not options.adaptive:
        return priors
    return priors._replace(
        # Half-Cauchy scales and a learned strength let an ensemble shrink to nothing.
        half_t=True,
        scale_degrees=1.0,
        hard_k_beside_soft=12.0,
        strength=0.7,
        parts=True,
        least_sparse_columns=20,
        softness_spread=1.0,
        # At 1, a chain keeps to the columns that it found first. Many rows can be more selective.
        mean_concentration=size.between(20.0, 5.0),
        variance_concentration=20.0,
        # Curves by level and fine cells hold the detail that more of them would.
        most_grouped=10 if options.fine else priors.most_grouped,
    )
