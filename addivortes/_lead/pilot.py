"""A short run on some of the rows: its held-out losses, and what it leaves for a smooth term."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from addivortes._families.rows import Rows
from addivortes._lead.metric import Inputs, Sample
from addivortes._plan import Plan, plain_run
from addivortes._runtime import parallel
from addivortes._sampling.chain import Chain
from addivortes._sampling.kernel import Array
from addivortes._sampling.linear import SlopesPrior
from addivortes._sampling.posterior import Posterior
from addivortes._sampling.problem import Problem
from addivortes._sampling.smooth import SmoothPrior
from addivortes._sampling.steps import Schedule
from addivortes._sampling.ties import Ties

_DRAWS = 10  # of a chain, from its last third
_SWEEPS_AT_ONCE = 20  # between which Ctrl-C is seen
_FARTHEST_ERROR = 4  # in s


class Length(NamedTuple):
    chains: int
    sweeps: int  # or the burn-in of a run of given length, if that is shorter


class Pilot:
    def __init__(
        self, planned: Plan, rows: Problem, length: Length, rng: np.random.Generator
    ) -> None:
        sweeps = length.sweeps
        if planned.options.sweeps is not None:
            sweeps = min(planned.schedule.burn_in, sweeps)
        schedule = Schedule(1, sweeps, sweeps - sweeps // 3, max(sweeps // 3 // _DRAWS, 1))
        _, (_, family, prior), steps, schedule = plain_run(planned, schedule)
        self._problem = problem = rows if rows.family is family else replace(rows, family=family)
        results = []
        for seed in np.random.SeedSequence(rng.integers(2**32)).spawn(length.chains):
            chain = Chain(problem, prior, steps, schedule, seed)
            for done in range(0, sweeps, _SWEEPS_AT_ONCE):
                parallel.raise_if_stopped()
                chain.advance(min(_SWEEPS_AT_ONCE, sweeps - done))
            results.append(chain.result())
        self._posterior = Posterior(problem.geometry, prior, tuple(results))
        self._last = [chain.snapshot(output, rng) for output in range(prior.outputs)]

    @property
    def column_use(self) -> NDArray[Any]:
        return np.asarray(sum(each.column_use for each in self._last))

    @property
    def tie_correlation(self) -> float:
        ties = Ties.of(self._problem.covariates)
        return max(ties.correlation(each.residuals) for each in self._last)

    @property
    def errors(self) -> Array:
        """The last draw's, as (outputs, rows), with outliers brought in."""
        within = np.clip([each.residuals for each in self._last], -_FARTHEST_ERROR, _FARTHEST_ERROR)
        return np.asarray(within * np.sqrt([each.variances for each in self._last], dtype=float))

    def losses(self, held_out: Problem) -> Array:
        """Return each row's CRPS; or for classes, its log loss."""
        family: Any = self._problem.family
        name = "crps" if "crps" in family.metrics else "log_score"
        rows = Rows.of(replace(held_out, family=family), self._posterior, cores=1)
        (scores,) = rows.ask(
            lambda own, y: own.scores(y, np.zeros(len(y)), [name]), rows.row_data.y
        )
        return np.asarray(np.abs(scores))

    def sample(self, inputs: Inputs) -> Sample:
        """Return the errors plus all of f that these inputs could hold, at one row for each x."""
        covariates, prior = self._problem.covariates, self._posterior.prior
        y = self.errors + [each.ensembles_f() for each in self._last]
        for output, own in enumerate(y):
            drawn = self._posterior.chains[-1].terms[prior.places(output)]
            for term, draws in zip(prior.mean, drawn, strict=True):
                if isinstance(term, SlopesPrior):
                    slopes = term.slopes(draws)[-1] * np.isin(term.columns, inputs.features)
                    own += slopes / term.scales @ covariates.matrix[list(term.columns)]
                elif isinstance(term, SmoothPrior):
                    own += draws["values"][-1] @ term.kernel(covariates, slice(None))
        precisions = np.mean([each.weights / each.variances for each in self._last], axis=0)
        return Sample.of(inputs, covariates, y.T, precisions.astype(np.float64))
