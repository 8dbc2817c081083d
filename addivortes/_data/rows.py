"""The rows' own data, which travel together through fitting and prediction."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._messages import name_of, position, quoted, warn
from .tables import Table, take_rows, unwrap
from .vectors import as_vector, is_censored, read_numbers

# s grows with the root of the weights, and must stay within float32.
_LARGEST_WEIGHT = (1e-36, 1e36)
# At this ratio of weights, intervals are about three times too wide or too narrow.
_FAR_WEIGHT = 10
# A number of trials that was worked out, as from a share, may be this far from a whole one.
_ROUNDING = 1e-9

Vector = NDArray[np.float64]


def _checked_exposure(values: Vector) -> Vector:
    if (empty := values <= 0).any():
        raise ValueError(
            f"`exposure` must be above 0, but is {values[empty][0]:g} at "
            f"{position(empty.argmax())}. Drop the {empty.sum():,} row(s) that were never at "
            "risk. If these are logarithms, give them as `offset`."
        )
    return values


def _checked_trials(values: Vector) -> Vector:
    whole = np.abs(values.round())
    if (odd := ~np.isclose(values, whole, rtol=_ROUNDING, atol=_ROUNDING)).any():
        raise ValueError(
            f"`trials` must be whole numbers of at least 0, but is {values[odd][0]:.12g} at "
            f"{position(odd.argmax())}. Give each row's successes plus its failures, or give a "
            "size or a time at risk as `exposure`."
        )
    return whole


def check_failures(failures: Vector) -> None:
    if (negative := failures.round() < 0).any():
        raise ValueError(
            f"The second column of cbind counts failures, but is {failures[negative][0]:g} at "
            f"{position(negative.argmax())}. Correct that row, or write cbind(k, n - k)."
        )


class Known(NamedTuple):
    """An input that new rows need if the training rows had it. One number serves for every row."""

    words: str  # for a message
    neutral: int  # the value that has no effect
    checked: Callable[[Vector], Vector] = np.asarray
    join: np.ufunc | None = None  # of several terms in one formula, if there may be several
    in_f: bool = False
    of_counts: bool = False  # so that a y of 0 and 1 holds numbers, not classes


KNOWN = {
    "offset": Known("an `offset`", 0, join=np.add, in_f=True),
    "exposure": Known(
        "an `exposure`", 1, _checked_exposure, np.multiply, in_f=True, of_counts=True
    ),
    "trials": Known("`trials`", 1, _checked_trials, of_counts=True),
}


def known_in(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Pick the known parts out of the `locals()` of a function that takes them all."""
    return {name: arguments[name] for name in KNOWN}


@dataclass(frozen=True, eq=False)
class RowData:
    """All that a row has beside its covariates. An interface fills it with the user's objects."""

    y: Any = None
    weights: Any = None
    offset: Any = None
    exposure: Any = None
    trials: Any = None

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> RowData:
        """Pick the parts out of a call's arguments."""
        return cls(**{name: arguments.get(name) for name in cls.__dataclass_fields__})

    def given(self) -> dict[str, Any]:
        return {name: part for name, part in vars(self).items() if part is not None}

    def __getitem__(self, rows: Any) -> RowData:
        return RowData(**{name: take_rows(part, rows) for name, part in self.given().items()})

    def read(self, rows: int) -> RowData:
        """Return each part as a checked vector, except y, which the family reads."""
        weights = None if self.weights is None else _read_weights(self.weights, rows)
        known = {name: _read_known(getattr(self, name), name, rows) for name in self.known}
        return replace(self, weights=weights, **known)

    @property
    def known(self) -> tuple[str, ...]:
        return tuple(name for name in KNOWN if getattr(self, name) is not None)

    def joined(self) -> RowData:
        """Return rows that were `read`, with the log of any exposure added to the offset."""
        if self.exposure is None:
            return self
        offset = np.log(self.exposure) + (0 if self.offset is None else self.offset)
        return replace(self, offset=offset, exposure=None)

    def check_aligned(self, x: object) -> None:
        """Refuse a part whose length or pandas index differs from that of `x`."""
        rows, parts = Table.of(x).rows, {"y": self.y} | self.given()
        for name, part in parts.items():
            if name in KNOWN and np.ndim(part) == 0:
                continue
            is_table = name == "y" and is_censored(part)
            _check_length(
                len(unwrap(part, name) if is_table else as_vector(part, name)), rows, name
            )
        self.check_index(x)

    def check_index(self, x: object) -> None:
        indexes = [
            (name_of(name), part.index)
            for name, part in ({"x": x} | self.given()).items()
            if isinstance(part, pd.DataFrame | pd.Series)
        ]
        for name, index in indexes[1:]:
            first, first_index = indexes[0]
            # equals() is false for the same labels in a nullable dtype.
            if not index.equals(first_index) and index.tolist() != first_index.tolist():
                raise ValueError(
                    f"The pandas indexes of `{first}` and `{name}` differ, so it is unclear which "
                    f"rows belong together. Pair them by label with {name}.loc[{first}.index], or "
                    f"by position with {name}.to_numpy()."
                )


