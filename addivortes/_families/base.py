"""The one place that knows what kind of y a fit has."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from addivortes._core.covariates import Covariates
from addivortes._data import RowData
from addivortes._data.rows import warn_of_weights_far_from_one
from addivortes._families.choice import Parametric
from addivortes._families.predictive import Array, Predictive
from addivortes._messages import quoted, setting
from addivortes._sampling.posterior import Posterior
from addivortes._sampling.prior import Prior
from addivortes._sampling.problem import Likelihood, Problem, Response
from addivortes._sampling.terms import Arrays, TermPrior


class InSample(NamedTuple):
    """What a family finds at the training rows."""

    score: float  # its `in_sample_metric`
    concern: str | None = None  # a warning that it does not suit these data
    draws: Arrays | None = None  # to keep with its own draws
    brier: float | None = None  # of two classes


class PossibleValues(NamedTuple):
    """What y can be. By default, any number."""

    levels: Sequence[Any] = ()  # its classes or ordered levels, as the family reads them
    labels: Sequence[Any] = ()  # of those levels, if the user gave labels
    whole: bool = False
    lower: float | None = None
    upper: float | None = None
    greatest_seen: float = math.inf  # in training, if the family keeps it


class ResponseFamily(Likelihood):
    """What was learned from y alone. A subclass is a frozen dataclass, saved under its `name`."""

    name: ClassVar[str]
    predictive: ClassVar[type[Predictive]]
    metrics: ClassVar[tuple[str, ...]]  # that `evaluate` reports
    in_sample_metric: ClassVar[str]
    # Requests that make no sense for the family, each with its message.
    refusals: ClassVar[Mapping[str, str]]
    further_scores: ClassVar[tuple[str, ...]] = ()  # of each row, which `evaluate` also needs
    tessellations: ClassVar[int] = 110  # of the automatic model's f, on a small table
    # The numbers of `Priors` and of `Steps` that differ from a regression's, by name.
    priors: ClassVar[Mapping[str, float]] = {}
    steps: ClassVar[Mapping[str, float]] = {}
    constant: ClassVar[tuple[TermPrior, ...]] = ()  # a further term of each predictor
    unused_options: ClassVar[tuple[str, ...]] = ()  # so that a search need not vary them
    # Whether f and s are what `draws` reports, but for y's units.
    is_plain: ClassVar[bool] = True
    # For tables and plots.
    symbols: ClassVar[Mapping[str, str]] = {"mean": "f(x)", "sd": "s(x)"}  # of `draws`
    prefix: ClassVar[str] = ""  # of "f"
    unit: ClassVar[str] = "units of y"
    estimate: ClassVar[str] = "mean"

    # y = centre + scale x the sampler's own y.
    centre: float = 0.0
    scale: float = 1.0
    levels: list[Any] | None = None  # of a y that is a label

    @property
    def task(self) -> str:
        """The public name of this kind of model."""
        return "regression"

    @property
    def quantities(self) -> list[str]:
        """The names of what `Predictive.quantities` returns."""
        return ["mean", "sd"]

    @property
    def shaping(self) -> Mapping[str, bool]:
        """The names of the predictors after f, and whether each may vary with x."""
        return {}

    @property
    def f_scale(self) -> str:
        """Where f acts, in words, unless that is y's own scale."""
        return ""

    @property
    def ensembles(self) -> Mapping[str, str]:
        """What each column of `inclusion` is about, for a legend."""
        return {"mean": "mean", "variance": "variance", "shape": "shape"}

    @property
    def summary_names(self) -> dict[str, str]:
        """Its own words for the ensembles, and for the "f" and "s" whose convergence is judged."""
        return {}

    def label(self, prior: Prior) -> str:
        """Return the model's kind, for a legend."""
        return "heteroscedastic" if prior.heteroscedastic else "constant variance"

    def words_for(self, of: str | float) -> str:
        """Name the quantity of which an effect is the change."""
        names: dict[Any, str] = {"mean": "the mean", "sd": "the standard deviation"}
        return f"{names.get(of) or f'the {of:g} quantile'} of y"

    @property
    @abstractmethod
    def offset_scale(self) -> str:
        """Where an offset enters, in words."""

    @property
    def possible(self) -> PossibleValues:
        return PossibleValues()

    @property
    def reads_labels(self) -> bool:
        """Whether y comes as labels, which `read` turns into the numbers of a regression."""
        return bool(self.possible.labels)

    @abstractmethod
    def read(self, y: object) -> NDArray[Any]:
        """Return the user's y as predictive distributions take it, with its rows first."""

    def read_points(self, values: Any) -> NDArray[Any]:
        """Return an array of any shape, of points at which to evaluate a distribution."""
        points = np.asarray(values)
        if points.dtype.kind not in "biuf" or np.isnan(points).any():
            raise ValueError("`v` must hold numbers, none of them missing. Convert or drop those.")
        return points.astype(np.float64)

    def written(self, values: NDArray[Any]) -> NDArray[Any]:
        """Invert `read_points`."""
        return values

    def shown(self, observed: NDArray[Any]) -> NDArray[Any]:
        """Return one number for each row that was `read`."""
        return observed

    def as_modelled(self, row_data: RowData) -> RowData:
        """Return the user's training rows, with any offset in the form that the chains take."""
        return row_data

    def predictive_at(
        self, posterior: Posterior, covariates: Covariates, row_data: RowData
    ) -> Predictive:
        return self.predictive(self, posterior, covariates, row_data)

    def response(self, row_data: RowData) -> Response:
        return Response(np.asarray((row_data.y - self.centre) / self.scale))

    def calibration_response(self, problem: Problem) -> Array | None:
        """Return the numbers from which the priors take their scales, if there is an s to learn."""
        return None

    def symmetric(self, y: object) -> ResponseFamily:
        """Return the family in which no class is the reference for the others."""
        return self

    def without_noise(self) -> ResponseFamily | None:
        """Return the family in which y could be f itself, if there is one."""
        return None

    def warn_of_rows(self, problem: Problem) -> None:
        warn_of_weights_far_from_one(problem.row_data.weights, are_precisions=False)

    def for_fold(self, y: object) -> ResponseFamily:
        """Return the family for a fit to some of the rows, which will be scored on the rest."""
        return self

    def piloted(
        self, problem: Problem, run: Callable[[ResponseFamily, RowData, int], Posterior]
    ) -> ResponseFamily:
        """Return the family to fit. It may `run` any family on any y, for a few sweeps."""
        return self

    def reviewed(
        self, problem: Problem, posterior: Posterior, cores: int | None
    ) -> tuple[ResponseFamily, Arrays]:
        """Test what was guessed from y alone. Return the family for new rows, and more draws."""
        return self, {}

    @abstractmethod
    def in_sample(self, problem: Problem, posterior: Posterior, cores: int | None) -> InSample: ...

    def remedy_for_bias(self, posterior: Posterior) -> str:
        """Say why the means may miss the training rows' own, and what to do."""
        return (
            "The family may not suit y. Correct any extreme values that are mistakes. If the mean "
            "matters most, use family='normal' with constant variance "
            f"({setting('variance_members', 0)}), on y over any exposure or trials, with those as "
            f"{quoted('weights')}."
        )

    def noise_varies(self, prior: Prior) -> bool:
        """Tell whether rows differ in the standard deviation of y, as a floor alone makes them."""
        return prior.heteroscedastic or not self.is_plain

    def is_mixture(self, posterior: Posterior) -> bool:
        """Tell whether rows may differ in shape, beyond their centre and their spread."""
        return False

    def reference_variances(self, variances: Array) -> Array:
        """Return the predictive variances against which Monte Carlo errors are judged."""
        return variances

    def noise_variance(self, posterior: Posterior) -> Array:
        """Return each draw's mean over the training rows of the variance of y / scale."""
        return posterior.kept_trace("sigma") ** 2

    def usual_noise(self, posterior: Posterior, sds: Array, known: Sequence[str]) -> Array:
        """Return each draw's one level, to compare with some rows' `sds`, (draws, rows).

        Those rows are at the usual values of what was `known` in training, such as an exposure.
        """
        return np.asarray(self.scale * np.sqrt(self.noise_variance(posterior)))

    def transformation(self, posterior: Posterior) -> tuple[Array, Array]:
        """Return some values of y, and the draws of g there, in about standard deviations."""
        raise NotImplementedError

    @abstractmethod
    def describe(self, posterior: Posterior, in_sample: float) -> dict[str, str]:
        """Return the "title" of a fit, and the family's own lines about it."""

    def variates(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        """Return the randomness that `Predictive.sample` needs."""
        return rng.uniform(2**-53, 1, shape)

    @abstractmethod
    def to_json(self) -> dict[str, Any]: ...

    @classmethod
    @abstractmethod
    def from_json(cls, record: Any) -> ResponseFamily:
        """Invert `to_json`, checking every field."""

    def restored(self, choice: Parametric) -> ResponseFamily:
        """Return a family that was read from a file, with the function that it left out."""
        return self

    def allow(self, request: str, **words: str) -> None:
        """Raise ValueError if the family has no answer to the request."""
        if request in self.refusals:
            raise ValueError(self.refusals[request].format(**words))


def interval_text(draws: Array) -> str:
    lower, upper = np.quantile(draws, [0.05, 0.95])
    return f"{draws.mean():.4g} (90% interval {lower:.4g} to {upper:.4g})"
