"""Calibration: the prior of each term in the sampler's units, from model.py and the data."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from addivortes._core.geometry import ColumnKind
from addivortes._core.tessellations.moves import MAX_SPARSE_DIMENSIONS
from addivortes._messages import name_of
from addivortes._plan.data import EncodedData
from addivortes._plan.model import Lead, Priors
from addivortes._plan.options import Options
from addivortes._runtime import blas, parallel
from addivortes._sampling.ensemble_kinds import (
    GroupedPrior,
    HardPrior,
    MonotonePrior,
    SoftPrior,
    VariancePrior,
)
from addivortes._sampling.fine import CurvesPrior, FinePrior
from addivortes._sampling.least_squares import LEAST_VARIANCE, estimate_variance
from addivortes._sampling.level_slopes import LevelSlopesPrior
from addivortes._sampling.linear import LinearPrior
from addivortes._sampling.prior import Predictor, Prior
from addivortes._sampling.problem import Problem
from addivortes._sampling.propensity import PropensityPrior
from addivortes._sampling.sparse import SparsePrior
from addivortes._sampling.terms import TermPrior
from addivortes._sampling.wide import WidePrior

_SCRIPT_SCALE_FLOOR = 0.001
_LEAST_NOISE_SHARE = 1e-3  # of y's mean absolute deviation
_EXACT_NOISE_SHARE = 1e-5  # of its standard deviation, where it has no noise
_FLOAT32_ROUNDING = 3e-7


def calibrated(
    priors: Priors,
    data: EncodedData,
    options: Options,
    lead: Lead | None = None,
    propensity: tuple[PropensityPrior, ...] = (),
) -> Prior:
    problem, family = data.problem, data.family
    further = tuple(replace(term, slope_variance=priors.half_range**2) for term in propensity)
    if (y := family.calibration_response(problem)) is None:
        f = Predictor(
            "f", _mean_terms(priors, data, options, 0.0, lead) + further + family.constant
        )
        shaping = _shaping_terms(priors, problem, options) if any(family.shaping.values()) else ()
        others = (
            Predictor(name, (shaping if varies else ()) + family.constant)
            for name, varies in family.shaping.items()
        )
        predictors = (*[f] * family.outputs, *others)
        return Prior(predictors, outputs=family.outputs, value_range=priors.half_range)
    if lead and lead.is_exact:
        y = problem.response.target  # with no outliers to hold back
    average = float(np.average(y, weights=problem.relative_weights))
    estimate, least = _noise_variances(problem, y, options, lead)
    lead = lead and lead._replace(variance=estimate)
    # A learned k should measure how f varies, not how far a skewed y sits from its midrange.
    intercept = average if options.k == "auto" else 0.0
    terms = _mean_terms(priors, data, options, average - intercept, lead) + further
    prior = Prior(
        (Predictor("f", terms, intercept),),
        mean_weight=problem.mean_precision,
        least_variance=least,
    )
    prior = _with_noise(prior, priors, problem, options, estimate)
    own = _treatment_noise(prior, priors, data, options)
    prior = replace(prior, level_noise=(*prior.level_noise, *own))
    has_parts = priors.parts and not (lead and lead.is_exact)
    if has_parts and family.shaping and (terms := _shaping_terms(priors, problem, options)):
        others = (Predictor(name, terms) for name in family.shaping)
        return replace(prior, predictors=(*prior.predictors, *others))
    return prior


def _noise_variances(
    problem: Problem, y: Any, options: Options, lead: Lead | None
) -> tuple[float, float]:
    """Return the first estimate of the noise's variance, and about the least that it can be."""
    deviation = float(np.abs(y - np.median(y)).mean())
    least = max(_LEAST_NOISE_SHARE * deviation, _FLOAT32_ROUNDING) ** 2
    if lead is None:
        with blas.at_most(parallel.available_cores(options.cores)):
            return estimate_variance(problem, y, options.initial_sigma), least
    if lead.is_exact:
        least = max(min(least, lead.variance / 4), (_EXACT_NOISE_SHARE * float(y.std())) ** 2)
    return max(lead.variance, least), least


