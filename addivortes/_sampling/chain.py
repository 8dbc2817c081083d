"""One Markov chain, which can be stopped and resumed without changing its draws."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from addivortes._core.sampler import TRACE_NAMES, Sampler
from addivortes._core.terms.ensemble import Ensemble
from addivortes._core.terms.term import Term
from addivortes._sampling.guides import column_guide
from addivortes._sampling.prior import Prior
from addivortes._sampling.problem import Problem
from addivortes._sampling.rehearsal import Rehearsal
from addivortes._sampling.result import ChainResult, ChainState
from addivortes._sampling.steps import Schedule, Steps, Task
from addivortes._sampling.terms import Arrays, Snapshot, TermPrior, joined
from addivortes._sampling.ties import Ties


class Chain:
    """`threads` bounds the threads that share the rows; they spin, so give only free cores."""

    def __init__(
        self,
        problem: Problem,
        prior: Prior,
        steps: Steps,
        schedule: Schedule,
        seed: np.random.SeedSequence,
        threads: int = 1,
        resume: ChainResult | None = None,
    ) -> None:
        self._problem, self._prior = problem, prior
        self._burn_in, self._thinning, self.threads = schedule.burn_in, schedule.thinning, threads
        self._steps, self._adaptations = steps, schedule.adaptations
        self._generator = np.random.SFC64(seed)
        outcome = problem.family.start(problem, prior, self._generator)
        self._sampler = Sampler(problem.covariates, outcome, prior, steps, schedule.phases)
        self._traces: list[Arrays] = [dict.fromkeys(TRACE_NAMES, np.empty(0))]
        self._taken: list[list[Arrays]] = [[] for _ in (*prior.terms, outcome)]
        if resume is not None:
            self._restore(resume)
        else:
            self._start()

    @property
    def sweeps(self) -> int:
        return self._sampler.sweeps

    def advance(self, sweeps: int) -> None:
        end = self.sweeps + sweeps
        for stop, task in self._adaptations:
            if self.sweeps <= stop < end:
                self._run(stop - self.sweeps)
                self._adapt(task)
        self._run(end - self.sweeps)

    def _start(self) -> None:
        for output in range(self._prior.outputs):
            for prior, term in self._terms_of(output):
                if prior.leads:
                    snapshot = self.snapshot(output, self._own_stream())
                    term.restore(prior.fitted(term.state(), snapshot))
                    self._sampler.rebuild()
        self._discount_ties([term.state() for term in self._sampler.terms])

    def _adapt(self, task: Task) -> None:
        rng = self._own_stream()
        if task == "parts":
            self._find_parts(rng)
        elif task == "guides":
            self._guide_columns()
        else:
            self._adapt_terms(task, rng)

    def _own_stream(self) -> np.random.Generator:
        """For a search, so that a chain whose terms do not change keeps its draws."""
        return np.random.default_rng(self._generator.state["state"]["state"])

    def _guide_columns(self) -> None:
        """f is guided by what it leaves and by all of y, and s by the errors' sizes."""
        sampler, outcome = self._sampler, self._sampler.outcome
        covariates = self._problem.covariates
        for output in range(self._prior.outputs):
            errors, weights, variances = outcome.working_rows(output, sampler.noise)
            residuals = errors * np.sqrt(variances, dtype=np.float64)
            y = residuals + outcome.responses[output] - outcome.residuals[output]
            guide = column_guide(covariates, np.array([residuals, y]), weights)
            for _, term in self._terms_of(output):
                if isinstance(term, Ensemble):
                    term.follow(guide)
        if self._prior.variance is not None:
            guide = column_guide(covariates, np.abs([errors, residuals]), weights)
            cast(Ensemble, sampler.terms[-len(self._prior.noise)]).follow(guide)

    def _find_parts(self, rng: np.random.Generator) -> None:
        sampler, progress = self._sampler, self.sweeps / self._burn_in
        # Parts would take rows that share their noise for so many signs of a sharp peak.
        if not self._tie_correlation([term.state() for term in sampler.terms]):
            rehearsal = Rehearsal(sampler, self._prior, progress, self._steps, rng)
            self._problem.family.find_parts(self._problem, rehearsal)

    def _adapt_terms(self, task: Task, rng: np.random.Generator) -> None:
        for output in range(self._prior.outputs):
            snapshot = self.snapshot(output, rng)
            for prior, term in self._terms_of(output):
                state = term.state()
                if (adapted := prior.adapted(state, task, snapshot)) is not state:
                    term.restore(adapted)
        self._discount_ties([term.state() for term in self._sampler.terms])

    def snapshot(self, output: int, rng: np.random.Generator) -> Snapshot:
        sampler, problem = self._sampler, self._problem
        samples = problem.covariates, (problem.whole or problem).covariates
        terms = self._terms_of(output)
        plain = [(prior, term.state()) for prior, term in terms if prior.is_plain_ensemble]
        use = sum(prior.column_use(state, len(problem.geometry)) for prior, state in plain)
        own_rows = sampler.outcome.working_rows(output, sampler.noise)
        return Snapshot(*samples, *own_rows, plain, use, self._steps, rng)

    def _terms_of(self, output: int) -> list[tuple[TermPrior, Term]]:
        terms = self._sampler.terms[self._prior.places(output)]
        return list(zip(self._prior.mean, terms, strict=True))

    def _tie_correlation(self, states: Sequence[Arrays]) -> float:
        terms = zip(self._prior.terms, states, strict=True)
        return max(term.tie_correlation(state) for term, state in terms)

    def _discount_ties(self, states: Sequence[Arrays]) -> None:
        correlation = self._tie_correlation(states)
        shares = Ties.of(self._problem.covariates).shares(correlation) if correlation else None
        self._sampler.discount(shares)

    def _run(self, sweeps: int) -> None:
        trace = self._sampler.run(sweeps, self._burn_in, self._thinning, self.threads)
        if not np.isfinite(trace).all():
            raise self._diverged("its numbers overflowed")
        trace[:, TRACE_NAMES.index("sigma")] *= math.sqrt(self._prior.mean_weight)
        # A resumed chain goes without any trace that the release which began it did not keep.
        columns = dict(zip(TRACE_NAMES, trace.T, strict=True))
        self._traces.append({name: columns[name] for name in self._traces[0]})

    def result(self) -> ChainResult:
        """Return everything so far. The chain can still be advanced afterwards."""
        sampler = self._sampler
        fresh = [*(term.take() for term in sampler.terms), sampler.outcome.take()]
        joins = [*(term.join for term in self._prior.terms), joined]
        self._taken = [
            [join([*old, new])] for join, old, new in zip(joins, self._taken, fresh, strict=True)
        ]
        *terms, family = (taken[0] for taken in self._taken)
        names = dict.fromkeys(name for term in sampler.terms for name in term.moves)
        moves = {
            name: np.array([term.moves.get(name, (0, 0)) for term in sampler.terms], np.int64)
            for name in names
        }
        state = ChainState(
            tuple(term.state() for term in sampler.terms),
            sampler.outcome.state(),
            self._generator.state["state"]["state"].copy(),
            sampler.fitted_sums.copy(),
        )
        trace = joined(self._traces)
        return ChainResult(self._burn_in, self._thinning, tuple(terms), family, trace, moves, state)

    def checked_result(self) -> ChainResult:
        """Return the result, unless its last f, or its mean f, cannot be from the posterior."""
        result, problem, outcome = self.result(), self._problem, self._sampler.outcome
        centre, limit = problem.family.plausible_f(problem, self._prior)
        last = outcome.responses - outcome.residuals
        for f in (last, result.fitted_mean) if result.draws else (last,):
            squares = np.square(f - centre, dtype=np.float64)
            if not np.mean(problem.relative_weights * squares) <= limit**2:
                raise self._diverged("its f is much further from y than a constant is")
        return result

    def follow(self, saved: ChainResult) -> None:
        """Continue from a chain that is burning in on some of these rows."""
        own = self.result().state
        assert saved.state is not None
        assert own is not None
        family = {
            name: theirs if theirs.shape == own.family[name].shape else own.family[name]
            for name, theirs in saved.state.family.items()
        }
        saved.trace["log_likelihood"] *= self._problem.rows / saved.state.fitted_sums.shape[1]
        state = saved.state._replace(family=family, fitted_sums=own.fitted_sums)
        self._restore(replace(saved, state=state))
        self._sampler.rebuild()

    def _diverged(self, symptom: str) -> FloatingPointError:
        return FloatingPointError(
            f"A chain diverged by sweep {self.sweeps:,}: {symptom}. No fit is returned. Unless k, "
            "nu or q is far from its default, this is a fault in addivortes and not in your data. "
            "Please report it; another seed may get you past it."
        )

    def _restore(self, saved: ChainResult) -> None:
        sampler, state = self._sampler, saved.state
        if state is None or state.fitted_sums.shape != sampler.fitted_sums.shape:
            raise ValueError("The chain was run on other rows. Pass the data that it was given.")
        if (saved.burn_in, saved.thinning) != (self._burn_in, self._thinning):
            raise ValueError("The chain was run with another burn-in or thinning. Keep those.")
        for index, term in enumerate(sampler.terms):
            term.restore(state.terms[index])
            for name in term.moves.keys() & saved.moves.keys():
                term.moves[name][:] = saved.moves[name][index]
        if saved.sweeps:
            sampler.noise.level = saved.trace["level"][-1]
        sampler.outcome.restore(state.family)
        sampler.rebuild(residuals=False)
        self._discount_ties(state.terms)
        sampler.fitted_sums[:], sampler.sweeps = state.fitted_sums, saved.sweeps
        self._generator.state = {**self._generator.state, "state": {"state": state.generator}}
        self._taken = [[draws] for draws in (*saved.terms, saved.family)]
        self._traces = [{name: saved.trace[name] for name in TRACE_NAMES if name in saved.trace}]
