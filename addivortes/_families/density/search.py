"""The centres and units of a `Parametric` family's priors: those of its best constant fit."""

from __future__ import annotations

import itertools
import time
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from addivortes._data import RowData
from addivortes._families.choice import Parametric
from addivortes._families.density.base import SIZES, Array
from addivortes._families.density.family import DensityFamily, comparable, points_of
from addivortes._families.density.scipy_distribution import ScipyDistribution
from addivortes._messages import refuse_y, warn

_FEW_ROWS, _SOME_ROWS, _MOST_CANDIDATES = 100, 1000, 2000
# On each row's log density, for each unit of a log or a logit. Where the rows hardly care, as for
# the degrees of a t, this keeps a parameter within reach of its other values.
_PULL = 0.01
_SLOW_SECONDS = 0.005  # for 100 values, which a formula gives in a fiftieth of that
_SHARP_EDGE = 2  # the most by which its log density is below that at the median
_METHODS = ("cdf", "sf", "ppf", "support", "stats")


def searched(row_data: RowData, choice: Parametric, usual_offset: float) -> DensityFamily:
    count, y = len(choice.links), row_data.y
    density = ScipyDistribution(choice)
    density = replace(density, whole=_checked_kind(density, points_of(y)))
    limits = y.reshape(len(y), -1)
    is_outside = ~density.support.holds(limits[:, 0], limits[:, -1])
    refuse_y(y, is_outside, "but `family` is for whole numbers. Choose a continuous one.")
    plain = DensityFamily(
        density=density, starts=(0.0,) * count, units=(1.0,) * count, usual_offset=usual_offset
    )
    alike = comparable(row_data, plain.link, usual_offset)
    if (span := np.ptp(alike)) == 0:
        raise ValueError(f"`y` is constant at {alike[0]:g}. Give a response that varies.")
    if not SIZES[0] < span < SIZES[1]:
        raise ValueError(f"`y` spans {span:g}, which is out of range. Rescale it to nearer 1.")
    _warn_if_slow(density)
    order, is_free = np.argsort(alike), np.array([link == "identity" for _, link in choice.links])
    shift = np.eye(count)[0] * usual_offset

    def logs(centres: Array, most_rows: int) -> Array:
        """Return (centres, rows), at rows that are evenly spread from the least y to the most."""
        some = order[np.linspace(0, len(y) - 1, min(most_rows, len(y))).astype(np.intp)]
        by_row = np.repeat((centres - shift).T[..., None], len(some), axis=-1)
        return np.asarray(plain.log_density(row_data[some])(*by_row))

    def losses(centres: Array, most_rows: int) -> Array:
        pulled = _PULL * np.abs(centres[:, ~is_free]).sum(axis=1) - logs(centres, most_rows).mean(1)
        return np.where(np.isfinite(pulled), pulled, 1e300)

    def units(centre: Array) -> Array:
        """With no link to set its scale, a unit is the change that costs ½, as an sd does."""
        sizes = np.sort(np.outer([1, alike.std()], 2.0 ** np.arange(-10, 6, 0.5)).ravel())
        found, own = np.ones(count), logs(centre[None], _FEW_ROWS)
        for index in np.flatnonzero(is_free):
            changes = np.outer([*sizes, *-sizes], np.eye(count)[index])
            costs = np.fmin(own - logs(centre + changes, _FEW_ROWS), 5).mean(axis=1)
            found[index] = [*sizes[costs.reshape(2, -1).mean(axis=0) >= 0.4], 1][0]
        return found

    candidates = _candidates(choice, alike)
    by_candidate = logs(candidates, _FEW_ROWS)
    faults = (~np.isfinite(by_candidate)).sum(axis=1) + 0.5 * np.isnan(by_candidate).any(axis=1)
    centre = candidates[np.lexsort([losses(candidates, _FEW_ROWS), faults])[0]]
    if not faults.min():
        scales, simplex = units(centre), np.vstack([np.zeros(count), 0.3 * np.eye(count)])
        best = minimize(
            lambda step: losses(centre + scales * step[None], _SOME_ROWS)[0],
            simplex[0],
            method="Nelder-Mead",
            options={"initial_simplex": simplex, "xatol": 0.02, "fatol": 1e-3},
        )
        if np.isfinite(logs((moved := centre + scales * best.x)[None], len(y))).all():
            centre = moved
    _check_rows(plain, row_data, centre - shift)
    starts, sizes = tuple((centre - shift).tolist()), tuple(units(centre).tolist())
    _warn_of_moving_edge(density, centre, np.array(sizes))
    return replace(plain, density=density.marked(centre), starts=starts, units=sizes)