def _treatment_noise(
    prior: Prior, priors: Priors, data: EncodedData, options: Options
) -> Iterator[VariancePrior]:
    if not options.treatment:
        return
    encoding, allowed = data.encoding, () if prior.variance is None else prior.variance.columns
    if columns := [j for j in allowed if encoding.columns[encoding.source[j]] in options.treatment]:
        shared = _structure(columns, replace(options, omega=1, sparse=False), 0)
        yield VariancePrior(size=1, degrees=priors.treatment_degrees, initial_value=1.0, **shared)


def _with_noise(
    prior: Prior, priors: Priors, problem: Problem, options: Options, estimate: float
) -> Prior:
    floor = _SCRIPT_SCALE_FLOOR if options.acceptance == "script" else LEAST_VARIANCE
    scale = noise_scale(estimate, options.nu, options.q, floor)
    with_sigma = replace(
        prior, initial_variance=estimate, noise_degrees=options.nu, noise_scale=scale
    )
    size, geometry, allowed = options.variance_members, problem.geometry, problem.variance_columns
    if not size:
        return with_sigma
    allowed = np.arange(len(geometry)) if allowed is None else allowed
    columns = np.intersect1d(allowed, geometry.measured)
    used = columns if len(columns) else geometry.measured
    shared = _structure(used, options, priors.variance_concentration)
    shared["initial_value"] = 1.0

    def of_strength(strength: float, size: int, **own: Any) -> VariancePrior:
        degrees = 2 * size / strength**2
        return VariancePrior(size=size, strength=strength, degrees=degrees, **shared | own)

    level_noise = tuple(
        of_strength(priors.level_strength, 1, **_one_value_by_level(problem, column))
        for column in np.intersect1d(allowed, geometry.categories).tolist()
    )
    if not len(columns):
        return replace(with_sigma, level_noise=level_noise)
    if priors.strength:
        variance = of_strength(priors.strength, size)
        return replace(with_sigma, variance=variance, level_noise=level_noise)
    # In the paper's model the ensemble takes the place of σ².
    degrees, cell_scale = variance_cell_prior(options.nu, scale, size)
    shared["initial_value"] = estimate ** (1 / size)
    variance = VariancePrior(size=size, degrees=degrees, scale=cell_scale, **shared)
    return replace(prior, variance=variance, level_noise=level_noise)


def noise_scale(variance_estimate: float, nu: float, q: float, floor: float = 0.0) -> float:
    """Return the λ at which νλ / χ²(ν) falls below the estimate with probability q."""
    from scipy.special import chdtri

    return max(variance_estimate * float(chdtri(nu, q)) / nu, floor)


def variance_cell_prior(nu: float, scale: float, size: int) -> tuple[float, float]:
    """Return ν' and λ', which give the product of `size` cells the mean of νλ / χ²(ν)."""
    return -2 / math.expm1(math.log1p(-2 / nu) / size), scale ** (1 / size)


def _structure(columns: Iterable[int], options: Options, concentration: float) -> dict[str, Any]:
    """Return the fields of an ensemble's prior that concern its columns and centres."""
    assert options.omega is not None
    used = tuple(sorted(map(int, columns)))
    is_sparse = options.sparse and len(used) > max(options.omega, 1)
    if is_sparse and options.omega > MAX_SPARSE_DIMENSIONS / 2:
        raise ValueError(
            f"`sparse` needs few columns in a tessellation, but {name_of('omega')} is "
            f"{options.omega:g}. Lower it to {MAX_SPARSE_DIMENSIONS // 2} or less."
        )
    return {
        "columns": used,
        "concentration": min(concentration / len(used), 1) if is_sparse else 0.0,
        **{n: getattr(options, n) for n in ("omega", "cell_rate", "centre_sd", "acceptance")},
    }


def _one_value_by_level(problem: Problem, column: int) -> dict[str, Any]:
    levels = int(problem.geometry.extent[column])
    return {"level_column": column, "levels": levels, "one_cell": True, "concentration": 0.0}


