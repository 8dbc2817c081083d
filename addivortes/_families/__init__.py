"""One family for each kind of response, and the choice between them."""

from __future__ import annotations

import importlib
from typing import Literal

from addivortes._data import RowData
from addivortes._data.classes import holds_classes
from addivortes._data.tables import unwrap
from addivortes._data.values import Labels, read_column
from addivortes._data.vectors import as_vector, is_censored, is_ordered
from addivortes._families.base import ResponseFamily
from addivortes._families.choice import Family
from addivortes._families.normal import Normal
from addivortes._families.offsets import classes_with_offset, numbers_with_offset
from addivortes._families.probit import Probit

# "measured" is a regression, unless y can only be classes.
Task = Literal["auto", "measured", "regression", "classification"]

# The saved name of each family, and its module, which loads on first use.
FAMILIES = {
    "normal": "normal",
    "probit": "probit",
    "flexible": "flexible.family",
    "rate": "rate.family",
}


def family_class(name: str) -> type[ResponseFamily]:
    module = importlib.import_module(f"{__name__}.{FAMILIES[name]}")
    return getattr(module, name.title())  # type: ignore[no-any-return]


def means_classes(y: object, task: Task, choice: str | Family) -> bool:
    """Tell whether y is to be classified. A chosen family makes 0 and 1, or an order, measured."""
    if task in ("regression", "classification") or is_censored(y):
        return task == "classification"
    vector = as_vector(y, "y")
    if choice == "normal":
        return holds_classes(vector)
    if choice != "auto" or is_ordered(vector):
        return False
    return (
        holds_classes(vector) if task == "auto" else isinstance(read_column(vector, "`y`"), Labels)
    )


def learn_family(
    y: object, task: Task = "auto", choice: str | Family = "normal", given: RowData | None = None
) -> ResponseFamily:
    """`given` holds the same y, with any offset or exposure."""
    rows = len(unwrap(y, "y") if is_censored(y) else as_vector(y, "y"))
    if rows < 2:
        raise ValueError(f"`y` has {rows} sample(s), and a fit needs at least 2 rows.")
    are_classes = means_classes(y, task, choice)
    if given is not None and given.known:
        return classes_with_offset(given) if are_classes else numbers_with_offset(given, choice)
    if are_classes:
        return Probit.learn(as_vector(y, "y"))
    if choice == "normal" and not is_censored(y):
        return Normal.learn(y)
    from addivortes._families.flexible.family import Flexible

    return Flexible.learn_as(y, choice)


def scoring_family(family: ResponseFamily, y: object) -> ResponseFamily:
    """Return the family itself, or its like that can score a censored y."""
    if type(family) is not Normal or not is_censored(y):
        return family
    from addivortes._families.flexible.family import Flexible

    return Flexible.like(family)
