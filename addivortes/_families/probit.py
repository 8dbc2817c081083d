"""Classes, by probit: the largest latent wins, and each is a function plus noise of variance 1."""

from __future__ import annotations

import functools
import math
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from addivortes._core.outcomes import probit
from addivortes._core.prediction import mixtures
from addivortes._data import RowData
from addivortes._data.classes import Classes
from addivortes._data.records import items, require
from addivortes._families.base import InSample, PossibleValues, ResponseFamily
from addivortes._families.predictive import Array, Predictive
from addivortes._families.rows import Rows
from addivortes._runtime.blocks import short_calls
from addivortes._sampling.posterior import Posterior
from addivortes._sampling.prior import Prior
from addivortes._sampling.problem import Problem, Response
from addivortes._sampling.terms import Arrays, checked

# Separable classes leave f as loose as its heavy-tailed prior. Heavy rows push it further.
_FARTHEST_LATENT = 1000
_NEGLIGIBLE_VARIANCE = 0.002  # of an indicator, as if one row in 500 were in doubt


class ProbitPredictive(Predictive):
    """Classes are coded from 0. The mean is that of their indicators, or of the second's."""

    @functools.cached_property
    def f(self) -> Array:
        f, offset = self._rows_first(self.posterior.f(self.covariates)), self.row_data.offset
        return f if offset is None else f + offset[:, None, None]

    def link(self) -> Array:
        offset = self.row_data.offset
        return super().link() + (0 if offset is None else offset)

    @functools.cached_property
    def _by_draw(self) -> Array:
        return class_probabilities(self.f, self.family.class_count)

    def probabilities(self) -> Array:
        return np.asarray(self._by_draw.mean(axis=-1))

    def mode(self) -> NDArray[np.intp]:
        return np.asarray(self.probabilities().argmax(axis=1))

    def _reported(self, by_class: Array) -> Array:
        return by_class[:, 1] if self.family.outputs == 1 else by_class

    def draws(self) -> tuple[Array, Array]:
        return self.f[:, 0] if self.family.outputs == 1 else self.f, np.ones(self.f[:, 0].shape)

    def quantities(self) -> Array:
        return self._by_draw

    def described(self) -> dict[str, Array]:
        return {"probability": self._by_draw}

    def mean(self) -> Array:
        return self._reported(self.probabilities())

    def std(self) -> Array:
        return np.sqrt(self.mean() * (1 - self.mean()))

    def mean_draws(self) -> Array:
        return self._reported(self._by_draw)

    def centres_and_variances(self) -> tuple[Array, Array]:
        return self.mean_draws(), self.std() ** 2

    def cdf(self, points: NDArray[Any]) -> Array:
        return np.take_along_axis(self.probabilities().cumsum(axis=1).clip(max=1), points, 1)

    def log_tail(self, points: NDArray[Any], upper: bool) -> Array:
        is_above = np.arange(self.family.class_count) > points[..., None]
        with np.errstate(divide="ignore"):
            chances = (self.probabilities()[:, None] * (is_above == upper)).sum(axis=-1)
            return np.asarray(np.log(chances.clip(max=1)))

    def ppf(self, levels: Array) -> Array:
        below = self.probabilities()[:, :-1, None].cumsum(axis=1)
        return np.asarray((levels[:, None] > below).sum(axis=1))

    def isf(self, levels: Array) -> Array:
        return self.ppf(1 - levels)

    def support(self) -> tuple[Array, Array]:
        codes = np.zeros(self.covariates.rows, np.intp)
        return codes, codes + self.family.class_count - 1  # type: ignore[return-value]

    def log_likelihood(self, observed: NDArray[Any]) -> Array:
        return _log(self._by_draw[np.arange(len(observed)), observed])

    def sample(self, picks: NDArray[np.intp], variates: Array) -> NDArray[Any]:
        below = np.take_along_axis(self._by_draw[:, :-1], picks[:, None], 2).cumsum(axis=1)
        return np.asarray((variates[:, None] > below).sum(axis=1))

    def scores(
        self, observed: NDArray[Any], ties: Array, names: Sequence[str]
    ) -> tuple[Array, ...]:
        chances = self.probabilities()
        is_own = observed[:, None] == np.arange(chances.shape[1])
        scores = {
            "accuracy": chances.argmax(axis=1) == observed,
            "log_score": _log(chances[is_own]),
            # By convention two classes count their one error once.
            "brier": np.square(chances - is_own).sum(axis=1) / (1 + (self.family.outputs == 1)),
        }
        return tuple(scores[name] for name in names)


