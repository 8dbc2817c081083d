"""Partial dependence: the fit averaged over rows, as one column is set to each of some values."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from addivortes import _checks
from addivortes._analysis import inputs
from addivortes._analysis.bands import Band, evenly_spread
from addivortes._data import Table, take_rows
from addivortes._data.levels import ordered_levels
from addivortes._data.text import parse_text
from addivortes._data.values import Labels, as_numbers, read_column
from addivortes._public import public
from addivortes._record.record import FitRecord
from addivortes._runtime import memory

# Each value is a prediction of all the sampled rows, so this many take hours.
_MOST_VALUES = 1_000_000
# The values, and the encoded rows at each.
_Varied: TypeAlias = "tuple[pd.Series[Any], Iterator[NDArray[np.float32]]]"


@public
def partial_dependence(
    fit: object,
    x: Any,
    column: str | int,
    *,
    grid: int | Iterable[Any] = 25,
    level: float = 0.9,
    rows: int = 100,
) -> pd.DataFrame:
    """Return how f and s, or the class probabilities, change with one column.

    For each value, the column is set to it in every row of a sample of `x`, and each draw is
    averaged over those rows. Where columns are strongly related, some of these rows are unlike
    any real one.

    Parameters
    ----------
    fit : AddiVortesFit or fitted estimator
    x : data frame or array_like
        The rows to average over, usually the training rows.
    column : str or int
        A column's name, or its position from 0. A formula's terms follow the column that they use.
    grid : int or sequence, default 25
        The values to set, or the most of them: numbers and dates are spread evenly over the
        distinct values in `x`, and a category takes all its levels.
    level : float, default 0.9
        The probability of the credible intervals.
    rows : int, default 100
        The most rows to average over. They are sampled with a fixed seed.

    Returns
    -------
    DataFrame
        Columns ``quantity`` ("mean" and "sd", or "P(label)" for each class), ``value``,
        ``estimate``, ``lower`` and ``upper``.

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
    if inputs.innermost(fit)[1]:
        raise TypeError(
            "`fit` is a pipeline that transforms `x`, so its model has other columns than yours. "
            "For those, pass pipeline[-1] and pipeline[:-1].transform(x). For your own, use "
            "sklearn.inspection.partial_dependence."
        )
    vary = _vary_variable if _terms_of(model, column) else _vary_column
    values, matrices = vary(model, x, column, grid, _checks.whole(rows, "rows", minimum=1))
    averages = [_average_over_rows(model, matrix) for matrix in matrices]
    band = Band.of(model, np.stack(averages).T, level)._asdict()
    curves = [
        pd.DataFrame({"quantity": name, "value": values} | {n: band[n][index] for n in band})
        for index, name in enumerate(model.family.quantities)
    ]
    return pd.concat(curves, ignore_index=True)


def _vary_column(fit: FitRecord, x: Any, column: Any, grid: object, rows: int) -> _Varied:
    encoding = fit.encoding
    source = encoding.position(column)
    if source not in encoding.source:
        raise ValueError(
            f"`column` {encoding.columns[source]!r} was constant in training or left out, so the "
            "fit does not depend on it. Choose another."
        )
    table = encoding.table(x, "x")
    sample = _sample(table, rows)
    matrix = inputs.read_rows(fit, _some_rows(table, sample))
    position = encoding._positions(table, "x")[source]
    values = _grid_values(table.column(position), encoding.levels(source), grid)
    _require_room(fit, len(values))
    varied = _some_rows(table, sample[:1].repeat(len(values)), {position: values})
    encoded, own = encoding.transform(varied, "grid"), (encoding.source == source)[:, None]
    if encoding.levels(source) is None:
        values = values.map(lambda value: parse_text(value) if isinstance(value, str) else value)
    return values, (encoding.paired(np.where(own, each[:, None], matrix)) for each in encoded.T)


def _terms_of(fit: FitRecord, column: object) -> list[str]:
    return [] if fit.encoding.formula is None else fit.encoding.formula.made_from(column)


def _vary_variable(fit: FitRecord, x: Any, column: Any, grid: object, rows: int) -> _Varied:
    """Set a column of the user's, and work out again the formula's terms that use it."""
    assert fit.encoding.formula is not None
    table, stale = fit.encoding.formula.table(x, "x", [column]), _terms_of(fit, column)
    if column not in table.names:
        raise ValueError(f"`x` lacks the column {column!r}. Pass the table that the formula read.")
    own = table.column(table.names.index(column))
    read = read_column(own, "`column`")
    values = _grid_values(own, ordered_levels(read) if isinstance(read, Labels) else None, grid)
    _require_room(fit, len(values))
    some = _some_rows(table, _sample(table, rows))
    others = {
        name: pd.Series(some.column(place)).array
        for place, name in enumerate(table.names)
        if name not in stale
    }
    return values, (inputs.read_rows(fit, others | {column: [v] * some.rows}) for v in values)


def _sample(table: Table, rows: int) -> NDArray[np.intp]:
    return np.random.default_rng(0).permutation(table.rows)[:rows]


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


def _some_rows(table: Table, rows: NDArray[Any], replaced: dict[int, Any] | None = None) -> Table:
    def column(position: int) -> Any:
        if replaced and position in replaced:
            return replaced[position]
        return take_rows(table.column(position), rows)

    return Table(table.names, table.named, len(rows), column)


def _grid_values(column: Any, levels: list[Any] | None, grid: object) -> pd.Series[Any]:
    if isinstance(grid, Iterable) and not isinstance(grid, str):
        values = pd.Series(list(islice(grid, _MOST_VALUES + 1)))
        if len(values) > _MOST_VALUES:
            raise ValueError(f"`grid` has more than {_MOST_VALUES:,} values. Give fewer.")
        if values.empty or values.isna().any():
            raise ValueError("`grid` is empty or has a missing value. Give the values to set.")
        return values
    most = _checks.whole(grid, "grid", minimum=2, maximum=_MOST_VALUES)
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


def _average_over_rows(fit: FitRecord, matrix: NDArray[np.float32]) -> NDArray[np.float64]:
    """Return (quantities, draws)."""
    sums = fit.at(matrix).ask(lambda block: block.quantities().sum(axis=0, keepdims=True))
    return np.asarray(sums.sum(axis=0) / matrix.shape[1])
