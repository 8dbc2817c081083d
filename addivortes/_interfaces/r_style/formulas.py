"""The two ways to give a fitting function its data: `y` and `x`, or a formula and `data`."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from typing import Any

from addivortes._data.formula import Formula, named_table
from addivortes._data.formula_syntax import read_formula
from addivortes._fit.fit import AddiVortesFit
from addivortes._messages import listed, warn


def fit_either_way(
    fit: Callable[[Any, Any, Any], AddiVortesFit], y: Any, x: Any, weights: Any, data: Any
) -> AddiVortesFit:
    """Call `fit(y, x, weights)`, with the columns that a formula makes if `y` is one."""
    if not isinstance(y, str):
        if data is not None:
            raise TypeError("`data` goes with a formula, such as 'price ~ .', in the place of `y`.")
        if x is None:
            raise TypeError("`x` is missing. Pass the covariates, or a formula and `data`.")
        return fit(y, x, weights)
    if (x is None) == (data is None):
        raise TypeError(f"The formula {y!r} needs one table of its columns. Pass it as `data`.")
    data = x if data is None else data
    formula, columns = read_formula(y, list(dict.fromkeys(named_table(data, "data").names)))
    if isinstance(weights, str):
        weights = formula.frame(data, [weights], "data")[weights]
    y, x = formula.observed(data, "data"), formula.frame(data, columns, "data")
    made = fit(y, x, weights)
    if constant := [name for name in formula.terms if x[name].nunique(dropna=False) == 1]:
        warn(
            f"The formula's {listed(constant)} is the same in every row of `data`, so the fit "
            "leaves it out. Check any text in it against the column's own values."
        )
    return with_formula(made, formula)


def with_formula(fit: AddiVortesFit, formula: Formula) -> AddiVortesFit:
    """Return the fit that makes its own columns from any later table."""
    record = fit._record
    return AddiVortesFit(dataclasses.replace(record, encoding=record.encoding.behind(formula)))
