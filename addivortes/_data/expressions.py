"""Arithmetic on columns, such as ``log(`list price`)``.

An expression may come from a saved file. It is never run as Python: its syntax tree is turned into
calls of the operations listed here, and anything else is refused.
"""

from __future__ import annotations

import ast
import operator
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .censoring import censored, survival
from .values import PLAIN, Numbers, read_column

_Step = Callable[[Sequence[Any]], Any]

_LONGEST = 1000
_NAME = r"[^\W\d][\w.]*"
# Text, constants, functions and keywords stay as they are, and any other word is a column.
_TOKEN = re.compile(
    rf"""(?P<kept>"[^"]*"|'[^']*'|\d[\w.]*|(?:True|False|np\.inf|np\.pi)\b|{_NAME}\s*(?:\(|=(?!=)))"""
    rf"|`(?P<quoted>[^`]*)`|(?P<bare>{_NAME})|\^"
)
_CONSTANTS = {"True": 1.0, "False": 0.0, "np.inf": np.inf, "np.pi": np.pi}


def masked(text: str, names: list[str]) -> str:
    """Write each column as _0, _1, ... by its place in `names`, which grows, and R's ^ as **."""
    places = {name: place for place, name in enumerate(names)}

    def replace(token: re.Match[str]) -> str:
        name = token["bare"] or token["quoted"]
        if name is None:
            return token["kept"] or "**"
        if places.setdefault(name, len(names)) == len(names):
            names.append(name)
        return f"_{places[name]}"

    return _TOKEN.sub(replace, text)


def unmasked(text: str, names: Sequence[str]) -> str:
    """Invert `masked`."""

    def replace(token: re.Match[str]) -> str:
        if token["bare"] is None:
            return token[0]
        name = names[int(token["bare"][1:])]
        return name if re.fullmatch(_NAME, name) and name not in _CONSTANTS else f"`{name}`"

    return _TOKEN.sub(replace, text)


def variables_in(column: str) -> list[str]:
    """Return the variables in the name of a column that was worked out, in either language."""
    variables: list[str] = []
    if "(" in column:
        masked(column, variables)
    return variables


