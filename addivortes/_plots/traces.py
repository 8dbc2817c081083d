"""Trace plots of the chains."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from numpy.typing import NDArray

from addivortes._analysis.draws import by_chain, draws_at, sweep_traces
from addivortes._plots import canvas
from addivortes._record.record import FitRecord

_PANELS = {
    "cells_mean": ("Complexity", "Mean cells per tessellation"),
    "cells_sd": ("Spread of complexity", "Standard deviation of the cell count"),
    "dimensions_mean": ("Dimensions", "Mean columns per tessellation"),
    "log_likelihood": ("Log-likelihood", "Log density of the training rows"),
}
_MOST_CHAINS_NAMED = 6


def traceplots(fit: FitRecord, *, axes: Any = None) -> NDArray[Any]:
    """Draw R's four traces, then f at two rows and, for a regression, the noise."""
    has_noise = fit.posterior.prior.learns_noise
    panels = canvas.many_axes(axes, len(_PANELS) + 1 + has_noise)
    for ax, name in zip(panels, _PANELS, strict=False):
        trace_sweeps(ax, fit, name)
    _trace_rows(panels[len(_PANELS)], fit, "mean")
    if has_noise:
        trace_noise(panels[-1], fit)
    return panels


def trace_noise(ax: Axes, fit: FitRecord) -> None:
    """Trace σ; where there is no single one, s(x); for a classifier, the latent f(x)."""
    if not fit.posterior.prior.learns_noise:
        _trace_rows(ax, fit, "mean")
    elif fit.noise_varies:
        _trace_rows(ax, fit, "sd")
    else:
        trace_sweeps(ax, fit, "sigma")


def trace_sweeps(ax: Axes, fit: FitRecord, name: str) -> None:
    """Trace a quantity that every sweep records, with the burn-in shaded."""
    traces = sweep_traces(fit, name)
    burn_in = fit.plan.schedule.burn_in
    if burn_in:
        ax.axvspan(0, burn_in, color=canvas.SHADE, linewidth=0, label="burn-in")
    _draw(ax, np.arange(1, traces.shape[1] + 1), traces, _chain_names(len(traces)))
    # The first sweeps are far from the posterior, so they do not set the limits.
    low, high = np.quantile(traces[:, burn_in // 4 :], [0, 1])
    if high > low:
        ax.set_ylim(low - 0.1 * (high - low), high + 0.1 * (high - low))
    title, axis = {**_PANELS, "sigma": ("Noise level", "σ (units of y)")}[name]
    _finish(ax, title, axis)


def _trace_rows(ax: Axes, fit: FitRecord, of: str) -> None:
    draws = draws_at(fit.at(fit.probe("A trace of f or s")))[of]
    order = np.argsort(draws.mean(axis=0), kind="stable")
    low, high = (by_chain(fit, draws[:, order[int(q * len(order))]]) for q in (0.1, 0.9))
    sweeps = np.flatnonzero(fit.posterior.chains[0].kept) + 1
    if len(low) == 1:
        _draw(ax, sweeps, np.concatenate([low, high]), ["low row", "high row"])
    else:
        _draw(ax, sweeps, low, _chain_names(len(low)))
        _draw(ax, sweeps, high, [None] * len(high))
    if of == "sd":
        ax.set_yscale(canvas.noise_scale(np.concatenate([low, high])))
    for row in (low, high):
        ax.axhline(row.mean(), color=canvas.INK, linewidth=1, linestyle="--")
    symbol = fit.family.symbols[of]
    axis = f"{fit.family.prefix}{symbol} ({fit.family.unit})".replace("latent", "Latent")
    _finish(ax, f"{symbol} at a low and a high row", axis)


def _chain_names(chains: int) -> list[str | None]:
    named = 1 < chains <= _MOST_CHAINS_NAMED
    return [f"chain {number}" if named else None for number in range(1, chains + 1)]


def _draw(
    ax: Axes, sweeps: NDArray[Any], traces: NDArray[np.float64], names: list[str | None]
) -> None:
    # This map runs from dark to light, so the traces differ in greyscale too.
    colours = colormaps["viridis"](np.linspace(0.15, 0.75, len(traces)))
    dot = "." if len(sweeps) == 1 else None
    for trace, colour, name in zip(traces, colours, names, strict=True):
        ax.plot(sweeps, trace, color=colour, linewidth=0.6, alpha=0.85, label=name, marker=dot)


def _finish(ax: Axes, title: str, axis: str) -> None:
    canvas.label(ax, title, "Sweep", axis)
    ax.margins(x=0.01)
    entries = len(ax.get_legend_handles_labels()[0])
    if entries:
        canvas.legend(ax, "upper right", columns=3, room=0.1 * -(-entries // 3))
