"""A response that is known only to lie between two limits."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._public import public
from .tables import unwrap
from .values import PLAIN, Numbers, read_column
from .vectors import LIMITS, as_vector, is_censored, read_numbers


@public
def censored(lower: Any, upper: Any) -> NDArray[np.void]:
    """Return a y that is known only to lie from `lower` to `upper`, both included.

    Parameters
    ----------
    lower, upper : array-like of shape (rows,), or one number for all rows
        Equal where y is exact. An open end is ``-numpy.inf`` or ``numpy.inf``.

    Returns
    -------
    structured array of shape (rows,)
        With the fields ``lower`` and ``upper``. It is split and indexed like any y.

    Examples
    --------
    >>> import numpy as np
    >>> from addivortes import censored
    >>> time, died = np.array([5.0, 8.0]), np.array([True, False])
    >>> censored(time, np.where(died, time, np.inf)).tolist()
    [(5.0, 5.0), (8.0, inf)]
    """
    indexes = [each.index for each in (lower, upper) if isinstance(each, pd.Series)]
    if not all(index.equals(indexes[0]) for index in indexes):
        raise ValueError(
            "The pandas indexes of `lower` and `upper` differ. Take both from one frame."
        )
    limits = _checked(lower, upper)
    return np.ascontiguousarray(limits).view([(name, np.float64) for name in LIMITS])[:, 0]


def read_limits(y: object) -> NDArray[np.float64]:
    """Return the lower and upper limit of each row of any numeric y, as (rows, 2)."""
    if is_censored(y):
        return _checked(*(unwrap(y, "y")[name] for name in LIMITS))
    return np.repeat(read_numbers(y)[:, None], 2, axis=1)


def _checked(lower: Any, upper: Any) -> NDArray[np.float64]:
    low, high = _read_limit(lower, "lower", "-inf"), _read_limit(upper, "upper", "inf")
    if len(low) != len(high) and np.ndim(lower) and np.ndim(upper):
        raise ValueError(
            f"`lower` has {len(low):,} values but `upper` has {len(high):,}. Give one per row."
        )
    limits = np.column_stack(np.broadcast_arrays(low, high))
    low, high = limits.T
    faults = {
        "are in the wrong order. Swap them, or correct the row": low > high,
        "say nothing of y. Give one finite limit, or drop the row": np.isinf(limits).all(axis=1),
    }
    for fault, rows in faults.items():
        if rows.any():
            at = rows.argmax()
            raise ValueError(
                f"`lower` and `upper` at position {at}, {low[at]:g} and {high[at]:g}, {fault}."
            )
    return limits


def _read_limit(values: Any, name: str, open_end: str) -> NDArray[np.float64]:
    vector = pd.Series(as_vector([values] if np.ndim(values) == 0 else values, name))
    infinite = vector.isin([np.inf, -np.inf]).to_numpy()
    finite = read_column(vector.mask(infinite, 0), f"`{name}`")
    if not isinstance(finite, Numbers) or finite.unit != PLAIN:
        raise TypeError(f"`{name}` must hold plain numbers. Convert it to a unit of your choice.")
    if finite.missing.any():
        raise ValueError(
            f"`{name}` is missing at position {finite.missing.argmax()}. For an open end give "
            f"{open_end}; otherwise drop the row."
        )
    limit = finite.values.copy()
    limit[infinite] = vector[infinite]
    return limit
