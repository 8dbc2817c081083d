"""Writes a fit, whole or for prediction only, to the user's path, and reads it back."""

from __future__ import annotations

from typing import Any

from addivortes import _checks
from addivortes._analysis.reduction import USUAL_TOLERANCE, for_prediction
from addivortes._messages import listed, warn
from addivortes._record.record import FitRecord
from addivortes._storage import format
from addivortes._storage.atomic import replacing


def save(
    fit: FitRecord,
    path: object,
    prediction_only: object,
    tolerance: float | None,
    estimator: dict[str, Any] | None = None,
) -> dict[str, float] | None:
    """As `AddiVortesFit.save`, with the description of any estimator that holds the fit."""
    name = _checks.path(path, "path")
    if is_lean := _checks.flag(prediction_only, "prediction_only"):
        if tolerance is None:
            # Whoever gave the length of a run knows the number of its draws, and may rely on it.
            tolerance = USUAL_TOLERANCE if fit.options.sweeps is None else 0
        fit = for_prediction(fit, _checks.number(tolerance, "tolerance", at_least=0, at_most=0.1))
    elif tolerance is not None:
        raise ValueError(
            "A whole fit keeps every draw and digit. Leave `tolerance` out, or also set "
            "`prediction_only`."
        )
    if (formula := fit.encoding.formula) and formula.needs_r:
        warn(
            f"The file cannot say how to work out {listed(formula.needs_r)}, so the loaded fit "
            "will need columns of those names. In R, saveRDS keeps the whole formula."
        )
    with replacing(name) as file:
        format.write_fit(fit, file, estimator)
        report = {"bytes": file.tell(), "draws": fit.posterior.draw_count}
    return report | {"cost": fit.training.cost} if is_lean else None


def read(path: object, family: object) -> tuple[FitRecord, Any, str]:
    """Return the fit, the description of any estimator, and what errors call the file."""
    name = _checks.path(path, "path")
    with open(name, "rb") as file:
        return *format.read_model(file, repr(name), family), repr(name)
