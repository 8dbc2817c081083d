"""Run ours beside a reference, and tabulate agreement, scores and time."""

from __future__ import annotations

import time
from typing import Any

import numpy as np
import pandas as pd

import addivortes

from . import agreement, session
from .datasets import Split
from .references import REFERENCES, Run, run_reference
from .scores import evaluate_draws

SCRIPT_POSTERIOR = {"acceptance": "script", "LambdaRate": 25}


def run_ours(data: Split, seed: int = 1, **options: Any) -> Run:
    """Fit one chain on one core. `options` are those of `addivortes.AddiVortes`."""
    fit_function = addivortes.AddiVortes  # imported on first use, so before the clock starts
    start = time.process_time()
    fit = fit_function(data.y, data.x, seed=seed, cores=1, showProgress=False, **options)
    fitted = time.process_time()
    draws = fit.draws(data.x_test)
    predicted = time.process_time()
    f, s = np.broadcast_arrays(draws.mean, draws.sd)
    return Run(f, s, fitted - start, predicted - fitted)


def matching_options(reference: str) -> dict[str, Any]:
    """Return our options that come closest to a reference's defaults."""
    if reference == "package":
        # Version 0.6.8 corrected the ratios and lowered the rate, as our defaults do.
        is_old = "function(name) utils::packageVersion(name) < '0.6.8'"
        return SCRIPT_POSTERIOR if session.call(is_old, REFERENCES[reference].locate())[0] else {}
    if reference == "hbart":
        return {"m_var": 40}
    return {"m_var": 40 if reference == "het_script" else 0, **SCRIPT_POSTERIOR}


def compare(reference: str, data: Split) -> pd.DataFrame:
    """Return a table with one row for the reference and one for ours, each with its defaults."""
    theirs = run_reference(reference, data.y, data.x, data.x_test)
    ours = run_ours(data, **matching_options(reference))
    rows = {
        reference: _scores(theirs, data),
        "addivortes": _scores(ours, data) | _agreement(ours, theirs),
    }
    return pd.DataFrame.from_dict(rows, orient="index")


def _scores(run: Run, data: Split) -> dict[str, float]:
    scores = evaluate_draws(run.f, run.s, data.y_test)
    return {
        "RMSE": scores["rmse"],
        "CRPS": scores["crps"],
        "e-statistic": scores["e_stat"],
        "fit s": run.fit_seconds,
        "predict s": run.predict_seconds,
    }


def _agreement(ours: Run, theirs: Run) -> dict[str, float]:
    one, other = agreement.summarise(ours), agreement.summarise(theirs)
    gaps = agreement.distances(one, other)
    found = {"fit speed-up": theirs.fit_seconds / ours.fit_seconds}
    for quantity in ("f", "s"):
        found[f"{quantity} corr"] = agreement.correlation(one, other, quantity)
        found[f"{quantity} gap"] = gaps[f"{quantity} mean"]
        found[f"{quantity} width"] = agreement.width_ratio(one, other, quantity)
    return found
