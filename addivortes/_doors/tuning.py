"""Cross-validation over the arguments of HAddiVortes."""

from __future__ import annotations

import dataclasses
import inspect
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from addivortes import _checks
from addivortes._analysis.scores import evaluate
from addivortes._data import Encoding, Response, Table, read_numbers, take_rows
from addivortes._data.copies import warn_of_copied_rows
from addivortes._data.messages import warn
from addivortes._data.row_numbers import warn_of_row_numbers
from addivortes._data.vectors import read_paired, warn_of_weights_far_from_one
from addivortes._doors.fit import AddiVortesFit
from addivortes._doors.r_package import HAddiVortes
from addivortes._doors.spelling import PACKAGE, settings_from
from addivortes._doors.tuning_grid import assign_folds, paper_candidates, read_candidates
from addivortes._fit.model import FittedModel, encode
from addivortes._fit.train import train
from addivortes._sampling import parallel
from addivortes._sampling.progress import progress_bar
from addivortes._sampling.settings import Settings

_REGRESSION_METRICS = ("e_stat", "crps", "log_score", "rmse")
_CLASS_METRICS = ("log_score", "brier", "accuracy")
_HIGHER_IS_BETTER = ("log_score", "accuracy")
_FEWEST_ROWS_FOR_E_STAT = 10
_NOT_SEARCHED = ("y", "x", "weights", "seed", "cores", "showProgress", "checkpoint")


class CrossValidation(NamedTuple):
    """The `table` of scores, best first; the `best` settings; and the `fit` with them."""

    table: pd.DataFrame
    best: dict[str, Any]
    fit: AddiVortesFit | None


class _Data(NamedTuple):
    y: Any
    x: Any
    weights: NDArray[np.float64] | None
    folds: NDArray[np.intp]
    response: Response


class _Task(NamedTuple):
    settings: Settings
    encoding: Encoding
    fold: int


def cv_AddiVortes(
    y: Any,
    x: Any,
    grid: Any = None,
    folds: Any = 5,
    metric: str = "e_stat",
    *,
    n_jobs: int | None = None,
    seed: int | None = None,
    refit: bool = True,
    showProgress: bool | None = None,
    distance: Any = "E",
    **arguments: Any,
) -> CrossValidation:
    """Choose the arguments of `HAddiVortes` by k-fold cross-validation.

    Fits run side by side on this machine, or on a Dask cluster inside
    ``joblib.parallel_config(backend="dask")``. For one seed, the result is the same either way.

    Parameters
    ----------
    y, x : array-like
        As in `AddiVortes`. With classes in `y`, the fits are classifiers.
    grid : mapping, list of mappings or data frame, optional
        Lists of values by argument name, of which every combination is tried; or one candidate in
        each row of a frame. By default the paper's: (nu, q) in (3, 0.9), (3, 0.99) and (10, 0.75),
        k in 0.5, 1 and 5, and LambdaRate in 5 and 25, less any that `arguments` fix.
    folds : int or array-like, default 5
        The number of random folds, or each row's fold, which can keep groups of rows together.
    metric : {"e_stat", "crps", "log_score", "rmse"}, default "e_stat"
        The score that decides. For classes: "log_score", "brier" or "accuracy".
    n_jobs : int, optional
        Most cores to use. By default, or with -1, all of them; with -2, all but one.
    seed : int, optional
        Fixes the folds and the draws.
    refit : bool, default True
        Whether to fit the best settings to all rows.
    showProgress : bool, optional
        By default a bar appears in a terminal or notebook only.
    distance : str or sequence of str, default "E"
        The argument that `HAddiVortes` calls `metric`.
    **arguments
        Other arguments of `HAddiVortes`, for every fit. ``m_var=0`` tunes constant variance.

    Returns
    -------
    named tuple
        ``table``: one row per candidate, best first, with its settings, the mean over folds of
        each score, and ``se``, the standard error of the deciding one. ``best``: the first row's
        settings. ``fit``: the refitted model, or None.

    Examples
    --------
    >>> from addivortes import cv_AddiVortes, simulate_friedman
    >>> x, y, _, _ = simulate_friedman(100, case=1, seed=1)
    >>> small = dict(m=20, totalMCMCIter=100, mcmcBurnIn=50, seed=1)
    >>> table, best, fit = cv_AddiVortes(y, x, {"k": [1, 100]}, metric="crps", **small)
    >>> best
    {'k': 1}
    """
    refit = _checks.flag(refit, "refit")
    if "cat.onehot" in arguments and "cat_onehot" not in arguments:
        arguments["cat_onehot"] = arguments.pop("cat.onehot")
    cores = _read_cores(n_jobs, arguments.pop("cores", None))
    seed = _checks.seed(np.random.default_rng() if seed is None else seed)
    seeds = np.random.SeedSequence(seed)
    data = _read_data(y, x, arguments.pop("weights", None), folds, np.random.default_rng(seeds))
    classifies = data.response.levels is not None
    metric = _read_metric(metric, classifies)
    if metric == "e_stat" and np.bincount(data.folds).min() < _FEWEST_ROWS_FOR_E_STAT:
        warn(
            f"A fold has fewer than {_FEWEST_ROWS_FOR_E_STAT} rows, where the e-statistic favours "
            "intervals that are too wide. Use fewer `folds`, or metric='crps'."
        )
    fixed = [*arguments, *(["nu", "q"] if classifies else [])]
    candidates = paper_candidates(fixed) if grid is None else read_candidates(grid)

    common = {"metric": distance, "seed": seed, "showProgress": showProgress}
    common |= {"cores": cores} | ({"m_var": 0} if classifies else {})
    settings = [_settings(common, arguments, candidate) for candidate in candidates]
    encodings = _encodings(data.x, settings)
    # Once for all the fits, which are given their encoding and so stay quiet.
    target = data.response.transform(data.y)
    warn_of_row_numbers(data.x, encodings[0], target, classes=classifies)
    if not classifies:
        warn_of_copied_rows(encode(encodings[0], data.x, "x"), target)
        warn_of_weights_far_from_one(data.weights, "weights")
    # Candidates share their seeds as well as their folds.
    fold_seeds = [int(child.generate_state(1)[0]) for child in seeds.spawn(data.folds.max() + 1)]
    quiet: dict[str, Any] = {"progress": False, "checkpoint": None, "cores": None}
    tasks = [
        _Task(dataclasses.replace(each, seed=fold_seed, **quiet), encoding, fold)
        for each, encoding in zip(settings, encodings, strict=True)
        for fold, fold_seed in enumerate(fold_seeds)
    ]
    with progress_bar(len(tasks), settings[0].progress, unit="fit") as show_done:
        scores = parallel.map_tasks(_score_fold, data, tasks, cores, show_done)

    table = _tabulate(candidates, scores, metric)
    best = int(table.index[0])
    fit = None
    if refit:
        learnt: dict[str, Any] = {"encoding": encodings[best], "response": data.response}
        fit = train(data.y, data.x, settings[best], data.weights, cls=AddiVortesFit, **learnt)
    return CrossValidation(table.reset_index(drop=True), candidates[best], fit)


