"""Groups of rows: a column's levels, or ranges of its numbers."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from addivortes import _checks
from addivortes._data import Table
from addivortes._data.tables import Column
from addivortes._data.vectors import as_vector
from addivortes._messages import listed

FEW_VALUES = 12  # of a numeric column, each of which is then a group
_SHOWN_RANGES = 5
# The cuts are taken at these shares of a long column, which keep step with no cycle of its rows.
_SOME_PLACES = np.sort(np.arange(2000) * (5**0.5 - 1) / 2 % 1)


def range_codes(
    values: NDArray[np.float64], count: int, exact: bool = False
) -> tuple[NDArray[np.uint8], int]:
    """Cut numbers into at most `count` ranges of about as many rows, unless they have few values.

    Return each row's range, and the number of ranges, which is also the code of a missing value.
    """
    values = np.ascontiguousarray(values)
    missing = np.isnan(values)
    present = values[~missing] if missing.any() else values
    if not exact and len(present) > len(_SOME_PLACES):
        present = present[(_SOME_PLACES * len(present)).astype(np.intp)]
    present = np.sort(present)
    tops = present[:-1][present[1:] > present[:-1]]
    if len(tops) >= FEW_VALUES:
        quantiles = present[np.arange(1, count) * len(present) // count - 1]
        tops = np.unique(np.minimum(quantiles, tops[-1]))
    codes = (values > tops[:, None]).view(np.uint8).sum(axis=0, dtype=np.uint8)
    codes[missing] = len(tops) + 1
    return codes, len(tops) + 1


def range_text(
    column: Column, values: NDArray[np.float64], rows: NDArray[np.bool_], digits: int = 6
) -> str:
    """Return the least and the greatest of some rows, as the user gave them."""
    places = np.flatnonzero(rows)
    ends = pd.Series(column).iloc[places[[values[places].argmin(), values[places].argmax()]]]
    texts = (f"{end:.{digits}g}" if isinstance(end, float) else str(end) for end in ends)
    return " to ".join(dict.fromkeys(text.removesuffix(" 00:00:00") for text in texts))


def chosen_columns(x: Any, by: Any) -> dict[str, pd.Series[Any]]:
    """Return the columns of `x` that `by` names, or numbers from 0."""
    if by is None:
        return {}
    table, columns = Table.of(x), {}
    for each in [by] if np.ndim(by) == 0 else by:
        if isinstance(each, str) and each not in table.names:
            raise ValueError(f"`by` names {each!r}, but `x` has {listed(table.names, 20)}.")
        place = table.names.index(each) if isinstance(each, str) else each
        place = _checks.whole(place, "by", maximum=len(table.names) - 1)
        columns[table.names[place]] = pd.Series(table.column(place)).reset_index(drop=True)
    return columns


def given_groups(x: Any, by: Any, rows: int) -> dict[str, pd.Series[Any]]:
    """As `given_columns`, but many numbers become ranges."""
    return {name: _in_ranges(column) for name, column in given_columns(x, by, rows).items()}


def given_columns(x: Any, by: Any, rows: int) -> dict[str, pd.Series[Any]]:
    """As `chosen_columns`, but `by` may hold each row's own value."""
    if isinstance(by, pd.DataFrame | Mapping):
        given = Table.of(by, "by")
    elif np.ndim(by) == 0 or (isinstance(by, list | tuple) and len(by) != rows):
        given = None
    else:
        # With as many names as rows, they are still names.
        names = Table.of(x).names
        are_names = len(by) <= len(names) and all(isinstance(n, str) and n in names for n in by)
        name = str(getattr(by, "name", None) or "group")
        given = None if are_names else Table.of(pd.Series(as_vector(by, "by"), name=name), "by")
    if given is None:
        columns = chosen_columns(x, by)
    elif given.rows != rows:
        raise ValueError(
            f"`by` has {given.rows:,} values but `x` has {rows:,} rows. Give one value per row, "
            "or a list of columns' names."
        )
    else:
        is_labelled = all(isinstance(each, pd.DataFrame | pd.Series) for each in (x, by))
        if is_labelled and by.index.tolist() != x.index.tolist():
            raise ValueError(
                "The pandas indexes of `x` and `by` differ, so it is unclear which rows belong "
                "together. Pair them with by.loc[x.index], or by position with by.to_numpy()."
            )
        columns = chosen_columns(given, list(range(len(given.names))))
    return columns


def _in_ranges(column: pd.Series[Any]) -> pd.Series[Any]:
    if column.dtype.kind not in "iufMm" or column.nunique() <= FEW_VALUES:
        return column
    ranks = pd.factorize(column, sort=True)[0].astype(np.float64)
    ranks[ranks < 0] = np.nan
    codes, count = range_codes(ranks, _SHOWN_RANGES, exact=True)
    labels = [range_text(column, ranks, codes == code) for code in range(count)]
    if len(set(labels)) < count:
        labels = [range_text(column, ranks, codes == code, 17) for code in range(count)]
    known = np.where(codes < count, codes.astype(np.intp), -1)
    return pd.Series(pd.Categorical.from_codes(known, pd.Index(labels), ordered=True))


def crossed(
    columns: dict[str, pd.Series[Any]], rows: int, taken: Any
) -> tuple[NDArray[np.intp], pd.DataFrame]:
    """Return each row's group, counted from 0, and the groups' values. Missing ones form groups.

    A column is renamed if its name is `taken`.
    """
    if not columns:
        return np.zeros(rows, np.intp), pd.DataFrame(index=range(1))
    frame = pd.DataFrame({name + "_group" * (name in taken): own for name, own in columns.items()})
    codes = [pd.factorize(own, sort=True, use_na_sentinel=False)[0] for own in columns.values()]
    _, firsts, groups = np.unique(codes, axis=1, return_index=True, return_inverse=True)
    return groups.ravel(), frame.iloc[firsts]
