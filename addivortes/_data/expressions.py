"""Arithmetic on columns, such as ``log(`list price`)``.

An expression may come from a saved file. It is never run as Python: its syntax tree is turned into
calls of the operations in operations.py, and anything else is refused.
"""

from __future__ import annotations

import ast
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .operations import FUNCTIONS, OPERATORS, R_FUNCTIONS, R_NAMES

_Step = Callable[[Sequence[Any]], Any]

_LONGEST = 1000
_NAME = r"[^\W\d][\w.]*"
# Text, constants, functions and keywords stay as they are, and any other word is a column.
_TOKEN = re.compile(
    rf"""(?P<kept>"[^"]*"|'[^']*'|%in%|\d[\w.]*|(?:True|False|np\.inf|np\.pi)\b"""
    rf"|{_NAME}\s*(?:\(|=(?!=)))|`(?P<quoted>[^`]*)`|(?P<bare>{_NAME})|\^"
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
    """Return the variables in the name of a computed column, in either language."""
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
            functions = ", ".join(FUNCTIONS)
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
            function, operands = OPERATORS.get(type(op)), [operand]
        case ast.BinOp(left, op, right) | ast.Compare(left, [op], [right]):
            function, operands = OPERATORS.get(type(op)), [left, right]
        case ast.Call(func=callee, args=operands, keywords=[]):
            name = ast.unparse(callee).removeprefix("np.")
            function, count = (FUNCTIONS | R_FUNCTIONS).get(R_NAMES.get(name, name), (None, 0))
            function = function if count == len(operands) else None
        case _:
            function, operands = None, []
    if function is None:
        raise SyntaxError
    steps = list(map(_compiled, operands))
    return lambda columns: function(*(step(columns) for step in steps))
