"""Plots of the response's shape: its transformation, and some rows' predictive distributions."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray
from scipy.special import ndtr

from addivortes._analysis import inputs
from addivortes._analysis.bands import Band
from addivortes._data import RowData, known_in
from addivortes._families.base import PossibleValues
from addivortes._families.rows import Rows
from addivortes._plots import canvas
from addivortes._public import public

Floats = NDArray[np.float64]

_PLACES = ("1st", "2nd", "3rd", "4th", "5th", "6th")  # as many as there are colours
_MOST_COUNTS = 60  # beyond which whole numbers are drawn as a density
_SCORES, _CELLS = np.linspace(-3.3, 3.3, 67), 200
# A density jumps at the knots of g. Smoothing over so many cells may move its log by so much.
_WINDOW, _MOST_SMOOTHING = 8, 0.15
_LEAST_MASS = 0.005


@public
def plot_transformation(fit: object, *, level: float = 0.9, ax: Axes | None = None) -> Axes:
    """Show the transformation g in g(y) = f(x) + s(x) e, against a straight line.

    Where g is steep, small differences in y count for much. A g that flattens, as the logarithm
    does, means noise that is skewed to the right and grows with y.

    Parameters
    ----------
    fit : AddiVortesFit or fitted estimator
        A regression. Under ``family="normal"`` g is the straight line.
    level : float, default 0.9
        The probability of the band at each y.
    ax : matplotlib Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> import numpy as np
    >>> from addivortes import HAddiVortes, plot_transformation, simulate_friedman
    >>> x, y, _, _ = simulate_friedman(100, case=1, seed=1)
    >>> small = dict(m=20, totalMCMCIter=100, mcmcBurnIn=50, seed=1)
    >>> plot_transformation(HAddiVortes(np.exp(y / 5), x, family="auto", **small)).get_xlabel()
    'y'
    """
    model, level = inputs.read_regression(fit, "A transformation of y"), inputs.read_level(level)
    y, draws = model.family.transformation(model.posterior)
    band, is_learned = Band.of(model, draws, level), bool(np.ptp(draws, axis=0).any())
    values, names = _levels(model.family.possible)
    if names:  # by position, as the model sees them
        y = np.interp(y, values, np.arange(len(values)))

    ax = canvas.one_axes(ax)
    if is_learned:
        name = f"{canvas.percent(level)} interval"
        ax.fill_between(y, band.lower, band.upper, color=canvas.INTERVAL, linewidth=0, label=name)
    ax.plot(y, band.estimate, color=canvas.INK, label="posterior mean" if is_learned else "g")
    ends = [0, -1]
    ax.plot(y[ends], band.estimate[ends], label="straight line", **canvas.line_style(1))
    if names:
        canvas.name_ticks(ax, names)
    title = f"{'Learned' if is_learned else 'Fixed'} transformation"
    canvas.label(ax, title, "y", "g(y) (about standard deviations)")
    canvas.legend(ax)
    return ax


@public
def plot_distribution(
    fit: object,
    x: Any,
    y: Any = None,
    *,
    offset: Any = None,
    exposure: Any = None,
    trials: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """Show the predictive distribution of a new y at each of up to six rows.

    Classes, ordered levels and small counts get probabilities, and any other y its density, with
    small jumps evened out. The chance of a floor or a ceiling is a stem, read on the right-hand
    axis. A long tail, or a density that has no limit at a bound, runs off the picture.

    Parameters
    ----------
    fit : AddiVortesFit or fitted estimator
    x : data frame or array_like
        The rows to show. A pandas index names them.
    y : array_like, optional
        Their observed responses, to mark. A censored one is a line between its limits.
    offset, exposure, trials : array_like or float, optional
        Those of the rows, if the fit had them.
    ax : matplotlib Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> from addivortes import HAddiVortes, plot_distribution, simulate_friedman
    >>> x, y, _, _ = simulate_friedman(100, case=2, seed=1)
    >>> fit = HAddiVortes(y, x, m=20, totalMCMCIter=100, mcmcBurnIn=50, seed=1)
    >>> plot_distribution(fit, x[:3], y[:3]).get_ylabel()
    'Density'
    """
    model, table = inputs.read_fit(fit), inputs.transformed(fit, x)
    row_data = model.completed(table, RowData(y, **known_in(locals())), "x")
    rows, seen = model.at(inputs.read_rows(model, table), row_data), None
    if len(rows) > len(_PLACES):
        raise ValueError(
            f"`x` has {len(rows):,} rows, and one plot shows at most {len(_PLACES)}. Pass a few of "
            "them, or use plot_predictive_qq to judge them all."
        )
    if y is not None:
        seen = inputs.read_observed(model, table, row_data)[1].reshape(len(rows), -1)[:, [0, -1]]
    names, possible = _row_names(x, len(rows)), model.family.possible
    values, levels = _levels(possible)
    if not levels and possible.whole:
        ends = _ask(rows, "ppf", np.array([0.005, 0.99]))
        if np.ptp(ends) < _MOST_COUNTS:
            values = np.arange(ends.min(), ends.max() + 1)

    ax = canvas.one_axes(ax)
    if len(values):
        _draw_probabilities(ax, rows, names, values, levels)
        masses = False
    else:
        masses = _draw_densities(ax, rows, names, possible)
    if seen is not None:
        positions = np.interp(seen, values, np.arange(len(values))) if levels else seen
        _mark_observed(ax, positions)
    canvas.label(ax, "Predictive distribution", "y", "Probability" if len(values) else "Density")
    canvas.legend(ax, room=0.2)
    if masses:
        top = ax.get_ylim()[1]
        right = ax.secondary_yaxis("right", functions=(lambda d: d / top, lambda p: p * top))  # type: ignore[operator]
        right.set_ylabel("Probability of a stem's value")
    return ax


def _levels(possible: PossibleValues) -> tuple[NDArray[Any], list[Any]]:
    """Return the classes or ordered levels, as the family reads them and by name, or none."""
    return np.array(possible.levels), [*possible.labels] or [f"{v:g}" for v in possible.levels]


def _row_names(x: Any, count: int) -> list[str]:
    index = x.index if isinstance(x, pd.DataFrame) else pd.RangeIndex(count)
    # Ordinals read the same to those who count from 0 and from 1.
    if index.equals(pd.RangeIndex(count)):
        return [f"{place} row" for place in _PLACES[:count]]
    return [canvas.legend_entry(n) if isinstance(n, str) else f"row {n}" for n in index]


def _ask(rows: Rows, method: str, points: NDArray[Any]) -> Floats:
    """Call a method of `Distribution`, but with levels as numbers and the rows first."""
    by_row = np.broadcast_to(points, (len(rows), points.shape[-1]))
    return np.asarray(rows.ask(lambda block, own: getattr(block, method)(own), by_row))


def _draw_probabilities(
    ax: Axes, rows: Rows, names: list[str], values: NDArray[Any], levels: list[Any]
) -> None:
    for index, chances in enumerate(np.exp(_ask(rows, "logpdf", values))):
        style = canvas.line_style(index)
        style.update(marker=canvas.marker(index), label=names[index])
        if levels:
            places = np.arange(len(levels)) + 0.5 * (index - (len(rows) - 1) / 2) / len(rows)
            ax.vlines(places, 0, chances, color=style["color"])
            style.update(linestyle="none")
            ax.plot(places, chances, **style)
        else:
            ax.plot(values, chances, markersize=4, linewidth=0.8, **style)
    if levels:
        canvas.name_ticks(ax, levels)
    else:
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set_ylim(bottom=0)


def _draw_densities(ax: Axes, rows: Rows, names: list[str], possible: PossibleValues) -> bool:
    """Draw the densities, and stems for point masses at the bounds. Tell if there are stems."""
    bounds, masses = (possible.lower, possible.upper), np.zeros((len(rows), 2))
    for side, bound in enumerate(bounds):
        if bound is not None:
            masses[:, side] = np.exp(_ask(rows, "logpdf", np.array([bound])))[:, 0]
    between = (1 - masses.sum(axis=1, keepdims=True)).clip(0)
    points = _ask(rows, "ppf", (masses[:, :1] + between * ndtr(_SCORES)).clip(1e-9, 1 - 1e-9))
    # Heavy tails would squeeze the body of the distribution, so they are cut off.
    quartiles = points[:, np.searchsorted(_SCORES, [-0.7, 0.7])]
    reach = quartiles + 3 * np.diff(quartiles) * [-1, 1]
    reach = np.append(reach, points[:, abs(_SCORES) < 1.95])  # but not a far mode of over 3%
    edges = np.array([_edges(own.clip(reach.min(), reach.max())) for own in points])
    if possible.whole:
        edges = np.floor(edges) + 0.5
    below = _ask(rows, "cdf", edges).clip(masses[:, :1], 1 - masses[:, 1:])

    tops = []
    for index in range(len(rows)):
        style, name = canvas.line_style(index), names[index]
        for bound, mass in zip(bounds, masses[index], strict=True):
            if bound is not None and mass >= _LEAST_MASS:
                name += f", {mass:.0%} at {bound + 0:g}"
                stem: dict[str, Any] = style | {
                    "marker": canvas.marker(index),
                    "markevery": [1],
                    "linewidth": 1,
                }
                ax.plot([bound] * 2, [0, mass], transform=ax.get_xaxis_transform(), **stem)
        at, density = _density(edges[index], below[index])
        ax.plot(at, density, label=name, **style)
        ax.fill_between(at, density, color=style["color"], alpha=0.08, linewidth=0)
        if len(at):  # a pole would flatten the rest
            coarse, step = np.linspace(edges[index, 0], edges[index, -1], 51, retstep=True)
            steepest = np.diff(np.interp(coarse, edges[index], below[index])).max() / step
            tops.append(1.05 * min(density.max(), 2 * steepest))
    ax.set_ylim(0, max(tops, default=0) or None)
    return bool(masses.max() >= _LEAST_MASS)


def _edges(quantiles: Floats) -> Floats:
    """Space cells half by chance and half by y, so that a peak and a valley each get many."""
    by_y = (quantiles - quantiles[0]) / (np.ptp(quantiles) or 1)
    rises = np.append(0, np.diff(quantiles) > 0).cumsum()
    places = by_y + rises / max(rises[-1], 1)
    return np.interp(np.linspace(0, places[-1], _CELLS + 1), places, quantiles)


def _density(edges: Floats, below: Floats) -> tuple[Floats, Floats]:
    """Return the cells' middles, and the slope of the cdf with its small jumps evened out."""
    edges, firsts = np.unique(edges, return_index=True)
    at, slopes = edges[1:] / 2 + edges[:-1] / 2, np.diff(below[firsts]).clip(0) / np.diff(edges)
    if len(at) < 3 or not slopes.any():
        return at, slopes
    logs, cells = np.log(slopes / slopes.max() + 1e-9), np.arange(len(at))
    moves = np.zeros(len(at))
    for cell in cells:  # a local parabola, which leaves a normal density as it is
        near = cells[abs(cells - cell) <= 3 * _WINDOW]
        design = np.vander((at[near] - at[cell]) / np.ptp(at[near]), 3)
        roots = np.exp(-np.square((near - cell) / _WINDOW) / 4)
        parabola = np.linalg.lstsq(design * roots[:, None], logs[near] * roots, rcond=None)[0]
        moves[cell] = parabola[-1] - logs[cell]
    return at, slopes * np.exp(moves.clip(-_MOST_SMOOTHING, _MOST_SMOOTHING))


def _mark_observed(ax: Axes, limits: Floats) -> None:
    known = limits[np.isfinite(limits)]
    ax.update_datalim(np.column_stack([known, known]), updatey=False)
    ax.autoscale_view(scaley=False)
    ax.set_xlim(ax.get_xlim())
    mark: dict[str, Any] = {"marker": "v", "markersize": 8, "markeredgecolor": "white"}
    for index, own in enumerate(limits):
        ax.plot(
            own.clip(*ax.get_xlim()),
            [0.025 * (index + 1)] * 2,
            markevery=np.isfinite(own).tolist(),
            color=canvas.line_style(index)["color"],
            transform=ax.get_xaxis_transform(),
            zorder=3,
            **mark,
        )
    ax.plot([], [], color="0.45", linestyle="none", label="observed y", **mark)
