"""Serves the private modules that pickles of format version 1 name, once it is imported."""

from __future__ import annotations

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_PACKAGE = "addivortes"
# Any that is gone is served by the package itself, and any that is still there must keep the names
# that it had.
RELEASED_MODULES = {
    "_analysis": "dependence energy plots_columns plots_noise plots_qq scores simulate summary",
    "_doors": "cells estimators fit functions r_package scorers script tuning",
    "_fit": "model",
}


class _ReleasedModules:
    """An import hook of last resort."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        folder, _dot, module = name.removeprefix(f"{_PACKAGE}.").partition(".")
        modules = RELEASED_MODULES.get(folder, "").split() if name.startswith(_PACKAGE) else []
        if not (module in modules if module else modules):
            return None
        return ModuleSpec(name, self, is_package=not module)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        def forward(name: str) -> Any:
            if name.startswith("_") and name != "_unpickle":
                raise AttributeError(name)
            home = f"{_PACKAGE}._fit.fit" if name == "_unpickle" else _PACKAGE
            return getattr(importlib.import_module(home), name)

        vars(module)["__getattr__"] = forward


sys.meta_path.append(_ReleasedModules())
