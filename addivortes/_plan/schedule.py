"""The phases of the burn-in, the budget of sweeps and the stopping rule."""

from __future__ import annotations

from addivortes._plan.options import Options
from addivortes._plan.size import Size
from addivortes._sampling.prior import Prior
from addivortes._sampling.steps import Phases, Schedule, Steps

DRAWS_PER_CHAIN, FEWEST_DRAWS = 200, 40
LEAST_SHARE_OF_BUDGET = 1 / 3
# With sweeps=None, a run stops at the first of these shares of its draws at which f and s have
# converged: by R-hat at the median row and at nine rows in ten, and by effective sample size.
CHECKS = (0.25, 0.4, 0.55, 0.75)
R_HAT_LIMIT, LOOSE_R_HAT_LIMIT, FEWEST_EFFECTIVE_DRAWS = 1.05, 1.2, 100


def phases_for(options: Options, prior: Prior, size: Size) -> Phases:
    """Whichever part meets the signal first tends to keep it, so the flexible parts start late."""
    is_learned, extra = options.k == "auto", options.adaptive
    on_a_sample = extra and (prior.learns_noise or size.earlier)
    return Phases(
        # Any sooner, g would only make y's own histogram normal.
        transformation=0.1,
        grouped=0.1,
        # Hard cells fit faster, and would keep signal that soft cells describe better.
        hard=0.2 if is_learned and prior.has_soft else 0.0,
        # Signal that f has yet to find would be taken for noise, and so stay unfitted.
        variance=size.between(0.45, 0.85 if extra else 0.45) if is_learned else 0.0,
        # Over-relaxation, the random scan and learned column weights need a chain that is near
        # the posterior.
        acceleration=0.5,
        # Heavy tails would treat as outliers the rows that f has yet to reach.
        tails=0.8,
        # Smooth curves by level must come no later than the steps of grouped tessellations.
        curves=0.1 if options.fine else 0.0,
        # Wide tessellations are fitted to all the rows, and the others then need time to adjust.
        wide=size.between(0.4, 0.86) if options.fine else 0.0,
        # Fine cells are for the detail that the other terms leave, once they have all the rows.
        fine=size.between(0.6, 0.88) if options.fine else 0.0,
        # The broad shape of f needs few rows. But classes say little, and a sample of them can be
        # separated by chance, which the latent variables are slow to forget.
        sixteenth_until=size.between(0, 0.4, share_of_rows=1 / 4) if on_a_sample else 0.0,
        quarter_until=size.between(0, 0.85) if on_a_sample else 0.0,
    )


def schedule_for(options: Options, prior: Prior, steps: Steps, size: Size) -> Schedule:
    sweeps, burn_in, thinning = options.sweeps, options.burn_in, options.thinning
    if sweeps is None:
        # The work of the linear and grouped terms is paid for with fewer sweeps.
        plain = sum(term.work(size.rows, steps) for term in prior.terms if term.is_plain_ensemble)
        share = plain / sum(term.work(size.rows, steps) for term in prior.terms)
        budget = round(size.sweeps * max(share, LEAST_SHARE_OF_BUDGET))
        sweeps = max(budget, 2 * (burn_in or 0), FEWEST_DRAWS * (thinning or 0))
    if burn_in is None:
        burn_in = min(int(sweeps * size.burn_in_share), sweeps - (thinning or 1))
    # A draw of many fine cells is large.
    draws = DRAWS_PER_CHAIN * (size.between(1, 0.5) if options.fine else 1)
    thinning = thinning or max(round((sweeps - burn_in) / draws), 1)
    counts = [round(share * ((sweeps - burn_in) // thinning)) for share in CHECKS]
    checks = [burn_in + count * thinning for count in counts if count and options.sweeps is None]
    phases = phases_for(options, prior, size)
    return Schedule(options.chains, sweeps, burn_in, thinning, phases, tuple(checks))
