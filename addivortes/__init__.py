"""Bayesian regression for the mean and the noise level, with ensembles of Voronoi tessellations.

An independent implementation of AddiVortes and H-AddiVortes, by A. J. Stone and J. P. Gosling.

Examples
--------
>>> from addivortes import HAddiVortes, simulate_friedman
>>> x, y, _, _ = simulate_friedman(100, case=2, seed=1)
>>> fit = HAddiVortes(y, x, m=20, totalMCMCIter=100, mcmcBurnIn=50, seed=1)
>>> fit.predict(x[:3], "quantile", (0.05, 0.95), "prediction").shape
(3, 2)
"""

from __future__ import annotations

import ast as _ast
import importlib as _importlib
import importlib.util as _importlib_util
import sys as _sys
from importlib.machinery import PathFinder as _PathFinder
from pathlib import Path as _Path


def _is_built(folder: str) -> bool:
    return _PathFinder.find_spec("sampler", [str(_Path(folder, "_core"))]) is not None


def _give_way_to_installed_copy() -> None:
    """Python looks in the current folder first, so a clone would hide the installed package."""
    for entry in _sys.path:
        if not _is_built(str(_Path(entry, __name__))):
            continue
        spec = _PathFinder.find_spec(__name__, [entry])
        if spec is not None and spec.loader is not None:
            _sys.modules[__name__] = module = _importlib_util.module_from_spec(spec)
            spec.loader.exec_module(module)
            return
    raise ImportError(
        f"Python found addivortes only in {__path__[0]}, a source tree whose compiled core is not "
        "built. Run `pip install .` at its top, or `pip install -e .` to work on it."
    )


if _is_built(__path__[0]):
    _importlib.import_module("addivortes._storage.legacy.modules")  # lets released pickles load
else:
    _give_way_to_installed_copy()

# Each module loads on first use, so that nobody waits for matplotlib or scikit-learn unasked.
_MODULES = {
    node.names[0].name: node.module
    for node in _ast.parse(_Path(__file__).with_suffix(".pyi").read_bytes()).body
    if isinstance(node, _ast.ImportFrom)
}
__all__ = sorted(_MODULES)


def __getattr__(name: str) -> object:
    if name == "__version__":
        from importlib import metadata

        try:
            return metadata.version(__name__)
        except metadata.PackageNotFoundError:  # built in place, but not installed
            return "0+unknown"
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(_importlib.import_module(_MODULES[name]), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
