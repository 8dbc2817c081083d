"""The distribution of a new y: P(Y <= v) is the mean over draws of F((g(v) - f) / s)."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr, ndtr, ndtri, stdtr, stdtrit

from addivortes._core.prediction import student
from addivortes._families.flexible.assumptions import against
from addivortes._families.flexible.shape import LATENT_SD, t_scale
from addivortes._families.flexible.tables import tail_tables
from addivortes._families.predictive import Array, Predictive, log_mean_exp
from addivortes._runtime.blocks import short_calls, stoppable

# The CRPS solves for quantiles at some normal scores, and interpolates them at many.
_SOLVED_SCORES, _SUMMED_SCORES = np.linspace(-4.2, 4.2, 29), np.linspace(-4.2, 4.2, 1201)
# exp(t) has no mean. Under the logarithm, moments take y as straight beyond this many times s.
_LOG_MOMENT_REACH = 5.0
# Far beyond a bound the sd rounds to 0, which it never is, and users divide by it.
_LEAST_SD = 1e-150
_NARROW = 1e-7  # in standard deviations of the noise


class FlexiblePredictive(Predictive):
    """An observation is its two limits, (rows, 2)."""

    @cached_property
    def _own_draws(self) -> tuple[tuple[Array, Array], NDArray[np.uint8]]:
        return self.family.own_draws(self.posterior)  # type: ignore[no-any-return]

    @property
    def _noise(self) -> tuple[NDArray[np.uint8], Array]:
        return self._own_draws[1], tail_tables(tuple(self.family.shape.degrees.tolist()))

    @cached_property
    def f(self) -> Array:
        """Each draw gives up its own share of how far a row lies beyond the bulk of f."""
        f = self._rows_first(self.posterior.f(self.covariates))
        if self.family.bulk:
            mean, fading = f[:, 0].mean(axis=1), self.posterior.family_draws["fading"]
            beyond = mean - mean.clip(*self.family.bulk)
            rows = np.flatnonzero(beyond)
            f[rows, 0] -= beyond[rows, None] * fading.T[(beyond[rows] > 0).astype(np.intp)]
        return f

    @cached_property
    def s(self) -> Array:
        s = self._rows_first(self.posterior.s(self.covariates))
        power, pivot = self.family.tempering or (1, 1)
        return s if power == 1 else np.asarray(pivot * (s / pivot) ** power)

    def mean_f(self) -> Array:
        return np.asarray(self.f.mean(axis=2))

    def depth(self, u: float) -> Array:
        """How far each row's latent lies above g(u), in its predictive standard deviations."""
        return np.asarray((self._centre - self._g(np.array(u)).mean()) / self._spread)

    @cached_property
    def _centre(self) -> Array:
        return np.asarray(self.f[:, 0].mean(axis=1))

    @cached_property
    def _spread(self) -> Array:
        return np.asarray(np.sqrt(self.f[:, 0].var(axis=1) + np.square(self._sds).mean(axis=1)))

    def _note_assumptions(self, u: Array | None = None) -> None:
        """Note the rows whose answer rests on a guess: at (rows, any) points, or anywhere."""
        for each in self.family.assumptions:
            depths = each.side * self.depth(each.cut)
            rows = depths > each.tested_depth
            if each.only_beyond:  # a moment is judged by where the median lies
                rows &= depths > 0 if u is None else (each.side * (u - each.cut) > 0).any(axis=1)
            self.note(each.message, rows)

    @cached_property
    def _sds(self) -> Array:
        return self._weighed(self.s)

    def _g(self, u: Array) -> Array:
        return self.family.shape.apply(self._own_draws[0], u)  # type: ignore[no-any-return]

    def _moments(self, sds: Array, with_sds: bool) -> tuple[Array, Array]:
        breaks, values, rates = self.family.pieces
        # By the chain rule, since two breaks may differ by no more than their rounding.
        segments = np.searchsorted(self.family.shape.knots, breaks[1:] / 2 + breaks[:-1] / 2)
        z, slopes = self._g(breaks).T, rates / self._own_draws[0][1][[0, *segments, -1]].T
        pieces = np.ascontiguousarray(z), np.ascontiguousarray(slopes), values
        reach = _LOG_MOMENT_REACH if self.family.support.log_reach > 1 else math.inf
        means, spreads = np.empty((2, *sds.shape))
        for rows in short_calls(len(sds), z.size):
            means[rows], spreads[rows] = student.moments(
                self.f[rows, 0], sds[rows], *self._noise, *pieces, reach, with_sds
            )
        return means, np.maximum(spreads, _LEAST_SD)

    @cached_property
    def _means(self) -> Array:
        # The noise moves the mean of a skewed y, which must not follow the weights' units.
        self._note_assumptions()
        usual = self.posterior.prior.mean_weight if self.row_data.weights is None else 1
        return self._moments(self._sds / math.sqrt(usual), with_sds=False)[0]

    @cached_property
    def _by_draw(self) -> tuple[Array, Array]:
        self._note_assumptions()
        means, sds = self._moments(self._sds, with_sds=True)
        if self.row_data.weights is not None or self.posterior.prior.mean_weight == 1:
            self._means = means
        return self._means, sds

    def draws(self) -> tuple[Array, Array]:
        return self._by_draw

    def mean(self) -> Array:
        return np.asarray(self._means.mean(axis=1))

    def link(self) -> Array:
        """In the units of the family's `transformation`."""
        return super().link() / LATENT_SD

    def mean_draws(self) -> Array:
        return self._means

    def _errors(self, u: Array) -> Array:
        return np.asarray((self._g(u) - self.f[:, 0]) / self._sds)

    def chances_below(self, z: Array) -> Array:
        """Each draw's chance that the latent is at most its z."""
        errors = (z - self.f[:, 0]) / self._sds
        beyond = student.beyond(errors, *self._noise)
        return np.asarray(np.where(errors > 0, 1 - beyond, beyond))

    def _chance_below(self, u: Array) -> Array:
        return np.asarray(self.chances_below(self._g(u)).mean(axis=1))

    def cdf(self, points: Array) -> Array:
        cuts = self.family.support.at_most(points)
        self._note_assumptions(cuts)
        return np.column_stack([self._chance_below(cut) for cut in stoppable(cuts.T)])

    def log_tail(self, points: Array, upper: bool) -> Array:
        """The tables of `cdf` are quicker, but their error is absolute."""
        cuts, nu = (
            self.family.support.at_most(points),
            self.family.shape.degrees[self._own_draws[1]],
        )
        self._note_assumptions(cuts)
        heavy, columns = np.isfinite(nu), []
        for cut in stoppable(cuts.T):
            errors = -self._errors(cut) if upper else self._errors(cut)
            logs = log_ndtr(errors)
            with np.errstate(divide="ignore"):
                logs[:, heavy] = np.log(stdtr(nu[heavy], errors[:, heavy] / t_scale(nu[heavy])))
            columns.append(log_mean_exp(logs))
        return np.column_stack(columns)

    def ppf(self, levels: Array) -> Array:
        inside = (levels > 0) & (levels < 1)
        u = self._solve(np.where(inside, levels, 0.5))
        self._note_assumptions(u)
        return self.family.support.observe(np.where(inside, u, np.copysign(np.inf, levels - 0.5)))  # type: ignore[no-any-return]

    def _solve(self, levels: Array) -> Array:
        """Return the latent u's quantiles, starting from one normal under the mean g."""
        f, curves, own_knots = self.f[:, 0], self._own_draws[0], self.family.shape.own_knots
        spread = self._spread[:, None]
        z = self._centre[:, None] + spread * ndtri(levels)
        heights, slopes = (each.mean(axis=1) for each in curves)
        segment = np.searchsorted(heights[1:], z)
        u, widths = (
            own_knots[segment] + (z - heights[segment]) / slopes[segment],
            spread / slopes[segment],
        )
        for some in short_calls(levels.shape[1], 4 * f.shape[1]):
            for rows in short_calls(len(f), 4 * f.shape[1] * len(levels[0, some])):
                part = rows, some
                u[part] = student.quantiles(
                    f[rows],
                    self._sds[rows],
                    *self._noise,
                    own_knots,
                    *curves,
                    levels[part],
                    u[part],
                    widths[part],
                )
        return np.asarray(u)

    def log_likelihood(self, observed: NDArray[Any]) -> Array:
        support, shape = self.family.support, self.family.shape
        limits = observed.reshape(len(observed), -1)
        low, high = support.below(limits[:, 0]), support.at_most(limits[:, -1])
        self._note_assumptions(np.where(np.isinf(low), high, low)[:, None])
        start, stop = self._errors(low), self._errors(high)
        before, after = (student.beyond(errors, *self._noise) for errors in (start, stop))
        chance = np.where(
            start > 0, before - after, np.where(stop < 0, after - before, 1 - before - after)
        )
        result = np.where((low < high)[:, None], np.log(np.maximum(chance, 1e-300)), -np.inf)

        # Where the difference of two tail areas would lose its digits, take density x width.
        with np.errstate(invalid="ignore"):
            narrow = (stop - start).max(axis=1) < _NARROW
            least, most = limits[:, 0], limits[:, -1]
            widths = np.floor(most) - np.ceil(least) + 1 if support.whole else most - least
        exact = narrow & (widths > 0 if support.whole else True) & (not support.values)
        nu, squared_scale, peak, _ = shape.tail_constants()[self._own_draws[1]].T
        squares, some = np.square(start[exact]) / squared_scale, np.where(np.isinf(nu), 1, nu)
        fall = np.where(np.isinf(nu), squares, (some + 1) * np.log1p(squares / some)) / 2
        rates = self._own_draws[0][1][np.searchsorted(shape.knots, low[exact])] / self._sds[exact]
        result[exact] = peak - fall + np.log(rates) + support.log_rate(limits[exact, :1])
        result[exact] += np.log(np.where(widths > 0, widths, 1))[exact, None]
        result[self.impossible(limits)] = -np.inf
        return result

    def impossible(self, limits: Array) -> NDArray[np.bool_]:
        low, high = limits[:, 0], limits[:, -1]
        rows: NDArray[np.bool_] = self.family.support.rules_out(low, high)
        if rows.any():
            is_value = np.isfinite(low) | np.isfinite(high)
            for concern, own in against(self.family.support, self.family.guessed, low, high):
                self.note(concern, rows & own & is_value)
        return rows

    def sample(self, picks: NDArray[np.intp], variates: Array) -> Array:
        """One row of `picks` and `variates` serves all rows, as a t's quantiles are slow."""
        (heights, slopes), tail = self._own_draws
        nu = self.family.shape.degrees[tail[picks]]
        errors, heavy = ndtri(variates), np.isfinite(nu)
        errors[heavy] = t_scale(nu[heavy]) * stdtrit(nu[heavy], variates[heavy])
        f, s = (np.take_along_axis(each, picks, 1) for each in (self.f[:, 0], self._sds))
        z = f + s * errors
        segment = sum(z > height[picks] for height in heights[1:])
        u = (
            self.family.shape.own_knots[segment]
            + (z - heights[segment, picks]) / slopes[segment, picks]
        )
        self._note_assumptions(u)
        return self.family.support.observe(u)  # type: ignore[no-any-return]

    def tidied(self, limits: Array) -> Array:
        is_exact = (limits[:, 0] == limits[:, 1])[:, None]
        return np.where(is_exact, self.family.support.tidied(limits), limits)

    def chances_around(self, limits: Array) -> tuple[Array, Array]:
        support, (low, high) = self.family.support, limits.T
        return self._chance_below(support.below(low)), self._chance_below(support.at_most(high))

    def crps(self, low: Array, high: Array) -> Array:
        """The sum is exact over a few values, and otherwise runs over quantiles."""
        from scipy.interpolate import PchipInterpolator

        low, high = low[:, None], high[:, None]
        if len(values := self.family.support.few_values):
            cdf, gaps = self.cdf(np.tile(values[:-1], (len(low), 1))), np.diff(values)
            under, over = (low - values[:-1]).clip(0, gaps), (values[1:] - high).clip(0, gaps)
            outside = np.maximum(low - values[-1], 0) + np.maximum(values[0] - high, 0)
            losses = np.ascontiguousarray(cdf**2 * under + (1 - cdf) ** 2 * over)
            return np.asarray(losses.sum(axis=1) + outside[:, 0])
        solved = self._solve(np.tile(ndtr(_SOLVED_SCORES), (len(low), 1)))
        y = self.family.support.observe(
            PchipInterpolator(_SOLVED_SCORES, solved, axis=1)(_SUMMED_SCORES)
        )
        levels, weights = ndtr(_SUMMED_SCORES), np.exp(-(_SUMMED_SCORES**2) / 2)
        losses = levels * np.maximum(low - y, 0) + (1 - levels) * np.maximum(y - high, 0)
        return np.asarray(2 * np.ascontiguousarray(losses * weights).sum(axis=1) / weights.sum())
