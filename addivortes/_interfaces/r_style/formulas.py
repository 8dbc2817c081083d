"""The two ways to give a fitting function its data: `y` and `x`, or a formula and `data`."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from addivortes._data import Data, RowData
from addivortes._data.formula import Formula, named_table
from addivortes._data.formula_syntax import read_formula
from addivortes._fit.fit import AddiVortesFit
from addivortes._messages import listed, warn
from addivortes._record.record import FitRecord


def fit_either_way(fit: Callable[[Data], FitRecord], arguments: Mapping[str, Any]) -> AddiVortesFit:
    """Call `fit` with the data among the `arguments`, which a formula makes if `y` is one."""
    row_data, x, data = RowData.among(arguments), arguments["x"], arguments["data"]
    y = row_data.y
    if not isinstance(y, str):
        if data is not None:
            raise TypeError("`data` goes with a formula, such as 'price ~ .', in the place of `y`.")
        if x is None:
            raise TypeError("`x` is missing. Pass the covariates, or a formula and `data`.")
        return AddiVortesFit(fit(Data.read(x, row_data)))
    if (x is None) == (data is None):
        raise TypeError(f"The formula {y!r} needs one table of its columns. Pass it as `data`.")
    data = x if data is None else data
    formula, columns = read_formula(y, list(dict.fromkeys(named_table(data, "data").names)))
    parts = {
        name: formula.frame(data, [part], "data")[part] if isinstance(part, str) else part
        for name, part in row_data.given().items()
        if name != "y"
    }
    row_data, x = (
        RowData(formula.observed(data, "data"), **parts),
        formula.frame(data, columns, "data"),
    )
    made = AddiVortesFit(fit(Data.read(x, row_data)))
    if constant := [name for name in formula.terms if x[name].nunique(dropna=False) == 1]:
        warn(
            f"The formula's {listed(constant)} is the same in every row of `data`, so the fit "
            "leaves it out. Check any text in it against the column's own values."
        )
    return with_formula(made, formula)


def with_formula(fit: AddiVortesFit, formula: Formula) -> AddiVortesFit:
    """Return the fit that makes its own columns from any later table."""
    record = fit._record
    return AddiVortesFit(record.with_model(encoding=record.encoding.behind(formula)))
