"""The automatic family with an exposure: y has mean m and variance a m + b m²."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from addivortes._data import RowData, read_numbers
from addivortes._data.records import field, require
from addivortes._data.vectors import is_censored
from addivortes._families.base import interval_text
from addivortes._families.choice import Family
from addivortes._families.density.base import COUNTS, Array, Density, Parameters, Support
from addivortes._families.density.family import DensityFamily
from addivortes._families.density.gamma import Gamma
from addivortes._families.density.learning import usual_offset
from addivortes._families.density.mixture import CRPS_TAIL, Mixture
from addivortes._families.density.negative_binomial import NegativeBinomial
from addivortes._families.density.predictive import DensityPredictive
from addivortes._families.predictive import Predictive
from addivortes._messages import refuse_y, setting
from addivortes._sampling.posterior import Posterior

# The roots of b, of a and of the squared variation of an amount's parts are half-Cauchy.
_STARTS = tuple(2 * math.log(scale) for scale in (0.3, 0.3, 1.0))
_LEAST_MEAN, _LARGEST_Y = 1e-50, 1e50
_GROUPS, _CRPS_CELLS = 20, 100


@dataclass(frozen=True)
class RateDensity(Density):
    """A count is negative binomial, and its a is 1 more than here. An amount is gamma.

    One that has zeros is 0 as often as a negative binomial number of parts is.
    """

    title = "log link"

    whole: bool
    has_zeros: bool
    unit: float  # of a

    @property
    def links(self) -> Mapping[str, str]:  # type: ignore[override]
        return dict.fromkeys(["mean", "b", "a", *(["parts"] if self.has_zeros else [])], "log")

    @property
    def support(self) -> Support:  # type: ignore[override]
        return COUNTS if self.whole else Gamma.support._replace(closed=self.has_zeros)

    def parameters(self, linked: Parameters) -> Parameters:
        """The dispersion is the squared variation of an amount above 0, or a count's extra one."""
        mean, a, b = linked["mean"], self.unit * linked["a"], linked["b"]
        dispersion = a / mean + b
        if not self.has_zeros:
            return {"mean": mean, "dispersion": dispersion}
        nonzero = -np.expm1(-np.log1p(b * mean * (1 + linked["parts"]) / a) / b)
        dispersion = np.maximum(nonzero * (1 + dispersion) - 1, 1e-9)
        return {"mean": mean, "dispersion": dispersion, "nonzero": nonzero}

    def log_density(self, y: Array, mean: Array, dispersion: Array, nonzero: Any = 1.0) -> Array:
        if self.whole:
            return NegativeBinomial().log_density(y, mean, dispersion)
        positive = Gamma().log_density(y, mean / nonzero, 1 / dispersion) + np.log(nonzero)
        return np.asarray(np.where(y > 0, positive, np.log1p(-nonzero)))

    def tail(
        self, y: Array, upper: bool, mean: Array, dispersion: Array, nonzero: Any = 1.0
    ) -> Array:
        if self.whole:
            return NegativeBinomial().tail(y, upper, mean, dispersion)
        positive = nonzero * Gamma().tail(y, upper, mean / nonzero, 1 / dispersion)
        return np.asarray(positive if upper else 1 - nonzero + positive)

    def moments(self, mean: Array, dispersion: Array, nonzero: Any = 1.0) -> tuple[Array, Array]:
        return mean, mean * (self.whole + mean * (dispersion + 1 - nonzero) / nonzero)


class _Merged(Mixture):
    def _cells(self) -> tuple[Mixture, Array]:
        """Stored fits keep their scores, and so these cells, which widen with the values."""
        first, last = (
            self.quantiles(np.full(len(self.means), level))[:, None]
            for level in (CRPS_TAIL, 1 - CRPS_TAIL)
        )
        whole, steps = self.density.support.whole, np.arange(_CRPS_CELLS + 1)
        last = np.maximum(last, first + whole)
        edges = first + (last - first) * np.expm1(steps * 6 / _CRPS_CELLS) / np.expm1(6)
        if whole:  # each count has a cell to itself, as far as there are enough
            edges = np.maximum(edges.round(), np.minimum(first + steps, last))
        return self, edges


class RatePredictive(DensityPredictive):
    @cached_property
    def _mixture(self) -> Mixture:
        """Replace draws of neighbouring means by one with their mean and variance, for speed."""
        own, density = self._by_draw.parameters, self.family.density
        nonzero = own.get("nonzero", np.ones_like(own["mean"]))
        order = np.argsort(own["mean"] / nonzero, axis=1, kind="stable")
        count = order.shape[1]
        # Equal groups keep the mixture equal. A prime number of draws stays as it is.
        groups = next(n for n in range(min(_GROUPS, count), count + 1) if count % n == 0)
        nonzero, mean, dispersion = (
            np.take_along_axis(each, order, 1).reshape(len(order), groups, -1)
            for each in (nonzero, own["mean"], own["dispersion"])
        )
        shares = nonzero / nonzero.sum(axis=-1, keepdims=True)
        ratios = mean / mean.sum(axis=-1, keepdims=True) / shares
        merged = {
            "mean": mean.mean(axis=-1),
            "dispersion": (shares * (dispersion * ratios**2 + (ratios - 1) ** 2)).sum(axis=-1),
            "nonzero": nonzero.mean(axis=-1),
        }
        return _Merged(density, merged, *density.moments(**merged))


