"""A rate's rows beside what a short run has fitted, and the best constants for a density there."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from addivortes._families.density.base import LINKS, Array, Parameters
from addivortes._families.density.family import points_of
from addivortes._families.density.rate_density import FEATURES, RateDensity
from addivortes._sampling.problem import Problem

_SOME_ROWS, _EXTREME_ROWS = 2000, 200
_STEPS, _MOST_STEPS, _LONGEST_STEP = np.array([0.05, 0.3, 1, 3]), 30, 1.5
# If the run has brought so many huge rows within this factor, then x explains them.
_FEWEST_ALIKE, _NEAR = 3, 4
_SMALL_ERROR, _SMALL_SHARE = 0.1, 0.2  # on the log scale
_BY_ROW = ("y", "counts", "exposure", "standing_for")
_SLOPE_STEP, _SMALL_GAIN = 1e-4, 0.1


class RateShape(NamedTuple):
    """A density, and its constants on their links' scales."""

    density: RateDensity
    values: Mapping[str, float]
    varying: tuple[str, ...] = ()  # with x
    log_likelihood: float = -math.inf

    def keeping(self, features: Collection[str]) -> RateShape:
        kept = tuple(each for each in self.density.features if each in features)
        return RateShape(replace(self.density, features=kept), self.values)

    def adding(self, feature: str = "", /, **values: float) -> RateShape:
        features = tuple(each for each in FEATURES if each in (*self.density.features, feature))
        density = replace(self.density, features=features)
        return self._replace(density=density, values={**self.values, **values})

    @property
    def vector(self) -> Array:
        return np.array([self.values[name] for name in self.density.links])


@dataclass(frozen=True)
class Residuals:
    y: Array  # or its limits
    counts: Array
    exposure: Array
    shifts: Parameters  # what each row adds to a constant. The mean's holds the whole of log m.
    standing_for: Array  # so many rows

    @classmethod
    def of(cls, problem: Problem, tamed: Array, shifts: Parameters) -> Residuals:
        """The run saw a `tamed` y, with any huge values brought down."""
        y, ones = problem.row_data.y.copy(), np.ones(problem.rows)
        seen = points_of(tamed)
        is_reached = (seen < points_of(y)) & (seen < _NEAR * np.exp(shifts["mean"]))
        if is_reached.sum() >= _FEWEST_ALIKE:
            y[is_reached] = tamed[is_reached]
        counts = ones if problem.counts is None else problem.counts
        return cls(y, counts, exposures(problem.row_data.offset), shifts, ones)

    def __getitem__(self, rows: Any) -> Residuals:
        own = {name: each[rows] for name, each in vars(self).items() if name in _BY_ROW}
        return Residuals(**own, shifts={name: each[rows] for name, each in self.shifts.items()})

    def without(self, names: Collection[str]) -> Residuals:
        return replace(self, shifts={n: each for n, each in self.shifts.items() if n not in names})

    def as_odds(self) -> Residuals:
        """Return the rows as a capped density takes them."""
        rates = (np.exp(self.shifts["mean"]) / self.exposure).clip(max=0.98)
        return replace(self, shifts={"mean": np.log(self.exposure * rates / (1 - rates))})

    @cached_property
    def ratios(self) -> Array:
        return np.asarray(points_of(self.y).clip(0) / np.exp(self.shifts["mean"]))

    @property
    def has_little_noise(self) -> bool:
        """Whether the errors above 0 are small, in themselves or beside the spread of the rates."""
        errors = np.abs(np.log(self.ratios[self.ratios > 0]))
        spread = np.std(self.shifts["mean"] - np.log(self.exposure))
        return bool(np.median(errors) < max(_SMALL_ERROR, _SMALL_SHARE * float(spread)))

    @cached_property
    def few(self) -> Residuals:
        """The largest rows for their exposures, and some that stand for the others."""
        if len(self.y) <= _SOME_ROWS + _EXTREME_ROWS:
            return self
        order = np.argsort(points_of(self.y) / np.sqrt(self.exposure), kind="stable")
        rest, extreme = np.split(order, [-_EXTREME_ROWS])
        some = rest[np.linspace(0, len(rest), 2 * _SOME_ROWS + 1)[1::2].astype(np.intp)]
        counts, standing_for = self.counts.copy(), np.ones(len(order))
        counts[some] *= counts[rest].sum() / counts[some].sum()
        standing_for[some] = len(rest) / len(some)
        return replace(self, counts=counts, standing_for=standing_for)[np.r_[some, extreme]]

    def logs(self, density: RateDensity, vectors: Array) -> Array:
        """Return (vectors, rows)."""
        own = zip(density.links, vectors.T[..., None], strict=True)
        values = [each + self.shifts.get(name, 0) for name, each in own]
        logs = density.log_likelihoods(self.y, values, dict.fromkeys(density.inputs, self.exposure))
        return np.where(np.isfinite(logs), logs, -1e4)

    def slopes(self, density: RateDensity, vector: Array) -> Array:
        """Return (parameters, rows)."""
        logs = self.logs(density, vector + _SLOPE_STEP * np.eye(len(vector) + 1, len(vector), -1))
        return np.asarray((logs[1:] - logs[0]) / _SLOPE_STEP)

    def fitted(self, shape: RateShape) -> RateShape:
        """Climb the likelihood, whose curvature is about the square of the rows' slopes."""
        density, vector, best = shape.density, shape.vector, -math.inf
        for _ in range(_MOST_STEPS):
            slopes = self.slopes(density, vector)
            curvature = (slopes * self.counts) @ slopes.T + np.eye(len(vector))
            step = np.linalg.lstsq(curvature, slopes @ self.counts, rcond=None)[0]
            tried = vector + np.outer(_STEPS, step * _LONGEST_STEP / max(*abs(step), _LONGEST_STEP))
            totals = self.logs(density, tried) @ self.counts
            if (gain := totals.max() - best) > 0:
                vector, best = tried[totals.argmax()], float(totals.max())
            if gain < _SMALL_GAIN:
                break
        return RateShape(density, dict(zip(density.links, vector.tolist(), strict=True)), (), best)


def exposures(offset: Array) -> Array:
    return np.asarray(LINKS["log"].invert(offset))
