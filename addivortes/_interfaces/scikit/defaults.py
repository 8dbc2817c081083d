"""The estimators' defaults that follow the data, and those of earlier releases."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from addivortes import _checks
from addivortes._sampling.prior import Prior
from addivortes._sampling.problem import LARGE_ROWS
from addivortes._sampling.settings import Settings
from addivortes._storage import checkpoint

_DRAWS_PER_CHAIN, _FEWEST_DRAWS = 200, 40
_SOFT_MEMBERS = 30
_MOST_SPARSE_OMEGA = 8
# Rows; the growth of the members; a chain's most sweeps; and the share of them that is burn-in.
# On a large table most of the burn-in sees only a sample, which pays for more of all three.
_BY_ROWS = (
    (150, 1, 950, 0.2),
    (500, 1, 1750, 0.2),
    (1000, 1, 1750, 0.2),
    (LARGE_ROWS - 1, 2, 1750, 0.2),
    (LARGE_ROWS, 2.8, 2200, 0.5),
    (25_000, 3, 1200, 0.6),
    (100_000, 4, 400, 0.78),
)
# The parameters whose defaults have changed since format version 1.
_CHANGED = (
    "family mean_members variance_members sweeps burn_in thinning soft sparse linear grouped "
    "adaptive omega"
)


def for_acceptance(options: Mapping[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    """Let the defaults that the scripts' sampler lacks give way to the published ones."""
    is_script = str(options["acceptance"]).lower() == "script"
    names = [
        name
        for name in ("soft", "sparse", "k")
        if is_script and _is_default(options[name], defaults[name])
    ]
    return {**options, **{name: getattr(Settings(), name) for name in names}}


def _is_default(value: object, default: object) -> bool:
    return value is None or (type(value) is type(default) and value == default)


def filled(options: Mapping[str, Any], rows: int, usual_members: int) -> dict[str, Any]:
    """Return the options, with a value for each that is None to follow the data."""
    growth, _, _ = _interpolated(rows)
    members = _given(options, "mean_members", round(usual_members * growth))
    omega = 0 if options["omega"] is None else _checks.number(options["omega"], "omega")
    defaults = {
        "mean_members": members,
        "soft": min(1 / 3, _SOFT_MEMBERS / members),
        "sparse": omega <= _MOST_SPARSE_OMEGA,
        **schedule(options, rows),
    }
    return {**options, **{name: defaults[name] for name in defaults if options[name] is None}}


def schedule(options: Mapping[str, Any], rows: int, prior: Prior | None = None) -> dict[str, int]:
    """Return the sweeps, burn-in and thinning.

    The work of a prior's linear and grouped terms is paid for with fewer sweeps.
    """
    _, usual, share = _interpolated(rows)
    if prior is not None:
        plain = [term for term in prior.terms if getattr(term, "levels", None) == 1]
        usual *= max(
            sum(t.work(rows) for t in plain) / sum(t.work(rows) for t in prior.terms), 1 / 3
        )
    # What the user has fixed must leave room for draws.
    least = max(2 * _given(options, "burn_in", 0), _FEWEST_DRAWS * _given(options, "thinning", 0))
    sweeps = _given(options, "sweeps", max(round(usual), least))
    spare = max(sweeps - _given(options, "thinning", 1), 0)
    burn_in = _given(options, "burn_in", min(int(sweeps * share), spare))
    thinning = _given(options, "thinning", max(round((sweeps - burn_in) / _DRAWS_PER_CHAIN), 1))
    return {"sweeps": sweeps, "burn_in": burn_in, "thinning": thinning}


def _interpolated(rows: int) -> list[float]:
    sizes, *columns = np.log(_BY_ROWS).T
    return [math.exp(np.interp(math.log(max(rows, 1)), sizes, each)) for each in columns]


def _given(options: Mapping[str, Any], name: str, default: int) -> int:
    least = int(name != "burn_in")
    return default if options[name] is None else _checks.whole(options[name], name, least)


def as_begun(options: Mapping[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    """Finish a run that began in format version 1 with what were its defaults then."""
    path = options["checkpoint"]
    begun: Settings | None = (
        None if path is None else checkpoint.earlier_settings(_checks.path(path, "checkpoint"))
    )
    then = {} if begun is None else vars(begun) | vars(begun.encoding)
    names = then.keys() & options.keys() & set(_CHANGED.split())
    return {**options, **{name: then[name] for name in names if options[name] == defaults[name]}}
