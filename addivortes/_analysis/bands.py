"""Posterior draws and intervals at the few rows that a plot or a summary shows."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from addivortes._analysis.reliability import error_shares, warn_if_rough
from addivortes._families.predictive import Predictive, sample_quantiles
from addivortes._families.rows import Rows
from addivortes._record.record import FitRecord

Floats = NDArray[np.float64]


class Band(NamedTuple):
    """Posterior means with their central intervals."""

    estimate: Floats
    lower: Floats
    upper: Floats

    @classmethod
    def of(cls, fit: FitRecord, draws: Floats, level: float) -> Band:
        """Summarise all the fit's draws, which run along the first axis, and warn if too few."""
        if np.ptp(draws, axis=0).any():
            warn_if_rough(fit, error_shares(np.moveaxis(draws, 0, -1), len(fit.posterior.chains)))
        lower, upper = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=0)
        return cls(draws.mean(axis=0), lower, upper)


def credible_quantiles(fit: FitRecord, rows: Rows, levels: Floats) -> Floats:
    """Return quantiles of each row's mean, and warn if they are rough."""

    def question(predictive: Predictive) -> tuple[Floats, Floats]:
        draws = predictive.mean_draws()
        shares = error_shares(draws, chains) if is_judged else np.zeros(len(draws))
        return sample_quantiles(draws, levels), shares

    chains, is_judged = len(fit.posterior.chains), fit.options.preset != "paper"
    quantiles, shares = rows.ask(question)
    warn_if_rough(fit, shares)
    return np.asarray(quantiles)
