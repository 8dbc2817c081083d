"""The vote: a kernel ridge regression of one class on all the columns, times a learned strength.

Where gaps part the classes, a posterior over every boundary that fits them has more doubt than new
rows bear out. The vote has one boundary. Its strength is learned honestly, since in training each
row gets the vote of the other rows alone.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from addivortes import _checks
from addivortes._core.covariates import Covariates
from addivortes._core.runtime.stripes import Stripes
from addivortes._core.terms.vote import Vote
from addivortes._runtime import blas, parallel
from addivortes._sampling.fixed_cells import FixedCellsPrior
from addivortes._sampling.kernel import Array, OnCentres, features_of, kernel_between
from addivortes._sampling.linear import blocks_of, shared
from addivortes._sampling.terms import MODERATE, POSITIVE, Arrays, Snapshot, checked

_BLOCK_ROWS = 256
_JITTER = 1e-6
# The first strength is this times the ratio of what the votes explain to what they leave, as in a
# discriminant analysis. A chain would take long to climb there from 0.
_FIRST_STRENGTH, _LEAST_SHARE_LEFT = 3.0, 0.02


class _Ridge(NamedTuple):
    """What the classes share of the regression."""

    whitening: Array  # from the kernel to the basis, (centres, centres)
    basis: NDArray[np.float32]  # (centres, rows), orthonormal under the weights and the penalty
    leverages: Array


@dataclass(frozen=True, kw_only=True)
class VotePrior(OnCentres, FixedCellsPrior):
    """The strength is |N(0, v)|, and √v is half-t with scale √variance.

    It cannot be negative: a row's own class lowers its vote, which other terms could else read off.
    """

    name: ClassVar[str] = "vote"
    drawn, leads = ("strengths",), True

    features: tuple[int, ...]
    metric: tuple[float, ...]
    centres: tuple[float, ...]
    penalty: float
    variance: float = 9.0
    degrees: float = 1.0

    def __post_init__(self) -> None:
        _checks.positive(self, "penalty", "variance", "degrees")
        self.check_centres()

    def draw_bytes(self, thinning: int) -> float:
        return 8

    def start(
        self, covariates: Covariates, stripes: Stripes, generator: np.random.BitGenerator
    ) -> Vote:
        return Vote(covariates, self, generator)

    def _kernel(self, covariates: Covariates, rows: slice) -> Array:
        """The 1 is for a constant."""
        points = features_of(covariates, self.features, rows) @ self._metric
        return 1 + kernel_between(self._centres, points)

    def _ridge(self, covariates: Covariates, weights: Array) -> _Ridge:
        among = 1 + kernel_between(self._centres, self._centres) + _JITTER * np.eye(self.size)
        precision, blocks = self.penalty * among, blocks_of(covariates.rows, _BLOCK_ROWS)
        for rows in blocks:
            parallel.raise_if_stopped()
            weighted = self._kernel(covariates, rows) * np.sqrt(weights[rows])
            precision += weighted @ weighted.T
        whitening = np.linalg.inv(np.linalg.cholesky(precision))
        basis, leverages = np.empty((self.size, covariates.rows), np.float32), weights.copy()
        for rows in blocks:
            parallel.raise_if_stopped()
            basis[:, rows] = own = whitening @ self._kernel(covariates, rows)
            leverages[rows] *= np.square(own).sum(axis=0)
        return _Ridge(whitening, basis, leverages)

    def fitted(self, state: Arrays, chain: Snapshot) -> Arrays:
        """At the start, a row's residual is positive if it is of this term's class."""
        covariates, y = chain.covariates, np.sign(chain.residuals, dtype=np.float64) / 2
        weights = chain.weights / chain.weights.mean(dtype=np.float64)
        ridge = shared(covariates, self, lambda: self._ridge(covariates, weights))

        def find() -> Arrays:
            blocks = blocks_of(covariates.rows)
            slopes = np.sum([ridge.basis[:, b] @ (weights * y)[b] for b in blocks], axis=0)
            fit = np.concatenate([slopes @ ridge.basis[:, rows] for rows in blocks])
            votes = np.clip(y - (y - fit) / np.maximum(1 - ridge.leverages, _JITTER), -1, 1)
            left = np.clip(np.mean((y - votes) ** 2) / (y.var() + _JITTER), _LEAST_SHARE_LEFT, 1)
            strength = _FIRST_STRENGTH * math.sqrt(1 / left - 1)
            return {
                "strengths": np.array([strength]),
                "values": slopes @ ridge.whitening,
                "votes": votes.astype(np.float32),
                "variance": np.array([max(strength**2, self.variance)]),
            }

        return shared(covariates, (self, (y > 0).tobytes()), find)

    @blas.at_most(1)
    def apply_chains(
        self, covariates: Covariates, chains: list[Arrays], outs: list[NDArray[np.float32]]
    ) -> None:
        for rows in blocks_of(covariates.rows, _BLOCK_ROWS):
            kernel = self._kernel(covariates, rows)
            for draws, out in zip(chains, outs, strict=True):
                votes = np.clip(draws["values"] @ kernel, -1, 1)
                out[:, rows.start : rows.start + len(votes)] += draws["strengths"][:, None] * votes

    def column_use(self, draws: Arrays, columns: int) -> NDArray[Any]:
        used = np.bincount(np.array(self.features) % columns, minlength=columns)
        return used * len(draws["strengths"])

    def check_draws(self, draws: Arrays, count: int, columns: int) -> None:
        checked(draws, "strengths", np.float64, count, within=(0, MODERATE[1]))
        checked(draws, "values", np.float64, self.size, within=MODERATE)

    def check_state(self, state: Arrays, columns: int) -> None:
        self.check_draws(state, 1, columns)
        checked(state, "votes", np.float32, None, within=(-1, 1))
        checked(state, "variance", np.float64, 1, within=POSITIVE)
