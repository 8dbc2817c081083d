"""The two ways to give a fitting function its data: `y` and `x`, or a formula and `data`."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from addivortes._data import Data, RowData, read_numbers
from addivortes._data.formula import Formula, kind_of_known, named_table
from addivortes._data.formula_syntax import COUNTS, read_formula
from addivortes._data.rows import check_failures
from addivortes._fit.fit import AddiVortesFit
from addivortes._messages import called_with, listed, warn
from addivortes._record.record import FitRecord


def fit_either_way(fit: Callable[[Data], FitRecord], arguments: Mapping[str, Any]) -> AddiVortesFit:
    """Call `fit` with the data among the `arguments`, which a formula makes if `y` is one."""
    row_data, table = RowData.among(arguments), given_table(arguments)
    if not isinstance(row_data.y, str):
        return AddiVortesFit(fit(Data.read(table, row_data)))
    formula, columns, row_data = apply_formula(row_data, table)
    x = formula.frame(table, columns, "data")
    with called_with(formula=(formula.text, formula.known)):
        made = AddiVortesFit(fit(Data.read(x, row_data)))
    if constant := [n for n in x if n in formula.terms and x[n].nunique(dropna=False) == 1]:
        warn(
            f"The formula's {listed(constant)} is the same in every row of `data`, so the fit "
            "leaves it out. Check any text in it against the column's own values."
        )
    return with_formula(made, formula)


def given_table(arguments: Mapping[str, Any]) -> Any:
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


def apply_formula(given: RowData, data: Any) -> tuple[Formula, list[str], RowData]:
    """Return the formula in `given.y`, the model's columns, and the rows' own data."""
    text, names = given.y, list(dict.fromkeys(named_table(data, "data").names))
    parts = given.given()
    for kind in given.known:
        if isinstance(parts[kind], str):  # as a term, new rows find it too
            text += f" + {kind}(`{parts.pop(kind)}`)"
    formula, columns = read_formula(text, names)
    if twice := parts.keys() & map(kind_of_known, formula.known):
        raise TypeError(f"The formula gives the {(kind := twice.pop())}, so leave `{kind}` out.")
    if isinstance(weights := parts.get("weights"), str):
        parts["weights"] = formula.frame(data, [weights], "data")[weights]
    parts["y"] = formula.observed(data, "data")
    row_data = formula.completed(RowData(**parts), data, "data")
    if COUNTS.match(text):
        check_failures(row_data.trials - read_numbers(row_data.y))
    return formula, columns, row_data


def with_formula(fit: AddiVortesFit, formula: Formula) -> AddiVortesFit:
    """Return the fit that makes its own columns from any later table."""
    record = fit._record
    return AddiVortesFit(record.with_model(encoding=record.encoding.behind(formula)))
