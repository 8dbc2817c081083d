"""The predictive distribution of a sum of y over rows."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from addivortes._analysis import inputs
from addivortes._analysis.bands import Band
from addivortes._analysis.groups import crossed, given_columns
from addivortes._analysis.serial import serial_concern
from addivortes._analysis.setting import Changed, sums_by_group
from addivortes._data import RowData, known_in
from addivortes._families.joint import joint_sample, random_turns
from addivortes._families.predictive import Array, Predictive
from addivortes._families.rows import Rows
from addivortes._messages import warn
from addivortes._public import public
from addivortes._record.record import FitRecord
from addivortes._runtime import memory

# Each draw simulates all the rows, and does so again while that is cheap: a total of few rows is
# mostly noise, whose tails need many simulations.
_MOST_SIMULATIONS, _CHEAP_VALUES = 4000, 1_000_000
_VALUES_AT_ONCE = 2**21


@public
def total(
    fit: object,
    x: Any,
    *,
    by: Any = None,
    level: float = 0.95,
    weights: Any = None,
    offset: Any = None,
    exposure: Any = None,
    trials: Any = None,
) -> pd.DataFrame:
    """Predict the sum of a new y over the rows, or over each group of them.

    The interval holds both the rows' noise and the doubt about the model, which all the rows
    share. It is the same on every call. For a classifier, a total is a number of rows in a class.

    Parameters
    ----------
    fit : AddiVortesFit or fitted estimator
    x : data frame or array_like
    by : str, int, a list of them, or array_like, optional
        Columns of `x` to sum within, which the fit need not use; or each row's own group.
    level : float, default 0.95
        The probability of the prediction intervals.
    weights, offset, exposure, trials : array_like, optional
        Those of the rows, as in `predict`. `weights` are precisions, and multiply no y.

    Returns
    -------
    DataFrame
        Any groups, and with more than two classes the ``class``; then ``estimate``, which is the
        sum of the predicted means, ``lower`` and ``upper``. Of two classes, the second is counted.

    Examples
    --------
    >>> from addivortes import HAddiVortes, simulate_friedman, total
    >>> x, y, _, _ = simulate_friedman(100, case=2, seed=1)
    >>> fit = HAddiVortes(y, x, m=20, totalMCMCIter=100, mcmcBurnIn=50, seed=1)
    >>> list(total(fit, x, by=x[:, 0] > 0.5))
    ['group', 'estimate', 'lower', 'upper']
    """
    model, level = inputs.read_fit(fit), inputs.read_level(level)
    row_data, given = RowData(weights=weights, **known_in(locals())), inputs.transformed(fit, x)
    rows = model.at_rows(given, row_data, "x")
    if not len(rows):
        raise ValueError("`x` has no rows. Pass at least one.")
    figures = ["class"] * (model.family.class_count > 2) + list(Band._fields)
    groups, names = crossed(given_columns(x, by, len(rows)), len(rows), figures)
    if model.training.serial_column:
        warn(serial_concern(model.training.serial_column))

    classes, order = inputs.reported_classes(fit), np.argsort(groups, kind="stable")
    estimates = sums_by_group(
        model,
        Changed(rows.matrix[:, order], rows.row_data[order]),
        lambda predictive: ([inputs.means_of(predictive, classes).mean(axis=-1)],),
        groups[order],
        warns=True,
    )[0]
    sums = _simulated(model, rows, model.encoding.new_levels(given, rows.matrix), groups, classes)
    lower, upper = np.quantile(sums, [(1 - level) / 2, (1 + level) / 2], -1, method="inverted_cdf")
    table = names.iloc[np.arange(len(names)).repeat(sums.shape[1])].reset_index(drop=True)
    if "class" in figures:
        table["class"] = model.family.written(np.tile(classes, len(names)))
    return table.assign(estimate=estimates.ravel(), lower=lower.ravel(), upper=upper.ravel())


def _simulated(
    fit: FitRecord,
    rows: Rows,
    new_levels: dict[int, NDArray[np.intp]],
    groups: NDArray[np.intp],
    classes: list[int],
) -> Array:
    """Return sums of new values: (groups, classes or 1, simulations)."""
    rng, draws = np.random.default_rng(0), fit.posterior.draw_count
    repeats = math.ceil(min(_MOST_SIMULATIONS, _CHEAP_VALUES / len(rows)) / draws)
    picks, turns = np.tile(np.arange(draws), repeats), random_turns(new_levels, draws, rng)
    shape = groups.max() + 1, max(len(classes), 1), len(picks)
    memory.require(
        8 * 2 * math.prod(shape),
        f"Holding {len(picks):,} simulations of {shape[0]:,} groups",
        "Pass some of the groups at a time.",
    )

    def question(predictive: Predictive, *by_row: Any) -> tuple[list[NDArray[Any]]]:
        y = joint_sample(picks, [*turns], predictive, *by_row)
        return ([(y == code).astype(np.float64) for code in classes] or [y],)

    sums, order = np.zeros(shape), np.argsort(groups, kind="stable")
    for some in np.array_split(order, math.ceil(len(order) * len(picks) / _VALUES_AT_ONCE)):
        by_row = (
            fit.family.variates(rng, (len(some), len(picks))),
            *(t[some] for t in turns.values()),
        )
        own = Changed(rows.matrix[:, some], rows.row_data[some])
        sums[np.unique(groups[some])] += sums_by_group(fit, own, question, groups[some], *by_row)[0]
    return sums
