"""A treatment's column: which of its two values is the treatment, and how it was assigned."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._messages import listed, position, setting, warn
from .levels import Level, level_text, match_levels, ordered_levels, positions_of
from .values import Labels, read_column, read_labels

_CONTROL = re.compile(
    r"(?i)(controls?|ctrl|placebo|sham|untreated|unexposed|none|no|not|non|false|off|usual)\b.*|n"
)
_TREATED = re.compile(r"(?i)(treated|treatment|treat|active|exposed|intervention|yes|true|on)")
_LEAST_CLUSTERS = 4


def read_treatment(
    column: pd.Series[Any], name: str, treated: Any
) -> tuple[pd.Series[Any], NDArray[np.bool_]]:
    """Return the controls' value and the treated one, and which rows were treated."""
    labels = _complete(column, f"`treatment` {name!r}")
    if len(levels := ordered_levels(labels)) != 2:
        remedy = "Both treated rows and controls are needed."
        if len(levels) > 2:
            remedy = "Keep the rows of two, or fit y yourself and use `effect`."
        raise ValueError(
            f"`treatment` {name!r} must have two values, but has {listed(levels)}. {remedy}"
        )
    positions = positions_of(levels)
    if treated is None:
        place = _plainly_treated(levels, labels, name)
    else:
        asked = read_labels(pd.Series([treated]), "`treated`") if np.ndim(treated) == 0 else None
        if asked is None or (place := int(match_levels(asked, positions)[0][0])) < 0:
            raise ValueError(
                f"`treated` must be one of the values of {name!r}, {listed(levels)}, "
                f"not {treated!r}."
            )
    is_treated = match_levels(labels, positions)[0] == place
    values = column.iloc[[is_treated.argmin(), is_treated.argmax()]]
    return values.reset_index(drop=True), is_treated


def _plainly_treated(levels: list[Level], labels: Labels, name: str) -> int:
    """Go by the values' meaning. Failing that take the second, as earlier releases did."""
    texts = [level_text(level).strip().replace("_", " ") for level in levels]
    if texts[0] == "0" or texts == ["-1", "1"]:
        return 1
    for words, is_treated in ((_CONTROL, False), (_TREATED, True)):
        if sum(matches := [bool(words.fullmatch(text)) for text in texts]) == 1:
            return matches.index(is_treated)
    if levels == ordered_levels(read_labels(pd.Series(levels), name)) or not labels.declared:
        warn(
            f"It is not plain which value of {name!r} is the treatment, so {levels[1]!r} is taken "
            f"for it, and {levels[0]!r} for the controls. Say which, as in "
            f"{setting('treated', levels[1])}."
        )
    return 1


def read_clusters(column: pd.Series[Any], name: str) -> NDArray[np.intp]:
    return np.asarray(_complete(column, f"`cluster` {name!r}").codes, np.intp)


def _complete(column: pd.Series[Any], label: str) -> Labels:
    labels = read_labels(column, label)
    if labels.missing.any():
        raise ValueError(
            f"{label} is missing in {labels.missing.sum():,} row(s), the first at "
            f"{position(labels.missing.argmax())}. Drop those rows."
        )
    return labels


def has_one_arm_each(clusters: NDArray[Any], is_treated: NDArray[np.bool_]) -> bool:
    return not len(np.intersect1d(clusters[is_treated], clusters[~is_treated]))


def was_assigned_by(column: pd.Series[Any], is_treated: NDArray[np.bool_], is_stated: bool) -> bool:
    """Tell whether the column names clusters, each of which lies wholly in one arm.

    Unless it `is_stated` to be a category, numbers must count 1, 2, 3, ... with the arms mixed. Or
    else they may be a quantity, such as an age, above which every row was treated.
    """
    codes, distinct = pd.factorize(column)
    is_repeated = _LEAST_CLUSTERS <= len(distinct) <= len(codes) / 2 and codes.min() >= 0
    if not (is_repeated and has_one_arm_each(codes, is_treated)):
        return False
    if is_stated or isinstance(read := read_column(column, "A column"), Labels):
        return True
    numbers, firsts = np.unique(read.values, return_index=True)
    return bool(np.all(np.diff(numbers) == 1) and np.count_nonzero(np.diff(is_treated[firsts])) > 2)
