"""Once in the burn-in, a chain whose errors do not all have one shape gets further parts.

By then g and s have bent to hide them, and no sweep would undo that. So the chain rehearses a few
starts, some with g as it began, and goes on from the one that fits best.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple, cast

import numpy as np
from scipy.special import ndtri

from addivortes._core.outcomes.parts import SHIFTED, SIDES
from addivortes._core.prediction import student
from addivortes._families.flexible import misfit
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


_SKEW, _FAR_ROWS, _MODES = Start(0.2, 0.2, False), Start(0.03, 0.03, True), Start(0.48, 0.48, True)
# No test of the errors shows a surplus of rows on a bound, as their latents can be anywhere.
_BOUNDS = Start(0, 0, False)
_LEVEL, _MOST_TESTED = 0.05, 20_000  # of the test, and its rows
_NOTABLE_BEND, _SHARP_BEND = 1.0, 4.0  # in the log slopes of g
_CLEAR_GAIN = 20  # in log likelihood, which makes up for a test that found nothing
_FAR_SHIFT = 6.0  # in the main part's standard deviations
_WORTHWHILE_GAIN = 0.008  # of a row
_HELD_SWEEPS, _FREE_SWEEPS, _SCORED_SWEEPS, _LAST_SWEEPS = 5, 4, 3, 9
# A part stays open with so many rows. That of a bound also needs a share of the rows on it.
_FEWEST_ROWS, _FIRST_SHARE_OF_BOUND, _LEAST_SHARE_OF_BOUND = 5, 1 / 3, 0.1


def find_parts(problem: Problem, chain: Rehearsal) -> None:
    search, is_small = _Search(problem, chain), problem.rows < chain.steps.rehearsing_below
    is_heaped = max(search.rows_on_bounds.values(), default=0) >= 4 * _FEWEST_ROWS
    # The chance of a bound then follows a row's precision, which no part's chance can.
    if is_heaped and not search.family.counts_rows and np.ptp(problem.relative_weights):
        return
    has_misfit = search.p_value() < _LEVEL
    # A bent g can hide much from the test. On few rows, a rehearsal is cheap beside the run.
    is_bent = search.bend() > (_NOTABLE_BEND if has_misfit or is_small else _SHARP_BEND)
    unbending = [_FAR_ROWS] if is_bent or has_misfit or is_small else []
    unbending += [_MODES] if is_bent else []
    if not (unbending or is_heaped):
        return

    # Fine cells follow their own rows, and parts would take what they have yet to reach for skew.
    first = _SKEW if has_misfit and not chain.has_fine_cells() else _BOUNDS if is_heaped else None
    one_shape, errors, before = chain.save(), search.errors(), search.log_likelihood()
    rehearsed = {start: search.rehearse(start, one_shape, errors) for start in (first, *unbending)}
    scores = {start: score for start, (score, _) in rehearsed.items()}
    scores[first] += 0 if first == _SKEW else _CLEAR_GAIN
    # A few rows gain little in likelihood, as g and s can bend to them. But they can rule a mean.
    has_far_part = _FAR_ROWS in scores and search.has_far_part(rehearsed[_FAR_ROWS][1])
    if has_far_part:
        scores[_FAR_ROWS] += 2 * _CLEAR_GAIN
    best = max(scores, key=scores.__getitem__)
    chain.restore(rehearsed[best][1])
    if best is None:
        return
    chain.sweep(_LAST_SWEEPS if is_small or best != _BOUNDS else 0)
    gain = (search.scored()[0] - before) / problem.rows
    search.close_small_parts()
    # Many rows show misfits too slight to matter.
    if gain < _WORTHWHILE_GAIN and not (is_small or has_far_part or best == _BOUNDS):
        chain.restore(one_shape)


class _Search:
    def __init__(self, problem: Problem, chain: Rehearsal) -> None:
        self.problem, self.chain = problem, chain
        self.family, self.outcome = cast(Any, problem.family), cast(Any, chain.sampler.outcome)
        self.parts, self.copies = self.outcome.parts, self.outcome.copy_arrays
        self.names: list[str] = self.family.part_names
        is_open = np.isinf(self.outcome.limits)[:, self.copies.rows]
        self.may_be_on = {n: own for n, own in zip(SIDES, is_open, strict=True) if n in self.names}
        self.rows_on_bounds = {n: self.copies.shares @ own for n, own in self.may_be_on.items()}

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

    def rehearse(self, start: Start | None, saved: Saved, errors: Array) -> tuple[float, Saved]:
        """Put each row in a part by its error, and hold it there while the rest adjusts.

        With no `start`, go on as long with one shape.
        """
        chain, parts = self.chain, self.parts
        if start is None:
            chain.restore(saved)
            chain.sweep(_HELD_SWEEPS + _FREE_SWEEPS)
            return self.scored()
        if start.unbends:
            first = {"log_slopes": self.family.shape.first_log_slopes[None]}
            saved = saved._replace(family=saved.family | first)
        chain.restore(saved)
        self._open_parts(start, errors)
        parts.holds_labels = True
        # As at the start of the burn-in, g then stays as it is.
        replace(chain, progress=0 if start.unbends else chain.progress).sweep(_HELD_SWEEPS)
        parts.holds_labels = False
        chain.sweep(_FREE_SWEEPS)
        return self.scored()

    def scored(self) -> tuple[float, Saved]:
        """Go on for a few sweeps. Return their mean log likelihood, and the last one's state."""
        total = 0.0
        for _ in range(_SCORED_SWEEPS):
            self.chain.sweep()
            total += self.log_likelihood() / _SCORED_SWEEPS
        return total, self.chain.save()

    def has_far_part(self, saved: Saved) -> bool:
        """Tell whether some part of this state has enough rows, and is far from the main one."""
        self.chain.restore(saved)
        parts, sds = self.parts, self._sds()
        for place in map(self.names.index, SHIFTED):
            rows = self.copies.rows[self.copies.labels == place]
            shifts = parts.parameters[1, place] + parts.values[place + len(SHIFTED), rows]
            if np.sum(parts.unit * np.abs(shifts) > _FAR_SHIFT * sds[rows]) >= _FEWEST_ROWS:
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
        is_chosen |= {name: own & by_chance for name, own in self.may_be_on.items()}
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
