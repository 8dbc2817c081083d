"""The density of a `Parametric` family: one of SciPy's, by name or through the user's function."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import stats
from scipy.special import ndtr, ndtri

from addivortes._data.records import require
from addivortes._families.choice import OtherFamilyError, Parametric
from addivortes._families.density.base import Array, Density, Parameters, Support, picked
from addivortes._families.quantiles import least_reaching

# Normal scores, out to a tail of 1 in 5,000, over whose quantiles a moment can be summed.
_SCORES = sorted(np.linspace(-3.5, 3.5, 15), key=abs)
_COUNTS = np.unique(np.geomspace(1, 1e6, 300).round()) - 1
_LEVELS = np.array([0.2, 0.5, 0.8])


@dataclass(frozen=True)
class ScipyDistribution(Density):
    choice: Parametric
    whole: bool = False
    # A file holds no function, but knows it again: some predictors, values, and log densities.
    centre: tuple[float, ...] = ()
    points: tuple[float, ...] = ()
    logs: tuple[float, ...] = ()

    @property
    def title(self) -> str:  # type: ignore[override]
        return self.choice.distribution if isinstance(self.choice.distribution, str) else "custom"

    @property
    def links(self) -> Mapping[str, str]:  # type: ignore[override]
        return dict(self.choice.links)

    @property
    def support(self) -> Support:  # type: ignore[override]
        return Support("whole numbers", "Choose a continuous distribution.", whole=self.whole)

    def source(self, parameters: Parameters) -> tuple[Any, Parameters]:
        """Return the distribution, and the arguments of its methods. Freezing one is slow."""
        if isinstance(given := self.choice.distribution, str):
            return getattr(stats, given), parameters
        assert given is not None
        arrays = np.broadcast_arrays(*parameters.values())
        return given(**dict(zip(parameters, arrays, strict=True))), {}

    def _call(self, method: str, parameters: Parameters, *arguments: Any) -> Any:
        distribution, own = self.source(parameters)
        return getattr(distribution, method)(*arguments, **own)

    def log_density(self, y: Array, /, **parameters: Array) -> Array:
        return np.asarray(self._call("logpmf" if self.whole else "logpdf", parameters, y), float)

    def tail(self, y: Array, upper: bool, /, **parameters: Array) -> Array:
        return np.asarray(self._call("sf" if upper else "cdf", parameters, y))

    def bounds(self, parameters: Parameters) -> tuple[Any, Any]:
        return self._call("support", parameters)  # type: ignore[no-any-return]

    def rises_with_first(self, values: Iterable[Array]) -> bool:
        with np.errstate(all="ignore"):
            quantiles = self._call("ppf", self.at(values), ndtr(np.array(_SCORES)))
            return not np.any(np.diff(quantiles, axis=0) < -1e-9 * np.abs(quantiles[1:]))

    def moments(self, **parameters: Array) -> tuple[Array, Array]:
        distribution, own = self.source(parameters)
        if not _has_formula(distribution, "_stats", "_munp"):
            return self._summed_moments(parameters)
        shape = np.broadcast_shapes(*(each.shape for each in parameters.values()))
        found = distribution.stats(**own, moments="mv")
        means, variances = (np.array(np.broadcast_to(each, shape)) for each in found)
        return means, variances

    def finite_moments(
        self, parameters: Parameters, note: Callable[[str, Any], None]
    ) -> tuple[Array, Array]:
        with np.errstate(all="ignore"):
            means, variances = self.moments(**parameters)
            if (lacks := ~(np.isfinite(means) & np.isfinite(variances))).any():
                has_mean = np.isfinite(means)
                trimmed, variances[lacks] = self._summed_moments(picked(parameters, lacks))
                means[lacks] = np.where(has_mean[lacks], means[lacks], trimmed)
                note(
                    "y has no finite mean, so any mean or standard deviation is that of all but "
                    "its far tails. Quantiles are exact.",
                    (~has_mean).mean(axis=1) > 0.5,
                )
        if np.isnan(means).any():
            at = ", ".join(
                f"{n}={v[0]:.3g}" for n, v in picked(parameters, np.isnan(means)).items()
            )
            raise ValueError(
                f"The distribution of `family` is not defined at {at}, which the fit reaches at "
                "these rows. Give each parameter a link that keeps it valid: 'log' if it must be "
                "positive, or 'logit' if it lies between 0 and 1."
            )
        return means.clip(-1e150, 1e150), np.where(variances < 1e300, variances, 1e300)

    def _summed_moments(self, parameters: Parameters) -> tuple[Array, Array]:
        total, first, second = 0.0, 0.0, 0.0
        for index, (weight, values) in enumerate(self._nodes(parameters)):
            if not index:
                origin = values  # about which the squares keep their digits
            total, gaps = total + weight, values - origin
            first, second = first + weight * gaps, second + weight * gaps**2
        variances = np.maximum(second / total - np.square(first / total), 0)
        return np.asarray(origin + first / total), np.asarray(variances)

    def _nodes(self, parameters: Parameters) -> Iterator[tuple[Any, Array]]:
        """Yield weights and values that stand for all but the far tails, the middle first."""
        (distribution, own), (least, most) = self.source(parameters), self.bounds(parameters)
        if _has_formula(distribution, "_ppf"):
            for score in _SCORES:
                yield np.exp(-(score**2) / 2), distribution.ppf(ndtr(score), **own)
        elif self.whole and np.isfinite(least).all():  # whose cdf may be a sum of every term
            for count, width in zip(_COUNTS, np.gradient(_COUNTS), strict=True):
                yield width * distribution.pmf(least + count, **own), least + count
        else:
            shape = np.broadcast_shapes(*(each.shape for each in parameters.values()))
            flat = picked(parameters, np.full(shape, True))
            low, high = (np.broadcast_to(end, shape).astype(float).ravel() for end in (least, most))

            def scores(v: Array, which: Any) -> Array:
                some = {name: each[which] for name, each in flat.items()}
                return np.asarray(ndtri(self.chance(v, False, some)))

            middle, slope = np.full(low.shape, np.mean(self.points or 0)), np.ones(low.shape)
            for score in _SCORES:
                start = middle + slope * score, slope
                v = least_reaching(scores, np.full(low.shape, score), low, high, self.whole, start)
                middle, slope = (middle, (v - middle) / score) if score else (v, slope)
                yield np.exp(-(score**2) / 2), v.reshape(shape)

    def marked(self, centre: Array) -> ScipyDistribution:
        """Return this with the means to know its function again."""
        parameters = self.at([np.full(len(_LEVELS), each) for each in centre])
        points = self._call("ppf", parameters, _LEVELS)
        logs = np.nan_to_num(self.log_density(points, **parameters))
        return ScipyDistribution(
            self.choice, self.whole, *(tuple(each.tolist()) for each in (centre, points, logs))
        )

    def restored(self, choice: Parametric) -> ScipyDistribution:
        """Return this with the function that a file left out, unless that is another one."""
        whole = replace(self, choice=choice)
        try:
            again = whole.marked(np.array(self.centre))
        except Exception as error:  # of the user's own code
            raise OtherFamilyError from error
        is_placed = np.allclose(again.points, self.points, 1e-14, 1e-6 * np.ptp(self.points))
        if not (is_placed and np.allclose(again.logs, self.logs, 1e-6, 1e-5)):
            raise OtherFamilyError
        return whole

    def check_saved(self) -> None:
        require(len(self.centre) == len(self.links), "a parameter is absent")
        require(len(self.points) == len(self.logs) == len(_LEVELS), "a mark is absent")


def _has_formula(distribution: Any, *methods: str) -> bool:
    """Without one SciPy integrates or searches for each set of parameters, which takes hours."""
    kind = type(getattr(distribution, "dist", distribution))
    generic = stats.rv_discrete if issubclass(kind, stats.rv_discrete) else stats.rv_continuous
    return any(getattr(kind, name, None) is not getattr(generic, name, None) for name in methods)
