"""Whether a fit's residuals are correlated in time. The model takes them for independent."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from addivortes._data import Data
from addivortes._data.values import DATES, ZONED_DATES, Labels, Numbers
from addivortes._families.predictive import Array, Predictive
from addivortes._record.record import FitRecord
from addivortes._sampling.posterior import Posterior
from addivortes._sampling.problem import Problem

# A correlation of neighbours must pass this, at which the noise of a long total is 1.3 times as
# wide as the model says; and so many standard errors.
_NOTABLE, _CLEAR = 0.25, 4.0
_SOME_DRAWS, _LATEST_ROWS, _FEWEST_TIMES, _MOST_COLUMNS = 8, 5000, 20, 4


def serial_concern(column: str) -> str:
    return (
        f"The training rows' residuals are correlated along {column!r}, and the model takes rows "
        "as independent. So intervals of totals and of averages will be too sure. Fit to sums over "
        "longer periods, or add the last y that is known at the time of a forecast as a column."
    )


def serial_column(fit: FitRecord, given: Data, problem: Problem) -> str:
    """Return the name of a time along which the residuals are clearly correlated, or else ""."""
    if fit.options.preset == "paper" or fit.family.class_count > 2:
        return ""
    columns = {name: read for name, _, read in fit.encoding.read_columns(given.x, "x")}
    times = [name for name, read in columns.items() if _is_time(read)][:_MOST_COLUMNS]
    categories = [read.codes for read in columns.values() if isinstance(read, Labels)]
    categories = sorted(categories, key=lambda codes: -codes.max())[:_MOST_COLUMNS]
    limits = fit.family.read(given.row_data.y).reshape(problem.rows, -1)
    for name in times:
        moments = columns[name].values  # type: ignore[union-attr]
        usable = np.flatnonzero(~np.isnan(moments) & (limits[:, 0] == limits[:, -1]))
        # Rows of one moment may have been sorted by y.
        usable = np.random.default_rng(0).permutation(usable)
        rows = usable[np.argsort(moments[usable], kind="stable")][-_LATEST_ROWS:]
        if len(rows) < _FEWEST_TIMES:
            continue
        posterior = _without_detail(fit, name)
        errors = _errors(fit, posterior, problem, given, rows, limits[rows, 0])
        # In a panel, a row's neighbour is the next one of its own level.
        orders = [
            np.arange(len(rows)),
            *(np.argsort(codes[rows], kind="stable") for codes in categories),
        ]
        least = max(_NOTABLE, _CLEAR / math.sqrt(len(rows))) * (errors @ errors)
        if any(errors[order][1:] @ errors[order][:-1] > least for order in orders):
            return name
    return ""


def _is_time(column: Numbers | Labels) -> bool:
    """Dates are, and so are numbers by which the rows are in order."""
    if not isinstance(column, Numbers):
        return False
    is_in_order = bool(np.all(column.values[1:] >= column.values[:-1]))
    return (column.unit in (DATES, ZONED_DATES) or is_in_order) and (
        len(np.unique(column.values)) >= _FEWEST_TIMES
    )


def _without_detail(fit: FitRecord, time: str) -> Posterior:
    """Fine cells along the time would follow the very wiggles that are in question."""
    posterior, encoding = fit.posterior.about(_SOME_DRAWS), fit.encoding
    column = np.argmax(encoding.source == encoding.position(time))
    chains = []
    for chain in posterior.chains:
        terms = (
            draws | {"units": draws["units"] * ~np.any(draws["features"] == column, axis=1)}
            if term.name == "fine"
            else draws
            for term, draws in zip(posterior.prior.terms, chain.terms, strict=True)
        )
        chains.append(replace(chain, terms=tuple(terms)))
    return replace(posterior, chains=tuple(chains))


def _errors(
    fit: FitRecord,
    posterior: Posterior,
    problem: Problem,
    given: Data,
    rows: NDArray[np.intp],
    y: Array,
) -> Array:
    def standardised(predictive: Predictive, own: Array) -> Array:
        return (own - predictive.mean()) / (predictive.std() + 1e-300)

    at = fit.at(problem.matrix[:, rows], replace(given.row_data[rows], weights=None))
    errors = replace(at, posterior=posterior).ask(standardised, y)
    errors = errors.clip(*np.quantile(errors, [0.005, 0.995]))
    return np.asarray(errors - errors.mean())
