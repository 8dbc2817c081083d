"""The effect of a treatment in observational data, from two fits of the automatic model."""

from __future__ import annotations

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from addivortes import _checks
from addivortes._analysis import inputs
from addivortes._analysis.effects import Effect, compare, read_groups, read_quantity
from addivortes._analysis.reliability import error_shares, warn_if_rough
from addivortes._analysis.setting import Setting
from addivortes._data import RowData, Table
from addivortes._data.formula import Formula, kind_of_known, named_table
from addivortes._data.levels import match_levels, ordered_levels, positions_of
from addivortes._data.rows import KNOWN
from addivortes._data.values import read_labels
from addivortes._fit.fit import AddiVortesFit
from addivortes._interfaces.r_style.auto import AutoAddiVortes, fit_automatically
from addivortes._interfaces.r_style.formulas import apply_formula, given_table, with_formula
from addivortes._messages import called_with, listed, position, warn
from addivortes._public import public

ASSUMPTIONS = (
    "This is a causal effect only if the other columns hold everything that affects both the "
    "treatment and y, none of them was itself changed by the treatment, every row could have had "
    "either value, and one row's treatment does not affect another's y. The data cannot show the "
    "first two, and the intervals do not allow for their failure."
)
# An effect is a small part of f, so it needs a longer run than a prediction does.
_WORK, _SWEEPS = 6_000_000, (400, 1600)
# The run is doubled, at most so often, while the Monte Carlo error is this share of a 90% width.
_DOUBLINGS, _STEADY_SHARE = 2, 0.07
_EXTREME_CHANCE, _NOTABLE_SHARE = 0.05, 0.05
_LENGTHS = {"sweeps", "totalMCMCIter", "burn_in", "mcmcBurnIn", "thinning", "until"}
_FOR_BOTH_FITS = {"cores", "n_jobs", "showProgress", "progress", "sweeps", "totalMCMCIter"}


@public
def treatment_effect(
    y: Any,
    x: Any = None,
    treatment: Any = None,
    *,
    data: Any = None,
    on: str = "all",
    of: str | float = "mean",
    by: Any = None,
    level: float = 0.95,
    seed: int | None = None,
    **options: Any,
) -> Effect:
    """Estimate the effect of a two-valued column on y, adjusted for the other columns.

    It fits each row's chance of treatment, fits y with that chance as one more column, and
    compares the two values. The result is causal only if the other columns hold every common cause
    of the treatment and y, and none that the treatment changed; if every row could have had either
    value; and if one row's treatment does not affect another's y.

    Parameters
    ----------
    y, x, data, seed
        As in `AutoAddiVortes`: y may be of any family, censored, classes or a formula.
    treatment : str, int or array_like
        A column's name, its position from 0, or its values. The second of its two values in sorted
        order is the treatment, or the second level of a categorical column.
    on : {"all", "treated", "controls"}, default "all"
        The rows to report on.
    of, by, level
        As in `effect`.
    **options
        For the fit of y, as in `AutoAddiVortes`, such as `exposure`. Without a given length, it
        runs until the Monte Carlo error of the average effect is small.

    Returns
    -------
    Effect
        With `fit`, which takes the columns of `x` and "propensity", and with `propensity`.

    Examples
    --------
    >>> import numpy as np
    >>> from addivortes import treatment_effect
    >>> age, luck, noise = np.random.default_rng(1).standard_normal((3, 200))
    >>> x = {"age": age, "drug": age + 2 * luck > 0}
    >>> found = treatment_effect(age + 3 * x["drug"] + noise / 2, x, "drug", m=10, seed=1)
    >>> found.average.estimate.round().tolist()
    [3.0]
    """
    on = _checks.choice(on, "on", ("all", "treated", "controls"))
    of, level = read_quantity(of), inputs.read_level(level)
    parts = {name: options.pop(name, None) for name in ("weights", *KNOWN)}
    row_data, table, name, formula, columns = _read_data(RowData(y, **parts), x, data, treatment)
    y, parts = row_data.y, replace(row_data, y=None).given()
    values, is_treated = _read_treatment(table[name], name)
    read_groups(table, by, len(table))

    model = table if formula is None else formula.frame(table, columns, "data")
    treated_terms = (name, *(formula.made_from(name) if formula else ()))
    others = model.drop(columns=list(treated_terms), errors="ignore")
    shared = {key: options[key] for key in options.keys() & _FOR_BOTH_FITS}
    propensity = _propensity(is_treated, others, seed, shared)
    label = "propensity"
    while label in table:
        label += "_"
    table, model = (each.assign(**{label: propensity}) for each in (table, model))

    is_free = not options.keys() & _LENGTHS
    if is_free:
        options["sweeps"] = int(np.clip(_WORK / len(table), *_SWEEPS))
    options |= {} if seed is None else {"seed": seed}
    arguments = {"y": y, "x": model, "data": None} | parts
    with called_with(formula=(formula.text, formula.known) if formula else ("", ())):
        fit = fit_automatically(arguments, options, treated_terms)
    chosen = np.flatnonzero((is_treated == (on == "treated")) | (on == "all"))
    rows, chains = table.iloc[chosen], len(fit._record.posterior.chains)
    who = {"all": "rows", "treated": "treated rows", "controls": "control rows"}[on]
    # A formula's own offset may follow the treatment.
    in_formula = set(map(kind_of_known, formula.known if formula else ()))
    known = RowData(**{kind: parts[kind][chosen] for kind in {*row_data.known} - in_formula})
    for left in range(_DOUBLINGS * is_free, -1, -1):
        whole = fit if formula is None else with_formula(fit, formula)
        setting = Setting.of(whole, rows, name).with_known(rows, known)
        with warnings.catch_warnings(record=True) as concerns:
            found = compare(setting, rows, values, of, by, level, False, who)
        shares = error_shares(found.draws.T, chains)
        if not left or np.mean(shares**2) <= _STEADY_SHARE**2:
            break
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the first run has said them
            fit = fit.extend(y, model, fit._record.plan.schedule.draws, **parts)
    for concern in concerns:
        warn(str(concern.message), concern.category)
    record = fit._record
    if is_free:  # the length was not the user's, and only more chains would help
        as_asked = replace(record.options, sweeps=None, until="posterior")
        record = replace(record, plan=record.plan._replace(options=as_asked))
    warn_if_rough(record, shares)
    _warn_of_poor_overlap(propensity[chosen], on)
    first = found.rows["row"].min()
    found.rows["row"] = chosen[found.rows["row"] - first] + first
    description = f"{found.description}\n{ASSUMPTIONS}"
    return replace(found, description=description, fit=whole, propensity=propensity)


