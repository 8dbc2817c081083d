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
from addivortes._data import Data, Encoding, EncodingOptions, RowData, Table
from addivortes._families.base import ResponseFamily
from addivortes._families.choice import Choice
from addivortes._fit.fit import AddiVortesFit
from addivortes._interfaces.names import PACKAGE, in_our_names
from addivortes._interfaces.r_style.package import HAddiVortes
from addivortes._interfaces.tuning.grid import assign_folds, paper_candidates, read_candidates
from addivortes._messages import called_with, warn
from addivortes._plan.data import EncodedData, encoding_for, family_for
from addivortes._plan.options import Options
from addivortes._plan.presets import options_from
from addivortes._public import public
from addivortes._runtime import parallel
from addivortes._runtime.progress import progress_bar
from addivortes._storage import checkpoint
from addivortes._training import resume, train_encoded, train_fold, warn_of_data

_HIGHER_IS_BETTER = ("log_score", "accuracy")
_FEWEST_ROWS_FOR_E_STAT = 10
_NOT_SEARCHED = ("x", *vars(RowData()), "seed", "cores", "showProgress", "checkpoint")


@public
class CrossValidation(NamedTuple):
    """The `table` of scores, best first; the `best` settings; and the `fit` with them."""

    table: pd.DataFrame
    best: dict[str, Any]
    fit: AddiVortesFit | None


class _Folded(NamedTuple):
    data: Data
    folds: NDArray[np.intp]


class _Task(NamedTuple):
    options: Options
    encoding: Encoding
    family: ResponseFamily
    fold: int


@public
@called_with(names=PACKAGE)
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
    data = Data.read(x, RowData.among(arguments | {"y": y}))
    arguments = {n: value for n, value in arguments.items() if n not in vars(data.row_data)}
    given = None if grid is None else read_candidates(grid)
    learnt = _families(data, [arguments | candidate for candidate in given or [{}]])
    family = next(iter(learnt.values()))
    rows = np.arange(Table.of(x).rows)
    used = np.isin(rows, rows if data.positions is None else data.positions)
    strata = None if family.levels is None else family.read(data.row_data.y)
    assigned = assign_folds(folds, used, strata, np.random.default_rng(seeds))
    metric = _read_metric(metric, family)
    if metric == "e_stat" and np.bincount(assigned).min() < _FEWEST_ROWS_FOR_E_STAT:
        warn(
            f"A fold has fewer than {_FEWEST_ROWS_FOR_E_STAT} rows, where the e-statistic favours "
            "intervals that are too wide. Use fewer `folds`, or metric='crps'."
        )
    candidates = given or paper_candidates([*arguments, *family.unused_options])

    common = {"metric": distance, "seed": seed, "showProgress": showProgress}
    common |= {"cores": cores} | ({"m_var": 0} if "variance" in family.refusals else {})
    settings = [_settings(common, arguments, candidate) for candidate in candidates]
    stored = checkpoint.read(settings[0].checkpoint)
    encodings = _encodings(data, settings)
    families = [learnt[each.family] for each in settings]
    warn_of_data(EncodedData.of(data, settings[0], encodings[0], family), settings[0])
    # Candidates share their seeds as well as their folds.
    fold_seeds = [int(child.generate_state(1)[0]) for child in seeds.spawn(assigned.max() + 1)]
    quiet: dict[str, Any] = {"progress": False, "checkpoint": None, "cores": None}
    tasks = [
        _Task(dataclasses.replace(each, seed=fold_seed, **quiet), encoding, own, fold)
        for each, encoding, own in zip(settings, encodings, families, strict=True)
        for fold, fold_seed in enumerate(fold_seeds)
    ]
    with progress_bar(len(tasks), settings[0].progress, unit="fit") as show_done:
        scores = parallel.map_tasks(_score_fold, _Folded(data, assigned), tasks, cores, show_done)

    table = _tabulate(candidates, scores, metric)
    best = int(table.index[0])
    fit = None
    if refit and stored:
        fit = AddiVortesFit(resume(stored, data, settings[best]))
    elif refit:
        encoded = EncodedData.of(data, settings[best], encodings[best], families[best])
        fit = AddiVortesFit(train_encoded(encoded, settings[best]))
    return CrossValidation(table.reset_index(drop=True), candidates[best], fit)


def _read_cores(n_jobs: object, cores: object) -> int | None:
    if n_jobs is None:
        return None if cores is None else _checks.whole(cores, "cores", minimum=1)
    if cores is not None:
        raise TypeError("`n_jobs` and `cores` are one argument here. Give only one.")
    return parallel.cores_of_jobs(n_jobs)


def _families(data: Data, candidates: list[dict[str, Any]]) -> dict[Choice, ResponseFamily]:
    """Learn each family that is asked for from all rows, so that every fold has one support."""
    asked = [Options(family=each.get("family", "normal"), task="measured") for each in candidates]
    learnt = {each.family: family_for(data, each) for each in dict.fromkeys(asked)}
    if len({family.metrics for family in learnt.values()}) > 1:
        raise ValueError("`y` holds classes under some of the `grid`'s families. Leave those out.")
    return learnt


def _read_metric(metric: Any, family: ResponseFamily) -> str:
    try:
        return _checks.choice(metric, "metric", [m for m in family.metrics if m != "coverage"])
    except (TypeError, ValueError) as error:
        hint = "`y` holds classes." if family.levels else "Pass the fits' own metric as `distance`."
        raise type(error)(f"{error} {hint}") from None


def _settings(
    common: dict[str, Any], arguments: dict[str, Any], candidate: dict[str, Any]
) -> Options:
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
    given = in_our_names(defaults | common | arguments | candidate, PACKAGE)
    return options_from("paper", given, "measured")


def _encodings(data: Data, settings: list[Options]) -> list[Encoding]:
    """Learn from all rows, so that no fold lacks a level or a column. y plays no part in it."""
    names = [*EncodingOptions.__dataclass_fields__, "linear", "adaptive"]
    keys = [repr([vars(each)[name] for name in names]) for each in settings]
    distinct = dict(zip(keys, settings, strict=True))
    learnt = {key: encoding_for(data, options) for key, options in distinct.items()}
    return [learnt[key] for key in keys]


def _score_fold(folded: _Folded, task: _Task) -> dict[str, float]:
    data, held = (folded.data.take((folded.folds == task.fold) == out) for out in (False, True))
    family = task.family.for_fold(task.family.as_modelled(data.row_data).y)
    fit = train_fold(EncodedData.of(data, task.options, task.encoding, family), task.options)
    if fit.posterior.prior.learns_noise:
        return evaluate(fit, held.x, held.row_data)
    counts = held.row_data.weights
    return evaluate(fit, held.x, dataclasses.replace(held.row_data, weights=None), counts=counts)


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
