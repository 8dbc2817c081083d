"""Rank-normalised split R-hat and bulk effective sample size (Vehtari et al., 2021).

Arrays of draws are (chains, draws, quantities), and give one figure per quantity.
"""

from __future__ import annotations

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import fft
from scipy.special import ndtri
from scipy.stats import rankdata

from addivortes._analysis.draws import draws_at, evenly_spread
from addivortes._analysis.monte_carlo import FEWEST_EFFECTIVE_DRAWS, LOOSE_R_HAT_LIMIT, R_HAT_LIMIT
from addivortes._families.rows import Rows

Floats = NDArray[np.float64]

# Each half of a chain needs four draws for its first two autocorrelations.
FEWEST_DRAWS = 8
_MOST_QUANTITIES = 200
_FIGURES = ["r_hat_median", "r_hat_90%", "r_hat_max", "ess_median", "ess_min"]


def diagnose(rows: Rows | None) -> pd.DataFrame:
    """Summarise R-hat and the effective sample size of f and s. With too few draws it is empty."""
    table = pd.DataFrame(columns=_FIGURES, dtype=np.float64)
    if rows is None or rows.posterior.chains[0].draws < FEWEST_DRAWS:
        return table
    draws, posterior = draws_at(rows), rows.posterior
    quantities = {f"{rows.family.prefix}f": draws["mean"]}
    if rows.family.noise_varies(posterior.prior):
        quantities["s"] = draws["sd"]
    elif posterior.prior.learns_noise:
        quantities["sigma"] = draws["sd"][:, :1]
    for name, values in quantities.items():
        some = values[:, evenly_spread(values.shape[1], _MOST_QUANTITIES)]
        chains = some.reshape(len(posterior.chains), -1, some.shape[1])
        table.loc[name] = [
            *np.quantile(r_hat(chains), [0.5, 0.9, 1]),
            *np.quantile(effective_size(chains), [0.5, 0]),
        ]
    return table


def shortfalls(table: pd.DataFrame) -> tuple[list[str], list[str]]:
    """Return the quantities on which chains disagree, and those with too few effective draws."""
    apart = (table["r_hat_median"] > R_HAT_LIMIT) | (table["r_hat_90%"] > LOOSE_R_HAT_LIMIT)
    return list(table.index[apart]), list(table.index[table["ess_median"] < FEWEST_EFFECTIVE_DRAWS])


def shortfall_factor(table: pd.DataFrame) -> float:
    """Return about how many times as many draws would pass, were the chains mixing."""
    limits = pd.Series({"r_hat_median": R_HAT_LIMIT, "r_hat_90%": LOOSE_R_HAT_LIMIT})
    excess = ((table[limits.index] ** 2 - 1) / (limits**2 - 1)).to_numpy().max()
    return float(max(excess, FEWEST_EFFECTIVE_DRAWS / table["ess_median"].min()))


def is_converged(table: pd.DataFrame) -> bool:
    return len(table) > 0 and not any(shortfalls(table))


def r_hat(draws: Floats) -> Floats:
    """Return the larger of the R-hats of location and of spread, between halves of chains."""
    halves = _split(draws)
    distances = np.abs(halves - np.median(halves, axis=(0, 1)))
    return np.maximum(_r_hat(_normal_scores(halves)), _r_hat(_normal_scores(distances)))


def effective_size(draws: Floats) -> Floats:
    """Return the number of independent draws that would locate the centre as well."""
    scores = _normal_scores(_split(draws))
    chains, length, _ = scores.shape
    correlation = _autocorrelation(scores)
    # Geyer's rule: add pairs of lags while they are positive, never letting them rise.
    last = (length - 3) // 2
    even = correlation[0 : 2 * last + 2 : 2]
    pairs = even + correlation[1 : 2 * last + 2 : 2]
    counted = np.logical_and.accumulate(pairs[:last] > 0)
    total = (np.minimum.accumulate(pairs[:last]) * counted).sum(axis=0)
    next_lag = np.take_along_axis(even, counted.sum(axis=0, keepdims=True), axis=0)[0]
    time = 2 * total - 1 + np.maximum(next_lag, 0)
    size = chains * length
    return np.asarray(size / np.maximum(time, 1 / np.log10(size)))


def _split(draws: Floats) -> Floats:
    half = draws.shape[1] // 2
    return np.concatenate([draws[:, :half], draws[:, -half:]])


def _normal_scores(draws: Floats) -> Floats:
    ranks = rankdata(draws.reshape(-1, draws.shape[2]), axis=0)
    return np.asarray(ndtri((ranks - 3 / 8) / (len(ranks) + 1 / 4))).reshape(draws.shape)


def _variances(draws: Floats) -> tuple[Floats, Floats]:
    """Return the variance within chains and over all chains. Both are equal for a constant."""
    length = draws.shape[1]
    tiny = np.finfo(np.float32).tiny
    within = draws.var(axis=1, ddof=1).mean(axis=0)
    pooled = within * (length - 1) / length + draws.mean(axis=1).var(axis=0, ddof=1)
    return within + tiny, pooled + tiny


def _r_hat(draws: Floats) -> Floats:
    within, pooled = _variances(draws)
    return np.sqrt(pooled / within)


def _autocorrelation(draws: Floats) -> Floats:
    """Return (lags, quantities). Chains that sit apart count as correlation at every lag."""
    length = draws.shape[1]
    padded = fft.next_fast_len(2 * length)
    spectrum = fft.rfft(draws - draws.mean(axis=1, keepdims=True), padded, axis=1)
    covariance = fft.irfft(np.square(np.abs(spectrum)).mean(axis=0), padded, axis=0)[:length]
    within, pooled = _variances(draws)
    correlation: Floats = 1 - (within - covariance / length) / pooled
    correlation[0] = 1
    return correlation
