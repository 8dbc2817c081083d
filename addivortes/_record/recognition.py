"""How a fit or a checkpoint knows its training data again, whatever their last bits."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from addivortes._data import Table
from addivortes._data.checksums import Columns, checksums, matches
from addivortes._families.predictive import Matrix
from addivortes._messages import warn
from addivortes._plan.data import EncodedData
from addivortes._record.record import FitRecord, Likeness
from addivortes._sampling.problem import Problem

PROBE_ROWS = 100
_FLOAT32_SUMS = 1e-5  # the rounding of f, in the sampler's units


def for_extension(fit: FitRecord, data: EncodedData) -> tuple[Problem, Likeness]:
    """Return the problem as the fit's chains know it, unless these are other data."""
    problem, likeness = data.problem, fit.training.likeness
    if problem.fingerprint() != fit.training.fingerprint:
        if problem.rows != fit.training.rows or not (
            matches(likeness.checksums, columns_of(data, only_used=True))
            if likeness
            else _gives_same_fit(fit, problem)
        ):
            known = "".join(f", `{name}`" for name in fit.training.known)
            raise ValueError(
                f"These are not the {fit.training.rows:,} rows that the model was fitted to. "
                f"Pass the same `y`, `x`{known} and `weights` in the same order, or start a "
                "new fit."
            )
        if likeness:
            problem = as_before(problem, likeness)
        else:
            warn(
                "These data are not bit for bit those of the fit, which an earlier release saved "
                "without the means to compare them closely. They give the same fitted values and "
                "in-sample score, so are taken to differ by rounding alone."
            )
    return problem, likeness or likeness_of(data, only_used=True)


def likeness_of(data: EncodedData, only_used: bool = False) -> Likeness:
    return Likeness(checksums(columns_of(data, only_used)), data.problem.limits)


def columns_of(data: EncodedData, only_used: bool = False) -> Columns:
    """Yield the rows' own data, and all of x or the columns in use, as named vectors."""
    x, parts = data.given.x, data.problem.row_data.given()
    observed = parts.pop("y").reshape(data.problem.rows, -1)
    yield "lower y", observed[:, 0]
    yield "upper y", observed[:, -1]
    yield from ({"weights": np.ones(len(observed))} | parts).items()
    if only_used:
        yield from ((f"x {name}", column) for name, column in data.encoding.used_columns(x, "x"))
    else:
        table = Table.of(x)
        yield from ((f"x {name}", table.column(j)) for j, name in enumerate(table.names))


def as_before(problem: Problem, likeness: Likeness) -> Problem:
    """Give data that were recognised the very y that the chains have seen."""
    limits = likeness.limits
    if limits is None or problem.limits is None or limits.shape != problem.limits.shape:
        return problem
    return replace(problem, row_data=replace(problem.row_data, y=limits))


def _gives_same_fit(fit: FitRecord, problem: Problem) -> bool:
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
        lambda block, y: (block.mean_f(), block.log_likelihood(y).max(axis=1)), problem.row_data.y
    )
    score = fit.family.in_sample(problem, posterior, fit.options.cores).score
    return (
        np.allclose(f.T, posterior.fitted_mean, rtol=0, atol=_FLOAT32_SUMS)
        and bool(np.isfinite(likelihood).all())
        and math.isclose(score, training.score, rel_tol=1e-6)
    )


def probe_of(problem: Problem) -> Matrix:
    spread = np.linspace(0, problem.rows - 1, min(PROBE_ROWS, problem.rows)).round().astype(np.intp)
    return np.ascontiguousarray(problem.matrix[:, spread])
