"""What older checkpoints leave unsaid, from the numbers of their releases. These never change.

Those of format versions 1 and 2 hold only their options and an exact hash of the encoded data.
Those of version 3 hold a plan, but do not say which options the caller chose.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from addivortes._data import Data, Encoding, Table
from addivortes._data.learning import learn_encoders
from addivortes._plan import Plan
from addivortes._plan.calibration import calibrated
from addivortes._plan.data import EncodedData, family_for
from addivortes._plan.model import Model, Priors
from addivortes._plan.options import Options
from addivortes._sampling.steps import Phases, Schedule, Steps
from addivortes._storage.legacy.upgrades import STEPS_OF_2, Header, begun_in

_AUTOMATIC: dict[str, Any] = {
    **{"linear": True, "grouped": True, "fine": True, "adaptive": True, "k": "auto"},
    **{"cell_rate": 4.0, "centre_sd": 0.35, "rank_share": 0.5, "missing": "indicate"},
    **{"chains": 4, "sweeps": None, "burn_in": None, "thinning": None, "until": "predictions"},
}
_PRESETS_OF_3 = {
    "auto": _AUTOMATIC | {"family": "auto", "nu": 3.0, "omega": 1.2},
    "auto classes": _AUTOMATIC | {"omega": 1.5},
}
# Those of their options that followed the data or had another default: in version 1, in versions up
# to 2, and in versions up to 3. They count as left to the defaults.
_UNCERTAIN = (
    "family linear grouped adaptive omega",
    "sweeps burn_in thinning fine until",
    "mean_members variance_members soft sparse",
)
_LARGE_ROWS = 10_000
_CHECKS_OF_2 = (0.25, 0.4, 0.55, 0.75)  # the shares of its draws at which a run could stop
_PRIORS: dict[str, Any] = {
    **{"half_range": 0.5, "hard_k": 3.0, "hard_k_beside_soft": 6.0, "soft_k": 1.5},
    **{"scale_degrees": 3.0, "half_t": False, "strength": 0.0, "level_strength": 0.3},
    **{"softness": 0.05, "log_softness_sd": 1.5, "softness_spread": 0.0},
    **{"mean_concentration": 1.0, "variance_concentration": 1.0},
    **{"linear_k": 5.0, "least_numeric_sd": 0.05, "least_indicator_sd": 0.3},
    **{"level_k": 12.0, "grouped_k": 20.0, "own_spread": 1.0, "common_spread": 2.5},
    **{"grouped_cell_rate": 5.0, "amplitude_degrees": 3.0},
    **{"most_grouped": 30, "most_grouped_times_levels": 6000},
}
_OF_CLASSES: dict[str, Any] = {"half_range": 3.0, "soft_k": 0.5}
_ADAPTIVE: dict[str, Any] = {
    **{"half_t": True, "scale_degrees": 1.0, "hard_k_beside_soft": 12.0, "strength": 0.7},
    **{"softness_spread": 1.0, "variance_concentration": 20.0},
}


def chosen_in(header: Header, options: Options) -> set[str]:
    """Return the names of the stored `options` that their release would not have had by default."""
    defaults, uncertain = vars(Options()), []
    if options.preset != "paper":
        defaults = defaults | _PRESETS_OF_3[options.preset]
        uncertain = " ".join(_UNCERTAIN[begun_in(header) - 1 :]).split()
    return {name for name, value in vars(options).items() if value != defaults[name]} - {*uncertain}


def options_of_2(header: Header, options: Options, call: Options) -> Options:
    """Take from the call its preset and task, and whether the stored length was only a budget."""
    is_budget = call.sweeps is None and begun_in(header) == 2
    sweeps = None if is_budget else options.sweeps
    return replace(options, preset=call.preset, task=call.task, sweeps=sweeps)


def encoded_as_in_2(data: Data, options: Options) -> EncodedData:
    """No categories were paired yet. The checkpoint's hash tells whether the rest is as it was."""
    table = Table.of(data.x)
    encoders = learn_encoders(table, options, options.linear, lenient=options.preset != "paper")
    encoding = Encoding(table.names, table.named, options.missing == "indicate", encoders)
    unweighted = data._replace(row_data=replace(data.row_data, weights=None))  # none counted rows
    family = family_for(unweighted, replace(options, adaptive=False))  # with a reference class
    return EncodedData.of(data, options, encoding, family)


def plan_of_2(data: EncodedData, options: Options, schedule: Schedule) -> Plan:
    """Return the plan that the releases of versions 1 and 2 made."""
    is_large, has_classes = data.problem.rows >= _LARGE_ROWS, bool(data.family.class_count)
    priors = _PRIORS | (_OF_CLASSES if has_classes else {})
    if options.adaptive:
        priors |= _ADAPTIVE | {"mean_concentration": 5.0 if is_large else 20.0}
    prior = calibrated(Priors(**priors), data, options)

    is_learned = options.k == "auto"
    steps: dict[str, Any] = STEPS_OF_2 | {"overrelaxation": 0.9}
    if options.adaptive:
        steps["joint_chance"] = 0.0 if has_classes else 0.05
        steps["random_scan_below"] = 30.0 if is_learned and prior.has_soft else 0.0
    phases = Phases(transformation=0.1, grouped=0.1, acceleration=0.5, tails=0.8)
    if is_learned:
        variance = 0.85 if is_large and options.adaptive else 0.45
        phases = replace(phases, hard=0.2 if prior.has_soft else 0.0, variance=variance)
    if is_large and options.adaptive:
        sixteenth = 0.4 if data.problem.rows >= 4 * _LARGE_ROWS else 0.0
        phases = replace(phases, sixteenth_until=sixteenth, quarter_until=0.85)
    if options.sweeps is None:
        counts = (round(share * schedule.draws) for share in _CHECKS_OF_2)
        checks = (schedule.burn_in + n * schedule.thinning for n in counts if n)
        schedule = replace(schedule, checks=tuple(checks))
    model = Model(data.encoding, data.family, prior)
    return Plan(options, model, Steps(**steps), replace(schedule, phases=phases))
