"""Each row's chance of treatment, and the weights with which an arm stands for other rows."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from addivortes._core.geometry import ColumnKind
from addivortes._data import RowData
from addivortes._families.predictive import Array
from addivortes._interfaces.r_style.auto import fit_automatically
from addivortes._interfaces.r_style.formulas import ModelFrame
from addivortes._interfaces.r_style.study import Study
from addivortes._messages import setting, warn
from addivortes._record.record import FitRecord
from addivortes._storage import checkpoint

_EXTREME_CHANCE, _NOTABLE_SHARE = 0.05, 0.05
_SHARED_OPTIONS = ("cores", "progress", "sweeps")
# Fine cells would learn which rows were treated.
_OWN_OPTIONS = {"family": "auto", "fine": False, "chains": 2}


def fitted_propensity(
    study: Study, fit: FitRecord, weights: Array, options: Mapping[str, Any]
) -> Array:
    """`fit` is that of y."""
    own = {name: options[name] for name in _SHARED_OPTIONS if name in options}
    own |= {"seed": fit.options.seed} | _OWN_OPTIONS
    left_out = {*study.terms, *study.assigning}
    x = study.frame.x[[name for name in study.frame.x if name not in left_out]]
    is_treated, units = study.is_treated, np.arange(len(x))
    groups = tuple((group,) for group in fit.options.group_names if group in x)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the fit of y met the same columns
        if study.is_assigned_by_cluster:  # so there are only as many rows as clusters
            assert study.clusters is not None
            _, firsts, units = np.unique(study.clusters, return_index=True, return_inverse=True)
            x, groups = _means_by_cluster(study, fit, list(x), units), ()
            is_treated, weights = is_treated[firsts], np.ones(len(firsts))
        else:
            for option, value in study.metrics.items():
                if isinstance(value, dict):
                    own[option] = {name: each for name, each in value.items() if name in x}
        used = {fit.encoding.columns[source] for source in fit.encoding.source}
        if not len(x.columns) or not (study.is_assigned_by_cluster or used & set(x)):
            return np.full(len(units), np.average(is_treated, weights=weights))
        frame = ModelFrame(x, RowData(is_treated, weights), x, None, groups)
        return fit_automatically(frame, own).predict(x)[units]


def as_in_checkpoint(study: Study, options: Mapping[str, Any]) -> Study:
    """Give the data a column for the propensity, if the run to continue began with one."""
    path, frame = options.get("checkpoint"), study.frame
    stored = checkpoint.read(path and os.path.expanduser(path))
    if not stored or not (name := checkpoint.propensity_column(stored)) or name in frame.x:
        return study
    x = frame.x.drop(columns=list(study.terms))
    own = {name: options[name] for name in ("seed", "cores") if name in options} | _OWN_OPTIONS
    column = {name: np.full(len(x), study.is_treated.mean())}
    if (x.nunique(dropna=False) > 1).any():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the fit of y meets the same columns
            fit = fit_automatically(ModelFrame(x, RowData(study.is_treated), x), own)
            column[name] = fit.predict(x)
    x, table = frame.x.assign(**column), frame.table.assign(**column)
    frame = frame._replace(x=x, table=table, groups=())
    as_given = {option: options[option] for option in study.metrics}
    return study._replace(frame=frame, assigning=(), metrics=as_given)


def _means_by_cluster(study: Study, fit: FitRecord, names: list[str], units: Any) -> pd.DataFrame:
    encoding = fit.encoding
    is_plain = np.isin(encoding.geometry.kind, (ColumnKind.NUMERIC, ColumnKind.INDICATOR))
    is_named = np.isin(encoding.source, [encoding.position(name) for name in names])
    matrix = encoding.transform(study.frame.x, "x")[is_plain & is_named]
    means = pd.DataFrame(matrix.T).groupby(units).mean().round(6).add_prefix("mean")
    return means.loc[:, means.nunique() > 1]


def balancing_weights(
    study: Study, propensity: Array, weights: Array, on: str
) -> tuple[Array, int]:
    """Return the rows' weights in their arms, and how many were capped.

    The cap is the arm's mean times half the root of its rows, so it fades (after Ionides, 2008).
    """
    chances = propensity.clip(1e-9, 1 - 1e-9)
    target = {"all": 1.0, "treated": chances, "controls": 1 - chances}[on]
    inverse, capped = target / np.where(study.is_treated, chances, 1 - chances), 0
    for arm in (study.is_treated, ~study.is_treated):
        rows = np.flatnonzero(arm & (weights > 0))
        usual = np.average(np.broadcast_to(target, arm.shape), weights=weights)
        cap = usual / np.average(arm, weights=weights) * np.sqrt(len(rows)) / 2
        capped += int(np.sum(inverse[rows] > cap))
        inverse[rows] = inverse[rows].clip(max=cap)
    return inverse * weights, capped


def poor_overlap(propensity: Array, on: str) -> str | None:
    """Warn, and return a note. The treated need only controls like them, and so the controls."""
    lacks_controls = (propensity > 1 - _EXTREME_CHANCE) & (on != "controls")
    lacks_treated = (propensity < _EXTREME_CHANCE) & (on != "treated")
    if (count := np.sum(lacks_controls | lacks_treated)) <= _NOTABLE_SHARE * len(propensity):
        return None
    note = (
        f"Overlap is poor: {count:,} of {len(propensity):,} rows have under a "
        f"{_EXTREME_CHANCE:.0%} chance of one of the two values ({lacks_treated.sum():,} of "
        f"treatment, {lacks_controls.sum():,} of none), so their effects are extrapolated."
    )
    remedy = "Report on the rows whose `propensity` is moderate, or try another choice of `on`."
    if (
        min(lacks_controls.sum() / propensity.sum(), lacks_treated.sum() / np.sum(1 - propensity))
        > 0.7
    ):
        remedy = (
            "The other columns all but decide the treatment. If it was given to whole groups, name "
            f"their column, as in {setting('cluster', 'school')}. Drop any copy of the treatment."
        )
    warn(f"{note} {remedy}")
    return note
