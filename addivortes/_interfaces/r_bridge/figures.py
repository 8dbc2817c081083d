"""Catch the figures that a call draws, for R to draw instead."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np


class NewFigures:
    """The figures made since this object was. matplotlib stays unloaded unless a call loads it."""

    def __init__(self) -> None:
        self._earlier = _open_figures()

    def opened(self) -> list[Any]:
        return [figure for figure in _open_figures() if figure not in self._earlier]

    def panels(self, result: Any, limits: dict[str, Any]) -> list[list[dict[str, Any]]]:
        """Describe the panels of each new figure, and of those of returned axes."""
        figures = dict.fromkeys([*self.opened(), *_figures_of(result)])
        if not figures:
            return []
        from addivortes._interfaces.r_bridge.panels import read_panels

        return [read_panels(figure, limits) for figure in figures]

    @staticmethod
    def are_all_of(result: Any) -> bool:
        """Tell whether a result is only axes, which mean nothing to R."""
        return bool(_figures_of(result))


@contextmanager
def new_figures() -> Iterator[NewFigures]:
    """Watch for new figures, and close them at the end."""
    figures = NewFigures()
    try:
        yield figures
    finally:
        for figure in figures.opened():
            sys.modules["matplotlib.pyplot"].close(figure)


def _open_figures() -> list[Any]:
    # pyplot's public list holds only numbers, and looking one up changes the current figure.
    helpers = sys.modules.get("matplotlib._pylab_helpers")
    managers = helpers.Gcf.get_all_fig_managers() if helpers else []
    return [manager.canvas.figure for manager in managers]


def _figures_of(result: Any) -> list[Any]:
    module = sys.modules.get("matplotlib.axes")
    items = result.flat if isinstance(result, np.ndarray) and result.dtype == object else [result]
    return [item.figure for item in items if module and isinstance(item, module.Axes)]
