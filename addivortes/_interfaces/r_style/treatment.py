"""The effect of a treatment, from a fit of y that the rows' chances of treatment correct."""

from __future__ import annotations

import copy
import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from addivortes import _checks
from addivortes._analysis import inputs
from addivortes._analysis.averaging import LEAST_UNITS, LEAST_UNUSUAL, Averaging, Correction
from addivortes._analysis.effects import Effect, compare, read_groups
from addivortes._analysis.estimands import Estimand
from addivortes._analysis.reliability import error_shares, warn_if_rough
from addivortes._analysis.residuals import LEAST_FOLLOWED, Residuals
from addivortes._analysis.setting import Setting
from addivortes._data import RowData, take_rows
from addivortes._data.formula import kind_of_known
from addivortes._data.rows import KNOWN
from addivortes._families.predictive import Array
from addivortes._fit.fit import AddiVortesFit
from addivortes._interfaces.r_style.auto import fit_automatically, read_options
from addivortes._interfaces.r_style.formulas import ModelFrame
from addivortes._interfaces.r_style.propensity import (
    as_in_checkpoint,
    balancing_weights,
    fitted_propensity,
    poor_overlap,
)
from addivortes._interfaces.r_style.study import Study
from addivortes._messages import called_with, warn
from addivortes._public import public
from addivortes._record.record import FitRecord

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
_LENGTHS = {"sweeps", "burn_in", "thinning", "until"}
_WHO = {"all": "rows", "treated": "treated rows", "controls": "control rows"}