class Data(NamedTuple):
    """The user's rows that have a weight above 0, so that nothing is learned from the others."""

    x: Any
    row_data: RowData
    positions: NDArray[np.intp] | None = None  # of these among the user's, if any were dropped

    @classmethod
    def read(cls, x: Any, row_data: RowData) -> Data:
        # Unwrapping gives a polars or Arrow object an index of its own, which must not be compared.
        row_data.check_aligned(x)
        x, y = unwrap(x, "x"), unwrap(row_data.y, "y")
        if isinstance(x, pd.DataFrame | pd.Series) and isinstance(y, pd.DataFrame | pd.Series):
            y = y.set_axis(x.index)
        data = cls(x, replace(row_data, y=y).read(Table.of(x).rows))
        weights, (low, high) = data.row_data.weights, _LARGEST_WEIGHT
        if weights is None:
            return data
        if len(weights) and not low <= weights.max() <= high:
            raise ValueError(
                f"The largest of {quoted('weights')} is {weights.max():g}, and must be from "
                f"{low:g} to {high:g}. Divide them all by it: that changes only the units of s."
            )
        if not weights.all():
            data = data.take(weights > 0)._replace(positions=np.flatnonzero(weights))
        if np.all(data.row_data.weights == 1):
            return data._replace(row_data=replace(data.row_data, weights=None))
        return data

    def take(self, rows: Any) -> Data:
        return Data(take_rows(self.x, rows), self.row_data[rows])


def warn_of_weights_far_from_one(weights: Vector | None, are_precisions: bool) -> None:
    """Warn if a row of weight 1, which intervals describe, is unlike every one of these rows."""
    if weights is None:
        return
    low, high, name = weights.min(), weights.max(), quoted("weights")
    if low >= _FAR_WEIGHT or high <= 1 / _FAR_WEIGHT:
        span = f"is {low:g} in every row" if low == high else f"runs from {low:g} to {high:g}"
        if are_precisions:
            warn(
                f"{name} {span}, but weights are precisions and intervals describe a new row of "
                f"weight 1, so they will be far too {'wide' if low > 1 else 'narrow'} for rows "
                f"like these. Divide {name} by its mean, or give the new rows' `weights` to the "
                "fit's predict."
            )
        else:
            warn(
                f"{name} {span}, and a row of weight w counts as w rows. Unless these are counts, "
                f"the fit is far too {'sure' if low > 1 else 'unsure'}: divide {name} by its mean."
            )


def _read_weights(weights: object, rows: int) -> Vector:
    values = read_numbers(weights, "weights")
    _check_length(len(values), rows, "weights")
    if (values < 0).any():
        raise ValueError(
            f"{quoted('weights')} cannot be negative, but holds {values.min():g} at "
            f"{position(values.argmin())}. Give 0 to leave a row out."
        )
    if rows > 0 and not values.any():
        raise ValueError(f"{quoted('weights')} is all zero. Give some rows a positive weight.")
    return values


def _read_known(part: Any, name: str, rows: int) -> Vector:
    if isinstance(part, str):
        raise TypeError(
            f"`{name}` is the text {part!r}. Only a call with a formula and `data` can look up a "
            "column. Pass its values."
        )
    values = read_numbers([part] if np.ndim(part) == 0 else part, name)
    if np.ndim(part) == 0:
        values = values.repeat(rows)
    _check_length(len(values), rows, name)
    return KNOWN[name].checked(values)


def _check_length(length: int, rows: int, name: str) -> None:
    if length != rows:
        raise ValueError(
            f"{quoted(name)} has {length:,} values but {quoted('x')} has {rows:,} rows. "
            "Give one value per row."
        )
