"""Shows the estimators' defaults as values, where their signatures look them up in a preset."""

from __future__ import annotations

import ast
from pathlib import Path

import griffe

PRESETS = Path(__file__).parents[1] / "addivortes" / "_plan" / "presets.py"


class PresetDefaults(griffe.Extension):
    def on_function_instance(self, *, func: griffe.Function, **_: object) -> None:
        for parameter in func.parameters:
            if str(parameter.default).startswith("AUTO"):
                parameter.default = repr(eval(str(parameter.default), presets()))


def presets() -> dict[str, object]:
    """Run only the assignments, so that the site builds without the compiled core."""
    module, names = ast.parse(PRESETS.read_bytes()), {}
    module.body = [node for node in module.body if not isinstance(node, ast.FunctionDef)]
    module.body = [node for node in module.body if "addivortes" not in ast.unparse(node)]
    exec(compile(module, PRESETS, "exec"), names)
    return names
