"""From the data and the options to a plan: all that is decided before the first sweep.

presets.py   the options of the paper's model and of the automatic one
size.py      how the automatic model grows with the rows
model.py     the priors of the terms, which calibration.py puts in the sampler's units
sampler.py   the steps that draw from the posterior, with their tuning
schedule.py  the phases of the burn-in, the budget and the checks
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

from addivortes._families.choice import OtherFamilyError, Parametric
from addivortes._plan.calibration import calibrated
from addivortes._plan.data import EncodedData
from addivortes._plan.model import Lead, Model, priors_for
from addivortes._plan.options import Options
from addivortes._plan.sampler import steps_for
from addivortes._plan.schedule import is_brief, schedule_for
from addivortes._plan.size import size_for, with_sizes
from addivortes._sampling.propensity import PropensityPrior
from addivortes._sampling.steps import MAX_SWEEPS, Schedule, Steps


class Plan(NamedTuple):
    options: Options
    model: Model
    sampler: Steps
    schedule: Schedule

    def with_model(self, **parts: Any) -> Plan:
        return self._replace(model=self.model._replace(**parts))

    def with_function(self, given: object) -> Plan:
        """Put back the function of a `Parametric`, which no file holds, from the user's own."""
        stored = self.options.family
        if not isinstance(stored, Parametric) or stored.distribution is not None:
            return self
        if not isinstance(given, Parametric) or given.to_json() != stored.to_json():
            raise OtherFamilyError
        whole = self.with_model(family=self.model.family.restored(given))
        return whole._replace(options=replace(self.options, family=given))


def plan(
    data: EncodedData,
    options: Options,
    lead: Lead | None = None,
    propensity: tuple[PropensityPrior, ...] = (),
) -> Plan:
    size = size_for(data.problem.rows)
    options = with_sizes(options, data, size)
    prior = calibrated(priors_for(options, data.family, size), data, options, lead, propensity)
    model, schedule = Model(data.encoding, data.family, prior), schedule_for(options, prior, size)
    burn_in = schedule.burn_in if is_brief(options) else MAX_SWEEPS
    return Plan(options, model, steps_for(options, model, size.rows, burn_in), schedule)


def pilot_of(longest: Plan, rows: int, sweeps: int) -> Plan:
    """Return a run of one chain, with every term, that keeps only its last draw."""
    steps = steps_for(longest.options, longest.model, rows, sweeps)
    schedule = Schedule(1, sweeps, sweeps - 1, 1, longest.schedule.phases)
    return longest._replace(sampler=steps, schedule=schedule)


def plain_run(longest: Plan, schedule: Schedule) -> Plan:
    """Return a run that has all its rows from the start, and no search but that for curves."""
    skipped = "wide", "fine", "parts", "sixteenth_until", "quarter_until"
    phases = replace(longest.schedule.phases, **dict.fromkeys(skipped, 0))
    if (prior := longest.model.prior).has_parts:  # which would not open
        prior = replace(prior, predictors=prior.predictors[: prior.outputs])
    return longest.with_model(prior=prior)._replace(schedule=replace(schedule, phases=phases))


def with_sweeps(begun: Plan, rows: int, sweeps: int | None, thinning: int) -> Plan:
    """Give a run another length, or with None an automatic one. Its burn-in and thinning stay."""
    options, model, steps, schedule = begun
    fixed = replace(options, sweeps=sweeps, burn_in=schedule.burn_in, thinning=thinning)
    length = schedule_for(fixed, model.prior, size_for(rows))
    schedule = replace(length, phases=schedule.phases)
    return Plan(replace(options, sweeps=sweeps), model, steps, schedule)
