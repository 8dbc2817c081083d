"""How a fit or a checkpoint knows its training data again, whatever their last bits."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from addivortes._data import Data, Table
from addivortes._data.checksums import Columns, checksums, matches
from addivortes._families.predictive import Matrix
from addivortes._plan import Plan
from addivortes._plan.data import EncodedData
from addivortes._record.record import FitRecord, Likeness
from addivortes._sampling.problem import Problem

PROBE_ROWS = 100


def for_extension(fit: FitRecord, data: EncodedData) -> Problem:
    """Return the problem as the fit's chains know it, unless these are other data."""
    problem, likeness = data.problem, fit.training.likeness
    if problem.fingerprint() == fit.training.fingerprint:
        return problem
    is_as_long = problem.rows == fit.training.rows
    if likeness and is_as_long and matches(likeness.checksums, columns_of(data, only_used=True)):
        return as_before(problem, likeness)
    known = "".join(f", `{name}`" for name in fit.training.known)
    raise ValueError(
        f"These are not the {fit.training.rows:,} rows that the model was fitted to. "
        f"Pass the same `y`, `x`{known} and `weights` in the same order, or start a new fit."
    )


def for_resumption(
    data: Data, plan: Plan, likeness: Likeness, unchecked: str | None
) -> EncodedData | None:
    """Return the data as the plan's own encoding and family read them, or None for other data."""
    encoding, family, _ = plan.model
    if Table.of(data.x).names != encoding.columns:
        return None
    try:
        encoded = EncodedData.of(data, plan.options, encoding, family)
    except (TypeError, ValueError):  # they have read the run's own data before
        return None
    columns = dict(columns_of(encoded))
    is_same = columns.keys() == likeness.checksums.keys()
    if unchecked is not None:
        columns.pop(f"x {unchecked}")
    return encoded if is_same and matches(likeness.checksums, columns.items()) else None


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


def probe_of(problem: Problem) -> Matrix:
    spread = np.linspace(0, problem.rows - 1, min(PROBE_ROWS, problem.rows)).round().astype(np.intp)
    return np.ascontiguousarray(problem.matrix[:, spread])