def _read_cores(n_jobs: object, cores: object) -> int | None:
    if n_jobs is None:
        return None if cores is None else _checks.whole(cores, "cores", minimum=1)
    if cores is not None:
        raise TypeError("`n_jobs` and `cores` are one argument here. Give only one.")
    count = _checks.whole(n_jobs, "n_jobs", minimum=-100_000)
    if count == 0:
        raise ValueError("`n_jobs` cannot be 0. Give a number of cores, or -1 for all.")
    if count == -1:
        return None
    return count if count > 0 else max(1, parallel.available_cores() + 1 + count)


def _read_data(y: Any, x: Any, weights: Any, folds: Any, rng: np.random.Generator) -> _Data:
    x, y, precisions = read_paired(x, y, weights)
    rows = Table.of(x).rows
    used = np.ones(rows, np.bool_) if precisions is None else precisions > 0
    if precisions is not None:
        y, x, precisions = take_rows(y, used), take_rows(x, used), precisions[used]
        precisions = None if (precisions == 1).all() else precisions
    response = Response.learn(y)
    classes = None if response.levels is None else response.transform(y)
    return _Data(y, x, precisions, assign_folds(folds, used, classes, rng), response)


def _read_metric(metric: Any, classifies: bool) -> str:
    try:
        return _checks.choice(
            metric, "metric", _CLASS_METRICS if classifies else _REGRESSION_METRICS
        )
    except (TypeError, ValueError) as error:
        hint = "`y` holds classes." if classifies else "Pass the fits' own metric as `distance`."
        raise type(error)(f"{error} {hint}") from None


def _settings(
    common: dict[str, Any], arguments: dict[str, Any], candidate: dict[str, Any]
) -> Settings:
    parameters = inspect.signature(HAddiVortes).parameters
    searchable = [name for name in parameters if name not in _NOT_SEARCHED]
    for name in arguments.keys() - parameters.keys():
        raise TypeError(f"`{name}` is not an argument of HAddiVortes. Use {', '.join(searchable)}.")
    for name in candidate:
        if name not in searchable:
            raise ValueError(f"`grid` cannot search {name!r}. Choose from {', '.join(searchable)}.")
        if name in arguments:
            raise ValueError(f"`{name}` is both fixed and in `grid`. Give it in one place.")
    defaults = {name: parameter.default for name, parameter in parameters.items()}
    return settings_from(defaults | common | arguments | candidate, PACKAGE)


def _encodings(x: Any, settings: list[Settings]) -> list[Encoding]:
    """Learn from all rows, so that no fold lacks a level or a column. y plays no part in it."""
    distinct = {repr(each.encoding): each.encoding for each in settings}
    learnt = {key: Encoding.learn(x, options) for key, options in distinct.items()}
    return [learnt[repr(each.encoding)] for each in settings]


def _score_fold(data: _Data, task: _Task) -> dict[str, float]:
    def part(rows: NDArray[np.bool_]) -> tuple[Any, Any, Any]:
        weights = None if data.weights is None else data.weights[rows]
        return take_rows(data.y, rows), take_rows(data.x, rows), weights

    y, x, weights = part(data.folds != task.fold)
    response = _rescaled(data.response, y)
    fit: FittedModel = train(
        y, x, task.settings, weights, encoding=task.encoding, response=response
    )
    y, x, weights = part(data.folds == task.fold)
    return evaluate(fit, x, y, weights=weights)


def _rescaled(response: Response, y: Any) -> Response:
    """Scale by the training rows alone: the priors follow the range of y."""
    if response.levels is not None:
        return response
    low, high = np.quantile(read_numbers(y), [0, 1]).tolist()
    return Response(low / 2 + high / 2, high - low or response.scale)


def _tabulate(
    candidates: list[dict[str, Any]], scores: list[dict[str, float]], metric: str
) -> pd.DataFrame:
    by_candidate = pd.DataFrame(scores).groupby(
        np.arange(len(scores)) * len(candidates) // len(scores)
    )
    means = by_candidate.mean()
    others = [name for name in means if name != metric]
    parts = [pd.DataFrame(candidates), means[metric], by_candidate[metric].sem().rename("se")]
    table = pd.concat([*parts, means[others]], axis=1)
    return table.sort_values(metric, ascending=metric not in _HIGHER_IS_BETTER, kind="stable")
