"""The paper's model of a measured y: normal noise, on y scaled to [-0.5, 0.5]."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from addivortes._core.covariates import Covariates
from addivortes._core.outcomes.outcome import Outcome
from addivortes._core.prediction import mixtures
from addivortes._data import RowData, read_numbers
from addivortes._data.copies import warn_of_copied_rows
from addivortes._data.records import Record, require
from addivortes._data.rows import warn_of_weights_far_from_one
from addivortes._data.scaling import dominant_outlier, is_constant
from addivortes._families.base import InSample, ResponseFamily, interval_text
from addivortes._families.predictive import Array, Predictive, log_mean_exp
from addivortes._families.shifted import Shifted, unshifted
from addivortes._messages import setting, warn
from addivortes._runtime.blocks import short_calls, stoppable
from addivortes._sampling.posterior import Posterior
from addivortes._sampling.prior import Prior
from addivortes._sampling.problem import Problem
from addivortes._sampling.terms import Arrays, checked

# Variances in y's units must fit in a float.
MIN_RANGE, MAX_RANGE = 1e-140, 1e140
_OUTLIER_RATIO = 50


class NormalPredictive(Predictive):
    """SciPy is imported only where it is needed, so that a first prediction is quick."""

    @cached_property
    def _means(self) -> Array:
        return self._unscaled(self.f[:, 0])

    @cached_property
    def _sds(self) -> Array:
        return self._weighed(self.s * self.family.scale)

    def _unscaled(self, scaled: Array) -> Array:
        return np.asarray(self.family.centre + self.family.scale * scaled)

    def draws(self) -> tuple[Array, Array]:
        return self._means, self.s * self.family.scale

    def mean(self) -> Array:
        return self._unscaled(self.mean_f()[:, 0])

    def link(self) -> Array:
        return self.mean()

    def noise(self) -> Array:
        return np.asarray(self.mean_s() * self.family.scale)

    def mean_draws(self) -> Array:
        return self._means

    def quantile_draws(self, level: float) -> Array:
        from scipy.special import ndtri

        return np.asarray(self._means + self._sds * ndtri(level))

    def survival_draws(self, points: Array) -> Array:
        from scipy.special import ndtr

        return np.asarray(ndtr((self._means - points[:, None]) / self._sds))

    def cdf(self, points: Array) -> Array:
        return np.column_stack([self.scores(v, v, ["percentile"])[0] for v in stoppable(points.T)])

    def log_tail(self, points: Array, upper: bool) -> Array:
        from scipy.special import log_ndtr

        sds = -self._sds if upper else self._sds
        logs = (log_ndtr((v[:, None] - self._means) / sds) for v in stoppable(points.T))
        return np.column_stack([log_mean_exp(each) for each in logs])

    def ppf(self, levels: Array) -> Array:
        means, sds = self.f[:, 0], self._weighed(self.s)
        inside = (levels > 0) & (levels < 1)
        solved, draws = np.where(inside, levels, 0.5), means.shape[1]
        for some in short_calls(levels.shape[1], draws):
            for rows in short_calls(len(means), draws * len(levels[0, some])):
                part = solved[rows, some]
                part[:] = mixtures.normal_quantiles(means[rows], sds[rows], part)
        return np.where(inside, self._unscaled(solved), np.copysign(np.inf, levels - 0.5))

    def log_likelihood(self, observed: NDArray[Any]) -> Array:
        from addivortes._families.normal_scores import log_density

        return log_density(observed[:, None] - self._means, self._sds)

    def sample(self, picks: NDArray[np.intp], variates: Array) -> Array:
        means, sds = (np.take_along_axis(each, picks, 1) for each in (self._means, self._sds))
        return means + sds * variates

    def scores(
        self, observed: NDArray[Any], ties: Array, names: Sequence[str]
    ) -> tuple[Array, ...]:
        from addivortes._families.normal_scores import score_rows

        return score_rows(self._means, self._sds, observed, names)


@dataclass(frozen=True)
class Normal(Record, ResponseFamily):
    name = "normal"
    predictive: ClassVar[type[Predictive]] = NormalPredictive
    metrics = ("rmse", "crps", "log_score", "e_stat", "coverage")
    in_sample_metric = "rmse"
    refusals: ClassVar[Mapping[str, str]] = {
        "class": "`type='class'` is for classifiers, and this fit is a regression. "
        "Use 'response', 'quantile', 'sd' or 'link'."
    }

    centre: float = 0.0
    scale: float = 1.0

    @classmethod
    def learn(cls, y: object) -> Normal:
        ordered = np.sort(read_numbers(y))
        centre, scale = range_of(float(ordered[0]), float(ordered[-1]))
        if (outlier := dominant_outlier(ordered, _OUTLIER_RATIO)) is not None:
            warn(
                f"`y` has an outlier, {outlier:g}. The priors are scaled by the range of `y`, so "
                "it will blur the fit of all other rows. Correct it, or use family='auto'."
            )
        return cls(centre, scale)

    def read(self, y: object) -> Array:
        return read_numbers(y)

    @property
    def is_log(self) -> bool:
        """Whether an offset multiplies y by its exponential, and is not added to it."""
        return False

    @property
    def offset_scale(self) -> str:
        return "on the log scale" if self.is_log else "added to y"

    def as_modelled(self, row_data: RowData) -> RowData:
        return unshifted(row_data, self.is_log)

    def predictive_at(
        self, posterior: Posterior, covariates: Covariates, row_data: RowData
    ) -> Predictive:
        kind = self.predictive if row_data.offset is None else Shifted
        return kind(self, posterior, covariates, row_data)

    def calibration_response(self, problem: Problem) -> Array:
        return problem.response.target

    def exact_y(self, problem: Problem) -> Array | None:
        low, high = problem.row_data.y.reshape(problem.rows, -1).T[[0, -1]]
        if np.any(low != high) or (self.is_log and low.min() <= 0):
            return None
        return np.asarray(np.log(low) if self.is_log else low)

    def without_noise(self) -> Normal | None:
        return self

    def warn_of_rows(self, problem: Problem) -> None:
        warn_of_weights_far_from_one(problem.row_data.weights, are_precisions=not self.counts_rows)
        warn_of_copied_rows(problem.matrix, problem.response.target)

    def for_fold(self, y: object) -> Normal:
        """Scale by the training rows alone: the priors follow the range of y."""
        low, high = np.quantile(read_numbers(y), [0, 1]).tolist()
        return Normal(low / 2 + high / 2, high - low or self.scale)

    def start(self, problem: Problem, prior: Prior, generator: np.random.BitGenerator) -> Outcome:
        return Outcome(
            problem.covariates, problem.response.target[None], problem.relative_weights, generator
        )

    def plausible_f(self, problem: Problem, prior: Prior) -> tuple[Any, float]:
        # The posterior shrinks from y towards the intercept. On few rows, one draw can stray.
        squares = problem.relative_weights * np.square(problem.response.target - prior.intercept)
        constant = max(math.sqrt(squares.mean()), 1 / problem.rows)
        return problem.response.target, constant * (2 + 100 / math.sqrt(problem.rows))

    def in_sample(self, problem: Problem, posterior: Posterior, cores: int | None) -> InSample:
        y, fitted = problem.response.target, posterior.fitted_mean[0]
        return InSample(self.scale * math.sqrt(np.mean(np.square(y - fitted))))

    def remedy_for_bias(self, posterior: Posterior) -> str:
        if posterior.prior.heteroscedastic:
            return (
                "Under normal noise that varies, f follows the bulk of a skewed or much tied y and "
                "leaves the rest to s. Use family='auto', or constant variance "
                f"({setting('variance_members', 0)})."
            )
        return (
            "The prior pulls f towards the middle of y's range. Lower k, or set k='auto'. A small "
            "or short fit may instead need more tessellations or sweeps."
        )

    def transformation(self, posterior: Posterior) -> tuple[Array, Array]:
        return self.centre + self.scale * np.array([-0.5, 0.5]), np.array([[-2.75, 2.75]])

    def describe(self, posterior: Posterior, in_sample: float) -> dict[str, str]:
        varies = posterior.prior.heteroscedastic
        noise = interval_text(self.scale * posterior.kept_trace("sigma"))
        return {
            "title": "H-AddiVortes regression"
            if varies
            else "AddiVortes regression, constant variance",
            "Noise": f"{'root mean square s(x)' if varies else 'sigma'} {noise}",
            "In sample": f"RMSE {in_sample:.4g}",
        }

    def variates(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        return rng.standard_normal(shape)

    def check_state(self, state: Arrays, rows: int) -> None:
        checked(state, "residuals", np.float32, 1, rows)

    def check_saved(self) -> None:
        require(MIN_RANGE <= self.scale <= MAX_RANGE, "its scale is out of range")


def range_of(low: float, high: float) -> tuple[float, float]:
    """Return the middle and the length of y's range."""
    if is_constant(low, high):
        raise ValueError(f"`y` is constant at {low:g}. Give a response that varies.")
    if not MIN_RANGE <= high - low <= MAX_RANGE:
        raise ValueError(
            f"`y` runs from {low:g} to {high:g}, and its variance would not fit in a float. "
            f"Rescale it to a range between {MIN_RANGE:g} and {MAX_RANGE:g}."
        )
    return low / 2 + high / 2, high - low
