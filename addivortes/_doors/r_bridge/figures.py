"""Turn the figures that a call draws into pixels for R's graphics device."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

# Inches. In a smaller panel the labels would collide, so the whole figure is scaled down.
_LEAST_PANEL = (3.2, 2.6)


class NewFigures:
    """The figures made since this object was. matplotlib stays unloaded unless a call loads it."""

    def __init__(self) -> None:
        self._earlier = _open_figures()

    def opened(self) -> list[Any]:
        return [figure for figure in _open_figures() if figure not in self._earlier]

    def render(self, device_size: Callable[[], list[float]], result: Any) -> list[dict[str, Any]]:
        """Draw the new figures, and those of returned axes, at R's (width, height, dpi)."""
        figures = dict.fromkeys([*self.opened(), *_figures_of(result)])
        return [_pixels(figure, *device_size()) for figure in figures]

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


def _pixels(figure: Any, width: float, height: float, dpi: float) -> dict[str, Any]:
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    zoom = max(1.0, _arrange_panels(figure, width, height))
    figure.set_size_inches(width * zoom, height * zoom, forward=False)
    figure.set_dpi(dpi / zoom)
    canvas: Any = FigureCanvasAgg(figure)
    canvas.draw()
    rgba = np.asarray(canvas.buffer_rgba())
    return {"size": rgba.shape[:2], "rgba": rgba.tobytes()}


def _arrange_panels(figure: Any, width: float, height: float) -> float:
    """Put the panels in the grid that best fills the device; return how much too large it is."""
    count = max(len(figure.axes), 1)
    least_width, least_height = _LEAST_PANEL
    grids = [(math.ceil(count / columns), columns) for columns in range(1, count + 1)]
    excess, rows, columns = min(
        (max(columns * least_width / width, rows * least_height / height), rows, columns)
        for rows, columns in grids
    )
    places = {axes.get_subplotspec() for axes in figure.axes}
    # Twin axes and colour bars belong where they are.
    if len(places - {None}) == count and len({place.get_gridspec() for place in places}) == 1:
        grid = figure.add_gridspec(rows, columns)
        for position, axes in enumerate(figure.axes):
            axes.set_subplotspec(grid[position])
    return excess
