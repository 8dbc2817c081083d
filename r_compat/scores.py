"""Our scores, for another program's draws."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from addivortes._analysis.scores import average
from addivortes._families.normal import Normal
from addivortes._families.normal_scores import score_rows

_NAMES = ("error", "percentile", "crps", "log_score")


def evaluate_draws(
    f: ArrayLike, s: ArrayLike, y: ArrayLike, level: float = 0.9
) -> dict[str, float]:
    """Return what `evaluate` does, from draws of f, (draws, rows), and of s, which broadcasts."""
    return average(score_draws(f, s, y), Normal.metrics, level)


def score_draws(f: ArrayLike, s: ArrayLike, y: ArrayLike) -> dict[str, NDArray[np.float64]]:
    mean, sd, observed = np.asarray(f), np.asarray(s), np.asarray(y, dtype=np.float64)
    if mean.ndim != 2 or not len(mean) or observed.shape != mean.shape[1:]:
        raise ValueError(
            f"f has shape {mean.shape} and y has {observed.shape}. "
            "Pass f as (draws, rows) and y as (rows,)."
        )
    if sd.ndim == 1 or not all(np.isfinite(part).all() for part in (mean, sd, observed)):
        raise ValueError(
            "f, s and y must be finite, and s must be (draws, rows), (draws, 1) or (1, rows)."
        )
    if (sd <= 0).any():
        raise ValueError("s must be positive. Pass standard deviations.")
    mean, sd = (np.ascontiguousarray(a.T, np.float64) for a in np.broadcast_arrays(mean, sd))
    return dict(zip(_NAMES, score_rows(mean, sd, observed, _NAMES), strict=True))
