"""The phases of the burn-in, the budget of sweeps and the stopping rule."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from addivortes._plan.options import Options
from addivortes._plan.size import Size
from addivortes._sampling.prior import Prior
from addivortes._sampling.steps import Phases, Schedule, Steps

DRAWS_PER_CHAIN, FEWEST_DRAWS = 200, 40
LEAST_SHARE_OF_BUDGET = 1 / 3
# Chains have converged by R-hat at the median row and at nine rows in ten, and by effective size.
R_HAT_LIMIT, LOOSE_R_HAT_LIMIT, FEWEST_EFFECTIVE_DRAWS = 1.05, 1.2, 100
# With until="posterior", a run stops at the first of these multiples of the usual draws at which
# they have. Its budget is at most the last of them, on a table of few rows.
POSTERIOR_CHECKS = (0.25, 0.4, 0.55, 0.75, 1, 1.4, 2, 2.8, 4, 6, 9, 12, 16)

# With until="predictions", a short trial sets the burn-in: so many sweeps for each 1% of the
# predictive variance that the seed then moves, or more where most of them see only a sample.
TRIAL = Schedule(chains=4, sweeps=24, burn_in=16, thinning=1)
BURN_IN_PER_PERCENT = (150, 300)
LEAST_BURN_IN, MOST_BURN_IN = 64, 480
LEAST_BURN_IN_FOR_PARTS = 30  # with less, the errors are mostly what f has yet to fit
ROWS_PER_SWEEP = 500  # of burn-in, since a trial on a sample misses the detail that many rows hold
# The run is then checked at these numbers of draws. It may stop once the seed moves less than this
# share. Where the noise is low it never does, and so many rows times sweeps serve instead, unless
# the run is still short.
PREDICTION_CHECKS = (32, 45, 60, 80, 110, 150)
SETTLED_SHARE, ENOUGH_WORK, SHORT_RUN = 0.008, 1_600_000, 200
# It goes on while doubling the run would clearly shrink the noise by this share. At the budget that
# is warned of, unless the noise is already a negligible share of the spread of f.
LARGE_GAIN, NEGLIGIBLE_NOISE = 0.1, 0.05
# A credible interval is rough if its Monte Carlo error is this share of its 90% width.
ROUGH_SHARE = 0.1


def phases_for(options: Options, prior: Prior, size: Size) -> Phases:
    """Whichever part meets the signal first tends to keep it, so the flexible parts start late."""
    is_learned, extra = options.k == "auto", options.adaptive
    on_a_sample = extra and prior.learns_noise
    # A run that will not wait for R-hat must find the columns and the smooth part of f early.
    may_stop_early = options.until == "predictions" and options.sweeps is None
    haste = 1 - size.patience if may_stop_early else 0.0
    return Phases(
        # Any sooner, g would only make y's own histogram normal.
        transformation=0.1,
        grouped=0.1,
        # Hard cells fit faster, and would keep signal that soft cells describe better.
        hard=size.between(0.2 + 0.15 * haste, 0.2) if is_learned and prior.has_soft else 0.0,
        # Signal that f has yet to find would be taken for noise, and so stay unfitted.
        variance=size.between(0.45, 0.85 if extra else 0.45) if is_learned else 0.0,
        other_predictors=0.15,
        # Over-relaxation, the random scan and learned column weights need a chain that has found
        # the broad shape of f.
        acceleration=size.between(0.5 - 0.38 * haste, 0.5),
        # Heavy tails would treat as outliers the rows that f has yet to reach.
        tails=0.8,
        # Smooth curves by level must come no later than the steps of grouped tessellations.
        curves=0.1 if options.fine else 0.0,
        # Wide tessellations are fitted to all the rows, and the others then need time to adjust.
        wide=size.between(0.6, 0.86) if options.fine else 0.0,
        # Fine cells are for the detail that the other terms leave, once they have all the rows.
        fine=size.between(0.7, 0.88) if options.fine else 0.0,
        # Further parts of the error would take up whatever f, s and the tails have yet to fit.
        parts=size.between(0.85, 0.93) if prior.has_parts else 0.0,
        # The broad shape of f needs few rows. But classes and rare events say little, and a sample
        # of them can be separated by chance, which the latent variables are slow to forget. And
        # the step for a density has no way yet to carry its state over to more rows.
        sixteenth_until=size.between(0, 0.4, share_of_rows=1 / 4) if on_a_sample else 0.0,
        quarter_until=size.between(0, 0.85) if on_a_sample else 0.0,
    )


def schedule_for(options: Options, prior: Prior, steps: Steps, size: Size) -> Schedule:
    """Return the schedule of a given length, or else the longest that `until` may call for."""
    sweeps, burn_in, thinning = options.sweeps, options.burn_in, options.thinning
    if sweeps is None:
        # The work of the linear and grouped terms, and of a density, is paid for with fewer sweeps.
        terms = [term for places in prior.roles[:2] for term in prior.terms[places]]
        plain = sum(term.work(size.rows, steps) for term in terms if term.is_plain_ensemble)
        share = plain / sum(term.work(size.rows, steps) for term in terms)
        budget = round(size.sweeps * max(share, LEAST_SHARE_OF_BUDGET))
        sweeps = max(budget, 2 * (burn_in or 0), FEWEST_DRAWS * (thinning or 0))
    if burn_in is None:
        burn_in = min(int(sweeps * size.burn_in_share), sweeps - (thinning or 1))
    # A draw of many fine cells is large.
    draws = DRAWS_PER_CHAIN * (size.between(1, 0.5) if options.fine else 1)
    thinning = thinning or max(round((sweeps - burn_in) / draws), 1)
    phases = phases_for(options, prior, size)
    if burn_in < LEAST_BURN_IN_FOR_PARTS:
        phases = replace(phases, parts=0.0)
    schedule = Schedule(options.chains, sweeps, burn_in, thinning, phases)
    if options.sweeps is not None:
        return schedule
    if options.until == "predictions":
        patient = replace(schedule, patience=round(sweeps * size.patience))
        return for_predictions(options, patient, burn_in, size)
    longer = size.between(min(max(8000 / size.rows, 4), POSTERIOR_CHECKS[-1]), 2)
    counts = [round(multiple * schedule.draws) for multiple in POSTERIOR_CHECKS]
    return _checked(replace(schedule, sweeps=burn_in + round(longer * (sweeps - burn_in))), counts)


def for_predictions(options: Options, longest: Schedule, burn_in: int, size: Size) -> Schedule:
    """The first check follows about as much work as the burn-in. Every draw slows predictions."""
    likely_end: float = longest.patience or 0
    # A run that needs its whole burn-in is unlikely to settle before it has done enough work.
    if burn_in == longest.burn_in:
        likely_end = max(likely_end, min(ENOUGH_WORK / size.rows, longest.sweeps))
    # The draws are spaced so that the third check comes at about that end, if not later.
    spacing = max(burn_in / size.between(45, 150), (likely_end - burn_in) / PREDICTION_CHECKS[2])
    thinning = options.thinning or max(round(spacing), 1)
    sweeps = min(longest.sweeps, burn_in + DRAWS_PER_CHAIN * thinning)
    # A short burn-in means much noise, so that s has little signal to mistake for it.
    variance = longest.phases.variance * max(min(burn_in / min(longest.burn_in, SHORT_RUN), 1), 0.5)
    phases = replace(longest.phases, variance=variance)
    schedule = Schedule(longest.chains, sweeps, burn_in, thinning, phases, (), longest.patience)
    return _checked(schedule, PREDICTION_CHECKS)


def trial_for(options: Options, schedule: Schedule, size: Size) -> Schedule | None:
    """Return the schedule of the trial, if its result could shorten the burn-in."""
    # The latent variables of classes forget their start slowly, and alike in every chain.
    if options.task == "classification":
        return None
    if options.burn_in is not None or burn_in_for(schedule, size, 0) == schedule.burn_in:
        return None
    return TRIAL


def burn_in_for(longest: Schedule, size: Size, seed_share: float) -> int:
    if longest.patience is None:
        return longest.burn_in
    wanted = 100 * seed_share * size.between(*BURN_IN_PER_PERCENT)
    least = max(LEAST_BURN_IN, size.rows / ROWS_PER_SWEEP, size.patience * longest.burn_in)
    return min(round(max(min(wanted, MOST_BURN_IN), least)), longest.burn_in)


def _checked(schedule: Schedule, counts: Iterable[int]) -> Schedule:
    within = (count for count in counts if 0 < count < schedule.draws)
    return replace(schedule, checks=tuple(schedule.burn_in + n * schedule.thinning for n in within))
