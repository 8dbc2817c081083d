"""The fit that every interface returns."""

from __future__ import annotations

import operator
import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from addivortes import _checks, _training
from addivortes._analysis.bands import credible_quantiles
from addivortes._data import Data, RowData, known_in
from addivortes._families.choice import Parametric
from addivortes._families.rows import Draws
from addivortes._fit import saving
from addivortes._fit.distribution import Distribution
from addivortes._fit.fields import PackageFields
from addivortes._messages import called_with
from addivortes._public import public
from addivortes._record.record import FitRecord
from addivortes._runtime import memory
from addivortes._storage import format

if TYPE_CHECKING:
    import pandas as pd

    from addivortes._analysis.effects import Effect
    from addivortes._analysis.explanation import Explanation
    from addivortes._analysis.summary import Summary


# What each type of prediction asks of the predictive distribution.
_QUESTIONS = {"response": "mean", "quantile": "", "sd": "noise", "class": "mode", "link": "link"}


@public
class AddiVortesFit(PackageFields):
    """A fitted model, which keeps its posterior and predicts on any later data.

    The fitting functions and `load` return one, and an estimator holds one as `fit_`.

    Examples
    --------
    >>> from addivortes import HAddiVortes, simulate_friedman
    >>> x, y, _, _ = simulate_friedman(100, case=2, seed=1)
    >>> fit = HAddiVortes(y, x, m=20, totalMCMCIter=100, mcmcBurnIn=50, seed=1)
    >>> fit.distribution(x[:3]).sf(20).shape  # each row's chance of exceeding 20
    (3,)
    >>> f, s = fit.draws(x[:3])
    >>> f.shape
    (50, 3)
    >>> x_new, y_new, _, _ = simulate_friedman(50, case=2, seed=2)
    >>> sorted(fit.evaluate(x_new, y_new))
    ['coverage', 'crps', 'e_stat', 'log_score', 'rmse']
    >>> fit.extend(y, x, 25).draws(x[:3]).mean.shape  # 25 more draws
    (75, 3)
    """

    def __init__(self, record: FitRecord) -> None:
        self._record = record

    def predict(
        self,
        newdata: Any,
        type: str = "response",
        quantiles: ArrayLike = (0.025, 0.975),
        interval: str = "credible",
        *,
        weights: Any = None,
        offset: Any = None,
        exposure: Any = None,
        trials: Any = None,
        cores: float | None = None,
        progress: bool = False,
    ) -> NDArray[Any]:
        """Predict at new rows. A row's result is the same on every call, whatever the other rows.

        Parameters
        ----------
        newdata : array-like or data frame
            The training columns. Those of a frame are matched by name.
        type : {"response", "quantile", "sd", "class", "link"}, default "response"
            For a regression: the mean of y, quantiles, or the posterior mean of y's standard
            deviation. Under the paper's model these are f and s. "link" is f, on the scale of
            g(y) where the family transforms y. With a log link it is the log of the mean.
            For a classifier: probabilities, their quantiles, labels, or the latent means.
        quantiles : float or sequence of float, default (0.025, 0.975)
            The levels for ``type="quantile"``.
        interval : {"credible", "prediction"}, default "credible"
            Whether ``type="quantile"`` is about the mean or about a new y.
        weights : array-like, optional
            The precisions of the new rows, for prediction intervals. By default 1.
        offset, exposure, trials : array-like or float, optional
            Those of the new rows, if the fit had them. A formula finds its own in `newdata`.
        cores : int, optional
            Most cores to use. By default as in the fit.
        progress : bool, default False
            Show a bar.

        Returns
        -------
        numpy.ndarray
            Of shape (rows,), or (rows, quantiles). With two classes the probability is that of
            the second. With more, "response" is (rows, classes), "quantile" is
            (rows, classes, quantiles) and "link" is (rows, classes - 1).

        Examples
        --------
        >>> import addivortes as av
        >>> x, y, _, _ = av.simulate_friedman(100, case=2, seed=1)
        >>> fit = av.HAddiVortes(y, x, m=20, totalMCMCIter=100, mcmcBurnIn=50, seed=1)
        >>> fit.predict(x[:3]).shape
        (3,)
        >>> lower, upper = fit.predict(x, "quantile", (0.05, 0.95), "prediction").T
        >>> bool((lower < upper).all())
        True
        """
        fit, kind = self._record, _checks.choice(type, "type", _QUESTIONS)
        interval = _checks.choice(interval, "interval", ("credible", "prediction"))
        of_new_y = kind == "quantile" and interval == "prediction"
        fit.family.allow("prediction" if of_new_y else kind)
        if weights is not None and not of_new_y:
            raise ValueError(
                "`weights` only change prediction intervals. Leave them out, or ask for "
                "type='quantile' with interval='prediction'."
            )
        levels = _checks.probabilities(quantiles, "quantiles")
        row_data = RowData(weights=weights, **known_in(locals()))
        rows = fit.at_rows(newdata, row_data, "newdata", cores=cores, progress=progress)
        each = max(fit.family.class_count, 1) * (len(levels) if kind == "quantile" else 1)
        memory.require(
            8 * 3 * len(rows) * each,  # the blocks, their join, and that in y's units
            f"Predicting {each:,} value(s) at each of {len(rows):,} rows",
            "Pass fewer rows at a time, or ask for fewer `quantiles`.",
        )
        if kind != "quantile":
            answer: NDArray[Any] = rows.ask(operator.methodcaller(_QUESTIONS[kind]))
            return fit.family.written(answer) if kind == "class" else answer
        if not of_new_y:
            return credible_quantiles(fit, rows, levels)
        if np.any((levels == 0) | (levels == 1)):
            raise ValueError(
                "A new y has no finite quantile at 0 or 1. Give `quantiles` strictly between them."
            )
        by_row = np.broadcast_to(levels, (len(rows), len(levels)))
        return fit.family.written(rows.ask(lambda predictive, own: predictive.ppf(own), by_row))

    def distribution(
        self,
        x: Any,
        *,
        weights: Any = None,
        offset: Any = None,
        exposure: Any = None,
        trials: Any = None,
        cores: float | None = None,
    ) -> Distribution:
        """Return the predictive distribution of a new y at each row, with SciPy's methods.

        The other arguments are as in `predict`.
        """
        row_data = RowData(weights=weights, **known_in(locals()))
        rows = self._record.at_rows(x, row_data, "x", cores=cores)
        return Distribution(self, rows, self._record.encoding.new_levels(x, rows.matrix))

    def draws(
        self,
        newdata: Any,
        *,
        offset: Any = None,
        exposure: Any = None,
        trials: Any = None,
    ) -> Draws:
        """Return every posterior draw of f and s at new rows, chain after chain.

        `offset`, `exposure` and `trials` are as in `predict`.

        Returns
        -------
        named tuple
            ``mean`` and ``sd``, each of shape (draws, rows), in the units of y: each draw's
            mean and standard deviation of y, which are f and s under the paper's model.
            A classifier gives its latent means, and an ``sd`` of 1. With more than two classes
            its ``mean`` is (classes - 1, draws, rows): each class against the first.

        Raises
        ------
        MemoryError
            At once, if the draws cannot fit. `predict` never holds them all.
        """
        row_data = RowData(**known_in(locals()))
        return self._record.at_rows(newdata, row_data, "newdata").draws()

    def parameters(
        self, x: Any, *, offset: Any = None, exposure: Any = None, trials: Any = None
    ) -> dict[str, NDArray[np.float64]]:
        """Return every posterior draw of the family's parameters at new rows.

        `offset`, `exposure` and `trials` are as in `predict`. The first parameter includes them.

        Returns
        -------
        dict
            From each parameter's name to its draws, (draws, rows). Where y has no named family
            these are its ``mean`` and ``sd``, and for a classifier each class's probability.
        """
        return self._record.at_rows(x, RowData(**known_in(locals())), "x").parameters()

    def evaluate(
        self,
        x: Any,
        y: Any = None,
        level: float = 0.9,
        *,
        weights: Any = None,
        offset: Any = None,
        exposure: Any = None,
        trials: Any = None,
        by: Any = None,
    ) -> Any:
        """Score the predictions for rows `x` against their responses `y`.

        Parameters
        ----------
        x, y : array-like
            Rows that the fit has not seen, and their responses. A fit to a formula finds `y`
            in `x`.
        level : float, default 0.9
            The level of the prediction intervals whose coverage is reported.
        weights : array-like, optional
            The precisions of these rows.
        offset, exposure, trials : array-like or float, optional
            As in `predict`.
        by : str, int, a list of them, or array-like, optional
            Columns of `x` to score within, which the fit need not use; or each row's own group.
            Numbers or dates with more than 12 values are cut into five ranges.

        Returns
        -------
        dict, or with `by` a data frame
            ``rmse``, ``crps``, ``log_score`` (the mean log density), ``e_stat`` and ``coverage``.
            If the fit rules out some of `y`, ``impossible`` counts those rows. They lie outside
            every interval, and make the log score minus infinity.
            For a classifier ``accuracy``, ``log_score`` and ``brier``.
            The frame has a row for each group, with its number of ``rows``, the ``observed`` and
            the ``predicted`` mean, weighted by any `weights`, and those scores.
        """
        from addivortes._analysis.scores import evaluate, evaluate_by

        if y is None:
            if self._record.encoding.formula is None:
                raise TypeError("`y` is missing. Only a fit to a formula can find it in `x`.")
            y = self._record.encoding.formula.observed(x, "x")
        row_data = RowData(y, weights, **known_in(locals()))
        if by is None:
            return evaluate(self._record, x, row_data, level)
        return evaluate_by(self._record, x, row_data, level, by)

    def summary(self) -> Summary:
        """Report the model, its fit, acceptance rates, R-hat and effective sample sizes.

        The result prints as text. Its attributes ``acceptance`` and ``convergence`` are data
        frames. ``settled`` tells whether the predictions have stopped improving and are alike in
        all chains, ``mc_error`` how far another seed would move them, and ``converged`` whether the
        chains pass R-hat.
        """
        from addivortes._analysis.summary import summarise

        return summarise(self._record)

    def plot(
        self,
        x_train: Any,
        y_train: Any,
        which: int | Sequence[int] = (1, 2, 3),
        *,
        offset: Any = None,
        exposure: Any = None,
        trials: Any = None,
        axes: Any = None,
    ) -> NDArray[Any]:
        """Draw the R package's diagnostic panels, and return their matplotlib axes.

        Parameters
        ----------
        x_train, y_train : array-like
            The training rows, which a fit does not keep.
        which : int or sequence of int, default (1, 2, 3)
            1: residuals, 2: trace of sigma, 3: trace of complexity, 4: predicted against observed.
        offset, exposure, trials : array-like, optional
            Those of the training rows, as in `predict`.
        axes : sequence of matplotlib axes, optional
            One per panel. By default a new figure.
        """
        from addivortes._plots.panels import plot_fit

        row_data = RowData(y_train, **known_in(locals()))
        return plot_fit(self._record, x_train, row_data, which, axes=axes)

    def traceplots(self, *, axes: Any = None) -> NDArray[Any]:
        """Draw the chains' traces on new or given matplotlib axes, and return those."""
        from addivortes._plots.traces import traceplots

        return traceplots(self._record, axes=axes)

    def inclusion(self, by: str = "effect", *, shape: bool = False) -> pd.DataFrame:
        """Return each original column's share in the mean and in the variance.

        Parameters
        ----------
        by : {"effect", "use"}, default "effect"
            "effect" measures the mean squared change in f, and in log s, when the column is
            shuffled between training rows. "use" counts how often tessellations use the column,
            which says little unless the fit is sparse.
        shape : bool, default False
            Add a third column, of the shares in y's skew, tails, modes and chance of a bound.
            They are all 0 where one shape serves every row.
        """
        from addivortes._analysis.inclusion import inclusion

        return inclusion(self._record, by, shape)

    def effect(
        self,
        x: Any,
        column: str | int,
        values: Any = None,
        *,
        of: str | float = "mean",
        at: Any = None,
        contrast: str = "difference",
        weights: Any = None,
        by: Any = None,
        level: float = 0.95,
        offset: Any = None,
        exposure: Any = None,
        trials: Any = None,
    ) -> Effect:
        """Return what changes if `column` is set to one value and not another. See `effect`."""
        from addivortes._analysis.effects import effect

        asked: dict[str, Any] = {"of": of, "at": at, "contrast": contrast, "weights": weights}
        return effect(self, x, column, values, by=by, level=level, **asked, **known_in(locals()))

    def survival_curves(
        self,
        x: Any,
        column: str | int | None = None,
        values: Any = None,
        *,
        times: Any = None,
        by: Any = None,
        level: float = 0.95,
        offset: Any = None,
        exposure: Any = None,
        trials: Any = None,
    ) -> pd.DataFrame:
        """Return the chance of a y above each time, with bands. See `survival_curves`."""
        from addivortes._analysis.survival import survival_curves

        known = known_in(locals())
        return survival_curves(self, x, column, values, times=times, by=by, level=level, **known)

    def total(
        self,
        x: Any,
        *,
        by: Any = None,
        level: float = 0.95,
        weights: Any = None,
        offset: Any = None,
        exposure: Any = None,
        trials: Any = None,
    ) -> pd.DataFrame:
        """Predict the sum of a new y over the rows, or over each group of them. See `total`."""
        from addivortes._analysis.totals import total

        return total(self, x, by=by, level=level, weights=weights, **known_in(locals()))

    def explain(
        self,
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
        """Share each row's prediction among the columns, by Shapley values. See `explain`."""
        from addivortes._analysis.explanation import explain

        asked: dict[str, Any] = {"of": of, "level": level, "tolerance": tolerance}
        return explain(
            self, x, background=background, progress=progress, **asked, **known_in(locals())
        )

    def to_arviz(
        self,
        x: Any,
        y: Any,
        *,
        weights: Any = None,
        offset: Any = None,
        exposure: Any = None,
        trials: Any = None,
        seed: int = 0,
    ) -> Any:
        """Return the posterior, predictive draws and pointwise log-likelihood, for ArviZ.

        `x`, `y` and `weights` are usually the training data. `seed` fixes the noise of the
        predictive draws. This needs the ``arviz`` extra.
        """
        from addivortes._analysis.arviz_export import to_arviz

        return to_arviz(self._record, x, RowData(y, weights, **known_in(locals())), seed)

    def extend(
        self,
        y: Any,
        x: Any,
        draws: float,
        *,
        weights: Any = None,
        offset: Any = None,
        exposure: Any = None,
        trials: Any = None,
        cores: float | None = None,
        showProgress: bool | None = None,
    ) -> AddiVortesFit:
        """Continue the chains, and return a new fit with the draws of one longer run.

        Parameters
        ----------
        y, x, weights, offset, exposure, trials : array-like
            The training data again, unchanged: a fit does not keep them.
        draws : int
            How many more draws each chain keeps.
        cores : int, optional
            Most cores to use. By default as in the first run.
        showProgress : bool, optional
            By default as in the first run.
        """
        with called_with(names={"progress": "showProgress"}):
            row_data = self._record.completed(x, RowData(y, weights, **known_in(locals())), "x")
            data = Data.read(x, row_data)
            return type(self)(_training.extend(self._record, data, draws, cores, showProgress))

    def save(
        self,
        path: str | os.PathLike[str],
        *,
        prediction_only: bool = False,
        tolerance: float | None = None,
    ) -> dict[str, float] | None:
        """Write the fit to one file, which `load` reads. A failed write keeps the old file.

        Parameters
        ----------
        path : str or path
        prediction_only : bool, default False
            Leave out every training row, residual and fitted value. That fit predicts and scores,
            but cannot be extended or judge its own convergence.
        tolerance : float, optional
            With `prediction_only`, also leave out draws and digits, as long as the expected CRPS
            (for classes, log loss) rises by less than this share. By default 0.001, but a run
            whose length was given keeps all, as does 0.

        Returns
        -------
        dict or None
            With `prediction_only`: the file's ``bytes``, its ``draws`` and their ``cost``, which is
            that expected rise.
        """
        return saving.save(self._record, path, prediction_only, tolerance)

    @property
    def task(self) -> str:
        """The kind of model: "regression", "binary" or "multinomial"."""
        return self._record.family.task

    @property
    def seed(self) -> int:
        """The seed that gives these draws again, also when none was passed."""
        return self._record.options.seed or 0

    @property
    def formula(self) -> str | None:
        """The formula that makes the model's columns from data; None for a fit to `y` and `x`."""
        formula = self._record.encoding.formula
        return None if formula is None else formula.text

    def __repr__(self) -> str:
        from addivortes._analysis.summary import describe

        return describe(self._record)

    def _repr_html_(self) -> str:
        from addivortes._analysis.summary import description_html

        return description_html(repr(self))

    def __getstate__(self) -> Any:
        content, family = format.to_bytes(self._record), self._record.options.family
        return (content, family) if isinstance(family, Parametric) else content  # with any function

    def __setstate__(self, state: Any) -> None:
        self._record = format.from_bytes(*(state if isinstance(state, tuple) else [state]))


def _unpickle(content: bytes, cls: type[AddiVortesFit]) -> AddiVortesFit:
    """Pickles of format version 1 call this."""
    return cls(format.from_bytes(content))
