"""How much each covariate is used by the mean, the variance and the shape, and moves them."""

from __future__ import annotations

from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from addivortes import _checks
from addivortes._core.geometry import ColumnKind
from addivortes._record.record import FitRecord

MEASURES = ("use", "effect")
_SHUFFLES = 4
_FEW_DRAWS, _MOST_NAMED = 24, 4
_NOTABLE_CHANGE = 0.01  # in a chance
# SelectFromModel asks for the effects at every transform, and a fit never changes.
_known_effects: WeakKeyDictionary[FitRecord, NDArray[np.float64]] = WeakKeyDictionary()
_known_columns: WeakKeyDictionary[FitRecord, list[Any]] = WeakKeyDictionary()


def inclusion(fit: FitRecord, by: str = "effect", shape: bool = False) -> pd.DataFrame:
    """Return each original column's share. Those in what does not vary with x are all 0."""
    if _checks.choice(by, "by", MEASURES) == "use":
        amounts = fit.posterior.column_use()
        amounts[2] *= fit.family.is_mixture(fit.posterior)
    else:
        if fit not in _known_effects:
            _known_effects[fit] = _effects(fit)
        amounts = _known_effects[fit]
    return _shares(fit, *amounts).iloc[:, : 2 + _checks.flag(shape, "shape")]


def columns_of_shape(fit: FitRecord) -> list[Any]:
    """Return the few that change the shape of y most, judged quickly from a few draws."""
    if fit not in _known_columns:
        effects = _effects(replace(fit, posterior=fit.posterior.about(_FEW_DRAWS)))
        shares = _shares(fit, *effects)["shape"].nlargest(_MOST_NAMED)
        changes = np.sqrt(shares * effects[2].sum())
        is_notable = (shares > shares.max() / _MOST_NAMED) & (changes > _NOTABLE_CHANGE)
        _known_columns[fit] = shares.index[is_notable].tolist()
    return _known_columns[fit]


def inclusion_by_chance(fit: FitRecord, shape: bool = False) -> pd.DataFrame:
    """Return the shares if encoded columns were picked at random: many levels mean a large one."""
    everywhere = (fit.encoding.geometry.kind != ColumnKind.TREND).astype(np.float64)
    allowed = everywhere * fit.heteroscedastic
    if fit.options.variance_columns is not None:
        chosen = fit.encoding.select(fit.options.variance_columns, "variance_columns")
        allowed = allowed * np.isin(np.arange(len(allowed)), chosen)
    return _shares(fit, everywhere, allowed, allowed).iloc[:, : 2 + shape]


def _effects(fit: FitRecord) -> NDArray[np.float64]:
    """Return the mean squared change in f, the spread and the shape, when a column is shuffled.

    A category's indicators move together, and its effect is booked to the first of them.
    """

    def measured(matrix: NDArray[np.float32]) -> Any:
        return fit.at(matrix).ask(lambda b: (b.mean_f(), b.mean_spread(), b.mean_shape()))

    probe, source = fit.probe('`by="effect"`'), fit.encoding.source
    rng = np.random.default_rng(0)
    donors = np.concatenate([rng.permutation(probe.shape[1]) for _ in range(_SHUFFLES)])
    rows = np.tile(probe, _SHUFFLES)
    usual, effects = measured(rows), np.zeros((3, len(source)))
    for column, first in zip(*np.unique(source, return_index=True), strict=True):
        shuffled, own = rows.copy(), source == column
        shuffled[own] = probe[own][:, donors]
        pairs = zip(measured(fit.encoding.paired(shuffled)), usual, strict=True)
        effects[:, first] = [np.square(new - old).mean() for new, old in pairs]
    return effects


def _shares(fit: FitRecord, *amounts: NDArray[np.float64]) -> pd.DataFrame:
    columns = pd.Index(fit.encoding.columns, name="column")
    # The two categories of a pair share its use.
    first, pairs = fit.encoding.source, fit.encoding.pairs
    second = np.array([*first[: len(first) - len(pairs)], *(pair.second for pair in pairs)])
    shares = {
        ensemble: (np.bincount(first, use, len(columns)) + np.bincount(second, use, len(columns)))
        / (2 * use.sum() or 1)
        for ensemble, use in zip(("mean", "variance", "shape"), amounts, strict=True)
    }
    return pd.DataFrame(shares, index=columns)
