"""The options that decide how columns are encoded."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from .. import _checks
from .._messages import caller, listed, quoted, setting, warn
from .expressions import variables_in

T = TypeVar("T")
# From a formula's (x | g): each g, and then the columns in which its levels have their own slopes.
Groups = tuple[tuple[str, ...], ...]
# From `monotone`: each column's name or position, with its sign.
Signs = tuple[tuple[str | int, int], ...]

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
    monotone: Signs | None = None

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
            "monotone": _signs(self.monotone),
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

    def signs(self, names: Sequence[str]) -> dict[int, int]:
        """Return the sign at the position of each column that `monotone` names."""
        signs: dict[int, int] = {}
        for column, sign in self.monotone or ():
            if column not in (names if isinstance(column, str) else range(len(names))):
                raise ValueError(
                    f"`monotone` names {column!r}, but the columns of {quoted('x')} are "
                    f"{listed(names, 20)}."
                )
            position = names.index(column) if isinstance(column, str) else column
            if signs.setdefault(position, sign) != sign:
                raise ValueError(f"`monotone` gives {names[position]!r} both signs. Keep one.")
            if any(names[position] in each for each in self.groups):
                raise ValueError(
                    f"`monotone` names {names[position]!r}, which is also in a term (x | g). The "
                    "levels' own effects would not keep the order: leave it out of one of the two."
                )
            _refuse_other_terms(names[position], names)
        return signs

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


def _refuse_other_terms(name: str, names: Sequence[str]) -> None:
    """A second term in the same variable would be free, and could undo the order."""
    for other in names if caller().formula[0] else ():
        if other != name and {*variables_in(name), name} & {*variables_in(other), other}:
            raise ValueError(
                f"`monotone` names {name!r}, but the formula's {other!r} changes along with it. "
                "Keep one of the two: the model finds curves and interactions by itself."
            )


def _signs(given: Any) -> Signs | None:
    pairs = list(given.items()) if isinstance(given, Mapping | pd.Series) else given
    if pairs is None:
        return None
    is_paired = isinstance(pairs, list | tuple) and all(
        isinstance(pair, list | tuple) and len(pair) == 2 for pair in pairs
    )
    if not is_paired:
        example = "c(area = 1, age = -1)" if caller().in_r else "{'area': 1, 'age': -1}"
        raise TypeError(f"`monotone` must map columns to 1 or -1, as in {example}.")
    for column, sign in pairs:
        if isinstance(sign, bool) or not isinstance(sign, Real) or sign not in (1, -1):
            raise ValueError(
                f"`monotone` gives {column!r} the sign {sign!r}. Use 1 for a rise or -1 for a "
                "fall, and leave out the columns that are free."
            )
    return (
        tuple(
            (
                str(column) if isinstance(column, str) else _checks.whole(column, "monotone"),
                int(sign),
            )
            for column, sign in pairs
        )
        or None
    )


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
