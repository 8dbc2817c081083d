"""One family for each kind of response, and the choice between them."""

from __future__ import annotations

from typing import Literal

from addivortes._data.classes import holds_classes
from addivortes._data.vectors import as_vector
from addivortes._families.base import ResponseFamily
from addivortes._families.normal import Normal
from addivortes._families.probit import Probit

Task = Literal["auto", "regression", "classification"]

FAMILIES: dict[str, type[ResponseFamily]] = {"normal": Normal, "probit": Probit}


def learn_family(y: object, task: Task = "auto") -> ResponseFamily:
    vector = as_vector(y, "y")
    if len(vector) < 2:
        raise ValueError(f"`y` has {len(vector)} sample(s), and a fit needs at least 2 rows.")
    if task == "classification" or (task == "auto" and holds_classes(vector)):
        return Probit.learn(vector)
    return Normal.learn(vector)
