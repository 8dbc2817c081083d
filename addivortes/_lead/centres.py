"""The smooth term's prior, from its metric and a sample of the rows."""

from __future__ import annotations

import numpy as np

from addivortes._core.geometry import ColumnKind
from addivortes._lead.metric import Inputs, Process
from addivortes._sampling.kernel import Array, distances
from addivortes._sampling.problem import Problem
from addivortes._sampling.smooth import SmoothPrior

# More centres than rows let f pass through every row, and still be in doubt between them.
_CENTRES_A_ROW = 3
_NEAREST = 5
_MARGIN = 3  # in gaps between rows, since new rows like them often lie just outside their range
_DECIMALS = 6  # any centres will do, and a file holds them as text


def smooth_prior(
    inputs: Inputs, process: Process, most_centres: int, rng: np.random.Generator
) -> SmoothPrior:
    metric = process.metric
    of_blended, weights = metric.of_blended(), np.array([1 - metric.blends, metric.blends])
    features, places = np.unique(inputs.features, return_inverse=True)
    places = places.reshape(weights.shape)
    matrix = np.zeros((len(features), of_blended.shape[1]))
    np.add.at(matrix, places, (weights / inputs.sds)[..., None] * of_blended)
    shares = np.bincount(places[1], np.square(of_blended).sum(axis=1), len(features))
    centres = centres_among(metric.points(process.whole_sample.x), most_centres, rng)
    return SmoothPrior(
        features=tuple(features.tolist()),
        shares=tuple((shares / shares.sum()).tolist()),
        metric=tuple(matrix.ravel().tolist()),
        centres=tuple(centres.ravel().tolist()),
        value_variance=process.variance,
    )


def limits_of(features: tuple[int, ...], rows: Problem) -> tuple[float, ...]:
    """Return the features' lower limits and then their upper ones. A sphere has no edge."""
    columns = np.array(features) % len(rows.geometry)
    ranges = [
        (-1, 1) if kind == ColumnKind.ANGLE else (rows.matrix[j].min(), rows.matrix[j].max())
        for j, kind in zip(columns, rows.geometry.kind[columns], strict=True)
    ]
    low, high = np.transpose(ranges).astype(float)
    margin = _MARGIN * (high - low) / rows.rows
    return (*(low - margin).tolist(), *(high + margin).tolist())


def centres_among(points: Array, most: int, rng: np.random.Generator) -> Array:
    """Put each between a row and one of its nearest, so that a file holds no training row."""
    count = min(most, _CENTRES_A_ROW * len(points))
    own = points[np.resize(rng.permutation(len(points)), count)]
    nearest = np.argpartition(distances(own, points), range(1 + _NEAREST), axis=1)
    others = points[nearest[np.arange(count), rng.integers(1, 1 + _NEAREST, count)]]
    return np.asarray(own + rng.uniform(0.25, 0.5, (count, 1)) * (others - own)).round(_DECIMALS)
