"""Checks of what the analysis functions are given."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from addivortes import _checks
from addivortes._data import RowData
from addivortes._families import scoring_family
from addivortes._families.predictive import Predictive
from addivortes._families.rows import Rows, encode
from addivortes._record.record import FitRecord


def innermost(estimator: Any) -> tuple[Any, list[Any]]:
    """Look through pipelines, searches and frozen estimators. Also return the transformers met."""
    # By name, so that a plain fit never imports scikit-learn.
    kinds = {kind.__name__ for kind in type(estimator).__mro__}
    if "FrozenEstimator" in kinds:
        return innermost(estimator.estimator)
    if "Pipeline" in kinds:
        *before, last = (step for _, step in estimator.steps)
        inner, later = innermost(last)
        # A step may be "passthrough", or a resampler that acts only in training.
        return inner, [step for step in before if hasattr(step, "transform")] + later
    if hasattr(estimator, "best_estimator_"):
        return innermost(estimator.best_estimator_)
    return estimator, []


def transformed(fit: object, x: Any) -> Any:
    """Return `x` as the model inside `fit` takes it. Rows must pass here to go with `read_fit`."""
    for transformer in innermost(fit)[1]:
        x = transformer.transform(x)
    return x


def read_fit(fit: object, argument: str = "fit") -> FitRecord:
    """Return the fit itself, or the one inside a fitted scikit-learn estimator."""
    inner = innermost(fit)[0]
    model = getattr(getattr(inner, "fit_", inner), "_record", None)
    if not isinstance(model, FitRecord):
        raise TypeError(
            f"`{argument}` must be a fitted model, not {type(inner).__name__}. "
            "Pass the result of HAddiVortes or AddiVortes, or an estimator after its fit()."
        )
    return model


def read_regression(fit: object, what: str, argument: str = "fit") -> FitRecord:
    """Return the fit, unless it is a classifier, for which `what` has no meaning."""
    model = read_fit(fit, argument)
    model.family.allow("noise", what=what, argument=argument)
    return model


def reported_classes(fit: object) -> list[int]:
    """Return the codes of all the classes, or of two the second, as `fit` itself orders them."""
    count = read_fit(fit).family.class_count
    codes = getattr(innermost(fit)[0], "_class_codes", range(count))
    return list(codes[1:] if count == 2 else codes)


def means_of(predictive: Predictive, classes: list[int]) -> NDArray[np.float64]:
    """Return each draw's mean, or its probabilities of some classes: (rows, any, draws)."""
    return predictive.quantities()[:, classes] if classes else predictive.mean_draws()[:, None]


def read_level(level: object) -> float:
    return _checks.number(level, "level", above=0, below=1)


def read_rows(fit: FitRecord, x: Any, argument: str = "x") -> NDArray[np.float32]:
    """Return the encoded rows, of which there must be at least one."""
    matrix = encode(fit.encoding, x, argument)
    if not matrix.shape[1]:
        raise ValueError(f"`{argument}` has no rows. Pass at least one.")
    return matrix


def read_observed(
    fit: FitRecord, x: Any, row_data: RowData, argument: str = "x"
) -> tuple[Rows, NDArray[Any]]:
    matrix = read_rows(fit, x, argument)
    fit = fit.with_model(family=scoring_family(fit.family, row_data.y))
    observed = fit.family.read(row_data.y)
    row_data.check_aligned(x)
    fit.warn_of_far_values(matrix, argument)
    row_data = fit.completed(x, row_data, argument)
    return fit.at(matrix, row_data, warns=True), observed
