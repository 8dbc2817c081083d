"""Why each row got its prediction: Shapley values in the user's own columns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from addivortes import _checks
from addivortes._analysis import inputs
from addivortes._analysis.shapley import Explained, Game
from addivortes._data import RowData, Table, known_in
from addivortes._data.expressions import variables_in
from addivortes._families.predictive import Array, Matrix
from addivortes._families.rows import Rows
from addivortes._public import public
from addivortes._record.record import FitRecord
from addivortes._runtime import blas, parallel
from addivortes._runtime.blocks import stoppable
from addivortes._runtime.progress import progress_bar

# A row takes about this many predictions over the square of the tolerance, as its errors fall so.
_EFFORT = 0.8
_MOST_BLOCKS = 200


@public
@dataclass(frozen=True, repr=False, eq=False)
class Explanation:
    """The result of `explain`. Each frame has the rows of `x` and the user's own columns.

    Attributes
    ----------
    values : DataFrame
        The Shapley values. A row's values and `base` add up to its prediction.
    lower, upper : DataFrame
        The ends of their credible intervals.
    error : DataFrame
        The standard error of whatever part of each value was sampled.
    base : float or Series
        The mean prediction over the background. Each row has its own if it has an offset, an
        exposure or trials, or if each row's own class is explained.
    data : DataFrame
        The rows' own values of the columns.
    of : str or Series
        What is explained: "mean" or "P(label)", for all the rows or for each.
    level : float
        The probability of the intervals.
    """

    values: pd.DataFrame
    lower: pd.DataFrame
    upper: pd.DataFrame
    error: pd.DataFrame
    base: float | pd.Series[float]
    data: pd.DataFrame
    of: str | pd.Series[str]
    level: float

    def to_shap(self) -> Any:
        """Return a ``shap.Explanation``, for the plots of that package, which must be installed."""
        try:
            import shap
        except ImportError as error:
            raise ImportError("`to_shap` needs the package shap: pip install shap.") from error
        return shap.Explanation(
            self.values.to_numpy(),
            np.zeros(len(self.values)) + np.asarray(self.base),
            data=np.column_stack([as_numbers(own) for _, own in self.data.items()]),
            display_data=self.data.to_numpy(object),
            feature_names=list(self.values.columns),
        )

    def __repr__(self) -> str:
        sizes = self.values.abs().mean().sort_values(ascending=False, kind="stable")
        subject = self.of if isinstance(self.of, str) else "probability of each row's own class"
        base = f"{'' if np.ndim(self.base) == 0 else 'on average '}{np.mean(self.base):.4g}"
        return (
            f"Shapley values of the predicted {subject}, at {len(self.values):,} row(s), from a "
            f"base of {base}\nLargest sampling error: {self.error.to_numpy().max():.2g}\n"
            f"Mean size, by column:\n{sizes[:10].to_string(float_format='{:.4g}'.format)}"
        )


def as_numbers(column: pd.Series[Any]) -> Array:
    """Return a column's numbers, or else the places of its values in their order, to plot them."""
    if pd.api.types.is_numeric_dtype(column):
        return column.to_numpy(np.float64, na_value=np.nan)
    is_sortable = column.dtype != object or pd.api.types.infer_dtype(column)[:5] != "mixed"
    codes = pd.factorize(column, sort=is_sortable)[0]
    return np.where(codes < 0, np.nan, codes)


