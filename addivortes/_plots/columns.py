"""Plots of what each column does: its inclusion and its partial dependence."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import MaxNLocator

from addivortes import _checks
from addivortes._analysis import inputs
from addivortes._analysis.dependence import partial_dependence
from addivortes._analysis.inclusion import MEASURES, inclusion, inclusion_by_chance
from addivortes._plots import canvas
from addivortes._public import public
from addivortes._record.record import FitRecord


@public
def plot_inclusion(
    fit: object, *, by: str = "effect", top: int = 20, ax: Axes | None = None
) -> Axes:
    """Show each column's share in the mean, the variance and any shape that varies.

    Parameters
    ----------
    fit : AddiVortesFit or fitted estimator
    by : {"effect", "use"}, default "effect"
        As in `AddiVortesFit.inclusion`. With "use", a tick marks the share that a column would get
        by chance, which is larger for a category with many levels. "effect" is the better guide to
        which columns matter.
    top : int, default 20
        The most columns to show, those that lead in any of those.
    ax : matplotlib Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> from addivortes import HAddiVortes, plot_inclusion, simulate_friedman
    >>> x, y, _, _ = simulate_friedman(100, case=2, seed=1)
    >>> fit = HAddiVortes(y, x, m=20, totalMCMCIter=100, mcmcBurnIn=50, seed=1)
    >>> len(plot_inclusion(fit, top=5).get_yticklabels())
    5
    """
    model, by = inputs.read_fit(fit), _checks.choice(by, "by", MEASURES)
    has_shapes = model.family.is_mixture(model.posterior)
    shares, chance = inclusion(model, by, has_shapes), inclusion_by_chance(model, has_shapes)
    lead = shares - chance if by == "use" else shares
    best = lead[chance > 0].max(axis=1).fillna(-np.inf)  # dropped columns go last
    leading = best.nlargest(_checks.whole(top, "top", minimum=1)).index
    colours = {
        "mean": canvas.INTERVAL,
        "variance": canvas.ACCENT,
        "shape": canvas.line_style(2)["color"],
    }
    ensembles = list(shares.columns) if model.heteroscedastic else ["mean"]

    ax = canvas.one_axes(ax, height=max(3.0, 1.3 + 0.27 * len(leading)))
    places, height = np.arange(len(leading)), 0.8 / len(ensembles)
    for index, ensemble in enumerate(ensembles):
        edges = places - 0.4 + index * height
        bars, subject = shares.loc[leading, ensemble], model.family.ensembles[ensemble]
        ax.barh(edges, bars, height, align="edge", color=colours[ensemble], label=subject)
        if by == "use":
            name = "by chance" if index == 0 else ""
            ax.vlines(chance.loc[leading, ensemble], edges, edges + height, canvas.INK, label=name)
    ax.set_yticks(places, [canvas.shortened(name) for name in leading], **canvas.AS_TEXT)
    ax.set_ylim(len(leading) - 0.4, -0.6)
    ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    ax.xaxis.set_major_formatter(lambda share, _: canvas.percent(share))
    ax.margins(x=0.45 if by == "use" else 0.05)  # room for the legend
    some = f": top {len(leading)} of {len(shares):,}" if len(leading) < len(shares) else ""
    scale = model.family.f_scale if by == "effect" else ""
    canvas.label(ax, f"Inclusion by {by}{some}", f"Share of all columns' {by}{scale}", "")
    canvas.legend(ax, "lower right")
    return ax


@public
def plot_partial_dependence(
    fit: object,
    x: Any,
    column: str | int | Sequence[str | int],
    *,
    of: str = "mean",
    grid: int | Iterable[Any] = 25,
    level: float = 0.9,
    rows: int = 100,
    ax: Axes | None = None,
) -> Axes:
    """Show how f or s changes with one column, with a credible band.

    With two columns, each value of the second has a curve of its own.

    Parameters
    ----------
    fit, x, column, grid, level, rows
        As in `partial_dependence`, which gives the numbers.
    of : {"mean", "sd"}, default "mean"
        f or s. For a classifier, "mean" shows the class probabilities.
    ax : matplotlib Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> from addivortes import HAddiVortes, plot_partial_dependence, simulate_friedman
    >>> x, y, _, _ = simulate_friedman(100, case=2, seed=1)
    >>> fit = HAddiVortes(y, x, m=20, totalMCMCIter=100, mcmcBurnIn=50, seed=1)
    >>> plot_partial_dependence(fit, x, 0, of="sd").get_xlabel()
    'x0'
    """
    of = _checks.choice(of, "of", canvas.QUANTITIES)
    model = inputs.read_regression(fit, "of='sd'") if of == "sd" else inputs.read_fit(fit)
    table = partial_dependence(fit, x, column, grid=grid, level=level, rows=rows)
    quantities, axis = [of], f"Mean of {model.family.symbols[of]} over rows (units of y)"
    if of not in model.family.quantities:  # they are probabilities
        quantities = model.family.quantities
        # The first of two classes is the complement of the second.
        quantities = quantities[1:] if len(quantities) == 2 else quantities
        axis = f"Mean {'probability' if len(quantities) > 1 else quantities[0]} over rows"

    ax = canvas.one_axes(ax)
    first, *second = [column] if np.ndim(column) == 0 else column  # type: ignore[misc]
    name, has_levels = _name_and_kind(model, first, table["value"])
    curves = {quantity: table[table["quantity"] == quantity] for quantity in quantities}
    if second:
        other = canvas.shortened(_name_and_kind(model, second[0], table["second_value"])[0])
        curves = {
            f"{quantity}, " * (len(curves) > 1) + f"{other} = {canvas.value_text(value)}": own
            for quantity, curve in curves.items()
            for value, own in curve.groupby("second_value", sort=False, observed=True)
        }
    if has_levels:
        _draw_levels(ax, curves)
    else:
        name += _draw_curves(ax, curves)
    canvas.label(ax, f"Partial dependence, {canvas.percent(level)} intervals", name, axis)
    if len(curves) > 1 or second:
        canvas.legend(ax, room=0.2 * bool(second))
    return ax


def _name_and_kind(fit: FitRecord, column: Any, values: pd.Series[Any]) -> tuple[str, bool]:
    """Return a column's name, and whether it has levels."""
    encoding = fit.encoding
    if isinstance(column, str) and column not in encoding.columns:  # a formula transforms it
        return column, pd.api.types.infer_dtype(values) == "string"
    return encoding.columns[encoding.position(column)], encoding.levels(column) is not None


