"""The plot of an effect."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from addivortes._analysis.draws import evenly_spread
from addivortes._analysis.effects import FIGURES, Effect
from addivortes._plots import canvas
from addivortes._public import public

_MOST_ROWS, _MOST_GROUPS = 400, 60


@public
def plot_effect(effect: Effect, *, ax: Axes | None = None) -> Axes:
    """Show the rows' effects in order, with their intervals and the average.

    An effect with several averages, by group, comparison or class, shows those instead.

    Parameters
    ----------
    effect : Effect
        From `effect` or `treatment_effect`.
    ax : matplotlib Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> from addivortes import HAddiVortes, plot_effect, simulate_friedman
    >>> x, y, _, _ = simulate_friedman(100, case=2, seed=1)
    >>> fit = HAddiVortes(y, x, m=20, totalMCMCIter=100, mcmcBurnIn=50, seed=1)
    >>> plot_effect(fit.effect(x, 3)).get_xlabel()
    'Rows, in order of effect (%)'
    """
    parts: Any = vars(effect) if isinstance(effect, Effect) else effect  # R sends a list
    if not (isinstance(parts, Mapping) and {"average", "rows", "description"} <= parts.keys()):
        raise TypeError(
            "`effect` must be the result of effect() or treatment_effect(), "
            f"not {type(effect).__name__}."
        )
    average = parts["average"]
    subject, _, rest = parts["description"].splitlines()[0].rpartition(", averaged over")
    title = f"{textwrap.fill(subject, 58)},\n{rest.rpartition(', ')[2]}"
    if len(average) > _MOST_GROUPS:
        raise ValueError(
            f"`effect` has {len(average):,} averages, and the plot has room for {_MOST_GROUPS}. "
            "Give fewer `values`, or a `by` with fewer levels."
        )
    contrast = parts.get("contrast", "difference")
    kind = "Change" if contrast == "difference" else contrast.replace("_", " ").capitalize()
    change, no_effect = f"{kind}, {average['comparison'].iloc[0]}", float(contrast != "difference")
    if len(average) == 1:
        _draw_rows(ax := canvas.one_axes(ax), parts["rows"], average.iloc[0], no_effect)
        canvas.label(ax, title, "Rows, in order of effect (%)", change)
        return ax
    keys = average.drop(columns=FIGURES)
    keys = keys.loc[:, keys.nunique(dropna=False) > 1]
    _draw_averages(ax := canvas.one_axes(ax, max(3.0, 1.4 + 0.27 * len(keys))), average, keys)
    ax.axvline(no_effect, color="0.5", linewidth=0.8, zorder=1)
    named = ", ".join(name for name in keys if name != "comparison")
    canvas.label(ax, title, kind if "comparison" in keys else change, named)
    return ax


def _draw_rows(ax: Axes, rows: pd.DataFrame, average: pd.Series[Any], no_effect: float) -> None:
    rows = rows.dropna(subset="estimate").sort_values("estimate")
    rows = rows.iloc[evenly_spread(len(rows), _MOST_ROWS)]
    places = 100 * (np.arange(len(rows)) + 0.5) / len(rows)
    ax.vlines(places, rows["lower"], rows["upper"], canvas.INTERVAL, linewidth=1, label="interval")
    ax.plot(places, rows["estimate"], ".", color=canvas.INK, markersize=3, label="a row's effect")
    ax.axhline(no_effect, color="0.5", linewidth=0.8)
    ax.axhline(average["estimate"], color=canvas.ACCENT, label="average")
    for end, name in (("lower", "its interval"), ("upper", None)):
        ax.axhline(average[end], color=canvas.ACCENT, linestyle="--", linewidth=1, label=name)
    canvas.legend(ax, "upper left", columns=2, room=0.18)


def _draw_averages(ax: Axes, average: pd.DataFrame, keys: pd.DataFrame) -> None:
    places = np.arange(len(average))
    ax.hlines(places, average["lower"], average["upper"], canvas.INK)
    ax.plot(average["estimate"], places, "o", color=canvas.ACCENT)
    names = [", ".join(map(canvas.shortened, own)) for own in keys.itertuples(index=False)]
    ax.set_yticks(places, names, **canvas.AS_TEXT)
    ax.set_ylim(len(places) - 0.4, -0.6)
