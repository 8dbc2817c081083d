"""How much each covariate is used by the mean and by the variance, and how much it moves them."""

from __future__ import annotations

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
# SelectFromModel asks for the effects at every transform, and a fit never changes.
_known_effects: WeakKeyDictionary[FitRecord, NDArray[np.float64]] = WeakKeyDictionary()


def inclusion(fit: FitRecord, by: str = "effect") -> pd.DataFrame:
    """Return each original column's share. With no variance ensemble, its shares are 0."""
    if _checks.choice(by, "by", MEASURES) == "use":
        return _shares(fit, *fit.posterior.column_use())
    if fit not in _known_effects:
        _known_effects[fit] = _effects(fit)
    return _shares(fit, *_known_effects[fit])


def inclusion_by_chance(fit: FitRecord) -> pd.DataFrame:
    """Return the shares if encoded columns were picked at random: many levels mean a large one."""
    everywhere = (fit.encoding.geometry.kind != ColumnKind.TREND).astype(np.float64)
    allowed = everywhere * fit.heteroscedastic
    if fit.options.variance_columns is not None:
        chosen = fit.encoding.select(fit.options.variance_columns, "variance_columns")
        allowed = allowed * np.isin(np.arange(len(allowed)), chosen)
    return _shares(fit, everywhere, allowed)


def _effects(fit: FitRecord) -> NDArray[np.float64]:
    """Return the mean squared change in f, and in what shapes y, when a column is shuffled.

    A category's indicators move together, and its effect is booked to the first of them.
    """

    def f_and_s(matrix: NDArray[np.float32]) -> Any:
        return fit.at(matrix).ask(lambda block: (block.mean_f(), block.mean_shape()))

    probe, source = fit.probe('`by="effect"`'), fit.encoding.source
    rng = np.random.default_rng(0)
    donors = np.concatenate([rng.permutation(probe.shape[1]) for _ in range(_SHUFFLES)])
    rows = np.tile(probe, _SHUFFLES)
    mean, sd = f_and_s(rows)
    effects = np.zeros((2, len(source)))
    for column, first in zip(*np.unique(source, return_index=True), strict=True):
        shuffled, own = rows.copy(), source == column
        shuffled[own] = probe[own][:, donors]
        f, s = f_and_s(fit.encoding.paired(shuffled))
        effects[:, first] = np.square(f - mean).mean(), np.square(s - sd).mean()
    return effects


def _shares(
    fit: FitRecord, mean: NDArray[np.float64], variance: NDArray[np.float64]
) -> pd.DataFrame:
    columns = pd.Index(fit.encoding.columns, name="column")
    # The two categories of a pair share its use.
    first, pairs = fit.encoding.source, fit.encoding.pairs
    second = np.array([*first[: len(first) - len(pairs)], *(pair.second for pair in pairs)])
    shares = {
        ensemble: (np.bincount(first, use, len(columns)) + np.bincount(second, use, len(columns)))
        / (2 * use.sum() or 1)
        for ensemble, use in {"mean": mean, "variance": variance}.items()
    }
    return pd.DataFrame(shares, index=columns)
