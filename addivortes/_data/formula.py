"""A formula as a fit keeps it: how to make the model's columns from the user's table."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .expressions import Expression
from .messages import listed
from .records import field, require
from .tables import Table, unwrap


@dataclass(frozen=True)
class Formula:
    """`terms` says how to work out a column, by its name. Any other column is taken as it is.

    `needs_r` names the columns of a fit from R that only R can work out.
    """

    text: str
    response: Expression | None
    terms: Mapping[str, Expression]
    needs_r: tuple[str, ...] = ()

    def frame(self, data: object, columns: Iterable[str], argument: str) -> pd.DataFrame:
        """Return the named columns. One that the table already holds is not worked out again."""
        frame = named_frame(data, argument)
        table = Table.of(frame)
        made = {
            name: self.terms[name] if name in self.terms and name not in table.names else None
            for name in columns
        }
        needed = [v for name, term in made.items() for v in (term.variables if term else [name])]
        found = _find(table, needed, argument)
        values = {
            name: found[name] if term is None else _worked_out(term, found, len(frame))
            for name, term in made.items()
        }
        return pd.DataFrame(values, copy=False).set_axis(frame.index)

    def observed(self, data: object, argument: str) -> Any:
        """Return the response, from the same table as the columns."""
        if self.response is None:
            raise TypeError(f"`y` is needed: only R can work out the response of {self.text}.")
        frame = named_frame(data, argument)
        found = _find(Table.of(frame), self.response.variables, argument)
        y = _worked_out(self.response, found, len(frame))
        return y.set_axis(frame.index) if isinstance(y, pd.Series) else y

    def to_json(self) -> dict[str, Any]:
        return {
            "text": self.text,
            "response": self.response and self.response.text,
            "terms": {name: term.text for name, term in self.terms.items()},
            "needs_r": list(self.needs_r),
        }

    @classmethod
    def from_json(cls, record: Any) -> Formula:
        text, terms = field(record, "text", str), field(record, "terms", dict)
        needs_r = tuple(field(record, "needs_r", list))
        require(all(isinstance(name, str) for name in needs_r), "a term's name is not text")
        response = record["response"] and Expression(field(record, "response", str))
        made = {name: Expression(field(terms, name, str)) for name in terms}
        return cls(text, response or None, made, needs_r)


def named_frame(data: object, argument: str) -> pd.DataFrame:
    frame = unwrap(data, argument)
    if isinstance(frame, pd.Series):  # a row, as from iloc, or else a column
        is_row = frame.index.inferred_type == "string" and not isinstance(frame.name, str)
        return pd.DataFrame([frame.to_dict()]) if is_row else frame.to_frame()
    if not isinstance(frame, pd.DataFrame):
        raise TypeError(
            f"A formula finds its columns by name, and `{argument}` has none. Pass a data frame."
        )
    return frame


def _find(table: Table, names: list[str], argument: str) -> dict[str, Any]:
    places = {name: place for place, name in enumerate(table.names)}
    if absent := [name for name in dict.fromkeys(names) if name not in places]:
        raise ValueError(
            f"`{argument}` lacks columns that the formula uses: {listed(absent, 20)}. Add them, or "
            f"correct their names; its own are {listed(table.names, 20)}."
        )
    table.refuse_duplicates(names, argument)
    return {name: pd.Series(table.column(places[name])).reset_index(drop=True) for name in names}


def _worked_out(term: Expression, found: Mapping[str, Any], rows: int) -> Any:
    columns = [found[name] for name in term.variables]
    values = term(columns)
    if not columns or np.shape(values) != (rows,):
        raise ValueError(f"The term {term.text!r} is the same in every row. Leave it out.")
    if isinstance(values, np.ndarray) and values.dtype.kind == "f":
        # Left alone, the logarithm of a negative number would pass for a missing value.
        lost = ~np.isfinite(values) & np.all([column.notna() for column in columns], axis=0)
        if lost.any():
            raise ValueError(
                f"The term {term.text!r} has no finite value in {lost.sum():,} row(s), the first "
                f"at position {lost.argmax()}. Change the term, or drop those rows."
            )
    return values
