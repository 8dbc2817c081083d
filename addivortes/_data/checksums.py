"""Checksums of columns that detect changed data, but tolerate another machine's rounding.

Each is a sum over the rows with fixed random coefficients, so a changed value or order moves it.
"""

from __future__ import annotations

import contextlib
import math
import zlib
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .levels import as_level, level_text
from .records import items, require
from .tables import Column
from .values import Numbers, read_column, read_labels

# The relative error allowed in each value: a few hundred ulps of a float64, or a few of a float32.
_ROUNDING, _FLOAT32_ROUNDING = 1e-13, 1e-6
_MISSING = 1000.0  # beyond the arcsinh of every number

Columns: TypeAlias = "Iterable[tuple[str, Column]]"


class Checksum(NamedTuple):
    scale: float  # a typical size, beyond which values count by their logarithm
    total: float
    tolerance: float


def checksums(columns: Columns) -> dict[str, Checksum]:
    return {name: _checksum(_numbers(column)) for name, column in columns}


def matches(known: Mapping[str, Checksum], columns: Columns) -> bool:
    """Tell whether each of the columns is known, and differs by no more than rounding."""
    return all(
        (own := known.get(name)) is not None
        and abs(_total(_numbers(column), own.scale) - own.total) <= own.tolerance
        for name, column in columns
    )


def checksums_from_json(record: Any) -> dict[str, Checksum]:
    require(isinstance(record, dict), "the checksums are not a mapping")
    found = {name: Checksum(*items(record, name, float)) for name in record}
    require(all(own.scale > 0 for own in found.values()), "a checksum has no scale")
    return found


def _checksum(values: NDArray[np.float64]) -> Checksum:
    known = values[np.isfinite(values) & (values != 0)]
    scale = float(np.quantile(np.abs(known), 0.5, method="lower")) if len(known) else 1.0
    with np.errstate(over="ignore"):
        # Whole numbers and halves fit in a float32 too, without having been rounded to one.
        is_float32 = np.all(known == known.astype(np.float32)) and np.any(known % 2**-8)
    rounding = _FLOAT32_ROUNDING if is_float32 else _ROUNDING
    return Checksum(scale, _total(values, scale), rounding * math.sqrt(len(values)))


def _total(values: NDArray[np.float64], scale: float) -> float:
    # The raw stream is the same in every version of NumPy, unlike that of Generator.uniform.
    uniform = np.random.PCG64(0).random_raw(len(values)) / 2.0**64 - 0.5
    with np.errstate(over="ignore"):
        compressed = np.arcsinh(np.nan_to_num(values / scale, nan=np.nan))
    compressed = np.nan_to_num(compressed, nan=_MISSING)
    return float(np.sum(compressed * (uniform + np.copysign(0.5, uniform))))


def _numbers(column: Column) -> NDArray[np.float64]:
    # A declared category may hold what is neither text nor a number.
    with contextlib.suppress(TypeError, ValueError):
        if isinstance(read := read_column(column, "A column"), Numbers):
            return read.values
    labels = read_labels(column, "A column")
    texts = (level_text(as_level(value)).encode(errors="replace") for value in labels.distinct)
    return np.array([*map(zlib.crc32, texts), np.nan])[labels.codes]