def _mean_terms(
    priors: Priors, data: EncodedData, options: Options, start: float, lead: Lead | None
) -> tuple[TermPrior, ...]:
    """Return the terms, any lead first and then the simplest. They start with a sum of `start`."""
    problem = data.problem
    geometry, free = problem.geometry, problem.geometry.free
    columns = geometry.unconstrained[: None if options.linear else 0]
    has_searches = options.fine and len(free) > 0
    first: list[TermPrior] = [*lead.terms] if lead else []
    if lead and not lead.terms:
        first = [replace(term, leads=True) for term in _linear_term(priors, problem, columns)]
        columns = columns[:0]
    if lead and lead.is_exact:  # the searches would find detail in the rounding
        priors, has_searches = priors._replace(half_range=math.sqrt(lead.variance)), False
    linear = tuple(_linear_term(priors, problem, columns))
    return (
        *first,
        *(_sparse_term(priors, problem, linear[0]) if linear else ()),
        *linear,
        *_within_term(priors, problem),
        *_level_slopes(priors, data, options),
        *_grouped_terms(priors, problem, options),
        *_monotone_terms(priors, problem, options, 0.0 if len(free) else start),
        *(_hard_and_soft_terms(priors, free, options, start) if len(free) else ()),
        *(_wide_term(priors, problem) if has_searches else ()),
        *(_fine_terms(priors, problem) if has_searches else ()),
    )


def _shaping_terms(priors: Priors, problem: Problem, options: Options) -> tuple[TermPrior, ...]:
    """Return the terms of a further parameter. Each has a half-Cauchy scale, so can vanish."""
    if not (size := math.ceil(priors.shaping_share * options.variance_members)):
        return ()
    geometry, allowed = problem.geometry, problem.variance_columns
    allowed = np.arange(len(geometry)) if allowed is None else allowed
    priors = priors._replace(
        half_range=priors.shaping_half_range,
        half_t=True,
        scale_degrees=1.0,
        mean_concentration=priors.variance_concentration,
    )
    soft = priors.shaping_soft if options.soft else 0.0
    options = replace(options, mean_members=size, soft=soft, k="auto", acceptance="exact")
    measured = np.intersect1d(allowed, geometry.measured)
    linear = _linear_term(priors, problem, allowed) if options.linear else ()
    return (
        *(replace(term, first_variance=term.slope_variance) for term in linear),
        *(
            term
            for term in _grouped_terms(priors, problem, options)
            if term.one_cell and not term.is_pair and term.level_column in allowed
        ),
        *(_hard_and_soft_terms(priors, measured, options, 0.0) if len(measured) else ()),
    )


def _wide_term(priors: Priors, problem: Problem) -> Iterator[WidePrior]:
    geometry, cells = problem.geometry, priors.wide_cells
    columns = [c for c in geometry.free.tolist() if geometry.kind[c] != ColumnKind.ESKIN]
    width = min(len(columns), priors.most_wide_columns)
    supported = problem.rows / (priors.rows_per_wide_coordinate * cells * (width + 1))
    size = int(min(supported, priors.most_wide, priors.most_wide_weights / cells / problem.rows))
    if size and width > 1:
        yield WidePrior(size, cells, width, tuple(columns), priors.half_range**2 / size)


