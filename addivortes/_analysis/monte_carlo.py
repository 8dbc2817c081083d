"""How far another seed would move an answer, and whether a longer run would improve it."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from addivortes._families.rows import Rows
from addivortes._sampling.posterior import Posterior

Floats = NDArray[np.float64]

_BATCHES = 4  # of each chain


def standard_error(draws: Floats, chains: int) -> Floats:
    """Return the Monte Carlo error of the mean of the last axis, which runs chain after chain.

    The chains' own means allow for any correlation, but a few can agree by luck, and one has none
    to differ from. So the means of batches set a floor.
    """
    by_chain = draws.reshape(*draws.shape[:-1], chains, -1)
    variance = np.zeros(draws.shape[:-1])
    for means in (by_chain.mean(axis=-1), _batch_means(by_chain).reshape(*variance.shape, -1)):
        if means.shape[-1] > 1:
            variance = np.maximum(variance, means.var(axis=-1, ddof=1) / means.shape[-1])
    return np.sqrt(variance)


def seed_share(rows: Rows) -> float:
    """Return the share of the predictive variance that another seed would move."""
    centres, variances = rows.ask(lambda predictive: predictive.centres_and_variances())
    errors = standard_error(centres, len(rows.posterior.chains)) ** 2
    return float(np.mean(errors / rows.family.reference_variances(variances)))


def gain(posterior: Posterior, rows: int) -> float:
    """Return the share by which the noise is shrinking for each doubling of the run.

    Both the likelihood and s must show it: the first also gains from tied values, and the second
    from lighter tails. Each is taken at two standard errors below its estimate.
    """
    chains = posterior.chains
    sweeps = np.arange(max(chains[0].burn_in, chains[0].sweeps // 2), chains[0].sweeps)
    if len(sweeps) < 2 * _BATCHES:
        return 0.0
    traces = [[chain.trace["log_likelihood"][sweeps] / rows for chain in chains]]
    if posterior.prior.learns_noise:
        traces.append([-np.log(chain.trace["sigma"][sweeps]) for chain in chains])
    times = np.log2(sweeps + 1.0)
    times -= times.mean()
    values = np.array(traces)
    values -= values.mean(axis=-1, keepdims=True)
    slopes = (values * times).mean(axis=-1, keepdims=True) / times.var()
    # What each sweep says of the slope: its chain's own, and its share of that one's error.
    votes = (slopes + (values - slopes * times) * times / times.var()).reshape(len(traces), -1)
    return float(np.min(votes.mean(axis=-1) - 2 * standard_error(votes, len(chains))))


def _batch_means(draws: Floats) -> Floats:
    batches = np.array_split(draws, min(_BATCHES, draws.shape[-1]), axis=-1)
    return np.stack([batch.mean(axis=-1) for batch in batches], axis=-1)
