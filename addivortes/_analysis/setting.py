"""The user's rows with one column set to a value, and each draw's averages over them."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from addivortes._analysis import inputs
from addivortes._data import RowData, Table, take_rows
from addivortes._data.formula import kind_of_known
from addivortes._data.levels import ordered_levels
from addivortes._data.rows import KNOWN
from addivortes._data.tables import Column
from addivortes._data.text import parse_text
from addivortes._data.values import Labels, read_column
from addivortes._families.predictive import Array, Matrix, Predictive
from addivortes._record.record import FitRecord

# Each value is a prediction of all the rows, so this many take hours.
MOST_VALUES = 1_000_000


class Changed(NamedTuple):
    """Encoded rows, with those of their known parts that the fit has."""

    matrix: Matrix
    known: RowData


@dataclass(frozen=True)
class Setting:
    """One column of some rows. Every term of a formula that uses it follows its value."""

    fit: FitRecord
    table: Table
    position: int  # in the table
    source: int | None  # among the model's columns, unless a formula transforms it
    known: RowData = field(default_factory=RowData)  # what no formula works out from the column
    as_new: tuple[int, ...] = ()  # encoded categories, in which every row is to be of a new level

    @classmethod
    def of(cls, fit: object, x: Any, column: Any) -> Setting:
        model = inputs.read_fit(fit)
        if inputs.innermost(fit)[1]:
            raise TypeError(
                "`fit` is a pipeline that transforms `x`, so its model has other columns than "
                "yours. For those, pass pipeline[-1] and pipeline[:-1].transform(x). For your own, "
                "use sklearn.inspection.partial_dependence."
            )
        encoding, formula = model.encoding, model.encoding.formula
        if formula is not None and formula.made_from(column):
            table = formula.table(x, "x", [column])
            if column not in table.names:
                raise ValueError(
                    f"`x` lacks the column {column!r}. Pass the table that the formula read."
                )
            found = cls(model, table, table.names.index(column), None)
        elif (source := encoding.position(column)) in encoding.source:
            table = encoding.table(x, "x")
            found = cls(model, table, encoding._positions(table, "x")[source], source)
        else:
            raise ValueError(
                f"`column` {encoding.columns[source]!r} was constant in training or left out, so "
                "the fit does not depend on it. Choose another."
            )
        if not table.rows:
            raise ValueError("`x` has no rows. Pass at least one.")
        return found

    def with_known(self, x: Any, given: RowData) -> Setting:
        """Take the rows' known parts from what is `given`, or from the formula."""
        given.check_index(x)
        known, formula = self.fit.completed(x, given, "x"), self.fit.encoding.formula
        if formula is not None and self.source is None:
            following = {kind_of_known(term) for term in formula.made_from(self.name)}
            known = replace(known, **{k: None for k in KNOWN if k in following - {*given.known}})
        return replace(self, known=known.read(self.table.rows))

    @property
    def name(self) -> str:
        names = self.table.names if self.source is None else self.fit.encoding.columns
        return names[self.position if self.source is None else self.source]

    @property
    def column(self) -> Column:
        return self.table.column(self.position)

    @property
    def levels(self) -> list[Any] | None:
        if self.source is not None:
            return self.fit.encoding.levels(self.source)
        read = read_column(self.column, "`column`")
        return ordered_levels(read) if isinstance(read, Labels) else None

    def shown(self, values: pd.Series[Any]) -> pd.Series[Any]:
        """Return numbers and dates that were given as text in their own types."""
        if self.source is None or self.levels is not None:
            return values
        return values.map(lambda value: parse_text(value) if isinstance(value, str) else value)

    def table_with(self, x: Any, value: Any) -> pd.DataFrame:
        """Return the user's table with the column at one value, for another column to be set in."""
        formula = self.fit.encoding.formula
        given = Table.of(x) if formula is None else formula.table(x, "x", [self.name])
        stale = formula.made_from(self.name) if formula and self.source is None else []
        columns = {
            name: pd.Series(given.column(place)).array
            for place, name in enumerate(given.names)
            if name not in stale
        }
        changed = pd.DataFrame(columns).assign(
            **{given.names[self.position] if formula is None else self.name: value}
        )
        return changed if given.named else changed.set_axis(range(changed.shape[1]), axis=1)

    def as_given(self, rows: NDArray[np.intp]) -> Matrix:
        if self.source is None:
            return self._through_formula(rows, pd.Series(take_rows(self.column, rows)).array).matrix
        return inputs.read_rows(self.fit, self._some(rows))

    def at_each(
        self, values: pd.Series[Any], rows: NDArray[np.intp], argument: str
    ) -> Iterator[Changed]:
        """Yield the encoded rows with the column at each value in turn."""
        for changed in self._at_each(values, rows, argument):
            for column in self.as_new:
                changed.matrix[column] = self.fit.encoding.geometry.extent[column] - 2
            yield changed._replace(matrix=self.fit.encoding.paired(changed.matrix))

    def _at_each(
        self, values: pd.Series[Any], rows: NDArray[np.intp], argument: str
    ) -> Iterator[Changed]:
        if self.source is None:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # each value meets the same rows
                given = self.as_given(rows) if self.fit.encoding.level_means else None
            for value in values:
                changed = self._through_formula(rows, [value] * len(rows))
                if given is not None:
                    self.fit.encoding.keep_level_means(changed.matrix, given)
                yield changed
            return
        encoding, matrix = self.fit.encoding, self.as_given(rows)
        varied = self._some(rows[:1].repeat(len(values)), values)
        own = (encoding.source == self.source)[:, None]
        known = self.known[rows].joined()
        for each in encoding.transform(varied, argument).T:
            yield Changed(np.where(own, each[:, None], matrix), known)

    def _through_formula(self, rows: NDArray[np.intp], values: Any) -> Changed:
        assert self.fit.encoding.formula is not None
        some, stale = self._some(rows), self.fit.encoding.formula.made_from(self.name)
        others = {
            name: pd.Series(some.column(place)).array
            for place, name in enumerate(some.names)
            if name not in stale
        }
        table = others | {self.name: values}
        known = self.fit.completed(table, self.known[rows], "x").read(len(rows)).joined()
        return Changed(inputs.read_rows(self.fit, table), known)

    def _some(self, rows: NDArray[np.intp], values: Any = None) -> Table:
        def column(position: int) -> Any:
            if values is not None and position == self.position:
                return values
            return take_rows(self.table.column(position), rows)

        return Table(self.table.names, self.table.named, len(rows), column)


