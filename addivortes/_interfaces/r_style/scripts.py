"""The functions of the papers' research scripts, with their argument names and result keys."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from addivortes import _checks
from addivortes._analysis.energy import e_statistic
from addivortes._analysis.scores import percentiles, ties
from addivortes._data import Data, RowData, Table, read_numbers
from addivortes._data.vectors import as_vector, is_censored, is_ordered
from addivortes._families import scoring_family
from addivortes._families.choice import Family, Parametric
from addivortes._families.predictive import Array, Predictive
from addivortes._families.rows import encode
from addivortes._fit.fit import AddiVortesFit
from addivortes._interfaces.names import SCRIPT, in_our_names
from addivortes._messages import called_with, warn
from addivortes._plan.presets import options_from
from addivortes._public import public
from addivortes._record.record import FitRecord
from addivortes._runtime import memory
from addivortes._training import train

# Sets the noise of `pdraws` apart from the chains, and from data simulated with the same seed.
_NOISE_STREAM = 0x70647261

_TEST_KEYS = (
    "Out_of_sample_RMSE",
    "Sigma_squared_stored",
    "LowerConfidenceTRAINValue_stored",
    "UpperConfidenceTRAINValue_stored",
    "mean_yhat_Test_stored",
    "LowerConfidenceTESTValue_stored",
    "UpperConfidenceTESTValue_stored",
    "e_stat",
    "pdraws",
)


@public
def AddiVortes_Algorithm(
    y: Any,
    x: Any,
    m: float = 200,
    m_var: float = 40,
    max_iter: float = 1200,
    burn_in: float = 200,
    nu: float = 6,
    q: float = 0.85,
    k: float | Literal["auto"] = 3,
    sd: float = 0.8,
    Omega: float | None = 3,
    lambda_rate: float = 25,
    YTest: Any = None,
    XTest: Any = None,
    IntialSigma: str = "Linear",
    thinning: float = 1,
    plot_qq: bool = True,
    *,
    seed: int | None = None,
    acceptance: str = "script",
    InitialSigma: str | None = None,
    chains: float = 1,
    cores: float | None = None,
    showProgress: bool | None = None,
    variance_columns: str | int | Sequence[str | int] | None = None,
    weights: Any = None,
    missing: str = "error",
    soft: bool | float = False,
    sparse: bool = False,
    rank_share: float = 0.0,
    checkpoint: str | os.PathLike[str] | None = None,
    family: str | Family | Parametric = "normal",
    linear: bool = False,
    grouped: bool = False,
    fine: bool = False,
    adaptive: bool = False,
) -> dict[str, Any]:
    """Fit the heteroscedastic model as the paper's script does, and score it on test rows.

    Arguments that are not listed here are those of `AddiVortes`.

    Parameters
    ----------
    max_iter, burn_in : int, default 1200 and 200
        Sweeps per chain in all, and those discarded at the start.
    lambda_rate : float, default 25
        The rate in the prior of the number of cells. With `acceptance="exact"`, 5 is its like.
    YTest, XTest : array-like, optional
        Test rows. Results that need a missing one are None.
    IntialSigma, InitialSigma : {"Linear", "Naive"}, default "Linear"
        One argument, in the script's spelling and the usual one.
    plot_qq : bool, default True
        Draw the predictive qq-plot of the test rows on a new figure, without showing it.
    acceptance : {"script", "exact"}, default "script"
        `soft`, `sparse` and `k="auto"` need "exact".

    Returns
    -------
    dict
        ``In_sample_RMSE``, ``Out_of_sample_RMSE`` and ``e_stat``; ``Sigma_squared_stored_col``,
        the mean of s^2 over the training rows in each draw; ``pdraws``, predictive draws of
        shape (draws, test rows); and ``fit``, the `AddiVortesFit`. Per test row:
        ``mean_yhat_Test_stored`` and ``Sigma_squared_stored``, the means of f and s^2;
        ``LowerConfidenceTESTValue_stored`` and ``UpperConfidenceTESTValue_stored``, the 5% and
        95% points of f; ``LowerConfidenceTRAINValue_stored`` and
        ``UpperConfidenceTRAINValue_stored``, despite their names those of s.

    Examples
    --------
    >>> from addivortes import AddiVortes_Algorithm, simulate_friedman
    >>> x, y, _, _ = simulate_friedman(120, case=2, seed=1)
    >>> result = AddiVortes_Algorithm(
    ...     y[:100], x[:100], m=20, max_iter=100, burn_in=50,
    ...     YTest=y[100:], XTest=x[100:], plot_qq=False, seed=1,
    ... )
    >>> result["pdraws"].shape
    (50, 20)
    """
    arguments = dict(locals())
    plot_qq = _checks.flag(plot_qq, "plot_qq")
    fit, y_test, _ = _fit(arguments, test_arrays=8)
    result: dict[str, Any] = {
        "In_sample_RMSE": fit.inSampleRmse,
        **dict.fromkeys(_TEST_KEYS),
        "Sigma_squared_stored_col": fit.posteriorSigma * fit._record.family.scale**2,
        "fit": fit,
    }
    if XTest is not None:
        result |= _test_results(fit._record, XTest, y_test, plot_qq)
    return result


@public
def Homo_AddiVortes_Algorithm(
    y: Any,
    x: Any,
    m: float = 200,
    max_iter: float = 1200,
    burn_in: float = 200,
    nu: float = 6,
    q: float = 0.85,
    k: float | Literal["auto"] = 3,
    sd: float = 0.8,
    Omega: float | None = 3,
    lambda_rate: float = 25,
    YTest: Any = None,
    XTest: Any = None,
    IntialSigma: str = "Linear",
    thinning: float = 1,
    *,
    seed: int | None = None,
    acceptance: str = "script",
    InitialSigma: str | None = None,
    chains: float = 1,
    cores: float | None = None,
    showProgress: bool | None = None,
    weights: Any = None,
    missing: str = "error",
    soft: bool | float = False,
    sparse: bool = False,
    rank_share: float = 0.0,
    checkpoint: str | os.PathLike[str] | None = None,
    family: str | Family | Parametric = "normal",
    linear: bool = False,
    grouped: bool = False,
    fine: bool = False,
    adaptive: bool = False,
) -> dict[str, Any]:
    """Fit the constant-variance model as the first paper's script does.

    The arguments are those of `AddiVortes_Algorithm`, less the ones for the variance and the plot.

    Returns
    -------
    dict
        ``In_sample_RMSE``, ``Out_of_sample_RMSE`` and ``fit``, the `AddiVortesFit`. Then what the
        heteroscedastic paper's figures read: ``sigma_squared_test``, each draw's variance;
        ``pdraw``, predictive draws of shape (draws, test rows); ``e_stat``; and ``SMSE``, the mean
        squared error over that of the training mean.

    Examples
    --------
    >>> from addivortes import Homo_AddiVortes_Algorithm, simulate_friedman
    >>> x, y, _, _ = simulate_friedman(120, case=1, seed=1)
    >>> result = Homo_AddiVortes_Algorithm(
    ...     y[:100], x[:100], m=20, max_iter=100, burn_in=50, YTest=y[100:], XTest=x[100:], seed=1
    ... )
    >>> result["sigma_squared_test"].shape, result["pdraw"].shape
    ((50,), (50, 20))
    """
    fit, y_test, data = _fit(dict(locals()), test_arrays=0)
    record = fit._record
    result: dict[str, Any] = {
        "In_sample_RMSE": fit.inSampleRmse,
        "Out_of_sample_RMSE": None,
        "fit": fit,
        "sigma_squared_test": fit.posteriorSigma * record.family.scale**2,
        **dict.fromkeys(["pdraw", "e_stat", "SMSE"]),
    }
    if XTest is None:
        return result
    rows = record.at(encode(record.encoding, XTest, "XTest"))
    if y_test is not None:
        rmse = _rmse(record, y_test, rows.ask(lambda predictive: predictive.mean()))
        known = scoring_family(record.family, data.row_data.y).read(data.row_data.y)
        level = np.full(len(rows), known[np.isfinite(known)].mean())
        with np.errstate(all="ignore"):  # a lone test row may equal that mean
            smse = float(np.divide(rmse, _rmse(record, y_test, level)) ** 2)
        e_stat = e_statistic(percentiles(fit, XTest, y_test))
        result |= {"Out_of_sample_RMSE": rmse, "e_stat": e_stat, "SMSE": smse}
    try:
        memory.require(
            4 * 8 * record.posterior.draw_count * len(rows),
            "`pdraw` is None, because it",
            "Pass fewer test rows.",
        )
    except MemoryError as error:
        warn(str(error))
    else:
        new_y = rows.ask(lambda block, own: block.sample_each(own), _variates(record, len(rows)))
        result["pdraw"] = np.ascontiguousarray(new_y.T)
    return result


def _fit(arguments: dict[str, Any], test_arrays: int) -> tuple[AddiVortesFit, Any, Data]:
    """Check the test rows before the wait, then fit. `test_arrays` of their draws must fit."""
    spelling = SCRIPT
    if arguments["InitialSigma"] is not None:
        if arguments["IntialSigma"] not in ("Linear", arguments["InitialSigma"]):
            raise TypeError("`IntialSigma` and `InitialSigma` are one argument. Give only one.")
        spelling = SCRIPT | {"initial_sigma": "InitialSigma"}
    with called_with(names=spelling):
        options = options_from("paper", in_our_names(arguments, spelling), "regression")

    x_test, y_test = arguments["XTest"], arguments["YTest"]
    if y_test is not None:
        if x_test is None:
            raise ValueError("`YTest` was given without `XTest`. Pass the test covariates too.")
        try:
            RowData(y_test).check_aligned(x_test)
        except ValueError as error:
            raise ValueError(f"`XTest` and `YTest` do not belong together. {error}") from None
        if not (is_censored(y_test) or is_ordered(as_vector(y_test, "YTest"))):
            y_test = read_numbers(y_test, "YTest")
        if not Table.of(x_test, "XTest").rows:
            raise ValueError("`XTest` and `YTest` have no rows. Leave both out, or give some.")
    if x_test is not None:
        rows = Table.of(x_test, "XTest").rows
        draws = (arguments["max_iter"] - arguments["burn_in"]) // arguments["thinning"]
        memory.require(
            test_arrays * 8 * options.chains * draws * rows,
            f"Keeping the draws of {rows:,} test rows",
            "Leave `XTest` out, and call predict or evaluate on the result's `fit`.",
        )
    with called_with(names=spelling):
        data = Data.read(arguments["x"], RowData.among(arguments))
        return AddiVortesFit(train(data, options)), y_test, data


def _test_results(fit: FitRecord, x_test: Any, y_test: Any, plot_qq: bool) -> dict[str, Any]:
    def question(predictive: Predictive, variates: Array, *own: Array) -> tuple[Array, ...]:
        scores = predictive.scores(own[0], own[1], ["percentile"]) if own else ()
        return *predictive.draws(), predictive.sample_each(variates), *scores

    if y_test is not None:
        fit = fit.with_model(family=scoring_family(fit.family, y_test))
    rows = fit.at(encode(fit.encoding, x_test, "XTest"))
    known = [] if y_test is None else [fit.family.read(y_test), ties(len(rows))]
    answers = rows.ask(question, _variates(fit, len(rows)), *known)
    f, s, new_y, *ranks = (np.ascontiguousarray(each.T) for each in answers)
    results: dict[str, Any] = {
        "mean_yhat_Test_stored": f.mean(axis=0),
        "Sigma_squared_stored": np.square(s).mean(axis=0),
    }
    for name, draws in [("TEST", f), ("TRAIN", s)]:
        lower, upper = np.quantile(draws, (0.05, 0.95), axis=0)
        results[f"LowerConfidence{name}Value_stored"] = lower
        results[f"UpperConfidence{name}Value_stored"] = upper

    if y_test is not None:
        results["Out_of_sample_RMSE"] = _rmse(fit, y_test, results["mean_yhat_Test_stored"])
        results["e_stat"] = e_statistic(*ranks)
        if plot_qq:
            from addivortes._plots.qq import plot_predictive_qq

            plot_predictive_qq(*ranks)
    return results | {"pdraws": new_y}


def _variates(fit: FitRecord, rows: int) -> Array:
    generator = np.random.default_rng([fit.options.seed or 0, _NOISE_STREAM])
    return fit.family.variates(generator, (fit.posterior.draw_count, rows)).T


def _rmse(fit: FitRecord, y: Any, predicted: Array) -> float:
    limits = scoring_family(fit.family, y).read(y).reshape(len(predicted), -1)
    observed = predicted.clip(limits[:, 0], limits[:, -1])
    return float(np.sqrt(np.mean(np.square(observed - predicted))))
