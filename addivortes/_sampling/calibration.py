"""Calibration: from the user's settings and the data to the prior in numbers."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from addivortes._runtime import blas, memory, parallel
from addivortes._sampling.ensembles import DEFAULT_OMEGA, MAX_SPARSE_DIMENSIONS, EnsemblePrior
from addivortes._sampling.prior import Prior
from addivortes._sampling.problem import Problem
from addivortes._sampling.settings import Settings

_SCRIPT_SCALE_FLOOR = 0.001
_LEAST_SCALE = 1e-20
_LEAST_NOISE_SHARE = 1e-3  # of y's mean absolute deviation
_FLOAT32_ROUNDING = 3e-7
# Where the prior of a learned k is centred. Soft cells blend their values, so need larger ones.
_HARD_K, _HARD_K_BESIDE_SOFT = 3.0, 6.0
_SOFT_K = 1.5
_LEARNED_K_DEGREES = 3.0
_OVERSHOOT = 0.9
_HARD_WAIT, _VARIANCE_WAIT = 0.2, 0.45
# Least squares on more columns would take longer than the fit.
_MAX_LINEAR_COLUMNS = 3000
_BLOCK_VALUES = 2**20


def regression_prior(problem: Problem, settings: Settings) -> Prior:
    """Return the prior that `settings` describe for these data."""
    average = float(np.average(problem.target, weights=problem.relative_weights))
    with blas.at_most(parallel.available_cores(settings.cores)):
        estimate = estimate_variance(problem, settings.initial_sigma)
    floor = _SCRIPT_SCALE_FLOOR if settings.acceptance == "script" else _LEAST_SCALE
    scale = noise_scale(estimate, settings.nu, settings.q, floor)
    deviation = float(np.abs(problem.target - np.median(problem.target)).mean())
    # A learned k should measure how f varies, not how far a skewed y sits from its midrange.
    offset = average if settings.k == "auto" else 0.0
    prior = Prior(
        mean_terms(problem, settings, average - offset),
        offset=offset,
        mean_weight=problem.mean_weight,
        least_variance=max(_LEAST_NOISE_SHARE * deviation, _FLOAT32_ROUNDING) ** 2,
    )
    members = settings.variance_members
    if not members:
        return replace(prior, initial_level=estimate, level_degrees=settings.nu, level_scale=scale)
    columns = problem.variance_columns
    degrees, cell_scale = variance_cell_prior(settings.nu, scale, members)
    variance = replace(
        _structure_prior(range(len(problem.geometry)) if columns is None else columns, settings),
        kind="variance",
        members=members,
        initial_value=estimate ** (1 / members),
        degrees=degrees,
        scale=cell_scale,
        # Signal that f has yet to find would be taken for noise, and so stay unfitted.
        wait=_VARIANCE_WAIT if settings.k == "auto" else 0.0,
    )
    return replace(prior, variance=variance)


def noise_scale(variance_estimate: float, nu: float, q: float, floor: float = 0.0) -> float:
    """Return the λ at which νλ / χ²(ν) falls below the estimate with probability q."""
    from scipy.special import chdtri

    return max(variance_estimate * float(chdtri(nu, q)) / nu, floor)


def variance_cell_prior(nu: float, scale: float, members: int) -> tuple[float, float]:
    """Return ν' and λ', which give the product of the members the mean of νλ / χ²(ν)."""
    return -2 / math.expm1(math.log1p(-2 / nu) / members), scale ** (1 / members)


def estimate_variance(problem: Problem, method: str) -> float:
    """Return σ̂²: the residual variance of least squares, or else the variance of y."""
    weights = problem.relative_weights
    centred = problem.target - np.average(problem.target, weights=weights)
    estimate = float(np.sum(weights * centred**2)) / max(problem.rows - 1, 1)
    if method == "linear" and len(problem.geometry) <= _MAX_LINEAR_COLUMNS:
        squares, freedom = _least_squares(problem.matrix, centred, weights)
        # Anything less is the rounding of float32 covariates, not a residual.
        if freedom > 0 and squares / freedom > 1e-10 * estimate:
            estimate = squares / freedom
    # The last digits depend on the BLAS and its threads, and the draws must not.
    return max(float(f"{estimate:.8g}"), _LEAST_SCALE)


def _least_squares(
    matrix: NDArray[np.float32], centred: NDArray[np.float64], weights: NDArray[np.float64]
) -> tuple[float, int]:
    """Return the residual sum of squares and its degrees of freedom, reading rows in blocks."""
    columns, rows = matrix.shape
    memory.require(
        8 * 5 * columns**2,  # the Gram matrix, and what its decomposition holds
        f"Least squares on {columns:,} columns, for the first estimate of the noise,",
        "Use the 'naive' initial sigma, or fewer columns.",
    )
    means = np.array([np.average(column, weights=weights) for column in matrix])[:, None]
    step = max(_BLOCK_VALUES // columns, 1)

    def blocks() -> Iterator[tuple[NDArray[np.float64], NDArray[np.float64]]]:
        for start in range(0, rows, step):
            parallel.raise_if_stopped()
            part = slice(start, start + step)
            root = np.sqrt(weights[part])
            yield (matrix[:, part] - means) * root, centred[part] * root

    gram, moment = np.zeros((columns, columns)), np.zeros(columns)
    for x, y in blocks():
        gram += x @ x.T
        moment += x @ y
    spreads, axes = np.linalg.eigh(gram)
    kept = spreads > 1e-12 * spreads[-1]
    slopes = axes[:, kept] @ (moment @ axes[:, kept] / spreads[kept])
    squares = sum(float(np.sum((y - slopes @ x) ** 2)) for x, y in blocks())
    return squares, rows - int(kept.sum()) - 1


def _structure_prior(columns: Iterable[int], settings: Settings) -> EnsemblePrior:
    prior = EnsemblePrior(
        kind="hard",
        members=settings.mean_members,
        columns=tuple(sorted({int(column) for column in columns})),
        omega=settings.omega or DEFAULT_OMEGA,
        cell_rate=settings.cell_rate,
        centre_sd=settings.centre_sd,
        acceptance=settings.acceptance,
    )
    if not settings.sparse or prior.uses_all_columns:
        return prior
    if prior.omega > MAX_SPARSE_DIMENSIONS / 2:
        raise ValueError(
            f"`sparse` needs few columns in a tessellation, but Omega is {prior.omega:g}. "
            f"Lower Omega to {MAX_SPARSE_DIMENSIONS // 2} or less."
        )
    return replace(prior, concentration=1 / len(prior.columns))


def mean_terms(
    problem: Problem, settings: Settings, start: float, reach: float = 0.5, soft_k: float = _SOFT_K
) -> tuple[EnsemblePrior, ...]:
    """Return the terms of the mean, which add up to `start`. `reach` is `Prior.value_range`."""
    members = settings.mean_members
    soft = math.ceil(round(settings.soft * members, 9))
    shared = _structure_prior(range(len(problem.geometry)), settings)
    parts = [
        replace(shared, kind=kind, members=size, initial_value=start / members)
        for kind, size in (("hard", members - soft), ("soft", soft))
        if size
    ]
    if settings.k != "auto":
        return tuple(replace(p, value_variance=(reach / settings.k) ** 2 / members) for p in parts)

    def learned(part: EnsemblePrior) -> EnsemblePrior:
        # Hard cells fit faster, and would keep signal that soft cells describe better. Beside
        # soft cells they start late and small, to mend what those leave.
        second = part.kind == "hard" and soft > 0
        k = soft_k if part.kind == "soft" else _HARD_K_BESIDE_SOFT if second else _HARD_K
        return replace(
            part,
            value_variance=(reach / k) ** 2 / part.members,
            shrinkage_degrees=_LEARNED_K_DEGREES,
            overshoot=_OVERSHOOT,
            wait=_HARD_WAIT if second else 0.0,
        )

    return tuple(map(learned, parts))