def _read_data(
    row_data: RowData, x: Any, data: Any, treatment: Any
) -> tuple[RowData, pd.DataFrame, str, Formula | None, list[str]]:
    """Return the rows' data, the user's table and the treatment's name; and any formula."""
    y = row_data.y
    x = given_table({"y": y, "x": x, "data": data})
    if treatment is None:
        raise TypeError("`treatment` is missing. Name the column whose effect is wanted.")
    view = named_table(x, "data") if isinstance(y, str) else Table.of(x)
    view.refuse_duplicates(view.names, "x")
    table = pd.DataFrame({n: pd.Series(view.column(j)).array for j, n in enumerate(view.names)})
    if isinstance(x, pd.DataFrame):
        table.index = x.index
    elif isinstance(y, pd.Series | pd.DataFrame) and len(y) == len(table):
        table.index = y.index
    formula, columns = None, list[str]()
    if isinstance(y, str):
        formula, columns, row_data = apply_formula(row_data, table)
    row_data.check_aligned(table)
    if np.ndim(treatment):
        is_aligned = not isinstance(treatment, pd.Series) or not isinstance(x, pd.DataFrame)
        if np.shape(treatment) != (len(table),) or not (
            is_aligned or treatment.index.equals(x.index)
        ):
            raise ValueError("`treatment` must have one value for each row of `x`, in its order.")
        if (name := "treatment") in table:
            raise ValueError("`x` has a column called 'treatment'. Pass that name as `treatment`.")
        table[name] = pd.Series(treatment).array
    elif not isinstance(treatment, str):
        name = view.names[_checks.whole(treatment, "treatment", maximum=len(view.names) - 1)]
    elif (name := treatment) not in view.names:
        raise ValueError(
            f"`treatment` names {name!r}, but the columns are {listed(view.names, 20)}."
        )
    if formula is not None and formula.response and name in formula.response.variables:
        raise ValueError(f"`treatment` {name!r} is the formula's response. Name another column.")
    if formula is not None and not {name, *formula.made_from(name)} & set(columns):
        columns.append(name)
    return row_data.read(len(table)), table, name, formula, columns


def _read_treatment(column: pd.Series[Any], name: str) -> tuple[pd.Series[Any], NDArray[np.bool_]]:
    labels = read_labels(column, "`treatment`")
    if labels.missing.any():
        raise ValueError(
            f"`treatment` {name!r} is missing in {labels.missing.sum():,} row(s), the first at "
            f"{position(labels.missing.argmax())}. Drop those rows."
        )
    if len(levels := ordered_levels(labels)) != 2:
        remedy = "Both treated rows and controls are needed."
        if len(levels) > 2:
            remedy = "Keep the rows of two, or fit y yourself and use `effect`."
        raise ValueError(
            f"`treatment` {name!r} must have two values, but has {listed(levels)}. {remedy}"
        )
    is_treated = match_levels(labels, positions_of(levels))[0] == 1
    return column.iloc[[is_treated.argmin(), is_treated.argmax()]].reset_index(
        drop=True
    ), is_treated


def _propensity(
    is_treated: NDArray[np.bool_], others: pd.DataFrame, seed: int | None, options: dict[str, Any]
) -> NDArray[np.float64]:
    """Fine cells are left out: they would learn which of these very rows were treated."""
    if not (others.nunique(dropna=False) > 1).any():
        return np.full(len(is_treated), is_treated.mean())
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the fit of y meets the same columns
        fit: AddiVortesFit = AutoAddiVortes(
            is_treated, others, seed=seed, fine=False, chains=2, **options
        )
        return fit.predict(others)


def _warn_of_poor_overlap(propensity: NDArray[np.float64], on: str) -> None:
    """The treated need only controls like them, and the controls only treated rows."""
    lacks_controls = (propensity > 1 - _EXTREME_CHANCE) & (on != "controls")
    lacks_treated = (propensity < _EXTREME_CHANCE) & (on != "treated")
    if (count := np.sum(lacks_controls | lacks_treated)) > _NOTABLE_SHARE * len(propensity):
        warn(
            f"Overlap is poor: {count:,} of {len(propensity):,} rows have under a "
            f"{_EXTREME_CHANCE:.0%} chance of one of the two values ({lacks_treated.sum():,} of "
            f"treatment, {lacks_controls.sum():,} of none), so their effects are extrapolated. "
            "Report on the rows whose `propensity` is moderate, or try another choice of `on`."
        )
