"""Read one column of any dtype as numbers or as labels."""

from __future__ import annotations

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from enum import Enum
from numbers import Complex, Real
from typing import Any
from uuid import UUID

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._messages import listed, position
from .tables import Column
from .text import is_placeholder, parse_text

# What a numeric column measures. All but the first are held in seconds.
PLAIN = "numbers"
DATES = "dates without a time zone"
ZONED_DATES = "dates with a time zone"
DURATIONS = "durations"
TIMES = "times of day"
UNITS = (PLAIN, DATES, ZONED_DATES, DURATIONS, TIMES)

_EPOCH = dt.datetime(1970, 1, 1)
_LABEL_TYPES = (str, bytes, Enum, pd.Interval, UUID)


@dataclass(frozen=True)
class Numbers:
    """NaN where missing. `values` may be the user's own memory: never write.

    `gaps` lists the other values, such as "n/a", that were read as missing.
    """

    values: NDArray[np.float64]
    unit: str = PLAIN
    gaps: tuple[object, ...] = ()
    zone: str = ""  # of dates, if their type names one

    @property
    def missing(self) -> NDArray[np.bool_]:
        return np.isnan(self.values)


@dataclass(frozen=True)
class Labels:
    """Codes into the distinct values that occur, -1 where missing.

    `declared` marks a categorical dtype, whose order `distinct` keeps.
    """

    codes: NDArray[np.intp]
    distinct: list[Any]
    declared: bool = False
    order: list[Any] | None = None  # of an ordered categorical, with its unused levels

    @property
    def missing(self) -> NDArray[np.bool_]:
        return self.codes < 0

    def shown(self, codes: Sequence[int]) -> str:
        """Return the first few of these values, each with its first row, for a message."""
        return ", ".join(
            f"{listed([self.distinct[code]])} at {position(np.argmax(self.codes == code))}"
            for code in codes[:3]
        )


def read_column(column: Column, label: str) -> Numbers | Labels:
    """Read a column as what its dtype, or else its values, say it is."""
    column = _dense(column)
    kind = column.dtype.kind
    if kind == "c":
        raise _complex_error(label)
    if kind in "biuf":
        return Numbers(_floats(column))
    if isinstance(column.dtype, pd.PeriodDtype):
        column = pd.Series(pd.PeriodIndex(column).to_timestamp())
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        in_utc = pd.DatetimeIndex(column).tz_convert(None).to_numpy()
        return Numbers(_seconds(in_utc), ZONED_DATES, zone=str(column.dtype.tz))
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "Mm":
        return Numbers(_seconds(np.asarray(column)), DURATIONS if kind == "m" else DATES)
    if column.dtype == object and pd.api.types.infer_dtype(column) == "floating":
        objects = np.asarray(column)
        return Numbers(np.where(pd.isna(objects), np.nan, objects).astype(np.float64))
    labels = read_labels(column, label)
    if labels.declared or any(isinstance(value, _LABEL_TYPES) for value in labels.distinct):
        return labels
    return _measured(labels, labels.distinct, label)


def read_labels(column: Column, label: str) -> Labels:
    """Read a column of any dtype as labels."""
    column = _dense(column)
    if isinstance(dtype := column.dtype, pd.CategoricalDtype):
        declared, codes = dtype.categories, column.array.codes  # type: ignore[union-attr]
        used = np.bincount(codes[codes >= 0]).nonzero()[0]
        codes = np.where(codes < 0, -1, used.searchsorted(codes))
        order = declared.tolist() if dtype.ordered else None
        values = declared.values if declared.dtype == object else declared  # an index is slower
        return Labels(codes, values.take(used).tolist(), True, order)
    if column.dtype.kind == "c":
        raise _complex_error(label)
    is_float32 = getattr(column.dtype, "numpy_dtype", column.dtype) == np.float32
    if column.dtype.kind in "Mm":
        column = pd.Series(column)
    elif column.dtype.kind in "biuf" and isinstance(column, np.ndarray):
        # pandas hashes neither foreign byte orders nor extended precision.
        plain = np.dtype(float) if column.dtype.itemsize > 8 else column.dtype.newbyteorder("=")
        column = column.astype(plain, copy=False)
    else:
        column = np.asarray(column.astype(object))
    try:
        codes, uniques = pd.factorize(column)
    except TypeError:
        odd = next((value for value in column if not pd.api.types.is_hashable(value)), None)
        raise _odd_value_error(odd, label) from None
    distinct = uniques.tolist()
    if is_float32:
        # The level that was written as 4.6, not 4.599999904632568.
        distinct = [float(str(np.float32(value))) for value in distinct]
    elif uniques.dtype == object:
        distinct = [_python_scalar(value) for value in distinct]
    return Labels(codes, distinct)


