"""The draws of all chains, evaluated at any rows."""

from __future__ import annotations

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from addivortes._core.covariates import Covariates
from addivortes._core.moves import MOVE_NAMES
from addivortes._core.predictor import apply_draws
from addivortes._geometry import Geometry
from addivortes._sampling.draws import ChainResult
from addivortes._sampling.model import Prior

# Enough rows to pay for laying out each structure, and few enough to stay in the cache.
_BLOCK_ROWS = 1024
_BLOCK_VALUES = 2**22
_ROW_GROUP = 64
_VARIANCE_LIMITS = (1e-36, 1e36)

_Evaluate = Callable[[Covariates], NDArray[np.float32]]


@dataclass(frozen=True, eq=False)
class Posterior:
    """In scaled units. Matrices are (columns, rows), and draws go chain after chain."""

    geometry: Geometry
    prior: Prior
    chains: tuple[ChainResult, ...]

    @property
    def draw_count(self) -> int:
        return sum(chain.draws for chain in self.chains)

    @property
    def fitted_mean(self) -> NDArray[np.float64]:
        """The posterior mean of f at the training rows, as (outputs, rows)."""
        return np.asarray(np.mean([chain.fitted_mean for chain in self.chains], axis=0))

    def mean_draws(self, matrix: NDArray[np.float32], threads: int = 1) -> NDArray[np.float32]:
        """Return f, as (outputs, draws, rows)."""
        out = np.empty((self.prior.outputs, self.draw_count, matrix.shape[1]), np.float32)
        return self._fill(out, self._mean_block, matrix, threads)

    def sd_draws(self, matrix: NDArray[np.float32], threads: int = 1) -> NDArray[np.float32]:
        """Return s, as (draws, rows)."""
        out = np.empty((self.draw_count, matrix.shape[1]), np.float32)
        return self._fill(out, self._sd_block, matrix, threads)

    def mean(self, matrix: NDArray[np.float32], threads: int = 1) -> NDArray[np.float64]:
        """Return the posterior mean of f, as (outputs, rows)."""
        out = np.empty((self.prior.outputs, matrix.shape[1]))
        return self._fill(out, self._mean_block, matrix, threads, average=True)

    def sd(self, matrix: NDArray[np.float32], threads: int = 1) -> NDArray[np.float64]:
        """Return the posterior mean of s."""
        return self._fill(np.empty(matrix.shape[1]), self._sd_block, matrix, threads, average=True)

    def column_use(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Return how many members use each column in a draw: for the mean, and the variance."""
        use = np.zeros((2, len(self.geometry)))
        for chain in self.chains:
            for part, draws in zip(self.prior.ensembles, chain.ensembles, strict=True):
                use[int(part.family == "variance")] += draws.column_use(len(self.geometry))
        return use[0] / self.draw_count, use[1] / self.draw_count

    def acceptance(self) -> dict[str, dict[str, tuple[int, int]]]:
        """Return, for the mean and any variance ensemble, each move's proposals and successes."""
        counts = np.sum([chain.move_counts for chain in self.chains], axis=0)
        groups = {"mean": counts}
        if self.prior.heteroscedastic:
            groups = {"mean": counts[:-1], "variance": counts[-1:]}
        return {
            name: {
                move: (int(proposed), int(accepted))
                for move, (proposed, accepted) in zip(MOVE_NAMES, group.sum(axis=0), strict=True)
                if proposed
            }
            for name, group in groups.items()
        }

    def _fill(
        self,
        out: NDArray[Any],
        evaluate: _Evaluate,
        matrix: NDArray[np.float32],
        threads: int,
        average: bool = False,
    ) -> NDArray[Any]:
        rows = matrix.shape[1]
        step = min(_BLOCK_ROWS, _BLOCK_VALUES // (self.draw_count * self.prior.outputs))
        step = min(step, max(math.ceil(rows / threads), 4 * _ROW_GROUP))
        step = math.ceil((step or 1) / _ROW_GROUP) * _ROW_GROUP

        def fill_block(start: int) -> None:
            covariates = Covariates(matrix[:, start : start + step], self.geometry)
            block: NDArray[Any] = evaluate(covariates)
            if average:
                # With its padding, a block is summed draw by draw however few its rows, so a
                # row's mean does not depend on its neighbours even in the last digit.
                block = block.mean(axis=-2, dtype=np.float64)
            out[..., start : start + step] = block[..., : covariates.rows]

        starts = range(0, rows, step)
        if threads == 1 or len(starts) < 2:
            for start in starts:
                fill_block(start)
        else:
            with ThreadPoolExecutor(threads) as pool:
                list(pool.map(fill_block, starts))
        return out

    def _mean_block(self, covariates: Covariates) -> NDArray[np.float32]:
        prior, start = self.prior, 0
        shape = (prior.outputs, self.draw_count, covariates.padded_rows)
        block = np.full(shape, prior.offset, np.float32)
        for chain in self.chains:
            for index, part in enumerate(prior.mean * prior.outputs):
                target = block[index // len(prior.mean), start : start + chain.draws]
                apply_draws(covariates, chain.ensembles[index], part.family, target)
            start += chain.draws
        return block

    def _sd_block(self, covariates: Covariates) -> NDArray[np.float32]:
        block, start = np.empty((self.draw_count, covariates.padded_rows), np.float32), 0
        for chain in self.chains:
            target = block[start : start + chain.draws]
            target[:] = chain.trace["level"][chain.kept, None]
            if self.prior.heteroscedastic:
                apply_draws(covariates, chain.ensembles[-1], "variance", target)
            start += chain.draws
        np.sqrt(np.clip(block, *_VARIANCE_LIMITS, out=block), out=block)
        block *= math.sqrt(self.prior.mean_weight)
        return block
