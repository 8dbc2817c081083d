"""What R's list for a fit holds, and what R's generics ask of a fit beyond its public methods."""

from __future__ import annotations

import inspect
from typing import Any

import numpy as np

from addivortes import _checks
from addivortes._analysis import inputs
from addivortes._analysis.draws import evenly_spread, kept_trace, sweep_traces
from addivortes._analysis.tessellations import Parts
from addivortes._data import RowData, known_in
from addivortes._families.predictive import Array
from addivortes._fit.fit import AddiVortesFit
from addivortes._runtime import memory

_LARGE = ("posteriorTess", "posteriorDim", "posteriorPred", "traceStats")


def small_fields(fit: AddiVortesFit) -> tuple[dict[str, Any], list[str]]:
    """Return the fields that R keeps, and the names of the members that it asks for on demand."""
    names = [name for name in dir(fit) if not name.startswith("_")]
    methods = [name for name in names if inspect.isfunction(getattr(type(fit), name, None))]
    fields = {name: getattr(fit, name) for name in names if name not in (*_LARGE, *methods)}
    if categories := fields["catEncoding"]:
        for name in ("catColIndices", "encodedBinaryCols"):
            categories[name] = np.array(categories[name], np.intp) + 1
    record = fit._record
    fields["orderedLevels"] = None if fit.classLevels else [*record.family.possible.labels] or None
    if formula := record.encoding.formula:
        columns = [*record.encoding.columns, *formula.known]
        is_term = [name in formula.terms for name in columns]
        fields["formula"] = {"text": formula.text, "columns": columns, "is_term": is_term}
        fields["formula"]["groups"] = {group: slopes for group, *slopes in record.options.groups}
    if not (fit.classLevels or record.posterior.prior.learns_noise):
        fields["logLink"] = True  # as saved R objects name a regression whose weights count rows
    fields["nobs"] = record.training.rows
    fields["missing"] = record.options.missing
    return fields, [*_LARGE, *methods]


def tessellations(fit: AddiVortesFit, name: str) -> Parts:
    """Return the large field `name` as flat arrays, which cross quickly and which R nests."""
    found = fit._parts(name)
    return found._replace(flat=found.flat + (name == "posteriorDim"), chosen=found.chosen + 1)


def chains(fit: AddiVortesFit) -> dict[str, Any]:
    """Return the schedule, and the draws of each quantity that describes the whole model."""
    record = fit._record
    schedule, kept = record.plan.schedule, record.posterior.chains[0].kept
    draws = {"sigma": kept_trace(record, "sigma")} if record.posterior.prior.learns_noise else {}
    draws |= {"k": kept_trace(record, "k")} if record.options.k == "auto" else {}
    draws["log_likelihood"] = sweep_traces(record, "log_likelihood")[:, kept].ravel()
    draws["cells"] = kept_trace(record, "cells_mean")
    # A constant would break the diagnostics.
    if np.ptp(dimensions := kept_trace(record, "dimensions_mean")):
        draws["dimensions"] = dimensions
    start = schedule.burn_in + schedule.thinning
    return {"count": schedule.chains, "start": start, "thin": schedule.thinning, "draws": draws}


def log_likelihood(
    fit: AddiVortesFit,
    x: Any,
    y: Any,
    weights: Any = None,
    offset: Any = None,
    exposure: Any = None,
    trials: Any = None,
) -> Array:
    """Return (draws, rows)."""
    rows, observed = inputs.read_observed(fit._record, x, RowData(y, weights, **known_in(locals())))
    _require_room(rows.posterior.draw_count, len(rows), "Pass a sample of the rows as `newdata`.")
    return np.asarray(rows.ask(lambda block, own: block.log_likelihood(own), observed).T)


def simulate(
    fit: AddiVortesFit,
    x: Any,
    nsim: int,
    weights: Any = None,
    seed: int | None = None,
    offset: Any = None,
    exposure: Any = None,
    trials: Any = None,
) -> Any:
    """Return (rows, nsim). Unlike in `Distribution.rvs`, a column's rows share one draw."""
    record, nsim = fit._record, _checks.whole(nsim, "nsim", 1)
    rows = record.at_rows(x, RowData(weights=weights, **known_in(locals())), "newdata")
    _require_room(nsim, len(rows), "Lower `nsim`.")
    rng = np.random.default_rng(_checks.seed(seed))
    picks = np.broadcast_to(rng.integers(rows.posterior.draw_count, size=nsim), (len(rows), nsim))
    variates = record.family.variates(rng, picks.shape)
    return record.family.written(rows.ask(lambda block, *own: block.sample(*own), picks, variates))


def row_draws(
    fit: AddiVortesFit,
    x: Any,
    what: str,
    ndraws: int | None = None,
    weights: Any = None,
    seed: int | None = None,
    offset: Any = None,
    exposure: Any = None,
    trials: Any = None,
) -> Array:
    """Return each draw's "mean", "sd" or "new" y: (draws, rows), with any classes last."""
    record, count = fit._record, fit._record.posterior.draw_count
    record.family.allow(what)
    rows = record.at_rows(x, RowData(weights=weights, **known_in(locals())), "newdata")
    kept = evenly_spread(count, count if ndraws is None else _checks.whole(ndraws, "ndraws", 1))
    _require_room(len(kept) * record.family.outputs, len(rows), "Lower `ndraws`.")
    if what == "new":
        picks = np.broadcast_to(kept, (len(rows), len(kept)))
        variates = record.family.variates(np.random.default_rng(_checks.seed(seed)), picks.shape)
        values = rows.ask(lambda block, *own: block.sample(*own), picks, variates)
    else:
        values = rows.ask(lambda b: (b.mean_draws() if what == "mean" else b.draws()[1])[..., kept])
    return np.asarray(np.moveaxis(values, -1, 0), np.float64)


def labels_as_numbers(fit: AddiVortesFit, y: Any) -> Any:
    """Return a regression's y as its means count it, such as a success as 1."""
    return fit._record.family.shown(fit._record.family.read(y))


def column_names(fit: AddiVortesFit) -> list[str]:
    return list(fit._record.encoding.columns)


def _require_room(each: int, rows: int, remedy: str) -> None:
    memory.require(
        8 * 5 * each * rows, f"Holding {each:,} values for each of {rows:,} rows", remedy
    )
