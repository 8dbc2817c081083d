"""Successes out of trials. A row's own chance is beta, which correlates its trials.

That correlation is the overdispersion. One trial says nothing of it, so then there is none.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import betainc, expit

from addivortes._core.outcomes.special import log_gamma, log_rising
from addivortes._families.density.base import Array, Density, Parameters, Support

_FEW_TERMS = 64  # a longer sum is replaced by quadrature
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(16)
_LEAST_DIFFERENCE = 1e-8  # of a sum from 1, below which too few of its digits are left
_LEAST_OVERDISPERSION = 1e-12  # of a tail, which would otherwise lose its digits


@dataclass(frozen=True)
class Binomial(Density):
    title = "binomial"
    support = Support(
        "numbers of successes, which are whole and at least 0",
        "For a share, give successes and `trials`, or cbind(k, n - k), or use family='beta'.",
        lower=0,
        whole=True,
    )
    inputs = ("trials",)

    is_overdispersed: bool

    @property
    def links(self) -> Mapping[str, str]:  # type: ignore[override]
        others = {"overdispersion": "logit"} if self.is_overdispersed else {}
        return {"probability": "logit", **others}

    @classmethod
    def learn(cls, y: Array, **inputs: Array) -> Binomial:
        return cls(bool(inputs["trials"].max() > 1))

    def guess(self, mean: float, variance: float) -> Mapping[str, float]:
        return {"probability": mean, "overdispersion": 0.02}

    def bounds(self, parameters: Parameters) -> tuple[Any, Any]:
        return 0, parameters["trials"]

    def log_density(
        self, y: Array, trials: Array, probability: Array, overdispersion: Array | None = None
    ) -> Array:
        failures, rest = trials - y, 1 - probability
        ways = log_gamma(trials + 1) - log_gamma(y + 1) - log_gamma(failures + 1)
        logs = ways + y * np.log(probability) + failures * np.log(rest)
        if overdispersion is None:
            return np.asarray(logs)
        size = 1 / overdispersion - 1
        logs = logs + log_rising(size * probability, y) + log_rising(size * rest, failures)
        return np.asarray(logs - log_rising(size, trials))

    def tail(
        self,
        y: Array,
        upper: bool,
        trials: Array,
        probability: Array,
        overdispersion: Array | None = None,
    ) -> Array:
        chance, rest = probability, 1 - probability
        if upper:  # is the lower tail of the failures
            y, chance, rest = trials - y - 1, rest, chance
        if overdispersion is None:
            return np.asarray(betainc(trials - y, y + 1, rest))
        size = 1 / np.maximum(overdispersion, _LEAST_OVERDISPERSION) - 1
        y, trials, a, b = np.broadcast_arrays(y, trials, size * chance, size * rest)
        tail, is_short = np.empty(y.shape), y < _FEW_TERMS
        is_long = ~is_short & (trials - y <= _FEW_TERMS)
        tail[is_short] = _summed(*(each[is_short] for each in (y, trials, a, b)))
        tail[is_long] = 1 - _summed(*(each[is_long] for each in (trials - y - 1, trials, b, a)))
        is_middle = ~(is_short | is_long)
        is_middle[is_long] = tail[is_long] < _LEAST_DIFFERENCE
        # At most y succeed when the row's chance is below the next of the trials' sorted uniforms.
        tail[is_middle] = _is_below(*(each[is_middle] for each in (a, b, y + 1, trials - y)))
        return tail

    def moments(
        self, trials: Array, probability: Array, overdispersion: Array | float = 0.0
    ) -> tuple[Array, Array]:
        mean = trials * probability
        return mean, mean * (1 - probability) * (1 + (trials - 1) * overdispersion)


def _summed(y: Array, trials: Array, a: Array, b: Array) -> Array:
    """Return the chance of at most y successes, term by term."""
    log_term = log_rising(b, trials) - log_rising(a + b, trials) - trials * np.log1p(a / b)
    total = np.exp(log_term)
    for k in range(int(y.max(initial=0))):
        used = np.flatnonzero(y > k)
        left = trials[used] - k
        log_term[used] += np.log(left * (a[used] + k) / ((k + 1) * (b[used] + (left - 1))))
        total[used] += np.exp(log_term[used])
    return np.asarray(total)


def _is_below(a: Array, b: Array, c: Array, d: Array) -> Array:
    """Return P(Beta(a, b) < Beta(c, d)), by quadrature over the logit of the narrower one."""
    a, b, c, d = np.where(1 / c + 1 / d < 1 / a + 1 / b, [a, b, c, d], [d, c, b, a])
    total, mass, share = np.zeros(len(a)), np.zeros(len(a)), c / (c + d)
    for node, weight in zip(_NODES, _WEIGHTS, strict=True):
        shift = node * np.sqrt(1 / c + 1 / d)
        own = weight * np.exp(node**2 / 2 + c * shift - (c + d) * np.log1p(share * np.expm1(shift)))
        total += own * betainc(a, b, expit(np.log(c / d) + shift))
        mass += own
    return total / mass
