"""A fit's draws and traces, laid out for diagnostics and plots."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from addivortes._families.rows import Rows
from addivortes._record.record import FitRecord

Floats = NDArray[np.float64]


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
