"""What R's formulas need from Python: their columns, and translations that agree with R."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
import pandas as pd

from addivortes._data import RowData
from addivortes._data.censoring import read_limits
from addivortes._data.expressions import Expression
from addivortes._data.formula import Formula
from addivortes._data.formula_terms import kept_factors
from addivortes._data.levels import match_levels, ordered_levels, positions_of
from addivortes._data.tables import respelt
from addivortes._data.values import PLAIN, Labels, as_numbers, read_column, read_labels
from addivortes._data.vectors import is_censored
from addivortes._interfaces.r_style.formulas import ModelFrame
from addivortes._messages import column_label, listed, warn


def frame_from_r(arguments: dict[str, Any], groups: Any, **described: Any) -> ModelFrame:
    """Return the data of a call whose formula R has applied."""
    x, row_data = arguments["x"], RowData.among(arguments)
    formula = _formula_from_r(**described, y=row_data.y, x=x)
    columns = dict(described["data"].items()) | (described["known"] or {}) | dict(x.items())
    table = pd.DataFrame(
        {name: pd.Series(own).array if np.ndim(own) else own for name, own in columns.items()}
    )
    stated = tuple((group, *_texts(slopes or None)) for group, slopes in (groups or {}).items())
    return ModelFrame(x, row_data, table, formula, stated)


def _formula_from_r(
    text: str,
    response: Any,
    terms: dict[str, str | None],
    data: pd.DataFrame,
    known: dict[str, Any],
    y: Any,
    x: pd.DataFrame,
) -> Formula:
    """Keep each translation that makes R's own column from `data`, the training rows.

    `terms` omits plain columns, and `response` may offer several translations. `known` holds the
    columns of any known parts, such as an offset.
    """

    def checked(translations: Any, own: Any) -> Expression | None:
        for translation in _texts(translations):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                try:
                    term = Expression(translation)
                    ours = term([data[name] for name in term.variables])
                    if _agree(ours if term.variables else np.resize(ours, len(own)), own):
                        return term
                except (KeyError, TypeError, ValueError):
                    continue
        return None

    own = dict(x.items()) | (known or {})
    made = {name: checked(translation, own[name]) for name, translation in (terms or {}).items()}
    needs_r = tuple(name for name, term in made.items() if term is None)
    translated = {name: term for name, term in made.items() if term}
    return Formula(text, checked(response, y), translated, needs_r, tuple(known or ()))


def _agree(ours: Any, own: Any) -> bool:
    """Tell whether a fit would read the two columns alike."""
    if np.ndim(ours) != 1 or len(ours) != len(own):
        return False
    if is_censored(own):
        return is_censored(ours) and _are_close(read_limits(ours), read_limits(own))
    own = pd.Series(own)
    if isinstance(read := read_column(own, ""), Labels):
        levels, labels = ordered_levels(read), read_labels(ours, "")
        positions = positions_of(levels)
        codes, unseen = match_levels(labels, positions)
        return not unseen and np.array_equal(codes, match_levels(read, positions)[0])
    other = read_column(ours, "")
    return (
        not isinstance(other, Labels)
        and other.unit == read.unit
        and _are_close(other.values, read.values)
    )


def _are_close(ours: Any, own: Any) -> bool:
    """The two languages' logarithms, say, may differ in the last bits."""
    size = np.abs(own[np.isfinite(own)]).max(initial=0)
    return np.allclose(ours, own, rtol=1e-12, atol=1e-15 * size, equal_nan=True)


def _texts(value: Any) -> list[str]:
    """R has no scalars, so one text arrives bare."""
    return [] if value is None else [value] if isinstance(value, str) else list(value)


def kept_variables(postfix: Any, names: Any, dot: Any) -> list[int]:
    """Return the positions in `names`, from 1, of the variables that a formula uses."""
    kept = kept_factors(_texts(postfix), _texts(names), _texts(dot))
    return [int(factor[1:]) + 1 for factor in kept]


def respelt_names(trained: Any, given: Any) -> list[str]:
    """Return `given`, with the training spelling of names that differ only by case or spaces."""
    names = {place: name for name, place in respelt(_texts(trained), _texts(given)).items()}
    return [names.get(place, name) for place, name in enumerate(_texts(given))]


def text_as_numbers(x: pd.DataFrame, argument: str) -> Any:
    """Read the only column of `x` as a plain column of numbers is read."""
    label = column_label(x.columns[0], argument)
    numbers = as_numbers(read_column(x.iloc[:, 0], label), label)
    if numbers.unit != PLAIN:
        raise TypeError(f"{label} must hold numbers, but holds {numbers.unit}. Convert it.")
    if numbers.gaps:
        warn(
            f"{label} holds {listed(numbers.gaps)}, read as missing. If that stands for a value, "
            "replace it with a finite one."
        )
    return numbers.values
