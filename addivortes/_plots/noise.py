"""Plots of the estimates of s and f with their intervals, row by row."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from addivortes import _checks
from addivortes._analysis import inputs
from addivortes._analysis.bands import Band
from addivortes._analysis.draws import draws_at, evenly_spread, kept_trace
from addivortes._data import RowData, known_in, read_numbers
from addivortes._plots import canvas
from addivortes._public import public
from addivortes._record.record import FitRecord

# More intervals than this merge into a solid patch.
_MOST_INTERVALS = 400


@public
def plot_h_evidence(
    fit: object,
    x: Any,
    homoscedastic: object = None,
    *,
    level: float = 0.9,
    ax: Axes | None = None,
) -> Axes:
    """Show whether the noise is constant: intervals of s(x) against one level for all rows.

    Each row's interval stands at its posterior mean of s(x). If many intervals miss the line, the
    noise depends on x. Of more than 400 rows, 400 are drawn, evenly spread in that order. The
    axes are logarithmic when s varies more than fifteenfold.

    Parameters
    ----------
    fit : AddiVortesFit or fitted estimator
        A fit with a variance ensemble.
    x : data frame or array_like
        The rows to show, all at the training rows' usual offset, exposure or trials.
    homoscedastic : AddiVortesFit or fitted estimator, optional
        A constant-variance fit to the same data, whose σ is the line, with its interval dashed.
        By default the line is `fit`'s own root mean square of s over its training rows.
    level : float, default 0.9
        The probability of the intervals.
    ax : matplotlib Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> from addivortes import AddiVortes, HAddiVortes, plot_h_evidence, simulate_friedman
    >>> x, y, _, _ = simulate_friedman(100, case=2, seed=1)
    >>> small = dict(m=20, totalMCMCIter=100, mcmcBurnIn=50, seed=1)
    >>> ax = plot_h_evidence(HAddiVortes(y, x, **small), x, AddiVortes(y, x, **small))
    """
    model, level = inputs.read_regression(fit, "The H-evidence plot"), inputs.read_level(level)
    if model.posterior.prior.learns_noise and not model.heteroscedastic:
        raise ValueError(
            "`fit` has a constant variance, so s(x) cannot vary. Pass a fit from HAddiVortes, and "
            "this one as `homoscedastic`."
        )
    reference = model if homoscedastic is None else _read_homoscedastic(homoscedastic)
    matrix = inputs.read_rows(model, inputs.transformed(fit, x))
    shown = _shown_rows(model.at(matrix).ask(lambda predictive: predictive.noise()))
    band = Band.of(model, sds := draws_at(model.at(matrix[:, shown]))["sd"], level)

    ax, scale = canvas.one_axes(ax), canvas.noise_scale(band.estimate)
    ax.set(xscale=scale, yscale=scale)
    _draw_intervals(ax, band.estimate, band, level, matrix.shape[1])
    ax.plot(band.estimate, band.estimate, color=canvas.ACCENT, label="posterior mean")
    known = model.training.known if reference is model else ()
    sigma = reference.family.usual_noise(reference.posterior, sds, known)
    line = _draw_one_level(ax, reference, sigma, level)
    missed, symbol = np.mean((band.lower > line) | (band.upper < line)), model.family.symbols["sd"]
    canvas.label(
        ax,
        f"H-evidence: {missed:.0%} miss the line",
        f"Posterior mean of {symbol} (units of y)",
        f"{symbol} (units of y)",
    )
    canvas.legend(ax, "upper left", room=0.15)
    return ax


@public
def plot_against_truth(
    fit: object,
    x: Any,
    truth: Any,
    *,
    of: str = "mean",
    homoscedastic: object = None,
    level: float = 0.9,
    offset: Any = None,
    exposure: Any = None,
    trials: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot the estimates of f or s, with their intervals, against known true values.

    Of more than 400 rows, 400 are drawn, evenly spread in the order of `truth`.

    Parameters
    ----------
    fit : AddiVortesFit or fitted estimator
        A regression.
    x : data frame or array_like
        The rows to show.
    truth : array_like of shape (rows,)
        The true f or s of each row, as a simulation gives it.
    of : {"mean", "sd"}, default "mean"
        Whether `truth` is f or s.
    homoscedastic : AddiVortesFit or fitted estimator, optional
        With ``of="sd"``, a constant-variance fit whose σ is drawn as a line.
    offset, exposure, trials : array_like or float, optional
        Those of the rows, if the fit had them. By default the training rows' usual ones.
    level, ax
        As in `plot_h_evidence`.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> from addivortes import HAddiVortes, plot_against_truth, simulate_friedman
    >>> x, y, f, s = simulate_friedman(100, case=2, seed=1)
    >>> fit = HAddiVortes(y, x, m=20, totalMCMCIter=100, mcmcBurnIn=50, seed=1)
    >>> plot_against_truth(fit, x, s, of="sd").get_xlabel()
    'True s(x) (units of y)'
    """
    model = inputs.read_regression(fit, "A plot against the true f or s")
    of, level = _checks.choice(of, "of", canvas.QUANTITIES), inputs.read_level(level)
    if homoscedastic is not None and of != "sd":
        raise ValueError("`homoscedastic` draws a noise level. Pass of='sd' too, or leave it out.")
    reference = None if homoscedastic is None else _read_homoscedastic(homoscedastic)
    matrix, true = inputs.read_rows(model, inputs.transformed(fit, x)), read_numbers(truth, "truth")
    if len(true) != matrix.shape[1]:
        raise ValueError(
            f"`truth` has {len(true):,} values but `x` has {matrix.shape[1]:,} rows. "
            "Give one value per row."
        )
    RowData(truth).check_aligned(x)
    known, shown = RowData(**known_in(locals())), _shown_rows(true)
    if known.known:
        known = model.completed(inputs.transformed(fit, x), known, "x").read(len(true))
    rows = model.at(matrix[:, shown], known[shown])
    true, band = true[shown], Band.of(model, draws_at(rows)[of], level)

    ax = canvas.one_axes(ax)
    _draw_intervals(ax, true, band, level, matrix.shape[1])
    ax.plot(true, band.estimate, ".", color=canvas.INK, markersize=3, label="posterior mean")
    if reference is not None:
        _draw_one_level(ax, reference, kept_trace(reference, "sigma"), level)
    canvas.diagonal(ax, "truth")
    covered, symbol = np.mean((band.lower <= true) & (true <= band.upper)), model.family.symbols[of]
    canvas.label(
        ax,
        f"{covered:.0%} of intervals hold the true {symbol}",
        f"True {symbol} (units of y)",
        f"Estimated {symbol} (units of y)",
    )
    canvas.legend(ax, "upper left", room=0.15)
    return ax


