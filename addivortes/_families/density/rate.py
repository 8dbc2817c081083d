"""The automatic family with an exposure. A short run decides which features its density has."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from scipy.special import logit

from addivortes._data import RowData
from addivortes._data.records import field, items, require
from addivortes._families.base import InSample, ResponseFamily, interval_text
from addivortes._families.choice import Family
from addivortes._families.density.base import LINKS, Array
from addivortes._families.density.family import DensityFamily, points_of
from addivortes._families.density.learning import read_y, usual_offset
from addivortes._families.density.rate_choice import CENTRES, chosen, looks_capped
from addivortes._families.density.rate_density import FEATURES, RateDensity
from addivortes._families.density.rate_predictive import RatePredictive
from addivortes._families.density.rate_residuals import RateShape, Residuals, exposures
from addivortes._families.predictive import Predictive
from addivortes._families.rows import Rows
from addivortes._messages import refuse_y, setting, warn
from addivortes._sampling.posterior import Posterior
from addivortes._sampling.problem import Problem

_LEAST_MEAN, _LARGEST_Y = 1e-50, 1e50
_FEWEST_ROWS = 20  # that could show a shape
_FAR = 5  # times the 99th centile of the rates, beyond which a y is huge
# One huge y says little of a size, whose mean would follow the tail of a wider prior.
_UNITS = {"ratio": 0.5, "size": 0.2, "bend": 0.25}
_CORRELATION = -4.0  # the logit on which that of capped trials is centred
_LARGE_SHARE = 0.25  # of the total, in one row
_WORDS = {
    "zero": "chance of an extra 0",
    "second": "chance of a second part",
    "ratio": "its mean over the first's",
    "shock": "large additions to a row of the usual mean",
    "size": "their size over that mean",
    "power": "of the gamma variable",
    "bend": "power of the mean within a",
}


@dataclass(frozen=True, kw_only=True)
class Rate(DensityFamily):
    name = "rate"
    predictive: ClassVar[type[Predictive]] = RatePredictive

    density: RateDensity
    varying: tuple[str, ...] = ()  # with x, of the parameters after the first

    @classmethod
    def of(cls, whole: bool, has_zeros: bool, log_rate: float, usual_offset: float) -> Rate:
        density = RateDensity(whole, has_zeros, math.exp(log_rate + usual_offset))
        starts = (log_rate, *CENTRES.values())[: len(density.links)]
        units = (1.0,) * len(starts)
        return cls(density=density, starts=starts, units=units, usual_offset=usual_offset)

    @classmethod
    def learn_from(cls, row_data: RowData, asked: Family) -> Rate:
        y = read_y(row_data.y)
        limits = y.reshape(len(y), -1)
        known = np.where(np.isfinite(limits), limits, 0)
        is_split, points = (known % 1 > 0).any(axis=1), points_of(y).clip(0)
        whole = not is_split.any() and known.max() < 2**50 if asked.whole == "auto" else asked.whole
        faults = {
            "is negative, so has no log link. Fit y / exposure instead": limits[:, -1] < 0,
            "is not a whole number. Round it, or use family='auto'": whole & is_split,
            "is too large. Rescale y": points > _LARGEST_Y,
        }
        for fault, rows in faults.items():
            refuse_y(y, rows, f"which {fault}.")
        if points.mean() < _LEAST_MEAN:
            raise ValueError("`y` is 0 in every row, or nearly. Give a response that varies.")
        usual, has_zeros = usual_offset(row_data.joined(), "log"), not limits[:, -1].all()
        return cls.of(bool(whole), has_zeros and not whole, math.log(points.mean()) - usual, usual)

    def piloted(
        self, problem: Problem, run: Callable[[ResponseFamily, RowData, int], Posterior]
    ) -> Rate:
        if problem.rows < _FEWEST_ROWS or not (problem.response.target > 0).any():  # as a fold may
            return self
        tamed = self._tamed(problem)
        log_rate = math.log(points_of(tamed.y).clip(0).mean()) - self.usual_offset
        plain = self.of(self.density.whole, self.density.has_zeros, log_rate, self.usual_offset)

        def residuals(shape: RateShape, sweeps: int) -> Residuals:
            family = plain._shaped(shape)
            rows = Rows(family, run(family, tamed, sweeps), problem.matrix, tamed, cores=1)
            first, *others = rows.ask(lambda predictive: predictive.predictors()).T
            own = zip(family.shaping, others, strict=True)
            shifts = {name: each - each.mean() for name, each in own if name in shape.varying}
            return Residuals.of(problem, tamed.y, {"mean": first} | shifts)

        shape = chosen(plain.density, problem, residuals)
        return (plain if shape.density.features else self)._shaped(shape)

    def _tamed(self, problem: Problem) -> RowData:
        """Return the rows, with any huge y brought down. A short run would bend to reach it."""
        row_data, rates = problem.row_data, problem.response.target
        high = np.quantile(rates[rates > 0], 0.99, method="lower")
        most = _FAR * high * np.exp(row_data.offset - self.usual_offset)
        most = np.ceil(most) if self.density.whole else most
        if row_data.y.ndim == 2:
            most = np.where(np.isinf(row_data.y), np.inf, most[:, None])
        return replace(row_data, y=np.minimum(row_data.y, most))

    def _shaped(self, shape: RateShape) -> Rate:
        """With features the constants are slower to find their places, so start at rough values."""
        density, values, varying, _ = shape
        if not density.features:
            return replace(self, varying=varying)
        starts = {**values, "mean": self.starts[0] + values["mean"]}
        if "capped" in density.features:
            starts |= {"mean": float(logit(min(math.exp(self.starts[0]), 0.98))), "b": _CORRELATION}
        return replace(
            self,
            density=density,
            starts=tuple(starts[name] for name in density.links),
            units=tuple(1.0 if n in varying else _UNITS.get(n, 1.0) for n in density.links),
            varying=varying,
        )

    def inputs(self, row_data: RowData, rows: int) -> dict[str, Array]:
        offset = np.full(rows, self.usual_offset) if row_data.offset is None else row_data.offset
        return dict.fromkeys(self.density.inputs, exposures(offset))

    @property
    def shaping(self) -> Mapping[str, bool]:
        return {name: name in self.varying for name in super().shaping}

    @property
    def ensembles(self) -> Mapping[str, str]:
        return {"mean": "mean", "variance": "shape"}

    @property
    def refusals(self) -> Mapping[str, str]:  # type: ignore[override]
        return {n: words for n, words in super().refusals.items() if n != "variance_columns"} | {
            "weights": "With an exposure, a row of weight w counts as w rows, so new rows need "
            "no `weights`. Leave them out."
        }

    def warn_of_rows(self, problem: Problem) -> None:
        super().warn_of_rows(problem)
        if self.density.whole and looks_capped(problem):
            warn(
                "`y` is never above its exposure, as if it counted the successes in so many "
                "trials. If it does, give them as `trials`. If y could be greater, name a family "
                "such as 'negative_binomial', or the fit may take the exposure for a limit."
            )

    def in_sample(self, problem: Problem, posterior: Posterior, cores: int | None) -> InSample:
        found, y = super().in_sample(problem, posterior, cores), points_of(problem.row_data.y)
        if "shock" not in self.density.features or (largest := y.max()) < _LARGE_SHARE * y.sum():
            return found
        return found._replace(
            concern=f"One `y`, {largest:.4g}, is {largest / y.sum():.0%} of the total. The means "
            "allow for such rows, but one says little of how often they come, so totals are "
            "uncertain. Check it. To model the ordinary rows alone, cap `y`."
        )

    def assumptions_against(self, y: Array) -> Iterator[tuple[str, NDArray[np.bool_]]]:
        if self.density.inputs:
            remedy = "If y can be greater, name a family such as 'negative_binomial'."
            yield f"y is above its exposure, which the fit took for a limit. {remedy}", y % 1 == 0
        if self.density.whole:
            remedy = f"If it need not be, fit with family=Family({setting('whole', False)})."
            kind = "count" if self.density.is_count else "whole number"
            yield (
                f"y has probability 0, as the fit took it for a {kind}. {remedy}",
                y != np.floor(y),
            )
        elif not self.density.has_zeros:
            yield "y is 0, which has probability 0 since no training row had it.", y == 0

    def _linked(self, posterior: Posterior, name: str) -> str:
        """Describe the draws of a parameter that is constant."""
        index = [*self.density.links].index(name)
        if len(posterior.prior.predictors[index].terms) > 1:
            return "varies with x"
        place, density = posterior.prior.places(index).start, self.density
        draws = np.concatenate([chain.terms[place]["values"] for chain in posterior.chains])
        draws = LINKS[density.links[name]].invert(self.on_link(index, draws))
        if name == "a" and "steady" not in density.features:
            draws = draws + 1 if density.is_count else draws * density.unit
        return interval_text(draws)

    def describe(self, posterior: Posterior, in_sample: float) -> dict[str, str]:
        density, values = self.density, "negative binomial counts"
        noise = "variance a x mean + b x mean^2" + ", in the main part" * bool(density.part_names)
        if "capped" in density.features:
            values = "binomial counts, of at most the exposure: that fits better than no limit"
            noise = "the trials of a row have correlation b / (1 + b)"
        elif "steady" in density.features:
            values = "counts, which may vary less than a Poisson's"
        elif not density.is_count:
            values = f"gamma amounts{', with a chance of 0' * density.has_zeros}"
            values += ", in whole units: that fits better than counts" * density.whole
        lines = {"title": "AddiVortes regression with a log link", "Values": values, "Noise": noise}
        lines |= {f"  {n}": self._linked(posterior, n) for n in "ab" if n in density.links}
        for name in (name for name in density.links if name in _WORDS):
            lines[name.title()] = f"{_WORDS[name]}: {self._linked(posterior, name)}"
        return lines | {"In sample": f"RMSE {in_sample:.4g}"}

    def to_json(self) -> dict[str, Any]:
        density = self.density
        return {
            **{"whole": density.whole, "has_zeros": density.has_zeros},
            **{"log_rate": self.starts[0], "usual_offset": self.usual_offset, "top": self.top},
            **{"features": [*density.features], "varying": [*self.varying], "unit": density.unit},
            "eases_drift": self.eases_drift,
            **{"starts": [*self.starts[1:]], "units": [*self.units[1:]]},
        }

    @classmethod
    def from_json(cls, record: Any) -> Rate:
        log_rate, usual, top = (
            field(record, n, float) for n in ("log_rate", "usual_offset", "top")
        )
        require(abs(log_rate + usual) < 200 and abs(top) < 1e9, "its rate is out of range")
        whole, has_zeros = (field(record, name, bool) for name in ("whole", "has_zeros"))
        plain = replace(cls.of(whole, has_zeros, log_rate, usual), top=top)
        if "features" not in record:  # as in version 3
            return replace(plain, eases_drift=False)
        plain = replace(plain, eases_drift=field(record, "eases_drift", bool))
        features, varying = (items(record, name, str) for name in ("features", "varying"))
        require(set(features) <= set(FEATURES), "a feature is unknown")
        density = RateDensity(whole, has_zeros, field(record, "unit", float), features)
        unsuited = {"power"} if density.is_count else {"steady", "capped"}
        unsuited |= set(FEATURES) - {"capped", "zero"} if density.inputs else set()
        require(unsuited.isdisjoint(features), "a feature does not suit its y")
        starts, units = (items(record, name, float) for name in ("starts", "units"))
        require(len(starts) == len(units) == len(density.links) - 1, "a parameter is absent")
        is_usual = max(map(abs, starts)) < 1e3 and 0 < min(units) <= max(units) <= 1
        require(is_usual and 1e-90 < density.unit < 1e90, "a number is out of range")
        starts, units = (log_rate, *starts), (1.0, *units)
        return replace(plain, density=density, starts=starts, units=units, varying=varying)
