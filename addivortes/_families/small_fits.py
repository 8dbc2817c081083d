"""Small regressions on the columns, which tell on which scale an offset fits y.

All scales share one design, rich enough to hold what the columns say of y and of the offset. So
they differ only in what the offset adds. Each gives every row a log likelihood.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.stats import rankdata

from addivortes._core.geometry import ColumnKind, Geometry
from addivortes._families.linked import log_chance
from addivortes._families.predictive import Array, Matrix

_MOST_ROWS, _MOST_CANDIDATES, _MOST_TERMS = 20_000, 400, 50
_EVENTS_PER_TERM, _LEAST_T_SQUARED = 4, 5
_MOST_COLUMNS, _MOST_CROSSED, _MOST_LEVELS = 40, 6, 40
_KNOTS = (0.05, 0.25, 0.5, 0.75, 0.95)
_RIDGE, _NEWTON_STEPS, _DIFFERENCE = 0.1, 25, 1e-3
_OUTLIER = 5  # times the 99th centile of the y above 0. Such a row would outweigh all others


class Sample(NamedTuple):
    """Some training rows: their encoded columns, (columns, rows), and their own numbers."""

    matrix: Matrix
    geometry: Geometry
    y: Array
    offset: Array
    weights: Array

    def take(self, is_kept: NDArray[np.bool_]) -> Sample:
        rows = np.flatnonzero(is_kept)
        if len(rows) > _MOST_ROWS:
            rows = np.random.default_rng(0).choice(rows, _MOST_ROWS, replace=False)
        own = (each[rows] for each in (self.y, self.offset, self.weights))
        return Sample(self.matrix[:, rows], self.geometry, *own)


class Evidence(NamedTuple):
    """Each scale's log likelihood of each row, and the number of rows that each stands for."""

    logs: Mapping[str, Array]
    counts: Array

    def gain(self, scale: str, other: str) -> float:
        return float(self.counts @ (self.logs[scale] - self.logs[other]))

    def error(self, scale: str, other: str) -> float:
        """Of the gain, as in Vuong's test. It holds even if neither fit is right."""
        gaps = self.logs[scale] - self.logs[other]
        return float(np.sqrt(self.counts @ (gaps - np.average(gaps, weights=self.counts)) ** 2))


def of_classes(sample: Sample, links: Mapping[str, tuple[str, Callable[..., Array]]]) -> Evidence:
    """Compare links, each of which takes a function of the offset. y is 0 or 1."""
    sample = sample.take(np.isfinite(sample.y))
    design, y, counts = _design(sample), sample.y, sample.weights

    def predictor(design: Array, link: str, of: Callable[..., Array]) -> tuple[Array, Array]:
        known = of(sample.offset) - np.mean(of(sample.offset))
        return known, _fitted(design, partial(log_chance, link, y), known, counts)

    # With curves in the columns' part, no link gains by its shape alone.
    index = _standardised([predictor(design, *next(iter(links.values())))[1]])
    design = _with(design, [each**power for each in index for power in (2, 3)])
    logs = {
        name: log_chance(link, y, np.add(*predictor(design, link, of)))
        for name, (link, of) in links.items()
    }
    return Evidence(logs, counts)


def of_numbers(sample: Sample, factors: Mapping[str, Callable[..., Array]]) -> Evidence:
    """Compare the sum, "added", with products, whose logs are functions of the offset.

    "column" is the offset as a column like any other.
    y is never negative. Only means are compared, under one variance, so that its skew has no say.
    """
    top = np.quantile(sample.y[(sample.y > 0) & np.isfinite(sample.y)], 0.99)
    sample = sample.take(sample.y <= _OUTLIER * top)
    design, unit = _design(sample), sample.y.mean()
    y, weights = sample.y / unit, sample.weights / sample.weights.mean()
    parts = {"added": (sample.offset / unit, np.ones(len(y)))}
    for name, of in factors.items():
        factor = np.exp(of(sample.offset) - of(sample.offset).max())
        parts[name] = np.zeros(len(y)), factor / factor.mean()

    def rates(design: Array, factor: Array) -> Array:
        """Fit the mean of y, over the factor, with a log link."""
        logs = _fitted(design, lambda at: y * at - np.exp(at), np.log(factor), weights)
        return np.asarray(np.exp(logs.clip(-30, 30)))

    means = rates(_with(design, _curves(rankdata(sample.offset))), np.ones(len(y)))
    weights = weights / _variances(weights * (y - means) ** 2, means + 0.01)
    # The columns' effects may multiply, or add, on whichever scale the offset acts.
    design = _with(design, [rates(design, factor) for _, factor in parts.values()])
    squares = {
        name: _squared_residuals(design * factor, y - shift, weights)
        for name, (shift, factor) in parts.items()
    }
    squares["column"] = _squared_residuals(_with(design, [sample.offset]), y, weights)
    noise = min(map(np.sum, squares.values())) / max(len(y) - len(design), 1) + 1e-12
    return Evidence({name: -each / noise / 2 for name, each in squares.items()}, np.ones(len(y)))


