"""The plot of an explanation."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from addivortes import _checks
from addivortes._analysis.draws import evenly_spread
from addivortes._analysis.explanation import Explanation, as_numbers
from addivortes._messages import caller
from addivortes._plots import canvas
from addivortes._public import public

_PARTS = {"values", "lower", "upper", "base", "data", "of", "level"}
_MOST_ROWS = 1000
_KINDS_OF_VALUE = {
    "low value": (canvas.line_style(2)["color"], "v"),
    "middling": ("0.55", "o"),
    "high value": (canvas.ACCENT, "^"),
    "category or missing": (canvas.INK, "."),
}


@public
def plot_explanation(
    explanation: Explanation, row: int | None = None, *, top: int = 10, ax: Axes | None = None
) -> Axes:
    """Show one row's Shapley values with their intervals, or those of all the rows.

    Parameters
    ----------
    explanation : Explanation
        From `explain`.
    row : int, optional
        The position of one row, from 0. By default all the rows, each as a mark.
    top : int, default 10
        The most columns to show, those with the largest values. One row's others are summed.
    ax : matplotlib Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> from addivortes import HAddiVortes, plot_explanation, simulate_friedman
    >>> x, y, _, _ = simulate_friedman(100, case=2, seed=1)
    >>> fit = HAddiVortes(y, x, m=20, totalMCMCIter=100, mcmcBurnIn=50, seed=1)
    >>> len(plot_explanation(fit.explain(x[:3]), top=4).get_yticklabels())
    4
    """
    parts: Any = vars(explanation) if isinstance(explanation, Explanation) else explanation
    if not (isinstance(parts, Mapping) and parts.keys() >= _PARTS):  # R sends a list
        raise TypeError(
            f"`explanation` must be the result of explain(), not {type(explanation).__name__}."
        )
    values, first = parts["values"], int(caller().in_r)
    if row is not None or len(values) == 1:
        row = _checks.whole(first if row is None else row, "row", first, len(values) - 1 + first)
        row -= first
    sizes = (values if row is None else values.iloc[[row]]).abs().mean()
    names = sizes.nlargest(_checks.whole(top, "top", minimum=1)).index
    ax = canvas.one_axes(ax, max(3.0, 1.6 + 0.3 * len(names)))
    labels = _draw_all(ax, parts, names) if row is None else _draw_row(ax, parts, names, row)
    ax.axvline(0, color="0.5", linewidth=0.8, zorder=1)
    ax.set_yticks(np.arange(len(labels)), labels, **canvas.AS_TEXT)
    ax.set_ylim(len(labels) - 0.4, -0.6 - (row is None) * (0.3 + 0.12 * len(labels)))
    ax.locator_params(axis="x", nbins=5)
    return ax


def _draw_row(ax: Axes, parts: Mapping[str, Any], names: pd.Index[Any], row: int) -> list[str]:
    values, lower, upper = (parts[name].iloc[row] for name in ("values", "lower", "upper"))
    labels = [
        f"{canvas.shortened(n)} = {canvas.value_text(parts['data'][n].iloc[row])}" for n in names
    ]
    bars, others = values[names].tolist(), values.drop(names)
    if len(others):
        labels, bars = [*labels, f"{len(others):,} more, together"], [*bars, others.sum()]
    ax.barh(np.arange(len(bars)), bars, 0.7, color=canvas.INTERVAL)
    ax.hlines(np.arange(len(names)), lower[names], upper[names], canvas.INK)
    ax.use_sticky_edges = False
    base, of = (np.resize(np.asarray(parts[n]), len(parts["values"]))[row] for n in ("base", "of"))
    ends = (canvas.value_text(float(each)) for each in (base + values.sum(), base))
    title = "Predicted {} {}, from a base of {}".format(of, *ends)
    canvas.label(ax, title, f"Shapley value, with {canvas.percent(parts['level'])} interval", "")
    return labels


def _draw_all(ax: Axes, parts: Mapping[str, Any], names: pd.Index[Any]) -> list[str]:
    rows = evenly_spread(len(parts["values"]), _MOST_ROWS)
    values = parts["values"][names].to_numpy()[rows]
    kinds = np.column_stack([_kinds(parts["data"][name].iloc[rows]) for name in names])
    places = np.arange(len(names)) + np.random.default_rng(0).uniform(-0.28, 0.28, values.shape)
    for kind, (name, (colour, marker)) in enumerate(_KINDS_OF_VALUE.items()):
        if (own := kinds == kind).any():
            style = {"color": colour, "markersize": 4, "markeredgewidth": 0, "alpha": 0.7}
            ax.plot(values[own], places[own], marker, label=name, **style)
    of = parts["of"] if isinstance(parts["of"], str) else "probability of each row's class"
    canvas.label(ax, f"Shapley values of {len(rows):,} rows", f"Change in the predicted {of}", "")
    canvas.legend(ax, "upper right", columns=2)
    return [canvas.shortened(name) for name in names]


def _kinds(column: pd.Series[Any]) -> Any:
    """Return the third of the column in which each value lies, or 3 if it has no such place."""
    has_order = column.dtype.kind in "biufMm" or getattr(column.dtype, "ordered", False)
    ranks = pd.Series(as_numbers(column)).rank(method="dense").to_numpy() * (
        1 if has_order else np.nan
    )
    with np.errstate(invalid="ignore"):
        return np.nan_to_num(np.floor(2.999 * (ranks - 1) / (pd.Series(ranks).max() - 1)), nan=3)
