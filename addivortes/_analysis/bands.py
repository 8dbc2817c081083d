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


def draws_at(rows: Rows) -> dict[str, Floats]:
    """Return all draws of "mean" and "sd", as (draws, rows).

    For a classifier "mean" holds the latent means, with the ensembles' rows side by side.
    """
    mean, sd = rows.draws()
    return {"mean": np.concatenate(mean, axis=1) if mean.ndim == 3 else mean, "sd": sd}


def by_chain(fit: FitRecord, draws: Floats) -> Floats:
    """Split the first axis, which runs chain after chain, into (chains, draws)."""
    return draws.reshape(len(fit.posterior.chains), -1, *draws.shape[1:])


def kept_trace(fit: FitRecord, name: str) -> Floats:
    """Return a traced quantity at the kept sweeps, chain after chain, with σ in y's units."""
    if name == "sigma":
        return fit.family.scale * np.sqrt(fit.family.noise_variance(fit.posterior))
    return fit.posterior.kept_trace(name)


def sweep_traces(fit: FitRecord, name: str) -> Floats:
    """Return a traced quantity as (chains, sweeps), burn-in included, in y's units."""
    traces = np.stack([chain.trace[name] for chain in fit.posterior.chains])
    if name == "log_likelihood":
        traces -= fit.training.rows * np.log(fit.family.scale)
    return traces * fit.family.scale if name == "sigma" else traces


def evenly_spread(count: int, most: int) -> NDArray[np.intp]:
    """Return at most `most` positions below `count`, the first and the last among them."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.intp)
