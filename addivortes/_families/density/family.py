"""A density as a family: each parameter is link⁻¹(start + unit × its predictor)."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from addivortes._core.outcomes import surrogate
from addivortes._data import RowData, read_numbers
from addivortes._data.censoring import read_limits
from addivortes._data.classes import Classes
from addivortes._data.records import field, items, require
from addivortes._data.vectors import is_censored
from addivortes._families.base import InSample, PossibleValues, ResponseFamily
from addivortes._families.choice import Parametric
from addivortes._families.density.base import Density
from addivortes._families.density.names import density_named
from addivortes._families.density.predictive import DensityPredictive
from addivortes._families.in_sample import at_training_rows
from addivortes._families.normal import Normal
from addivortes._families.predictive import Array, Predictive
from addivortes._families.rows import Rows
from addivortes._sampling import terms
from addivortes._sampling.constant import ConstantPrior
from addivortes._sampling.posterior import Posterior
from addivortes._sampling.prior import Prior
from addivortes._sampling.problem import Problem, Response
from addivortes._sampling.terms import Arrays, checked

_HEADROOM = 1.5  # of a log link, above its highest value at a training row
_FARTHEST_F = 300  # at which the inverse of a link has long been flat
_SOME_ROWS, _SOME_DRAWS = 200, 40  # from which a printed fit has its ranges


@dataclass(frozen=True, kw_only=True)
class DensityFamily(ResponseFamily):
    """y is read as a vector, or if censored as its two limits."""

    name = "density"
    predictive: ClassVar[type[Predictive]] = DensityPredictive
    metrics, in_sample_metric = Normal.metrics, Normal.in_sample_metric
    # A level with a huge amplitude would have huge means in its empty cells. Rare events say
    # little, so the prior must leave room for a signal that they cannot show.
    priors: ClassVar[Mapping[str, float]] = {
        "half_range": 3.0,
        "amplitude_degrees": 0.0,
        "soft_k": 1.0,
    }
    # The Metropolis test needs a reversible sweep.
    steps: ClassVar[Mapping[str, float]] = {"overrelaxation": 0.0}
    symbols: ClassVar[Mapping[str, str]] = {"mean": "E(y | x)", "sd": "sd(y | x)"}
    constant = (ConstantPrior(),)
    unused_options, further_scores, is_plain = ("nu", "q"), ("impossible",), False

    density: Density
    starts: tuple[float, ...]
    units: tuple[float, ...]
    usual_offset: float = 0.0
    usual_trials: float = 1.0
    labels: Classes | None = None  # of a y that names failure and success
    eases_drift: bool = True  # under a log link. A rate of version 3 did not.
    # These come from `reviewed`.
    top: float = 100.0  # of the first predictor
    ranges: tuple[float, ...] = ()  # each parameter's 5% and 95% points over the training rows

    @property
    def refusals(self) -> Mapping[str, str]:  # type: ignore[override]
        own = {
            "weights": f"In the {self.density.title} family a row of weight w counts as w rows, so "
            "new rows need no `weights`. Leave them out.",
            "cell values": "`family`, or an exposure",
        }
        if not any(self.shaping.values()):
            own["variance_columns"] = (
                f"In the {self.density.title} family the variance follows the mean. Leave "
                "`variance_columns` out, or use a family with a second parameter."
            )
        return {**Normal.refusals, **own}

    @property
    def shaping(self) -> Mapping[str, bool]:
        return dict.fromkeys([*self.density.links][1:], True)

    @property
    def link(self) -> str:
        """Of the first parameter."""
        return next(iter(self.density.links.values()))

    @property
    def offset_scale(self) -> str:
        return f"on the {self.link} scale"

    @property
    def f_scale(self) -> str:
        return " on the links' scales" if any(self.shaping.values()) else f" {self.offset_scale}"

    @property
    def ensembles(self) -> Mapping[str, str]:
        first, *others = self.density.links
        return {"mean": first, "variance": " and ".join(others)}

    @property
    def summary_names(self) -> dict[str, str]:
        return {**self.ensembles, "f": self.symbols["mean"], "s": self.symbols["sd"]}

    def label(self, prior: Prior) -> str:
        return self.density.title

    @property
    def possible(self) -> PossibleValues:
        _, _, lower, upper, whole, _ = self.density.support
        lower, upper = (float(end) if math.isfinite(end) else None for end in (lower, upper))  # type: ignore[assignment]
        return PossibleValues(whole=whole, lower=lower, upper=upper)

    @property
    def reads_labels(self) -> bool:
        return self.labels is not None

    def read(self, y: object) -> Array:
        if is_censored(y):
            return read_limits(y)
        return read_numbers(y) if self.labels is None else self.labels.codes(y).astype(np.float64)

    def read_points(self, values: Any) -> Array:
        if self.labels is not None and np.asarray(values).dtype.kind not in "iuf":
            values = self.labels.codes(np.ravel(values)).reshape(np.shape(values))
        return super().read_points(values)

    def shown(self, observed: NDArray[Any]) -> Array:
        return points_of(observed)

    def as_modelled(self, row_data: RowData) -> RowData:
        return row_data.joined()

    def assumptions_against(self, y: Array) -> Iterator[tuple[str, NDArray[np.bool_]]]:
        """Yield a warning for each guess about y, and the values that it may have ruled out."""
        yield from ()

    def allow(self, request: str, **words: str) -> None:
        if request == "monotone":
            first = self.on_link(0, np.linspace(-2, 2, 9)[:, None]) + self.usual_offset
            if not self.density.rises_with_first([first, *np.reshape(self.starts[1:], (-1, 1, 1))]):
                raise ValueError(
                    "`monotone` acts on the family's first parameter, but some quantile of y falls "
                    f"as {next(iter(self.density.links))!r} rises. Put a mean or a location first."
                )
        super().allow(request, **words)

    def on_link(self, index: int, predictor: Array) -> Array:
        return self.starts[index] + self.units[index] * predictor

    def inputs(self, row_data: RowData, rows: int) -> dict[str, Array]:
        if not self.density.inputs:
            return {}
        trials = row_data.trials
        return {"trials": np.full(rows, self.usual_trials) if trials is None else trials}

    def response(self, row_data: RowData) -> Response:
        return Response(comparable(row_data, self.link, self.usual_offset))

    def log_density(self, row_data: RowData) -> Any:
        """Return the function from the predictors, with the rows last, to the rows' likelihoods."""
        y, density, inputs = row_data.y, self.density, self.inputs(row_data, len(row_data.y))
        offset = 0.0 if row_data.offset is None else row_data.offset

        def log_density(*predictors: Array) -> Array:
            first, *others = (self.on_link(*each) for each in enumerate(predictors))
            return density.log_likelihoods(y, [first + offset, *others], inputs)

        return log_density

    def start(
        self, problem: Problem, prior: Prior, generator: np.random.BitGenerator
    ) -> surrogate.Surrogate:
        counts, log_density = problem.counts, self.log_density(problem.row_data)
        counts = np.ones(problem.rows) if counts is None else counts
        return surrogate.Surrogate(
            problem.covariates, log_density, len(self.starts), counts, generator
        )

    def plausible_f(self, problem: Problem, prior: Prior) -> tuple[Any, float]:
        return 0, _FARTHEST_F

    def reviewed(
        self, problem: Problem, posterior: Posterior, cores: int | None
    ) -> tuple[DensityFamily, Arrays]:
        top = float(posterior.fitted_mean.max()) + (_HEADROOM if self.link == "log" else 100)
        family, some = replace(self, top=top), slice(None, None, -(-problem.rows // _SOME_ROWS))
        plain = replace(problem, family=family, row_data=RowData())
        draws = Rows.of(plain, posterior.about(_SOME_DRAWS), cores, some).ask(
            lambda predictive: predictive.parameters()
        )
        ranges = [np.quantile(np.median(each, axis=1), [0.05, 0.95]) for each in draws.values()]
        return replace(family, ranges=tuple(np.ravel(ranges).tolist())), {}

    def in_sample(self, problem: Problem, posterior: Posterior, cores: int | None) -> InSample:
        plain = replace(problem, family=self, row_data=replace(problem.row_data, weights=None))
        means, errors, variance = at_training_rows(plain, posterior, cores)
        limits = problem.row_data.y.reshape(problem.rows, -1)
        squares = np.square(means.clip(limits[:, 0], limits[:, -1]) - means)
        rmse = math.sqrt(max(np.mean(squares - errors * (squares > 0)), 0))
        return InSample(rmse, draws={"variance": variance})

    def noise_variance(self, posterior: Posterior) -> Array:
        return posterior.family_draws["variance"]

    def usual_noise(self, posterior: Posterior, sds: Array, known: Sequence[str]) -> Array:
        if known:  # the training rows' own exposures or trials would put it on another scale
            return np.asarray(np.sqrt(np.square(sds).mean(axis=1)))
        return super().usual_noise(posterior, sds, known)

    def transformation(self, posterior: Posterior) -> tuple[Array, Array]:
        raise ValueError(
            f"This fit does not transform y: it has a {self.link} link. plot_distribution shows "
            "the shape of y."
        )

    def describe(self, posterior: Posterior, in_sample: float) -> dict[str, str]:
        lines = {"title": f"AddiVortes regression, {self.density.title} family"}
        ranges = np.reshape(self.ranges, (-1, 2))
        for (name, link), (low, high) in zip(self.density.links.items(), ranges, strict=False):
            span = " to ".join(dict.fromkeys([f"{low:.3g}", f"{high:.3g}"]))
            heading = " " * len(lines) if "Parameters" in lines else "Parameters"
            lines[heading] = f"{name}: {span} in nine rows of ten ({link} link)"
        if self.usual_offset:
            lines[" " * len(lines)] = "at the rows' usual exposure or offset"
        return lines | {"In sample": f"RMSE {in_sample:.4g}"}

    def check_draws(self, draws: Arrays, count: int) -> None:
        if "variance" in draws:  # a checkpoint has none yet
            terms.require(np.all(checked(draws, "variance", np.float64, count) >= 0), "variance")

    def check_state(self, state: Arrays, rows: int) -> None:
        check_step_state(state, len(self.starts), rows)

    def to_json(self) -> dict[str, Any]:
        record = {name: getattr(self, name) for name in (*_NUMBERS, *_VECTORS)}
        record["labels"] = None if self.labels is None else self.labels.to_json()
        return record | {"density": self.density.name, "fields": self.density.to_json()}

    @classmethod
    def from_json(cls, record: Any) -> DensityFamily:
        density = density_named(field(record, "density", str)).from_json(record["fields"])
        labels = None if record["labels"] is None else Classes.from_json(record["labels"])
        own: dict[str, Any] = {name: field(record, name, float) for name in _NUMBERS}
        own |= {name: items(record, name, float) for name in _VECTORS}
        count = len(density.links)
        require(len(own["starts"]) == len(own["units"]) == count, "a parameter is absent")
        require(len(own["ranges"]) in (0, 2 * count), "a range is absent")
        numbers = [*own["starts"], *own["units"], *(own[name] for name in _NUMBERS)]
        require(max(map(abs, numbers)) < 1e100, "a number is out of range")
        require(min(own["units"]) > 0 and own["usual_trials"] >= 1, "a unit is not positive")
        return cls(density=density, labels=labels, **own)

    def restored(self, choice: Parametric) -> DensityFamily:
        return replace(self, density=self.density.restored(choice))  # type: ignore[attr-defined]


_NUMBERS, _VECTORS = ("usual_offset", "usual_trials", "top"), ("starts", "units", "ranges")


def check_step_state(state: Arrays, count: int, rows: int) -> None:
    """Check the state of the step for any likelihood, which moves `count` predictors."""
    least, most = surrogate.TUNING_LIMITS
    for name in ("values", "centres"):
        checked(state, name, np.float32, count, rows)
    spreads = checked(state, "spreads", np.float32, count, rows)
    terms.require(np.all(spreads > surrogate.LEAST_SPREAD / 2), "spreads")
    tuning = checked(state, "tuning", np.float64, count, 2)
    terms.require(np.all((least <= tuning) & (tuning <= most)), "tuning")
    checked(state, "tuned", np.int64, 1)


def points_of(observed: Array) -> Array:
    """Return each row's y, or the middle of its finite limits."""
    limits = observed.reshape(len(observed), -1)
    return np.asarray(np.where(np.isfinite(limits), limits, limits[:, ::-1]).mean(axis=1))


def comparable(row_data: RowData, link: str, usual_offset: float) -> Array:
    """Return y for one trial, and as far as the link allows at the usual offset."""
    y, offset, trials = points_of(row_data.y), row_data.offset, row_data.trials
    y = y if trials is None else y / np.maximum(trials, 1)
    if offset is None or link == "logit":
        return y
    return np.asarray(
        y * np.exp(usual_offset - offset) if link == "log" else y - offset + usual_offset
    )
