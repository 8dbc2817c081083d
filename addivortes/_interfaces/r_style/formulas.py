"""The two ways to give a fitting function its data: `y` and `x`, or a formula and `data`."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import pandas as pd

from addivortes._data import Data, RowData, read_numbers
from addivortes._data.formula import Formula, kind_of_known, named_table
from addivortes._data.formula_syntax import COUNTS, read_formula
from addivortes._data.options import Groups
from addivortes._data.rows import check_failures
from addivortes._fit.fit import AddiVortesFit
from addivortes._messages import called_with, listed, warn
from addivortes._record.record import FitRecord


class ModelFrame(NamedTuple):
    """A call's data as the model takes them. R passes one as `data`, having read its formula."""

    x: Any
    row_data: RowData
    table: Any  # the user's own, from which any formula made `x`
    formula: Formula | None = None
    groups: Groups = ()

    @classmethod
    def of(cls, arguments: Mapping[str, Any]) -> ModelFrame:
        if isinstance(arguments["data"], ModelFrame):
            return arguments["data"]
        row_data, table = RowData.among(arguments), _given_table(arguments)
        if not isinstance(row_data.y, str):
            return cls(table, row_data, table)
        formula, columns, groups, row_data = _applied(row_data, table)
        x = formula.frame(table, columns, "data")
        _warn_of_constant_terms(x, formula)
        return cls(x, row_data, table, formula, groups)

    def fitted(self, fit: Callable[[Data, Groups], FitRecord]) -> AddiVortesFit:
        """Call `fit`. With a formula, the result makes its own columns from any later table."""
        formula = self.formula
        with called_with(formula=(formula.text, formula.known) if formula else ("", ())):
            record = fit(Data.read(self.x, self.row_data), self.groups)
        if formula is not None:
            record = record.with_model(encoding=record.encoding.behind(formula))
        return AddiVortesFit(record)


def _given_table(arguments: Mapping[str, Any]) -> Any:
    """Return `x`, or the `data` of a formula."""
    y, x, data = arguments["y"], arguments["x"], arguments["data"]
    if isinstance(y, str):
        if (x is None) == (data is None):
            raise TypeError(f"The formula {y!r} needs one table of its columns. Pass it as `data`.")
    elif data is not None:
        raise TypeError("`data` goes with a formula, such as 'price ~ .', in the place of `y`.")
    elif x is None:
        raise TypeError("`x` is missing. Pass the covariates, or a formula and `data`.")
    return x if data is None else data


def _applied(given: RowData, data: Any) -> tuple[Formula, list[str], Groups, RowData]:
    """Return the formula in `given.y`, the model's columns and groups, and the rows' own data."""
    text, names = given.y, list(dict.fromkeys(named_table(data, "data").names))
    parts = given.given()
    for kind in given.known:
        if isinstance(parts[kind], str):  # as a term, new rows find it too
            text += f" + {kind}(`{parts.pop(kind)}`)"
    formula, columns, groups = read_formula(text, names)
    if twice := parts.keys() & map(kind_of_known, formula.known):
        raise TypeError(f"The formula gives the {(kind := twice.pop())}, so leave `{kind}` out.")
    if isinstance(weights := parts.get("weights"), str):
        parts["weights"] = formula.frame(data, [weights], "data")[weights]
    parts["y"] = formula.observed(data, "data")
    row_data = formula.completed(RowData(**parts), data, "data")
    if COUNTS.match(text):
        check_failures(row_data.trials - read_numbers(row_data.y))
    return formula, columns, groups, row_data


def _warn_of_constant_terms(x: pd.DataFrame, formula: Formula) -> None:
    if constant := [n for n in x if n in formula.terms and x[n].nunique(dropna=False) == 1]:
        warn(
            f"The formula's {listed(constant)} is the same in every row of `data`, so the fit "
            "leaves it out. Check any text in it against the column's own values."
        )
