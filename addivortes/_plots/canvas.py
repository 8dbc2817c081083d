"""What the plots share: axes, text and a style that reads in greyscale."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib import colormaps, pyplot
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from numpy.typing import NDArray

INK = "#000000"
ACCENT = "#d55e00"
INTERVAL = "#9db4cc"
SHADE = "#e3e3e3"
# Names come from the user's data, so `$` and `_` in them must not be read as LaTeX.
AS_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}
QUANTITIES = ("mean", "sd")

_COLOURS = [INK, ACCENT, "#0072b2", "#009e73", "#cc79a7", "#e69f00"]
_DASHES = ["-", "--", ":", "-.", (0, (6, 1.5, 1, 1.5, 1, 1.5))]
_MARKERS = "os^Dv<>"
_MOST_DOTS = 3000
_WIDEST_LINEAR_RATIO = 15
_LONGEST_NAME = 26
_SLANTED: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}


def line_style(index: int) -> dict[str, Any]:
    """Return the style of the `index`th curve, which differs in its dashes as well as colour."""
    return {"color": _COLOURS[index % len(_COLOURS)], "linestyle": _DASHES[index % len(_DASHES)]}


def marker(index: int) -> str:
    return _MARKERS[index % len(_MARKERS)]


def percent(share: float) -> str:
    return f"{100 * share:g}%"


def one_axes(ax: Axes | None, height: float = 4.0) -> Axes:
    """Return the given axes, or those of a new figure."""
    if ax is None:
        return _figure(5.5, height).add_subplot()
    if not isinstance(ax, Axes):
        raise TypeError(f"`ax` must be one matplotlib Axes, not a {type(ax).__name__}.")
    return ax


def many_axes(axes: Any, count: int) -> NDArray[Any]:
    """Return a vector of `count` axes: the given ones, or a grid on a new figure."""
    if axes is None:
        columns = count if count <= 3 else 2 if count == 4 else 3
        rows = -(-count // columns)
        figure = _figure(4.3 * columns, 3.5 * rows)
        axes = [figure.add_subplot(rows, columns, index + 1) for index in range(count)]
    vector = np.asarray(axes, dtype=object).ravel()
    if len(vector) < count or not all(isinstance(ax, Axes) for ax in vector):
        raise ValueError(
            f"`axes` must hold {count} matplotlib Axes. Leave it out for a new figure."
        )
    return vector[:count]


def label(ax: Axes, title: str, x: str, y: str) -> None:
    ax.set_title(title, fontsize="medium", **AS_TEXT)
    ax.set_xlabel(x, **AS_TEXT)
    ax.set_ylabel(y, **AS_TEXT)


def legend(ax: Axes, where: Any = "best", columns: int = 1, room: float = 0) -> None:
    """Add a compact legend, after raising the top of the axes by the share `room`."""
    if room:
        scale = ax.yaxis.get_transform()
        low, high = scale.transform(ax.get_ylim())
        ax.set_ylim(*scale.inverted().transform([low, high + room * (high - low)]))
    compact: dict[str, Any] = {"handlelength": 1.8, "labelspacing": 0.25, "columnspacing": 1}
    for text in ax.legend(loc=where, fontsize="small", ncols=columns, **compact).get_texts():
        text.set(**AS_TEXT)


def legend_entry(name: object) -> str:
    """Return a label that matplotlib will list: it hides those that start with an underscore."""
    text = str(name)
    return f" {text}" if text.startswith("_") else text


def shortened(name: object) -> str:
    text = str(name)
    if len(text) <= _LONGEST_NAME:
        return text
    # Long names often differ only at their ends.
    return f"{text[: _LONGEST_NAME // 2]}…{text[-_LONGEST_NAME // 2 + 1 :]}"


def value_text(value: Any) -> str:
    """Return a value of the user's, short enough for a label."""
    if isinstance(value, float | np.floating):
        return f"{value:,.0f}" if 1e4 <= abs(float(value)) < 1e12 else f"{value:.4g}"
    return shortened(str(value).removesuffix(" 00:00:00"))


def name_ticks(ax: Axes, levels: Iterable[object]) -> None:
    """Put the names of levels at 0, 1, ... along the x axis."""
    names = [shortened(level) for level in levels]
    crowded = len(names) * max(map(len, names)) > 42
    ax.set_xticks(np.arange(len(names)), names, **AS_TEXT, **(_SLANTED if crowded else {}))
    ax.set_xlim(-0.5, len(names) - 0.5)


def noise_scale(noise: NDArray[np.float64]) -> str:
    """Return the axis scale on which both the smallest and the largest noise levels can be read."""
    return "log" if noise.max() > _WIDEST_LINEAR_RATIO * noise.min() else "linear"


def cloud(ax: Axes, x: NDArray[np.float64], y: NDArray[np.float64]) -> None:
    """Draw a dot for each row or, where dots would merge, cells shaded by their count."""
    if len(x) <= _MOST_DOTS:
        ax.plot(x, y, ".", color="0.35", markersize=4, alpha=0.6, markeredgewidth=0)
        return
    greys = ListedColormap(colormaps["Greys"](np.linspace(0.2, 0.65, 64)))
    ax.hexbin(x, y, gridsize=60, bins="log", mincnt=1, cmap=greys, linewidths=0.1)


def diagonal(ax: Axes, name: str | None = None, colour: str = ACCENT) -> None:
    """Draw the line y = x without moving the limits."""
    start = float(np.mean(ax.get_xlim()))
    limits = ax.get_ylim()
    ax.axline((start, start), slope=1, color=colour, linewidth=1.5, label=name, zorder=3)
    ax.set_ylim(limits)


def _figure(width: float, height: float) -> Figure:
    try:
        return pyplot.figure(figsize=(width, height), layout="constrained")
    except Exception:
        # Each window toolkit fails in its own way without a display. This figure can be saved.
        return Figure(figsize=(width, height), layout="constrained")
