"""Turn an R call's arguments into Python's.

The rules go by parameter name, so a new function that keeps to these names needs nothing here.
"""

from __future__ import annotations

import inspect
import os
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from addivortes import _checks
from addivortes._data import Encoding, read_numbers
from addivortes._data.rows import KNOWN, check_failures
from addivortes._data.vectors import LIMITS, SURVIVAL
from addivortes._fit.fit import AddiVortesFit
from addivortes._interfaces.r_bridge.values import Node, from_r, table_from_r, vector_from_r
from addivortes._interfaces.sampler import Sampler
from addivortes._messages import warn

_TABLES = {"x", "X", "newdata", "x_train", "XTest", "background"}
_RESPONSES = {"y", "y_train"}
_VECTORS = {*_RESPONSES, "YTest", "weights", "sample_weight", "truth", "u", "v", *KNOWN}
# Elsewhere a vector's names are dropped, as R itself would ignore them.
_BY_COLUMN_NAME = {"metric", "members", "distance", "monotone"}
_DATA = _TABLES | _VECTORS | _BY_COLUMN_NAME | {"by"}
_COLUMN_SUFFIXES = ("column", "columns")
_SEEDS = ("seed", "random_state")
_NOT_ATOMIC = ("null", "object", "list", "frame", "parametric")


def python_arguments(
    function: Callable[..., Any], call: Node, draw_seed: Callable[[], int]
) -> tuple[list[Any], dict[str, Any]]:
    """Return the positional and the keyword arguments for an R list of arguments."""
    parameters = inspect.signature(function).parameters
    nodes, extra = _match(call, parameters.values())
    values = {name: _convert(name, node) for name, node in nodes.items()}
    if "data" in nodes and "y" in nodes:  # which is then the text of a formula
        values["y"] = from_r(nodes["y"])
    for name in _RESPONSES.intersection(nodes):
        if _holds_counts(nodes[name]):
            values[name], values["trials"] = _from_counts(values[name], values.get("trials"))
    encoding = _fitted_encoding([getattr(function, "__self__", None), *values.values()])
    columns = None if encoding is None else list(encoding.columns)
    if columns is None and isinstance(values.get("x"), pd.DataFrame):
        columns = list(values["x"].columns)
    if columns is not None and not (encoding and encoding.formula):  # which goes by name alone
        for name in _TABLES.intersection(values):
            values[name] = _align(values[name], nodes[name], columns, name)
    values = _resolve_positions(values, columns)
    for name in _SEEDS:
        if name in parameters and all(
            values.get(n, parameters[name].default) is None for n in _SEEDS
        ):
            seed = draw_seed()
            # Without a seed, a run resumes from its checkpoint's own streams.
            if not os.path.exists(os.path.expanduser(str(values.get("checkpoint") or ""))):
                values[name] = seed
    positional = [
        values.pop(name)
        for name, parameter in parameters.items()
        if name in values and (parameter.kind is parameter.POSITIONAL_ONLY or extra)
        if parameter.kind is not parameter.KEYWORD_ONLY
    ]
    return positional + [from_r(node) for node in extra], values


def _match(
    call: Node, parameters: Iterable[inspect.Parameter]
) -> tuple[dict[str, Node], list[Node]]:
    """Match as R does: names first, then the rest in order. Also return what is left over."""
    names = call["names"] or [""] * len(call["items"])
    nodes, unnamed = {}, []
    for name, node in zip(names, call["items"], strict=True):
        if name in nodes:
            raise TypeError(f"`{name}` is given twice. Give it once.")
        if name:
            nodes[name] = node
        else:
            unnamed.append(node)
    free = [p.name for p in parameters if p.kind <= p.POSITIONAL_OR_KEYWORD and p.name not in nodes]
    return nodes | dict(zip(free, unnamed, strict=False)), unnamed[len(free) :]


def _convert(name: str, node: Node) -> Any:
    if node["kind"] in _NOT_ATOMIC:
        return from_r(node)
    if len(node["dim"]) > 1:
        return table_from_r(node) if name in _TABLES and len(node["dim"]) == 2 else from_r(node)
    if name in _TABLES or name in _VECTORS:
        vector = vector_from_r(node)
        return from_r(node) if name in KNOWN and len(vector) == 1 else vector
    if name in _BY_COLUMN_NAME and node["names"]:
        return dict(zip(node["names"], vector_from_r(node).tolist(), strict=True))
    return from_r(node)


def _holds_counts(node: Node) -> bool:
    """As for glm, a matrix of two columns holds the successes and the failures."""
    is_pair = node["kind"] in ("double", "integer", "logical") and node["dim"][1:] == [2]
    return is_pair and tuple(node["names"]) not in (LIMITS, SURVIVAL)


def _from_counts(counts: Any, given_trials: Any) -> tuple[Any, Any]:
    successes, failures = (read_numbers(column) for column in counts.T)
    check_failures(failures)
    if given_trials is not None and not np.array_equal(given_trials, successes + failures):
        raise TypeError("The two columns of `y` add up to the trials, so leave `trials` out.")
    return successes, successes + failures


def _fitted_encoding(values: Iterable[Any]) -> Encoding | None:
    """Return the encoding of the first fit among the values, looking inside lists."""
    for value in values:
        if isinstance(value, AddiVortesFit):
            return value._record.encoding
        if isinstance(value, Sampler):
            return value._encoding
        if isinstance(value, list | dict):
            encoding = _fitted_encoding(value.values() if isinstance(value, dict) else value)
            if encoding is not None:
                return encoding
    return None


def _align(table: Any, node: Node, columns: list[str], argument: str) -> Any:
    """Match columns by position, as R's AddiVortes package does, where names do not help."""
    if not isinstance(table, pd.DataFrame):
        is_named_row = node["kind"] not in _NOT_ATOMIC and set(columns) <= set(node["names"])
        return pd.DataFrame([table], columns=node["names"]) if is_named_row else table
    if node["kind"] != "frame" and not any(node["names"]):
        return table.set_axis(columns, axis=1) if table.shape[1] == len(columns) else table.values
    shared = set(table.columns) & set(columns)
    if table.shape[1] != len(columns) or len(shared) == len(columns):
        return table
    if node["kind"] == "frame":
        if shared:
            return table
        warn(
            f"`{argument}` has none of the training data's column names, so its columns are "
            f"taken in order as {', '.join(columns)}."
        )
    # cbind() names a matrix's columns after whichever variables it was given.
    elif any(ours != given in shared for ours, given in zip(columns, table.columns, strict=True)):
        return table
    return table.set_axis(columns, axis=1)


def _resolve_positions(value: Any, columns: list[str] | None, name: str = "") -> Any:
    """Replace R's column positions, also inside a grid of settings.

    Names are best where the columns are known: they read the same if they come back in a result.
    """
    if isinstance(value, dict):
        return {
            key: item if key in _DATA else _resolve_positions(item, columns, key)
            for key, item in value.items()
        }
    if isinstance(value, list):
        return [_resolve_positions(item, columns, name) for item in value]
    if not name.endswith(_COLUMN_SUFFIXES) or value is None or isinstance(value, str):
        return value
    if np.ndim(value):
        return _resolve_positions(pd.Series(value).tolist(), columns, name)
    position = _checks.whole(value, name, minimum=1, maximum=len(columns) if columns else None) - 1
    return columns[position] if columns else position
