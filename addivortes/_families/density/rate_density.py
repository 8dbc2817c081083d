"""The density of a y whose mean is proportional to an exposure."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from addivortes._families.density.base import Array, Density, Parameters, Support
from addivortes._families.density.rate_parts import Amount, Capped, Count, Rounded, log_sum

Part = tuple[Any, Parameters]  # its chance, and its parameters

# Each feature, with the parameters that it adds and their links. Each keeps the mean proportional.
FEATURES: Mapping[str, Mapping[str, str]] = {
    "rounded": {},  # whole numbers are amounts, not counts
    "capped": {},  # they are successes, in as many trials as the exposure
    "steady": {},  # counts may vary less than a Poisson's
    "zero": {"zero": "logit"},  # the chance that y is set to 0
    # The chance that the mean is `ratio` times as large, and the dispersion larger.
    "second": {"second": "logit", "ratio": "log", "extra": "log"},
    # Rare exponential additions, `shock` to each `unit` of the mean, of `size` units on average.
    "shock": {"shock": "log", "size": "log"},
    "power": {"power": "log"},  # of an amount's gamma variable
    "bend": {"bend": "identity"},  # a is multiplied by this power of m / unit
}
_LEAST_GRAIN, _POWERS, _MOST_BEND = 0.05, (0.1, 50.0), 3.0
_SHAPES = ("grain", "power", "limit")  # which all the parts share


@dataclass(frozen=True)
class RateDensity(Density):
    """Without features, y has mean m and variance a m + b m². It is negative binomial, or gamma.

    An amount that has zeros is 0 as often as a negative binomial number of parts is. A count's a
    is 1 more than here, unless it is steady.
    """

    title = "log link"

    whole: bool
    has_zeros: bool
    unit: float  # the usual m
    features: tuple[str, ...] = ()

    @property
    def is_count(self) -> bool:
        return self.whole and "rounded" not in self.features

    @property
    def inputs(self) -> tuple[str, ...]:  # type: ignore[override]
        return ("exposure",) if "capped" in self.features else ()

    @cached_property
    def links(self) -> Mapping[str, str]:  # type: ignore[override]
        own = [] if self.inputs else ["a", "parts"] if self.has_zeros else ["a"]
        links = dict.fromkeys(["mean", "b", *own], "log")
        return links | {n: link for each in self.features for n, link in FEATURES[each].items()}

    @cached_property
    def part(self) -> Density:
        if self.is_count:
            return Capped() if self.inputs else Count()
        return Rounded() if self.whole else Amount()

    @cached_property
    def part_names(self) -> list[str]:
        """There are none for one part that has m for its mean, unless it has zeros."""
        others = [name for name in ("second", "shock") if name in self.features]
        return ["first", *others] if others or "zero" in self.features else []

    @property
    def support(self) -> Support:  # type: ignore[override]
        return self.part.support._replace(closed=self.whole or self.has_zeros)

    def bounds(self, parameters: Parameters) -> tuple[Any, Any]:
        return 0, parameters.get("limit", np.inf)

    def parameters(self, linked: Parameters) -> Parameters:
        own = _capped(linked) if self.inputs else self._plain(linked)
        if not self.part_names:
            return own
        nonzero, dispersion = own.get("nonzero", 1.0), own["dispersion"]
        mean = own["mean"] / nonzero  # of the parts together
        if "zero" in linked:
            own["nonzero"] = nonzero = nonzero * (1 - linked["zero"])
        parts: dict[str, tuple[Any, ...]] = {"first": (nonzero, mean, dispersion)}
        if "second" in linked:
            chance, other = linked["second"], mean * linked["ratio"]
            parts["first"] = (nonzero * (1 - chance), mean, dispersion)
            parts["second"] = (nonzero * chance, other, dispersion + linked["extra"])
            mean = (1 - chance) * mean + chance * other
        if "shock" in linked:
            count = np.minimum(linked["shock"] * mean / self.unit, 1e100)
            chance, added = -np.expm1(-count), count * linked["size"] * self.unit
            spared, other = np.exp(-np.minimum(count, 200)), mean + added / chance
            parts = {name: (each * spared, *rest) for name, (each, *rest) in parts.items()}
            dispersion = dispersion * (mean / other) ** 2 + (1 - mean / other) ** 2
            parts["shock"], mean = (nonzero * chance, other, dispersion), mean + added
        for name, part in parts.items():
            own |= zip((name, f"{name}_mean", f"{name}_dispersion"), part, strict=True)
        return own | {"mean": nonzero * mean}

    def _plain(self, linked: Parameters) -> Parameters:
        """The dispersion is the squared variation of an amount above 0, or a count's extra one."""
        mean, a, b, own = linked["mean"], linked["a"], linked["b"], {}
        if "bend" in linked:
            a = a * (mean / self.unit) ** _within(linked["bend"], -_MOST_BEND, _MOST_BEND)
        if "steady" in self.features:
            own["grain"], a = _within(a, _LEAST_GRAIN, 1), np.maximum(a - 1, 0)
        elif not self.is_count:
            a = self.unit * a
        dispersion = a / mean + b
        if self.has_zeros:
            own["nonzero"] = -np.expm1(-np.log1p(b * mean * (1 + linked["parts"]) / a) / b)
            dispersion = np.maximum(own["nonzero"] * (1 + dispersion) - 1, 1e-9)
        if "power" in linked:
            own["power"] = _within(linked["power"], *_POWERS)
        return {"mean": mean, "dispersion": dispersion} | own

    def parts(self, **own: Any) -> list[Part]:
        """The chance that they leave is that of a 0."""
        shapes = {name: own[name] for name in _SHAPES if name in own}
        parts = [(own[n], own[f"{n}_mean"], own[f"{n}_dispersion"]) for n in self.part_names]
        nonzero = own.get("nonzero", 1.0)
        parts = parts or [(nonzero, own["mean"] / nonzero, own["dispersion"])]
        return [(chance, {"mean": m, "dispersion": d} | shapes) for chance, m, d in parts]

    def joined(self, parts: list[Part]) -> Parameters:
        """Invert `parts`."""
        nonzero, mean = np.sum([[chance, chance * own["mean"]] for chance, own in parts], axis=0)
        joined = parts[0][1] | {"mean": mean}
        if self.has_zeros or "zero" in self.features:
            joined["nonzero"] = np.minimum(nonzero, 1)
        for name, (chance, own) in zip(self.part_names, parts, strict=False):
            joined |= {name: chance} | {f"{name}_{n}": own[n] for n in ("mean", "dispersion")}
        return joined

    def log_density(self, y: Array, **parameters: Array) -> Array:
        logs, *others = (
            self.part.log_density(y, **own) + np.log(chance)
            for chance, own in self.parts(**parameters)
        )
        for other in others:
            logs = log_sum(logs, other)
        if "nonzero" not in parameters:
            return np.asarray(logs)
        of_parts = np.exp(logs) if self.whole else 0
        return np.where(y > 0, logs, np.log(1 - parameters["nonzero"] + of_parts))

    def tail(self, y: Array, upper: bool, **parameters: Array) -> Array:
        parts = self.parts(**parameters)
        tail = sum(chance * self.part.tail(y, upper, **own) for chance, own in parts)
        return np.asarray(tail if upper else 1 - parameters.get("nonzero", 1) + tail)

    def moments(self, **parameters: Array) -> tuple[Array, Array]:
        mean = parameters["mean"]
        variance = (1 - parameters.get("nonzero", 1)) * mean**2
        for chance, own in self.parts(**parameters):
            variance = variance + chance * (self.part.moments(**own)[1] + (own["mean"] - mean) ** 2)
        return mean, variance


def _capped(linked: Parameters) -> Parameters:
    """m / exposure is the odds of a success, and b those of the trials' correlation."""
    exposure = linked["exposure"]
    odds, b = np.minimum(linked["mean"] / exposure, 1e12), np.minimum(linked["b"], 1e12)
    limit = np.ceil(exposure * (1 - 1e-9))
    mean = np.minimum(exposure, limit) * odds / (1 + odds)
    return {"mean": mean, "dispersion": b / (1 + b), "limit": limit}


def _within(values: Array, least: float, most: float) -> Array:
    """As `clip`, which is slower on few rows."""
    return np.minimum(np.maximum(values, least), most)
