"""Whether a row's neighbours in all the columns tell its class, so that their vote is a term."""

from __future__ import annotations

import math

import numpy as np

from addivortes._core.geometry import ColumnKind
from addivortes._lead.centres import centres_among
from addivortes._lead.metric import Inputs
from addivortes._plan.data import EncodedData
from addivortes._sampling.kernel import Array, features_of, kernel_between
from addivortes._sampling.vote import VotePrior

# Each column counts alike, and distances are in units of the rows' spread. A learned metric would
# carry a row's class into its own vote. Only the penalty is chosen, on some of the rows.
_PENALTIES, _SOME_ROWS = (0.01, 0.1, 1.0), 300
# The vote may leave this share of the classes' variance, times 1 - 1 / their number. Where they
# overlap more, the other terms do better without it.
_MOST_SHARE_LEFT = 0.6
_FEWEST_COLUMNS = 10  # of the user's. In fewer, the doubt about a boundary is well founded
_FEWEST_ROWS, _MOST_DIMENSIONS = 20, 40
_ROWS_FOR_CENTRES, _MOST_CENTRES, _MOST_CENTRES_TIMES_ROWS = 3000, 750, 48_000_000
_DECIMALS = 6  # a file holds the metric as text


def vote_prior(data: EncodedData, rng: np.random.Generator) -> VotePrior | None:
    problem, geometry = data.problem, data.problem.geometry
    columns = geometry.free[geometry.kind[geometry.free] != ColumnKind.ESKIN]
    if (
        len(np.unique(data.encoding.source[columns])) < _FEWEST_COLUMNS
        or problem.rows < _FEWEST_ROWS
    ):
        return None
    some = problem.sample(_SOME_ROWS)
    features = tuple(Inputs.of(some.covariates, columns).features[1].tolist())
    x = features_of(some.covariates, features, slice(None))
    _, spreads, axes = np.linalg.svd(x - x.mean(axis=0), full_matrices=False)
    classes = np.equal.outer(some.response.target, np.unique(some.response.target))
    if not spreads[0] or classes.all():
        return None
    metric = axes[:_MOST_DIMENSIONS].T * math.sqrt(len(x)) / np.linalg.norm(spreads)
    share_left, penalty = _least_share_left(x @ metric, classes)
    if share_left > _MOST_SHARE_LEFT * (1 - 1 / classes.shape[1]):
        return None
    points = features_of(problem.sample(_ROWS_FOR_CENTRES).covariates, features, slice(None))
    most = min(_MOST_CENTRES, math.ceil(_MOST_CENTRES_TIMES_ROWS / problem.rows))
    return VotePrior(
        features=features,
        metric=tuple(metric.ravel().round(_DECIMALS).tolist()),
        centres=tuple(centres_among(points @ metric, most, rng).ravel().tolist()),
        penalty=penalty,
    )


def _least_share_left(points: Array, classes: Array) -> tuple[float, float]:
    """Return it, when each row is predicted from the others, and the penalty that gives it."""
    y = classes - classes.mean(axis=0)
    spreads, axes = np.linalg.eigh(kernel_between(points, points))

    def share_left(penalty: float) -> float:
        inverse = axes / (spreads + penalty)
        errors = inverse @ (axes.T @ y) / (inverse * axes).sum(axis=1, keepdims=True)
        return float(np.square(errors).sum() / np.square(y).sum())

    return min((share_left(penalty), penalty) for penalty in _PENALTIES)
