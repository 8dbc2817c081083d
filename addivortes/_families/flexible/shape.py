"""The prior of g and of the tails, and each draw of g as heights and slopes."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln, ndtr, ndtri

from addivortes import _checks
from addivortes._core.outcomes.transformation import MAX_SEGMENTS
from addivortes._data.records import Record, require

Array = NDArray[np.float64]

# The standard deviation of g(y): about that of a normal y scaled to range 1, as in the paper.
LATENT_SD = 0.18
_KNOT_SPACING, _MOST_LEVELS = 0.25, 25  # in normal scores
# With fewer rows beyond the last knot, g would bend to take in one outlier.
_OUTER_ROWS = 12
# 1 / degrees of freedom, from normal noise to 4 degrees. With fewer, rows that f has yet to
# reach would be written off as outliers.
_HEAVINESS = np.linspace(0, 0.25, 17)
_NORMAL_CHANCE, _MEAN_HEAVINESS = 0.5, 0.15
# A chain starts part of the way to normal scores, if those would tilt the log slopes this much.
_CLEAR_TILT, _FIRST_SHARE = 1.5, 0.6


@dataclass(frozen=True)
class Shape(Record):
    """Every g has the same regression of its knots' heights on their normal `scores`."""

    added_later = ("level_mean", "level_sd", "shift_sd", "scale_degrees")

    knots: tuple[float, ...]
    scores: tuple[float, ...]
    bends: bool
    tails: float | str  # as in Family
    tilt_scale: float = 0.03
    step_scale: float = 0.03
    step_degrees: float = 1.0
    # Saved with the fit, whose draws of the tails are positions in it.
    heaviness: tuple[float, ...] = tuple(_HEAVINESS[1:].tolist())
    # Of each further part of the error: the probit of its weight and its shift are normal, and its
    # squared scale is inverse chi-squared.
    level_mean: float = -1.0
    level_sd: float = 1.5
    shift_sd: float = 4.0  # in the usual s when the parts open
    scale_degrees: float = 4.0

    def __post_init__(self) -> None:
        _checks.positive(self, "tilt_scale", "step_scale", "step_degrees")
        _checks.positive(self, "level_sd", "shift_sd", "scale_degrees")
        for number in (*self.knots, *self.scores):
            _checks.number(number, "a knot", above=-1e9, below=1e9)
        require(0 < len(self.heaviness) < 255, "it has too few or too many tails")
        for number in self.heaviness:
            _checks.number(number, "a tail's heaviness", at_least=1e-6, below=0.5)
        count, rises = len(self.knots), np.diff([self.knots, self.scores])
        require(1 + 2 * _checks.flag(self.bends, "bends") <= count < MAX_SEGMENTS, "too few knots")
        require(np.all(rises > 0), "its knots do not increase")
        if self.tails not in ("auto", "student", "normal"):
            _checks.number(self.tails, "tails", above=2, at_most=1e6)

    @cached_property
    def own_knots(self) -> Array:
        """The knot from which each segment is measured: its left one, or the first."""
        return np.array([self.knots[0], *self.knots])

    @cached_property
    def anchors(self) -> Array:
        """The weights of the segments' heights in g's level, and in its spread."""
        if not self.bends:
            return np.zeros((2, len(self.own_knots)))
        weights, mean, slope = _regression(np.array(self.scores))
        return np.pad([weights - mean * slope, slope / LATENT_SD], [(0, 0), (1, 0)])

    @cached_property
    def first_log_slopes(self) -> Array:
        if not self.bends:
            return np.zeros(len(self.own_knots))
        scores = np.array(self.scores)
        to_normal = np.log(np.diff(scores) / np.diff(self.knots))
        tilt = _regression(scores[1:] / 2 + scores[:-1] / 2)[2] @ to_normal
        share = _FIRST_SHARE * (abs(tilt) * np.ptp(scores) > _CLEAR_TILT)
        log_slopes = share * np.pad(to_normal, 1, "edge").clip(-15, 15)
        return np.asarray(log_slopes - log_slopes.mean())

    def curves(self, log_slopes: Array) -> tuple[Array, Array]:
        """From (draws, segments) log slopes, return heights and slopes as (segments, draws)."""
        slopes = np.ascontiguousarray(np.exp(log_slopes.T))
        rises = np.cumsum(slopes[:-1] * np.diff(self.own_knots)[:, None], axis=0)
        heights = self.knots[0] + np.pad(rises, [(1, 0), (0, 0)])
        if not self.bends:
            return heights, slopes
        level, spread = (self.anchors[:, :, None] * heights).sum(axis=1)
        return (heights - level) / spread, slopes / spread

    def apply(self, curves: tuple[Array, Array], u: Array) -> Array:
        """Return g(u), with the draws last."""
        segment = np.searchsorted(self.knots, u)
        return np.asarray(
            curves[0][segment] + curves[1][segment] * (u - self.own_knots[segment])[..., None]
        )

    def invert(self, curve: tuple[Array, Array], z: Array) -> Array:
        """Return the u at which one g, as its heights and slopes, is z."""
        segment = np.searchsorted(curve[0][1:], z)
        return np.asarray(self.own_knots[segment] + (z - curve[0][segment]) / curve[1][segment])

    @cached_property
    def degrees(self) -> Array:
        """The choices for the degrees of freedom of e."""
        if self.tails in ("auto", "student"):
            return np.append([np.inf] * (self.tails == "auto"), 1 / np.array(self.heaviness))
        return np.array([np.inf if self.tails == "normal" else self.tails])

    @property
    def first_tail(self) -> int:
        """Nearly normal, yet enough to keep an outlier from pulling at f."""
        return int(np.abs(1 / self.degrees - 1 / 30).argmin())

    def tail_constants(self) -> Array:
        """Return each choice's degrees, squared scale, log density at 0 and log prior."""
        nu, finite = self.degrees, np.isfinite(self.degrees)
        some, scale = np.where(finite, nu, 1), t_scale(nu)
        peak = gammaln((some + 1) / 2) - gammaln(some / 2) - np.log(some * math.pi * scale**2) / 2
        chances = np.exp(-1 / nu / _MEAN_HEAVINESS)
        chances[~finite] = _NORMAL_CHANCE / (1 - _NORMAL_CHANCE) * chances[finite].sum() or 1
        peak[~finite] = -math.log(2 * math.pi) / 2
        return np.column_stack([nu, scale**2, peak, np.log(chances / chances.sum())])