def _draw_curves(ax: Axes, curves: dict[str, pd.DataFrame]) -> str:
    """Draw against numbers, dates or durations; return the unit to add to the axis's label."""
    for index, (quantity, unsorted) in enumerate(curves.items()):
        curve, style = unsorted.sort_values("value"), canvas.line_style(index)
        values, unit = _plottable(curve["value"])
        ax.fill_between(
            values, curve["lower"], curve["upper"], color=style["color"], alpha=0.15, linewidth=0
        )
        ax.plot(values, curve["estimate"], marker=".", markersize=4, label=quantity, **style)
    if values.dtype.kind == "M":
        locator = AutoDateLocator(minticks=2, maxticks=7)  # type: ignore[no-untyped-call]
        formatter = ConciseDateFormatter(locator)  # type: ignore[no-untyped-call]
        ax.xaxis.set(major_locator=locator, major_formatter=formatter)
    return unit


def _plottable(values: pd.Series[Any]) -> tuple[pd.Series[Any], str]:
    kind = pd.api.types.infer_dtype(values)
    if kind == "period":
        return values.dt.to_timestamp(), ""
    if kind in ("date", "datetime", "datetime64"):
        return pd.to_datetime(values, utc=values.dtype == object), ""
    if kind == "time":
        return pd.to_timedelta(values.astype(str)).dt.total_seconds() / 3600, " (hour of the day)"
    if kind in ("timedelta", "timedelta64"):
        return pd.to_timedelta(values).dt.total_seconds() / 86_400, " (days)"
    return values.astype(np.float64), ""


def _draw_levels(ax: Axes, curves: dict[str, pd.DataFrame]) -> None:
    for index, (quantity, curve) in enumerate(curves.items()):
        places = np.arange(len(curve)) + 0.6 * (index - (len(curves) - 1) / 2) / len(curves)
        colour = canvas.line_style(index)["color"]
        ax.vlines(places, curve["lower"], curve["upper"], color=colour)
        ax.plot(places, curve["estimate"], canvas.marker(index), color=colour, label=quantity)
    canvas.name_ticks(ax, curve["value"])
