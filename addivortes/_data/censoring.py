"""A response that is known only to lie between two limits, or beyond a time."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._messages import position
from .._public import public
from .tables import unwrap
from .values import PLAIN, Numbers, read_column
from .vectors import LIMITS, SURVIVAL, as_vector, is_censored, read_numbers


@public
def censored(lower: Any, upper: Any) -> NDArray[np.void]:
    """Return a y that is known only to lie from `lower` to `upper`, both included.

    Parameters
    ----------
    lower, upper : array-like of shape (rows,), or one number for all rows
        Equal where y is exact. An open end is ``-numpy.inf`` or ``numpy.inf``. For times that
        outlast their follow-up, use `survival`.

    Returns
    -------
    structured array of shape (rows,)
        With the fields ``lower`` and ``upper``. It is split and indexed like any y.

    Examples
    --------
    >>> import numpy as np
    >>> from addivortes import censored
    >>> reading = np.array([5.0, 8.0])  # of a gauge that stops at 8
    >>> censored(reading, np.where(reading < 8, reading, np.inf)).tolist()
    [(5.0, 5.0), (8.0, inf)]
    """
    limits = _checked(lower, upper)
    return np.ascontiguousarray(limits).view([(name, np.float64) for name in LIMITS])[:, 0]


@public
def survival(time: Any, event: Any) -> NDArray[np.void]:
    """Return a y of survival times. Where `event` is false, y is strictly greater than `time`.

    Parameters
    ----------
    time : array-like of shape (rows,), or one number for all rows
        When the event happened, or else when follow-up ended. Finite, and not negative.
    event : array-like of shape (rows,), or one value for all rows
        True or 1 where the event happened, and False or 0 where the row is censored.

    Returns
    -------
    structured array of shape (rows,)
        With the fields ``event`` and ``time``, as in scikit-survival, whose own arrays mean the
        same. It is split and indexed like any y.

    Examples
    --------
    >>> from addivortes import survival
    >>> survival([5, 12], [1, 0]).tolist()
    [(True, 5.0), (False, 12.0)]
    """
    times, events = _paired(read_numbers, time=time, event=event)
    if (odd := ~np.isin(events, (0, 1))).any():
        remedy = (
            "The arguments seem to be swapped: the order is (time, event)."
            if np.isin(times, (0, 1)).all()
            else "Compare it with the code of the event, as in status == 2."
        )
        raise ValueError(
            "`event` must be 1 or true for an event, and 0 or false for a censored row, but holds "
            f"{events[odd.argmax()]:g} at {position(odd.argmax())}. {remedy}"
        )
    if (negative := times < 0).any():
        raise ValueError(
            f"`time` cannot be negative, but holds {times[negative.argmax()]:g} at "
            f"{position(negative.argmax())}. Correct that row, or use `censored` for a y that is "
            "not a time."
        )
    y = np.empty(len(times), list(zip(SURVIVAL, (np.bool_, np.float64), strict=True)))
    y["event"], y["time"] = events, times
    return y


def read_limits(y: object) -> NDArray[np.float64]:
    """Return the lower and upper limit of each row of any numeric y, as (rows, 2)."""
    if not is_censored(y):
        return np.repeat(read_numbers(y)[:, None], 2, axis=1)
    table = unwrap(y, "y")
    first, second = table.iloc[:, 0], table.iloc[:, 1]
    if tuple(table.columns) == LIMITS:
        return _checked(first, second)
    rows = survival(second, first)
    upper = np.where(rows["event"], rows["time"], np.inf)
    return np.column_stack([excluding(rows["time"], upper), upper])


def excluding(lower: NDArray[np.float64], upper: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the inclusive limits that mean "greater than `lower`", in rows that are not exact."""
    return np.where(np.isfinite(lower) & (lower < upper), np.nextafter(lower, np.inf), lower)


def _paired(read: Callable[[Any, str], NDArray[np.float64]], **given: Any) -> Sequence[Any]:
    """Read two arguments that describe the same rows. One value stands for all rows."""
    (first, one), (second, other) = given.items()
    are_indexed = isinstance(one, pd.Series) and isinstance(other, pd.Series)
    vectors = [read([v] if np.ndim(v) == 0 else v, name) for name, v in given.items()]
    if len(vectors[0]) != len(vectors[1]) and np.ndim(one) and np.ndim(other):
        raise ValueError(
            f"`{first}` has {len(vectors[0]):,} values but `{second}` has {len(vectors[1]):,}. "
            "Give one per row."
        )
    if are_indexed and not one.index.equals(other.index):
        raise ValueError(
            f"The pandas indexes of `{first}` and `{second}` differ. Take both from one frame."
        )
    return np.broadcast_arrays(*vectors)


def _checked(lower: Any, upper: Any) -> NDArray[np.float64]:
    limits = np.column_stack(_paired(_read_limit, lower=lower, upper=upper))
    low, high = limits.T
    faults = {
        "are in the wrong order. Swap them, or correct the row": low > high,
        "say nothing of y. Give one finite limit, or drop the row": np.isinf(limits).all(axis=1),
    }
    for fault, rows in faults.items():
        if rows.any():
            at = rows.argmax()
            raise ValueError(
                f"`lower` and `upper` at {position(at)}, {low[at]:g} and {high[at]:g}, {fault}."
            )
    return limits


def _read_limit(values: Any, name: str) -> NDArray[np.float64]:
    vector = pd.Series(as_vector(values, name))
    infinite = vector.isin([np.inf, -np.inf]).to_numpy()
    finite = read_column(vector.mask(infinite, 0), f"`{name}`")
    if not isinstance(finite, Numbers) or finite.unit != PLAIN:
        raise TypeError(f"`{name}` must hold plain numbers. Convert it to a unit of your choice.")
    if finite.missing.any():
        raise ValueError(
            f"`{name}` is missing at {position(finite.missing.argmax())}. For an open end give "
            f"{'-inf' if name == 'lower' else 'inf'}; otherwise drop the row."
        )
    limit = finite.values.copy()
    limit[infinite] = vector[infinite]
    return limit
