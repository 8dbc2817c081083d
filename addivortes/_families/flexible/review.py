"""After sampling, the training rows test what was guessed from y alone.

A guessed bound stands if, without it, the fit would have put some training row beyond it. The
result serves new rows only: the chains continue as they began.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from addivortes._families.flexible import assumptions
from addivortes._families.flexible.approach import approach
from addivortes._families.flexible.assumptions import SIDES, Assumption
from addivortes._families.flexible.fading import fading
from addivortes._families.flexible.shape import LATENT_SD
from addivortes._families.flexible.support import Array, Support, as_stated, known_limits
from addivortes._families.flexible.tempering import tempering
from addivortes._families.rows import Rows
from addivortes._sampling.posterior import Posterior
from addivortes._sampling.problem import Problem

_SOME_DRAWS, _OUTERMOST_ROWS = 40, 1000  # which test each side; rows further in say little of it
# A bound stands if, without it, the chance that no training row passed it is below this. A heap may
# be only where a rising count has got to, so it needs strong evidence. Values that stop short of a
# round ceiling are usually shares, so that needs little.
_HEAP_CHANCE, _ROUND_CHANCE = 0.01, 0.75
_ROUND_CEILINGS = (1.0, 100.0)  # of a proportion, and of a percentage
# Where y is all but a function of x, f at a heap strays a little beyond it, bound or no bound.
_CLEARLY_BEYOND = 0.15 * LATENT_SD
_MORE_LEVELS = 20  # on each side of at most 12 guessed ones, well within a support's MAX_LEVELS
_LOG_REACH = 25.0  # e^25 times the greatest y is past any use, and its square does not overflow
# An answer rests on a guess once a tenth of the row's distribution lies beyond its cut.
_NOTABLE_DEPTH = -1.28  # the normal quantile of a tenth


def review(
    problem: Problem, posterior: Posterior, cores: int | None
) -> tuple[dict[str, Any], Array]:
    """Return the family's fields for new rows, and the draws of how far the trend of f fades."""
    family: Any = problem.family
    limits, few = problem.limits, posterior.about(_SOME_DRAWS)
    outer_slopes = tuple(np.median(family.own_draws(posterior)[0][1][[0, -1]], axis=1).tolist())
    family = replace(family, outer_slopes=outer_slopes)
    family = replace(family, tempering=tempering(replace(problem, family=family), few, cores))
    problem = replace(problem, family=family)
    support, found, ends = family.support, list[Assumption](), []
    step = max(family.resolution, support.whole)  # to which y is rounded
    for side, name in SIDES.items():
        outermost = np.argsort(-side * posterior.fitted_mean[0], kind="stable")[:_OUTERMOST_ROWS]
        rows = Rows.of(problem, few, cores, outermost)
        if name in family.guessed:
            support = _with_tested_bound(support, step, rows, limits, side)
            found += _assumed_bound(support, rows, side)
        found += _assumed_tail(support, step, limits, side)
        ends.append(fading(rows, outermost, problem, posterior))
    if support.log:
        support = replace(support, log_reach=_LOG_REACH)
    bulk, draws = zip(*ends, strict=True)
    fields = {"support": support, "assumptions": tuple(found), "bulk": tuple(sorted(bulk))}
    fields |= {"outer_slopes": outer_slopes, "tempering": family.tempering}
    return fields, np.column_stack(draws)


def _with_tested_bound(
    support: Support, step: float, rows: Rows, limits: Array, side: int
) -> Support:
    """Return the support with the nearest bound on this side that the rows bear out, if any."""
    known, name = known_limits(limits), SIDES[side]
    heap, last = _position_of_bound(support, side), _last(support, side)
    inner, outer = as_stated(limits).T[::side]
    # A censored row that only may lie on a bound, as below a detection limit, has not reached it.
    if heap == last and (heap in inner or heap not in outer):
        # Zeros stay the least that y can be, and two values give no spacing to extend.
        if (side, assumptions.bound_of(support, side)) == (-1, 0) or len(np.unique(known)) < 3:
            return support
        beyond = last + side * step / 2
        if _chance_of_none_beyond(rows, beyond, side, _CLEARLY_BEYOND) < _HEAP_CHANCE:
            return support
    if support.values:
        return _with_more_levels(support, side)
    if support.log and side < 0:
        return replace(support, lower=1.0 if support.whole else None)
    bound = _round_bound(support, rows, limits, side)
    changes: dict[str, Any] = {name: bound}
    if bound is not None and not support.log and bound not in inner:
        inside = known[side * known < side * bound]
        start = side * float(np.max(side * inside)) + side * support.whole / 2
        # Half the gap is left to a straight trend, unless censored rows already lie in it.
        start = start if last == bound else start / 2 + bound / 2
        if start != bound:
            where = "above" if side > 0 else "below"
            found = approach(replace(support, **changes), start, rows, limits, side)
            changes[f"bends_{where}"], changes[f"pace_{where}"] = found
    return replace(support, **changes)


