"""How much each covariate is used by the mean and by the variance, and how much it moves them."""

from __future__ import annotations

from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from addivortes import _checks
from addivortes._analysis.inputs import is_heteroscedastic
from addivortes._fit.model import FittedModel

MEASURES = ("use", "effect")
_SHUFFLES = 4
# SelectFromModel asks for the effects at every transform, and a fit never changes.
_known_effects: WeakKeyDictionary[FittedModel, NDArray[np.float64]] = WeakKeyDictionary()


def inclusion(fit: FittedModel, by: str = "effect") -> pd.DataFrame:
    """Return each original column's share. With no variance ensemble, its shares are 0."""
    if _checks.choice(by, "by", MEASURES) == "use":
        return _shares(fit, *fit._posterior.column_use())
    if fit not in _known_effects:
        _known_effects[fit] = _effects(fit)
    return _shares(fit, *_known_effects[fit])


def inclusion_by_chance(fit: FittedModel) -> pd.DataFrame:
    """Return the shares if encoded columns were picked at random: many levels mean a large one."""
    everywhere = np.ones(len(fit._encoding.source))
    allowed = everywhere * is_heteroscedastic(fit)
    if fit._settings.variance_columns is not None:
        chosen = fit._encoding.select(fit._settings.variance_columns, "variance_columns")
        allowed = np.isin(np.arange(len(allowed)), chosen).astype(np.float64)
    return _shares(fit, everywhere, allowed)


def _effects(fit: FittedModel) -> NDArray[np.float64]:
    """Return the mean squared change in f and in log s when a column is shuffled between rows.

    A category's indicators move together, and its effect is booked to the first of them.
    """
    probe, source, posterior = fit._training.probe, fit._encoding.source, fit._posterior
    rng = np.random.default_rng(0)
    donors = np.concatenate([rng.permutation(probe.shape[1]) for _ in range(_SHUFFLES)])
    rows = np.tile(probe, _SHUFFLES)
    mean, sd = posterior.mean(rows), posterior.sd(rows)
    effects = np.zeros((2, len(source)))
    for column, first in zip(*np.unique(source, return_index=True), strict=True):
        shuffled, own = rows.copy(), source == column
        shuffled[own] = probe[own][:, donors]
        effects[0, first] = np.square(posterior.mean(shuffled) - mean).mean()
        effects[1, first] = np.square(np.log(posterior.sd(shuffled) / sd)).mean()
    return effects


def _shares(
    fit: FittedModel, mean: NDArray[np.float64], variance: NDArray[np.float64]
) -> pd.DataFrame:
    columns = pd.Index(fit._encoding.columns, name="column")
    shares = {
        ensemble: np.bincount(fit._encoding.source, use, len(columns)) / (use.sum() or 1)
        for ensemble, use in {"mean": mean, "variance": variance}.items()
    }
    return pd.DataFrame(shares, index=columns)
