"""The model in plain NumPy, sharing no code with the sampler."""

import itertools
import math
from functools import partial

import numpy as np
from scipy import stats

from addivortes._core.geometry import ColumnKind, Geometry

NUMERIC, INDICATOR, ESKIN, ANGLE, LEVEL, TREND, _ = ColumnKind
LEVELS = 4  # of which the last has no rows


def geometry_of(letters):
    """N numeric, I indicator, E three Eskin levels; equal digits are the angles of one sphere.

    L is a grouped category, and T a trend, which is correlated with the column before it.
    """
    named = {"N": NUMERIC, "I": INDICATOR, "E": ESKIN, "L": LEVEL, "T": TREND}
    kinds = [named.get(letter, ANGLE) for letter in letters]
    return Geometry(
        kind=np.array(kinds, np.int32),
        location=np.array([0.2 * (kind == ANGLE) for kind in kinds]),
        extent=np.array([{ESKIN: 3.0, ANGLE: 1.5, LEVEL: LEVELS}.get(kind, 1.0) for kind in kinds]),
        sphere=np.array([int(letter) if letter.isdigit() else -1 for letter in letters], np.int32),
    )


def random_rows(geometry, rows, rng):
    columns = []
    for index, kind in enumerate(geometry.kind):
        if kind == ANGLE:
            longitude = geometry.sphere[index] not in geometry.sphere[index + 1 :]
            columns.append(rng.uniform(-1, 1, rows) * (np.pi if longitude else np.pi / 2))
        elif kind == NUMERIC:
            columns.append(rng.uniform(-0.5, 0.5, rows))
        elif kind == TREND:
            columns.append(columns[-1] + rng.uniform(-0.15, 0.15, rows))
        else:
            columns.append(rng.permutation(rows) % (2 if kind == INDICATOR else 3))
    return np.array(columns, np.float32)


def random_centres(geometry, shape, sd, rng):
    """Draw coordinates for every column: (*shape, columns)."""
    normal = rng.standard_normal((*shape, len(geometry)))
    angles = geometry.location + normal * geometry.extent / (2 * stats.norm.ppf(0.75))
    levels = np.floor(rng.random(normal.shape) * geometry.extent)
    return np.select(
        [geometry.kind == ANGLE, geometry.kind == ESKIN], [angles, levels], sd * normal
    )


def squared_distances(matrix, geometry, used, centres):
    """`used` (..., columns) and `centres` (..., cells, columns) give (..., cells, rows)."""
    x = matrix.astype(float)
    total = np.zeros((*centres.shape[:-1], x.shape[1]))
    for column in np.flatnonzero(geometry.kind != ANGLE):
        centre, extent = centres[..., column, None], geometry.extent[column]
        if geometry.kind[column] == INDICATOR:
            centre = np.clip(centre, 0, extent)
        gap = (centre - x[column]) ** 2
        if geometry.kind[column] == ESKIN:
            gap = (gap > 0) * 2 / extent**2
        total += used[..., column, None, None] * gap
    for sphere in set(geometry.sphere) - {-1}:
        cosine = None
        for column in np.flatnonzero(geometry.sphere == sphere)[::-1]:
            own = x[column]
            centre = np.where(used[..., column, None, None], centres[..., column, None], own)
            if cosine is None:
                cosine = np.cos(own - centre)
            else:
                cosine = np.sin(own) * np.sin(centre) + np.cos(own) * np.cos(centre) * cosine
        total += np.arccos(np.clip(cosine, -1, 1)) ** 2
    return total


def basis_weights(distances, softness):
    """Each row's share in each cell, (..., cells, rows). A softness of None gives hard cells."""
    if softness is None:
        return distances.argmin(axis=-2)[..., None, :] == np.arange(distances.shape[-2])[:, None]
    weights = np.exp((distances.min(axis=-2, keepdims=True) - distances) / (2 * softness))
    return weights / weights.sum(axis=-2, keepdims=True)


def _high_cells(prior, used, centres, present):
    """Return the cells above the widest gap in all the signed columns, and if there is one."""
    signs = np.zeros(centres.shape[-1])
    signs[list(prior.columns)] = prior.signs
    signed, is_signed = centres * signs, used & (signs != 0)
    lead = np.take_along_axis(signed, is_signed.argmax(axis=-1)[..., None, None], -1)[..., 0]
    widest, high = np.zeros(used.shape[:-1]), np.zeros(present.shape, bool)
    for cell in range(present.shape[-1]):
        above = lead >= lead[..., cell, None]
        least = np.where((above & present)[..., None], signed, np.inf).min(axis=-2)
        most = np.where((~above & present)[..., None], signed, -np.inf).max(axis=-2)
        gap = np.where(is_signed, least - most, np.inf).min(axis=-1)
        is_wider = np.isfinite(gap) & (gap > widest)
        widest[is_wider], high[is_wider] = gap[is_wider], above[is_wider]
    return high, is_signed.any(axis=-1) & ((widest > 0) | (present.sum(axis=-1) == 1))


