"""The sampler's steps beyond the paper's six moves. They speed mixing, and keep the posterior."""

from __future__ import annotations

from dataclasses import replace

from addivortes._plan.model import Model
from addivortes._plan.options import Options
from addivortes._plan.size import CHEAP_ROWS
from addivortes._sampling.steps import MAX_SWEEPS, Steps


def steps_for(options: Options, model: Model, rows: int, burn_in: int = MAX_SWEEPS) -> Steps:
    """`burn_in` is given if it is short, and the searches must be too."""
    extra = options.adaptive
    steps = Steps(
        # A local move shifts one centre by one of two sizes, in units of its prior sd. A short run
        # needs the other moves more, as they make tessellations grow.
        local_chance=0.3,
        soft_local_chance=min(burn_in / 600, 0.5),
        small_local_size=0.1,
        large_local_size=0.35,
        # A random walk on a soft tessellation's log τ.
        softness_chance=0.12,
        softness_size=1.0,
        # In a term with a learned scale, each value is drawn on the far side of its conditional
        # mean, so that signal passes between tessellations steadily, not by a random walk.
        overrelaxation=0.9,
        # So too the latents of classes, where their bounds are far.
        latent_overrelaxation=0.9 if extra else 0.0,
        # When the noise is small, the other tessellations' values pin each one to its structure.
        # A joint step moves several soft ones with all their values integrated out. A renewal
        # proposes a structure from the prior.
        joint_chance=0.05 if extra else 0.0,
        joint_size=20,
        renewal_chance=0.5,
        # Weakly informed hard tessellations mix quickly, so they are updated less often: with a
        # chance of their signal-to-noise ratio over this threshold.
        random_scan_below=30.0 if extra and options.k == "auto" and model.prior.has_soft else 0.0,
        least_scan_chance=0.2,
        # Gibbs steps of the linear term, along the columns' principal axes in turn.
        slopes_per_sweep=100,
        # Among many columns, a tessellation may trade one of its own for one that the residuals
        # point to. The columns' weights are drawn less often, as that takes time for each.
        trade_chance=0.15,
        weighing_chance=min(300 / len(model.encoding.geometry.measured), 1) if extra else 1.0,
        # The sparse linear term searches the columns once in a sweep, or so often at first.
        early_searches=5,
        # A monotone tessellation has one value to fit with, so it needs more moves than a free one.
        monotone_passes=6,
        # For classes, a random walk on the log of the common scale of f and its prior.
        rescaling_size=0.15,
        # The search for fine tessellations gives up after so many candidates in a row have failed,
        # or twice as many once it has found one. The first needs this t², and later ones a third.
        fine_candidates=max(min(12_000_000 // rows, burn_in // 2, 160), 24),
        fine_patience=min(rows // 50 + 1, 24),
        fine_evidence=30.0,
        # Curves by level must explain this share of the residuals. Steps serve for smaller ones.
        curve_share=0.1,
        # Wide tessellations are placed by gradient steps, under a ridge penalty in units of the
        # noise's variance. They must explain this share of held-out residuals, with that t².
        wide_steps=max(min(rows // 2, 8 * burn_in, 3000), 1000),
        wide_step_size=0.05,
        wide_penalty=2.0,
        wide_share=0.03,
        # The predictors after the first are small. On few rows, where a run is long, they need only
        # some of its sweeps. But there they move enough to change each other's curvature.
        other_chance=1 / (1 + len(model.family.shaping)) if rows < CHEAP_ROWS else 1.0,
        remeasuring_below=CHEAP_ROWS,
        # So too the predictors of the error's parts.
        part_chance=0.25 if rows < CHEAP_ROWS else 0.5,
        # The errors are averaged over so many sweeps, to test whether one shape is enough.
        testing_sweeps=12 if rows < CHEAP_ROWS else 4,
    )
    return replace(steps, **model.family.steps)  # type: ignore[arg-type]
