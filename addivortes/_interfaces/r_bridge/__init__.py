"""The Python end of the R package pyAddiVortes: one entry point for every public name.

reticulate before 1.38 cannot convert arrays under NumPy 2. So each value crosses as a node: a dict
with a "kind", whose numbers are little-endian bytes. R/values.R is the other end.
"""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Callable
from typing import Any

import addivortes
from addivortes._fit.distribution import Distribution
from addivortes._fit.fit import AddiVortesFit
from addivortes._interfaces.r_bridge import fits, formulas, parts
from addivortes._interfaces.r_bridge.arguments import python_arguments
from addivortes._interfaces.r_bridge.figures import new_figures
from addivortes._interfaces.r_bridge.values import Handle, Node, estimator_from_r, from_r, to_r
from addivortes._messages import called_with
from addivortes._storage import format

# The R package refuses any other number. Raise both when the nodes or the requests change.
PROTOCOL = 4


def request(operation: str, *details: Any) -> Node:
    """Do one of `_OPERATIONS`. Errors and warnings are returned, for R to raise as its own."""
    with warnings.catch_warnings(record=True) as caught, called_with(in_r=True):
        warnings.simplefilter("always", UserWarning)
        try:
            reply = {"value": to_r(_OPERATIONS[operation](*details))}
        except Exception as error:
            message = str(error) or type(error).__name__
            reply = {"error": {"type": _builtin_type(error), "message": message}}
    return reply | {"warnings": list(dict.fromkeys(str(each.message) for each in caught))}


def _call(
    owner: Handle | None,
    name: str,
    arguments: Node,
    draw_seed: Callable[[], int],
    formula: Node,
    limits: Node,
    known: Node,
) -> dict[str, Any]:
    """`formula` describes the one from which R has made the columns of a new fit.

    `limits` are those of any plot's axes. `known` holds the training rows' known parts, such as an
    offset, if those rows are among the arguments.
    """
    target = addivortes if owner is None else owner.value
    if name not in _FOR_GENERICS and (
        name not in _public_names(target) or not callable(getattr(target, name))
    ):
        raise AttributeError(f"There is no function {name!r}. Choose from {_public_names(target)}.")
    function = _FOR_GENERICS.get(name) or getattr(target, name)
    # Only a run that began before format version 3 has no drift. A Surv then included its limits.
    if name == "extend" and target._record.posterior.drift is None:
        for node in arguments["items"]:
            node.pop("excludes_lower", None)
    positional, named = python_arguments(function, arguments, draw_seed)
    for kind, values in (from_r(known) or {}).items():
        if kind in inspect.signature(function).parameters and named.get(kind) is None:
            named[kind] = values
    if (described := from_r(formula)) is not None:
        named["data"] = formulas.frame_from_r(named, **described)
    with new_figures() as figures:
        result = function(*positional, **named)
        drawn = figures.panels(result, from_r(limits) or {})
        return {"result": None if figures.are_all_of(result) else result, "figures": drawn}


def _member(owner: Handle, name: str) -> dict[str, Any]:
    target = owner.value
    if isinstance(target, AddiVortesFit) and name in (fields := fits.small_fields(target)[0]):
        return {"value": fields[name]}
    if name in _public_names(target):
        value = getattr(target, name)
        return {"is_method": True} if inspect.isroutine(value) else {"value": value}
    is_length = isinstance(target, Distribution) and name == "rows"
    return {"value": len(target._rows) if is_length else None}


def _restore(content: bytes, family: Node | None = None) -> Handle:
    return Handle(AddiVortesFit(format.from_bytes(content, family and from_r(family))))


def _public_names(target: object) -> list[str]:
    return [name for name in dir(target) if not name.startswith("_") or name == "__version__"]


def _builtin_type(error: Exception) -> str:
    """Name the nearest built-in exception: our own subclasses are private."""
    return next(cls.__name__ for cls in type(error).__mro__ if cls.__module__ == "builtins")


_FOR_GENERICS: dict[str, Callable[..., Any]] = {
    f".{function.__name__}": function
    for function in (
        *(fits.chains, fits.log_likelihood, fits.simulate, fits.tessellations),
        *(fits.row_draws, fits.column_names, fits.labels_as_numbers),
        *(formulas.kept_variables, formulas.respelt_names, formulas.text_as_numbers),
    )
}
_OPERATIONS: dict[str, Callable[..., Any]] = {
    "call": _call,
    "member": _member,
    "names": lambda owner: _public_names(addivortes if owner is None else owner.value),
    "text": lambda owner: str(owner.value),
    "restore": _restore,
    "assemble": lambda node: Handle(parts.assemble(**from_r(node))),
    "estimator": lambda kind, state: Handle(estimator_from_r(kind, state)),
    "echo": from_r,
}
