"""The plot of survival curves."""

from __future__ import annotations

import pandas as pd
from matplotlib.axes import Axes

from addivortes._analysis.survival import FIGURES
from addivortes._plots import canvas
from addivortes._public import public

_MOST_CURVES = 6


@public
def plot_survival(curves: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Show survival curves with their credible bands.

    Parameters
    ----------
    curves : DataFrame
        From `survival_curves`, or some of its rows.
    ax : matplotlib Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> from addivortes import HAddiVortes, plot_survival, simulate_friedman
    >>> x, y, _, _ = simulate_friedman(100, case=2, seed=1)
    >>> fit = HAddiVortes(y, x, m=20, totalMCMCIter=100, mcmcBurnIn=50, seed=1)
    >>> len(plot_survival(fit.survival_curves(x[:2])).lines)
    2
    """
    if not (isinstance(curves, pd.DataFrame) and set(FIGURES) <= set(curves) and len(curves)):
        raise TypeError("`curves` must be the result of survival_curves(), or some of its rows.")
    keys = [name for name in curves if name not in FIGURES]
    each = list(curves.groupby(keys, sort=False, observed=True, dropna=False)) if keys else []
    if len(each) > _MOST_CURVES:
        raise ValueError(
            f"`curves` holds {len(each):,} curves, and the plot has room for {_MOST_CURVES}. Pass "
            "some of them, or average the rows with `column` or `by` in survival_curves()."
        )
    ax = canvas.one_axes(ax)
    for index, (values, curve) in enumerate(each or [((), curves)]):
        style, time = canvas.line_style(index), curve["time"]
        name = ", ".join(
            f"{key} {canvas.shortened(value)}" for key, value in zip(keys, values, strict=True)
        )
        ax.fill_between(
            time, curve["lower"], curve["upper"], color=style["color"], alpha=0.15, linewidth=0
        )
        ax.plot(time, curve["estimate"], label=canvas.legend_entry(name), **style)
    ax.set_ylim(0, 1.02)
    canvas.label(ax, "Survival, with pointwise credible bands", "Time", "Chance of no event yet")
    if keys:
        canvas.legend(ax, "upper right")
    return ax
