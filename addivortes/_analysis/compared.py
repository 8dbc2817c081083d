"""The values of a column that are compared, and their labels."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from addivortes._analysis.setting import Setting, read_values
from addivortes._data import take_rows
from addivortes._data.levels import match_levels, positions_of
from addivortes._data.values import PLAIN, as_numbers, read_column, read_labels
from addivortes._messages import listed


def read_compared(setting: Setting, given: Iterable[Any] | None, least: int = 2) -> pd.Series[Any]:
    levels = setting.levels
    if given is None:
        given = _usual_values(setting) if levels is None else levels
    is_several = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
    values = read_values(given if is_several else [given], "values")
    if len(values) < least or values.duplicated().any():
        raise ValueError(
            f"`values` needs two or more different values of {setting.name!r}: the baseline, and "
            f"then those to compare with it. It has {listed(values)}."
        )
    if levels is None:
        as_numbers(read_column(values, "`values`"), "`values`", gaps=False)
    elif unknown := match_levels(read_labels(values, "`values`"), positions_of(levels))[1]:
        raise ValueError(
            f"`values` names {listed(unknown)}, but the levels of {setting.name!r} are "
            f"{listed(levels, 20)}. Choose among those."
        )
    return values


def _usual_values(setting: Setting) -> list[Any]:
    """Return a column's two values, or its quartiles, or else its extremes."""
    numbers = as_numbers(read_column(setting.column, "`column`"), "`column`")
    present = np.flatnonzero(~numbers.missing)
    ordered = present[np.argsort(numbers.values[present], kind="stable")]
    values = numbers.values[ordered]
    if numbers.unit == PLAIN and set(values) <= {0, 1} and len(values):
        return [False, True] if setting.column.dtype.kind == "b" else [0, 1]
    if len(set(values)) < 2:
        raise ValueError(f"{setting.name!r} has one value in `x`. Give the `values` to compare.")
    places = np.array([0.25, 0.75]) * (len(values) - 1)
    quartiles = np.interp(places, np.arange(len(values)), values)
    if len(set(values)) == 2 or np.ptp(values[places.round().astype(int)]) == 0:
        places = np.array([0, len(values) - 1])
    elif numbers.unit == PLAIN:
        return list(quartiles)
    # Values that occur, so that dates keep their own type.
    return list(take_rows(setting.column, ordered[places.round().astype(int)]))


def value_labels(values: pd.Series[Any]) -> list[str]:
    if values.dtype.kind != "f":
        return values.astype(str).tolist()
    texts = ([f"{value:.{digits}g}" for value in values] for digits in (6, 17))
    return next(each for each in texts if len(set(each)) == len(each))
