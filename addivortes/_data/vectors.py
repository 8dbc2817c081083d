"""The vectors that go with a table's rows: the response and the weights."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._messages import warn
from .tables import Column, Table, unmask, unwrap
from .values import PLAIN, Labels, Numbers, as_numbers, read_column

# At this ratio of weights, intervals are about three times too wide or too narrow.
_FAR_WEIGHT = 10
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
            f"`{argument}` must hold one value per row, but has shape {data.shape}. Pass a vector "
            "or a single column, and check the order of the arguments."
        )
    return Table.of(data, argument).column(0)


def refuse_missing(column: Numbers | Labels, argument: str) -> None:
    missing = column.missing
    if missing.any():
        raise ValueError(
            f"`{argument}` has {missing.sum():,} missing value(s) (NaN), the first at position "
            f"{missing.argmax()}. Drop those rows."
        )


def read_numbers(y: object, argument: str = "y") -> NDArray[np.float64]:
    """Return a new vector of finite numbers."""
    label = f"`{argument}`"
    numbers = as_numbers(read_column(as_vector(y, argument), label), label, gaps=False, text=False)
    refuse_missing(numbers, argument)
    if numbers.unit != PLAIN:
        raise TypeError(
            f"{label} holds {numbers.unit}. Convert it to numbers in a unit of your choice, for "
            "example by dividing durations by pandas.Timedelta(days=1)."
        )
    return numbers.values.copy()


def read_weights(
    weights: object, rows: int, argument: str = "weights"
) -> NDArray[np.float64] | None:
    """Return one finite weight per row, none negative and not all zero."""
    if weights is None:
        return None
    values = read_numbers(weights, argument)
    _check_length(len(values), rows, argument)
    if (values < 0).any():
        raise ValueError(
            f"`{argument}` cannot be negative, but holds {values.min():g} at position "
            f"{values.argmin()}. Give 0 to leave a row out."
        )
    if rows > 0 and not values.any():
        raise ValueError(f"`{argument}` is all zero. Give some rows a positive weight.")
    return values


def warn_of_weights_far_from_one(
    weights: NDArray[np.float64] | None, argument: str, are_precisions: bool
) -> None:
    """Warn if a row of weight 1, which intervals describe, is unlike every one of these rows."""
    if weights is None:
        return
    low, high = weights.min(), weights.max()
    if low >= _FAR_WEIGHT or high <= 1 / _FAR_WEIGHT:
        span = f"is {low:g} in every row" if low == high else f"runs from {low:g} to {high:g}"
        if are_precisions:
            warn(
                f"`{argument}` {span}, but weights are precisions and intervals describe a new row "
                f"of weight 1, so they will be far too {'wide' if low > 1 else 'narrow'} for rows "
                f"like these. Divide `{argument}` by its mean, or give the new rows' `weights` to "
                "the fit's predict."
            )
        else:
            warn(
                f"`{argument}` {span}, and a row of weight w counts as w rows. Unless these are "
                f"counts, the fit is far too {'sure' if low > 1 else 'unsure'}: divide "
                f"`{argument}` by its mean."
            )


def read_paired(
    x: object, y: object, weights: object, weights_name: str = "weights"
) -> tuple[Any, Any, NDArray[np.float64] | None]:
    """Check that the user's own objects belong together, and return them so that subsets do too.

    Unwrapping gives a polars or Arrow object an index of its own, which must not be compared.
    """
    check_aligned(x, y, weights, weights_name)
    x, y = unwrap(x, "x"), unwrap(y, "y")
    if isinstance(x, pd.DataFrame | pd.Series) and isinstance(y, pd.DataFrame | pd.Series):
        y = y.set_axis(x.index)
    return x, y, read_weights(weights, Table.of(x).rows, weights_name)


def check_aligned(
    x: object, y: object, weights: object = None, weights_name: str = "weights"
) -> None:
    """Refuse a response or weights whose length or pandas index differs from that of `x`."""
    rows = Table.of(x).rows
    indexes: list[tuple[str, pd.Index[Any]]] = []
    for argument, values in (("x", x), ("y", y), (weights_name, weights)):
        if argument == "y" or (argument == weights_name and values is not None):
            is_table = argument == "y" and is_censored(y)
            _check_length(
                len(unwrap(y, "y") if is_table else as_vector(values, argument)), rows, argument
            )
        if isinstance(values, pd.DataFrame | pd.Series):
            indexes.append((argument, values.index))
    for argument, index in indexes[1:]:
        first, first_index = indexes[0]
        # equals() is false for the same labels in a nullable dtype.
        if not index.equals(first_index) and index.tolist() != first_index.tolist():
            raise ValueError(
                f"The pandas indexes of `{first}` and `{argument}` differ, so it is unclear which "
                f"rows belong together. Pair them by label with {argument}.loc[{first}.index], or "
                f"by position with {argument}.to_numpy()."
            )


def _check_length(length: int, rows: int, argument: str) -> None:
    if length != rows:
        raise ValueError(
            f"`{argument}` has {length:,} values but `x` has {rows:,} rows. Give one value per row."
        )
