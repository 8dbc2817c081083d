"""Once in the burn-in, a chain whose errors do not all have one shape gets further parts.

By then g and s have bent to hide them, and no sweep would undo that. So the chain rehearses a few
starts, some with g as it began, and goes on from the one that fits best.
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from addivortes._core.outcomes.parts import SHIFTED, SIDES
from addivortes._core.prediction import student
from addivortes._families.flexible import misfit
from addivortes._families.flexible.assumptions import bound_of
from addivortes._families.flexible.parts import Part, log_mixture, parts_of
from addivortes._families.flexible.support import Array
from addivortes._families.flexible.tables import tail_tables
from addivortes._sampling.problem import Problem
from addivortes._sampling.rehearsal import Rehearsal, Saved


class Start(NamedTuple):
    # The shares of the rows, from each end of the errors, that begin in the lower and upper parts.
    lower: float
    upper: float
    unbends: bool


class Rehearsed(NamedTuple):
    start: Start | None  # None for one shape
    state: Saved
    log_likelihood: float = -math.inf


_SKEW, _FAR_ROWS, _MODES = Start(0.2, 0.2, False), Start(0.03, 0.03, True), Start(0.48, 0.48, True)
# No test of the errors shows a surplus of rows on a bound, as their latents can be anywhere.
_BOUNDS = Start(0, 0, False)
_LEVEL, _MOST_TESTED = 0.01, 20_000  # of the test, and its rows
# Of -log p, for each of those. Many rows show misfits too slight to be worth the parts' time.
_WORTHWHILE_EVIDENCE = 0.002
_NOTABLE_BEND, _SHARP_BEND = 1.0, 4.0  # in the log slopes of g
_CLEAR_GAIN = 20  # in log likelihood, which makes up for a test that found nothing
_FAR_SHIFT = 6.0  # in the main part's standard deviations
_HELD_SWEEPS, _FREE_SWEEPS, _SCORED_SWEEPS, _LAST_SWEEPS = 5, 4, 3, 9
# A part stays open with so many rows. That of a bound also needs a share of the rows on it.
_FEWEST_ROWS, _FIRST_SHARE_OF_BOUND, _LEAST_SHARE_OF_BOUND = 5, 1 / 3, 0.1


def find_parts(problem: Problem, chain: Rehearsal) -> None:
    search, is_small = _Search(problem, chain), problem.rows < chain.steps.rehearsing_below
    is_heaped = max(search.rows_on_bounds.values(), default=0) >= 4 * _FEWEST_ROWS
    # The chance of a bound then follows a row's precision, which no part's chance can.
    if is_heaped and not search.family.counts_rows and np.ptp(problem.relative_weights):
        return
    p_value = search.p_value()
    has_misfit = p_value < min(_LEVEL, math.exp(-_WORTHWHILE_EVIDENCE * search.tested_rows))
    # A bent g can hide much from the test. On few rows, a rehearsal is cheap beside the run.
    is_bent = search.bend() > (_NOTABLE_BEND if has_misfit or is_small else _SHARP_BEND)
    best, plain = Rehearsed(None, chain.save()), _BOUNDS if is_heaped else None
    rehearse = partial(search.rehearse, saved=best.state, errors=search.errors())
    if has_misfit or is_bent or is_small:
        # Fine cells follow their own rows, and parts would take what they have yet to fit for skew.
        first = _SKEW if has_misfit and not chain.has_fine_cells() else plain
        best = max(map(rehearse, [first, _FAR_ROWS, *[_MODES] * is_bent]), key=search.merit)
    # A slight misfit matters only if it comes from a few far rows.
    elif p_value < _LEVEL and search.has_far_part(far := rehearse(_FAR_ROWS)):
        best = far
    elif is_heaped:
        best = rehearse(_BOUNDS)
    chain.restore(best.state)
    if best.start is not None:
        chain.sweep(_LAST_SWEEPS if is_small or best.start != _BOUNDS else 0)
        search.close_small_parts()


class _Search:
    def __init__(self, problem: Problem, chain: Rehearsal) -> None:
        self.problem, self.chain = problem, chain
        self.family, self.outcome = cast(Any, problem.family), cast(Any, chain.sampler.outcome)
        self.parts, self.copies = self.outcome.parts, self.outcome.copy_arrays
        self.names: list[str] = self.family.part_names
        self.is_on = {name: self._is_on(SIDES[name]) for name in self.names if name in SIDES}
        self.rows_on_bounds = {name: self.copies.shares @ own for name, own in self.is_on.items()}
        self.tested_rows = min(self.copies.shares.sum(), _MOST_TESTED)

    def _is_on(self, side: int) -> NDArray[np.bool_]:
        """A censored row that only may lie on a bound, as below a detection limit, is not on it."""
        end, bound = int(side > 0), bound_of(self.family.sampled or self.family.support, side)
        is_reached = side * self.problem.limits[:, 1 - end] >= side * cast(float, bound)
        return np.asarray((is_reached & np.isinf(self.outcome.limits[end]))[self.copies.rows])

    def errors(self) -> Array:
        return np.asarray(self.copies.residuals * np.sqrt(self.copies.precisions))

    def bend(self) -> float:
        """How far g has moved from where it began."""
        return float(
            np.ptp(self.outcome.state()["log_slopes"] - self.family.shape.first_log_slopes)
        )

    def p_value(self) -> float:
        """Test whether one shape is enough. Averages over a few sweeps are less noisy."""
        copies, count = self.copies, self.chain.steps.testing_sweeps
        chances = copies.shares.clip(max=_MOST_TESTED / len(copies.shares))
        some = np.flatnonzero(self.chain.rng.random(len(chances)) < chances)
        if len(some) < 4 * _FEWEST_ROWS:
            return 1.0
        tables, features = tail_tables(tuple(self.family.shape.degrees.tolist())), []
        for _ in range(count):
            self.chain.sweep()
            errors = self.errors()[some, None]
            beyond = student.beyond(errors, self.outcome.state()["tail"], tables)
            features.append(misfit.features_of(np.where(errors > 0, 1 - beyond, beyond)[:, 0]))
        rows, problem = copies.rows[some], self.problem
        fitted = np.array([self._f()[rows], np.log(copies.precisions[some])], np.float32)
        means, columns = np.mean(features, axis=0), problem.matrix[:, rows]
        if self.outcome.state()["tail"][0] < len(tables) - 1:
            means = misfit.without_heavy_tails(means)
        return misfit.p_value(means, columns, problem.geometry, fitted)

    def rehearse(self, start: Start | None, saved: Saved, errors: Array) -> Rehearsed:
        """Put each row in a part by its error, and hold it there while the rest adjusts.

        With no `start`, go on as long with one shape.
        """
        chain, parts, unbends = self.chain, self.parts, start is not None and start.unbends
        if unbends:
            first = {"log_slopes": self.family.shape.first_log_slopes[None]}
            saved = saved._replace(family=saved.family | first)
        chain.restore(saved)
        if start is not None:
            self._open_parts(start, errors)
        parts.holds_labels = True
        # As at the start of the burn-in, g then stays as it is.
        replace(chain, progress=0 if unbends else chain.progress).sweep(_HELD_SWEEPS)
        parts.holds_labels = False
        chain.sweep(_FREE_SWEEPS)
        total = 0.0
        for _ in range(_SCORED_SWEEPS):
            chain.sweep()
            total += self.log_likelihood()
        return Rehearsed(start, chain.save(), total / _SCORED_SWEEPS)

    def merit(self, rehearsed: Rehearsed) -> float:
        is_plain = rehearsed.start in (None, _BOUNDS)
        # A few rows gain little in likelihood, as g and s bend to them. But they can rule a mean.
        is_far = rehearsed.start == _FAR_ROWS and self.has_far_part(rehearsed)
        return rehearsed.log_likelihood + _CLEAR_GAIN * (is_plain + 2 * is_far)

    def has_far_part(self, rehearsed: Rehearsed) -> bool:
        """Tell whether some part has enough rows, and is far from the main one."""
        self.chain.restore(rehearsed.state)
        parts, sds = self.parts, self._sds()
        for place in map(self.names.index, SHIFTED):
            rows = self.copies.rows[self.copies.labels == place]
            shifts = parts.parameters[1, place] + parts.values[place + len(SHIFTED), rows]
            is_far = parts.unit * np.abs(shifts) > _FAR_SHIFT * sds[rows]
            # Nothing holds a latent on a row's open side, so it is no sign of a far part.
            is_seen = np.isfinite(self.outcome.limits[(shifts > 0).astype(np.intp), rows])
            if np.sum(is_far & is_seen) >= _FEWEST_ROWS:
                return True
        return False

    def close_small_parts(self) -> None:
        on_bounds = np.array([self.rows_on_bounds.get(name, 0) for name in self.names])
        least = np.maximum(_FEWEST_ROWS, _LEAST_SHARE_OF_BOUND * on_bounds)
        self.parts.opens[:-1] &= self.parts.sizes[:-1] >= least

    def _open_parts(self, start: Start, errors: Array) -> None:
        parts, labels, names = self.parts, self.copies.labels, self.names
        ranks = (errors.argsort().argsort() + 0.5) / len(errors)
        is_chosen = {"lower": ranks < start.lower, "upper": 1 - ranks < start.upper}
        by_chance = self.chain.rng.random(len(ranks)) < _FIRST_SHARE_OF_BOUND
        for name, own in self.is_on.items():
            is_chosen[name] = own & by_chance & (self.rows_on_bounds[name] >= _FEWEST_ROWS)
        labels[:] = np.select([is_chosen[name] for name in names], range(len(names)), len(names))
        parts.unit = float(np.mean(self._sds()))
        for place, name in enumerate(names):
            if (is_own := labels == place).any():
                level = ndtri(is_own.sum() / (np.sum(labels >= place) + 1))
                shift = np.median(errors[is_own]).clip(-10, 10) if name in SHIFTED else 0
                parts.opens[place], parts.parameters[:2, place] = True, (level, shift)

    def _f(self) -> Array:
        return np.asarray(self.outcome.responses[0].astype(np.float64) - self.outcome.residuals[0])

    def _sds(self) -> Array:
        """Those of the main part, at each row."""
        variances = self.outcome.weights / self.chain.sampler.noise.precisions
        weights = 1 if self.family.counts_rows else self.problem.relative_weights
        return np.asarray(np.sqrt(variances.astype(np.float64) / weights))

    def log_likelihood(self) -> float:
        """That of the present state, with no latent variable given."""
        shape, state, (low, high) = self.family.shape, self.outcome.state(), self.outcome.limits
        curves, is_exact = shape.curves(state["log_slopes"]), low == high
        main = Part(1.0, self._f()[:, None], self._sds()[:, None])
        values, bounds = self.parts.values[..., None].astype(np.float64), {-1: 0, 1: 0}
        parts = parts_of(state, self.names, values.__getitem__, main, bounds)
        ends = shape.apply(curves, low), shape.apply(curves, high)
        logs = log_mixture(parts, lambda p: p.log_likelihood(*ends, is_exact, shape, state["tail"]))
        logs[is_exact] += np.log(curves[1][np.searchsorted(shape.knots, low[is_exact])])
        return float(logs[self.copies.rows, 0] @ self.copies.shares)