@public
def treatment_effect(
    y: Any,
    x: Any = None,
    treatment: Any = None,
    *,
    data: Any = None,
    treated: Any = None,
    cluster: Any = None,
    on: str = "all",
    of: str | float = "mean",
    at: Any = None,
    contrast: str = "difference",
    weights: Any = None,
    by: Any = None,
    level: float = 0.95,
    seed: int | None = None,
    **options: Any,
) -> Effect:
    """Estimate the effect of a two-valued column on y, adjusted for the other columns.

    The average is doubly robust: a fit of y compares the two values, and its residuals, weighted
    by each row's fitted chance of treatment, correct that. The result is causal only if the other
    columns hold every common cause of the treatment and y, and none that the treatment changed; if
    every row could have had either value; and if one row's treatment does not affect another's y.

    Parameters
    ----------
    y, x, data, seed
        As in `AutoAddiVortes`: y may be of any family, censored, classes or a formula.
    treatment : str, int or array_like
        A column's name, its position from 0, or its values.
    treated : optional
        The value that means treatment. It is needed unless that is plain, as for 0 and 1, or
        "placebo" and "active". Otherwise the second in order is taken, with a warning.
    cluster : str, int or array_like, optional
        The column by which treatment was assigned, or rows are related. By default any category
        whose levels each lie wholly in one arm, or a formula's ``(1 | g)`` of 20 or more levels.
    on : {"all", "treated", "controls"}, default "all"
        The rows to report on.
    of, at, contrast, by, level
        As in `effect`.
    weights : array_like or str, optional
        The rows' weights in the average, and in the fits. For classes, levels and counts, whole
        numbers are numbers of rows.
    **options
        For the fit of y, as in `AutoAddiVortes`, such as `exposure`. Without a given length, it
        runs until the Monte Carlo error of the average effect is small.

    Returns
    -------
    Effect
        With the `fit` of y, and each row's `propensity`.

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
    on = _checks.choice(on, "on", _WHO)
    estimand, level = Estimand.read(of, at, contrast), inputs.read_level(level)
    known = {name: options.pop(name, None) for name in KNOWN}
    options, names = read_options(options | ({} if seed is None else {"seed": seed}))
    if isinstance(y, str) and isinstance(treatment, str) and y.replace(" ", "").endswith("~1"):
        y += f" + `{treatment}`"  # as a formula must name a column
    frame = ModelFrame.of({"y": y, "x": x, "data": data, "weights": weights} | known)
    study = as_in_checkpoint(Study.read(frame, treatment, treated, cluster, options), options)
    table = study.frame.table
    read_groups(table, by, len(table))
    row_data = study.frame.row_data.read(len(table))
    shares = np.ones(len(table)) if row_data.weights is None else row_data.weights
    if not (shares[study.is_treated].any() and shares[~study.is_treated].any()):
        raise ValueError(
            "`weights` are all 0 in one arm. Both treated rows and controls are needed."
        )

    is_free = not options.keys() & _LENGTHS
    length = {"sweeps": int(np.clip(_WORK / len(table), *_SWEEPS))} if is_free else {}
    with called_with(names=names):
        own = options | length | study.metrics | {"treatment": study.terms}
        fit = _taking_a_propensity(fit_automatically(study.frame, own))
    counts = _counts(fit._record, study, shares)
    in_fit = shares / shares[shares > 0].mean() if counts is None else shares
    propensity = fitted_propensity(study, fit._record, in_fit, options)

    chosen = (study.is_treated == (on == "treated")) | (on == "all")
    estimand = estimand.under(fit._record.family)
    averaging, notes = _averaging(study, fit._record, estimand, propensity, shares, counts, on)
    averaging = replace(averaging, weights=shares * chosen)
    for left in range(_DOUBLINGS * is_free, -1, -1):
        setting = _setting(fit, study, row_data, averaging.correction is not None)
        with warnings.catch_warnings(record=True) as concerns:
            asked = study.values, estimand, averaging, by, level, chosen, _WHO[on]
            found = compare(setting, table, *asked)
        errors = error_shares(found.draws.T, len(fit._record.posterior.chains))
        if not left or np.mean(errors**2) <= _STEADY_SHARE**2:
            break
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the first run has said them
            more, parts = fit._record.plan.schedule.draws, replace(row_data, y=None).given()
            fit = fit.extend(row_data.y, study.frame.x, more, **parts)
    for concern in concerns:
        warn(str(concern.message), concern.category)
    record = fit._record
    if is_free:  # the length was not the user's, and only more chains would help
        as_asked = replace(record.options, sweeps=None, until="posterior")
        record = replace(record, plan=record.plan._replace(options=as_asked))
    warn_if_rough(record, errors)
    title, *others = found.description.splitlines()
    lines = [title, *notes, *others, poor_overlap(propensity[chosen], on), ASSUMPTIONS]
    description = "\n".join(filter(None, lines))
    return replace(found, description=description, fit=fit, propensity=propensity)


def _taking_a_propensity(fit: AddiVortesFit) -> AddiVortesFit:
    """Earlier releases needed it as a last column, and programs may still pass it."""
    encoding = copy.copy(fit._record.encoding)
    encoding.spare = 1
    return AddiVortesFit(fit._record.with_model(encoding=encoding))


def _counts(fit: FitRecord, study: Study, weights: Array) -> Array | None:
    """Return the weights, if each is a number of independent rows."""
    counts_rows = fit.family.counts_rows or not fit.posterior.prior.learns_noise
    return weights if counts_rows and study.clusters is None and not np.any(weights % 1) else None


def _setting(fit: AddiVortesFit, study: Study, row_data: RowData, is_corrected: bool) -> Setting:
    table, formula = study.frame.table, study.frame.formula
    # A formula's own offset may follow the treatment.
    in_formula = set(map(kind_of_known, formula.known if formula else ()))
    known = RowData(**{kind: getattr(row_data, kind) for kind in {*row_data.known} - in_formula})
    setting = Setting.of(fit, table, study.treatment).with_known(table, known)
    # A cluster's own effect would hide from the residuals what the prior took from the treatment's.
    columns = map(fit._record.encoding.level_column, study.assigning if is_corrected else ())
    return replace(setting, as_new=tuple(column for column in columns if column is not None))


def _averaging(
    study: Study,
    fit: FitRecord,
    estimand: Estimand,
    propensity: Array,
    weights: Array,
    counts: Array | None,
    on: str,
) -> tuple[Averaging, list[str]]:
    """Return how to average, and that in words."""
    rows, limits = np.flatnonzero(weights), np.zeros((len(weights), 2))
    observed = fit.family.read(take_rows(study.frame.row_data.y, rows))
    limits[rows] = observed.reshape(len(rows), -1)[:, [0, -1]]
    residuals = Residuals(estimand, limits, study.is_treated, weights)
    balancing, capped = balancing_weights(study, propensity, weights, on)
    correction = Correction(residuals, balancing)
    units = np.arange(len(weights)) if study.clusters is None else study.clusters
    obstacle, each = residuals.obstacle, np.ones(len(weights)) if counts is None else counts
    if not obstacle and not correction.is_possible(rows, units, each, 0):
        obstacle = f"an arm has under {LEAST_UNUSUAL} events or other values"
        obstacle += f", or under {LEAST_UNITS} clusters" * (study.clusters is not None)
    if obstacle:
        note = "The average is the model's alone, and its interval is about these very rows."
        return Averaging(weights), [f"{note} It is not doubly robust, because {obstacle}."]

    note = "The average is doubly robust. Its interval is about the population that "
    if study.clusters is None:
        notes = [note + "these rows came from."]
    else:
        assigned = ", to which the treatment was assigned," * study.is_assigned_by_cluster
        count = len(np.unique(units[rows]))
        notes = [f"{note}these {count:,} clusters of {study.cluster}{assigned} came from."]
    if capped:
        notes[0] += f" To keep it stable, the weights of {capped:,} unusual row(s) were capped."
    if residuals.is_hidden.any():
        notes[0] += " Censoring is taken to say nothing more of y than the columns do."
        if min(float(residuals.followed(arm, estimand.at)) for arm in (0, 1)) < LEAST_FOLLOWED:
            warn(
                f"Under {LEAST_FOLLOWED:.0%} of an arm would be followed until {estimand.at:g}, so "
                "the effect there rests on the model. Choose an earlier `at`."
            )
    return Averaging(weights, units, counts, correction, fit.options.seed or 0), notes