def _read_homoscedastic(fit: object) -> FitRecord:
    model = inputs.read_regression(fit, "The line of constant variance", "homoscedastic")
    if model.heteroscedastic:
        raise ValueError("`homoscedastic` has a variance ensemble. Pass a fit with m_var=0.")
    return model


def _shown_rows(order_by: NDArray[np.float64]) -> NDArray[np.intp]:
    return np.argsort(order_by, kind="stable")[evenly_spread(len(order_by), _MOST_INTERVALS)]


def _draw_intervals(ax: Axes, at: NDArray[np.float64], band: Band, level: float, rows: int) -> None:
    some = f" at {len(at)} rows" if len(at) < rows else ""
    name = f"{canvas.percent(level)} interval{some}"
    ax.vlines(
        at, band.lower, band.upper, color=canvas.INTERVAL, linewidth=0.7, label=name, zorder=1
    )


def _draw_one_level(ax: Axes, fit: FitRecord, sigma: NDArray[np.float64], level: float) -> float:
    estimate, lower, upper = map(float, Band.of(fit, sigma, level))
    name = "root mean square of s" if fit.noise_varies else "constant-variance σ"
    ax.axhline(estimate, color=canvas.INK, linewidth=1.5, label=name)
    for end in (lower, upper):
        ax.axhline(end, color=canvas.INK, linewidth=0.8, linestyle="--")
    return estimate
