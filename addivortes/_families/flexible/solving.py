"""The quantiles of the latent u, in a mixture over draws and over the parts of the error."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from addivortes._core.prediction import student
from addivortes._families.flexible.parts import Part, chances_of_bounds
from addivortes._families.flexible.support import Array
from addivortes._runtime.blocks import short_calls, stoppable

_SOLVED_SCORES = np.linspace(-4.2, 4.2, 29)
# In standard deviations of a part. The last are for Student's tails.
_NODES = 2.5 * np.sinh(np.linspace(-2.6, 2.6, 31))


class Solver(NamedTuple):
    parts: list[Part]
    own_knots: Array
    curves: tuple[Array, Array]  # each draw's g
    noise: tuple[Any, Array]  # each draw's choice of tails, and their tables

    def quantiles(self, levels: Array) -> Array:
        """They are infinite within the chance of a bound's own part."""
        on_floor, on_ceiling = chances_of_bounds(self.parts).mean(axis=2, keepdims=True)
        levels = (levels - on_floor) / np.maximum(1 - on_floor - on_ceiling, 1e-300)
        inside = (levels > 0) & (levels < 1)
        u = self._between_bounds(np.where(inside, levels, 0.5))
        return np.where(inside, u, np.copysign(np.inf, levels - 0.5))

    def many_quantiles(self, scores: Array, cdf: Callable[[Array], Array], cuts: Array) -> Array:
        """Interpolate those at many normal scores. `cuts` are at the floor and the ceiling."""
        from scipy.interpolate import PchipInterpolator

        rows = len(self.parts[0].centre)
        if len(self.parts) == 1:
            solved = self.quantiles(np.tile(ndtr(_SOLVED_SCORES), (rows, 1)))
            return np.asarray(PchipInterpolator(_SOLVED_SCORES, solved, axis=1)(scores))
        # Between two parts the quantiles may all but jump, so take the cdf across each part.
        fixed = np.append(self.own_knots[1:], (cuts + np.array([-1e-6, 1e-6]))[np.isfinite(cuts)])
        by_part = (self._guesses(*_stacked([p]), _NODES)[0] for p in self.parts if not p.side)
        u = np.sort(np.hstack([np.tile(fixed, (rows, 1)), *by_part]), axis=1)
        chances = np.column_stack([cdf(each) for each in stoppable(u.T)]).clip(1e-12, 1 - 1e-12)
        known = np.maximum.accumulate(ndtri(chances), axis=1)
        return np.array([np.interp(scores, *row) for row in zip(known, u, strict=True)])

    def _between_bounds(self, levels: Array) -> Array:
        parts = [part for part in self.parts if not part.side]
        f, sds, weights = _stacked(parts)
        u, widths = self._guesses(f, sds, weights, ndtri(levels))
        tail, heights, slopes = (
            np.hstack([each[..., part.draws] for part in parts])
            for each in (self.noise[0], *self.curves)
        )
        shared = tail, self.noise[1], self.own_knots, heights, slopes
        for some in short_calls(levels.shape[1], 4 * f.shape[1]):
            for rows in short_calls(len(f), 4 * f.shape[1] * len(levels[0, some])):
                own = rows, some
                u[own] = student.quantiles(
                    f[rows], sds[rows], weights[rows], *shared, levels[own], u[own], widths[own]
                )
        return u

    def _guesses(self, f: Array, sds: Array, weights: Array, scores: Array) -> tuple[Array, Array]:
        """Return u at some scores, and its change with the score, for one normal and the mean g."""
        centre = (weights * f).sum(axis=1, keepdims=True)
        spread = np.sqrt((weights * (sds**2 + (f - centre) ** 2)).sum(axis=1, keepdims=True))
        z = centre + spread * scores
        heights, slopes = (each.mean(axis=1) for each in self.curves)
        segment = np.searchsorted(heights[1:], z)
        u = self.own_knots[segment] + (z - heights[segment]) / slopes[segment]
        return u, spread / slopes[segment]


def _stacked(parts: list[Part]) -> tuple[Array, Array, Array]:
    """Let each part of a draw count as a draw. Return their centres, sds and shares."""
    by_part = (
        [each[:, p.draws] for each in np.broadcast_arrays(p.centre, p.sd, p.weight + 1e-300)]
        for p in parts
    )
    centres, sds, weights = (np.ascontiguousarray(np.hstack(a)) for a in zip(*by_part, strict=True))
    return centres, sds, weights / weights.sum(axis=1, keepdims=True)
