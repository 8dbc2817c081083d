"""New values of y at many rows at once, each set of them from one posterior draw."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from addivortes._families.predictive import Array, Predictive

Indices = NDArray[np.intp]


def random_turns(
    new_levels: Mapping[int, Indices], draws: int, rng: np.random.Generator
) -> dict[int, Indices]:
    """Give each new level its own turn of the draws, for `Posterior.turns`."""
    return {
        column: rng.integers(draws, size=numbers.max() + 1)[numbers] * (numbers > 0)
        for column, numbers in new_levels.items()
    }


def joint_sample(
    picks: Indices, columns: list[int], predictive: Predictive, variates: Array, *turns: Indices
) -> NDArray[Any]:
    """Return a y at each row from each of the picked draws. `turns` go with the level `columns`."""
    if columns:
        posterior = replace(predictive.posterior, turns=dict(zip(columns, turns, strict=True)))
        predictive, concerns = replace(predictive, posterior=posterior), predictive.concerns
        predictive.concerns = concerns
    return predictive.sample(np.broadcast_to(picks, variates.shape), variates)
