"""What changes if a column is set to one value and not another."""

from __future__ import annotations

import html
import textwrap
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from addivortes._analysis import inputs
from addivortes._analysis.averaging import LEAST_UNITS, Averaging, Run
from addivortes._analysis.compared import read_compared, value_labels
from addivortes._analysis.estimands import Estimand
from addivortes._analysis.groups import chosen_columns, crossed
from addivortes._analysis.monte_carlo import standard_error
from addivortes._analysis.reliability import error_shares, warn_if_rough
from addivortes._analysis.remoteness import remote_rows
from addivortes._analysis.setting import Setting, sums_by_group
from addivortes._data import RowData, Table, known_in
from addivortes._families.predictive import Array, Predictive, sample_quantiles
from addivortes._messages import caller, listed, warn
from addivortes._public import public
from addivortes._record.record import FitRecord
from addivortes._runtime import memory

FIGURES = ["estimate", "lower", "upper", "mc_error"]
_NOTABLE_SHARE = 0.05  # of the rows, that are remote
_ODDS_OF_MEAN = "odds_ratio", "mean"


@public
@dataclass(frozen=True, repr=False, eq=False)
class Effect:
    """The result of `effect` or `treatment_effect`. It prints as a table.

    Attributes
    ----------
    average : DataFrame
        A row for each ``comparison``, each group of `by`, and each ``class`` of more than two.
        ``estimate`` is the posterior mean, or for a ratio the geometric one. ``lower`` and
        ``upper`` are the ends of the credible interval, and ``mc_error`` is how far another seed
        would move the estimate.
    rows : DataFrame
        The same for each row of `x`, whose position is ``row``.
    draws : ndarray of shape (draws, rows of `average`)
    description : str
        What was compared, what the interval is about, and for a treatment what must be assumed.
    fit : AddiVortesFit or None
        From `treatment_effect`, the fit of y.
    propensity : ndarray or None
        From `treatment_effect`, every row's chance of being treated.
    contrast : str
    level : float or None
        As they were asked for. An effect that an earlier release stored has no `level`.
    """

    average: pd.DataFrame
    rows: pd.DataFrame
    draws: Array
    description: str
    fit: Any = None
    propensity: Array | None = None
    contrast: str = "difference"
    level: float | None = None

    def __repr__(self) -> str:
        title, *notes = (textwrap.fill(line, 88) for line in self.description.splitlines())
        table = self.average.to_string(index=False, float_format="{:.4g}".format, max_rows=60)
        return "\n\n".join([title, table, *notes])

    def _repr_html_(self) -> str:
        title, *notes = (f"<p>{html.escape(line)}</p>" for line in self.description.splitlines())
        options: dict[str, Any] = {"float_format": "{:.4g}".format, "max_rows": 60, "border": 0}
        return "".join([title, self.average.to_html(index=False, **options), *notes])


@public
def effect(
    fit: object,
    x: Any,
    column: str | int,
    values: Iterable[Any] | None = None,
    *,
    of: str | float = "mean",
    at: Any = None,
    contrast: str = "difference",
    weights: Any = None,
    by: str | int | Iterable[str | int] | None = None,
    level: float = 0.95,
    offset: Any = None,
    exposure: Any = None,
    trials: Any = None,
) -> Effect:
    """Return what changes in the rows `x` if `column` is set to one value and not another.

    The other columns stay as they are. This compares the fit's predictions, which is the effect of
    an action only under the assumptions of `treatment_effect`.

    Parameters
    ----------
    fit : AddiVortesFit or fitted estimator
    x : data frame or array_like
        The rows to compare, often the training rows.
    column : str or int
        A column's name, or its position from 0. A formula's terms follow the column that they use.
    values : sequence, optional
        Each later value is compared with the first. By default a category's levels, 0 and 1, or
        the lower and upper quartiles in `x`.
    of : {"mean", "sd", "survival", "restricted_mean"} or float, default "mean"
        The mean of y, its standard deviation, the chance of a y above `at`, the mean of
        min(y, `at`), or y's quantile at this level. For classes, "mean" compares their
        probabilities.
    at : float, optional
        A time, or any other value of y, for those two.
    contrast : {"difference", "ratio", "odds_ratio"}, default "difference"
        How the two averages are compared. With an exposure, "ratio" is the rate ratio.
    weights : array_like or str, optional
        The rows' weights in the average, or their column in `x`.
    by : str, int or a sequence of them, optional
        Columns of `x` to average within. The fit need not use them.
    level : float, default 0.95
        The probability of the credible intervals.
    offset, exposure, trials : array_like or float, optional
        Those of the rows, if the fit had them. ``exposure=1`` compares rates, and ``trials=1``
        probabilities.

    Returns
    -------
    Effect

    Examples
    --------
    >>> from addivortes import HAddiVortes, effect, simulate_friedman
    >>> x, y, _, _ = simulate_friedman(100, case=2, seed=1)
    >>> fit = HAddiVortes(y, x, m=20, totalMCMCIter=100, mcmcBurnIn=50, seed=1)
    >>> list(effect(fit, x, 0, [0.25, 0.75], of="sd").average)
    ['comparison', 'estimate', 'lower', 'upper', 'mc_error']
    """
    setting = Setting.of(fit, x, column).with_known(x, RowData(**known_in(locals())))
    estimand = Estimand.read(of, at, contrast).under(setting.fit.family)
    averaging, notes = _with_levels_resampled(setting, read_weights(x, weights))
    found = compare(setting, x, read_compared(setting, values), estimand, averaging, by, level)
    warn_if_rough(setting.fit, error_shares(found.draws.T, len(setting.fit.posterior.chains)))
    return replace(found, description="\n".join([found.description, *notes]))


