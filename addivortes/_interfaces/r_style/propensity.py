"""Each row's chance of treatment, and the weights with which an arm stands for other rows."""

from __future__ import annotations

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

_EXTREME_CHANCE, _NOTABLE_SHARE = 0.05, 0.05
_SHARED_OPTIONS = ("cores", "progress", "sweeps")


def fitted_propensity(
    study: Study, fit: FitRecord, weights: Array, options: Mapping[str, Any]
) -> Array:
    """`fit` is that of y. Fine cells are left out: they would learn which rows were treated."""
    own = {name: options[name] for name in _SHARED_OPTIONS if name in options}
    own |= {"seed": fit.options.seed, "fine": False, "chains": 2}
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
                own[option] = value and {name: each for name, each in value.items() if name in x}
        used = {fit.encoding.columns[source] for source in fit.encoding.source}
        if not len(x.columns) or not (study.is_assigned_by_cluster or used & set(x)):
            return np.full(len(units), np.average(is_treated, weights=weights))
        frame = ModelFrame(x, RowData(is_treated, weights), x, None, groups)
        return fit_automatically(frame, own | {"family": "auto"}).predict(x)[units]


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

    The cap is the arm's mean times the root of its rows (Ionides, 2008), so it fades as they grow.
    """
    chances = propensity.clip(1e-9, 1 - 1e-9)
    target = {"all": 1.0, "treated": chances, "controls": 1 - chances}[on]
    inverse, capped = target / np.where(study.is_treated, chances, 1 - chances), 0
    for arm in (study.is_treated, ~study.is_treated):
        rows = np.flatnonzero(arm & (weights > 0))
        usual = np.average(np.broadcast_to(target, arm.shape), weights=weights)
        cap = usual / np.average(arm, weights=weights) * np.sqrt(len(rows)) * _CAP
        capped += int(np.sum(inverse[rows] > cap))
        inverse[rows] = inverse[rows].clip(max=cap)
    return inverse * weights, capped


_CAP = 1.0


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
    if count > (1 - 5 * _NOTABLE_SHARE) * len(propensity) and np.ptp(propensity) > 0.5:
        remedy = (
            "The other columns all but decide the treatment. If it was given to whole groups, name "
            f"their column, as in {setting('cluster', 'school')}. Drop any copy of the treatment."
        )
    warn(f"{note} {remedy}")
    return note
