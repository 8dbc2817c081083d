"""Rows with the same x, whose noise may be shared: in full, if they are copies.

Fine cells can fit such rows closely, and would take their agreement to mean that there is no noise.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from addivortes._core.covariates import Covariates
from addivortes._data.copies import row_keys


class Ties:
    def __init__(self, covariates: Covariates) -> None:
        # The rows may be sorted by y, so the one that stands for each x is chosen at random.
        order = np.random.default_rng(0).permutation(covariates.rows)
        keys = row_keys(covariates.matrix)
        distinct_keys, firsts = np.unique(keys[order], return_index=True)
        chosen = order[firsts][np.searchsorted(distinct_keys, keys)]
        self.distinct, self._group = np.unique(chosen, return_inverse=True)
        self._sizes = np.bincount(self._group)

    @classmethod
    def of(cls, covariates: Covariates) -> Ties:
        if cls not in covariates.derived:
            covariates.derived[cls] = cls(covariates)
        ties: Ties = covariates.derived[cls]
        return ties

    def means(self, values: NDArray[Any]) -> NDArray[np.float64]:
        """Return the mean at each distinct x."""
        return np.bincount(self._group, values) / self._sizes

    def correlation(self, residuals: NDArray[Any]) -> float:
        """Return the residuals' intraclass correlation, less two standard errors."""
        tied, degrees = residuals[self._sizes[self._group] > 1], len(residuals) - len(self._sizes)
        if not tied.any():
            return 0.0
        within = np.square(residuals - self.means(residuals)[self._group]).sum() / degrees
        return max(float(1 - (1 + np.sqrt(8 / degrees)) * within / np.square(tied).mean()), 0.0)

    def shares(self, correlation: float) -> NDArray[np.float64]:
        """Return how much of an independent row each is worth, by the design effect at its x."""
        # One of several copies takes it all, or heavy tails would average their precisions.
        sizes, gathered = self._sizes[self._group], correlation**4
        portions = np.full(len(sizes), 1 - gathered)
        portions[self.distinct] += gathered * self._sizes
        return np.asarray(portions / (1 + (sizes - 1) * correlation))
