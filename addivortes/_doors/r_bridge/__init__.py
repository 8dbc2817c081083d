"""The Python end of the R package pyAddiVortes: one entry point for every public name.

reticulate before 1.38 cannot convert arrays under NumPy 2. So each value crosses as a node: a dict
with a "kind", whose numbers are little-endian bytes. R/values.R is the other end.
"""

from __future__ import annotations

import inspect
import re
import warnings
from collections.abc import Callable
from typing import Any

import addivortes
from addivortes._doors.distribution import Distribution
from addivortes._doors.fit import AddiVortesFit
from addivortes._doors.r_bridge.arguments import python_arguments
from addivortes._doors.r_bridge.figures import new_figures
from addivortes._doors.r_bridge.values import Handle, Node, from_r, to_r
from addivortes._fit.record import FitRecord
from addivortes._storage import format

# The R package refuses any other number. Raise both when the nodes or the requests change.
PROTOCOL = 1


def request(operation: str, *details: Any) -> Node:
    """Do one of `_OPERATIONS`. Errors and warnings are returned, for R to raise as its own."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            reply = {"value": to_r(_OPERATIONS[operation](*details))}
        except Exception as error:
            reply = {"error": {"type": _builtin_type(error), "message": _for_r(error)}}
    return reply | {"warnings": list(dict.fromkeys(_for_r(each.message) for each in caught))}


def _call(
    owner: Handle | None,
    name: str,
    arguments: Node,
    draw_seed: Callable[[], int],
    device_size: Callable[[], list[float]],
) -> dict[str, Any]:
    target = addivortes if owner is None else owner.value
    if name not in _public_names(target) or not callable(getattr(target, name)):
        raise AttributeError(f"There is no function {name!r}. Choose from {_public_names(target)}.")
    function = getattr(target, name)
    positional, named = python_arguments(function, arguments, draw_seed)
    with new_figures() as figures:
        result = function(*positional, **named)
        pictures = figures.render(device_size, result)
        return {"result": None if figures.are_all_of(result) else result, "pictures": pictures}


def _member(owner: Handle, name: str) -> dict[str, Any]:
    target = owner.value
    if name in _public_names(target):
        value = getattr(target, name)
        return {"is_method": True} if inspect.isroutine(value) else {"value": value}
    if isinstance(target, Distribution) and name == "rows":
        return {"value": len(target._rows)}
    return {
        "value": _r_fields(target._record).get(name) if isinstance(target, AddiVortesFit) else None
    }


def _r_fields(fit: FitRecord) -> dict[str, Any]:
    """Return the fields of the authors' fit that scripts read, and that Python has no name for."""
    columns = fit.encoding.columns
    levels = [fit.encoding.levels(position) for position in range(len(columns))]
    categories = {
        "catColIndices": [position + 1 for position, found in enumerate(levels) if found],
        "colEncodings": [found and {"levels": found} for found in levels],
        "catScaling": fit.settings.encoding.cat_scaling,
        "origNCols": len(columns),
        "origColNames": columns,
    }
    labels = None if fit.family.levels else getattr(fit.family, "labels", None)
    return {
        "orderedLevels": labels and list(labels.levels),
        "yCentre": fit.family.centre,
        "yRange": fit.family.scale,
        "catEncoding": categories if any(levels) else None,
    }


def _public_names(target: object) -> list[str]:
    return [name for name in dir(target) if not name.startswith("_") or name == "__version__"]


def _builtin_type(error: Exception) -> str:
    """Name the nearest built-in exception: our own subclasses are private."""
    return next(cls.__name__ for cls in type(error).__mro__ if cls.__module__ == "builtins")


def _for_r(message: object) -> str:
    """Count the positions in a message from 1."""
    text = str(message) or type(message).__name__
    return re.sub(r"(?<=at position )\d+", lambda number: str(int(number[0]) + 1), text)


_OPERATIONS: dict[str, Callable[..., Any]] = {
    "call": _call,
    "member": _member,
    "names": lambda owner: _public_names(addivortes if owner is None else owner.value),
    "text": lambda owner: str(owner.value),
    "restore": lambda content: Handle(AddiVortesFit(format.from_bytes(content))),
    "echo": from_r,
}
