"""Reads a vector with one value for each row, such as the response."""

from __future__ import annotations

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._messages import position, quoted
from .tables import Column, Table, unmask, unwrap
from .values import PLAIN, Labels, Numbers, as_numbers, read_column

LIMITS = ("lower", "upper")
SURVIVAL = ("event", "time")


def is_censored(y: object) -> bool:
    """Tell whether y is a table of limits or of survival times: see `censored` and `survival`."""
    data = unwrap(y, "y")
    if not isinstance(data, pd.DataFrame) or data.shape[1] != 2:
        return False
    # scikit-survival goes by the types of the fields, and leaves their names free.
    first, second = (dtype.kind for dtype in data.dtypes)
    return tuple(data.columns) in (LIMITS, SURVIVAL) or (first == "b" and second in "iuf")


def is_ordered(vector: Column) -> bool:
    """Tell whether the vector is categorical, with an order."""
    dtype = getattr(vector.dtype, "pyarrow_dtype", vector.dtype)
    return bool(getattr(dtype, "ordered", False))


def as_vector(values: object, argument: str) -> Column:
    """Return a vector, or the only column of a table."""
    data = unwrap(values, argument)
    if isinstance(data, pd.Series):
        return data
    if isinstance(data, np.ndarray) and data.ndim == 1:
        return unmask(data)
    if data.ndim != 2 or data.shape[1] != 1:
        raise ValueError(
            f"{quoted(argument)} must hold one value per row, but has shape {data.shape}. Pass a "
            "vector or a single column, and check the order of the arguments."
        )
    return Table.of(data, argument).column(0)


def refuse_missing(column: Numbers | Labels, argument: str) -> None:
    missing = column.missing
    if missing.any():
        raise ValueError(
            f"{quoted(argument)} has {missing.sum():,} missing value(s) (NaN), the first at "
            f"{position(missing.argmax())}. Drop those rows."
        )


def read_numbers(y: object, argument: str = "y") -> NDArray[np.float64]:
    """Return a new vector of finite numbers."""
    label = quoted(argument)
    numbers = as_numbers(read_column(as_vector(y, argument), label), label, gaps=False, text=False)
    refuse_missing(numbers, argument)
    if numbers.unit != PLAIN:
        raise TypeError(
            f"{label} holds {numbers.unit}. Convert it to numbers in a unit of your choice, for "
            "example by dividing durations by pandas.Timedelta(days=1)."
        )
    return numbers.values.copy()