def bend_of(slopes: Array) -> float:
    """Return the ratio of g's greatest slope to its least, between the outer knots."""
    return float(np.exp(np.ptp(np.log(slopes[1:-1]).mean(axis=1))))


def t_scale(degrees: Array) -> Array:
    """e is this times a standard t, which makes s and the degrees independent in the likelihood."""
    return 1 / (1 + 1 / degrees)


def place_knots(limits: Array, points: Array, ends: Array, every_cut: bool) -> tuple[Array, Array]:
    """Return knots at quantiles of the rows, and their normal scores.

    `points` stand for the rows' `limits`, and `ends` are the cuts at any floor and ceiling.
    """
    order, rows = np.argsort(points, kind="stable"), len(points)
    outer = min(max(rows // 10, 1), _OUTER_ROWS)
    reach = -ndtri(min(outer / rows, 0.5))
    count = min(round(2 * reach / _KNOT_SPACING) + 1, _MOST_LEVELS)
    ranks = (ndtr(np.linspace(-reach, reach, count)) * rows - 0.5).astype(np.intp)
    low, high = limits[order[ranks]].T
    # A value that takes several quantiles gets a segment of its own.
    knots = np.concatenate([high, low[1:][low[1:] == low[:-1]]])
    closed = np.sort(points[np.isfinite(limits).all(axis=1)])
    under = closed.searchsorted(knots, "right")
    knots = knots[(under >= outer) & (len(closed) - under >= outer)]
    knots = np.unique(limits if every_cut else np.append(knots, ends[np.isin(ends, limits)]))
    below = points[order].searchsorted(knots, "right").astype(np.float64)
    inside = np.isfinite(knots) & (below > 0) & (below < rows)
    # The gap before a shared value holds no row, and must not join that value's segment.
    below += (np.diff(below, prepend=0) == 0) / 2
    kept = inside & (np.diff(below, prepend=0) > 0)
    if not kept.any():
        return np.array([np.median(points)]), np.zeros(1)
    return knots[kept], ndtri(below[kept] / rows)


def line_through(knots: Array, scores: Array, points: Array) -> tuple[float, float]:
    """Return the shift and the spread that give the rows a mean near 0 and LATENT_SD."""
    if len(knots) > 1:
        weights, _, slope = _regression(scores)
        sd = float(slope @ (knots - knots[0]))
        return float(knots[0] + weights @ (knots - knots[0] - sd * scores)), sd / LATENT_SD
    distances = np.abs(points - knots[0])
    distances = distances[distances > 1e-9 * distances.max()]
    sd = (
        2 * float(np.median(distances))
        if distances.any() and distances.max() > 1e-12 * abs(knots[0])
        else 1
    )
    return float(knots[0] - sd * scores[0]), sd / LATENT_SD


def _regression(scores: Array) -> tuple[Array, float, Array]:
    """Return weights that follow the normal density, their mean score, and those of a slope."""
    weights = np.exp(-(scores**2) / 2)
    weights /= weights.sum()
    mean = float(weights @ scores)
    return weights, mean, weights * (scores - mean) / (weights @ (scores - mean) ** 2)
