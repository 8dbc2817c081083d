"""Columns of row numbers, from which a fit learns how the file was sorted."""

from __future__ import annotations

import re

import numpy as np
from numpy.typing import NDArray

from .._messages import column_label, warn
from .encoding import Encoding
from .tables import Column, Table, take_rows
from .values import PLAIN, Numbers, read_column

_FEW_ROWS = 20
# What pandas, R, readr, polars, Arrow and Spark call an index that was written to a file.
_EXPORTED = re.compile(
    r"|unnamed: \d+(\.\d+)?|\.\.\.\d+|row[._ ]?names?|level_0|__index_level_0__", re.IGNORECASE
)
_COUNTER = re.compile(
    r"X(\.\d+)?|(?i:#|(.+[._ ])?id|index|idx|obs|no\.?|row([._ ]?(id|index|n[or]|num|number))?)"
)
_TIME = re.compile(
    r"time|date|year|month|week|day|hour|minute|second|quarter|period|trend|step|epoch|"
    r"(^|[\W_])(t|yr|age)($|[\W_])",
    re.IGNORECASE,
)
_YEARS = (1000, 2200)


def warn_of_row_numbers(
    x: object, encoding: Encoding, y: NDArray[np.float64], *, classes: bool
) -> None:
    """Warn of a column that counts the rows, if its name says so or `y` is sorted by it."""
    table, sources = Table.of(x), np.unique(encoding.source)
    # A lone column was chosen on purpose.
    if table.rows < _FEW_ROWS or len(sources) < 2:
        return
    for source in sources.tolist():
        name, values = table.names[source], _whole_numbers(table.column(source))
        if values is None or encoding.levels(source) is not None:
            continue
        # A split into training and test rows leaves holes in the count.
        counts_rows = np.ptp(values) < 3 * len(values) and len(np.unique(values)) == len(values)
        is_named = _EXPORTED.fullmatch(name) or (counts_rows and _COUNTER.fullmatch(name))
        is_sorted = (
            counts_rows and not is_time(name, values) and _is_sorted(y[values.argsort()], classes)
        )
        if is_named or is_sorted:
            warn(
                f"{column_label(name, 'x')} looks like row numbers"
                f"{', and `y` is sorted by it' if is_sorted else ''}. What a fit learns from the "
                "order of a file does not hold for new rows. Drop the column, or read the file "
                'with index_col=0. If it measures time, rename it "time".'
            )


def is_time(name: str, values: NDArray[np.float64]) -> bool:
    return bool(_TIME.search(name) or _YEARS[0] < values.min() < values.max() < _YEARS[1])


def plain_numbers(column: Column) -> NDArray[np.float64] | None:
    read = read_column(column, "A column") if column.dtype.kind in "iufO" else None
    return read.values if isinstance(read, Numbers) and read.unit == PLAIN else None


def _whole_numbers(column: Column) -> NDArray[np.float64] | None:
    """Return a column of whole numbers from 0 up, most of them different; else None."""
    # The first rows rule out almost every column, which saves reading all of it.
    for rows in (take_rows(column, slice(_FEW_ROWS)), column):
        values = plain_numbers(rows)
        if values is None or not (np.isfinite(values) & (values >= 0)).all():
            return None
        if (values != values.round()).any() or len(np.unique(values)) <= len(values) / 2:
            return None
    return values


def _is_sorted(y: NDArray[np.float64], classes: bool) -> bool:
    steps = np.diff(y)
    if classes:
        # Each class is one block, in any order. Very small blocks come about by chance.
        sizes = np.unique(y, return_counts=True)[1]
        return bool(np.count_nonzero(steps) == len(sizes) - 1 and len(y) - sizes.max() >= 5)
    return bool((steps >= 0).all() or (steps <= 0).all())
