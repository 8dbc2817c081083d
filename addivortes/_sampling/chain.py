"""One Markov chain, which can be stopped and resumed without changing its draws."""

from __future__ import annotations

import math

import numpy as np

from addivortes._core.families import MeanFamily
from addivortes._core.sampler import TRACE_NAMES, Sampler
from addivortes._core.selection import SparseColumnPrior
from addivortes._sampling.divergence import diverged
from addivortes._sampling.draws import ChainResult
from addivortes._sampling.ensemble_draws import EnsembleDraws
from addivortes._sampling.model import DEFAULT_OMEGA, MAX_HARD_CELLS, Prior, dimension_limit
from addivortes._sampling.problem import Problem
from addivortes._sampling.settings import Settings


class Chain:
    """`threads` bounds the threads that share the rows; they spin, so give only free cores."""

    def __init__(
        self,
        problem: Problem,
        prior: Prior,
        burn_in: int,
        thinning: int,
        seed: np.random.SeedSequence,
        threads: int = 1,
        resume: ChainResult | None = None,
    ) -> None:
        self._prior, self._columns = prior, len(problem.geometry)
        self._burn_in, self._thinning, self.threads = burn_in, thinning, threads
        self._generator = np.random.SFC64(seed)
        self._sampler = Sampler(
            problem.covariates, problem.target, problem.relative_weights, prior, self._generator
        )
        self._traces = [np.empty((0, len(TRACE_NAMES)))]
        self._taken: list[list[EnsembleDraws]] = [[] for _ in prior.ensembles]
        if resume is not None:
            self._restore(resume)

    @property
    def sweeps(self) -> int:
        return self._sampler.sweeps

    def advance(self, sweeps: int) -> None:
        trace = self._sampler.run(sweeps, self._burn_in, self._thinning, self.threads)
        if not np.isfinite(trace).all():
            raise diverged(self.sweeps, "its numbers overflowed")
        trace[:, TRACE_NAMES.index("sigma")] *= math.sqrt(self._prior.mean_weight)
        self._traces.append(trace)

    def result(self) -> ChainResult:
        """Return everything so far. The chain can still be advanced afterwards."""
        sampler, last = self._sampler, []
        weights = np.zeros((len(sampler.ensembles), self._columns))
        for index, ensemble in enumerate(sampler.ensembles):
            members, taken = self._prior.ensembles[index].members, self._taken[index]
            taken.append(EnsembleDraws.from_record(ensemble.recorder.take(), members))
            taken[:] = [EnsembleDraws.join(taken)]
            last.append(EnsembleDraws.from_record(ensemble.snapshot(), members))
            if isinstance(ensemble.columns, SparseColumnPrior):
                weights[index] = ensemble.columns.weights
        return ChainResult(
            burn_in=self._burn_in,
            thinning=self._thinning,
            ensembles=tuple(taken[0] for taken in self._taken),
            trace=dict(zip(TRACE_NAMES, np.concatenate(self._traces).T.copy(), strict=True)),
            move_counts=np.array([ensemble.move_counts for ensemble in sampler.ensembles]),
            fitted_sums=sampler.fitted_sums.copy(),
            last=tuple(last),
            generator=self._generator.state["state"]["state"].copy(),
            residuals=sampler.residuals.copy(),
            latents=sampler.responses[:, : None if self._prior.classes else 0].copy(),
            value_variances=np.array([family.value_variance for family in self._mean_families()]),
            column_weights=weights,
        )

    def _mean_families(self) -> list[MeanFamily]:
        families = (ensemble.family for ensemble in self._sampler.ensembles)
        return [family for family in families if isinstance(family, MeanFamily)]

    def _restore(self, saved: ChainResult) -> None:
        sampler = self._sampler
        if saved.residuals.shape != sampler.residuals.shape:
            raise ValueError("The chain was run on other rows. Pass the data that it was given.")
        if (saved.burn_in, saved.thinning) != (self._burn_in, self._thinning):
            raise ValueError("The chain was run with another burn-in or thinning. Keep those.")
        for index, ensemble in enumerate(sampler.ensembles):
            ensemble.restore(saved.last[index])
            ensemble.move_counts[:] = saved.move_counts[index]
            self._taken[index].append(saved.ensembles[index])
            if isinstance(ensemble.columns, SparseColumnPrior):
                ensemble.columns.restore(saved.column_weights[index])
        for family, variance in zip(self._mean_families(), saved.value_variances, strict=True):
            family.value_variance = variance
        if saved.sweeps:
            sampler.noise.level = saved.trace["level"][-1]
        if self._prior.classes:
            sampler.responses[:] = saved.latents
        sampler.rebuild()
        sampler.residuals[:] = saved.residuals  # with their rounding, on which the draws depend
        sampler.fitted_sums[:] = saved.fitted_sums
        sampler.sweeps = saved.sweeps
        self._generator.state = {**self._generator.state, "state": {"state": saved.generator}}
        self._traces.append(np.column_stack([saved.trace[name] for name in TRACE_NAMES]))


def working_bytes(rows: int, columns: int, settings: Settings, classes: int) -> int:
    """Estimate a running chain's memory, without the shared covariates or the draws."""
    outputs = max(classes - 1, 1)
    hard = outputs * settings.mean_members * (1 - settings.soft) + settings.variance_members
    # Two sets of float32 shares, for the largest soft tessellation that is likely to come up.
    shares = outputs * 2 * 4 * 3 * _typical_cells(settings) if settings.soft else 0
    members = outputs * settings.mean_members + settings.variance_members
    dimensions = min(columns, dimension_limit(settings.omega or DEFAULT_OMEGA))
    structure = 4 * MAX_HARD_CELLS * (1 + dimensions)
    return int((rows + 128) * (hard + shares + 30 * outputs + 30) + members * structure)


def draw_bytes(columns: int, settings: Settings, classes: int) -> int:
    """Estimate the memory of one chain's draws and trace, with room for one copy of them."""
    members = max(classes - 1, 1) * settings.mean_members + settings.variance_members
    cells, dimensions = (
        _typical_cells(settings),
        min(columns, 1 + (settings.omega or DEFAULT_OMEGA)),
    )
    changed = min(0.35 * settings.thinning, 1)
    member = 1 + 4 * cells + changed * (9 + 4 * dimensions * (cells + 1))
    return int(2 * (settings.draws * members * member + 8 * len(TRACE_NAMES) * settings.sweeps))


def _typical_cells(settings: Settings) -> float:
    # The rule against empty cells, and the scripts' ratios, hold hard cells below their rate.
    return 1 + (settings.cell_rate if settings.soft else 1.7 * math.sqrt(settings.cell_rate))
