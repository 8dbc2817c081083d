"""g(y) = f(x) + s(x) e, with g learned or fixed, e Student-t or normal, and y seen in intervals."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr

from addivortes._core.outcomes import flexible
from addivortes._core.outcomes.transformation import MAX_LOG_SLOPE
from addivortes._data import RowData
from addivortes._data.censoring import read_limits
from addivortes._data.classes import Classes
from addivortes._data.records import require
from addivortes._data.vectors import is_censored
from addivortes._families.base import InSample, PossibleValues, ResponseFamily, interval_text
from addivortes._families.choice import NAMED, Family
from addivortes._families.flexible import part_search, parts, wording
from addivortes._families.flexible.assumptions import Assumption
from addivortes._families.flexible.learning import (
    copies_of,
    holds_counts,
    intervals_of,
    learn_labels,
    place_parts,
    points_in,
    warn_of_few_copies,
)
from addivortes._families.flexible.predictive import FlexiblePredictive
from addivortes._families.flexible.review import review
from addivortes._families.flexible.shape import LATENT_SD, Shape
from addivortes._families.flexible.straightening import depth_reached
from addivortes._families.flexible.support import Support, known_limits
from addivortes._families.in_sample import at_training_rows
from addivortes._families.normal import Normal, range_of
from addivortes._families.predictive import Array, Predictive
from addivortes._sampling import terms
from addivortes._sampling.posterior import Posterior
from addivortes._sampling.prior import Prior
from addivortes._sampling.problem import Problem, Response
from addivortes._sampling.rehearsal import Rehearsal
from addivortes._sampling.terms import Arrays, checked

# Rounding that is below this share of the rows' own segment of g needs no latent.
_FINE = 0.02
# In u. A value further out says no more under heavy tails, and its square must fit in float32.
_FARTHEST = 1e6
# Few rows or none lie past g's outer knots. One draw of a slope near 0 there would rule every mean.
# So each is held within this factor of the median, which hardly moves an ordinary fit's answers.
_OUTER_SLOPE_RATIO = 3.0
_FARTHEST_F = 1000  # in prior standard deviations, as for classes
_REVIEWED = ("sampled", "assumptions", "bulk", "outer_slopes", "tempering")


@dataclass(frozen=True, kw_only=True)
class Flexible(Normal):
    """`centre` and `scale` describe y's range, but the sampler's units are the support's."""

    name = "flexible"
    predictive: ClassVar[type[Predictive]] = FlexiblePredictive
    further_scores, is_plain = ("impossible",), False
    refusals: ClassVar[Mapping[str, str]] = {
        **Normal.refusals,
        "cell values": "`family`, or a censored y",
    }
    # The predictors of the parts are small: they have only which rows are in each to go by.
    priors: ClassVar[Mapping[str, float]] = {"shaping_share": 0.25, "shaping_half_range": 3.0}
    added_later = (*_REVIEWED, "counts_rows", "straight_above", "is_noiseless")

    support: Support
    shape: Shape
    resolution: float = 0.0  # the step to which y was rounded, if it has ties
    labels: Classes | None = None  # of an ordinal y, which count as 1, 2, ...
    automatic: tuple[str, ...] = ()
    counts_rows: bool = False
    is_noiseless: bool = False  # so that f must pass through y itself, not merely round to it
    # The rest come from `reviewed`. A fit from before format version 3 has none of them.
    sampled: Support | None = None  # the sampler's, once `support` is that of new rows
    assumptions: tuple[Assumption, ...] = ()
    bulk: tuple[float, ...] = ()  # the range of f outside which its trend may fade
    outer_slopes: tuple[float, ...] = ()  # the medians of g's first and last
    straight_above: float | None = None  # the size of error from which y is straight in it
    tempering: tuple[float, ...] = ()  # a power of s, and the s that it leaves alone

    @classmethod
    def learn_as(cls, y: object, choice: str | Family, is_weighted: bool = False) -> Flexible:
        asked = NAMED[choice] if isinstance(choice, str) else choice
        labels = learn_labels(y, choice == "ordinal") if choice in ("auto", "ordinal") else None
        limits = read_limits(y if labels is None else labels.codes(y) + 1)
        if not np.isfinite(limits).all(axis=1).any():
            raise ValueError(
                "Every row of `y` is censored with an open end, so nothing shows its scale. "
                "Add rows with an exact y or two finite limits, or classify."
            )
        if is_censored(y) and np.all(limits == limits[0]):
            raise ValueError("`y` has the same limits in every row. Give a response that varies.")
        known = known_limits(limits)
        centre, scale = range_of(float(known.min()), float(known.max()))
        if choice == "ordinal" or labels is not None:
            support = Support.ordinal(np.unique(known))
        else:
            support = Support.learn(limits, asked)
        automatic = tuple(name for name, value in vars(asked).items() if value == "auto")
        return cls(
            centre,
            scale,
            labels=labels,
            counts_rows=is_weighted and holds_counts(support, known, asked.whole is True),
            automatic=automatic[:2] if choice == "ordinal" else automatic,
            **place_parts(limits, support, asked.transform == "auto", asked.tails),
        )

    @classmethod
    def like(cls, normal: Normal) -> Flexible:
        """The paper's model in this family's terms, which can score censored rows."""
        centre, scale = normal.centre, normal.scale
        support = Support(centre - scale / 2, centre + scale / 2, shift=centre, spread=scale)
        return cls(centre, scale, support=support, shape=Shape((0.0,), (0.0,), False, "normal"))

    def warn_of_rows(self, problem: Problem) -> None:
        super().warn_of_rows(problem)
        if self.counts_rows and problem.counts is not None:
            warn_of_few_copies(problem.counts)

    def for_fold(self, y: object) -> Flexible:
        """Keep the support, which held-out rows must lie in, and place g by these rows alone."""
        limits = self.read(y)
        if len(np.unique(limits[np.isfinite(limits)])) < 2:
            return self
        learns = "transform" in self.automatic
        return replace(self, **place_parts(limits, self.support, learns, self.shape.tails))

    def read(self, y: object) -> Array:
        return read_limits(self.labels.codes(y) + 1 if self.labels and not is_censored(y) else y)

    def read_points(self, values: Any) -> Array:
        if self.labels is None:
            return super().read_points(values)
        return self.read(np.ravel(values))[:, 0].reshape(np.shape(values))

    def written(self, values: NDArray[Any]) -> NDArray[Any]:
        return values if self.labels is None else self.labels.labels(values - 1)

    def shown(self, observed: NDArray[Any]) -> Array:
        return points_in(observed)

    @property
    def possible(self) -> PossibleValues:
        support, labels = self.support, self.labels.levels if self.labels else ()
        greatest = support.values[-1] if support.values else support.greatest
        bounds = support.lower, support.upper
        return PossibleValues(support.values, labels, support.whole, *bounds, greatest)

    @property
    def is_log(self) -> bool:
        return self.support.log

    @property
    def f_scale(self) -> str:
        return " on g(y)"

    def response(self, row_data: RowData) -> Response:
        limits = self.limits(row_data.y)
        return Response(points_in(limits), limits, self._first_latents(limits))

    def limits(self, observed: Array) -> Array:
        """Return the rows' intervals of u, closed up to a point where that is fine beside g."""
        limits = intervals_of(observed, self.sampled or self.support, self.resolution)
        widths = np.diff(self.shape.knots) if self.shape.bends else np.array([LATENT_SD / 4])
        own = widths.take(np.searchsorted(self.shape.knots, points_in(limits)) - 1, mode="clip")
        with np.errstate(invalid="ignore"):  # a y past a bound has two infinite limits
            fine = limits[:, 1] - limits[:, 0] < _FINE * own
        if self.is_noiseless:
            fine = np.isfinite(limits).all(axis=1) & (observed[:, 0] == observed[:, 1])
        limits[fine] = limits[fine].mean(axis=1, keepdims=True)
        return np.where(np.isinf(limits), limits, limits.clip(-_FARTHEST, _FARTHEST))

    def _first_latents(self, limits: Array) -> Array:
        """A row with an open end starts at its mean under the marginal distribution."""
        shape = self.shape
        z = shape.apply(shape.curves(shape.first_log_slopes[None]), points_in(limits))[:, 0]
        side = np.isinf(limits) @ np.array([-1.0, 1.0])
        cut = np.clip(side * z / LATENT_SD, -30, 30)
        excess = np.exp(-(cut**2) / 2 - log_ndtr(-cut)) / math.sqrt(2 * math.pi) - cut
        return np.asarray(z + side * LATENT_SD * excess)

    def calibration_response(self, problem: Problem) -> Array:
        reach = math.inf if self.shape.tails == "normal" else 5 * LATENT_SD
        return np.asarray(problem.response.latents.clip(-reach, reach))

    def without_noise(self) -> Flexible | None:
        """The corners of a learned g, or of a guessed bound, would be its largest errors."""
        if self.support.values:
            return None
        unguessed: Any = {name: None for name in ("lower", "upper") if name in self.automatic}
        return replace(
            self,
            support=replace(self.support, **unguessed),
            shape=replace(self.shape, bends=False),
            is_noiseless=True,
        )

    def start(
        self, problem: Problem, prior: Prior, generator: np.random.BitGenerator
    ) -> flexible.Flexible:
        _, limits, latents = problem.response
        closed = points_in(problem.limits)[np.isfinite(limits).all(axis=1)]
        # The trace of the log likelihood is that of y / scale, as in the paper's model.
        constant = (self.sampled or self.support).log_rate(closed).sum()
        constant += problem.rows * math.log(self.scale)
        weights, numbers = problem.relative_weights, None
        if self.counts_rows and (counts := problem.counts) is not None:
            weights, numbers = copies_of(counts)
        return flexible.Flexible(
            problem.covariates, limits.T, latents, weights, numbers, self.shape, constant, generator
        )

    @property
    def shaping(self) -> Mapping[str, bool]:
        """Only the automatic model gives them predictors. Stated tails mean one shape."""
        names = parts.predictor_names(self.sampled or self.support)
        return dict.fromkeys(names if self.shape.tails == "auto" else (), True)

    def is_mixture(self, posterior: Posterior) -> bool:
        return bool(np.any(posterior.family_draws.get("open", 0)))

    @property
    def part_names(self) -> list[str]:
        return parts.part_names(self.sampled or self.support)

    def find_parts(self, problem: Problem, chain: Rehearsal) -> None:
        part_search.find_parts(problem, chain)

    def plausible_f(self, problem: Problem, prior: Prior) -> tuple[Any, float]:
        _, limits, latents = problem.response
        spread = math.sqrt(np.mean(problem.relative_weights * latents**2))
        if np.isinf(limits).any():  # rows with an open end leave f loose
            return 0, spread + _FARTHEST_F * math.sqrt(sum(term.variance for term in prior.mean))
        return 0, max(spread, 1) * (2 + 100 / math.sqrt(problem.rows))

    def reviewed(
        self, problem: Problem, posterior: Posterior, cores: int | None
    ) -> tuple[Flexible, Arrays]:
        sampled = self.sampled or self.support
        plain = replace(self, support=sampled, sampled=None, assumptions=())
        plain = replace(plain, bulk=(), outer_slopes=(), tempering=(), straight_above=None)
        problem = replace(problem, family=plain)
        found, fading = review(problem, posterior, cores)
        is_older = self.sampled is not None and self.straight_above is None  # which stays as it was
        if found["support"].upper is None and not is_older:
            found["straight_above"] = depth_reached(problem, posterior, cores)
        return replace(plain, sampled=sampled, **found), {"fading": fading}

    @property
    def guessed(self) -> tuple[str, ...]:
        """The parts that were inferred from y. Levels that are labels were stated with it."""
        return () if self.labels or self.is_noiseless else self.automatic

    @cached_property
    def pieces(self) -> tuple[Array, Array, Array]:
        knots = np.array(self.shape.knots)
        gaps = np.diff(self.support.observe(np.append(knots, knots[0] + LATENT_SD / 4)))
        counted = bool(self.support.values) or np.abs(gaps).min() < 1 / _FINE
        return self.support.pieces(knots, counted)

    def own_draws(self, posterior: Posterior) -> tuple[tuple[Array, Array], NDArray[np.uint8]]:
        """Return each draw's g, and its choice of tails. A fit of the paper's model has neither."""
        key = self.shape, self.outer_slopes
        if key not in posterior.derived:
            posterior.derived[key] = self._own_draws(posterior)
        return posterior.derived[key]  # type: ignore[no-any-return]

    def _own_draws(self, posterior: Posterior) -> tuple[tuple[Array, Array], NDArray[np.uint8]]:
        draws, count = posterior.family_draws, posterior.draw_count
        log_slopes = draws.get("log_slopes", np.zeros((count, len(self.shape.own_knots))))
        heights, slopes = self.shape.curves(log_slopes)
        for end, usual in zip((0, -1), self.outer_slopes, strict=False):
            slopes[end] = slopes[end].clip(usual / _OUTER_SLOPE_RATIO, usual * _OUTER_SLOPE_RATIO)
        return (heights, slopes), draws.get("tail", np.zeros(count, np.uint8))

    def transformation(self, posterior: Posterior) -> tuple[Array, Array]:
        support, knots = self.support, np.array(self.shape.knots)
        ends = support.line(np.array([support.least, support.greatest]))
        reach = max(np.ptp(knots), 3 * LATENT_SD)  # an outlier would flatten the picture
        u = np.linspace(max(ends[0], knots[0] - reach), min(ends[1], knots[-1] + reach), 100)
        u = np.union1d(u, knots)
        y = support.unrounded(u)
        return y, self.shape.apply(self.own_draws(posterior)[0], u).T / LATENT_SD

    def in_sample(self, problem: Problem, posterior: Posterior, cores: int | None) -> InSample:
        row_data = replace(problem.row_data, weights=None) if self.counts_rows else problem.row_data
        plain = replace(problem, family=self, row_data=row_data)
        means, errors, variance = at_training_rows(plain, posterior, cores)
        y = means.clip(*problem.limits.T)
        squares = np.square((y - means) / self.scale)
        rmse = self.scale * math.sqrt(max(np.mean(squares - errors * (squares > 0)), 0))
        return InSample(rmse, draws={"variance": variance})

    def remedy_for_bias(self, posterior: Posterior) -> str:
        if self.labels:
            return "All rows share the cuts between the levels. Fit them as unordered classes."
        degrees = self.shape.degrees[self.own_draws(posterior)[1]]
        return wording.remedy_for_bias(
            degrees, posterior.prior.heteroscedastic, posterior.prior.has_parts
        )

    def noise_variance(self, posterior: Posterior) -> Array:
        if self.bulk:  # a checkpoint has no such draws, but a fit must
            checked(posterior.family_draws, "fading", np.float64, posterior.draw_count, 2)
        return posterior.family_draws["variance"]

    def variates(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        return ResponseFamily.variates(self, rng, shape)

    def describe(self, posterior: Posterior, in_sample: float) -> dict[str, str]:
        (_, slopes), tail = self.own_draws(posterior)
        noise = interval_text(self.scale * np.sqrt(self.noise_variance(posterior)))
        lines = {
            "title": f"{'H-' * posterior.prior.heteroscedastic}AddiVortes regression",
            "Values": wording.values(self.support, self.labels),
            "Transform": wording.transform(self.support, self.shape, slopes),
            "Tails": wording.tails(self.shape, tail),
            **wording.mixture(self.part_names, posterior),
            "Noise": f"root mean square s(x) {noise}",
            "In sample": f"RMSE {in_sample:.4g}",
        }
        if self.counts_rows:
            lines["Weights"] = "numbers of rows, as y holds counts or levels"
        if self.tempering:
            lines["Noise"] += f"; s varies as its power {self.tempering[0]:g}, to suit the mean"
        if self.automatic:
            arguments = ", ".join(f"{name}=" for name in self.automatic)
            lines["Automatic"] = f"to override, pass family=Family({arguments})"
        return lines

    def check_draws(self, draws: Arrays, count: int) -> None:
        log_slopes = checked(draws, "log_slopes", np.float64, count, len(self.shape.own_knots))
        most = MAX_LOG_SLOPE * self.shape.bends
        terms.require(np.all(np.abs(log_slopes) <= most), "log_slopes")
        tail = checked(draws, "tail", np.uint8, count)
        terms.require(np.all(tail < len(self.shape.degrees)), "tail")
        if "fading" in draws:  # from 0 to 1, but format version 3 added a normal deviate
            terms.require(np.all(abs(checked(draws, "fading", np.float64, count, 2)) < 9), "fading")
        if "open" in draws or "parts" in draws:
            parts.check_draws(draws, count, len(self.part_names))
        if "variance" in draws:  # a checkpoint has none yet
            terms.require(np.all(checked(draws, "variance", np.float64, count) >= 0), "variance")

    def check_state(self, state: Arrays, rows: int) -> None:
        self.check_draws(state, 1)
        for name in ("residuals", "latents"):
            checked(state, name, np.float32, 1, rows)
        terms.require(np.all(checked(state, "weights", np.float32, rows) > 0), "weights")
        if self.counts_rows:
            checked(state, "deviations", np.float32, None, within=terms.MODERATE)
        if "open" in state:
            parts.check_state(state, rows, len(self.part_names))

    @classmethod
    def from_json(cls, record: Any) -> Flexible:
        lacks = [name for name in _REVIEWED if name not in record]
        require(not lacks or lacks == list(_REVIEWED), "a part of its review is absent")
        return super().from_json(record)

    def check_saved(self) -> None:
        super().check_saved()
        if self.labels is not None:
            ranks = tuple(range(1, len(self.labels.levels) + 1))
            require(self.support.values == ranks, "its labels do not match its levels")
        if self.straight_above is not None:
            require(self.support.log and 0 < self.straight_above < 1e30, "its tail has no start")
        require(self.resolution >= 0, "its rounding is negative")
        require(all(0 < each < 1e100 for each in self.outer_slopes), "g does not increase")
        power, pivot = self.tempering or (1, 1)
        require(0 <= power <= 1 and 1e-40 < pivot < 1e40, "its power of s is out of range")
        require(len(self.bulk) == (2 if self.sampled else 0), "the bulk of f has no range")
