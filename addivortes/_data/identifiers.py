"""Columns of whole numbers that name customers or shops, and measure nothing."""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._messages import column_label, name_of, setting, warn
from .categories import FEW_LEVELS
from .encoding import Encoding
from .options import EncodingOptions
from .row_numbers import is_time, plain_numbers
from .tables import Column, Table

_NAMED = re.compile(
    r"(?i:(.*[\W_])?(id|zip|zip.?code|post(al)?.?code|fips|sku)|id[\W_].*)|.*[a-z](Id|ID)"
)
_CHANCE = 1e-3  # the level of the F test for a column with such a name
# Under any other name, it takes more evidence.
_MANY_VALUES = 30
_LEAST_FILLED = 0.9  # of the numbers from the least to the greatest
_LEAST_JUMPS = 3.0  # y's variance between neighbouring values, over its variance within a value
_LEAST_ROUGHNESS = 0.6  # the same, over its variance between any two values


def warn_of_identifiers(
    x: object,
    encoding: Encoding,
    options: EncodingOptions,
    matrix: NDArray[np.float32],
    y: NDArray[np.float64],
) -> None:
    """Warn of whole numbers that repeat, and whose values each seem to have their own effect."""
    table, residuals = Table.of(x), None
    for source in np.unique(encoding.source).tolist():
        name = table.names[source]
        is_stated = isinstance(options.metric, Mapping) and name in options.metric
        if is_stated or encoding.levels(source) is not None:
            continue
        if (values := _whole_numbers(table.column(source))) is None:
            continue
        known = ~np.isnan(values)
        distinct, codes = np.unique(values[known], return_inverse=True)
        if not FEW_LEVELS < len(distinct) <= len(codes) / 2:
            continue
        is_numbering = len(distinct) >= max(_MANY_VALUES, _LEAST_FILLED * (np.ptp(distinct) + 1))
        is_named = bool(_NAMED.fullmatch(name))
        if not is_named and (not is_numbering or is_time(name, distinct)):
            continue
        if residuals is None:
            residuals = _detrended(y, matrix, encoding)
        if _matters(codes, residuals[known], is_named):
            grouped = "" if options.grouped else f" and {setting('grouped', True)}"
            warn(
                f"{column_label(name, 'x')} looks like an identifier, with {len(distinct):,} "
                "values that repeat, but is read as a number: neighbouring values are taken to be "
                "alike, and intervals for a new one will be too narrow. Make it a category with "
                f'{name_of("metric")}={{{name!r}: "C"}}{grouped}, or pass "E" there if it is a '
                "quantity."
            )


def _whole_numbers(column: Column) -> NDArray[np.float64] | None:
    if (values := plain_numbers(column)) is None:
        return None
    values = np.where(np.isinf(values), np.nan, values)
    return None if np.any(np.abs(values - values.round()) > 0) else values


def _detrended(
    y: NDArray[np.float64], matrix: NDArray[np.float32], encoding: Encoding
) -> NDArray[np.float64]:
    """Return y's ranks less a linear trend in each column, which could hide an identifier."""
    residuals = np.array(pd.Series(y).rank()) - (len(y) + 1) / 2
    for j in encoding.geometry.measured:
        centred = matrix[j].astype(np.float64) - matrix[j].mean(dtype=np.float64)
        residuals -= centred * np.sum(centred * residuals) / (np.sum(centred**2) or 1)
    return np.asarray(residuals, np.float64)


def _matters(codes: NDArray[np.intp], y: NDArray[np.float64], is_named: bool) -> bool:
    """Tell whether y differs between the values.

    Unless the name suggests an identifier, y must differ almost as much between neighbouring
    values as between any two, which rules out a smooth effect.
    """
    from scipy.special import fdtri

    rows = np.bincount(codes)
    means, degrees = np.bincount(codes, y) / rows, (len(rows) - 1, len(codes) - len(rows))
    between = np.sum(rows * np.square(means - y.mean())) / degrees[0]
    within = np.square(y - means[codes]).sum() / degrees[1]
    if is_named:
        return bool(between > fdtri(*degrees, 1 - _CHANCE) * within)
    neighbours = np.mean(np.diff(means) ** 2 / (1 / rows[1:] + 1 / rows[:-1]))
    return bool(neighbours > max(_LEAST_JUMPS * within, _LEAST_ROUGHNESS * between))
