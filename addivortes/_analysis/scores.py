"""Scores of a fit on rows whose response is known."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from addivortes._analysis import inputs
from addivortes._analysis.energy import e_statistic
from addivortes._analysis.groups import crossed, given_groups
from addivortes._data import RowData, known_in
from addivortes._families.rows import Rows
from addivortes._public import public
from addivortes._record.record import FitRecord

Scores = Mapping[str, NDArray[np.float64]]

# The score of each row from which a metric is made. Any other metric is the mean of its namesake.
_MADE_FROM = {"rmse": "error", "e_stat": "percentile", "coverage": "percentile"}


def evaluate(
    fit: FitRecord, x: Any, row_data: RowData, level: float = 0.9, counts: Any = None
) -> dict[str, float]:
    """Return the family's metrics. `counts` weigh the rows, except in the percentiles."""
    level, metrics = inputs.read_level(level), fit.family.metrics
    scores = _score_rows(fit, x, row_data, _needed(fit))
    if counts is not None:
        shares = counts / counts.mean()
        factors = {"error": np.sqrt(shares), "percentile": 1, "impossible": 1}
        scores = {name: score * factors.get(name, shares) for name, score in scores.items()}
    impossible = int(np.sum(scores.get("impossible", 0)))
    return average(scores, metrics, level) | ({"impossible": impossible} if impossible else {})


def evaluate_by(fit: FitRecord, x: Any, row_data: RowData, level: float, by: Any) -> pd.DataFrame:
    """Return a row for each group: its size, its observed and predicted means, and the metrics."""
    level, family, names = inputs.read_level(level), fit.family, _needed(fit)
    rows, observed = inputs.read_observed(fit, x, row_data)
    columns = given_groups(x, by, len(rows))
    # The means are those of `predict`, which takes no weights.
    predicted = replace(rows, row_data=replace(rows.row_data, weights=None), warns=False)
    means = _means(family.levels, observed, predicted.ask(lambda block: block.mean()))
    scores = _scores_at(rows, observed, names)
    groups, table = crossed(columns, len(rows), ["rows", *means, *family.metrics, "impossible"])
    weights = np.ones(len(rows)) if rows.row_data.weights is None else rows.row_data.weights
    found = []
    for own in np.split(np.argsort(groups, kind="stable"), np.bincount(groups).cumsum()[:-1]):
        line: dict[str, Any] = {"rows": len(own)}
        line |= {name: np.average(each[own], weights=weights[own]) for name, each in means.items()}
        line |= average({name: each[own] for name, each in scores.items()}, family.metrics, level)
        if np.any(scores.get("impossible", False)):
            line["impossible"] = int(scores["impossible"][own].sum())
        found.append(line)
    return pd.concat([table.reset_index(drop=True), pd.DataFrame(found)], axis=1)


def _means(classes: list[Any] | None, observed: NDArray[Any], predicted: Any) -> Scores:
    """Return each row's y and its mean; for classes, whether it is each one and the chance."""
    if classes is None:
        low, high = observed.reshape(len(observed), -1).T[[0, -1]]
        return {"observed": np.where(low == high, low, np.nan), "predicted": predicted}
    if len(classes) == 2:
        return {"observed": 1.0 * (observed == 1), "predicted": predicted}
    return {
        f"{kind}_{label}": values
        for code, label in enumerate(classes)
        for kind, values in (("observed", observed == code), ("predicted", predicted[:, code]))
    }


def _needed(fit: FitRecord) -> list[str]:
    names = dict.fromkeys(_MADE_FROM.get(metric, metric) for metric in fit.family.metrics)
    return [*names, *fit.family.further_scores]


def average(scores: Scores, metrics: Sequence[str], level: float) -> dict[str, float]:
    possible = np.logical_not(scores.get("impossible", False))
    ways: dict[str, Any] = {
        "rmse": lambda errors: np.sqrt(np.square(errors).mean()),
        "e_stat": e_statistic,
        # A possible y is inside the central interval exactly when its percentile is.
        "coverage": lambda percentiles: np.mean(possible & (abs(percentiles - 0.5) <= level / 2)),
    }
    return {m: float(ways.get(m, np.mean)(scores[_MADE_FROM.get(m, m)])) for m in metrics}


@public
def percentiles(
    fit: object,
    x: Any,
    y: Any,
    *,
    weights: Any = None,
    offset: Any = None,
    exposure: Any = None,
    trials: Any = None,
) -> NDArray[np.float64]:
    """Return where each y falls in its predictive distribution, from 0 to 1.

    Under normal noise this is the mean over draws of Φ((y - f(x)) / s(x)). On new rows, the
    percentiles of a calibrated model are uniform. Where y has a step of the cdf to itself, as a
    count, a floor or a censored row has, the percentile lies within it, at random but seeded.

    Parameters
    ----------
    fit : AddiVortesFit or fitted estimator
        A regression. An estimator may be inside a pipeline, a search or a FrozenEstimator.
    x, y : data frame or array_like
        Covariates and observed response, best of rows that the fit has not seen.
    weights : array_like of shape (rows,), optional
        Precisions: row i has variance s²(x_i) / weight.
    offset, exposure, trials : array_like or float, optional
        Those of the rows, if the fit had them. A formula finds its own in `x`.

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
    x, row_data = inputs.transformed(fit, x), RowData(y, weights, **known_in(locals()))
    return _score_rows(model, x, row_data, ["percentile"])["percentile"]


@public
def crps(
    fit: object,
    x: Any,
    y: Any,
    *,
    weights: Any = None,
    offset: Any = None,
    exposure: Any = None,
    trials: Any = None,
) -> NDArray[np.float64]:
    """Return each row's continuous ranked probability score, in y's units. Lower is better.

    The score is E|Y - y| - ½ E|Y - Y'| under the predictive distribution. Its cost is linear in
    the draws. A censored row counts only the part of the distribution that is outside its limits.

    Parameters
    ----------
    fit, x, y, weights, offset, exposure, trials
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
    x, row_data = inputs.transformed(fit, x), RowData(y, weights, **known_in(locals()))
    return _score_rows(model, x, row_data, ["crps"])["crps"]


@public
def log_score(
    fit: object,
    x: Any,
    y: Any,
    *,
    weights: Any = None,
    offset: Any = None,
    exposure: Any = None,
    trials: Any = None,
) -> NDArray[np.float64]:
    """Return the log predictive density of each y, or of its class. Higher is better.

    A count, a level, a bound or a censored row gets its log probability. A y that the fit rules
    out gets minus infinity.

    Parameters
    ----------
    fit, x, y, weights, offset, exposure, trials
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
    return _score_rows(model, x, RowData(y, weights, **known_in(locals())), ["log_score"])[
        "log_score"
    ]


def ties(rows: int) -> NDArray[np.float64]:
    """Return the same uniform numbers on every call, from a stream that no data share."""
    return np.random.default_rng(0x74696573).random(rows)


def _score_rows(fit: FitRecord, x: Any, row_data: RowData, names: Sequence[str]) -> Scores:
    return _scores_at(*inputs.read_observed(fit, x, row_data), names)


def _scores_at(rows: Rows, observed: NDArray[Any], names: Sequence[str]) -> Scores:
    scores = rows.ask(lambda block, *own: block.scores(*own, names), observed, ties(len(rows)))
    return dict(zip(names, scores, strict=True))
