"""A fit's draws at given rows, as an ArviZ object."""

from __future__ import annotations

from typing import Any

import numpy as np

from addivortes import _checks
from addivortes._analysis import inputs
from addivortes._analysis.draws import by_chain, kept_trace
from addivortes._data import RowData
from addivortes._families.predictive import Array, Predictive
from addivortes._record.record import FitRecord
from addivortes._runtime import memory

# Arrays of (draws, rows) that are alive at once, temporaries included, for each ensemble of f.
_ARRAYS = 8


def to_arviz(fit: FitRecord, x: Any, row_data: RowData, seed: Any) -> Any:
    """Return an InferenceData, or a DataTree under ArviZ 1. Classes are coded from 0."""
    try:
        import arviz
    except ImportError as error:
        raise ImportError("to_arviz needs ArviZ. Install it with `pip install arviz`.") from error

    rng = np.random.default_rng(_checks.seed(seed))
    rows, observed = inputs.read_observed(fit, x, row_data)
    posterior = fit.posterior
    memory.require(
        8 * _ARRAYS * posterior.prior.outputs * posterior.draw_count * len(rows),
        f"Holding {posterior.draw_count:,} draws of {len(rows):,} rows for ArviZ",
        "Pass a sample of the rows.",
    )

    def question(predictive: Predictive, own: Array, variates: Array) -> dict[str, Array]:
        new, logs = predictive.sample_each(variates), predictive.log_likelihood(own)
        return predictive.described() | {"new y": new, "log likelihood": logs}

    variates = rows.family.variates(rng, (posterior.draw_count, len(rows))).T
    by_row = rows.ask(question, observed, variates)
    arrays = {name: np.moveaxis(each, -1, 0) for name, each in by_row.items()}
    drawn = {
        "posterior_predictive": {"y": arrays.pop("new y")},
        "log_likelihood": {"y": arrays.pop("log likelihood")},
        "posterior": arrays,
    }
    if posterior.prior.learns_noise and not fit.noise_varies:
        arrays["sigma"] = kept_trace(fit, "sigma")
    if fit.options.k == "auto":
        arrays["shrinkage k" if "k" in arrays else "k"] = kept_trace(fit, "k")
    groups = {
        group: {name: by_chain(fit, draws) for name, draws in variables.items()}
        for group, variables in drawn.items()
    }
    groups["observed_data"] = {"y": rows.family.shown(observed)}
    dims = {name: ["row", "class"][: each.ndim - 1] for name, each in by_row.items()}
    dims["y"] = ["row"]
    coords = {"class": [str(level) for level in fit.family.levels or []]}
    if arviz.__version__.startswith("0."):
        return arviz.from_dict(**groups, dims=dims, coords=coords)
    return arviz.from_dict(groups, dims=dims, coords=coords)