def _squared_residuals(design: Array, y: Array, weights: Array) -> Array:
    rows, y = (design * np.sqrt(weights)).T, y * np.sqrt(weights)
    return np.asarray(y - rows @ np.linalg.lstsq(rows, y, rcond=1e-9)[0]) ** 2


def _variances(squares: Array, means: Array) -> Array:
    """Return the power of the means that best predicts the squared residuals."""
    relative = means / np.exp(np.log(means).mean())
    power = min((0, 1, 1.5, 2), key=lambda power: np.mean(squares / relative**power))
    return np.asarray(relative**power)


def _fitted(design: Array, logs: Callable[[Array], Array], known: Array, counts: Array) -> Array:
    """Maximise a concave log likelihood by Newton's method. Return the columns' part."""

    def score(slopes: Array) -> float:
        return float(counts @ logs(known + slopes @ design) - _RIDGE * slopes @ slopes / 2)

    slopes, sides = np.zeros(len(design)), _DIFFERENCE * np.array([[-1], [0], [1]])
    with np.errstate(all="ignore"):  # a step that overflows is halved
        for _ in range(_NEWTON_STEPS):
            below, here, above = counts * logs(known + slopes @ design + sides)
            curvatures = np.maximum(2 * here - above - below, 0) / _DIFFERENCE**2
            gradient = design @ (above - below) / (2 * _DIFFERENCE) - _RIDGE * slopes
            hessian = (design * curvatures) @ design.T + _RIDGE * np.eye(len(design))
            step, before = np.linalg.lstsq(hessian, gradient, rcond=None)[0], score(slopes)
            tries = (slopes + step / 2**halvings for halvings in range(30))
            slopes = next((each for each in tries if score(each) > before), slopes)
            if score(slopes) < before + 0.01:
                break
    return slopes @ design


def _design(sample: Sample) -> Array:
    """Return a constant, and the terms that explain y or the offset: (terms, rows).

    Each in turn is the one that says most of what the others leave.
    """
    y, offset = rankdata(sample.y), rankdata(sample.offset)
    # In a table of frequencies, the weights hold all that is known of y.
    y = sample.weights / sample.weights.max() * (y - np.average(y, weights=sample.weights))
    targets = _standardised([y, offset, sample.offset])
    terms, rows = _standardised(_candidates(sample, targets)), len(y)
    design, events = [np.ones(rows)], np.sum(sample.y != np.median(sample.y))
    while len(terms) and len(design) <= min(_MOST_TERMS, events / _EVENTS_PER_TERM):
        sizes = [np.einsum("ij,ij->i", each, each) + 1e-6 * rows for each in (targets, terms)]
        shares = ((targets @ terms.T) ** 2 / np.outer(*sizes)).max(axis=0, initial=0)
        if shares.max() * (rows - len(design)) < _LEAST_T_SQUARED:
            break
        best = terms[shares.argmax()]
        design.append(best := best / best.std())
        for each in (targets, terms):
            each -= np.outer(each @ best / rows, best)
    return np.array(design)


def _candidates(sample: Sample, targets: Array) -> list[Array]:
    """Return the likeliest columns, their curves and products, and the common levels."""

    def relevance(column: Array) -> float:
        return float(np.abs(targets @ column).max(initial=0) / (column.std() or np.inf))

    matrix, kind = sample.matrix, sample.geometry.kind
    columns = sorted((matrix[j] for j in sample.geometry.measured), key=relevance, reverse=True)
    columns = [*_standardised(columns[:_MOST_COLUMNS])]
    terms = [curve for column in columns for curve in _curves(column)]
    terms += [a * b for a, b in combinations(columns[:_MOST_CROSSED], 2)]
    for codes in matrix[kind == ColumnKind.LEVEL][:_MOST_COLUMNS]:
        _, level, sizes = np.unique(codes, return_inverse=True, return_counts=True)
        # Each level's mean offset stands in for the effects of levels that get no term.
        terms.append((np.bincount(level, sample.offset) / sizes)[level])
        room = max(_MOST_CANDIDATES - len(terms), 0)
        terms += [level == each for each in np.argsort(-sizes)[: min(room, _MOST_LEVELS)]]
    return terms


def _curves(column: Array) -> list[Array]:
    """Return the column, and hinges that bend it."""
    knots = np.unique(np.quantile(column, _KNOTS))
    return [column, *(np.maximum(column - knot, 0) for knot in knots if knot > column.min())]


def _with(design: Array, terms: list[Array]) -> Array:
    return np.vstack([design, *_standardised(terms)])


def _standardised(terms: list[Array]) -> Array:
    """Leave out any term that is constant."""
    each = (np.asarray(term, np.float64) for term in terms)
    varying = [term for term in each if term.std() > 1e-9 * np.abs(term).max()]
    scaled = [(term - term.mean()) / term.std() for term in varying]
    return np.reshape(scaled, (len(scaled), len(terms[0]) if terms else 0))