@public
def explain(
    fit: object,
    x: Any,
    *,
    background: Any = None,
    of: Any = None,
    level: float = 0.95,
    tolerance: float = 0.02,
    offset: Any = None,
    exposure: Any = None,
    trials: Any = None,
    progress: bool | None = None,
) -> Explanation:
    """Share each row's prediction among the columns, by Shapley values with credible intervals.

    A column that is left out of a coalition takes its values from the background rows. A row's
    result is the same on every call, whatever the other rows.

    Parameters
    ----------
    fit : AddiVortesFit or fitted estimator
    x : data frame or array_like
        The rows to explain.
    background : data frame or array_like, optional
        The rows to compare with. By default 100 of the training rows. The time grows with them.
    of : label, optional
        The class whose probability is explained. By default the second of two, and of more each
        row's likeliest.
    level : float, default 0.95
        The probability of the credible intervals.
    tolerance : float, default 0.02
        What cannot be worked out exactly is sampled, until its standard errors are this share of
        the row's largest value, or a budget runs out. Half the tolerance has four times the budget.
    offset, exposure, trials : array_like or float, optional
        Those of the rows, if the fit had them. They count in `base`, and are no column.
    progress : bool, optional
        Show a bar. By default one appears in a terminal or notebook only.

    Returns
    -------
    Explanation

    Examples
    --------
    >>> from addivortes import HAddiVortes, explain, simulate_friedman
    >>> x, y, _, _ = simulate_friedman(100, case=2, seed=1)
    >>> fit = HAddiVortes(y, x, m=20, totalMCMCIter=100, mcmcBurnIn=50, seed=1)
    >>> why = explain(fit, x[:2])
    >>> bool(abs(why.values.sum(axis=1) + why.base - fit.predict(x[:2])).max() < 1e-4)
    True
    """
    known, index = RowData(**known_in(locals())), getattr(x, "index", None)
    model, level = inputs.read_fit(fit), inputs.read_level(level)
    tolerance = _checks.number(tolerance, "tolerance", at_least=1e-4, below=1)
    rows = model.at_rows(x := inputs.transformed(fit, x), known, "x")
    if not len(rows):
        raise ValueError("`x` has no rows. Pass at least one.")
    rows.ask(lambda predictive: predictive.mean())  # for its warnings
    classes, own_class = _classes(fit, rows, of), of is None and model.family.class_count > 2
    data, players = _players(model, x)
    game = Game(model, _background(fit, background), players, tolerance, _EFFORT / tolerance**2)
    figures, bases = np.zeros((4, *data.shape)), np.zeros(len(rows))

    def work(_: None, some: Any) -> None:
        for row in stoppable(some):
            own = rows.matrix[:, [row]], rows.row_data[np.array([row])], classes[row : row + 1]
            draws, errors, bases[row] = game.shares(Explained(*own))
            ends = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=0)
            figures[:, row, : len(errors)] = draws.mean(axis=0), *ends, errors

    cores = parallel.available_cores(model.options.cores)
    blocks = np.array_split(np.arange(len(rows)), min(len(rows), _MOST_BLOCKS))
    with blas.at_most(1), progress_bar(len(blocks), progress, unit="block") as show_done:
        parallel.map_on_threads(work, None, blocks, cores, show_done)
    if isinstance(index, pd.Index) and len(index) == len(data):
        data.index = index
    subjects = [model.family.quantities[code] for code in classes] or ["mean"]
    values, lower, upper, error = (pd.DataFrame(each, data.index, data.columns) for each in figures)
    base = pd.Series(bases, data.index) if own_class or model.training.known else float(bases[0])
    subject = pd.Series(subjects, data.index) if own_class else subjects[0]
    return Explanation(values, lower, upper, error, base, data, subject, level)


def _classes(fit: object, rows: Rows, of: Any) -> list[int]:
    """Return the code of each row's explained class, or none for a regression."""
    family = rows.family
    if not family.class_count:
        if of is not None:
            raise ValueError(
                "`of` names a class, but a regression explains its mean. Leave it out."
            )
        return []
    if of is not None:
        labels = family.levels or []
        if np.ndim(of) or of not in labels:
            raise ValueError(f"`of` must be one of the classes, {labels[:20]}, not {of!r}.")
        return [labels.index(of)] * len(rows)
    if family.class_count == 2:
        return inputs.reported_classes(fit) * len(rows)
    return list(rows.ask(lambda predictive: predictive.mode()))


def _background(fit: object, given: Any) -> Matrix:
    model = inputs.read_fit(fit)
    if given is not None:
        matrix = inputs.read_rows(model, inputs.transformed(fit, given), "background")
    elif model.training.probe is None:
        raise ValueError(
            "This fit was saved for prediction only, so it holds no training rows to compare with. "
            "Pass some as `background`."
        )
    else:
        matrix = model.training.probe
    return matrix[:, np.random.default_rng(0).permutation(matrix.shape[1])]


def _players(fit: FitRecord, x: Any) -> tuple[pd.DataFrame, Any]:
    """Return the user's columns, and the place among them of each encoded one.

    A formula's terms count under the one variable that they use. A term of several stays apart.
    """
    encoding, formula = fit.encoding, fit.encoding.formula
    names = list(encoding.columns)
    for place, name in enumerate(names if formula else ()):
        is_made = formula is not None and (name in formula.terms or name in formula.needs_r)
        if is_made and len(variables := {*variables_in(name)}) == 1:
            names[place] = variables.pop()
    given = Table.of(x, "x", encoding.columns)
    columns: dict[str, pd.Series[Any]] = {}
    own = dict(encoding.used_columns(x, "x"))
    for name, column in zip(names, encoding.columns, strict=True):
        is_given = name in given.names and (name != column or column not in own)
        values = given.column(given.names.index(name)) if is_given else own.get(column)
        columns.setdefault(name, pd.Series(values, dtype=None if values is not None else float))
    frame = pd.DataFrame({name: each.reset_index(drop=True) for name, each in columns.items()})
    return frame, frame.columns.get_indexer(pd.Index(names))[encoding.source].astype(np.intc)
