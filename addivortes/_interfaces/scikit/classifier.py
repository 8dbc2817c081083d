"""The scikit-learn classifier."""

from __future__ import annotations

import contextlib
import os
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.base import ClassifierMixin
from sklearn.metrics import accuracy_score

from addivortes import _checks
from addivortes._data import RowData, read_numbers
from addivortes._data.classes import Classes
from addivortes._data.tables import unwrap
from addivortes._data.vectors import as_vector
from addivortes._families.choice import CLASS_LINKS
from addivortes._fit.fit import AddiVortesFit
from addivortes._interfaces.scikit.base import AddiVortesEstimator
from addivortes._plan.presets import AUTO_CLASSES
from addivortes._public import public


@public
class AddiVortesClassifier(ClassifierMixin, AddiVortesEstimator):  # type: ignore[misc]
    """Bayesian probit classification, for two classes or more.

    Parameters
    ----------
    link : {"auto", "probit", "cloglog", "logit"}
        Of two classes. "auto" is the probit, unless an `offset` fits better on another scale.
    mean_members : int or None
        Tessellations in each latent function. Two classes have one, and more have one each.
        None is 45, and more above 1,000 rows.
    sweeps, burn_in, thinning, until, k, centre_sd, omega, cell_rate, soft, acceptance
        As in `AddiVortesRegressor`.
    sparse, linear, grouped, fine, adaptive
        As in `AddiVortesRegressor`.
    monotone : dict or None
        From numeric or ordered columns to 1 or -1. The probability of ``classes_[1]``, of two
        classes, then rises or falls with that column.
    metric, members, cat_scaling, cat_onehot, missing, rank_share
        As in `AddiVortesRegressor`.
    n_chains, random_state, n_jobs, progress, checkpoint
        As in `AddiVortesRegressor`.

    Attributes
    ----------
    classes_ : ndarray
        The labels, sorted, in the type that y had.
    fit_ : AddiVortesFit
        The posterior. Its own results list the classes in the order of ``fit_.classLevels``.
    feature_importances_ : ndarray
        Each column's share of the effect on the latent functions.
    n_features_in_ : int
    feature_names_in_ : ndarray of str
        Only if all of the training columns had text names.

    Examples
    --------
    >>> from addivortes import AddiVortesClassifier
    >>> X, y = [[i] for i in range(40)], ["low"] * 20 + ["high"] * 20
    >>> model = AddiVortesClassifier(mean_members=20, sweeps=100, burn_in=50, random_state=1)
    >>> model.fit(X, y).predict([[2], [37]]).tolist()
    ['low', 'high']
    >>> model.classes_.tolist(), model.predict_proba([[2]]).round().tolist()
    (['high', 'low'], [[0.0, 1.0]])
    """

    _saved_as = "AddiVortesClassifier"

    def __init__(
        self,
        *,
        link: Literal["auto", "probit", "cloglog", "logit"] = "auto",
        mean_members: int | None = AUTO_CLASSES["mean_members"],
        sweeps: int | None = AUTO_CLASSES["sweeps"],
        burn_in: int | None = AUTO_CLASSES["burn_in"],
        thinning: int | None = AUTO_CLASSES["thinning"],
        until: Literal["predictions", "posterior"] = AUTO_CLASSES["until"],
        k: float | Literal["auto"] = AUTO_CLASSES["k"],
        centre_sd: float = AUTO_CLASSES["centre_sd"],
        omega: float | None = AUTO_CLASSES["omega"],
        cell_rate: float = AUTO_CLASSES["cell_rate"],
        soft: bool | float = AUTO_CLASSES["soft"],
        sparse: bool | None = AUTO_CLASSES["sparse"],
        linear: bool = AUTO_CLASSES["linear"],
        grouped: bool = AUTO_CLASSES["grouped"],
        fine: bool = AUTO_CLASSES["fine"],
        adaptive: bool = AUTO_CLASSES["adaptive"],
        acceptance: Literal["exact", "script"] = "exact",
        monotone: Mapping[str | int, int] | None = None,
        metric: str | Sequence[str] | Mapping[str, str] = "E",
        members: Sequence[int] | Mapping[str, int] | None = None,
        cat_scaling: float = 1.0,
        cat_onehot: bool = True,
        missing: Literal["indicate", "error"] = AUTO_CLASSES["missing"],
        rank_share: float = AUTO_CLASSES["rank_share"],
        n_chains: int = AUTO_CLASSES["chains"],
        random_state: int | np.random.RandomState | np.random.Generator | None = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
        checkpoint: str | os.PathLike[str] | None = None,
    ) -> None:
        self._keep(locals())

    def fit(
        self, X: Any, y: Any, sample_weight: Any = None, *, offset: Any = None, exposure: Any = None
    ) -> AddiVortesClassifier:
        """Sample the posterior, and return the estimator.

        Parameters
        ----------
        X : array-like, sparse matrix or data frame of shape (rows, columns)
        y : array-like of shape (rows,)
            Text, categories, booleans or whole numbers.
        sample_weight : array-like of shape (rows,), optional
            A row of weight w counts as w rows, and one of weight 0 is left out.
        offset : array-like of shape (rows,), optional
            For two classes, a known part of the link of the probability of ``classes_[1]``, such
            as the log of a time at risk. The other methods then need that of their own rows.
        exposure : None
            Classes have none, and the error says what to use.
        """
        y = self._read_target(y)
        if np.asarray(unwrap(y, "y")).dtype.kind == "f" and np.any(read_numbers(y, "y") % 1):
            raise ValueError(
                "Unknown label type: `y` is continuous. Use AddiVortesRegressor, or convert the "
                "labels to text."
            )
        link = _checks.choice(self.link, "link", ("auto", *CLASS_LINKS))
        named = {} if link == "auto" else {"family": link}
        if offset is not None or named or self.monotone is not None:
            y = _in_sorted_order(y)
        row_data = RowData(y, sample_weight, offset, exposure)
        self._train(X, row_data, "auto classes", "classification", **named)
        return self

    def _take(self, fit: AddiVortesFit) -> None:
        super()._take(fit)
        levels = self.fit_.classLevels or []
        self._class_codes = list(range(len(levels)))
        # scikit-learn's metrics assume its own order, not R's. Labels of mixed types have none.
        with contextlib.suppress(TypeError):
            self._class_codes = sorted(self._class_codes, key=levels.__getitem__)
        self.classes_ = self.fit_._record.family.written(np.array(self._class_codes))

    def predict_proba(self, X: Any, *, offset: Any = None) -> NDArray[np.float64]:
        """Return posterior class probabilities, (rows, classes), in the order of `classes_`."""
        by_code = self._predict(X, offset=offset)
        if by_code.ndim == 1:
            by_code = np.column_stack([1 - by_code, by_code])
        # Rounding must not rule a class out, or a log loss would be infinite.
        return by_code[:, self._class_codes].clip(min=np.finfo(np.float64).tiny)

    def predict_log_proba(self, X: Any, *, offset: Any = None) -> NDArray[np.float64]:
        """Return the logarithm of `predict_proba`, which is always finite."""
        return np.asarray(np.log(self.predict_proba(X, offset=offset)))

    def predict(self, X: Any, *, offset: Any = None) -> NDArray[Any]:
        """Return each row's most probable class."""
        best = self.predict_proba(X, offset=offset).argmax(axis=1)
        return np.asarray(self.classes_[best])

    def score(self, X: Any, y: Any, sample_weight: Any = None, *, offset: Any = None) -> float:
        """Return the share of rows that `predict` labels rightly."""
        return float(accuracy_score(y, self.predict(X, offset=offset), sample_weight=sample_weight))


def _in_sorted_order(y: Any) -> Any:
    """Order the classes as `classes_` will be, so that the link is that of the second there."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the fit meets the same labels
        classes = Classes.learn(as_vector(y, "y"))
    try:
        ordered = sorted(classes.levels)
    except TypeError:  # labels of mixed types keep their order in `classes_` too
        return y
    if ordered == classes.levels:
        return y
    labels = pd.Categorical(classes.labels(classes.codes(y))).reorder_categories(ordered)
    return pd.Series(labels, y.index) if isinstance(y, pd.Series | pd.DataFrame) else labels