@dataclass(frozen=True)
class Probit(Classes, ResponseFamily):
    name = "probit"
    predictive: ClassVar[type[Predictive]] = ProbitPredictive
    metrics = ("accuracy", "log_score", "brier")
    in_sample_metric = "accuracy"
    priors: ClassVar[Mapping[str, float]] = {"half_range": 3.0, "soft_k": 0.5}
    tessellations = 45
    steps: ClassVar[Mapping[str, float]] = {"joint_chance": 0.0}
    unused_options = ("nu", "q")
    prefix, unit, estimate = "latent ", "probit units", "probability"
    refusals: ClassVar[Mapping[str, str]] = {
        "sd": "A classifier has no noise level, so `type='sd'` does not apply. "
        "Use 'response', 'class', 'link' or 'quantile'.",
        "prediction": "A classifier has no prediction interval. Use `interval='credible'` for "
        "quantiles of its probabilities.",
        "noise": "{what} needs a regression, but `{argument}` is a classifier. Judge it with "
        "evaluate(x, y), or with plot(x, y, which=4) for its calibration.",
        "weights": "The `weights` of new rows are precisions of the noise, which a classifier "
        "lacks. Leave them out.",
        "variance": "Classes have no noise level: use no variance ensemble.",
        "of": "Classes have only probabilities to compare. Leave `of` out.",
    }

    def __post_init__(self) -> None:
        vars(self).update(class_count=len(self.levels), outputs=len(self.levels) - 1)

    def allow(self, request: str, **words: str) -> None:
        if request == "monotone" and self.class_count > 2:
            raise ValueError(
                f"`monotone` needs an order in `y`, and its {self.class_count} classes have none. "
                "Fit one class against the rest, or make `y` an ordered category for a regression."
            )
        super().allow(request, **words)

    @property
    def task(self) -> str:
        return "binary" if self.outputs == 1 else "multinomial"

    @property
    def quantities(self) -> list[str]:
        return [f"P({label})" for label in self.levels]

    @property
    def offset_scale(self) -> str:
        return "on the probit scale"

    @property
    def possible(self) -> PossibleValues:
        return PossibleValues(range(self.class_count), self.levels)

    def symmetric(self, y: object) -> Probit:
        if self.class_count == 2:
            return self
        codes = np.r_[self.read(y), range(self.class_count)]
        places = np.unique(codes, return_index=True)[1].argsort().argsort()
        return SymmetricProbit(self.levels, self.label_dtype, tuple(places.tolist()))

    def read(self, y: object) -> NDArray[np.intp]:
        return self.codes(y)

    def read_points(self, values: Any) -> NDArray[Any]:
        return self.read(np.ravel(values)).reshape(np.shape(values))

    def words_for(self, of: str | float) -> str:
        return self.quantities[1] if self.outputs == 1 else "the probabilities of the classes"

    def reference_variances(self, variances: Array) -> Array:
        """Rows are pooled, since a class that is all but certain has no variance to speak of.

        That is halved, as an error costs a log loss about twice the share that it costs a CRPS.
        """
        return np.asarray((variances.mean() + _NEGLIGIBLE_VARIANCE) / 2)

    def written(self, values: NDArray[Any]) -> NDArray[Any]:
        return self.labels(values)

    def start(
        self, problem: Problem, prior: Prior, generator: np.random.BitGenerator
    ) -> probit.Probit:
        rescales = all(term.learns_scale for term in prior.mean)
        codes, offset = problem.response.target, problem.row_data.offset
        return probit.Probit(
            problem.covariates,
            codes,
            self.outputs,
            self.class_count,
            problem.counts,
            offset,
            rescales,
            generator,
        )

    def plausible_f(self, problem: Problem, prior: Prior) -> tuple[Any, float]:
        variance = sum(term.variance for term in prior.mean) * max(problem.mean_weight, 1)
        return 0, _FARTHEST_LATENT * math.sqrt(variance)

    def in_sample(self, problem: Problem, posterior: Posterior, cores: int | None) -> InSample:
        chances = Rows.of(problem, posterior, cores).ask(ProbitPredictive.probabilities)
        accuracy = float(np.mean(chances.argmax(axis=1) == problem.row_data.y))
        brier = float(np.mean(np.square(chances[:, 1] - problem.row_data.y)))
        return InSample(accuracy, brier=brier if self.outputs == 1 else None)

    def describe(self, posterior: Posterior, in_sample: float) -> dict[str, str]:
        return {
            "title": "AddiVortes probit classifier",
            "Classes": textwrap.shorten(", ".join(map(str, self.levels)), 70),
            "In sample": f"accuracy {in_sample:.1%}",
        }

    def variates(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        return rng.random(shape)

    def check_state(self, state: Arrays, rows: int) -> None:
        for name in {"residuals", "latents", *state}:
            checked(state, name, np.float32, self.outputs, rows)


class SymmetricPredictive(ProbitPredictive):
    """Only differences between the latent functions matter. Those from the first are reported."""

    @functools.cached_property
    def f(self) -> Array:
        return np.ascontiguousarray(super().f[:, self.family.places])

    def mean_f(self) -> Array:
        f = super().mean_f()
        return np.asarray(f - f.mean(axis=1, keepdims=True))[:, self.family.places]

    def link(self) -> Array:
        return _against_first(self.mean_f())

    def draws(self) -> tuple[Array, Array]:
        return _against_first(self.f), np.ones(self.f[:, 0].shape)


def _against_first(f: Array) -> Array:
    """Scaled so that each latent's difference has variance 1, as when the first is held at 0."""
    return np.asarray((f[:, 1:] - f[:, :1]) / math.sqrt(2))


@dataclass(frozen=True)
class SymmetricProbit(Probit):
    """Each of three or more classes has a latent function, so that none is special."""

    name = "symmetric probit"
    predictive: ClassVar[type[Predictive]] = SymmetricPredictive

    # Each class's output. They go by their first rows, so that labels cannot change the draws.
    places: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        vars(self).update(class_count=len(self.levels), outputs=len(self.levels))

    def response(self, row_data: RowData) -> Response:
        return Response(np.array(self.places, np.float64)[row_data.y])

    def to_json(self) -> dict[str, Any]:
        return super().to_json() | {"places": list(self.places)}

    @classmethod
    def from_json(cls, record: Any) -> SymmetricProbit:
        read, places = super().from_json(record), items(record, "places", int)
        is_order = sorted(places) == list(range(read.class_count))
        require(is_order and read.class_count > 2, "its places do not suit its classes")
        return replace(read, places=tuple(places))


def class_probabilities(latent: Array, classes: int | None = None) -> Array:
    """Turn latent means, (rows, classes or one fewer, draws), into (rows, classes, draws)."""
    rows, outputs, draws = latent.shape
    classes, floor = (outputs, -math.inf) if classes == outputs else (outputs + 1, 0.0)
    nodes, weights = _quadrature(outputs + 1)
    result = np.empty((rows, classes, draws))
    for some in short_calls(rows, outputs * draws * (len(nodes) if outputs > 1 else 1)):
        chances = mixtures.probit_probabilities(latent[some], nodes, weights, floor)
        result[some] = chances[:, -classes:]
    return result


@functools.cache
def _quadrature(classes: int) -> tuple[Array, Array]:
    # The largest of more latents has a sharper peak. This count keeps the error below 1e-6.
    nodes, weights = np.polynomial.legendre.leggauss(math.ceil(8 + 10 * math.log2(classes)))
    return nodes, weights


def _log(chances: Array) -> Array:
    return np.asarray(np.log(np.maximum(chances, np.finfo(np.float64).tiny)))
