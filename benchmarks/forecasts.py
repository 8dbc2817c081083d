"""Scores of predictive distributions, computed alike for every method."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from datasets import Split
from scipy.special import erf, ndtr

import addivortes as av

PAIRINGS = 8


def _mean_absolute(mean: np.ndarray, sd: np.ndarray) -> np.ndarray:
    """Return E|Z| for Z ~ N(mean, sd²)."""
    z = mean / sd
    return mean * erf(z / np.sqrt(2)) + sd * np.sqrt(2 / np.pi) * np.exp(-z * z / 2)


@dataclass(frozen=True)
class NormalMixture:
    """An equal mixture of normals for each row: `f` and `s` are (draws, rows)."""

    f: np.ndarray
    s: np.ndarray

    @property
    def mean(self) -> np.ndarray:
        return self.f.mean(axis=0)

    @property
    def noise(self) -> np.ndarray:
        return self.s.mean(axis=0)

    def crps(self, y: np.ndarray) -> np.ndarray:
        # The spread term is an unbiased estimate from random pairs: all pairs cost draws² per row.
        draws = len(self.f)
        spread = np.zeros(len(y))
        for other in np.random.default_rng(0).integers(draws, size=(PAIRINGS, draws)):
            gap = _mean_absolute(self.f - self.f[other], np.hypot(self.s, self.s[other]))
            spread += gap.mean(axis=0) / PAIRINGS
        return _mean_absolute(y - self.f, self.s).mean(axis=0) - spread / 2

    def covers(self, y: np.ndarray) -> np.ndarray:
        """Return whether each y lies in its central 90% interval."""
        return np.abs(ndtr((y - self.f) / self.s).mean(axis=0) - 0.5) <= 0.45


@dataclass(frozen=True)
class Deciles:
    """The 5%, 15%, ..., 95% quantiles of each row, as a sorted (10, rows) array."""

    quantiles: np.ndarray
    LEVELS = np.linspace(0.05, 0.95, 10)

    @property
    def mean(self) -> np.ndarray:
        return self.quantiles.mean(axis=0)

    def crps(self, y: np.ndarray) -> np.ndarray:
        error = y - self.quantiles
        return 2 * (error * (self.LEVELS[:, None] - (error < 0))).mean(axis=0)

    def covers(self, y: np.ndarray) -> np.ndarray:
        return (self.quantiles[0] <= y) & (y <= self.quantiles[-1])


@dataclass(frozen=True)
class Ours:
    """An AddiVortesFit at the rows `x`. Its noise need not be normal, so it is asked directly."""

    fit: Any
    x: pd.DataFrame
    mean: np.ndarray

    @property
    def f(self) -> np.ndarray:
        """Each draw's mean of y, as (draws, rows)."""
        return self.fit.draws(self.x).mean

    @property
    def noise(self) -> np.ndarray:
        return self.fit.predict(self.x, "sd")

    def crps(self, y: np.ndarray) -> np.ndarray:
        return av.crps(self.fit, self.x, y)

    def covers(self, y: np.ndarray) -> np.ndarray:
        # An interval with whole ends would be credited with all of the chance at those ends.
        return np.abs(av.percentiles(self.fit, self.x, y) - 0.5) <= 0.45


Forecast = NormalMixture | Deciles | Ours


def rmse(estimate: np.ndarray, truth: np.ndarray) -> float:
    return float(np.sqrt(np.mean((estimate - truth) ** 2)))


def score(forecast: Forecast, split: Split) -> dict[str, float]:
    """Return RMSE, CRPS and 90% coverage on the test rows, and the error in f where it is known."""
    scores = {
        "rmse": rmse(forecast.mean, split.y_test),
        "crps": float(forecast.crps(split.y_test).mean()),
        "coverage": float(forecast.covers(split.y_test).mean()),
    }
    if split.f_test is not None:
        scores["rmse_f"] = rmse(forecast.mean, split.f_test)
    if not isinstance(forecast, Deciles):
        scores["mean_s"] = float(forecast.noise.mean())
    return scores
