"""The distribution of a new y: P(Y <= v) is the mean over draws of F((g(v) - f) / s)."""

from __future__ import annotations

import math
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr, ndtr, ndtri, stdtr, stdtrit

from addivortes._core.prediction import student
from addivortes._families.flexible.assumptions import against, bound_of
from addivortes._families.flexible.parts import (
    Part,
    chances_of_bounds,
    chosen_parts,
    latent_moments,
    log_mixture,
    parts_of,
)
from addivortes._families.flexible.shape import LATENT_SD, t_scale
from addivortes._families.flexible.solving import Solver
from addivortes._families.flexible.straightening import Straightening
from addivortes._families.flexible.tables import tail_tables
from addivortes._families.predictive import Array, Predictive, log_mean_exp
from addivortes._families.quantiles import least_reaching
from addivortes._runtime.blocks import short_calls, stoppable

_SUMMED_SCORES = np.linspace(-4.2, 4.2, 1201)  # at which the CRPS takes quantiles
# Under the logarithm, moments take a y that is not straightened as straight past so many times s.
_LOG_MOMENT_REACH = 5.0
# Far beyond a bound the sd rounds to 0, which it never is, and users divide by it.
_LEAST_SD = 1e-150
_SHAPE_SCORES = (-1.5, -0.5, 0.5, 1.5)
_NO_TOP = 1e300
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
            # A monotone draw must go by its own excess, which rises with it, and not by the mean's.
            mean = f[:, 0] if self.posterior.geometry.signs else f[:, 0].mean(axis=1)[:, None]
            beyond, fading = (
                mean - mean.clip(*self.family.bulk),
                self.posterior.family_draws["fading"],
            )
            rows = np.flatnonzero(beyond.any(axis=1))
            f[rows, 0] -= beyond[rows] * np.where(beyond[rows] > 0, fading[:, 1], fading[:, 0])
        return f

    @cached_property
    def s(self) -> Array:
        s = self._rows_first(self.posterior.s(self.covariates))
        power, pivot = self.family.tempering or (1, 1)
        return s if power == 1 else np.asarray(pivot * (s / pivot) ** power)

    def _parts_with(self, sds: Array) -> list[Part]:
        """Return the parts of the error, if the main one has these standard deviations."""
        parts = self._parts_at_weight_1
        if sds is self.s:
            return parts
        ratios = sds / self.s if len(parts) > 1 else None
        return [part._replace(sd=sds if ratios is None else part.sd * ratios) for part in parts]

    @cached_property
    def _parts_at_weight_1(self) -> list[Part]:
        def predictor(index: int, part: int) -> Array:
            chains = enumerate(self.posterior.chains)
            having = [place for place, chain in chains if chain.family["open"][:, part].any()]
            draws = self.posterior.predictors(self.covariates, range(index + 1, index + 2), having)
            return self._rows_first(draws[0])

        cuts = zip((-1, 1), self._cuts_at_bounds, strict=True)
        bounds = {side: self._g(cut) for side, cut in cuts if np.isfinite(cut)}
        draws, main = self.posterior.family_draws, Part(1.0, self.f[:, 0], self.s)
        return parts_of(draws, self.family.part_names, predictor, main, bounds)

    @cached_property
    def _cuts_at_bounds(self) -> Array:
        """The u below which y is at the sampler's floor, and above which at its ceiling."""
        support, cuts = self.family.support, np.array([-np.inf, np.inf])
        for index, (side, cut) in enumerate(((-1, support.at_most), (1, support.below))):
            bound = bound_of(support, side)
            if bound is not None and bound == bound_of(self.family.sampled or support, side):
                cuts[index] = cut(np.array(bound))
        return cuts

    @cached_property
    def _parts(self) -> list[Part]:
        return self._parts_with(self._weighed(self.s))

    def mean_f(self) -> Array:
        """With several parts, f is only the main one's centre, and this is the mean of g(y)."""
        return np.asarray(latent_moments(self._parts_at_weight_1)[0].mean(axis=1, keepdims=True))

    def mean_s(self) -> Array:
        if len(self._parts_at_weight_1) == 1:
            return super().mean_s()
        return np.asarray(np.sqrt(latent_moments(self._parts_at_weight_1)[1]).mean(axis=1))

    def mean_shape(self) -> Array:
        """The chance of each bound's part, and the cdf of the rest once that is standardised."""
        parts = [part for part in self._parts_at_weight_1 if not part.side]
        chances = [part.weight for part in self._parts_at_weight_1 if part.side]
        if len(parts) > 1:
            total = sum(part.weight for part in parts) + 1e-300
            parts = [part._replace(weight=part.weight / total) for part in parts]
            centres, variances = latent_moments(parts)
            for z in (centres + score * np.sqrt(variances) for score in _SHAPE_SCORES):
                chances.append(sum(part.weight * ndtr(part.errors(z)) for part in parts))
        return np.mean(chances, axis=2).T if chances else super().mean_shape()

    def centres_and_variances(self) -> tuple[Array, Array]:
        usual = self.s / math.sqrt(self.posterior.prior.mean_weight)
        centres, variances = latent_moments(self._parts_with(usual))
        return centres, centres.var(axis=1) + variances.mean(axis=1)

    def depth(self, u: float | Array) -> Array:
        """How far each row's latent lies above g(u), in its predictive standard deviations."""
        centre, spread = self._centre_and_spread
        return np.asarray((centre - self._g(np.array(u)).mean(axis=-1)) / spread)

    @cached_property
    def _centre_and_spread(self) -> tuple[Array, Array]:
        centres, variances = latent_moments(self._parts)
        return centres.mean(axis=1), np.sqrt(centres.var(axis=1) + variances.mean(axis=1))

    @cached_property
    def _straightening(self) -> Straightening:
        tops = np.full(len(self.s), _NO_TOP)
        if (depth := self.family.straight_above) is not None:
            centre, spread = self._centre_and_spread
            if self.posterior.geometry.signs:  # the doubt about f can fall where f must rise
                spread = np.sqrt(np.square(self._parts[-1].sd).mean(axis=1))
            breaks, _, rates = self.family.pieces
            # Moments take the steps between small counts one by one, and those have no slope.
            tops = np.maximum(centre + depth * spread, breaks[rates[:-1] == 0].max())
        return Straightening(tops, self.family.support.spread if depth else 1.0)

    def _z(self, u: Array) -> Array:
        """Return each draw's latent at one u for each row."""
        return self._g(self._straightening.latent(u))

    def _note_assumptions(self, u: Array | None = None) -> None:
        """Note the rows whose answer rests on a guess: at (rows, any) points, or anywhere."""
        for each in self.family.assumptions:
            depths = each.side * self.depth(each.cut)
            rows = depths > each.tested_depth
            if each.only_beyond:  # a moment is judged by where the median lies
                rows &= depths > 0 if u is None else (each.side * (u - each.cut) > 0).any(axis=1)
            self.note(each.message, rows)

    def _weighed(self, sds: Array) -> Array:
        return sds if self.family.counts_rows else super()._weighed(sds)

    def _g(self, u: Array) -> Array:
        return self.family.shape.apply(self._own_draws[0], u)  # type: ignore[no-any-return]

    def _moments(self, parts: list[Part], with_sds: bool) -> tuple[Array, Array]:
        breaks, values, rates = self.family.pieces
        # By the chain rule, since two breaks may differ by no more than their rounding.
        segments = np.searchsorted(self.family.shape.knots, breaks[1:] / 2 + breaks[:-1] / 2)
        z, slopes = self._g(breaks).T, rates / self._own_draws[0][1][[0, *segments, -1]].T
        tail, tables = self._noise
        is_unlimited = self.family.support.log_reach > 1 and self.family.straight_above is None
        reach, tops = _LOG_MOMENT_REACH if is_unlimited else math.inf, self._straightening.tops
        by_part = np.zeros((len(parts), 2, *self.s.shape))
        for part, (means, sds) in zip(parts, by_part, strict=True):
            if part.side:
                means[:] = bound_of(self.family.support, part.side)
                continue
            own = part.draws
            pieces = np.ascontiguousarray(z[own]), np.ascontiguousarray(slopes[own]), values
            shared = tail[own], tables, *pieces, reach, with_sds
            for rows in short_calls(len(sds), z.size):
                means[rows, own], sds[rows, own] = student.moments(
                    part.centre[rows, own], part.sd[rows, own], tops[rows], *shared
                )
        in_y = [Part(part.weight, *own) for part, own in zip(parts, by_part, strict=True)]
        if len(parts) == 1:
            return in_y[0].centre, np.maximum(in_y[0].sd, _LEAST_SD)
        means, variances = latent_moments(in_y)
        return means, np.maximum(np.sqrt(variances), _LEAST_SD)

    @cached_property
    def _means(self) -> Array:
        # The noise moves the mean of a skewed y, which must not follow the weights' units.
        self._note_assumptions()
        usual = self.posterior.prior.mean_weight if self.row_data.weights is None else 1
        parts = self._parts if usual == 1 else self._parts_with(self.s / math.sqrt(usual))
        return self._moments(parts, with_sds=False)[0]

    @cached_property
    def _by_draw(self) -> tuple[Array, Array]:
        self._note_assumptions()
        means, sds = self._moments(self._parts, with_sds=True)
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

    def chances_below(self, z: Array) -> Array:
        """Each draw's chance that the latent is at most its z."""
        return np.asarray(sum(part.weight * self._below(part.errors(z)) for part in self._parts))

    def _below(self, errors: Array) -> Array:
        beyond = student.beyond(errors, *self._noise)
        return np.where(errors > 0, 1 - beyond, beyond)

    def _chance_below(self, u: Array) -> Array:
        return np.asarray(self.chances_below(self._z(u)).mean(axis=1))

    def survival_draws(self, points: Array) -> Array:
        cuts = self.family.support.at_most(points)
        self._note_assumptions(cuts[:, None])
        z = self._z(cuts)
        return np.asarray(sum(part.weight * self._below(-part.errors(z)) for part in self._parts))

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
        heavy = np.isfinite(nu)

        def logs_in(z: Array, part: Part) -> Array:
            errors = -part.errors(z) if upper else part.errors(z)
            logs = log_ndtr(errors)
            with np.errstate(divide="ignore"):
                logs[:, heavy] = np.log(stdtr(nu[heavy], errors[:, heavy] / t_scale(nu[heavy])))
            return np.asarray(logs)

        by_draw = (
            log_mixture(self._parts, partial(logs_in, self._z(cut))) for cut in stoppable(cuts.T)
        )
        return np.column_stack([log_mean_exp(logs) for logs in by_draw])

    def ppf(self, levels: Array) -> Array:
        inside = (levels > 0) & (levels < 1)
        u = self._straightening.u(self._solver.quantiles(np.where(inside, levels, 0.5)))
        self._note_assumptions(u)
        return self.family.support.observe(np.where(inside, u, np.copysign(np.inf, levels - 0.5)))  # type: ignore[no-any-return]

    @cached_property
    def _solver(self) -> Solver:
        return Solver(self._parts, self.family.shape.own_knots, self._own_draws[0], self._noise)

    def quantile_draws(self, level: float) -> Array:
        if len(self._parts) == 1:
            return super().quantile_draws(level)
        error = self._error_quantiles(np.arange(self.posterior.draw_count), np.array(level))
        centres, variances = latent_moments(self._parts)
        z = centres + np.sqrt(variances) * error

        def score(v: Array, which: NDArray[np.intp]) -> Array:
            z.flat[which] = v
            return np.asarray(ndtri(self.chances_below(z).flat[which].clip(1e-300, 1 - 1e-16)))

        on_floor, on_ceiling = chances_of_bounds(self._parts)
        low = np.where(level > 1 - on_ceiling, np.inf, -np.inf).ravel()
        high = np.where(level <= on_floor, -np.inf, np.inf).ravel()
        start = z.flatten(), np.sqrt(variances).ravel()
        found = least_reaching(score, np.full(z.size, ndtri(level)), low, high, start=start)
        return self._observed(found.reshape(z.shape), np.arange(z.shape[1]))

    def log_likelihood(self, observed: NDArray[Any]) -> Array:
        support, shape = self.family.support, self.family.shape
        (_, slopes), tail = self._own_draws
        limits = observed.reshape(len(observed), -1)
        least, most = limits[:, 0], limits[:, -1]
        low, high = support.below(least), support.at_most(most)
        self._note_assumptions(np.where(np.isinf(low), high, low)[:, None])
        start, stop = self._z(low), self._z(high)

        # Where the difference of two tail areas would lose its digits, take density x width.
        with np.errstate(invalid="ignore"):
            narrow = ((stop - start) / self._parts[-1].sd).max(axis=1) < _NARROW
            widths = np.floor(most) - np.ceil(least) + 1 if support.whole else most - least
        exact = narrow & (widths > 0 if support.whole else True) & (not support.values)
        result = log_mixture(
            self._parts, lambda part: part.log_likelihood(start, stop, exact, shape, tail)
        )
        result[exact] += np.log(slopes[np.searchsorted(shape.knots, low[exact])])
        result[exact] += self._straightening.log_slope(low)[exact, None]
        result[exact] += support.log_rate(limits[exact, :1])
        result[exact] += np.log(np.where(widths > 0, widths, 1))[exact, None]
        result[~(exact | (low < high)) | self.impossible(limits)] = -np.inf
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
        # A variate's last digits are as good as a second, independent one.
        part = chosen_parts(self._parts, picks, variates * 2**26 % 1)
        return self._observed(part.centre + part.sd * self._error_quantiles(picks, variates), picks)

    def _error_quantiles(self, picks: NDArray[np.intp], levels: Array) -> Array:
        nu, levels = np.broadcast_arrays(
            self.family.shape.degrees[self._own_draws[1][picks]], levels
        )
        errors, heavy = ndtri(levels), np.isfinite(nu)
        errors[heavy] = t_scale(nu[heavy]) * stdtrit(nu[heavy], levels[heavy])
        return np.asarray(errors)

    def _observed(self, z: Array, picks: NDArray[np.intp]) -> Array:
        """Return the y of each latent, under the g of its own draw."""
        heights, slopes = self._own_draws[0]
        segment = sum(z > height[picks] for height in heights[1:])
        u = self._straightening.u(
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
        low, high = low[:, None], high[:, None]
        if len(values := self.family.support.few_values):
            cdf, gaps = self.cdf(np.tile(values[:-1], (len(low), 1))), np.diff(values)
            under, over = (low - values[:-1]).clip(0, gaps), (values[1:] - high).clip(0, gaps)
            outside = np.maximum(low - values[-1], 0) + np.maximum(values[0] - high, 0)
            losses = np.ascontiguousarray(cdf**2 * under + (1 - cdf) ** 2 * over)
            return np.asarray(losses.sum(axis=1) + outside[:, 0])
        latents = self._solver.many_quantiles(
            _SUMMED_SCORES,
            lambda latent: self.chances_below(self._g(latent)).mean(axis=1),
            self._cuts_at_bounds,
        )
        y = self.family.support.observe(self._straightening.u(latents))
        levels, weights = ndtr(_SUMMED_SCORES), np.exp(-(_SUMMED_SCORES**2) / 2)
        losses = levels * np.maximum(low - y, 0) + (1 - levels) * np.maximum(y - high, 0)
        return np.asarray(2 * np.ascontiguousarray(losses * weights).sum(axis=1) / weights.sum())
