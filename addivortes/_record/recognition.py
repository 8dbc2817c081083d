"""How a fit or a checkpoint knows its training data again, whatever their last bits."""

from __future__ import annotations

import dataclasses
import math
from functools import partial
from typing import Any, Protocol

import numpy as np

from addivortes._data import Encoding, Table
from addivortes._data.checksums import Columns, checksums, matches
from addivortes._families.base import ResponseFamily
from addivortes._families.predictive import Array, Matrix
from addivortes._messages import warn
from addivortes._record.record import FitRecord, Likeness
from addivortes._sampling.problem import Problem

PROBE_ROWS = 100
_FLOAT32_SUMS = 1e-5  # the rounding of f, in the sampler's units


class Data(Protocol):
    @property
    def y(self) -> Any: ...
    @property
    def x(self) -> Any: ...
    @property
    def weights(self) -> Array | None: ...


def for_extension(fit: FitRecord, data: Data, problem: Problem) -> tuple[Problem, Likeness]:
    """Return the problem as the fit's chains know it, unless these are other data."""
    likeness, columns = fit.training.likeness, partial(columns_of, data, fit.family, fit.encoding)
    if problem.fingerprint() != fit.training.fingerprint:
        if problem.rows != fit.training.rows or not (
            matches(likeness.checksums, columns())
            if likeness
            else _gives_same_fit(fit, problem, fit.family.read(data.y))
        ):
            raise ValueError(
                f"These are not the {fit.training.rows:,} rows that the model was fitted to. "
                "Pass the same `y`, `x` and `weights` in the same order, or start a new fit."
            )
        if likeness:
            problem = as_before(problem, fit.family, likeness)
        else:
            warn(
                "These data are not bit for bit those of the fit, which an earlier release saved "
                "without the means to compare them closely. They give the same fitted values and "
                "in-sample score, so are taken to differ by rounding alone."
            )
    return problem, likeness or Likeness(checksums(columns()), problem.limits)


def columns_of(data: Data, family: ResponseFamily, encoding: Encoding | None = None) -> Columns:
    """Yield y, the weights and x as named vectors; with an `encoding`, only the x that it uses."""
    observed = family.read(data.y)
    observed = observed.reshape(len(observed), -1)
    yield "lower y", observed[:, 0]
    yield "upper y", observed[:, -1]
    yield "weights", np.ones(len(observed)) if data.weights is None else data.weights
    if encoding is None:
        table = Table.of(data.x)
        yield from ((f"x {name}", table.column(j)) for j, name in enumerate(table.names))
    else:
        yield from ((f"x {name}", column) for name, column in encoding.used_columns(data.x, "x"))


def as_before(problem: Problem, family: ResponseFamily, likeness: Likeness) -> Problem:
    """Give data that were recognised the very y that the chains have seen."""
    limits = likeness.limits
    if limits is None or problem.limits is None or limits.shape != problem.limits.shape:
        return problem
    return dataclasses.replace(problem, target=family.target(limits), limits=limits)


def _gives_same_fit(fit: FitRecord, problem: Problem, observed: Any) -> bool:
    """Recognise the data of a fit with no checksums by what it worked out from them."""
    posterior, training = fit.posterior, fit.training
    if not (
        # Ranks magnify the last bit of a float32 column.
        np.allclose(probe_of(problem), fit.probe("`extend`"), rtol=0, atol=1e-4)
        and math.isclose(problem.mean_weight, posterior.prior.mean_weight, rel_tol=1e-12)
    ):
        return False
    # The accuracy of classes is too coarse to tell anything.
    if fit.family.class_count:
        return False
    f, likelihood = fit.at(problem.matrix).ask(
        lambda block, y: (block.mean_f(), block.log_likelihood(y).max(axis=1)), observed
    )
    score = fit.family.in_sample(problem, posterior, fit.settings.cores).score
    return (
        np.allclose(f.T, posterior.fitted_mean, rtol=0, atol=_FLOAT32_SUMS)
        and bool(np.isfinite(likelihood).all())
        and math.isclose(score, training.score, rel_tol=1e-6)
    )


def probe_of(problem: Problem) -> Matrix:
    spread = np.linspace(0, problem.rows - 1, min(PROBE_ROWS, problem.rows)).round().astype(np.intp)
    return np.ascontiguousarray(problem.matrix[:, spread])
