"""Scores of a fit on rows whose response is known."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from addivortes._analysis import inputs, mixture
from addivortes._analysis.inputs import Observed
from addivortes._fit.model import FittedModel


def evaluate(
    fit: FittedModel, x: Any, y: Any, level: float = 0.9, *, weights: Any = None
) -> dict[str, float]:
    """Return the mean scores of a regression, or those of a classifier."""
    level = inputs.read_level(level)
    observed = inputs.read_observed(fit, x, y, weights)
    if fit._classifies:
        return _evaluate_classes(fit._probabilities(observed.matrix), observed.y)
    scores = mixture.score_blocks(noise_blocks(fit, observed), observed.y, mixture.ROW_SCORES)
    return mixture.average(scores, level)


def percentiles(fit: object, x: Any, y: Any, *, weights: Any = None) -> NDArray[np.float64]:
    """Return where each y falls in its predictive distribution, from 0 to 1.

    This is the mean over draws of Φ((y - f(x)) / s(x)). On new rows, the percentiles of a
    calibrated model are uniform.

    Parameters
    ----------
    fit : AddiVortesFit or fitted estimator
        A regression. An estimator may be inside a pipeline, a search or a FrozenEstimator.
    x, y : data frame or array_like
        Covariates and observed response, best of rows that the fit has not seen.
    weights : array_like of shape (rows,), optional
        Precisions: row i has variance s²(x_i) / weight.

    Returns
    -------
    ndarray of shape (rows,)

    Examples
    --------
    >>> from addivortes import HAddiVortes, percentiles, simulate_friedman
    >>> x, y, _, _ = simulate_friedman(150, case=2, seed=1)
    >>> fit = HAddiVortes(y[:100], x[:100], m=20, totalMCMCIter=100, mcmcBurnIn=50, seed=1)
    >>> percentiles(fit, x[100:], y[100:]).shape
    (50,)
    """
    model = inputs.read_regression(fit, "A percentile")
    return _score_rows(model, inputs.transformed(fit, x), y, weights, "percentile")


def crps(fit: object, x: Any, y: Any, *, weights: Any = None) -> NDArray[np.float64]:
    """Return each row's continuous ranked probability score, in y's units. Lower is better.

    The score is E|Y - y| - ½ E|Y - Y'| under the predictive distribution. Above 64 draws, the
    second term uses a fixed, evenly spread set of pairs of draws, so the cost is linear in them.

    Parameters
    ----------
    fit, x, y, weights
        As in `percentiles`.

    Returns
    -------
    ndarray of shape (rows,)

    Examples
    --------
    >>> from addivortes import HAddiVortes, crps, simulate_friedman
    >>> x, y, _, _ = simulate_friedman(100, case=2, seed=1)
    >>> fit = HAddiVortes(y, x, m=20, totalMCMCIter=100, mcmcBurnIn=50, seed=1)
    >>> bool(crps(fit, x, y).mean() < crps(fit, x, y + 10).mean())
    True
    """
    model = inputs.read_regression(fit, "The CRPS")
    return _score_rows(model, inputs.transformed(fit, x), y, weights, "crps")


def log_score(fit: object, x: Any, y: Any, *, weights: Any = None) -> NDArray[np.float64]:
    """Return the log predictive density of each y, or of its class. Higher is better.

    Parameters
    ----------
    fit, x, y, weights
        As in `percentiles`, but `fit` may be a classifier.

    Returns
    -------
    ndarray of shape (rows,)

    Examples
    --------
    >>> from addivortes import AddiVortes, log_score, simulate_friedman
    >>> x, y, _, _ = simulate_friedman(100, case=1, seed=1)
    >>> fit = AddiVortes(y > 14, x, m=20, totalMCMCIter=100, mcmcBurnIn=50, seed=1)
    >>> bool(log_score(fit, x, y > 14).mean() > log_score(fit, x, y <= 14).mean())
    True
    """
    model, x = inputs.read_fit(fit), inputs.transformed(fit, x)
    if not model._classifies:
        return _score_rows(model, x, y, weights, "log_score")
    observed = inputs.read_observed(model, x, y, weights)
    return log_probability(model._probabilities(observed.matrix), observed.y)


def noise_blocks(fit: FittedModel, observed: Observed) -> Iterator[mixture.Block]:
    """Yield blocks of draws of f and of each row's own noise level, weights included."""
    for rows, f, s in fit._draw_blocks(observed.matrix):
        yield rows, f, s if observed.weights is None else s / np.sqrt(observed.weights[rows])


def log_probability(
    probabilities: NDArray[np.float64], codes: NDArray[np.intp]
) -> NDArray[np.float64]:
    """Return the log probability of each row's class, from (..., rows, classes)."""
    chosen = probabilities[..., np.arange(len(codes)), codes]
    return np.asarray(np.log(np.maximum(chosen, np.finfo(np.float64).tiny)))


def _score_rows(fit: FittedModel, x: Any, y: Any, weights: Any, name: str) -> NDArray[np.float64]:
    observed = inputs.read_observed(fit, x, y, weights)
    return mixture.score_blocks(noise_blocks(fit, observed), observed.y, [name])[name]


def _evaluate_classes(
    probabilities: NDArray[np.float64], codes: NDArray[np.intp]
) -> dict[str, float]:
    classes = probabilities.shape[1]
    squared_error = np.square(probabilities - (codes[:, None] == np.arange(classes))).sum(axis=1)
    return {
        "accuracy": float((probabilities.argmax(axis=1) == codes).mean()),
        "log_score": float(log_probability(probabilities, codes).mean()),
        # By convention two classes count their one error once.
        "brier": float(squared_error.mean()) / (2 if classes == 2 else 1),
    }
