"""A formula as a fit keeps it: how to make the model's columns from the user's table."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._messages import listed, position, quoted
from .expressions import Expression, variables_in
from .records import field, items, require
from .rows import KNOWN, RowData
from .tables import Table, respelt
from .text import is_placeholder, parse_number
from .vectors import read_numbers


class _LacksColumnsError(ValueError):
    pass


@dataclass(frozen=True)
class Formula:
    """`terms` says how to compute a column, by its name. Any other column is taken as it is.

    `needs_r` names the columns of a fit from R that only R can compute. `known` names those,
    such as "offset(log(n))", that are no covariates but known parts of the rows.
    """

    text: str
    response: Expression | None
    terms: Mapping[str, Expression]
    needs_r: tuple[str, ...] = ()
    known: tuple[str, ...] = ()

    def frame(self, data: object, columns: Sequence[str], argument: str) -> pd.DataFrame:
        """Return the named columns. One that the table already holds is not recomputed."""
        table = self.table(data, argument, self._variables(columns))
        made = [name for name in columns if name in self.terms and name not in table.names]
        found = _find(
            table, self._variables(made) + [c for c in columns if c not in made], argument
        )
        found |= {name: _computed(self.terms[name], found, table.rows) for name in made}
        return _with_index_of(data, pd.DataFrame({name: found[name] for name in columns}))  # type: ignore[no-any-return]

    def observed(self, data: object, argument: str) -> Any:
        """Return the response, from the same table as the columns."""
        if self.response is None:
            raise TypeError(f"`y` is needed: only R can work out the response of {self.text}.")
        table = self.table(data, argument, self.response.variables)
        found = _find(table, self.response.variables, argument)
        return _with_index_of(data, _computed(self.response, found, table.rows))

    def completed(self, row_data: RowData, data: object, argument: str) -> RowData:
        """Add the known parts from `data`, unless they were given."""
        parts: dict[str, Any] = {}
        for name in self.known:
            if (kind := kind_of_known(name) or "") in row_data.known:
                continue
            values = read_numbers(self._known_column(name, data, argument), kind)
            if kind not in parts:
                parts[kind] = values
            elif join := KNOWN[kind].join:
                parts[kind] = join(parts[kind], values)
            else:
                raise ValueError(f"The formula {self.text!r} gives `{kind}` twice. Keep one.")
        return replace(row_data, **parts)

    def _known_column(self, name: str, data: object, argument: str) -> Any:
        if name in self.terms and not self.terms[name].variables:  # as in cbind(k, 20 - k)
            return np.resize(self.terms[name]([]), Table.of(data, argument).rows)
        try:
            return self.frame(data, [name], argument)[name]
        except _LacksColumnsError as error:
            if argument == "data":  # the training rows, whose formula is at fault
                raise
            raise ValueError(f"{error} Or pass `{kind_of_known(name)}=` for these rows.") from None

    def table(self, data: object, argument: str, needed: Sequence[str]) -> Table:
        """View the user's rows, with the formula's own spelling of their names."""
        table = named_table(data, argument, needed)
        if set(needed) <= set(table.names):
            return table
        used = [*needed, *self._variables(list(self.terms))]
        used += self.response.variables if self.response else []
        names = {place: name for name, place in respelt(used, table.names).items()}
        return replace(table, names=tuple(names.get(*each) for each in enumerate(table.names)))

    def made_from(self, variable: object) -> list[str]:
        """Return the columns that are computed from a column of the user's."""
        if stuck := [name for name in self.needs_r if variable in variables_in(name)]:
            raise ValueError(
                f"{variable!r} cannot be varied, since only R can work out {listed(stuck)}. "
                "Name one of those, or use the plain column in the formula."
            )
        return [name for name, term in self.terms.items() if variable in term.variables]

    def _variables(self, columns: Sequence[str]) -> list[str]:
        return [v for c in columns for v in (self.terms[c].variables if c in self.terms else [c])]

    def to_json(self) -> dict[str, Any]:
        return {
            "text": self.text,
            "response": self.response and self.response.text,
            "terms": {name: term.text for name, term in self.terms.items()},
            "needs_r": list(self.needs_r),
            **({"known": list(self.known)} if self.known else {}),
        }

    @classmethod
    def from_json(cls, record: Any) -> Formula:
        text, terms = field(record, "text", str), field(record, "terms", dict)
        needs_r = tuple(field(record, "needs_r", list))
        require(all(isinstance(name, str) for name in needs_r), "a term's name is not text")
        response = record["response"] and Expression(field(record, "response", str))
        made = {name: Expression(field(terms, name, str)) for name in terms}
        known = items(record, "known", str) if "known" in record else ()
        require(all(map(kind_of_known, known)), "an offset has no kind")
        return cls(text, response or None, made, needs_r, known)


def kind_of_known(term: str) -> str | None:
    """Return the name in `KNOWN` of the function that a term calls, in either language."""
    call = re.fullmatch(rf"(?:\w+::)?({'|'.join(KNOWN)})\(.*\)", term, re.DOTALL)
    return call and call[1]


def named_table(data: object, argument: str, expected: Sequence[str] = ()) -> Table:
    table = Table.of(data, argument, list(dict.fromkeys(expected)))
    if not table.named:
        raise TypeError(
            f"A formula finds its columns by name, and {quoted(argument)} has none. "
            "Pass a data frame."
        )
    return table


def _with_index_of(data: object, made: Any) -> Any:
    """Keep the user's index, against which that of the weights is checked."""
    has_both = isinstance(data, pd.DataFrame) and isinstance(made, pd.DataFrame | pd.Series)
    return made.set_axis(data.index) if has_both else made  # type: ignore[attr-defined]


def _find(table: Table, names: list[str], argument: str) -> dict[str, Any]:
    places = {name: place for place, name in enumerate(table.names)}
    if absent := [name for name in dict.fromkeys(names) if name not in places]:
        raise _LacksColumnsError(
            f"{quoted(argument)} lacks columns that the formula uses: {listed(absent, 20)}. Add "
            f"them, or correct their names; its own are {listed(table.names, 20)}."
        )
    table.refuse_duplicates(names, argument)
    return {
        name: pd.Series(table.column(places[name]), name=name).reset_index(drop=True)
        for name in names
    }


def _is_missing(value: Any) -> bool:
    """Tell whether a plain column would read the value as missing."""
    if isinstance(value, str):
        return is_placeholder(value) or parse_number(value) in (np.inf, -np.inf)
    return bool(pd.isna(value)) or value in (np.inf, -np.inf)


def _computed(term: Expression, found: Mapping[str, Any], rows: int) -> Any:
    columns = [found[name] for name in term.variables]
    values = term(columns)
    if not columns or np.shape(values) != (rows,):
        raise ValueError(f"The term {term.text!r} is the same in every row. Leave it out.")
    if isinstance(values, np.ndarray) and values.dtype.kind == "f":
        # Left alone, the logarithm of a negative number would pass for a missing value.
        lost = ~np.isfinite(values)
        for column in columns:
            lost[lost] = [not _is_missing(value) for value in column[lost]]
        if lost.any():
            raise ValueError(
                f"The term {term.text!r} has no finite value in {lost.sum():,} row(s), the first "
                f"at {position(lost.argmax())}. Change the term, or drop those rows."
            )
    return values
