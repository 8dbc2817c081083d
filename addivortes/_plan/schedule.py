"""The phases of the burn-in, the budget of sweeps, and the checks at which a run may stop."""

from __future__ import annotations

import math
from dataclasses import replace

from addivortes._plan.options import Options
from addivortes._plan.size import MANY_COLUMNS, Size
from addivortes._sampling.ensembles import EnsemblePrior
from addivortes._sampling.prior import Prior
from addivortes._sampling.sparse import SparsePrior
from addivortes._sampling.steps import Phases, Schedule

# A run of a given length has at least this share of burn-in, and keeps about so many draws a chain.
LEAST_BURN_IN_SHARE, DRAWS_PER_CHAIN = 0.2, 200
# Any other is first checked at these draws, and again whenever it has grown by this factor. It is
# thinned to keep no more than the most, since every draw slows predictions.
FIRST_DRAWS, GROWTH = 32, math.sqrt(2)
MOST_DRAWS = {"predictions": 72, "posterior": 288}
POSTERIOR_BURN_IN = 3  # times the usual
LEAST_BURN_IN_FOR_PARTS = 30  # with less, the errors are mostly what f has yet to fit


def is_brief(options: Options) -> bool:
    """Tell whether the run has the default's short burn-in, in which it must find its way soon."""
    return options.sweeps is None and options.until == "predictions"


def phases_for(options: Options, prior: Prior, size: Size) -> Phases:
    """Whichever part meets the signal first tends to keep it, so the flexible parts start late."""
    is_learned, extra = options.k == "auto", options.adaptive
    columns = max(len(term.columns) for term in prior.mean if isinstance(term, EnsemblePrior))
    has_sparse = any(isinstance(term, SparsePrior) for term in prior.mean)
    on_a_sample = extra and prior.learns_noise
    hard, acceleration = (0.35, 0.12) if is_brief(options) else (0.2, 0.5)

    def unless_huge(usual: float, huge: float) -> float:
        """A quarter of a huge table is itself large, so f and s both get far on that sample."""
        return size.between(usual, huge, share_of_rows=1 / 20) if on_a_sample else usual

    variance = unless_huge(size.between(0.45, 0.85 if extra else 0.45), 0.55)
    return Phases(
        # Any sooner, g would only make y's own histogram normal.
        transformation=0.1,
        grouped=0.1,
        # With so many slopes f would soon pass through every row, and hide the few that matter.
        linear=0.15 if has_sparse and columns > 4 * size.rows else 0.0,
        # Among many columns, residuals guide the tessellations to those that matter.
        guides=0.05 if extra and columns > MANY_COLUMNS else 0.0,
        # While an ensemble's scale is still small, no one tessellation can earn its column.
        bold_trades=0.6,
        # Hard cells fit faster, and would keep signal that soft cells describe better.
        hard=size.between(hard, 0.2) if is_learned and prior.has_soft else 0.0,
        # Signal that f has yet to find would be taken for noise, and so stay unfitted.
        variance=variance if is_learned else 0.0,
        other_predictors=0.15,
        # Over-relaxation, the random scan and learned column weights need a chain that has found
        # the broad shape of f.
        acceleration=size.between(acceleration, 0.5),
        # Heavy tails would treat as outliers the rows that f has yet to reach.
        tails=0.8,
        # Smooth curves by level must come no later than the steps of grouped tessellations.
        curves=0.1 if options.fine else 0.0,
        # Wide tessellations are fitted to all the rows, and the others then need time to adjust.
        wide=unless_huge(size.between(0.6, 0.86), 0.91) if options.fine else 0.0,
        # Fine cells are for the detail that the other terms leave, once they have all the rows.
        fine=unless_huge(size.between(0.7, 0.88), 0.92) if options.fine else 0.0,
        # Further parts of the error would take up whatever f, s and the tails have yet to fit.
        parts=unless_huge(size.between(0.85, 0.93), 0.96) if prior.has_parts else 0.0,
        # The broad shape of f needs few rows. But classes and rare events say little, and a sample
        # of them can be separated by chance, which the latent variables are slow to forget. And
        # the step for a density has no way yet to carry its state over to more rows.
        sixteenth_until=size.between(0, 0.4, share_of_rows=1 / 4) if on_a_sample else 0.0,
        quarter_until=unless_huge(size.between(0, 0.85), 0.9) if on_a_sample else 0.0,
    )


def schedule_for(options: Options, prior: Prior, size: Size) -> Schedule:
    """Return the schedule of a given length, or else the longest that `until` may call for."""
    lengths = _checked(options, size) if options.sweeps is None else _given(options, size)
    phases = phases_for(options, prior, size)
    if lengths.burn_in < LEAST_BURN_IN_FOR_PARTS:
        phases = replace(phases, parts=0.0)
    return replace(lengths, phases=phases)


def _given(options: Options, size: Size) -> Schedule:
    sweeps, burn_in, thinning = options.sweeps or 0, options.burn_in, options.thinning
    if burn_in is None:
        share = max(size.burn_in / size.budget, LEAST_BURN_IN_SHARE)
        burn_in = min(int(sweeps * share), sweeps - (thinning or 1))
    # A draw of many fine cells is large.
    draws = DRAWS_PER_CHAIN * (size.between(1, 0.5) if options.fine else 1)
    thinning = thinning or max(round((sweeps - burn_in) / draws), 1)
    return Schedule(options.chains, sweeps, burn_in, thinning)


def _checked(options: Options, size: Size) -> Schedule:
    burn_in, longest = size.burn_in, size.budget - size.burn_in
    if options.until == "posterior":
        burn_in, longest = POSTERIOR_BURN_IN * burn_in, size.between(10, 4) * longest
    burn_in = round(burn_in) if options.burn_in is None else options.burn_in
    thinning = options.thinning or round(size.thinning)
    most = max(round(longest / thinning), FIRST_DRAWS)  # draws, were none thinned away
    checks, draws = [], float(FIRST_DRAWS)
    while round(draws) < most:
        checks.append(burn_in + round(draws) * thinning)
        draws *= GROWTH
    schedule = Schedule(options.chains, burn_in + most * thinning, burn_in, thinning)
    kept = None if options.thinning else MOST_DRAWS[options.until]
    return replace(schedule, checks=tuple(checks), most_draws=kept)
