"""The options that decide how columns are encoded."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from .. import _checks
from .._messages import listed, quoted, setting, warn

T = TypeVar("T")
# From a formula's (x | g): each g, and then the columns in which its levels have their own slopes.
Groups = tuple[tuple[str, ...], ...]

EUCLIDEAN, SPHERICAL, CATEGORICAL = METRICS = ("E", "S", "C")
_SPELLINGS = ("E", "S", "C", "Euclidean", "Spherical", "Categorical", "Euc", "Sphere", "Cat")


@dataclass(frozen=True)
class EncodingOptions:
    """`metric` and `members` hold one value for all columns, one per column, or some by name."""

    metric: str | Sequence[str] | Mapping[str, str] = EUCLIDEAN
    members: int | Sequence[int] | Mapping[str, int] | None = None
    cat_scaling: float = 1.0
    cat_onehot: bool = True
    missing: str = "error"
    rank_share: float = 0.0
    grouped: bool = False
    groups: Groups = ()

    def __post_init__(self) -> None:
        checked = {
            "metric": _each(self.metric, _metric),
            "members": None if self.members is None else _each(self.members, _member),
            "cat_scaling": check_cat_scaling(self.cat_scaling),
            "cat_onehot": _checks.flag(self.cat_onehot, "cat_onehot"),
            "missing": _checks.choice(self.missing, "missing", ("error", "indicate")),
            "rank_share": _checks.number(self.rank_share, "rank_share", at_least=0, at_most=1),
            "grouped": _checks.flag(self.grouped, "grouped"),
            "groups": tuple(tuple(map(str, names)) for names in self.groups if len(names)),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def metrics(self, names: Sequence[str]) -> list[str]:
        """Return each column's metric."""
        metric = self.metric[0] if _is_single(self.metric) else self.metric  # type: ignore[index]
        given = zip(names, _spread(metric, EUCLIDEAN, names, "metric"), strict=True)
        return [CATEGORICAL if name in self.group_names else own for name, own in given]

    @property
    def group_names(self) -> list[str]:
        return [names[0] for names in self.groups]

    def spheres(self, names: Sequence[str]) -> list[list[int]]:
        """Return the positions of each sphere's columns."""
        members = _spread(self.members, None, names, "members")
        groups: dict[int | None, list[int]] = {}
        for position, metric in enumerate(self.metrics(names)):
            if metric == SPHERICAL:
                groups.setdefault(members[position], []).append(position)
        if self.members is not None and not groups and len(set(members)) > 1:
            warn(
                "`members` has no effect: it groups columns into spheres, and no column has the "
                'metric "S". Set `metric` too, or leave `members` out.'
            )
        return list(groups.values())

    def refuse_count_of_members(self, names: Sequence[str]) -> None:
        """Refuse a lone `members` that can number no sphere, so must be meant as a count."""
        lone = self.members[0] if _is_single(self.members) else self.members  # type: ignore[index]
        most = len(names) if SPHERICAL in self.metrics(names) else 1
        if isinstance(lone, int) and lone > most:
            raise ValueError(
                f"`members` is {lone}, but it only groups angles into spheres, with a number for "
                f"each column. For so many tessellations, pass {setting('mean_members', lone)}."
            )


def check_cat_scaling(value: object) -> float:
    return _checks.number(value, "cat_scaling", at_least=1e-6, at_most=1e4)


def _metric(value: object) -> str:
    # R also takes the codes 0, 1 and 2.
    if isinstance(value, Real) and not isinstance(value, bool) and value in (0, 1, 2):
        return METRICS[_checks.whole(value, "metric")]
    return _checks.choice(value, "metric", _SPELLINGS)[0]


def _member(value: object) -> int:
    return _checks.whole(value, "members")


def _each(value: object, check: Callable[[object], T]) -> T | tuple[T, ...] | dict[str, T]:
    if isinstance(value, pd.Series) and value.index.inferred_type == "string":
        value = value.to_dict()
    if isinstance(value, Mapping):
        return {str(name): check(item) for name, item in value.items()}
    if isinstance(value, np.ndarray | pd.Series | pd.Index):
        value = value.tolist()
    if isinstance(value, Sequence) and not isinstance(value, str | bytes):
        return tuple(map(check, value))
    return check(value)


def _is_single(value: object) -> bool:
    return isinstance(value, tuple) and len(value) == 1


def _spread(value: Any, default: T, names: Sequence[str], argument: str) -> list[T]:
    if isinstance(value, dict):
        unknown = [name for name in value if name not in names]
        if unknown:
            raise ValueError(
                f"`{argument}` names {listed(unknown)}, but the columns of {quoted('x')} are "
                f"{listed(names)}."
            )
        return [value.get(name, default) for name in names]
    if not isinstance(value, tuple):
        return [value] * len(names)
    if len(value) != len(names):
        raise ValueError(
            f"`{argument}` has {len(value)} entries but {quoted('x')} has {len(names)} columns. "
            "Give one entry per column, or a dict by column name."
        )
    return list(value)
