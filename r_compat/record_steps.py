"""Record single updates and prior constants from the research scripts."""

from __future__ import annotations

from collections import Counter
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import session
from .references import REFERENCES

ROWS = 24
# (p, Omega, lambda_rate). A large Omega takes d to p; six columns keep d = 3 apart from p - 2.
RUNS = ((6, 5.6, 25.0), (6, 2.0, 60.0), (3, 1.5, 5.0), (2, 1.0, 25.0))
# The scripts' ratios have special cases up to b = 3.
MANY_CELLS = 4


def record_updates(script: str) -> dict[str, Any]:
    """Return one real update for each family, move, b and d that short runs reach."""
    path = REFERENCES[script].locate()
    runs = []
    seen: Counter[tuple[object, ...]] = Counter()
    for seed, (columns, omega, rate) in enumerate(RUNS):
        y, x = _small_data(columns, noise=0.5)
        arguments = {"Omega": omega, "lambda_rate": rate, "k": 1.5, **_size(script, sweeps=400)}
        session.call("set.seed", seed)
        observed = session.call("record_updates", path, y, x, arguments)
        updates = []
        # From the end, so that most of the states have left the starting point.
        for update in map(_tidy, reversed(observed["updates"])):
            situation = _situation(update, columns)
            if not _repeats_a_column(update) and not seen[situation]:
                seen[situation] += 1
                updates.append(update)
        runs.append({"x": observed["x"], "omega": omega, "cell_rate": rate, "updates": updates})
    return {"runs": runs}


def record_calibrations(script: str) -> dict[str, Any]:
    """Return the script's prior constants over data sets and settings, its floor included."""
    path = REFERENCES[script].locate()
    datasets = []
    for noise in (0.01, 0.5, 3.0):
        y, x = _small_data(3, noise)
        cases = []
        priors = ((6.0, 0.85, 3.0), (3.0, 0.99, 0.5), (10.0, 0.75, 5.0))
        for (nu, q, k), method in product(priors, ("Linear", "Naive")):
            arguments = {"nu": nu, "q": q, "k": k, "Omega": 1.0, "IntialSigma": method}
            arguments |= _size(script, sweeps=25)
            found = session.call("record_calibration", path, y, x, arguments)
            cases.append({"arguments": arguments, "found": _scalars(found)})
        datasets.append({"y": y, "x": x, "cases": cases})
    return {"datasets": datasets}


def _size(script: str, sweeps: int) -> dict[str, Any]:
    variance_ensemble = {"m_var": 5} if script == "het_script" else {}
    return {"m": 6, "max_iter": sweeps, "burn_in": sweeps - 22, **variance_ensemble}


def _small_data(columns: int, noise: float) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    generator = np.random.default_rng(columns)
    x = generator.uniform(size=(ROWS, columns)).round(3)
    y = 3 * x[:, 0] - 2 * x[:, 1] + noise * (0.2 + x[:, 0]) * generator.normal(size=ROWS)
    return y.round(3), x


def _scalars(values: dict[str, Any]) -> dict[str, float]:
    return {name: value.item() for name, value in values.items()}


def _tidy(update: dict[str, Any]) -> dict[str, Any]:
    """Unwrap R's one-element vectors, and count from zero."""
    tidy = update | {name: update[name][0] for name in ("family", "move", "kept")}
    tidy["prior"] = _scalars(update["prior"])
    # The scripts reject a proposal with an empty cell before computing a ratio.
    tidy["log_ratio"] = update["log_ratio"].item() if "log_ratio" in update else None
    for side in ("current", "proposed"):
        indices = {
            name: update[side][name].ravel().astype(int) - 1 for name in ("columns", "cells")
        }
        tidy[side] = update[side] | indices
    return tidy


def _situation(update: dict[str, Any], columns: int) -> tuple[object, ...]:
    if update["log_ratio"] is None:
        return (update["family"], update["move"], columns, "empty cell")
    cells, dimensions = update["current"]["centres"].shape
    return (update["family"], update["move"], columns, min(cells, MANY_CELLS), dimensions)


def _repeats_a_column(update: dict[str, Any]) -> bool:
    """With one covariate unused, the scripts may pick one in use. We do not copy that."""
    sides = (update[side]["columns"] for side in ("current", "proposed"))
    return any(len(set(columns)) < len(columns) for columns in sides)
