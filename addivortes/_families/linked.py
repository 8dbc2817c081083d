"""Two classes under a link other than the probit, which the step for any likelihood samples."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from scipy.special import log_ndtr

from addivortes._core.outcomes import surrogate
from addivortes._data import RowData
from addivortes._data.classes import Classes
from addivortes._data.records import field, require
from addivortes._families.choice import CLASS_LINKS
from addivortes._families.density.family import DensityFamily, check_step_state
from addivortes._families.predictive import Array, Predictive
from addivortes._families.probit import Probit, ProbitPredictive
from addivortes._sampling.posterior import Posterior
from addivortes._sampling.prior import Prior
from addivortes._sampling.problem import Problem
from addivortes._sampling.terms import Arrays

_FARTHEST_INTERCEPT = 100.0


def log_chance(link: str, y: Any, predictor: Array) -> Array:
    """Return the log probability of y, which is 1 for the second class and 0 for the first."""
    if link == "cloglog":
        events = np.exp(predictor.clip(-700, 300))
        return np.asarray(np.where(y, np.log(-np.expm1(-events)), -events))
    signed = np.where(y, predictor, -predictor)
    return np.asarray(log_ndtr(signed) if link == "probit" else -np.logaddexp(0, -signed))


class LinkedPredictive(ProbitPredictive):
    @cached_property
    def f(self) -> Array:
        return np.asarray(super().f + self.family.intercept)

    def link(self) -> Array:
        return np.asarray(super().link() + self.family.intercept)

    @cached_property
    def _by_draw(self) -> Array:
        return np.exp(log_chance(self.family.link, np.array([[0], [1]]), self.f))


@dataclass(frozen=True)
class Linked(Probit):
    """The link of the second class's probability is `intercept` + f + any offset."""

    name = "linked"
    predictive: ClassVar[type[Predictive]] = LinkedPredictive
    priors, steps, constant = DensityFamily.priors, DensityFamily.steps, DensityFamily.constant
    unit = "units of the link"
    refusals: ClassVar[Mapping[str, str]] = {
        **Probit.refusals,
        "cell values": "a link other than the probit",
    }

    link: str = "cloglog"
    intercept: float = 0.0

    @classmethod
    def of(cls, classes: Classes, link: str, row_data: RowData) -> Linked:
        """Centre the prior where the expected share of the second class is the observed one."""
        y, low, high = classes.codes(row_data.y), -_FARTHEST_INTERCEPT, _FARTHEST_INTERCEPT
        offset = np.zeros(len(y)) if row_data.offset is None else row_data.offset
        for _ in range(20):
            middle = (low + high) / 2
            excess = np.exp(log_chance(link, 1, middle + offset)) - y
            is_high = np.average(excess, weights=row_data.weights) > 0
            low, high = (low, middle) if is_high else (middle, high)
        return cls(classes.levels, classes.label_dtype, link, middle)

    @property
    def offset_scale(self) -> str:
        return f"on the {CLASS_LINKS[self.link]} scale"

    def log_density(self, row_data: RowData) -> Any:
        known = self.intercept + (0.0 if row_data.offset is None else row_data.offset)
        return lambda f: log_chance(self.link, row_data.y, f + known)

    def start(  # type: ignore[override]
        self, problem: Problem, prior: Prior, generator: np.random.BitGenerator
    ) -> surrogate.Surrogate:
        counts = np.ones(problem.rows) if problem.counts is None else problem.counts
        log_density = self.log_density(problem.row_data)
        return surrogate.Surrogate(problem.covariates, log_density, 1, counts, generator)

    def describe(self, posterior: Posterior, in_sample: float) -> dict[str, str]:
        title = f"AddiVortes {CLASS_LINKS[self.link]} classifier"
        return super().describe(posterior, in_sample) | {"title": title}

    def check_state(self, state: Arrays, rows: int) -> None:
        check_step_state(state, 1, rows)

    def to_json(self) -> dict[str, Any]:
        return super().to_json() | {"link": self.link, "intercept": self.intercept}

    @classmethod
    def from_json(cls, record: Any) -> Linked:
        link, intercept = field(record, "link", str), field(record, "intercept", float)
        read = super().from_json(record)
        require(link in CLASS_LINKS and read.outputs == 1, "its link does not suit its classes")
        require(abs(intercept) <= _FARTHEST_INTERCEPT, "its intercept is out of range")
        return replace(read, link=link, intercept=intercept)
