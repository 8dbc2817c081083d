"""Which features a rate's density needs, and which of its parameters vary with x.

Each feature is tried with constant parameters, about the means that a short run has fitted.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtrc, expit, logit, pdtrc

from addivortes._core.geometry import ColumnKind
from addivortes._families.density.base import Array
from addivortes._families.density.family import points_of
from addivortes._families.density.rate_density import FEATURES, RateDensity
from addivortes._families.density.rate_residuals import RateShape, Residuals, exposures
from addivortes._sampling.problem import Problem

Indices = NDArray[np.intp]

# Where the plain model's priors are centred. The roots of b, of a and of the squared variation of
# an amount's parts are then half-Cauchy.
CENTRES = {"b": 2 * math.log(0.3), "a": 2 * math.log(0.3), "parts": 0.0}
# The log likelihood that a feature must gain: for itself and each parameter, and for each row.
_PRICE, _PRICE_BY_ROW = 2.0, 0.002
_PRICES_BY_ROW = {"second": 0.015, "bend": 0.005}  # these are slow to sample
# Where there is little noise, the errors of a shorter run would hide its shape.
_SWEEPS, _MORE_SWEEPS = 40, 160
_KINDS = {"rounded", "capped"}  # of y, which other features build on
# With these, some quantile of y can fall as its mean rises, which `monotone` forbids.
_UNORDERED = {"shock", "power", "bend"}
_MANY_UNITS = 10  # in nine amounts of ten, so that rounding hardly moves their mean
_DUE_ABOVE = 8  # rows that a Poisson would put above their exposures, where none is
_ENOUGH_ROWS = 8  # in a part, to tell how its size follows the exposure, and its chance x
_TESTED_ROWS, _FALSE_ALARMS, _BINS = 20_000, 0.01, (2, 5)


def chosen(
    plain: RateDensity, problem: Problem, run: Callable[[RateShape, int], Residuals]
) -> RateShape:
    first = RateShape(plain, {"mean": 0.0} | CENTRES)
    rows = run(first, sweeps := _SWEEPS)
    if rows.has_little_noise:
        rows = run(first, sweeps := _MORE_SWEEPS)
    tried, y = [(first, rows)], points_of(rows.y)
    if plain.whole and np.quantile(y[y > 0], 0.1) >= _MANY_UNITS:
        rounded = RateDensity(True, not y.all(), plain.unit, ("rounded",))
        tried.append((first._replace(density=rounded), rows))
    if plain.whole and looks_capped(problem):
        tried.append((first.adding("capped"), rows.as_odds()))
    worth = partial(_worth, rows=rows)
    barred = _UNORDERED if problem.geometry.signs else set()
    grown = ((_grown(shape, rows.few, barred), rows) for shape, rows in tried)
    shape = _with_varying(*max(grown, key=lambda each: worth(each[0])), problem)
    varying = tuple(name for name in shape.varying if name in ("zero", "a", "b"))
    if not varying or "capped" in shape.density.features or not shape.density.features:
        return shape

    # What varies with x looks like other features while it is held constant. So try again.
    kept = {*_KINDS, "zero", *["steady"] * ("a" in varying)}
    rows = run(rows.few.fitted(shape.keeping(kept))._replace(varying=varying), sweeps)
    other = _grown(shape.keeping(kept).adding(mean=0.0), rows.few, barred)
    found = _with_varying(other, rows, problem)
    if "zero" not in varying:  # only zeros that vary could have faked a dispersion that does
        found = found._replace(varying=tuple(dict.fromkeys([*varying, *found.varying])))
    return max(shape, found, key=worth)


def looks_capped(problem: Problem) -> bool:
    """Tell whether the exposures are whole, and limit y as a number of trials would."""
    y, sizes = points_of(problem.row_data.y).clip(0), exposures(problem.row_data.offset)
    if not np.allclose(sizes, trials := sizes.round(), 1e-9, 0) or np.any(y > trials):
        return False
    return bool(pdtrc(trials, trials * y.sum() / trials.sum()).sum() > _DUE_ABOVE)


def _worth(shape: RateShape, rows: Residuals) -> float:
    """Return the log likelihood, less a price for each feature and for each of its parameters."""
    values, count = shape.values, float(rows.counts.sum())
    prices = dict(_PRICES_BY_ROW)
    if "second" in values and _rows_in("second", shape, rows) < _ENOUGH_ROWS:
        return -math.inf
    if "shock" in values and _rows_in("shock", shape, rows) >= _ENOUGH_ROWS:
        prices["shock"] = prices["second"]
    return shape.log_likelihood - sum(
        _PRICE * (1 + len(FEATURES[each])) + count * prices.get(each, _PRICE_BY_ROW)
        for each in shape.density.features
        if each != "capped"
    )


def _grown(shape: RateShape, rows: Residuals, barred: set[str]) -> RateShape:
    """Add or drop the feature that is worth most, for as long as any is worth while."""
    shape, worth, visited = rows.fitted(shape), partial(_worth, rows=rows), set()
    while (features := shape.density.features) not in visited:
        visited.add(features)
        has = set(features)
        fewer = [shape.keeping(has - {each}) for each in sorted(has - _KINDS) if len(has) > 1]
        more = [
            each for each in _candidates(shape, rows) if barred.isdisjoint(each.density.features)
        ]
        shape = max([shape, *map(rows.fitted, [*more, *fewer])], key=worth)
    return shape


def _rows_in(part: str, shape: RateShape, rows: Residuals) -> float:
    share = expit(-abs(shape.values[part]) if part == "second" else shape.values[part])
    return float(share * rows.standing_for[rows.ratios > 0].sum())


def _candidates(shape: RateShape, rows: Residuals) -> Iterator[RateShape]:
    """Yield the shape with each further feature, at rough values."""
    density, values, ratios = shape.density, shape.values, rows.ratios
    has, dispersions = density.features, [name for name in CENTRES if name in values]
    # A dispersion that has fallen too far would have no slope by which to return.
    shape = shape.adding(**{name: max(values[name], -4) for name in dispersions})
    narrower = shape if "steady" in has else shape.adding(**{n: CENTRES[n] for n in dispersions})
    if "zero" not in has and (share := np.average(ratios == 0, weights=rows.counts) / 2):
        yield narrower.adding("zero", zero=logit(share), mean=values["mean"] - math.log1p(-share))
    if "capped" in has:
        return
    above = ratios[ratios > 0]
    usual, high, highest = np.median(above), np.quantile(above, 0.97), int(ratios.argmax())
    if "second" not in has:
        ratio = math.log(max(high / usual, 1.5))
        own = {"second": -2.5, "ratio": ratio, "extra": -2.0, "mean": values["mean"] - 0.2}
        yield narrower.adding("second", **own)
    if "shock" not in has and ratios[highest] > 2 * high:
        size = math.log(points_of(rows.y)[highest] / density.unit)
        shock = -math.log(rows.counts[ratios > 0].sum())
        rest = np.delete(ratios, highest), np.delete(rows.counts, highest)
        mean = values["mean"] if has else math.log(np.average(rest[0], weights=rest[1]))
        start = shape if "second" in has else narrower
        yield start.adding("shock", shock=shock, size=size, mean=mean)
        if len(far := points_of(rows.y)[ratios > 2 * high]) >= _ENOUGH_ROWS:
            own = {"shock": shock + math.log(len(far)), "size": math.log(far.mean() / density.unit)}
            yield narrower.adding("shock", **own, mean=values["mean"] - 0.2)
    if density.is_count and "steady" not in has:
        yield shape.adding("steady", a=-0.3)
    if not density.is_count and "power" not in has:
        yield shape.adding("power", power=0.0)
    if "bend" not in has:
        yield shape.adding("bend", bend=0.0)


def _with_varying(shape: RateShape, rows: Residuals, problem: Problem) -> RateShape:
    # The chances move the mean, so they are free to vary wherever the rows could show it.
    links, has = shape.density.links, shape.density.features
    free = [n for n in ("second", "shock") if n in has and _rows_in(n, shape, rows) >= _ENOUGH_ROWS]
    wider = shape  # which lets a count that is near a Poisson cross to either side
    if shape.density.is_count and "steady" not in has and shape.values.get("a", 0) < 0:
        wider = shape.adding("steady", a=float(np.logaddexp(shape.values["a"], 0)))
    names = [name for name in ("a", "b", "ratio", "power") if name in links]
    varying = (*["zero"] * ("zero" in has), *free, *_uneven(wider, names, rows, problem))
    return (wider if "a" in varying else shape)._replace(varying=varying)


def _uneven(shape: RateShape, names: list[str], rows: Residuals, problem: Problem) -> Iterator[str]:
    """Yield the parameters whose slopes at the rows differ by some column: a score test."""
    some = np.arange(0, problem.rows, -(-problem.rows // _TESTED_ROWS))
    if not rows.shifts.keys().isdisjoint(names):
        rows = rows.without(names)
        shape = rows.few.fitted(shape)
    rows, groupings = rows[some], [*_groupings(problem, some)]
    slopes = dict(zip(shape.density.links, rows.slopes(shape.density, shape.vector), strict=True))
    # Either dispersion can stand in for the other, but not if it is next to nothing.
    least = sum(slopes[name].std() for name in "ab" if name in names) / 5
    left = {
        name: slopes[name] for name in names if name not in CENTRES or slopes[name].std() > least
    }
    taken = slopes["mean"]
    while left and groupings:
        unit = taken / (np.linalg.norm(taken) + 1e-300)
        left = {name: each - unit * (each @ unit) for name, each in left.items()}
        chance, name = min((_least_chance(each, groupings), name) for name, each in left.items())
        if chance * len(groupings) > _FALSE_ALARMS:
            return
        taken = left.pop(name)
        yield name


def _groupings(problem: Problem, some: Indices) -> Iterator[Indices]:
    """Yield each allowed column's levels, or else its halves and its fifths."""
    allowed, kinds = problem.variance_columns, problem.geometry.kind
    for column in range(len(kinds)) if allowed is None else allowed:
        values = problem.matrix[column, some]
        if kinds[column] in (ColumnKind.NUMERIC, ColumnKind.ANGLE):
            for bins in _BINS:
                yield np.searchsorted(np.quantile(values, np.arange(1, bins) / bins), values)
        elif kinds[column] < ColumnKind.TREND:
            yield np.unique(values, return_inverse=True)[1]


def _least_chance(slopes: Array, groupings: list[Indices]) -> float:
    """Return the least p-value, among the groupings whose groups differ enough to matter."""
    slopes = slopes.clip(*np.quantile(slopes, [0.01, 0.99]))
    scores, chances = (slopes - slopes.mean()) / (slopes.std() + 1e-300), [1.0]
    for groups in groupings:
        sizes = np.bincount(groups)
        statistic = (np.bincount(groups, scores) ** 2 / sizes.clip(1)).sum()
        degrees = np.count_nonzero(sizes) - 1
        if degrees and statistic - degrees > 2 * _PRICE_BY_ROW * len(scores):
            chances.append(chdtrc(degrees, statistic))
    return float(min(chances))
