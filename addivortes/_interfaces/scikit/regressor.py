"""The scikit-learn regressor."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import RegressorMixin
from sklearn.metrics import r2_score

from addivortes import _checks
from addivortes._data import RowData, known_in
from addivortes._data.censoring import read_limits
from addivortes._data.vectors import is_censored
from addivortes._families.choice import Family, Parametric
from addivortes._fit.distribution import Distribution
from addivortes._interfaces.names import ESTIMATORS
from addivortes._interfaces.scikit.base import AddiVortesEstimator
from addivortes._interfaces.scikit.curves import distinct_times, survival_functions
from addivortes._messages import called_with
from addivortes._plan.presets import AUTO
from addivortes._public import public
from addivortes._runtime.parallel import cores_of_jobs


@public
class AddiVortesRegressor(RegressorMixin, AddiVortesEstimator):  # type: ignore[misc]
    """Bayesian regression for the mean, the spread and the shape of y: g(y) = f(x) + s(x) e.

    Frames may hold text, categories, dates and missing values. No column needs scaling. y may be
    skewed, bounded, whole, ordered or `censored`, and predictions are in its own units.

    Parameters
    ----------
    family : str, Family or Parametric
        "auto" learns a transformation of y and the noise's tails, and reads from y whether it is
        whole, bounded or ordered. "normal" is the paper's model, and "student" gives it heavy
        tails. Printing ``fit_`` shows what was chosen, and a `Family` overrides any part. "count"
        and "ordinal" say what y is. "gaussian", "poisson", "negative_binomial", "zero_inflated",
        "binomial", "beta", "gamma" and "tweedie" name its distribution, as does a `Parametric`.
    mean_members, variance_members : int
        Tessellations in the sum for f and in the product for s². With ``variance_members=0``
        the variance is constant. ``mean_members=None`` is 110, and more above 1,000 rows.
    sweeps : int or None
        Of each chain, burn-in included. None runs as long as `until` needs, or else warns at a
        budget.
    burn_in, thinning : int or None
        A chain drops its first `burn_in` sweeps, and then keeps every `thinning`-th. Of a given
        number of sweeps, None drops a fifth, or more above 5,000 rows, and keeps about 200.
    until : {"predictions", "posterior"}
        What ends a run with ``sweeps=None``: that its predictions have settled, or that the chains
        pass R-hat. The second can take tens of times as long, and is for the study of f itself.
    nu, q : float
        The noise prior has `nu` degrees of freedom, and puts probability `q` below a first
        estimate of the noise level.
    initial_sigma : {"linear", "naive"}
        That estimate: the residual standard deviation of least squares, or that of y.
    k : float or "auto"
        Shrinkage of f; larger is smoother. "auto" learns it.
    centre_sd : float
        Prior standard deviation of a centre's coordinates, where each column has range 1.
    omega : float or None
        About how many columns a tessellation uses. None is 3, or fewer if X has fewer.
    cell_rate : float
        Poisson rate of a tessellation's cells beyond the first.
    soft : bool, float or None
        The share of f's tessellations whose cells blend. None is a third, or 30 of them.
    sparse : bool or None
        Learn which columns matter. None does, unless `omega` is above 8.
    linear : bool
        Add a shrunk linear term, which suits correlated columns and continues a trend. Among many
        columns, a few slopes may be large.
    grouped : bool
        Give a category of over 12 levels level effects, grouped tessellations and noise by level
        in place of indicators, and let an ordered category use its order.
    fine : bool
        Add tessellations of up to thousands of cells, and smooth terms in many columns, where they
        find detail or interactions that the other terms miss. Other tables get none.
    adaptive : bool
        Learn how much s varies, and let each kind of tessellation shrink to nothing. Soft ones
        also move jointly, and a large table burns in on a sample of its rows.
    acceptance : {"exact", "script"}
        "script" samples the posterior of the paper's research scripts. It has no `soft` or `sparse`
        and a fixed `k`, so their defaults become False, False and 3.
    variance_columns : sequence of str or int, or None
        Names, or positions from 0, of the columns that s may depend on. None is all.
    monotone : dict or None
        From the names or positions of numeric or ordered columns to 1 or -1. In every draw, each
        quantile of y then rises or falls with that column.
    metric : str, sequence of str or dict
        "E" (Euclidean), "S" (angles in radians) or "C" (categorical): for all columns, for each,
        or by column name.
    members : sequence of int, dict or None
        Angles with the same number share a sphere. None puts them all on one.
    cat_scaling : float
        The height of a category's indicators, against a numeric column's range of 1.
    cat_onehot : bool
        Encode categories as indicators, or else use the Eskin distance.
    missing : {"indicate", "error"}
        Fill missing covariates and add an indicator, or refuse them.
    rank_share : float
        From 0 to 1: how far numeric columns are spaced by rank instead of by value.
    n_chains : int
        Independent chains, whose draws are pooled.
    random_state : int, NumPy generator or None
        An int gives the same draws again, whatever `n_jobs` is.
    n_jobs : int or None
        Most cores to use. None and -1 take the free ones, or a share inside a parallel search.
    progress : bool or None
        Show a bar. None shows one for a long fit, in a terminal or notebook only.
    checkpoint : path or None
        A file in which the chains are saved as they run, and from which a stopped fit resumes.

    Attributes
    ----------
    fit_ : AddiVortesFit
        The posterior, with its summaries, plots and draws.
    feature_importances_ : ndarray
        Each column's share of the effect on f, on the scale of g(y).
    n_features_in_ : int
    feature_names_in_ : ndarray of str
        Only if all of the training columns had text names.
    unique_times_ : ndarray
        Only after a censored y: its distinct times, or 200 of them.

    Examples
    --------
    >>> from addivortes import AddiVortesRegressor, simulate_friedman
    >>> X, y, _, _ = simulate_friedman(200, case=2, seed=1)
    >>> model = AddiVortesRegressor(mean_members=20, sweeps=100, burn_in=50, random_state=1)
    >>> mean, std = model.fit(X, y).predict(X[:3], return_std=True)
    >>> model.predict_interval(X[:3], level=0.8).shape
    (3, 2)
    >>> model.predict_distribution(X[:3]).rvs(1000, random_state=1).shape
    (1000, 3)
    """

    _saved_as = "AddiVortesRegressor"

    def __init__(
        self,
        *,
        family: str | Family | Parametric = AUTO["family"],
        mean_members: int | None = AUTO["mean_members"],
        variance_members: int = AUTO["variance_members"],
        sweeps: int | None = AUTO["sweeps"],
        burn_in: int | None = AUTO["burn_in"],
        thinning: int | None = AUTO["thinning"],
        until: Literal["predictions", "posterior"] = AUTO["until"],
        nu: float = AUTO["nu"],
        q: float = 0.85,
        initial_sigma: Literal["linear", "naive"] = "linear",
        k: float | Literal["auto"] = AUTO["k"],
        centre_sd: float = AUTO["centre_sd"],
        omega: float | None = AUTO["omega"],
        cell_rate: float = AUTO["cell_rate"],
        soft: bool | float | None = AUTO["soft"],
        sparse: bool | None = AUTO["sparse"],
        linear: bool = AUTO["linear"],
        grouped: bool = AUTO["grouped"],
        fine: bool = AUTO["fine"],
        adaptive: bool = AUTO["adaptive"],
        acceptance: Literal["exact", "script"] = "exact",
        variance_columns: Sequence[str | int] | None = None,
        monotone: Mapping[str | int, int] | None = None,
        metric: str | Sequence[str] | Mapping[str, str] = "E",
        members: Sequence[int] | Mapping[str, int] | None = None,
        cat_scaling: float = 1.0,
        cat_onehot: bool = True,
        missing: Literal["indicate", "error"] = AUTO["missing"],
        rank_share: float = AUTO["rank_share"],
        n_chains: int = AUTO["chains"],
        random_state: int | np.random.RandomState | np.random.Generator | None = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
        checkpoint: str | os.PathLike[str] | None = None,
    ) -> None:
        self._keep(locals())

    def fit(
        self,
        X: Any,
        y: Any,
        sample_weight: Any = None,
        *,
        offset: Any = None,
        exposure: Any = None,
        trials: Any = None,
    ) -> AddiVortesRegressor:
        """Sample the posterior, and return the estimator.

        Parameters
        ----------
        X : array-like, sparse matrix or data frame of shape (rows, columns)
        y : array-like of shape (rows,)
            Numbers, ordered categories, or the result of `censored` or `survival`.
        sample_weight : array-like of shape (rows,), optional
            Precisions: row i's g(y) has variance s²(x_i) / weight, so intervals describe a new row
            of weight 1. A weight of 0 leaves the row out. For levels and counts, and with a log
            link, a weight is a number of rows.
        offset : array-like of shape (rows,), optional
            A known part of f, on the scale of `family`. Under "auto" it is added to y or to the log
            of its mean, whichever fits better. The other methods then need that of their own rows.
        exposure : array-like of shape (rows,), optional
            Each row's time at risk or size, to which the mean of a count or an amount is
            proportional. The other methods then need it too.
        trials : array-like of shape (rows,) or int, optional
            Each row's number of trials, of which y counts the successes. The other methods then
            need it too.
        """
        row_data = RowData(self._read_target(y), sample_weight, **known_in(locals()))
        self._train(X, row_data, "auto", "regression")
        if is_censored(y):
            self.unique_times_ = distinct_times(y)
        elif hasattr(self, "unique_times_"):
            del self.unique_times_
        return self

    def predict(
        self,
        X: Any,
        return_std: bool = False,
        *,
        offset: Any = None,
        exposure: Any = None,
        trials: Any = None,
    ) -> Any:
        """Return the predictive mean of y, of shape (rows,).

        Parameters
        ----------
        X : array-like, sparse matrix or data frame of shape (rows, columns)
        return_std : bool, default False
            Return a pair instead, with the standard deviation of a new y second. It covers both
            the noise and the uncertainty about f; ``fit_.predict(X, "sd")`` gives the noise alone.
        offset, exposure, trials : array-like of shape (rows,) or float, optional
            Those of these rows, if `fit` had them.
        """
        rows = self.predict_distribution(X, **known_in(locals()))
        return (rows.mean(), rows.std()) if _checks.flag(return_std, "return_std") else rows.mean()

    def score(
        self,
        X: Any,
        y: Any,
        sample_weight: Any = None,
        *,
        offset: Any = None,
        exposure: Any = None,
        trials: Any = None,
    ) -> float:
        """Return R². A censored row counts as the point in its limits nearest the prediction."""
        mean, family = self.predict(X, **known_in(locals())), self.fit_._record.family
        if is_censored(y):
            y = mean.clip(*read_limits(y).T)
        elif family.reads_labels:
            y = family.shown(family.read(y))
        return float(r2_score(y, mean, sample_weight=sample_weight))

    @called_with(names=ESTIMATORS)
    def predict_distribution(
        self,
        X: Any,
        *,
        offset: Any = None,
        exposure: Any = None,
        trials: Any = None,
    ) -> Distribution:
        """Return the predictive distribution of a new y at each row, with SciPy's methods."""
        rows = self._read_rows(X)
        return self.fit_.distribution(rows, **known_in(locals()), cores=cores_of_jobs(self.n_jobs))

    def predict_survival_function(
        self,
        X: Any,
        return_array: bool = False,
        *,
        offset: Any = None,
        exposure: Any = None,
        trials: Any = None,
    ) -> NDArray[Any]:
        """Return each row's survival curve, as scikit-survival's estimators do.

        A curve can be called with any times, and holds its values ``y`` at the times ``x``, which
        are `unique_times_`. With `return_array` only those values are returned, (rows, times).
        """
        rows = self.predict_distribution(X, **known_in(locals()))
        if not hasattr(self, "unique_times_"):
            raise ValueError(
                "This model holds no times of a censored y. Fit it to survival(time, event), or "
                "use predict_distribution(X).sf(times)."
            )
        chances = 1 - rows.cdf(self.unique_times_[:, None]).T
        if _checks.flag(return_array, "return_array"):
            return chances
        return survival_functions(rows, self.unique_times_, chances)

    def predict_interval(
        self,
        X: Any,
        level: float = 0.9,
        *,
        offset: Any = None,
        exposure: Any = None,
        trials: Any = None,
    ) -> NDArray[np.float64]:
        """Return the central interval that holds a new y with probability `level`: (rows, 2)."""
        tail = (1 - _checks.number(level, "level", above=0, below=1)) / 2
        return self.predict_quantiles(X, (tail, 1 - tail), **known_in(locals()))

    def predict_quantiles(
        self,
        X: Any,
        quantiles: ArrayLike,
        *,
        offset: Any = None,
        exposure: Any = None,
        trials: Any = None,
    ) -> NDArray[np.float64]:
        """Return quantiles of a new y, at levels strictly between 0 and 1: (rows, quantiles)."""
        return self._predict(X, "quantile", quantiles, "prediction", **known_in(locals()))