def _checked_kind(density: ScipyDistribution, y: Array) -> bool:
    """Try the user's function as the sampler will call it, and tell whether it is for counts."""
    for shape in (y.shape, (2, *y.shape)):
        parameters = density.at([np.full(shape, 0.5)] * len(density.links))
        try:
            with np.errstate(all="ignore"):
                distribution, own = density.source(parameters)
                whole = not hasattr(getattr(distribution, "dist", distribution), "logpdf")
                found = np.shape((distribution.logpmf if whole else distribution.logpdf)(y, **own))
        except Exception as error:  # of the user's own code
            raise ValueError(
                f"The distribution of `family` failed on parameters of shape {shape}: {error!r}. "
                f"It must take arrays of any one shape, named {', '.join(density.links)}, and "
                "return a frozen SciPy distribution."
            ) from error
        if found != shape:
            raise ValueError(
                f"The density of `family` has shape {found} for parameters of shape {shape}. It "
                "must work element by element, and keep that shape."
            )
    for method in (each for each in _METHODS if not hasattr(distribution, each)):
        raise TypeError(
            f"The distribution of `family` has no `{method}`. Return a frozen SciPy one, as "
            "stats.gamma(shape, scale=scale) is."
        )
    return whole


def _warn_if_slow(density: ScipyDistribution) -> None:
    values = np.geomspace(1, 1e4, 100) // 1 if density.whole else np.linspace(-1, 5, 100)
    distribution, own = density.source(density.at([np.full(100, 0.5)] * len(density.links)))
    uses = {"logpmf" if density.whole else "logpdf": "the fit", "cdf": "quantiles and the CRPS"}
    for method, use in uses.items():
        seconds = []
        for _ in range(2):  # the first call may load code
            start = time.thread_time()
            with np.errstate(all="ignore"):
                getattr(distribution, method)(values, **own)
            seconds.append(time.thread_time() - start)
        if min(seconds) > _SLOW_SECONDS:
            warn(
                f"The `{method}` of `family` is slow, as where SciPy integrates for each value, so "
                f"{use} may take hours. Use few rows and draws, or another distribution."
            )
            return


def _warn_of_moving_edge(density: ScipyDistribution, centre: Array, units: Array) -> None:
    """Nearly every sweep would move such an edge past some row, and so be rejected."""
    moved = density.at(np.column_stack([centre, centre + units / 100]))
    distribution, own = density.source(density.at(centre[:, None]))
    with np.errstate(all="ignore"):
        points = distribution.ppf(np.array([1e-6, 1 - 1e-6, 0.5]), **own)
        *ends, middle = density.log_density(points, **density.at(centre[:, None]))
    for bound, end in zip(density.bounds(moved), ends, strict=True):
        here, there = np.broadcast_to(bound, 2)
        if abs(here) < np.inf and here != there and end > middle - _SHARP_EDGE:
            warn(
                "The density of `family` ends at a sharp edge that moves with its parameters. The "
                "chains follow that poorly, so the fit may be much too wide. Fix the edge, or use "
                "a distribution that fades out, such as 'exponnorm' or 'gennorm'."
            )
            return


def _candidates(choice: Parametric, y: Array) -> Array:
    """Return (candidates, parameters). Each might be a location, a scale, a bound or a shape."""
    sd, low, high = y.std(), y.min(), y.max()
    sizes = [1, 5, 0.2, sd, np.abs(y).mean(), 2 * (high - low), 1.1 * np.abs(y).max()]
    values = {
        "identity": [0, 0.1, -0.1, np.median(y), low - sd / 2, high + sd / 2, *sizes[:4], sizes[5]],
        "log": np.log([*sizes, 1 / sizes[4]]),
        "logit": [0, -2, 2],
    }
    own = [np.array(values[link], np.float64) for _, link in choice.links]
    if np.prod([float(len(each)) for each in own]) <= _MOST_CANDIDATES:
        return np.array([*itertools.product(*own)])
    rng = np.random.default_rng(0)
    return np.column_stack([rng.choice(each, _MOST_CANDIDATES) for each in own])


def _check_rows(family: DensityFamily, row_data: RowData, starts: Array) -> None:
    logs = family.log_density(row_data)(*np.repeat(starts[:, None], len(row_data.y), axis=1))
    faults = {
        "is NaN. Check the function, and that each link keeps its parameter valid": np.isnan(logs),
        "is 0. Choose a distribution whose support holds every y, and fix any whole parameter, "
        "such as a number of trials, in a function": np.isneginf(logs),
        "is infinite. Choose a distribution that has a mass there": np.isposinf(logs),
    }
    for fault, rows in faults.items():
        refuse_y(row_data.y, rows, f"where the density of `family` {fault}.")