class Expression:
    """Call it with the columns named in `variables`."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.variables: list[str] = []
        try:
            if len(text) > _LONGEST:
                raise SyntaxError
            self._step = _compiled(ast.parse(masked(text, self.variables), mode="eval").body)
        except (SyntaxError, ValueError, RecursionError, MemoryError, OverflowError):
            functions = ", ".join(_FUNCTIONS)
            raise ValueError(
                f"The term {text[:80]!r} cannot be worked out. A term may use columns, numbers, "
                f"arithmetic, tests such as (a > 1) & (b == 'x'), and the functions {functions}. "
                "No column needs scaling or splines; add anything else to the data as a column."
            ) from None

    def __call__(self, columns: Sequence[Any]) -> Any:
        try:
            with np.errstate(all="ignore"):
                return self._step(columns)
        except TypeError as error:
            raise TypeError(f"The term {self.text!r} cannot be worked out. {error}") from None

    def __reduce__(self) -> tuple[Any, ...]:
        return Expression, (self.text,)


def _numbers(value: Any) -> Any:
    read = read_column(np.array([value]) if np.ndim(value) == 0 else value, "Its column")
    if not isinstance(read, Numbers) or read.unit != PLAIN:
        raise TypeError("It needs numbers, not text, categories or dates. Convert its columns.")
    return read.values


def _on_numbers(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *values: function(*map(_numbers, values))


def _test(function: Callable[..., Any], takes_text: bool = False) -> Callable[..., Any]:
    """A test of a missing value is missing."""

    def tested(*values: Any) -> Any:
        is_text = takes_text and any(isinstance(value, str) for value in values)
        arrays = [np.array(v, object, ndmin=1) if is_text else _numbers(v) for v in values]
        missing = np.any(np.broadcast_arrays(*map(pd.isna, arrays)), axis=0)
        passed = function(*(np.where(missing, 0, array) for array in arrays)).astype(bool)
        return pd.Series(pd.arrays.BooleanArray(passed, missing)) if missing.any() else passed

    return tested


def _where(condition: Any, then: Any, otherwise: Any) -> Any:
    return np.where(np.isnan(condition), np.nan, np.where(condition, then, otherwise))


def _response(function: Callable[..., Any]) -> Callable[..., Any]:
    """Arithmetic on constants gives one value, which stands for all rows."""
    return lambda *values: function(*(np.squeeze(_numbers(value)) for value in values))


def _category(value: Any) -> Any:
    return pd.Series(value).astype("category")


_OPERATORS: dict[type[ast.AST], Callable[..., Any]] = {
    ast.Add: _on_numbers(np.add),
    ast.Sub: _on_numbers(np.subtract),
    ast.Mult: _on_numbers(np.multiply),
    ast.Div: _on_numbers(np.divide),
    ast.FloorDiv: _on_numbers(np.floor_divide),
    ast.Mod: _on_numbers(np.mod),
    ast.Pow: _on_numbers(np.power),
    ast.USub: _on_numbers(np.negative),
    ast.UAdd: _numbers,
    ast.BitAnd: _test(np.logical_and),
    ast.BitOr: _test(np.logical_or),
    ast.Invert: _test(np.logical_not),
    ast.Eq: _test(operator.eq, takes_text=True),
    ast.NotEq: _test(operator.ne, takes_text=True),
    ast.Lt: _test(operator.lt),
    ast.LtE: _test(operator.le),
    ast.Gt: _test(operator.gt),
    ast.GtE: _test(operator.ge),
}
_ELEMENTWISE = "log log2 log10 log1p exp sqrt abs sin cos floor ceil round radians"
# Each with its number of arguments. Saved files name these, so none may go or change its meaning.
_FUNCTIONS: dict[str, tuple[Callable[..., Any], int]] = {
    "I": (lambda value: value, 1),
    "C": (_category, 1),
    **{name: (_on_numbers(getattr(np, name)), 1) for name in _ELEMENTWISE.split()},
    "minimum": (_on_numbers(np.minimum), 2),
    "maximum": (_on_numbers(np.maximum), 2),
    "where": (_on_numbers(_where), 3),
    "censored": (_response(censored), 2),
    "survival": (_response(survival), 2),
}
_R_NAMES = {
    "factor": "C",
    "as.factor": "C",
    "ceiling": "ceil",
    "pmin": "minimum",
    "pmax": "maximum",
    "ifelse": "where",
    "Surv": "survival",
}


def _is_logic(node: ast.expr) -> bool:
    return isinstance(getattr(node, "op", None), ast.BitAnd | ast.BitOr | ast.Invert)


def _compiled(node: ast.expr) -> _Step:
    function: Callable[..., Any] | None
    match node:
        case ast.Name(id=name):
            place = int(name[1:])
            return lambda columns: columns[place]
        case ast.Constant(value=str() | int() | float() as value):
            # As floats, powers overflow at once instead of filling the memory.
            constant = value if isinstance(value, str) else float(value)
            return lambda columns: constant
        case ast.Attribute() if (name := ast.unparse(node)) in _CONSTANTS:
            return lambda columns: _CONSTANTS[name]
        case ast.Compare(left, _, [right]) if _is_logic(left) or _is_logic(right):
            # R and Python bracket `a > 1 & b` differently.
            function, operands = None, []
        case ast.UnaryOp(op=op, operand=operand):
            function, operands = _OPERATORS.get(type(op)), [operand]
        case ast.BinOp(left, op, right) | ast.Compare(left, [op], [right]):
            function, operands = _OPERATORS.get(type(op)), [left, right]
        case ast.Call(func=callee, args=operands, keywords=[]):
            name = ast.unparse(callee).removeprefix("np.")
            function, count = _FUNCTIONS.get(_R_NAMES.get(name, name), (None, 0))
            function = function if count == len(operands) else None
        case _:
            function, operands = None, []
    if function is None:
        raise SyntaxError
    steps = list(map(_compiled, operands))
    return lambda columns: function(*(step(columns) for step in steps))
