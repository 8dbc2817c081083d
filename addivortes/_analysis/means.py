"""A fit's check of its own means, overall and within each column's levels and ranges."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cache, cached_property
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from addivortes._analysis.groups import range_codes, range_text
from addivortes._analysis.reliability import has_settled
from addivortes._data import Data
from addivortes._data.tables import Column
from addivortes._data.values import Labels, Numbers
from addivortes._families.predictive import Array, Predictive
from addivortes._messages import listed, quoted
from addivortes._record.record import FitRecord
from addivortes._sampling.problem import Problem

# A first look takes few draws and lower limits. Only a fit that fails it pays for a second.
_LOOKS = ((8, 0.8), (32, 1.0))
_MANY_ROWS, _LOOKS_AT_MANY = 20_000, ((8, 1.0),)  # whose draws differ little
_NOTABLE = 0.1  # of y's mean absolute deviation
# In a group, of the residuals' and of y's: with little noise, a harmless bias can be very clear.
_NOTABLE_IN_GROUP = (0.125, 0.05)
_LEAST_MEMBERS, _LEAST_SWEEPS = 20, 200
_NOTABLE_FOR_RATES = 0.05  # of the total
_MANY_ZEROS = 0.05  # of the rows, in a rate whose shape varies with its exposure
# The chance of one, shared among the groups. It is far less in fact, as f has seen these rows.
_FALSE_ALARMS = 0.02
_LEAST_ROWS, _RANGES = 20, 8


class Grouping(NamedTuple):
    """One column's rows, by level or range. The last code is that of missing values."""

    name: str
    column: Column
    read: Numbers | Labels
    codes: NDArray[np.integer[Any]]
    size: int

    @classmethod
    def of(cls, name: str, column: Column, read: Numbers | Labels) -> Grouping:
        if isinstance(read, Numbers):
            codes, count = range_codes(read.values, _RANGES)
        else:
            count = len(read.distinct)
            codes = np.where(read.missing, count, read.codes)
        return cls(name, column, read, codes, count + 1)

    @property
    def spans(self) -> NDArray[np.intp]:
        """The first code of each group, and the one after its last."""
        if isinstance(self.read, Numbers):
            return _runs(self.size)
        return np.array([np.arange(self.size), np.arange(self.size) + 1])

    def text(self, start: int, stop: int) -> str:
        if start == self.size - 1:
            return f"{self.name!r} is missing"
        if isinstance(self.read, Labels):
            return f"{self.name!r} is {listed([self.read.distinct[start]])}"
        rows = (self.codes >= start) & (self.codes < stop)
        return f"{self.name!r} is {range_text(self.column, self.read.values, rows)}"


@cache
def _runs(count: int) -> NDArray[np.intp]:
    """Any run of neighbouring ranges, and the missing values."""
    return np.column_stack([np.triu_indices(count, 1), [count - 1, count]])


@dataclass(frozen=True, eq=False)
class Residuals:
    y: Array
    fitted: Array
    sds: Array  # of y, by the fit
    weights: Array  # with a mean of 1
    leniency: float = 1.0  # a factor of every limit
    caution: float = 1.0  # a further factor of the evidence that a group needs

    @cached_property
    def _unit(self) -> float:
        """y's mean absolute deviation."""
        return float(np.mean(self.weights * abs(self.y - np.mean(self.weights * self.y)))) or 1.0

    @cached_property
    def _weighed(self) -> Array:
        return self.weights * (self.y - self.fitted) / self._unit

    def averages(self, rows: Any = slice(None)) -> str:
        both = [np.average(v[rows], weights=self.weights[rows]) for v in (self.fitted, self.y)]
        texts = ([f"{value:.{digits}g}" for value in both] for digits in range(4, 18))
        fitted, observed = next((pair for pair in texts if pair[0] != pair[1]), both)
        return f"it averages {fitted}, and `y` {observed}"

    def total_is_off(self, of_rates: bool) -> bool:
        """Chance is judged by the usual residual, so that one huge y does not excuse itself."""
        bias, root = abs(self._weighed.mean()), np.linalg.norm(self.weights) / len(self.y)
        limit = max(_NOTABLE, 3 * abs(self._weighed).mean() * float(root))
        if of_rates:  # the total is what they are for, and an exposure would keep it
            total = np.mean(self.weights * self.y) / self._unit
            chance = self._weighed.std() / math.sqrt(len(self.y))
            limit = min(limit, max(_NOTABLE_FOR_RATES * total, chance))
        return bool(bias > self.leniency * limit)

    def worst_group(self, groupings: list[Grouping]) -> tuple[Grouping, int, int] | None:
        """Return the group whose mean is most clearly off, and its span, if any is clearly so."""
        if not groupings:
            return None
        w, r = self.weights, self._weighed
        expected = np.square((w * self.sds / self._unit).clip(max=1e50))
        parts, kinds = [np.ones(len(w)), r, r * r, expected], [0, 0, 1, 2, 1, 0, 3]
        if np.ptp(w):  # without weights, these three repeat others
            parts, kinds = [*parts, w, w * r, w * w], [0, 4, 1, 2, 5, 6, 3]
        spans, by_column = [each.spans for each in groupings], []
        for each, (starts, stops) in zip(groupings, spans, strict=True):
            codes = each.codes.astype(np.intp) + 1
            running = np.array([np.bincount(codes, v, each.size + 1) for v in parts]).cumsum(axis=1)
            by_column.append(running[:, stops] - running[:, starts])
        inside = np.hstack(by_column)[kinds]  # rows, and then as in `_in_errors`
        outside = np.sum(parts, axis=1)[kinds, None] - inside
        tested = np.flatnonzero((inside[0] >= _LEAST_ROWS) & (outside[0] > 0))
        if not len(tested):
            return None
        inside, outside = inside[:, tested], outside[:, tested]
        bias, own = inside[2] / np.maximum(inside[1], 1e-15), _in_errors(inside)
        # Rare large values make a group's own mean vague. But a fit that shares them out among all
        # rows is off the other way in the rest, where that is plain. It counts as far as the
        # group's own excess could have caused it.
        share = np.minimum(2 * abs(inside[2]) / np.maximum(abs(outside[2]), 1e-15), 1)
        against = -np.sign(own) * _in_errors(outside) * share * (outside[0] >= _LEAST_ROWS)
        evidence = np.maximum(abs(own), (abs(own) + against) / math.sqrt(2))
        limit = -self.caution * NormalDist().inv_cdf(_FALSE_ALARMS / 2 / len(tested))
        notable = np.max(np.multiply(_NOTABLE_IN_GROUP, [abs(r).mean(), 1]))
        is_off = (evidence > self.leniency * limit) & (abs(bias) > self.leniency * notable)
        if not is_off.any():
            return None
        # Of two groups that are as far off, the one with the wider residuals is the cause.
        worst = tested[np.argmax(is_off * evidence * abs(bias) * (inside[0] * inside[3]) ** 0.25)]
        owners = np.repeat(np.arange(len(spans)), [each.shape[1] for each in spans])
        start, stop = np.hstack(spans)[:, worst]
        return groupings[owners[worst]], start, stop

    def fault(self, groupings: list[Grouping], of_rates: bool) -> str | None:
        overall = self.averages() if self.total_is_off(of_rates) else None
        if (found := self.worst_group(groupings)) is None:
            return overall and f"The fitted mean is biased: {overall}."
        grouping, start, stop = found
        rows = (grouping.codes >= start) & (grouping.codes < stop)
        where = f"the {rows.sum():,} rows where {grouping.text(start, stop)}"
        if overall:
            return f"The fitted mean is biased: {overall}. In {where}, {self.averages(rows)}."
        return f"The fitted mean is biased in {where}: {self.averages(rows)}."


