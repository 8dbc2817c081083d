"""The predictive qq-plot."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray
from scipy.special import betainc, betaincinv

from addivortes import _checks
from addivortes._analysis import inputs
from addivortes._analysis.bands import Band
from addivortes._analysis.draws import evenly_spread
from addivortes._analysis.energy import e_statistic
from addivortes._analysis.scores import percentiles
from addivortes._data import known_in
from addivortes._plots import canvas
from addivortes._public import public

_MOST_RANKS = 200
_SIMULATIONS = 1000


@public
def plot_predictive_qq(
    fits: Any,
    x: Any = None,
    y: Any = None,
    *,
    level: float = 0.95,
    offset: Any = None,
    exposure: Any = None,
    trials: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """Show whether prediction intervals can be trusted: percentiles against uniform quantiles.

    A calibrated fit follows the diagonal. A curve that is flat in the middle means intervals that
    are too wide for most rows, and one that is steep there, too narrow. The legend gives each
    e-statistic.

    Parameters
    ----------
    fits : fit, array_like, or a list or mapping of those
        Regressions, or arrays of percentiles from any model. A mapping's keys are the labels.
    x, y : data frame or array_like, optional
        Rows that the fits have not seen, and their responses. Percentiles need neither.
    level : float, default 0.95
        The probability that the whole curve of a calibrated fit stays in the shaded band.
        If the curves have different numbers of rows, the band is that of the shortest.
    offset, exposure, trials : array_like, optional
        Those of the rows, if the fits had them.
    ax : matplotlib Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> from addivortes import AddiVortes, HAddiVortes, plot_predictive_qq, simulate_friedman
    >>> x, y, _, _ = simulate_friedman(200, case=2, seed=1)
    >>> small = dict(m=20, totalMCMCIter=100, mcmcBurnIn=50, seed=1)
    >>> fits = [model(y[:100], x[:100], **small) for model in (HAddiVortes, AddiVortes)]
    >>> ax = plot_predictive_qq(fits, x[100:], y[100:])
    """
    level = inputs.read_level(level)
    known = known_in(locals())
    curves = [(name, _sorted_percentiles(fit, x, y, known)) for name, fit in _labelled(fits)]
    rows = min(len(values) for _, values in curves)
    band = chance_band(rows, level)

    ax = canvas.one_axes(ax)
    name = f"{canvas.percent(level)} band for chance"
    ax.fill_between(band.estimate, band.lower, band.upper, color=canvas.SHADE, label=name)
    ax.plot([0, 1], [0, 1], color="0.55", linewidth=0.8)
    for index, (name, values) in enumerate(curves):
        ranks = _plotted_ranks(len(values))
        ax.plot(
            ranks / (len(values) + 1),
            values[ranks - 1],
            label=canvas.legend_entry(f"{name}, e = {e_statistic(values):.2f}"),
            marker=canvas.marker(index) if len(values) < 30 else None,
            **canvas.line_style(index),
        )
    ax.set(xlim=(0, 1), ylim=(0, 1))
    canvas.label(ax, "Predictive qq-plot", "Uniform quantile", "Predictive percentile of y")
    canvas.legend(ax, "upper left")
    return ax


@lru_cache(maxsize=8)
def chance_band(rows: int, level: float) -> Band:
    """Return a band that holds the whole curve of a uniform sample with probability `level`.

    Each order statistic gets the same tail probability of its beta distribution, found by a
    simulation with a fixed seed. Pointwise 95% limits would be crossed most of the time.
    """
    ranks = _plotted_ranks(rows)
    above = rows + 1 - ranks
    # Uniform order statistics are normalised sums of exponential gaps.
    gaps = np.diff(ranks, prepend=0, append=rows + 1)
    sums = np.random.default_rng(0).gamma(gaps, size=(_SIMULATIONS, len(gaps))).cumsum(axis=1)
    below = betainc(ranks, above, sums[:, :-1] / sums[:, -1:])
    tail = np.quantile(np.minimum(below, 1 - below).min(axis=1), 1 - level)
    lower, upper = betaincinv(ranks, above, [[tail], [1 - tail]])
    return Band(ranks / (rows + 1), lower, upper)


def _plotted_ranks(rows: int) -> NDArray[np.intp]:
    return evenly_spread(rows, _MOST_RANKS) + 1


def _labelled(fits: Any) -> list[tuple[str, Any]]:
    if isinstance(fits, Mapping | list | tuple) and not fits:
        raise ValueError("`fits` is empty. Pass a fit, or an array of percentiles.")
    if isinstance(fits, Mapping):
        return [(str(name), fit) for name, fit in fits.items()]
    several = isinstance(fits, list | tuple) and not isinstance(fits[0], Real)
    entries = fits if several else [fits]
    names = [_kind(entry) for entry in entries]
    if len(set(names)) < len(names):
        names = [f"{number}: {name}" for number, name in enumerate(names, 1)]
    return list(zip(names, entries, strict=True))


def _is_model(entry: object) -> bool:
    return hasattr(entry, "predict")


def _kind(entry: object) -> str:
    if not _is_model(entry):
        return "percentiles"
    fit = inputs.read_fit(entry, "fits")
    return fit.family.label(fit.posterior.prior)


def _sorted_percentiles(
    entry: Any, x: Any, y: Any, known: Mapping[str, Any]
) -> NDArray[np.float64]:
    if not _is_model(entry):
        return np.sort(_checks.probabilities(entry, "fits"))
    if x is None or y is None:
        raise TypeError("A fit needs `x` and `y`. Pass rows that it has not seen.")
    inputs.read_regression(entry, "A qq-plot", "fits")
    return np.sort(percentiles(entry, x, y, **known))