def read_weights(x: Any, weights: Any) -> Array:
    """Return the rows' weights in an average, from their values or a column's name."""
    table = Table.of(x)
    if isinstance(weights, str):
        if weights not in table.names:
            raise ValueError(f"`weights` names {weights!r}, but `x` has {listed(table.names, 20)}.")
        weights = table.column(table.names.index(weights))
    else:
        RowData(weights=weights).check_index(x)
    read = RowData(weights=weights).read(table.rows).weights
    return np.ones(table.rows) if read is None else np.asarray(read / read.max())


def _with_levels_resampled(setting: Setting, weights: Array) -> tuple[Averaging, list[str]]:
    """After (x | g), the effect of x is that in the population of such levels, as in lme4."""
    encoding = setting.fit.encoding
    terms = {setting.name, *(encoding.formula.made_from(setting.name) if encoding.formula else ())}
    for group, *slopes in setting.fit.options.groups:
        if not terms.isdisjoint(slopes) and (column := encoding.level_column(group)) is not None:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # the comparison meets the same rows
                units = pd.factorize(setting.as_given(np.arange(len(weights)))[column])[0]
            note = (
                f"Each level of {group} has its own slope, so an average over {LEAST_UNITS} or "
                "more levels is about the population that they came from."
            )
            return Averaging(weights, units), [note] * int(units.max() + 1 >= LEAST_UNITS)
    return Averaging(weights), []


def compare(
    setting: Setting,
    x: Any,
    values: pd.Series[Any],
    estimand: Estimand,
    averaging: Averaging,
    by: object,
    level: object,
    reported: NDArray[np.bool_] | None = None,
    who: str = "row(s)",
) -> Effect:
    """Only the `reported` rows of a treatment are shown. Its overlap is judged elsewhere."""
    fit, level = setting.fit, inputs.read_level(level)
    groups, names = read_groups(x, by, setting.table.rows)
    classes = fit.family.levels if fit.family.outputs > 1 else None
    each, count = (len(values) - 1) * len(classes or [0]), fit.posterior.draw_count
    order = np.argsort(groups, kind="stable")
    given = setting.as_given(order) if reported is None else None
    shown = np.arange(len(groups)) if reported is None else np.flatnonzero(reported)
    shown_groups = np.unique(groups[shown])
    if not np.bincount(groups, averaging.weights)[shown_groups].all():
        raise ValueError("`weights` are all 0 in a group of `by`. Leave its rows out.")
    matrices, labels = setting.at_each(values, order, "values"), value_labels(setting.shown(values))
    first, remote = next(matrices), np.zeros(len(order), bool)
    trials = first.known.trials if (estimand.contrast, estimand.of) == _ODDS_OF_MEAN else None
    run = Run(averaging, estimand, count, None if trials is None else trials[np.argsort(order)])
    memory.require(
        8 * each * ((3 + run.term_count) * len(names) * count + 12 * len(groups)),
        f"Making {each:,} comparisons in each of {len(names):,} group(s)",
        "Give fewer `values`, or a `by` with fewer levels.",
    )

    def question(after: Predictive, matrix: Any, known: RowData, rows: Any) -> tuple[Any, Array]:
        terms, changes = run.terms(after.at(matrix, known), after, rows)
        return terms, _figures(estimand.reported(changes), estimand, fit, level)

    draws, average, by_row, borrowing = [], [], [], 0
    inputs_by_row = groups[order], first.matrix.T, first.known, order
    for label, rows_set in zip(labels[1:], matrices, strict=True):
        sums, figures = sums_by_group(fit, rows_set, question, *inputs_by_row, warns=True)
        found, modelled, is_small = run.effects(sums, groups)
        figures = figures[np.argsort(order)[shown]]
        if averaging.correction:
            figures = _moved(figures, estimand, found, modelled, groups[shown], level)
            borrowing = int(is_small[shown_groups].sum())
        found = estimand.reported(found[shown_groups])
        _check_defined(estimand, found, figures)
        draws.append(found.reshape(-1, count))
        title = f"{label} vs {labels[0]}"
        average.append(
            _table(title, names.iloc[shown_groups], classes, _figures(found, estimand, fit, level))
        )
        rows = names.iloc[groups[shown]].assign(row=shown + caller().in_r)
        by_row.append(_table(title, rows, classes, figures))
        if given is not None:
            remote |= remote_rows(fit, given, rows_set.matrix)
    if given is not None:
        remote |= remote_rows(fit, given, first.matrix)
    if remote.mean() > _NOTABLE_SHARE:
        warn(
            f"In {remote.sum():,} of {len(remote):,} row(s), setting {setting.name!r} so gives a "
            "row far from any that was seen, and the effect there is an extrapolation. Compare "
            "nearer `values`, or pass only rows that could have had them."
        )
    rows = pd.concat(by_row, ignore_index=True)
    if isinstance(x, pd.DataFrame) and len(rows) == len(shown):
        rows.index = x.index[shown]
    weighted = " by their weights" * bool(np.ptp(averaging.weights[shown]))
    description = (
        f"Effect of {setting.name} on {estimand.words(fit.family)}, averaged over "
        f"{len(shown):,} {who}{weighted}, with {100 * level:g}% credible intervals"
    )
    if borrowing:
        description += (
            f"\n{borrowing:,} group(s) of `by` have too few rows or events in an arm to correct "
            "the model there, so they take the correction of all the rows."
        )
    table, contrast = pd.concat(average, ignore_index=True), estimand.contrast
    return Effect(table, rows, np.vstack(draws).T, description, contrast=contrast, level=level)


