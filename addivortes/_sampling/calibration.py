"""Calibration: from the user's settings and the data to the prior in numbers."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from addivortes._core.geometry import ColumnKind
from addivortes._core.tessellations.moves import MAX_SPARSE_DIMENSIONS
from addivortes._runtime import blas, parallel
from addivortes._sampling.ensembles import DEFAULT_OMEGA, EnsemblePrior
from addivortes._sampling.least_squares import LEAST_VARIANCE, estimate_variance
from addivortes._sampling.linear import LinearPrior
from addivortes._sampling.prior import Prior
from addivortes._sampling.problem import LARGE_ROWS, Problem
from addivortes._sampling.settings import Settings
from addivortes._sampling.terms import TermPrior

_SCRIPT_SCALE_FLOOR = 0.001
_LEAST_NOISE_SHARE = 1e-3  # of y's mean absolute deviation
_FLOAT32_ROUNDING = 3e-7
# Where the prior of a learned k is centred. Soft cells blend their values, so need larger ones.
_HARD_K, _HARD_K_BESIDE_SOFT = 3.0, 6.0
_SOFT_K = 1.5
_LEARNED_K_DEGREES = 3.0
_OVERSHOOT = 0.9
_HARD_WAIT, _VARIANCE_WAIT = 0.2, 0.45
# With `adaptive`.
_ZERO_K_BESIDE_SOFT = 12.0
_ZERO_DEGREES = 1.0
_SOFTNESS_SPREAD = 1.0
_JOINT_CHANCE = 0.05
_BUSY_GAIN = 30.0
_LARGE_VARIANCE_WAIT = 0.85  # f finds the detail only once it has all the rows
_STRENGTH, _LEVEL_STRENGTH = 0.7, 0.3
# Of all the Dirichlet column weights together. At 1, a chain keeps to the columns it first found.
_CONCENTRATION, _LARGE_MEAN_CONCENTRATION = 20.0, 5.0
_LINEAR_K = 5.0
# A rare level's indicator is not scaled up beyond this share of its height.
_LEAST_INDICATOR_SD = 0.3
_LEVEL_K, _GROUPED_K = 12.0, 20.0
_MOST_GROUPED, _GROUPED_CELL_RATE, _GROUPED_WAIT = 30, 5.0, 0.1
_AMPLITUDE_DEGREES = 3.0
# Grouped tessellations times levels, for each category: about 50 kB of each draw.
_GROUPED_BUDGET = 6000


def regression_prior(problem: Problem, settings: Settings) -> Prior:
    """Return the prior that `settings` describe for these data."""
    average = float(np.average(problem.target, weights=problem.relative_weights))
    with blas.at_most(parallel.available_cores(settings.cores)):
        estimate = estimate_variance(problem, settings.initial_sigma)
    floor = _SCRIPT_SCALE_FLOOR if settings.acceptance == "script" else LEAST_VARIANCE
    scale = noise_scale(estimate, settings.nu, settings.q, floor)
    deviation = float(np.abs(problem.target - np.median(problem.target)).mean())
    # A learned k should measure how f varies, not how far a skewed y sits from its midrange.
    offset = average if settings.k == "auto" else 0.0
    prior = Prior(
        tuple(
            _with_joint_steps(t, settings) for t in mean_terms(problem, settings, average - offset)
        ),
        offset=offset,
        mean_weight=problem.mean_weight,
        least_variance=max(_LEAST_NOISE_SHARE * deviation, _FLOAT32_ROUNDING) ** 2,
    )
    constant = replace(prior, initial_level=estimate, level_degrees=settings.nu, level_scale=scale)
    members, geometry = settings.variance_members, problem.geometry
    if not members:
        return constant
    allowed = (
        np.arange(len(geometry)) if problem.variance_columns is None else problem.variance_columns
    )
    columns = np.intersect1d(allowed, geometry.measured)
    is_large = settings.adaptive and problem.rows >= LARGE_ROWS
    wait = _LARGE_VARIANCE_WAIT if is_large else _VARIANCE_WAIT
    variance = replace(
        _structure_prior(columns if len(columns) else geometry.measured, settings),
        kind="variance",
        members=members,
        # Signal that f has yet to find would be taken for noise, and so stay unfitted.
        wait=wait if settings.k == "auto" else 0.0,
        initial_value=1.0,
    )
    level_noise = tuple(
        _with_strength(_level_effects(variance, problem, column), _LEVEL_STRENGTH)
        for column in np.intersect1d(allowed, geometry.categories).tolist()
    )
    if not len(columns):
        return replace(constant, level_noise=level_noise)
    if settings.adaptive:
        return replace(
            constant, variance=_with_strength(variance, _STRENGTH), level_noise=level_noise
        )
    degrees, cell_scale = variance_cell_prior(settings.nu, scale, members)
    variance = replace(
        variance, initial_value=estimate ** (1 / members), degrees=degrees, scale=cell_scale
    )
    return replace(prior, variance=variance, level_noise=level_noise)


def _with_joint_steps(term: TermPrior, settings: Settings) -> TermPrior:
    if settings.adaptive and isinstance(term, EnsemblePrior) and term.kind == "soft":
        return replace(term, joint_chance=_JOINT_CHANCE)
    return term


def _with_strength(variance: EnsemblePrior, strength: float) -> EnsemblePrior:
    return replace(variance, strength=strength, degrees=2 * variance.members / strength**2)


def noise_scale(variance_estimate: float, nu: float, q: float, floor: float = 0.0) -> float:
    """Return the λ at which νλ / χ²(ν) falls below the estimate with probability q."""
    from scipy.special import chdtri

    return max(variance_estimate * float(chdtri(nu, q)) / nu, floor)


def variance_cell_prior(nu: float, scale: float, members: int) -> tuple[float, float]:
    """Return ν' and λ', which give the product of the members the mean of νλ / χ²(ν)."""
    return -2 / math.expm1(math.log1p(-2 / nu) / members), scale ** (1 / members)


def _structure_prior(
    columns: Iterable[int], settings: Settings, concentration: float = _CONCENTRATION
) -> EnsemblePrior:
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
    total = concentration if settings.adaptive else 1
    return replace(prior, concentration=min(total / len(prior.columns), 1))


def _mean_structure(problem: Problem, columns: Iterable[int], settings: Settings) -> EnsemblePrior:
    """Many rows can tell which columns matter, and gain more from a sparser prior."""
    is_large = problem.rows >= LARGE_ROWS
    return _structure_prior(
        columns, settings, _LARGE_MEAN_CONCENTRATION if is_large else _CONCENTRATION
    )


def mean_terms(
    problem: Problem, settings: Settings, start: float, reach: float = 0.5, soft_k: float = _SOFT_K
) -> tuple[TermPrior, ...]:
    """Return the terms of the mean, which add up to `start`. `reach` is `Prior.value_range`.

    The plainest come first, because whichever term meets the signal first tends to keep it.
    """
    shared = _mean_structure(problem, problem.geometry.measured, settings)
    return (
        *_linear_terms(problem, settings, reach),
        *_grouped_terms(problem, settings, reach),
        *_plain_terms(shared, settings, start, reach, soft_k),
    )


def _linear_terms(problem: Problem, settings: Settings, reach: float) -> Iterator[LinearPrior]:
    geometry = problem.geometry
    columns = np.flatnonzero(np.isin(geometry.kind, (ColumnKind.TREND, ColumnKind.INDICATOR)))
    if not (settings.encoding.linear and len(columns)):
        return
    least = np.where(geometry.kind == ColumnKind.TREND, 0.05, _LEAST_INDICATOR_SD * geometry.extent)
    variance = (reach / _LINEAR_K) ** 2 / len(columns)
    yield LinearPrior(
        columns=tuple(columns.tolist()),
        means=tuple(float(problem.matrix[j].mean(dtype=np.float64)) for j in columns),
        scales=tuple(
            float(max(problem.matrix[j].std(dtype=np.float64), least[j])) for j in columns
        ),
        slope_variance=variance,
        # From above, the variance soon finds the large slopes that correlated columns can need.
        first_variance=(2 * reach) ** 2 if len(columns) < 0.8 * problem.rows else variance,
        overshoot=_OVERSHOOT,
    )


def _level_effects(shared: EnsemblePrior, problem: Problem, column: int) -> EnsemblePrior:
    levels = int(problem.geometry.extent[column])
    return replace(
        shared, members=1, level_column=column, levels=levels, one_cell=True, concentration=0
    )


def _grouped_terms(problem: Problem, settings: Settings, reach: float) -> Iterator[EnsemblePrior]:
    """Yield each category's level effects, and the grouped tessellations that its rows support.

    A pair of categories gets level effects alone.
    """
    columns = np.flatnonzero(problem.geometry.kind == ColumnKind.LEVEL).tolist()
    for column in columns:
        is_pair = column not in problem.geometry.categories
        varying = [] if is_pair else _varying_within(problem, column)
        shared = _mean_structure(problem, varying or problem.geometry.measured, settings)
        # Unseen combinations are common, and over-relaxed draws of one would explore too slowly.
        overshoot = 0.0 if is_pair else _OVERSHOOT
        effects = _level_effects(replace(shared, overshoot=overshoot), problem, column)
        yield replace(effects, value_variance=(reach / _LEVEL_K) ** 2)
        members = grouped_members(problem.rows, effects.levels)
        if members and varying:
            yield replace(
                effects,
                concentration=shared.concentration,
                members=members,
                one_cell=False,
                cell_rate=_GROUPED_CELL_RATE,
                value_variance=(reach / _GROUPED_K) ** 2 / members,
                wait=_GROUPED_WAIT,
                amplitude_degrees=_AMPLITUDE_DEGREES,
            )


def _varying_within(problem: Problem, column: int) -> list[int]:
    """Return the columns that differ between some rows of one level."""
    _, firsts, level = np.unique(problem.matrix[column], return_index=True, return_inverse=True)
    first_of_level, measured = firsts[level], problem.geometry.measured.tolist()
    return [j for j in measured if np.any(problem.matrix[j] != problem.matrix[j, first_of_level])]


def grouped_members(rows: int, levels: int) -> int:
    return int(min(rows / levels, _GROUPED_BUDGET / levels, _MOST_GROUPED, levels / 2))


def _plain_terms(
    shared: EnsemblePrior, settings: Settings, start: float, reach: float, soft_k: float
) -> tuple[EnsemblePrior, ...]:
    """Return the hard and the soft tessellations."""
    members = settings.mean_members
    soft = math.ceil(round(settings.soft * members, 9))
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
        if settings.adaptive and second:
            k = _ZERO_K_BESIDE_SOFT
        return replace(
            part,
            reaches_zero=settings.adaptive,
            softness_spread=_SOFTNESS_SPREAD * (settings.adaptive and part.kind == "soft"),
            value_variance=(reach / k) ** 2 / part.members,
            shrinkage_degrees=_ZERO_DEGREES if settings.adaptive else _LEARNED_K_DEGREES,
            overshoot=_OVERSHOOT,
            wait=_HARD_WAIT if second else 0.0,
            busy_gain=_BUSY_GAIN * (settings.adaptive and second),
        )

    return tuple(map(learned, parts))