def _in_errors(sums: Array) -> Array:
    """Return each group's mean residual in standard errors, or 0 if a row or two explain it.

    The residuals' own spread is too small in a group that happens to lack rare values, and the
    fit's is wrong if the fit is. So the variance is the geometric mean of the two.
    """
    _, weight, total, squares, products, squared_weights, expected = sums
    bias, expected = total / np.maximum(weight, 1e-15), np.maximum(expected, 1e-100)
    seen = squares - 2 * bias * products + bias**2 * squared_weights
    variance = np.maximum(np.sqrt(np.maximum(seen, expected / 9) * expected), seen / 4)
    return np.where(total**2 > 2 * seen, total / np.sqrt(variance), 0)


def concern_for_means(fit: FitRecord, given: Data, problem: Problem) -> str | None:
    """Return a warning if the means that `predict` gives at the training rows are clearly off."""
    family, weights = fit.family, problem.relative_weights
    if family.task != "regression":
        return None
    limits = family.read(given.row_data.y).reshape(problem.rows, -1)
    if not np.array_equal(y := limits[:, 0], limits[:, -1]):  # limits do not show the mean of y
        return None
    has_precisions = given.row_data.weights is not None and "weights" not in family.refusals
    usual = np.full(problem.rows, problem.mean_weight) if has_precisions else None
    rows = fit.at(problem.matrix, replace(given.row_data, weights=usual))
    may_be_rates = np.ptp(weights) > 0 and y.min() >= 0 and np.any(y % 1) and not fit.training.known
    of_rates = bool(may_be_rates and np.mean(y == 0) > _MANY_ZEROS)
    columns = fit.encoding.read_columns(given.x, "x") if _has_had_its_chance(fit) else ()
    groupings = [Grouping.of(*each) for each in columns]
    # The paper's model is often a little off somewhere, and is as quiet as in R unless far off.
    caution = 2 if (fit.options.preset, fit.options.family) == ("paper", "normal") else 1
    for draws, leniency in _LOOKS if problem.rows < _MANY_ROWS else _LOOKS_AT_MANY:
        fitted, sds = replace(rows, posterior=fit.posterior.about(draws)).ask(_mean_and_sd)
        residuals = Residuals(y, fitted, sds / np.sqrt(weights), weights, leniency, caution)
        if (fault := residuals.fault(groupings, of_rates)) is None:
            return None
    if may_be_rates:
        fault = (
            f"{fault} If `y` is an amount divided by {quoted('weights')}, fit the amount itself, "
            "and give those as `exposure`."
        )
    return f"{fault} {family.remedy_for_bias(fit.posterior)}"


def _has_had_its_chance(fit: FitRecord) -> bool:
    """A toy model or run is off in many groups, and so is one that warns of its own budget."""
    options = fit.options
    if options.mean_members is not None and options.mean_members < _LEAST_MEMBERS:
        return False
    return has_settled(fit) if options.sweeps is None else fit.plan.schedule.sweeps >= _LEAST_SWEEPS


def _mean_and_sd(predictive: Predictive) -> tuple[Array, Array]:
    sds = predictive.draws()[1]
    return predictive.mean(), sds.mean(axis=1)
