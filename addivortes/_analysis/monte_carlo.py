"""How far another seed would move an answer."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# Chains have converged by R-hat at the median row and at nine rows in ten, and by effective size.
R_HAT_LIMIT, LOOSE_R_HAT_LIMIT, FEWEST_EFFECTIVE_DRAWS = 1.05, 1.2, 100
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


def _batch_means(draws: Floats) -> Floats:
    batches = np.array_split(draws, min(_BATCHES, draws.shape[-1]), axis=-1)
    return np.stack([batch.mean(axis=-1) for batch in batches], axis=-1)