def as_numbers(
    column: Numbers | Labels, label: str, *, gaps: bool = True, text: bool = True
) -> Numbers:
    """Return the finite numbers that a column holds, whatever its dtype.

    `text` admits text with one meaning. `gaps` reads placeholders and infinity as missing.
    """
    numbers = column if isinstance(column, Numbers) else _parsed(column, label, gaps, text)
    infinite = np.isinf(numbers.values)
    if not infinite.any():
        return numbers
    if not gaps:
        raise ValueError(
            f"{label} holds infinity, first at {position(infinite.argmax())}. Replace it with a "
            "finite value, or drop those rows."
        )
    found = (*numbers.gaps, *np.unique(numbers.values[infinite]).tolist())
    return Numbers(np.where(infinite, np.nan, numbers.values), numbers.unit, found)


def _parsed(labels: Labels, label: str, gaps: bool, text: bool) -> Numbers:
    given = labels.distinct
    values = [_parse(v) if isinstance(v, _LABEL_TYPES) else v for v in given]
    unread = {code: given[code] for code, value in enumerate(values) if value is None}
    refused = [
        c for c, v in unread.items() if not (gaps and isinstance(v, str) and is_placeholder(v))
    ]
    if not text:
        refused = refused or [code for code, value in enumerate(given) if isinstance(value, str)]
    if refused:
        raise ValueError(
            f"{label} must hold numbers, but holds text such as {labels.shown(refused)}. "
            "Convert it with pandas.to_numeric, or with pandas.to_datetime and its `format` if it "
            "holds dates."
        )
    return replace(_measured(labels, values, label), gaps=tuple(unread.values()))


def _parse(value: object) -> object:
    return parse_text(value) if isinstance(value, str) else None


def _measured(labels: Labels, values: list[Any], label: str) -> Numbers:
    """Return each row's number, given one of `values` for each distinct label."""
    measured = [(np.nan, "") if value is None else _measure(value, label) for value in values]
    kinds = [unit for _, unit in measured]
    units = sorted(set(kinds) - {""})
    if len(units) > 1:
        examples = labels.shown([kinds.index(unit) for unit in units])
        raise ValueError(
            f"{label} mixes {' and '.join(units)}, such as {examples}. Convert it to one kind."
        )
    lookup = np.array([number for number, _ in measured] + [np.nan])
    return Numbers(lookup[labels.codes], units[0] if units else PLAIN)


def _dense(column: Column) -> Column:
    if isinstance(column, pd.Series):
        if isinstance(column.dtype, pd.SparseDtype | np.dtype):
            return np.asarray(column.values)  # quicker than of the series itself
        if isinstance(column.dtype, pd.ArrowDtype) and hasattr(
            column.dtype.pyarrow_dtype, "index_type"
        ):
            # An Arrow dictionary is a categorical column.
            converted: pd.Series[Any] = column.array.__arrow_array__().to_pandas()  # type: ignore[attr-defined]
            return converted
    return column


def _floats(column: Column) -> NDArray[np.float64]:
    if isinstance(column, pd.Series):
        return column.to_numpy(dtype=np.float64, na_value=np.nan)
    with np.errstate(over="ignore"):
        return np.ascontiguousarray(column, dtype=np.float64)


def _seconds(times: NDArray[Any]) -> NDArray[np.float64]:
    if np.datetime_data(times.dtype)[0] in ("Y", "M", "generic"):
        times = times.astype(f"{times.dtype.kind}8[s]")
    elapsed = times - np.datetime64(0, "s") if times.dtype.kind == "M" else times
    return np.asarray(elapsed / np.timedelta64(1, "s"), dtype=np.float64)


def _python_scalar(value: object) -> object:
    if isinstance(value, np.datetime64):
        return pd.Timestamp(value)
    if isinstance(value, np.timedelta64):
        return pd.Timedelta(value)
    return value.item() if isinstance(value, np.generic) else value


def _measure(value: object, label: str) -> tuple[float, str]:
    if isinstance(value, float | int | Decimal | Real):
        try:
            return float(value), PLAIN
        except OverflowError:
            return np.inf, PLAIN
    if isinstance(value, pd.Period):
        value = value.to_timestamp()
    if isinstance(value, dt.datetime):
        if value.utcoffset() is not None:
            return value.timestamp(), ZONED_DATES
        return value.replace(tzinfo=dt.timezone.utc).timestamp(), DATES
    if isinstance(value, dt.date):
        return (value - _EPOCH.date()).total_seconds(), DATES
    if isinstance(value, dt.timedelta):
        return value.total_seconds(), DURATIONS
    if isinstance(value, dt.time):
        return (dt.datetime.combine(_EPOCH, value, tzinfo=None) - _EPOCH).total_seconds(), TIMES
    raise _complex_error(label) if isinstance(value, Complex) else _odd_value_error(value, label)


# The next two keep the phrases that scikit-learn's conformance checks look for.
def _complex_error(label: str) -> ValueError:
    return ValueError(
        f"{label} holds complex numbers. Complex data not supported: pass the real and "
        "imaginary parts as separate columns."
    )


def _odd_value_error(value: object, label: str) -> TypeError:
    return TypeError(
        f"{label} holds a {type(value).__name__}, {listed([value])}. Each value of the argument "
        "must be a string, a date or a number: convert the column, or drop it."
    )
