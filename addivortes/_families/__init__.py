"""One family for each kind of response, and the choice between them."""

from __future__ import annotations

import importlib
from typing import Literal

from addivortes._data import Data, RowData
from addivortes._data.classes import holds_classes
from addivortes._data.tables import unwrap
from addivortes._data.values import Labels, read_column
from addivortes._data.vectors import as_vector, is_censored, is_ordered
from addivortes._families.base import ResponseFamily
from addivortes._families.choice import CLASS_LINKS, DENSITIES, PLAIN, Choice, Parametric
from addivortes._families.normal import Normal
from addivortes._families.offsets import classes_with_link, numbers_with_offset
from addivortes._families.probit import Probit

# "measured" is a regression, unless y can only be classes.
Task = Literal["auto", "measured", "regression", "classification"]

# The saved name of each family, and its class, whose module loads on first use.
FAMILIES = {
    "normal": ("normal", "Normal"),
    "probit": ("probit", "Probit"),
    "symmetric probit": ("probit", "SymmetricProbit"),
    "linked": ("linked", "Linked"),
    "flexible": ("flexible.family", "Flexible"),
    "density": ("density.family", "DensityFamily"),
    "rate": ("density.rate", "Rate"),
}


def family_class(name: str) -> type[ResponseFamily]:
    module, kind = FAMILIES[name]
    return getattr(importlib.import_module(f"{__name__}.{module}"), kind)  # type: ignore[no-any-return]


def means_classes(y: object, task: Task, choice: Choice) -> bool:
    """Tell whether y is to be classified. A chosen family makes 0 and 1, or an order, measured."""
    if task in ("regression", "classification") or is_censored(y):
        return task == "classification"
    vector = as_vector(y, "y")
    if choice in CLASS_LINKS:
        return True
    if choice == "normal":
        return holds_classes(vector)
    if choice != "auto" or is_ordered(vector):
        return False
    return (
        holds_classes(vector) if task == "auto" else isinstance(read_column(vector, "`y`"), Labels)
    )


def learn_family(
    y: object, task: Task = "auto", choice: Choice = "normal", data: Data | None = None
) -> ResponseFamily:
    """`data` holds the same y, with x and any weights, offset, exposure or trials."""
    rows = len(unwrap(y, "y") if is_censored(y) else as_vector(y, "y"))
    if rows < 2:
        raise ValueError(f"`y` has {rows} sample(s), and a fit needs at least 2 rows.")
    data = data or Data(None, RowData(y))
    given = data.row_data
    if given.trials is not None:
        if choice not in ("auto", "normal", "binomial") or task == "classification":
            raise ValueError(
                "`trials` needs the binomial family, which is a regression on the successes. "
                "Leave `family` out, or give a size or a time at risk as `exposure`."
            )
        choice = "binomial"
    if isinstance(choice, Parametric) or choice in DENSITIES:
        from addivortes._families.density.learning import learn_density

        return learn_density(given, choice)
    are_classes = means_classes(y, task, choice)
    if choice in CLASS_LINKS and not are_classes:
        raise ValueError(
            f"family={choice!r} is for two classes, and this fit is a regression. Use a "
            "classifier, or family='binomial'."
        )
    if given.known or choice in CLASS_LINKS:
        return (classes_with_link if are_classes else numbers_with_offset)(data, choice)
    if are_classes:
        return Probit.learn(as_vector(y, "y"))
    if choice in PLAIN and not is_censored(y):
        return Normal.learn(y)
    from addivortes._families.flexible.family import Flexible

    return Flexible.learn_as(y, choice, is_weighted=given.weights is not None)


def scoring_family(family: ResponseFamily, y: object) -> ResponseFamily:
    """Return the family itself, or its like that can score a censored y."""
    if type(family) is not Normal or not is_censored(y):
        return family
    from addivortes._families.flexible.family import Flexible

    return Flexible.like(family)
