"""Survival curves: the chance of a y above each of some times, with credible bands."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from addivortes._analysis import inputs
from addivortes._analysis.bands import Band
from addivortes._analysis.compared import read_compared, value_labels
from addivortes._analysis.draws import evenly_spread
from addivortes._analysis.groups import chosen_columns, crossed
from addivortes._analysis.setting import Changed, Setting, read_values, sums_by_group
from addivortes._data import RowData, Table, known_in
from addivortes._data.values import as_numbers, read_column
from addivortes._families.predictive import Array, Predictive
from addivortes._messages import caller
from addivortes._public import public
from addivortes._record.record import FitRecord
from addivortes._runtime import memory
from addivortes._runtime.blocks import stoppable

FIGURES = ["time", *Band._fields]
_TIMES, _SOME_ROWS = 50, 100
_LEVELS = np.linspace(0.005, 0.995, 34)


@public
def survival_curves(
    fit: object,
    x: Any,
    column: str | int | None = None,
    values: Iterable[Any] | None = None,
    *,
    times: float | Iterable[float] | None = None,
    by: str | int | Iterable[str | int] | None = None,
    level: float = 0.95,
    offset: Any = None,
    exposure: Any = None,
    trials: Any = None,
) -> pd.DataFrame:
    """Return the chance of a y above each time, with pointwise credible bands.

    Without `column` or `by`, each row of `x` gets its own curve.

    Parameters
    ----------
    fit : AddiVortesFit or fitted estimator
        Of survival times, or of any other y that is a number.
    x : data frame or array_like
    column, values : optional
        As in `effect`. Each value gets the mean curve of all the rows with the column set to it,
        which is the curve adjusted for the other columns.
    times : float or sequence, optional
        By default 50, which run evenly to where nine rows in ten have had their
        event, or to the end of the follow-up.
    by : str, int or a sequence of them, optional
        Columns of `x` to average within.
    level : float, default 0.95
        The probability of the bands.
    offset, exposure, trials : array_like or float, optional
        Those of the rows, if the fit had them.

    Returns
    -------
    DataFrame
        The column's value, the groups or the ``row``; then ``time``, ``estimate``, ``lower`` and
        ``upper``.

    Examples
    --------
    >>> from addivortes import HAddiVortes, simulate_friedman, survival_curves
    >>> x, y, _, _ = simulate_friedman(100, case=2, seed=1)
    >>> fit = HAddiVortes(y, x, m=20, totalMCMCIter=100, mcmcBurnIn=50, seed=1)
    >>> list(survival_curves(fit, x[:2], times=[10, 20]))
    ['row', 'time', 'estimate', 'lower', 'upper']
    """
    model, level = inputs.read_regression(fit, "A survival curve"), inputs.read_level(level)
    known, rows = RowData(**known_in(locals())), Table.of(x).rows
    groups, names = crossed(chosen_columns(x, by), rows, FIGURES)
    if column is None and by is None:
        groups, names = np.arange(rows), pd.DataFrame({"row": np.arange(rows) + caller().in_r})
    order = np.argsort(groups, kind="stable")
    values = read_values(values, "values") if isinstance(values, Iterator) else values
    asked = partial(_rows_to_ask, fit, x, column, values, known)
    grid, tables = _read_times(model, times, asked(evenly_spread(rows, _SOME_ROWS))), []
    memory.require(
        8 * 4 * len(names) * len(grid) * model.posterior.draw_count,
        f"Holding the draws of {len(names):,} curves at {len(grid):,} times",
        "Pass fewer rows or `times`, or average them with `column` or `by`.",
    )
    for label, changed in asked(order):
        band = Band.of(model, _mean_chances(model, changed, grid, groups[order]), level)
        table = names.iloc[np.arange(len(names)).repeat(len(grid))].reset_index(drop=True)
        for name, value in label.items():
            table.insert(0, name + "_set" * (name in (*table, *FIGURES)), value)
        figures = (np.tile(grid, len(names)), *(each.ravel() for each in band))
        tables.append(table.assign(**dict(zip(FIGURES, figures, strict=True))))
    return pd.concat(tables, ignore_index=True)


def _rows_to_ask(
    fit: object, x: Any, column: Any, values: Any, known: RowData, order: NDArray[np.intp]
) -> Iterator[tuple[dict[str, str], Changed]]:
    if column is not None:
        setting = Setting.of(fit, x, column).with_known(x, known)
        values = read_compared(setting, values, least=1)
        labels = ({setting.name: label} for label in value_labels(setting.shown(values)))
        yield from zip(labels, setting.at_each(values, order, "values"), strict=True)
        return
    if values is not None:
        raise TypeError("`values` are those of a `column`. Name it too.")
    model, x = inputs.read_fit(fit), inputs.transformed(fit, x)
    known.check_index(x)
    matrix = inputs.read_rows(model, x)
    known = model.completed(x, known, "x").read(matrix.shape[1])
    yield {}, Changed(matrix[:, order], known[order].joined())


def _mean_chances(fit: FitRecord, rows: Changed, times: Array, groups: NDArray[np.intp]) -> Array:
    """Return (draws, groups, times)."""

    def question(predictive: Predictive) -> tuple[Iterator[Array]]:
        count = predictive.covariates.rows
        return ((predictive.survival_draws(np.full(count, time)) for time in stoppable(times)),)

    (sums,) = sums_by_group(fit, rows, question, groups, warns=True)
    return np.moveaxis(sums / np.bincount(groups)[:, None, None], -1, 0)


def _read_times(fit: FitRecord, times: Any, some: Iterable[tuple[Any, Changed]]) -> Array:
    if times is not None:
        is_several = isinstance(times, Iterable) and not isinstance(times, str)
        read = read_column(read_values(times if is_several else [times], "times"), "`times`")
        return np.unique(as_numbers(read, "`times`", gaps=False).values)

    def quantiles(predictive: Predictive) -> Array:
        return predictive.ppf(np.tile(_LEVELS, (predictive.covariates.rows, 1)))

    pooled = [fit.at(*rows).ask(quantiles) for _, rows in some]
    first, last = np.quantile(pooled, [0, 0.9]).clip(max=fit.family.possible.greatest_seen)
    return np.unique(np.linspace(0 if 0 < first < last / 2 else first, last, _TIMES))
