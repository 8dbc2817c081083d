"""Once in the burn-in, a chain whose errors do not all have one shape gets further parts.

By then g and s have bent to hide them, and no sweep would undo that. So the chain rehearses a few
starts, some with g as it began, and goes on from the one that fits best.
"""

from __future__ import annotations

import math
from dataclasses import replace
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
    is_far: bool = False  # the errors are then those in y's own units


_SKEW, _TAILS, _MODES = Start(0.2, 0.2, False), Start(0.03, 0.03, True), Start(0.48, 0.48, True)
# No test of the errors shows a surplus of rows on a bound, as their latents can be anywhere.
_BOUNDS = Start(0, 0, False)
_LEVEL, _MOST_TESTED = 0.01, 20_000  # of the test, and its rows
# Of -log p, for each of those. Many rows show misfits too slight to be worth the parts' time.
_EVIDENCE_BY_ROW = 0.002
_NOTABLE_BEND, _SHARP_BEND = 1.0, 4.0  # in the log slopes of g
_CLEAR_GAIN = 20  # in log likelihood, which makes up for a test that found nothing
_FAR_DISTANCE, _FEW_ROWS = 5.0, 2000  # in a row's usual spread, on a table of under so many
_CLEAR_Z = 3.0  # of a correlation
_HELD_SWEEPS, _FREE_SWEEPS, _SCORED_SWEEPS, _LAST_SWEEPS = 5, 4, 3, 9
# A part stays open with so many rows. That of a bound also needs a share of the rows on it.
_FEWEST_ROWS, _FIRST_SHARE_OF_BOUND, _LEAST_SHARE_OF_BOUND = 5, 1 / 3, 0.1


def find_parts(problem: Problem, chain: Rehearsal) -> None:
    search = _Search(problem, chain)
    if search.bounds_follow_weights() or [*(credits := _starts(search))] == [None]:
        return
    saved, errors, distances = chain.save(), search.errors(), search.distances()
    rehearsed = {
        start: search.rehearse(start, saved, distances if start and start.is_far else errors)
        for start in credits
    }
    best = max(credits, key=lambda start: rehearsed[start][0] + credits[start])
    chain.restore(rehearsed[best][1])
    if best is not None:
        chain.sweep(0 if best == _BOUNDS else _LAST_SWEEPS)
        search.close_small_parts()


def _starts(search: _Search) -> dict[Start | None, float]:
    """Return those to rehearse, each with a credit in log likelihood. None is one shape."""
    has_misfit = search.p_value() < min(_LEVEL, math.exp(-_EVIDENCE_BY_ROW * search.tested_rows))
    # A bent g can hide much from the test.
    is_bent = search.bend() > (_NOTABLE_BEND if has_misfit else _SHARP_BEND)
    starts: dict[Start | None, float] = {_MODES: 0} if is_bent else {}
    # Fine cells follow their own rows, and parts would take what they have yet to fit for skew.
    is_skewed = has_misfit and not search.chain.has_fine_cells()
    # A few rows gain little in likelihood, as g and s bend to them. But they can rule a mean.
    distances = search.distances()
    if any(far := [_far_rows(side * distances) for side in (-1, 1)]):
        lower, upper = (rows / len(distances) or _SKEW.lower * is_skewed for rows in far)
        return starts | {Start(lower, upper, unbends=True, is_far=True): 2 * _CLEAR_GAIN}
    if has_misfit or is_bent:
        starts[_TAILS] = 0
    if is_skewed:
        return starts | {_SKEW: 0}
    is_heaped = max(search.rows_on_bounds.values(), default=0) >= 4 * _FEWEST_ROWS
    return starts | {_BOUNDS if is_heaped else None: _CLEAR_GAIN}


def _far_rows(distances: Array) -> int:
    """On few rows no test can tell whether a long tail follows x, so a part holds that doubt."""
    if len(distances) >= _FEW_ROWS:
        return misfit.far_rows(distances, _FEWEST_ROWS)
    beyond = int(np.sum(distances > _FAR_DISTANCE))
    return beyond if beyond >= _FEWEST_ROWS else 0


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

    def bounds_follow_weights(self) -> bool:
        """They do for amounts over exposures. A part's chance cannot, and would bias the total."""
        if self.family.counts_rows or not np.ptp(weights := self.problem.relative_weights):
            return False
        logs = np.log(weights)
        heaps = (own for own in self.is_on.values() if 4 * _FEWEST_ROWS <= own.sum() < len(own))
        return any(len(own) * np.corrcoef(own, logs)[0, 1] ** 2 > _CLEAR_Z**2 for own in heaps)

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

    def distances(self) -> Array:
        """Return the errors in y's own units, over the spread on their side of the median.

        Far rows stand out in these, though g has drawn them in.
        """
        shape, rows = self.family.shape, self.copies.rows
        heights, slopes = (each[:, 0] for each in shape.curves(self.outcome.state()["log_slopes"]))
        # s has grown where far rows lie, so only an s well above the usual excuses a row.
        f, s = self._f()[rows], np.maximum(np.median(sds := self._sds()), sds[rows] / 2)
        latents = self.outcome.responses[0, rows] + self.copies.deviations
        is_above = latents > f
        z = np.array([f, latents, np.where(is_above, f + s, f - s)])
        median, own, usual = shape.invert((heights, slopes), z)
        # Nothing holds a latent on a row's open side, so it is no sign of a far row.
        is_seen = np.isfinite(self.outcome.limits[is_above.astype(np.intp), rows])
        return np.asarray((own - median) / np.maximum(abs(usual - median), 1e-30) * is_seen)

    def rehearse(self, start: Start | None, saved: Saved, errors: Array) -> tuple[float, Saved]:
        """Put each row in a part by its error, and hold it there while the rest adjusts.

        With no `start`, go on as long with one shape. Return the log likelihood and the state.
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
        return total / _SCORED_SWEEPS, chain.save()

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
        parts = parts_of(state, self.names, lambda index, _: values[index], main, bounds)
        ends = shape.apply(curves, low), shape.apply(curves, high)
        logs = log_mixture(parts, lambda p: p.log_likelihood(*ends, is_exact, shape, state["tail"]))
        logs[is_exact] += np.log(curves[1][np.searchsorted(shape.knots, low[is_exact])])
        return float(logs[self.copies.rows, 0] @ self.copies.shares)