def _steps(prior, components, rng):
    """Return the term at the rows, and the sum of its tessellations' variances."""
    shape = *components["cells"].shape, 1
    common = rng.normal(math.log(prior.value_variance), prior.common_spread, (shape[0], 1, 1))
    variances = np.exp(rng.normal(common, prior.own_spread, shape))
    middles, steps = np.sqrt(variances) * rng.standard_normal((2, *shape))
    return (middles + abs(steps) * components["at_rows"]).sum(axis=1), variances.sum(axis=(1, 2))


def _unrestricted_components(prior, matrix, geometry, shape, rng):
    candidates = list(prior.columns)
    cells = 1 + rng.poisson(0 if prior.one_cell else prior.cell_rate, shape)
    dimensions = 1 + rng.binomial(len(candidates) - 1, min(prior.omega / len(candidates), 1), shape)

    subsets = np.array(list(itertools.product([False, True], repeat=len(candidates))))
    log_weights = np.zeros((shape[0], 1, len(candidates)))
    if prior.concentration:
        log_weights = np.log(rng.gamma(prior.concentration, size=log_weights.shape))
    keys = log_weights @ subsets.T + rng.gumbel(size=(*shape, len(subsets)))
    keys[subsets.sum(axis=1) != dimensions[..., None]] = -np.inf
    used = np.zeros((*shape, len(geometry)), bool)
    used[..., candidates] = subsets[keys.argmax(axis=-1)]

    present = np.arange(cells.max()) < cells[..., None]
    centres = random_centres(geometry, present.shape, prior.centre_sd, rng)
    distances = squared_distances(matrix, geometry, used, centres)
    distances[~present] = np.inf
    soft, softness = prior.kind == "soft", rng.standard_normal(shape)
    if soft:
        softness = prior.softness * np.exp(prior.log_softness_sd * softness)
        if prior.softness_spread:
            softness *= np.exp(prior.softness_spread * rng.standard_normal((shape[0], 1)))
    membership = basis_weights(distances, softness[..., None, None] if soft else None)

    if prior.kind == "variance":
        values = np.log(prior.degrees * prior.scale / rng.chisquare(prior.degrees, present.shape))
    else:
        values = rng.standard_normal(present.shape)
    is_valid = True
    if prior.name == "monotone":
        high, is_valid = _high_cells(prior, used, centres, present)
        values, is_valid = high - 0.5, is_valid.all(axis=1)
    components = {
        "cells": cells,
        "used": used,
        "softness": softness * soft,
        "square": (centres**2 * used[..., None, :] * present[..., None]).sum(axis=(-1, -2)),
        "cell": membership.argmax(axis=-2),
        "at_rows": np.einsum("...c,...cr->...r", values, membership),
    }
    allowed = is_valid & np.all(soft | (membership.any(axis=-1) == present), axis=(1, 2))
    return {name: array[allowed] for name, array in components.items()}


def draw_ensemble(prior, matrix, geometry, count, rng):
    """Sample by rejection. Tessellations that share column weights stay or go together."""
    group = prior.size if prior.concentration else 1
    batches, needed = [], count * prior.size // group
    while sum(len(batch["cells"]) for batch in batches) < needed:
        batches.append(_unrestricted_components(prior, matrix, geometry, (2000, group), rng))
    return {
        name: np.concatenate([batch[name] for batch in batches])[:needed].reshape(
            count, prior.size, *array.shape[2:]
        )
        for name, array in batches[0].items()
    }


def _learned_variance(prior, count, rng):
    variance, degrees = np.full(count, prior.value_variance), prior.scale_degrees
    if prior.half_t:
        return variance * rng.standard_t(degrees, count) ** 2
    return variance * degrees / rng.chisquare(degrees, count) if degrees else variance


def _line(prior, matrix, count, rng):
    standardised = (matrix[list(prior.columns)].T - prior.means) / prior.scales
    sd = math.sqrt(prior.slope_variance) * rng.standard_t(prior.degrees, (count, 1))
    slopes = sd * rng.standard_normal((count, len(prior.columns)))
    return (abs(slopes) * prior.signs if prior.signs else slopes) @ standardised.T


