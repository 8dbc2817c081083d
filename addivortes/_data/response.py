"""The response: numbers scaled to [-0.5, 0.5], or classes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from .. import _checks
from .categories import check_saved_levels
from .false_categories import refuse_false_category
from .levels import as_level, level_text, match_levels, ordered_levels, warn_of_lookalikes
from .messages import listed, warn
from .records import field, reading, require
from .scaling import dominant_outlier, is_constant
from .tables import Column
from .values import PLAIN, Labels, read_column, read_labels
from .vectors import as_vector, read_numbers, refuse_missing

MAX_CLASSES = 100
# Variances in y's units must fit in a float.
MIN_RANGE, MAX_RANGE = 1e-140, 1e140
_OUTLIER_RATIO = 50
_INTEGER_DTYPES = [f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)]
_LABEL_DTYPES = ("object", "bool", "float16", "float32", "float64", *_INTEGER_DTYPES)


@dataclass(frozen=True)
class Response:
    """y = centre + scale * scaled for regression; `levels` lists the classes otherwise."""

    centre: float = 0.0
    scale: float = 1.0
    levels: list[Any] | None = None
    label_dtype: str = "object"

    @property
    def task(self) -> str:
        if self.levels is None:
            return "regression"
        return "binary" if len(self.levels) == 2 else "multinomial"

    @classmethod
    def learn(cls, y: object, task: str = "auto") -> Response:
        """With `task="auto"`, text, categories, booleans and 0/1 are classes, as in R."""
        task = _checks.choice(task, "task", ("auto", "regression", "classification"))
        vector = as_vector(y, "y")
        if len(vector) < 2:
            raise ValueError(f"`y` has {len(vector)} sample(s), and a fit needs at least 2 rows.")
        if task == "classification" or (task == "auto" and _holds_classes(vector)):
            return cls._learn_classes(vector)
        return cls._learn_range(np.sort(read_numbers(vector, "y")))

    @classmethod
    def _learn_range(cls, ordered: NDArray[np.float64]) -> Response:
        low, high = float(ordered[0]), float(ordered[-1])
        if is_constant(low, high):
            raise ValueError(f"`y` is constant at {low:g}. Give a response that varies.")
        if not MIN_RANGE <= high - low <= MAX_RANGE:
            raise ValueError(
                f"`y` runs from {low:g} to {high:g}, and its variance would not fit in a float. "
                f"Rescale it to a range between {MIN_RANGE:g} and {MAX_RANGE:g}."
            )
        if (outlier := dominant_outlier(ordered, _OUTLIER_RATIO)) is not None:
            warn(
                f"`y` has an outlier, {outlier:g}. The priors are scaled by the range of `y`, so "
                "it will blur the fit of all other rows. Correct it, drop it, or take logarithms."
            )
        return cls(centre=low / 2 + high / 2, scale=high - low)

    @classmethod
    def _learn_classes(cls, vector: Column) -> Response:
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
        return cls(levels=levels, label_dtype=_label_dtype(vector, levels))

    def transform(self, y: object) -> NDArray[np.float64]:
        """Return scaled values, or class codes from 0."""
        if self.levels is None:
            return (read_numbers(y, "y") - self.centre) / self.scale
        labels = read_labels(as_vector(y, "y"), "`y`")
        refuse_missing(labels, "y")
        codes, unseen = match_levels(labels, [as_level(level) for level in self.levels])
        if unseen:
            raise ValueError(
                f"`y` has classes not seen in training: {listed(unseen)}. The model knows "
                f"{listed(self.levels)}. Drop those rows, or fit again with them."
            )
        return codes.astype(np.float64)

    def labels(self, codes: ArrayLike) -> NDArray[Any]:
        """Return the classes with the given codes, in the type that the user gave."""
        if self.levels is None:
            raise ValueError("A regression has no classes.")
        return np.array(self.levels, self.label_dtype)[np.asarray(codes, np.intp)]

    def to_json(self) -> dict[str, Any]:
        levels = None if self.levels is None else [_label_to_json(level) for level in self.levels]
        return {**vars(self), "levels": levels}

    @classmethod
    def from_json(cls, record: Any) -> Response:
        with reading("response"):
            response = cls(field(record, "centre", float), field(record, "scale", float))
            dtype = field(record, "label_dtype", str)
            require(MIN_RANGE <= response.scale <= MAX_RANGE, "its scale is out of range")
            require(dtype in _LABEL_DTYPES, "the type of its labels is unknown")
            if record["levels"] is None:
                return response
            levels = [_label_from_json(saved) for saved in field(record, "levels", list)]
            plain = [str(level) if isinstance(level, pd.Interval) else level for level in levels]
            check_saved_levels(plain, MAX_CLASSES)
            with np.errstate(all="ignore"):
                typed = np.array(levels, dtype).tolist()
            require(len(set(typed)) == len(levels), "a label is repeated")
            is_exact = typed == levels or (dtype == "float32" and np.allclose(typed, levels))
            require(is_exact, "its labels do not fit their type")
            return replace(response, levels=levels, label_dtype=dtype)


def _holds_classes(vector: Column) -> bool:
    column = read_column(vector, "`y`")
    if isinstance(column, Labels):
        return True
    is_binary = column.unit == PLAIN and bool(np.isin(column.values, (0, 1)).all())
    return is_binary and (vector.dtype.kind == "b" or column.values.min() < column.values.max())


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