@dataclass(frozen=True, kw_only=True)
class Rate(DensityFamily):
    name = "rate"
    predictive: ClassVar[type[Predictive]] = RatePredictive

    density: RateDensity

    @classmethod
    def of(cls, whole: bool, has_zeros: bool, log_rate: float, usual_offset: float) -> Rate:
        density = RateDensity(whole, has_zeros, 1.0 if whole else math.exp(log_rate + usual_offset))
        starts = (log_rate, *_STARTS)[: len(density.links)]
        units = (1.0,) * len(starts)
        return cls(density=density, starts=starts, units=units, usual_offset=usual_offset)

    @classmethod
    def learn_from(cls, row_data: RowData, asked: Family) -> Rate:
        if is_censored(row_data.y):
            raise ValueError(
                "A censored `y` has no rate. To make it proportional to the exposure, or to the "
                "exponential of the offset, use family=Family(transform='log'), or name a family."
            )
        y = read_numbers(row_data.y)
        whole = not np.any(y % 1) and y.max() < 2**50 if asked.whole == "auto" else asked.whole
        faults = {
            "is negative, so has no log link. Fit y / exposure instead": y < 0,
            "is not a whole number. Round it, or use family='auto'": whole & (y % 1 > 0),
            "is too large. Rescale y": y > _LARGEST_Y,
        }
        for fault, rows in faults.items():
            refuse_y(y, rows, f"which {fault}.")
        if y.mean() < _LEAST_MEAN:
            raise ValueError("`y` is 0 in every row, or nearly. Give a response that varies.")
        usual = usual_offset(row_data.joined(), "log")
        return cls.of(bool(whole), not whole and not y.all(), math.log(y.mean()) - usual, usual)

    @property
    def shaping(self) -> Mapping[str, bool]:
        return dict.fromkeys(super().shaping, False)

    @property
    def refusals(self) -> Mapping[str, str]:  # type: ignore[override]
        return {
            **super().refusals,
            "weights": "With an exposure, a row of weight w counts as w rows, so new rows need "
            "no `weights`. Leave them out.",
            "variance_columns": "With an exposure, the variance follows the mean. Leave "
            "`variance_columns` out, or name a family with a second parameter, such as 'gamma'.",
        }

    def assumptions_against(self, y: Array) -> Iterator[tuple[str, NDArray[np.bool_]]]:
        if self.density.whole:
            remedy = f"If it need not be, fit with family=Family({setting('whole', False)})."
            yield f"y has probability 0, as the fit took it for a count. {remedy}", y != np.floor(y)
        elif not self.density.has_zeros:
            yield "y is 0, which has probability 0 since no training row had it.", y == 0

    def dispersions(self, posterior: Posterior) -> tuple[Array, Array]:
        """Return the draws of a and of b."""
        first, chains = posterior.prior.places(1).start, posterior.chains
        b, a = (
            np.exp(start + np.concatenate([chain.terms[place]["values"] for chain in chains]))
            for place, start in enumerate(_STARTS[:2], first)
        )
        return self.density.unit * a + self.density.whole, b

    def describe(self, posterior: Posterior, in_sample: float) -> dict[str, str]:
        a, b = self.dispersions(posterior)
        amounts = f"gamma amounts{', with a chance of 0' * self.density.has_zeros}"
        return {
            "title": "AddiVortes regression with a log link",
            "Values": "negative binomial counts" if self.density.whole else amounts,
            "Noise": "variance a x mean + b x mean^2",
            "  a": interval_text(a),
            "  b": interval_text(b),
            "In sample": f"RMSE {in_sample:.4g}",
        }

    def to_json(self) -> dict[str, Any]:
        kind = {"whole": self.density.whole, "has_zeros": self.density.has_zeros}
        return kind | {
            "log_rate": self.starts[0],
            "usual_offset": self.usual_offset,
            "top": self.top,
        }

    @classmethod
    def from_json(cls, record: Any) -> Rate:
        log_rate, usual, top = (
            field(record, n, float) for n in ("log_rate", "usual_offset", "top")
        )
        require(abs(log_rate + usual) < 120 and abs(top) < 1e9, "its rate is out of range")
        whole, has_zeros = (field(record, name, bool) for name in ("whole", "has_zeros"))
        return replace(cls.of(whole, has_zeros, log_rate, usual), top=top)