def _sparse_line(prior, matrix, count, rng):
    standardised = (matrix[list(prior.columns)].T - prior.means) / prior.scales
    shape = count, prior.size
    sd = math.sqrt(prior.slope_variance) * rng.standard_t(prior.degrees, (count, 1))
    slopes = sd * rng.standard_normal(shape) * (rng.random(shape) < rng.random((count, 1)))
    chosen = standardised.T[rng.integers(len(prior.columns), size=shape)]
    return (slopes[..., None] * chosen).sum(axis=1)


def _vote(prior, matrix, count, rng):
    points = matrix[list(prior.features)].T @ np.reshape(prior.metric, (len(prior.features), -1))
    centres = np.reshape(prior.centres, (-1, points.shape[1]))
    votes = np.clip(prior.values() @ (1 + matern(centres, points)), -1, 1)
    scale = math.sqrt(prior.variance) * rng.standard_t(prior.degrees, (count, 1))
    return np.abs(scale * rng.standard_normal((count, 1))) * votes


def _level_slopes(prior, matrix, count, rng):
    scale = math.sqrt(prior.slope_variance) * rng.standard_t(prior.degrees, (count, 1))
    slopes = scale * rng.standard_normal((count, prior.levels))
    if prior.name == "level slopes":
        values = (matrix[prior.column] - prior.mean) / prior.scale
        return slopes[:, matrix[prior.level_column].astype(int)] * values
    points = matrix[list(prior.features)].T @ np.reshape(prior.metric, (len(prior.features), -1))
    centres = np.reshape(prior.centres, (-1, points.shape[1]))
    return slopes * np.clip(prior.values @ matern(centres, points), -1, 1)


def _by_cell_and_level(prior, components, matrix, draw_values):
    """Draw (count, components, cells, levels) values, and sum them at each row."""
    cell = components["cell"]
    level = 0 if prior.level_column is None else matrix[prior.level_column].astype(int)
    values = draw_values((*cell.shape[:2], cell.max() + 1, prior.levels))
    by_place = values.reshape(*cell.shape[:2], -1)
    return np.take_along_axis(by_place, cell * prior.levels + level, axis=-1).sum(axis=1)


def _grouped_values(prior, size, rng):
    count, components, _, levels = size
    common = rng.normal(math.log(prior.value_variance), prior.common_spread, (count, 1, 1, 1))
    variance = np.exp(rng.normal(common, prior.own_spread, (count, components, 1, 1)))
    if degrees := prior.amplitude_degrees:
        variance = variance * degrees / rng.chisquare(degrees, (count, 1, 1, levels))
    return np.sqrt(variance) * rng.standard_normal(size)


def _log_values_of_learned_strength(prior, size, rng):
    shape = prior.size / rng.exponential(prior.strength, 3 * size[0]) ** 2
    shape = shape[(shape > 1.5) & (shape < 1e8)][: size[0], None, None, None]
    return np.log((shape - 0.5) / rng.gamma(shape, size=size))


def _nested_cell(arrays, x, is_angle):
    """Return the cell of one row of encoded columns, and the row's share of its value."""
    features = np.r_[np.where(is_angle, np.sin(x), x), np.cos(x)]
    used = [feature for feature in arrays["features"][0] if feature >= 0]
    point = arrays["axes"][0, : len(used), : len(used)] @ features[used]
    level = int(x[arrays["level_column"][0]]) if arrays["level_column"][0] >= 0 else 0
    place = first = arrays["level_cells"][:level].sum()
    cells = range(first, first + arrays["level_cells"][level])
    below, above = np.full((2, len(used)), np.nan)
    while len(cells) > 1:
        axis, cut, lower = (arrays[name][place] for name in ("cut_axes", "cuts", "lower_cells"))
        if point[axis] < cut:
            cells, place, above[axis] = cells[:lower], place + 1, cut
        else:
            cells, place, below[axis] = cells[lower:], place + lower, cut
    least, greatest = arrays["edges"][0, :, : len(used)]
    # An open cell is the half of one that is mirrored in the data's edge.
    point = np.where(np.isnan(below), np.maximum(point, least), point)
    point = np.where(np.isnan(above), np.minimum(point, greatest), point)
    start = np.where(np.isnan(below), 2 * least - above, below)
    end = np.where(np.isnan(above), 2 * greatest - below, above)
    shares = (point - start) / (end - start)
    return cells[0], np.nanprod(4 * shares * (1 - shares)) if arrays["is_tapered"][0] else 1.0