def read_values(given: Iterable[Any], argument: str) -> pd.Series[Any]:
    values = pd.Series(list(islice(given, MOST_VALUES + 1)))
    if len(values) > MOST_VALUES:
        raise ValueError(f"`{argument}` has more than {MOST_VALUES:,} values. Give fewer.")
    if values.empty or values.isna().any():
        raise ValueError(f"`{argument}` is empty or has a missing value. Give the values to set.")
    return values


def sums_by_group(
    fit: FitRecord,
    rows: Changed,
    question: Callable[..., tuple[Any, ...]],
    groups: NDArray[np.intp],
    *by_row: Any,
    warns: bool = False,
) -> tuple[Array, ...]:
    """Sum each array of the first answer within groups: (groups, arrays, ...). Join any others.

    `groups` count up from 0 in order, so a block leaves one sum for each of its few groups.
    """

    def summed(predictive: Predictive, own: NDArray[np.intp], *more: Any) -> tuple[Any, ...]:
        (terms, *others), starts = question(predictive, *more), np.unique(own, return_index=True)[1]
        return own[starts], np.stack([np.add.reduceat(term, starts) for term in terms], 1), *others

    at = fit.at(rows.matrix, rows.known, warns=warns)
    present, sums, *others = at.ask(summed, groups, *by_row)
    return np.add.reduceat(sums, np.unique(present, return_index=True)[1]), *others
