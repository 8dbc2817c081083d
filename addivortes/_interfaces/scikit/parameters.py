"""An estimator's parameters in JSON's types, and back."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from addivortes._families.choice import Family, Parametric
from addivortes._plan.options import Options


def to_json(parameters: Mapping[str, Any], options: Options) -> dict[str, Any]:
    """A generator gives way to the seed that it gave, and a file does not carry a path."""
    own = {**parameters, "checkpoint": None}
    if not isinstance(own["random_state"], int | np.integer | None):
        own["random_state"] = options.seed
    return {name: _plain(value) for name, value in own.items()}


def from_json(record: Mapping[str, Any], options: Options) -> dict[str, Any]:
    """`options` are those of the loaded fit, which has been given any function of its family."""

    def value_of(saved: Any) -> Any:
        match saved:
            case {"mapping": pairs}:
                return dict(pairs)
            case {"tuple": entries}:
                return tuple(entries)
            case {"Family": fields}:
                return Family(**fields)
            case {"Parametric": fields}:
                named = Parametric.from_json(fields)
                return named if named.distribution else options.family
        return saved

    return {name: value_of(saved) for name, saved in record.items()}


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, Family):
        return {"Family": dataclasses.asdict(value)}
    if isinstance(value, Parametric):
        return {"Parametric": value.to_json()}
    if hasattr(value, "items"):  # JSON's keys would all be text
        return {"mapping": [[_plain(key), _plain(each)] for key, each in value.items()]}
    if isinstance(value, Iterable) and not isinstance(value, str):
        entries = [_plain(each) for each in value]
        return {"tuple": entries} if isinstance(value, tuple) else entries
    return value
