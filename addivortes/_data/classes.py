"""A response that holds labels: its classes, their codes and their saved form."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from .._messages import listed
from .categories import check_saved_levels
from .false_categories import refuse_false_category
from .levels import (
    as_level,
    level_text,
    match_levels,
    ordered_levels,
    positions_of,
    warn_of_lookalikes,
)
from .records import field, require
from .tables import Column
from .values import PLAIN, Labels, read_column, read_labels
from .vectors import as_vector, refuse_missing

Own = TypeVar("Own", bound="Classes")

MAX_CLASSES = 100
_INTEGER_DTYPES = [f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)]
_LABEL_DTYPES = ("object", "bool", "float16", "float32", "float64", *_INTEGER_DTYPES)


@dataclass(frozen=True)
class Classes:
    levels: list[Any]
    label_dtype: str

    @classmethod
    def learn(cls: type[Own], vector: Column) -> Own:
        labels = read_labels(vector, "`y`")
        refuse_missing(labels, "y")
        for value in labels.distinct:
            _check_label(value)
        if any(isinstance(value, str) for value in labels.distinct):
            refuse_false_category(labels, "`y`", "If these are classes, make it categorical.")
        # Intervals, as from pandas.cut, are levels by their text, but come back as intervals.
        originals = {level_text(as_level(value)): value for value in labels.distinct}
        levels = [originals[level_text(level)] for level in ordered_levels(labels)]
        if len(levels) < 2:
            raise ValueError(
                f"`y` has only one class, {listed(levels)}. Give rows of at least two classes."
            )
        if len(levels) > MAX_CLASSES:
            raise ValueError(
                f"`y` has {len(levels):,} classes, and the limit is {MAX_CLASSES}. Group the rare "
                "classes, or fit a regression if it is a quantity."
            )
        warn_of_lookalikes(levels, "`y`")
        return cls(levels, _label_dtype(vector, levels))

    def codes(self, y: object) -> NDArray[np.intp]:
        labels = read_labels(as_vector(y, "y"), "`y`")
        refuse_missing(labels, "y")
        codes, unseen = match_levels(labels, positions_of(list(map(as_level, self.levels))))
        if unseen:
            raise ValueError(
                f"`y` has classes not seen in training: {listed(unseen)}. The model knows "
                f"{listed(self.levels)}. Drop those rows, or fit again with them."
            )
        return codes

    def labels(self, codes: ArrayLike) -> NDArray[Any]:
        """Return the classes with the given codes, in the type that the user gave."""
        return np.array(self.levels, self.label_dtype)[np.asarray(codes, np.intp)]

    def to_json(self) -> dict[str, Any]:
        return {"levels": list(map(_label_to_json, self.levels)), "label_dtype": self.label_dtype}

    @classmethod
    def from_json(cls: type[Own], record: Any) -> Own:
        dtype = field(record, "label_dtype", str)
        require(dtype in _LABEL_DTYPES, "the type of its labels is unknown")
        levels = [_label_from_json(saved) for saved in field(record, "levels", list)]
        plain = [str(level) if isinstance(level, pd.Interval) else level for level in levels]
        check_saved_levels(plain, MAX_CLASSES)
        with np.errstate(all="ignore"):
            typed = np.array(levels, dtype).tolist()
        require(len(set(typed)) == len(levels), "a label is repeated")
        is_exact = typed == levels or (dtype == "float32" and np.allclose(typed, levels))
        require(is_exact, "its labels do not fit their type")
        return cls(levels, dtype)


def holds_classes(vector: Column) -> bool:
    """Text, categories, booleans and 0/1 are classes, as in R."""
    column = read_column(vector, "`y`")
    if isinstance(column, Labels):
        return True
    is_binary = column.unit == PLAIN and bool(np.isin(column.values, (0, 1)).all())
    return is_binary and (vector.dtype.kind == "b" or len(np.unique(column.values)) == 2)


def _check_label(value: object) -> None:
    parts = (value.left, value.right) if isinstance(value, pd.Interval) else (value,)
    if not all(isinstance(part, str | int | float | np.number) for part in parts):
        raise TypeError(
            f"`y` has a class of type {type(value).__name__}, {listed([value])}, which a fit "
            "cannot save. Convert the labels to text or numbers."
        )
    if isinstance(value, float) and not np.isfinite(value):
        raise ValueError("`y` holds infinity. Drop those rows.")


def _label_dtype(vector: Column, levels: list[Any]) -> str:
    dtype: Any = vector.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        dtype = dtype.categories.dtype
    name = getattr(dtype, "numpy_dtype", dtype).name
    if name not in _LABEL_DTYPES[1:] and not any(isinstance(level, str) for level in levels):
        inferred = np.array(levels)
        name = inferred.dtype.name if inferred.tolist() == levels else "object"
    return str(name) if name in _LABEL_DTYPES else "object"


def _label_to_json(label: Any) -> Any:
    if not isinstance(label, pd.Interval):
        return as_level(label)
    # As text, because JSON has no infinity and pandas.cut often ends with one.
    return {"left": str(label.left), "right": str(label.right), "closed": label.closed}


def _label_from_json(saved: Any) -> Any:
    if not isinstance(saved, dict):
        return saved
    texts = [field(saved, side, str) for side in ("left", "right")]
    left, right = (int(text) if text.lstrip("-").isdigit() else float(text) for text in texts)
    return pd.Interval(left, right, closed=saved["closed"])