def _moved(
    figures: Array, estimand: Estimand, found: Array, modelled: Array, groups: Any, level: float
) -> Array:
    """Move the rows' effects as their average was moved, and widen them by what that added."""
    levels = np.array([1 - level, 1 + level]) / 2
    ours, theirs = (
        np.diff(sample_quantiles(each, levels))[..., 0] / 2 for each in (found, modelled)
    )
    added = np.sqrt(np.maximum(ours**2 - theirs**2, 0))[groups]
    shift = (found - modelled).mean(axis=-1)[groups]
    estimate, lower, upper = np.moveaxis(estimand.unreported(figures[..., :3]), -1, 0)
    below, above = (np.hypot(end - estimate, added) for end in (lower, upper))
    moved = np.stack([estimate, estimate - below, estimate + above], axis=-1) + shift[..., None]
    return np.concatenate([estimand.reported(moved), figures[..., 3:]], axis=-1)


def _check_defined(estimand: Estimand, averages: Array, figures: Array) -> None:
    needs = f"contrast={estimand.contrast!r} needs values {estimand.needs}"
    if estimand.contrast == "difference":
        return
    if np.isnan(averages).any():
        raise ValueError(f"{needs}, and some draws of the average are not. Use 'difference'.")
    if count := np.isnan(figures).reshape(len(figures), -1).any(axis=1).sum():
        warn(f"{needs}. In {count:,} row(s) some draws are not, so their own effects are missing.")


def read_groups(x: Any, by: Any, rows: int) -> tuple[NDArray[np.intp], pd.DataFrame]:
    """Return each row's group, counted from 0, and the groups' values. Missing ones form groups."""
    return crossed(chosen_columns(x, by), rows, (*FIGURES, "comparison", "class", "row"))


def _figures(draws: Array, estimand: Estimand, fit: FitRecord, level: float) -> Array:
    """Return the FIGURES in the place of the draws, which are last."""
    ends = sample_quantiles(draws, np.array([1 - level, 1 + level]) / 2)
    links = estimand.unreported(draws)  # a few draws would rule the plain mean of a ratio
    estimate = estimand.reported(links.mean(axis=-1))
    error = standard_error(links, len(fit.posterior.chains))
    error = error if estimand.contrast == "difference" else error * estimate
    return np.concatenate([estimate[..., None], ends, error[..., None]], axis=-1)


def _table(title: str, keys: pd.DataFrame, classes: Any, figures: Array) -> pd.DataFrame:
    table = keys.iloc[np.arange(len(keys)).repeat(len(classes or [0]))].reset_index(drop=True)
    table.insert(0, "comparison", title)
    if classes:
        table["class"] = list(classes) * len(keys)
    table[FIGURES] = figures.reshape(-1, len(FIGURES))
    return table
