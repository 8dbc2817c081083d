"""The four diagnostic panels of the R package's `plot`."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from addivortes import _checks
from addivortes._analysis import inputs
from addivortes._analysis.scores import ties
from addivortes._data import RowData
from addivortes._families.predictive import Predictive
from addivortes._families.rows import Rows
from addivortes._plots import canvas
from addivortes._plots.traces import trace_noise, trace_sweeps
from addivortes._record.record import FitRecord

Floats = NDArray[np.float64]

_RESIDUALS, _NOISE, _COMPLEXITY, _PREDICTED = 1, 2, 3, 4
_MOST_GROUPS = 20
_SMALLEST_GROUP = 25
_OUTLIER_RATIO = 20


def plot_fit(
    fit: FitRecord, x_train: Any, row_data: RowData, which: Any = (1, 2, 3), *, axes: Any = None
) -> NDArray[Any]:
    """Draw the chosen panels. A classifier gets grouped residuals and a calibration curve."""
    chosen = [_checks.whole(panel, "which", 1, 4) for panel in np.array(which, object).ravel()]
    if not chosen:
        raise ValueError("`which` is empty. Choose panels from 1 to 4.")
    if {_RESIDUALS, _PREDICTED} & set(chosen):
        rows, y = inputs.read_observed(fit, x_train, row_data, argument="x_train")
        estimate = rows.ask(lambda predictive: predictive.mean())

    panels, symbol = canvas.many_axes(axes, len(chosen)), fit.family.symbols["mean"]
    for ax, panel in zip(panels, chosen, strict=True):
        if panel == _NOISE:
            trace_noise(ax, fit)
        elif panel == _COMPLEXITY:
            trace_sweeps(ax, fit, "cells_mean")
        elif fit.family.levels is not None:
            _calibration(ax, estimate, y, fit.family.levels, residuals=panel == _RESIDUALS)
        elif panel == _RESIDUALS:
            _residuals(ax, *_points(ax, rows, estimate, y), symbol)
        else:
            errors = estimate.clip(*y.reshape(len(y), -1)[:, [0, -1]].T) - estimate
            rmse = np.sqrt(np.square(errors).mean())
            _predicted(ax, *_points(ax, rows, estimate, y), rmse, symbol)
    return panels


def _points(ax: Axes, rows: Rows, fitted: Floats, observed: Floats) -> tuple[Floats, Floats]:
    """Return the fitted and the observed y to draw, and note on the axes what was done to them."""
    if observed.ndim == 1:
        return fitted, observed
    y, notes = observed[:, 0], []
    if count := np.count_nonzero(y < observed[:, 1]):
        # At their limits, censored rows would make a good fit look biased.
        y = rows.ask(_within_limits, observed, ties(len(rows))).clip(*observed.T)
        notes.append(f"{count:,} censored, drawn at random within limits")
    # An extreme outlier hardly affects the fit, but would squash the rest of the plot.
    gaps = np.abs(y - fitted)
    kept = gaps <= _OUTLIER_RATIO * max(np.quantile(gaps, 0.95), np.ptp(fitted))
    if not kept.all():
        notes.append(f"{np.count_nonzero(~kept):,} far off the scale")
    if notes:
        ax.text(0.98, 0.02, "\n".join(notes), transform=ax.transAxes, ha="right", size="small")
    return fitted[kept], y[kept]


def _within_limits(predictive: Predictive, observed: Floats, uniforms: Floats) -> Floats:
    (percentiles,) = predictive.scores(observed, uniforms, ["percentile"])
    return predictive.ppf(percentiles.clip(1e-6, 1 - 1e-6)[:, None])[:, 0]


def _residuals(ax: Axes, fitted: Floats, y: Floats, symbol: str) -> None:
    canvas.cloud(ax, fitted, y - fitted)
    ax.axhline(0, color=canvas.INK, linewidth=0.8)
    ax.plot(
        *_grouped(fitted, y - fitted),
        color=canvas.INK,
        linestyle="--",
        linewidth=2,
        label="local mean",
    )
    canvas.label(ax, "Residuals", f"Fitted {symbol} (units of y)", f"y - {symbol} (units of y)")
    canvas.legend(ax, "upper left")


def _predicted(ax: Axes, fitted: Floats, y: Floats, rmse: float, symbol: str) -> None:
    canvas.cloud(ax, y, fitted)
    canvas.diagonal(ax, colour=canvas.INK)
    canvas.label(
        ax, f"Predictions, RMSE {rmse:,.4g}", "Observed y", f"Fitted {symbol} (units of y)"
    )


def _calibration(
    ax: Axes, probabilities: Floats, codes: NDArray[Any], levels: list[Any], residuals: bool
) -> None:
    # Of two classes, only the second has a column: the first is its complement.
    columns = probabilities.reshape(len(codes), -1).T
    for index, code in enumerate(range(len(levels))[-len(columns) :]):
        predicted, observed = _grouped(columns[index], codes == code)
        ax.plot(
            predicted,
            observed - predicted if residuals else observed,
            marker=canvas.marker(index),
            markersize=4,
            label=canvas.legend_entry(levels[code]),
            **canvas.line_style(index),
        )
    ax.plot([0, 1], [0, 0 if residuals else 1], color="0.55", linewidth=0.8, zorder=1)
    if residuals:
        canvas.label(ax, "Grouped residuals", "Predicted probability", "Observed - predicted share")
    else:
        canvas.label(ax, "Calibration", "Predicted probability", "Observed share of the class")
    canvas.legend(ax)


def _grouped(by: Floats, values: NDArray[Any]) -> tuple[Floats, Floats]:
    """Return the means of `by` and of `values` in equal groups of neighbouring `by`."""
    count = min(len(by), int(np.clip(len(by) // _SMALLEST_GROUP, 3, _MOST_GROUPS)))
    groups = np.array_split(np.argsort(by, kind="stable"), count)
    centres, means = np.array([(by[rows].mean(), values[rows].mean()) for rows in groups]).T
    return centres, means