def _fine_terms(priors: Priors, problem: Problem) -> Iterator[FinePrior]:
    geometry, rows = problem.geometry, problem.rows
    most_levels = min(priors.most_cells_of_one, rows) / 2
    categories = [c for c in geometry.categories.tolist() if geometry.extent[c] < most_levels]
    term = FinePrior(
        size=priors.most_fine,
        most_cells=min(priors.most_fine_cells, priors.most_fine * rows // 2),
        # A cell has about two thirds of the most rows that it may have.
        least_rows=max(priors.least_fine_rows, 1.5 * rows / priors.most_cells_of_one),
        scale=priors.fine_scale,
        columns=tuple(geometry.free.tolist()),
        angles=tuple(np.flatnonzero(geometry.kind == ColumnKind.ANGLE).tolist()),
        level_columns=tuple(categories),
        level_counts=tuple(int(geometry.extent[column]) for column in categories),
    )
    if categories:
        yield CurvesPrior(**vars(term))
    yield term


def _linear_term(priors: Priors, problem: Problem, allowed: Any) -> Iterator[LinearPrior]:
    kind, extent, matrix = problem.geometry.kind, problem.geometry.extent, problem.matrix
    columns = allowed[np.isin(kind[allowed], (ColumnKind.TREND, ColumnKind.INDICATOR))]
    if not len(columns):
        return
    least = np.where(
        kind == ColumnKind.TREND, priors.least_numeric_sd, priors.least_indicator_sd * extent
    )
    variance = (priors.half_range / priors.linear_k) ** 2 / len(columns)
    # From above, the variance soon finds the large slopes that correlated columns can need.
    first = (2 * priors.half_range) ** 2 if len(columns) < 0.8 * problem.rows else variance
    yield LinearPrior(
        columns=tuple(columns.tolist()),
        means=tuple(float(matrix[j].mean(dtype=np.float64)) for j in columns),
        scales=tuple(float(max(matrix[j].std(dtype=np.float64), least[j])) for j in columns),
        slope_variance=variance,
        first_variance=first,
    )


def _within_term(priors: Priors, problem: Problem) -> Iterator[LinearPrior]:
    """Yield further slopes for the columns that have level means, and for those means.

    They learn a scale of their own, so that idle columns cannot shrink them away.
    """
    geometry, matrix = problem.geometry, problem.matrix
    scales: dict[int, float] = {}
    for mean in np.flatnonzero(geometry.kind == ColumnKind.MEAN).tolist():
        own = matrix[column := int(geometry.extent[mean])].astype(np.float64)
        # Only the spread within levels tells of the column's slope, which the mean's may cancel.
        within = max(np.std(own - matrix[mean]), priors.least_within_share * own.std(), 1e-3)
        scales[column] = min(float(within), scales.get(column, math.inf))
        scales[mean] = float(within) / priors.mean_slope_ratio
    if scales:
        variance = (priors.half_range / priors.linear_k) ** 2 / len(scales)
        means = tuple(float(matrix[j].mean(dtype=np.float64)) for j in scales)
        yield LinearPrior(tuple(scales), means, tuple(scales.values()), variance, variance)


def _sparse_term(priors: Priors, problem: Problem, linear: LinearPrior) -> Iterator[SparsePrior]:
    count, variance = len(linear.columns), (priors.half_range / priors.sparse_k) ** 2
    if count >= max(priors.least_sparse_columns, priors.least_columns_a_row * problem.rows):
        size = min(priors.most_effects, math.ceil(problem.rows / priors.rows_per_effect), count)
        yield SparsePrior(
            linear.columns, linear.means, linear.scales, variance, variance, size=size
        )


def _level_slopes(priors: Priors, data: EncodedData, options: Options) -> Iterator[TermPrior]:
    encoding, matrix = data.encoding, data.problem.matrix
    numbers = ColumnKind.TREND if options.linear else ColumnKind.NUMERIC
    is_straight = np.isin(data.problem.geometry.kind, (numbers, ColumnKind.INDICATOR))
    for group, *names in options.groups:
        if (level_column := encoding.level_column(group)) is None:  # it has one level
            continue
        is_named = np.isin(encoding.source, [encoding.position(name) for name in names])
        for column in np.flatnonzero(is_named & is_straight).tolist():
            yield LevelSlopesPrior(
                column=column,
                mean=float(matrix[column].mean(dtype=np.float64)),
                scale=float(max(matrix[column].std(dtype=np.float64), 1e-3)),
                level_column=level_column,
                levels=int(encoding.geometry.extent[level_column]),
                slope_variance=(priors.half_range / priors.level_k) ** 2,
            )


def _grouped_terms(priors: Priors, problem: Problem, options: Options) -> Iterator[GroupedPrior]:
    """Yield each category's level effects, and the grouped tessellations that its rows support."""
    for column in np.flatnonzero(problem.geometry.kind == ColumnKind.LEVEL).tolist():
        is_pair = column not in problem.geometry.categories
        varying = [] if is_pair else _varying_within(problem, column)
        used = varying or problem.geometry.measured
        shared = _structure(used, options, priors.mean_concentration)
        effects = GroupedPrior(
            size=1,
            value_variance=(priors.half_range / priors.level_k) ** 2,
            own_spread=priors.own_spread,
            common_spread=priors.common_spread,
            is_pair=is_pair,
            **shared | _one_value_by_level(problem, column),
        )
        yield effects
        most = min(problem.rows, priors.most_grouped_times_levels) / effects.levels
        size = int(min(most, priors.most_grouped, effects.levels / 2))
        if size and varying:
            yield replace(
                effects,
                size=size,
                one_cell=False,
                concentration=shared["concentration"],
                cell_rate=priors.grouped_cell_rate,
                value_variance=(priors.half_range / priors.grouped_k) ** 2 / size,
                amplitude_degrees=priors.amplitude_degrees,
            )


def _varying_within(problem: Problem, column: int) -> list[int]:
    """Return the columns that differ between some rows of one level."""
    _, firsts, level = np.unique(problem.matrix[column], return_index=True, return_inverse=True)
    first_of_level, free = firsts[level], problem.geometry.free.tolist()
    return [j for j in free if np.any(problem.matrix[j] != problem.matrix[j, first_of_level])]


def _monotone_terms(
    priors: Priors, problem: Problem, options: Options, start: float
) -> Iterator[TermPrior]:
    """Yield the only terms that may use the constrained columns: signed slopes, and soft steps."""
    signs, columns = problem.geometry.signs, problem.geometry.measured.tolist()
    if not signs:
        return
    for line in _linear_term(priors, problem, np.array([*signs])) if options.linear else ():
        yield replace(line, signs=tuple(signs[column] for column in line.columns))
    count, members = len(signs.keys() & columns), options.mean_members or 0
    size = max(
        round(min(priors.monotone_share * math.sqrt(count), 1) * members), priors.least_monotone
    )
    own = replace(options, cell_rate=priors.monotone_cell_rate)
    yield MonotonePrior(
        size=size,
        signs=tuple(signs.get(column, 0) for column in columns),
        value_variance=(priors.half_range / priors.monotone_k) ** 2 / size,
        own_spread=priors.monotone_spread,
        common_spread=priors.common_spread,
        softness=priors.softness,
        log_softness_sd=priors.log_softness_sd,
        softness_spread=priors.softness_spread,
        initial_value=start / size,
        **_structure(columns, own, priors.mean_concentration),
    )


def _hard_and_soft_terms(
    priors: Priors, columns: Iterable[int], options: Options, start: float
) -> Iterator[HardPrior]:
    total = options.mean_members or 0
    soft = math.ceil(round((options.soft or 0) * total, 9))
    shared = _structure(columns, options, priors.mean_concentration)
    shared["initial_value"] = start / total

    def values(size: int, learned_k: float) -> dict[str, Any]:
        if options.k != "auto":
            return {"size": size, "value_variance": (priors.half_range / options.k) ** 2 / total}
        return {
            "size": size,
            "value_variance": (priors.half_range / learned_k) ** 2 / size,
            "scale_degrees": priors.scale_degrees,
            "half_t": priors.half_t,
        }

    if soft < total:
        k = priors.hard_k_beside_soft if soft else priors.hard_k
        yield HardPrior(**shared, **values(total - soft, k))
    if soft:
        yield SoftPrior(
            softness=priors.softness,
            log_softness_sd=priors.log_softness_sd,
            softness_spread=priors.softness_spread if options.k == "auto" else 0.0,
            **shared,
            **values(soft, priors.soft_k),
        )