def nested_cells(arrays, matrix, geometry):
    rows = [_nested_cell(arrays, x, geometry.kind == ANGLE) for x in matrix.T.astype(float)]
    return map(np.array, zip(*rows, strict=True))


def _fine(prior, matrix, geometry, count, rng):
    total = 0
    for arrays in prior.tessellations(matrix, geometry):
        cells, basis = nested_cells(arrays, matrix, geometry)
        values = arrays["amplitudes"] * rng.standard_normal((count, len(arrays["cuts"])))
        total += prior.scale * rng.standard_t(prior.degrees, (count, 1)) * values[:, cells] * basis
    return total


def wide_basis(scores, x):
    weights = 2.0 ** -(scores[..., :1] + scores[..., 1:] @ x.astype(float))
    return np.concatenate(weights / weights.sum(axis=1, keepdims=True))


def _wide(prior, matrix, count, rng):
    basis = wide_basis(prior.scores(), matrix[list(prior.columns)])
    scale = math.sqrt(prior.value_variance) * rng.standard_t(prior.degrees, (count, 1))
    return scale * rng.standard_normal((count, len(basis))) @ basis


def matern(points, others):
    r = np.linalg.norm(points[:, None] - others, axis=2)
    return (1 + r + r**2 / 3) * np.exp(-r)


def _smooth(prior, matrix, count, rng):
    """A Matérn process at the centres, and its conditional mean at the rows."""
    points = matrix[list(prior.features)].T @ np.reshape(prior.metric, (len(prior.features), -1))
    centres = np.reshape(prior.centres, (-1, points.shape[1]))
    among = matern(centres, centres)
    at_centres = rng.multivariate_normal(np.zeros(len(centres)), among, count)
    scale = math.sqrt(prior.value_variance) * rng.standard_t(prior.degrees, (count, 1))
    return scale * at_centres @ np.linalg.solve(among, matern(centres, points))


def draw_prior(prior, matrix, geometry, count, rng):
    """Return each term's components, f (outputs, count, rows), s (count, rows) and k.

    A term whose learned scale has no part in k also gives its `total` at the rows.
    """
    terms = [
        draw_ensemble(part, matrix, geometry, count, rng) if hasattr(part, "omega") else {}
        for part in prior.terms
    ]
    f, f_variance = (
        np.full((prior.outputs, count, matrix.shape[1]), prior.intercept),
        np.zeros(count),
    )
    for index, part in enumerate(prior.mean * prior.outputs):
        own = terms[index]
        if part.name == "linear":
            total = own["total"] = _line(part, matrix, count, rng)
        elif part.name == "sparse linear":
            total = own["total"] = _sparse_line(part, matrix, count, rng)
        elif part.name == "vote":
            total = own["total"] = _vote(part, matrix, count, rng)
        elif part.name in ("level slopes", "propensity"):
            total = own["total"] = _level_slopes(part, matrix, count, rng)
        elif part.name == "fine":
            total = own["total"] = _fine(part, matrix, geometry, count, rng)
        elif part.name == "smooth":
            total = own["total"] = _smooth(part, matrix, count, rng)
        elif part.name == "wide":
            total = own["total"] = _wide(part, matrix, count, rng)
        elif part.name == "monotone":
            total, variance = _steps(part, own, rng)
            own["total"] = total
            f_variance += variance / prior.outputs
        elif part.levels > 1:
            values = partial(_grouped_values, part, rng=rng)
            total = own["total"] = _by_cell_and_level(part, own, matrix, values)
        else:
            variance = _learned_variance(part, count, rng)
            total = np.sqrt(variance)[:, None] * own["at_rows"].sum(axis=1)
            f_variance += part.size * variance / prior.outputs
        f[index // len(prior.mean)] += total
    log_variance = np.full(f.shape[1:], math.log(prior.initial_variance))
    if prior.noise_degrees:
        chi = rng.chisquare(prior.noise_degrees, (count, 1))
        log_variance[:] = np.log(prior.noise_degrees * prior.noise_scale / chi)
    for part, own in zip(prior.noise, terms[len(prior.mean) * prior.outputs :], strict=True):
        if part.strength:
            values = partial(_log_values_of_learned_strength, part, rng=rng)
            own["total"] = _by_cell_and_level(part, own, matrix, values)
        log_variance += own["total"] if part.strength else own["at_rows"].sum(axis=1)
    for part, own in zip(prior.terms, terms, strict=True):
        if getattr(part, "one_cell", False):  # which has no structure to speak of
            del own["cells"]
    return terms, f, np.exp(log_variance / 2), prior.value_range / np.sqrt(f_variance)
