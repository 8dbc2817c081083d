"""Partial dependence: the fit averaged over rows, as one or two columns are set to some values."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from addivortes import _checks
from addivortes._analysis import inputs
from addivortes._analysis.bands import Band
from addivortes._analysis.draws import evenly_spread
from addivortes._analysis.setting import MOST_VALUES, Setting, read_values, sums_by_group
from addivortes._data import RowData, take_rows
from addivortes._data.rows import KNOWN
from addivortes._data.values import as_numbers, read_column
from addivortes._public import public
from addivortes._record.record import FitRecord
from addivortes._runtime import memory

_SECOND_VALUES = 5


@public
def partial_dependence(
    fit: object,
    x: Any,
    column: str | int | Sequence[str | int],
    *,
    grid: int | Iterable[Any] = 25,
    level: float = 0.9,
    rows: int = 100,
) -> pd.DataFrame:
    """Return how f and s, or the class probabilities, change with one column or with two.

    For each value, the column is set to it in every row of a sample of `x`, and each draw is
    averaged over those rows. Where columns are strongly related, some of these rows are unlike
    any real one. Any exposure or number of trials is 1, and any offset 0.

    Parameters
    ----------
    fit : AddiVortesFit or fitted estimator
    x : data frame or array_like
        The rows to average over, usually the training rows.
    column : str or int, or a pair of them
        A column's name, or its position from 0. A formula's terms follow the column that they use.
    grid : int or sequence, default 25
        The values to set, or the most of them: numbers and dates are spread evenly over the
        distinct values in `x`, and a category takes all its levels. A second column gets at most
        five numbers, unless this is a pair with a grid for each column.
    level : float, default 0.9
        The probability of the credible intervals.
    rows : int, default 100
        The most rows to average over. They are sampled with a fixed seed.

    Returns
    -------
    DataFrame
        Columns ``quantity`` ("mean" and "sd", or "P(label)" for each class), ``value``, with two
        columns ``second_value``, then ``estimate``, ``lower`` and ``upper``.

    Examples
    --------
    >>> from addivortes import HAddiVortes, partial_dependence, simulate_friedman
    >>> x, y, _, _ = simulate_friedman(100, case=2, seed=1)
    >>> fit = HAddiVortes(y, x, m=20, totalMCMCIter=100, mcmcBurnIn=50, seed=1)
    >>> partial_dependence(fit, x, 3, grid=[0.1, 0.9])[["quantity", "value"]]
      quantity  value
    0     mean    0.1
    1     mean    0.9
    2       sd    0.1
    3       sd    0.9
    """
    model, level = inputs.read_fit(fit), inputs.read_level(level)
    rows = _checks.whole(rows, "rows", minimum=1)
    if np.ndim(column) == 0:
        return _along_one(model, Setting.of(fit, x, column), x, grid, level, rows)
    settings = [Setting.of(fit, x, each) for each in column]  # type: ignore[union-attr]
    if len(settings) != 2 or settings[0].name == settings[1].name:
        raise ValueError(f"`column` must be one column, or two different ones, not {column!r}.")
    first, second = settings
    if not isinstance(grid, Iterable):
        most = _checks.whole(grid, "grid", minimum=2)
        grid = most, most if second.levels else min(most, _SECOND_VALUES)
    grids = list(grid)
    if len(grids) != 2:
        raise ValueError("With two columns, `grid` must be a number, or hold a grid for each.")
    values = _grid_values(second.column, second.levels, grids[1])
    tables = []
    for value, shown in zip(values, second.shown(values), strict=True):
        changed = second.table_with(x, value)
        table = _along_one(
            model, Setting.of(fit, changed, first.name), changed, grids[0], level, rows
        )
        table.insert(2, "second_value", shown)
        tables.append(table)
    return pd.concat(tables).sort_values(
        "quantity", key=_in_order, kind="stable", ignore_index=True
    )


def _in_order(names: pd.Series[Any]) -> pd.Series[Any]:
    return pd.Series(pd.factorize(names)[0])


def _along_one(
    fit: FitRecord, setting: Setting, x: Any, grid: object, level: float, rows: int
) -> pd.DataFrame:
    neutral = {name: KNOWN[name].neutral for name in fit.training.known}
    setting = setting.with_known(x, RowData(**neutral))
    sample = np.random.default_rng(0).permutation(setting.table.rows)[:rows]
    values = _grid_values(setting.column, setting.levels, grid)
    _require_room(fit, len(values))
    means = [
        sums_by_group(fit, each, lambda block: ([block.quantities()],), 0 * sample)[0][0, 0]
        / len(sample)
        for each in setting.at_each(values, sample, "grid")
    ]
    values = setting.shown(values)
    band = Band.of(fit, np.stack(means).T, level)._asdict()
    curves = [
        pd.DataFrame({"quantity": name, "value": values} | {n: band[n][index] for n in band})
        for index, name in enumerate(fit.family.quantities)
    ]
    return pd.concat(curves, ignore_index=True)


def _require_room(fit: FitRecord, count: int) -> None:
    posterior = fit.posterior
    # Each quantity's draws are listed, stacked and sorted.
    each = 3 * 8 * (posterior.prior.outputs + 1) * posterior.draw_count + 4 * len(
        posterior.geometry
    )
    memory.require(
        count * each,
        f"Holding {posterior.draw_count:,} draws at each of {count:,} values",
        "Use a smaller `grid`.",
    )


def _grid_values(column: Any, levels: list[Any] | None, grid: object) -> pd.Series[Any]:
    if isinstance(grid, Iterable) and not isinstance(grid, str):
        return read_values(grid, "grid")
    most = _checks.whole(grid, "grid", minimum=2, maximum=MOST_VALUES)
    if levels is not None:
        if len(levels) > most:
            raise ValueError(
                f"`column` has {len(levels):,} levels, more than `grid` allows. Pass "
                f"grid={len(levels)} for all of them, or a list of those to show."
            )
        return pd.Series(levels)
    numbers = as_numbers(read_column(column, "`column`"), "`column`")
    present = np.flatnonzero(~numbers.missing)
    if not len(present):
        raise ValueError("`column` is missing in every row of `x`. Give its values as `grid`.")
    _, firsts = np.unique(numbers.values[present], return_index=True)
    # Values that occur, so that dates and whole numbers keep their own type.
    chosen = take_rows(column, present[firsts[evenly_spread(len(firsts), most)]])
    return pd.Series(chosen.tolist() if isinstance(chosen, pd.Series) else chosen)
