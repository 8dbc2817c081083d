"""The densities by name. Each loads on first use."""

from __future__ import annotations

import importlib

from addivortes._families.choice import DENSITIES
from addivortes._families.density.base import Density


def density_named(name: str) -> type[Density]:
    """A density's module bears its name, and its class that name in capitals."""
    if name not in (*DENSITIES, "scipy_distribution"):
        raise ValueError(f"there is no family {name[:40]!r}")
    module = importlib.import_module(f"{__package__}.{name}")
    return getattr(module, name.title().replace("_", ""))  # type: ignore[no-any-return]
