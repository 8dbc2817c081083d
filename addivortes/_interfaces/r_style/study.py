"""The data of `treatment_effect`: y and the covariates, the treatment, and any clusters."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from addivortes import _checks
from addivortes._data import EncodingOptions, Table
from addivortes._data.options import CATEGORICAL
from addivortes._data.treatments import (
    has_one_arm_each,
    read_clusters,
    read_treatment,
    was_assigned_by,
)
from addivortes._interfaces.r_style.formulas import ModelFrame
from addivortes._messages import listed

# A formula's group serves as the cluster from so many levels, at which that costs little precision.
_MANY_CLUSTERS = 20


class Study(NamedTuple):
    frame: ModelFrame  # whose `x` and `table` are data frames that hold the treatment
    treatment: str
    terms: tuple[str, ...]  # the model's columns that follow the treatment
    values: pd.Series[Any]  # the controls', and the treated rows'
    is_treated: NDArray[np.bool_]
    cluster: str | None
    clusters: NDArray[np.intp] | None
    assigning: tuple[str, ...]  # the categories whose levels each lie wholly in one arm
    metrics: dict[str, Any]  # the options that go by column, now by name

    @classmethod
    def read(
        cls,
        frame: ModelFrame,
        treatment: Any,
        treated: Any,
        cluster: Any,
        options: Mapping[str, Any],
    ) -> Study:
        if treatment is None:
            raise TypeError("`treatment` is missing. Name the column whose effect is wanted.")
        table, formula, given = _as_frame(frame.table, frame.row_data.y), frame.formula, frame.table
        x: Any = table.copy(deep=False) if formula is None else frame.x.set_axis(table.index)
        frame.row_data.check_aligned(table)
        own, by_column = list(x), {n: options[n] for n in ("metric", "members") if n in options}

        def terms_of(column: Any, argument: str) -> tuple[str, list[str]]:
            """Return the column's name and the model's columns from it, adding one if need be."""
            name = _named(table, given, column, argument)
            if formula and formula.response and name in formula.response.variables:
                raise ValueError(
                    f"`{argument}` {name!r} is the formula's response. Name another column."
                )
            made = [term for term in (formula.made_from(name) if formula else ()) if term in x]
            if name not in x and not made:
                x[name] = table[name].array
            return name, [name] * (name in x) + made

        name, terms = terms_of(treatment, "treatment")
        values, is_treated = read_treatment(table[name], name, treated)
        groups, clusters = {group: slopes for group, *slopes in frame.groups}, None
        if cluster is not None:
            cluster, made = terms_of(cluster, "cluster")
            if cluster == name:
                raise ValueError("`cluster` is the treatment itself. Name the column of groups.")
            clusters = read_clusters(table[cluster], cluster)
            groups.setdefault(made[0], [])
        metrics = _by_name(by_column, own, list(x))
        kinds = metrics.get("metric") or {}
        stated = {*groups, *(n for n in kinds if kinds[n] == CATEGORICAL)}
        others = [column for column in x if column not in terms]
        assigning = [n for n in others if was_assigned_by(x[n], is_treated, n in stated)]
        if clusters is None:
            related = [
                group
                for group, slopes in groups.items()
                if x[group].nunique() >= (3 if set(slopes) & set(terms) else _MANY_CLUSTERS)
            ]
            if cluster := min(assigning or related, key=lambda n: x[n].nunique(), default=None):
                clusters = _with_gaps_alone(pd.factorize(x[cluster])[0])
        elif has_one_arm_each(clusters, is_treated) and made[0] not in assigning:
            assigning.append(made[0])
        groups = {group: groups.get(group, []) for group in (*assigning, *groups)}
        stated_groups = tuple((group, *slopes) for group, slopes in groups.items())
        frame = frame._replace(x=x, table=table, groups=stated_groups)
        found = name, tuple(terms), values, is_treated, cluster, clusters, tuple(assigning)
        return cls(frame, *found, metrics)

    @property
    def is_assigned_by_cluster(self) -> bool:
        return self.clusters is not None and has_one_arm_each(self.clusters, self.is_treated)


def _as_frame(x: Any, y: Any) -> pd.DataFrame:
    view = Table.of(x)
    view.refuse_duplicates(view.names, "x")
    table = pd.DataFrame({n: pd.Series(view.column(j)).array for j, n in enumerate(view.names)})
    if isinstance(x, pd.DataFrame):
        table.index = x.index
    elif isinstance(y, pd.Series | pd.DataFrame) and len(y) == len(table):
        table.index = y.index
    return table


def _named(table: pd.DataFrame, given: Any, column: Any, argument: str) -> str:
    """Return the name of a column that came as a name, a position, or values to add to `table`."""
    if isinstance(column, str):
        if column not in table:
            raise ValueError(
                f"`{argument}` names {column!r}, but the columns are {listed(table, 20)}."
            )
        return column
    if not np.ndim(column):
        return str(table.columns[_checks.whole(column, argument, maximum=table.shape[1] - 1)])
    has_indexes = isinstance(column, pd.Series) and isinstance(given, pd.DataFrame)
    if np.shape(column) != (len(table),) or (has_indexes and not column.index.equals(given.index)):
        raise ValueError(f"`{argument}` must have one value for each row of `x`, in its order.")
    values = pd.Series(column).set_axis(table.index)
    # Or else the model would hold it twice, and the copy would not follow it.
    if getattr(column, "name", None) in table and table[column.name].equals(values):
        return str(column.name)
    if argument in table:
        raise ValueError(f"`x` has a column called {argument!r}. Pass that name as `{argument}`.")
    table[argument] = values
    return argument


def _by_name(options: dict[str, Any], own: list[str], names: list[str]) -> dict[str, Any]:
    """Name the columns in `metric` and `members`, which may list the user's `own` or all."""
    found: dict[str, Any] = {}
    for option in options:
        value = getattr(EncodingOptions(**{option: options[option]}), option)
        if isinstance(value, tuple) and len(value) > 1:
            # Earlier releases counted a last column, for the propensity.
            if len(value) not in (len(own), len(names), len(names) + 1):
                raise ValueError(f"`{option}` has {len(value)} entries for {len(own)} columns.")
            value = dict(zip(names, value, strict=False))
        elif value is not None and not isinstance(value, dict):
            value = dict.fromkeys(own, value[0] if isinstance(value, tuple) else value)
        found[option] = value
    return found


def _with_gaps_alone(codes: NDArray[np.intp]) -> NDArray[np.intp]:
    """Make each row whose group is missing a cluster of its own."""
    return np.where(codes < 0, codes.max() + np.cumsum(codes < 0), codes)
