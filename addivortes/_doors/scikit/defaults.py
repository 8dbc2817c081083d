"""The estimators' defaults that follow the data, and those of earlier releases."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from addivortes import _checks
from addivortes._sampling.settings import Settings
from addivortes._storage import checkpoint

_DRAWS_PER_CHAIN = 200
_SOFT_MEMBERS = 40
_MOST_SPARSE_OMEGA = 8
# More rows need more tessellations, and make each sweep tell more.
_FEW_ROWS, _GROWTH = 1000, 0.3
_MOST_GROWTH = 4
_MANY_ROWS, _FEWEST_SWEEPS = 20_000, 400
# The parameters whose defaults have changed since format version 1.
_CHANGED = (
    "family mean_members variance_members sweeps burn_in thinning soft sparse linear grouped "
    "adaptive omega"
)


def filled(options: Mapping[str, Any], rows: int, usual_members: int) -> dict[str, Any]:
    """Return the options, with a value for each that is None to follow the data."""
    options = dict(options)

    def fill(name: str, value: Any) -> Any:
        options[name] = value if options[name] is None else options[name]
        return options[name]

    growth = max(rows / _FEW_ROWS, 1) ** _GROWTH
    members = fill("mean_members", round(usual_members * min(growth, _MOST_GROWTH)))
    fill("soft", min(1 / 3, _SOFT_MEMBERS / _checks.whole(members, "mean_members", 1)))
    omega = 0 if options["omega"] is None else _checks.number(options["omega"], "omega")
    fill("sparse", omega <= _MOST_SPARSE_OMEGA and str(options["acceptance"]).lower() != "script")
    # Chains on few rows mix sooner, so are shorter.
    shortening = growth * max(rows / _MANY_ROWS, 1) ** _GROWTH
    usual = max(round(min(1500 + 5 * rows, 3000) / shortening), _FEWEST_SWEEPS)
    if options["burn_in"] is not None:
        usual = max(usual, min(2 * _checks.whole(options["burn_in"], "burn_in"), 3000))
    sweeps = _checks.whole(fill("sweeps", usual), "sweeps", minimum=1)
    burn_in = _checks.whole(fill("burn_in", int(sweeps * min(growth / 6, 1 / 2))), "burn_in")
    fill("thinning", max((sweeps - burn_in) // _DRAWS_PER_CHAIN, 1))
    return options


def as_begun(options: Mapping[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    """Finish a run that an earlier release began with what were its defaults then."""
    path = options["checkpoint"]
    begun: Settings | None = (
        None if path is None else checkpoint.earlier_settings(_checks.path(path, "checkpoint"))
    )
    then = {} if begun is None else vars(begun) | vars(begun.encoding)
    names = then.keys() & options.keys() & set(_CHANGED.split())
    return {**options, **{name: then[name] for name in names if options[name] == defaults[name]}}
