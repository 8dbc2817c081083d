"""Read matplotlib's axes back as numbers in data units, which R/device.R draws with R's graphics.

So a plot is written once, in `_plots`, from lines, areas and text.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import Collection, LineCollection
from matplotlib.colors import to_hex, to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import LogFormatter, ScalarFormatter

Mark = dict[str, Any]

_LINE_TYPES = {"-": 1, "--": 2, ":": 3, "-.": 4}
_SYMBOLS = {".": 21, "o": 21, "s": 22, "D": 23, "^": 24, "v": 25, "<": 3, ">": 4}
# R's unit of line width, and the width of its symbols, in points.
_LINE_POINTS, _SYMBOL_POINTS = 0.75, 6.5
# R's pdf() device has no glyphs for these.
_PLAIN_TEXT = str.maketrans({"σ": "sigma", "…": "...", "−": "-"})


def read_panels(figure: Any, limits: dict[str, Any]) -> list[dict[str, Any]]:
    """`limits` holds any `xlim` and `ylim` that the user gave."""
    for ax in figure.axes:
        ax.set(**limits)
    # Settles the limits, the ticks and the legends' places.
    figure.set_layout_engine("none")
    FigureCanvasAgg(figure)
    figure.draw_without_rendering()
    return [_panel(ax) for ax in figure.axes]


def _panel(ax: Any) -> dict[str, Any]:
    artists = sorted([*ax.patches, *ax.collections, *ax.lines], key=lambda each: each.get_zorder())
    return {
        "main": _plain(ax.get_title()),
        "xlab": _plain(ax.get_xlabel()),
        "ylab": _plain(ax.get_ylabel()),
        "xlim": np.array(ax.get_xlim()),
        "ylim": np.array(ax.get_ylim()),
        "log": "x" * (ax.get_xscale() == "log") + "y" * (ax.get_yscale() == "log"),
        "xticks": _ticks(ax.xaxis),
        "yticks": _ticks(ax.yaxis),
        "right": next((_right_axis(child) for child in ax.child_axes), None),
        "marks": [mark for artist in artists for mark in _marks(artist, ax)],
        "note": _plain("\n".join(text.get_text() for text in ax.texts)),
        "legend": ax.get_legend() and _legend(ax.get_legend(), ax),
    }


def _ticks(axis: Any) -> dict[str, Any] | None:
    """Return names, dates or percentages. R chooses its own ticks for plain numbers."""
    formatter = axis.get_major_formatter()
    if isinstance(formatter, ScalarFormatter | LogFormatter):
        return None
    labels = [_plain(label.get_text()) for label in axis.get_majorticklabels()]
    at = np.asarray(axis.get_majorticklocs(), np.float64)
    return {"at": at, "labels": labels, "offset": _plain(formatter.get_offset())}


def _right_axis(child: Any) -> dict[str, Any]:
    return {"lim": np.array(child.get_ylim()), "lab": _plain(child.get_ylabel())}


def _marks(artist: Any, ax: Any) -> Iterator[Mark]:
    to_data = (artist.get_transform() - ax.transData).transform
    if isinstance(artist, Line2D):
        points, style = to_data(artist.get_xydata()), _line_style(artist)
        if style["lty"]:
            yield {"draw": "lines", **_joined([points]), **style}
        if style["pch"] is not None:
            every: Any = artist.get_markevery()
            marked = points if every is None else points[every]
            yield {"draw": "points", **_joined([marked]), **style}
    elif isinstance(artist, LineCollection):
        width = float(np.ravel(artist.get_linewidth())[0]) / _LINE_POINTS
        style = {"col": _colour(artist.get_color()[0]), "lty": 1, "lwd": width}
        yield {"draw": "lines", **_joined(map(to_data, artist.get_segments())), **style}
    elif isinstance(artist, Collection):
        # A hexbin is one outline repeated at many offsets. A band has a single offset of zero.
        outlines = [np.asarray(path.vertices) for path in artist.get_paths()]
        shapes = [each + offset for offset in np.asarray(artist.get_offsets()) for each in outlines]
        fills: Any = artist.get_facecolor()
        yield {"draw": "polygon", **_joined(shapes), "col": list(map(_colour, fills))}
    else:
        corners = to_data(artist.get_path().vertices)
        yield {"draw": "polygon", **_joined([corners]), "col": _colour(artist.get_facecolor())}


def _joined(parts: Iterable[Any]) -> Mark:
    """Join the parts with missing points, at which R breaks a line."""
    gap = np.full((1, 2), np.nan)
    x, y = np.vstack([gap, *(each for part in parts for each in (part, gap))])[1:-1].T
    return {"x": x, "y": y}


def _line_style(line: Line2D) -> Mark:
    marker = str(line.get_marker())
    return {
        "col": _colour(to_rgba(line.get_color(), line.get_alpha())),
        "lty": _LINE_TYPES.get(str(line.get_linestyle()), 0),
        "lwd": line.get_linewidth() / _LINE_POINTS,
        "pch": _SYMBOLS.get(marker),
        "cex": line.get_markersize() / _SYMBOL_POINTS * (0.6 if marker == "." else 1),
    }


def _legend(legend: Any, ax: Any) -> dict[str, Any]:
    def style(handle: Any, artist: Any) -> Mark:
        if not isinstance(handle, Patch):
            # matplotlib calls the sample of solid segments dashed, with dashes of no length.
            return _line_style(handle) | ({"lty": 1} if isinstance(artist, LineCollection) else {})
        return {"col": _colour(handle.get_facecolor()), "lty": 0, "lwd": 1, "pch": 22, "cex": 2}

    box = legend.get_window_extent().transformed(ax.transAxes.inverted())
    side = "left" if box.x0 < 0.1 and box.x0 < 1 - box.x1 else "right" if box.x1 > 0.9 else ""
    height = "top" if box.y1 > 0.9 else "bottom" if box.y0 < 0.1 else ""
    styles = list(map(style, legend.legend_handles, ax.get_legend_handles_labels()[0]))
    return {
        "place": height + side or "center",
        "columns": len({round(text.get_window_extent().x0) for text in legend.get_texts()}),
        "labels": [_plain(text.get_text()) for text in legend.get_texts()],
        "col": [each["col"] for each in styles],
        **{
            key: np.array([each[key] for each in styles], float)
            for key in ("lty", "lwd", "pch", "cex")
        },
    }


def _colour(colour: Any) -> str:
    return to_hex(colour, keep_alpha=True)


def _plain(text: str) -> str:
    return text.translate(_PLAIN_TEXT)
