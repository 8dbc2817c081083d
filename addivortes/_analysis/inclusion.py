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
from addivortes._sampling.posterior import Posterior

MEASURES = ("use", "effect")
_SHUFFLES, _FEW_COLUMNS, _MOST_ALONE = (4, 2), 16, 48  # with few columns, and with more
# Columns are ranked by their slopes, by their use in f, and by any other use, which counts less.
_RANK_WEIGHTS = np.array([[1], [1], [3]])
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
    everywhere = (fit.encoding.geometry.kind < ColumnKind.TREND).astype(np.float64)
    allowed = everywhere * fit.heteroscedastic
    allowed[[*fit.encoding.geometry.signs]] = 0
    if fit.options.variance_columns is not None:
        chosen = fit.encoding.select(fit.options.variance_columns, "variance_columns")
        allowed = allowed * np.isin(np.arange(len(allowed)), chosen)
    return _shares(fit, everywhere, allowed, allowed).iloc[:, : 2 + shape]


def _effects(fit: FitRecord) -> NDArray[np.float64]:
    """Return the mean squared change in f, the spread and the shape, when a column is shuffled.

    A category's indicators move together, and its effect is booked to the first of them. Among many
    columns, only the likeliest are shuffled alone. The rest are shuffled at once. Each has what its
    slope explains of that change, and they share the remainder by their use.
    """

    def measured(matrix: NDArray[np.float32]) -> Any:
        return fit.at(matrix).ask(lambda b: (b.mean_f(), b.mean_spread(), b.mean_shape()))

    def change(groups: list[int]) -> NDArray[np.float64]:
        shuffled = rows.copy()
        for group in groups:
            donors = orders[group % len(orders)] if len(groups) > 1 else orders[0]
            shuffled[members[group]] = probe[members[group]][:, donors]
        pairs = zip(measured(fit.encoding.paired(shuffled)), usual, strict=True)
        return np.array([np.square(new - old).mean() for new, old in pairs])

    probe, source = fit.probe('`by="effect"`'), fit.encoding.source
    _, firsts, group_of, sizes = np.unique(source, True, True, True)
    members = np.split(np.argsort(group_of, kind="stable"), sizes.cumsum()[:-1])
    rng, shuffles = np.random.default_rng(0), _SHUFFLES[len(firsts) > _FEW_COLUMNS]
    orders = [
        np.concatenate([rng.permutation(probe.shape[1]) for _ in range(shuffles)])
        for _ in range(_MOST_ALONE)
    ]
    rows = np.tile(probe, shuffles)
    usual = measured(rows)

    uses = np.array([np.bincount(group_of, own) for own in fit.posterior.column_use()])
    effects = np.zeros(uses.shape)
    effects[0] = np.bincount(group_of, _linear_effects(fit.posterior, probe))
    ranks = (-np.array([effects[0], uses[0], uses[1:].sum(axis=0)])).argsort().argsort()
    alone, rest = np.split((ranks * _RANK_WEIGHTS).min(axis=0).argsort(), [_MOST_ALONE])
    for group in alone.tolist():
        effects[:, group] = change([group])
    if len(rest):
        remainders = np.maximum(change(rest.tolist()) - effects[:, rest].sum(axis=1), 0)
        squares = np.square(uses[:, rest]) + 1e-300
        effects[:, rest] += remainders[:, None] * squares / squares.sum(axis=1, keepdims=True)
    by_encoded = np.zeros((3, len(source)))
    by_encoded[:, firsts] = effects
    return by_encoded


def _linear_effects(posterior: Posterior, probe: NDArray[np.float32]) -> NDArray[np.float64]:
    """Return the mean squared change in f's linear part, when each encoded column is shuffled."""
    slopes = [posterior.slopes(output).mean(axis=0) for output in range(posterior.prior.outputs)]
    return np.asarray(2 * np.square(slopes).mean(axis=0) * probe.var(axis=1), np.float64)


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
