"""The mean of y is m = exposure × exp(f(x)), and its variance is a m + b m²."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln, logsumexp

from addivortes._core.covariates import Covariates
from addivortes._core.outcomes import rate
from addivortes._data import RowData, read_numbers
from addivortes._data.records import field, require
from addivortes._data.vectors import is_censored
from addivortes._families.base import InSample, PossibleValues, interval_text
from addivortes._families.choice import Family
from addivortes._families.in_sample import at_training_rows
from addivortes._families.latent import LatentFamily
from addivortes._families.normal import Normal
from addivortes._families.predictive import Array, Predictive
from addivortes._families.rate.predictive import RatePredictive
from addivortes._messages import position, setting
from addivortes._sampling import terms
from addivortes._sampling.posterior import Posterior
from addivortes._sampling.prior import Prior
from addivortes._sampling.problem import Problem, Response
from addivortes._sampling.terms import Arrays, checked

# Of the half-Cauchy priors of the roots of b, of a and of the parts' squared variation.
DISPERSION_SCALES = (0.3, 0.3, 1.0)
_HEADROOM = 1.5  # on the log scale, above the highest fitted rate
_LEAST_MEAN, _LARGEST_Y, _WIDEST_OFFSETS = 1e-50, 1e50, 60
_FARTHEST_F = 300  # a log rate, at which a float would soon overflow


@dataclass(frozen=True, kw_only=True)
class Rate(LatentFamily):
    """The sampler's f is the log of a row's rate over that of all the rows together."""

    name = "rate"
    predictive: ClassVar[type[Predictive]] = RatePredictive
    learns_s = False
    refusals: ClassVar[Mapping[str, str]] = {
        **Normal.refusals,
        "weights": "With an exposure, a row of weight w counts as w rows, so new rows need "
        "no `weights`. Leave them out.",
        "s": "With a log link the variance follows the mean, so there is no s(x) to plot.",
        "variance_columns": "With an exposure, the variance follows the mean. Leave "
        "`variance_columns` out, or for a positive y use family=Family(transform='log').",
    }

    whole: bool
    has_zeros: bool  # of an amount
    log_rate: float
    usual_offset: float  # the log of the mean exposure
    top: float = 100.0  # of f, beyond which the mean grows linearly

    @classmethod
    def learn_from(cls, row_data: RowData, asked: Family) -> Rate:
        if is_censored(row_data.y):
            raise ValueError(
                "A censored `y` has no rate. To make it proportional to the exposure, or to the "
                "exponential of the offset, use family=Family(transform='log')."
            )
        y, offset = read_numbers(row_data.y), row_data.joined().offset
        whole = not np.any(y % 1) and y.max() < 2**50 if asked.whole == "auto" else asked.whole
        faults = {
            "is negative, so has no log link. Fit y / exposure instead": y < 0,
            "is not a whole number. Round it, or use family='auto'": whole & (y % 1 > 0),
            "is too large. Rescale y": y > _LARGEST_Y,
        }
        for fault, rows in faults.items():
            if rows.any():
                raise ValueError(f"`y` at {position(rows.argmax())}, {y[rows][0]:g}, {fault}.")
        if y.mean() < _LEAST_MEAN:
            raise ValueError("`y` is 0 in every row, or nearly. Give a response that varies.")
        if np.ptp(offset) > _WIDEST_OFFSETS:
            raise ValueError(
                f"`offset` and the log of `exposure` act on the log of the mean, but together span "
                f"{np.ptp(offset):.3g}. Give a size or a time at risk as `exposure`, as it is."
            )
        usual = float(logsumexp(offset) - math.log(len(y)))
        return cls(
            whole=bool(whole),
            has_zeros=not whole and not y.all(),
            log_rate=math.log(y.mean()) - usual,
            usual_offset=usual,
        )

    @property
    def possible(self) -> PossibleValues:
        return PossibleValues(whole=self.whole, lower=0.0)

    @property
    def is_log(self) -> bool:
        return True

    @property
    def _unit(self) -> float:
        """Of a, and of the least y that says much."""
        return 1.0 if self.whole else math.exp(self.log_rate + self.usual_offset)

    def read(self, y: object) -> Array:
        if is_censored(y):
            raise ValueError(
                "A fit with an exposure cannot score a censored `y`. Give exact values."
            )
        return read_numbers(y)

    def as_modelled(self, row_data: RowData) -> RowData:
        return row_data.joined()

    def predictive_at(
        self, posterior: Posterior, covariates: Covariates, row_data: RowData
    ) -> Predictive:
        """The offset is part of the mean here, so nothing shifts y."""
        return self.predictive(self, posterior, covariates, row_data)

    def for_fold(self, y: object) -> Rate:
        return self

    def assumptions_against(self, y: Array) -> Iterator[tuple[str, NDArray[np.bool_]]]:
        """Yield a warning for each assumption, and the values to which it gives probability 0."""
        if self.whole:
            remedy = f"If it need not be, fit with family=Family({setting('whole', False)})."
            yield f"y has probability 0, as the fit took it for a count. {remedy}", y != np.floor(y)
        elif not self.has_zeros:
            yield "y is 0, which has probability 0 since no training row had it.", y == 0

    def response(self, row_data: RowData) -> Response:
        shift, expected = self._unit / 2, np.exp(self.log_rate + row_data.offset)
        return Response(np.log((row_data.y + shift) / (expected + shift)))

    def start(self, problem: Problem, prior: Prior, generator: np.random.BitGenerator) -> rate.Rate:
        y, weights = problem.row_data.y, problem.row_data.weights
        weights = np.ones(problem.rows) if weights is None else weights.clip(1e-8, 1e8)
        return rate.Rate(
            problem.covariates,
            y,
            self.log_rate + problem.row_data.offset,
            weights,
            self.whole,
            self.has_zeros,
            self._unit,
            DISPERSION_SCALES,
            -float((weights * gammaln(y + 1)).sum()) * self.whole,
            generator,
        )

    def plausible_f(self, problem: Problem, prior: Prior) -> tuple[Any, float]:
        return 0, _FARTHEST_F

    def reviewed(
        self, problem: Problem, posterior: Posterior, cores: int | None
    ) -> tuple[Rate, Arrays]:
        return replace(self, top=float(posterior.fitted_mean.max()) + _HEADROOM), {}

    def dispersions(self, posterior: Posterior) -> tuple[Array, Array, Array]:
        """Return the draws of a, less 1 for counts; of b; and of the mean of an amount's parts."""
        b, a, variation = np.exp(posterior.family_draws["dispersions"]).T
        return self._unit * a, b, self._unit * a / (1 + variation)

    def in_sample(self, problem: Problem, posterior: Posterior, cores: int | None) -> InSample:
        plain = replace(problem, family=self, row_data=replace(problem.row_data, weights=None))
        means, errors, variance = at_training_rows(plain, posterior, cores)
        squares = np.mean(np.square(problem.row_data.y - means) - errors)
        return InSample(math.sqrt(max(squares, 0)), draws={"variance": variance})

    def transformation(self, posterior: Posterior) -> tuple[Array, Array]:
        raise ValueError(
            "With an exposure y is not transformed: the log of its mean is modelled. "
            "plot_distribution shows its shape."
        )

    def describe(self, posterior: Posterior, in_sample: float) -> dict[str, str]:
        a, b, _ = self.dispersions(posterior)
        amounts = f"gamma amounts{', with a chance of 0' * self.has_zeros}"
        return {
            "title": "AddiVortes regression with a log link",
            "Values": "negative binomial counts" if self.whole else amounts,
            "Noise": "variance a x mean + b x mean^2",
            "  a": interval_text(a + self.whole),
            "  b": interval_text(b),
            "In sample": f"RMSE {in_sample:.4g}",
        }

    def check_draws(self, draws: Arrays, count: int) -> None:
        dispersions = checked(draws, "dispersions", np.float64, count, len(DISPERSION_SCALES))
        terms.require(np.all(np.abs(dispersions) <= rate.MAX_LOG_DISPERSION), "dispersions")
        super().check_draws(draws, count)

    def check_state(self, state: Arrays, rows: int) -> None:
        super().check_state(state, rows)
        usual = checked(state, "usual_means", np.float64, rows)
        terms.require(np.all((usual == 0) | ((usual > 1e-90) & (usual < 1e90))), "usual_means")

    def to_json(self) -> dict[str, Any]:
        return {name: v for name, v in asdict(self).items() if name not in ("centre", "scale")}

    @classmethod
    def from_json(cls, record: Any) -> Rate:
        log_rate, usual, top = (
            field(record, n, float) for n in ("log_rate", "usual_offset", "top")
        )
        require(abs(log_rate + usual) < 120 and abs(top) < 1e9, "its rate is out of range")
        whole, has_zeros = (field(record, name, bool) for name in ("whole", "has_zeros"))
        return cls(whole=whole, has_zeros=has_zeros, log_rate=log_rate, usual_offset=usual, top=top)