def _round_bound(support: Support, rows: Rows, limits: Array, side: int) -> float | None:
    """Return 0 under a y that is never negative, or the top of a proportion or a percentage."""
    if support.least < 0 or (side > 0 and np.isinf(limits[:, 1]).any()):
        return None
    if side < 0:
        return 0.0
    for bound in _ROUND_CEILINGS:
        beyond = bound + support.whole / 2
        if support.greatest <= bound and _chance_of_none_beyond(rows, beyond, side) < _ROUND_CHANCE:
            return bound
    return None


def _chance_of_none_beyond(rows: Rows, value: float, side: int, margin: float = 0) -> float:
    """Return the typical draw's chance, were there no bound, that no row passes a y or a position.

    To count, a row must also pass the last training value by `margin`, on the scale of g.
    """
    family: Any = rows.family
    u = family.support.line(np.array([value, _last(family.support, side)]))
    at_value, at_last = side * family.shape.apply(family.own_draws(rows.posterior)[0], u)
    cut = side * np.maximum(at_value, at_last + margin)
    below = rows.ask(lambda predictive: predictive.chances_below(cut))
    within = np.maximum(below if side > 0 else 1 - below, 1e-300)
    return math.exp(np.median(np.log(within).sum(axis=0)))


def _with_more_levels(support: Support, side: int) -> Support:
    """Add levels in the last step between them, but not from positive ones to negative ones."""
    values = np.array(support.values[::side])
    more = values[-1] + (values[-1] - values[-2]) * np.arange(1, _MORE_LEVELS + 1)
    more = np.array([float(f"{value:.13g}") for value in more])
    values = np.unique([*values, *more[(more >= 0) | (values.min() < 0)]])
    below = float(np.sum(values < support.values[0]))
    return replace(
        support,
        values=tuple(values.tolist()),
        upper=len(values) - 1.0,
        least=support.least + below,
        greatest=support.greatest + below,
        shift=support.shift + below,
    )


def _assumed_bound(support: Support, rows: Rows, side: int) -> Iterator[Assumption]:
    """The training rows vouch for a bound up to about twice as far as they pressed on it."""
    bound = _position_of_bound(support, side)
    if bound is None or (support.log and side < 0 and bound <= 1):
        return
    straight = replace(support, bends_below=None, bends_above=None)
    cut = float(straight.line(np.array(bound + side * support.whole / 2)))
    reached = float(np.max(side * rows.ask(lambda predictive: predictive.depth(cut))))
    tested = max(_NOTABLE_DEPTH, reached + 1, 2 * reached)
    yield Assumption(side, cut, tested, False, assumptions.about_pressing(support, side))


def _assumed_tail(support: Support, step: float, limits: Array, side: int) -> Iterator[Assumption]:
    """Where follow-up ends with rows still censored, no row shows how y continues."""
    last, is_open = _last(support, side), limits[:, int(side > 0)] == side * np.inf
    has_outlasted = last in known_limits(limits[is_open])
    if has_outlasted and not support.log and _position_of_bound(support, side) is None:
        cut = float(support.line(np.array(last + side * step / 2)))
        yield Assumption(side, cut, _NOTABLE_DEPTH, True, assumptions.about_tail(last, side))


def _position_of_bound(support: Support, side: int) -> float | None:
    return support.upper if side > 0 else support.lower


def _last(support: Support, side: int) -> float:
    return support.greatest if side > 0 else support.least
