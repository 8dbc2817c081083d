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
from .row_numbers import is_time
from .tables import Column, Table
from .values import PLAIN, Numbers, read_column

_NAMED = re.compile(
    r"(?i:(.*[\W_])?(id|zip|zip.?code|post(al)?.?code|fips|sku)|id[\W_].*)|.*[a-z](Id|ID)"
)
_CHANCE = 1e-3  # of a warning for such a column, if it has no effect
# Under any other name, it takes more evidence.
_MANY_VALUES = 30
_LEAST_FILLED = 0.9  # of the numbers from the least to the greatest
_LEAST_JUMPS = 3.0  # the variance between neighbouring values, over that within one
_LEAST_ROUGHNESS = 0.6  # and over that between any two


def warn_of_identifiers(
    x: object,
    encoding: Encoding,
    options: EncodingOptions,
    matrix: NDArray[np.float32],
    y: NDArray[np.float64],
) -> None:
    """Warn of whole numbers that repeat, and whose values each seem to have their own effect."""
    table, rest = Table.of(x), None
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
        if rest is None:
            rest = _unexplained(y, matrix, encoding)
        if _matters(codes, rest[known], is_named):
            grouped = "" if options.grouped else f" and {setting('grouped', True)}"
            warn(
                f"{column_label(name, 'x')} looks like an identifier, with {len(distinct):,} "
                "values that repeat, but is read as a number: neighbouring values are taken to be "
                "alike, and intervals for a new one will be too narrow. Make it a category with "
                f'{name_of("metric")}={{{name!r}: "C"}}{grouped}, or pass "E" there if it is a '
                "quantity."
            )


def _whole_numbers(column: Column) -> NDArray[np.float64] | None:
    if column.dtype.kind not in "iufO":
        return None
    read = read_column(column, "A column")
    if not isinstance(read, Numbers) or read.unit != PLAIN:
        return None
    values = np.where(np.isinf(read.values), np.nan, read.values)
    return None if np.any(np.abs(values - values.round()) > 0) else values


def _unexplained(
    y: NDArray[np.float64], matrix: NDArray[np.float32], encoding: Encoding
) -> NDArray[np.float64]:
    """Return y's ranks less a line in each column, since trends could hide an identifier."""
    rest = np.array(pd.Series(y).rank()) - (len(y) + 1) / 2
    for j in encoding.geometry.measured:
        centred = matrix[j].astype(np.float64) - matrix[j].mean(dtype=np.float64)
        rest -= centred * np.sum(centred * rest) / (np.sum(centred**2) or 1)
    return np.asarray(rest, np.float64)


def _matters(codes: NDArray[np.intp], y: NDArray[np.float64], is_named: bool) -> bool:
    """Tell whether y differs between the values.

    Without a name to go by, it must differ between neighbours much as between any two.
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
