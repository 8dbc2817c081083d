"""The density of a `Parametric` family: one of SciPy's, by name or through the user's function."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import stats
from scipy.special import ndtr

from addivortes._data.records import require
from addivortes._families.choice import OtherFamilyError, Parametric
from addivortes._families.density.base import Array, Density, Parameters, Support, picked

# Normal scores, out to a tail of 1 in 5,000, over whose quantiles a moment can be summed.
_SCORES = np.linspace(-3.5, 3.5, 15)
_WEIGHTS = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()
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

    def log_density(self, y: Array, **parameters: Array) -> Array:
        return np.asarray(self._call("logpmf" if self.whole else "logpdf", parameters, y), float)

    def tail(self, y: Array, upper: bool, /, **parameters: Array) -> Array:
        return np.asarray(self._call("sf" if upper else "cdf", parameters, y))

    def bounds(self, parameters: Parameters) -> tuple[Any, Any]:
        return self._call("support", parameters)  # type: ignore[no-any-return]

    def moments(self, **parameters: Array) -> tuple[Array, Array]:
        distribution, own = self.source(parameters)
        kind = type(getattr(distribution, "dist", distribution))
        # Without a formula SciPy integrates for each set of parameters, which would take hours.
        formulas = (
            getattr(kind, name, None) is not getattr(stats.rv_continuous, name)
            for name in ("_stats", "_munp")
        )
        if not any(formulas):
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
        distribution, own = self.source(parameters)
        values = np.array([distribution.ppf(level, **own) for level in ndtr(_SCORES)])
        means = sum(weight * each for weight, each in zip(_WEIGHTS, values, strict=True))
        squares = (w * np.square(each - means) for w, each in zip(_WEIGHTS, values, strict=True))
        return np.asarray(means), np.asarray(sum(squares))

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
        except (AttributeError, TypeError) as error:
            raise OtherFamilyError from error
        if not np.allclose(again.points + again.logs, self.points + self.logs, 1e-6, 1e-9):
            raise OtherFamilyError
        return whole

    def check_saved(self) -> None:
        require(len(self.centre) == len(self.links), "a parameter is absent")
        require(len(self.points) == len(self.logs) == len(_LEVELS), "a mark is absent")
