"""What a family states: its parameters and their links, its density, its tails and its moments."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, logit

from addivortes._data.records import Record

Array = NDArray[np.float64]
Parameters = dict[str, Array]
Own = TypeVar("Own", bound="Density")

SIZES = (1e-50, 1e50)  # of y, within which its variance fits in a float


class Link(NamedTuple):
    apply: Callable[[Any], Any]
    invert: Callable[[Any], Any]


# Each inverse stops short of where a parameter would round to its bound, or its square overflow.
LINKS = {
    "identity": Link(np.asarray, np.asarray),
    "log": Link(np.log, lambda value: np.exp(np.minimum(np.maximum(value, -200.0), 200.0))),
    "logit": Link(logit, lambda value: expit(np.minimum(np.maximum(value, -200.0), 33.0))),
}


class Support(NamedTuple):
    words: str  # for "needs ..."
    remedy: str
    lower: float = -math.inf
    upper: float = math.inf
    whole: bool = False
    closed: bool = True  # y can be at a bound

    def holds(self, low: Array, high: Array) -> NDArray[np.bool_]:
        """Tell whether y can lie between these limits."""
        if self.whole:
            low, high = np.ceil(low), np.floor(high)
        low, high = np.maximum(low, self.lower), np.minimum(high, self.upper)
        is_inside = np.isfinite(low) & (self.closed | ((low > self.lower) & (low < self.upper)))
        return np.asarray((low < high) | ((low == high) & is_inside))


COUNTS = Support(
    "counts, which are whole numbers of at least 0",
    "For a rate give the count, and its `exposure`. For amounts use 'tweedie' or 'gamma'.",
    lower=0,
    whole=True,
)


@dataclass(frozen=True)
class Density(Record):
    """Methods take the parameters by name, as arrays that broadcast against y.

    They need only handle a y within the support. Any fields are saved with a fit.
    """

    title: ClassVar[str]
    # Each has a predictor. The first places y, and takes any offset.
    links: ClassVar[Mapping[str, str]]
    support: ClassVar[Support]
    inputs: ClassVar[tuple[str, ...]] = ()  # the rows' own data that come with the parameters

    # (mean, variance) of y over all the rows: where each parameter's prior is centred
    guess: ClassVar[Callable[..., Mapping[str, float]]]
    log_density: ClassVar[Callable[..., Array]]  # (y, **parameters)
    tail: ClassVar[Callable[..., Array]]  # (y, upper, **parameters): P(Y > y), or P(Y <= y)
    moments: ClassVar[Callable[..., tuple[Array, Array]]]  # (**parameters): mean and variance

    @classmethod
    def learn(cls: type[Own], y: Array, **inputs: Array) -> Own:
        return cls()

    @property
    def name(self) -> str:
        return type(self).__module__.rpartition(".")[2]

    def at(self, values: Iterable[Array], **inputs: Array) -> Parameters:
        """Return the parameters, from their values on the links' scales."""
        own = zip(self.links.items(), values, strict=True)
        linked = {name: LINKS[link].invert(each) for (name, link), each in own}
        return self.parameters(linked | inputs)

    def parameters(self, linked: Parameters) -> Parameters:
        """Return the parameters, if they are not simply what the links give and the inputs."""
        return linked

    def rises_with_first(self, values: Iterable[Array]) -> bool:
        """Tell whether every quantile rises down these values, as the first parameter does."""
        return True

    def bounds(self, parameters: Parameters) -> tuple[Any, Any]:
        return self.support.lower, self.support.upper

    def finite_moments(
        self, parameters: Parameters, note: Callable[[str, Any], None]
    ) -> tuple[Array, Array]:
        """Return `moments`. A density that may lack them gives others, and notes those rows."""
        return self.moments(**parameters)

    def chance(self, v: Array, upper: bool, parameters: Parameters) -> Array:
        """Return `tail` at any values."""
        v, (least, most) = np.floor(v) if self.support.whole else v, self.bounds(parameters)
        shape = np.broadcast_shapes(v.shape, *(each.shape for each in parameters.values()))
        is_past = np.broadcast_to(v >= most, shape)
        is_inside = (v >= least) & np.isfinite(v) & ~is_past
        if is_inside.all():
            return np.asarray(self.tail(v, upper, **parameters).clip(0, 1))
        chances = (is_past != upper).astype(np.float64)
        if is_inside.any():
            some = picked(parameters, is_inside)
            inner = np.broadcast_to(v, shape)[is_inside]
            chances[is_inside] = self.tail(inner, upper, **some).clip(0, 1)
        return np.asarray(chances)

    def log_likelihoods(self, y: Array, values: Iterable[Array], inputs: Parameters) -> Array:
        """Return those of a vector y, or of its two limits, at values on the links' scales."""
        with np.errstate(all="ignore"):  # callers reject whatever is not finite
            parameters = self.at(values, **inputs)
            if y.ndim == 1:
                return self.log_density(y, **parameters)
            return self.log_chance(y[:, 0], y[:, 1], parameters)

    def log_chance(self, low: Array, high: Array, parameters: Parameters) -> Array:
        """Return the log chance of a y within limits, or the log density where they are equal."""
        is_exact = low == high
        logs: Array = self.log_density(np.where(is_exact, low, self.support.lower), **parameters)
        is_censored = np.broadcast_to(~is_exact, logs.shape)
        some = picked(parameters, is_censored)
        under, most = (
            np.broadcast_to(limit, logs.shape)[is_censored]
            for limit in (np.nextafter(low, -np.inf), high)
        )
        above = self.chance(under, True, some)
        chances = above - self.chance(most, True, some)
        if (is_low := above > 0.5).any():  # where the lower tail keeps more digits
            some = picked(some, is_low)
            ends = [self.chance(limit[is_low], False, some) for limit in (under, most)]
            chances[is_low] = ends[1] - ends[0]
        logs[is_censored] = np.log(np.maximum(chances, 1e-300))
        return np.asarray(logs)


def picked(parameters: Parameters, chosen: NDArray[np.bool_]) -> Parameters:
    return {name: np.broadcast_to(each, chosen.shape)[chosen] for name, each in parameters.items()}
