"""Scorers of the whole predictive distribution, for scikit-learn's `scoring` arguments."""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn import get_config
from sklearn.utils.metadata_routing import MetadataRequest
from sklearn.utils.validation import check_is_fitted

from addivortes._analysis import inputs, scores
from addivortes._analysis.energy import e_statistic
from addivortes._data import Data, RowData
from addivortes._data.rows import KNOWN
from addivortes._interfaces.names import ESTIMATORS
from addivortes._interfaces.scikit.base import AddiVortesEstimator
from addivortes._messages import called_with
from addivortes._public import public

Request = bool | str | None


class Scorer:
    """A scoring function that asks scikit-learn for the rows' own data."""

    __name__: str

    def __init__(self, function: Callable[..., float], **requests: Request) -> None:
        functools.update_wrapper(self, function)
        self._function = function
        self._requests = dict.fromkeys(("sample_weight", *KNOWN), True) | requests

    def __call__(
        self, estimator: Any, X: Any, y: Any, sample_weight: Any = None, **known: Any
    ) -> float:
        return self._function(estimator, X, y, sample_weight, **known)

    def set_score_request(self, **requests: Request) -> Scorer:
        """Return a scorer that takes (True), ignores (False) or has an alias for each one named.

        They are `sample_weight`, `offset`, `exposure` and `trials`. This scorer does not change,
        because the whole program shares it.
        """
        if not get_config()["enable_metadata_routing"]:
            raise RuntimeError(
                "set_score_request needs metadata routing. Turn it on with "
                "sklearn.set_config(enable_metadata_routing=True)."
            )
        for name in requests.keys() - self._requests.keys():
            raise TypeError(f"A scorer cannot request `{name}`, only {', '.join(self._requests)}.")
        scorer = self._requesting(**self._requests | requests)
        scorer.get_metadata_routing()  # refuses a bad request now, not in the search
        return scorer

    def _requesting(self, sample_weight: Request, **known: Request) -> Scorer:
        return Scorer(self, sample_weight=sample_weight, **known)

    def get_metadata_routing(self) -> Any:
        request = MetadataRequest(owner=self.__name__)
        for name, alias in self._requests.items():
            request.score.add_request(param=name, alias=alias)
        return request

    def _accept_sample_weight(self) -> bool:
        # Without routing, a weighted search asks each scorer this, and fails if one is silent.
        return True

    def __reduce__(self) -> str | tuple[Any, ...]:
        # The package's own scorers are pickled by name, as functions are, and copies through them.
        if isinstance(self._function, Scorer):
            return operator.methodcaller("_requesting", **self._requests), (self._function,)
        return self.__name__

    def __repr__(self) -> str:
        return self.__name__


@public
@Scorer
def neg_crps_scorer(
    estimator: Any, X: Any, y: Any, sample_weight: Any = None, **known: Any
) -> float:
    """Return minus the mean CRPS, in the units of y, so that higher is better.

    Parameters
    ----------
    estimator : fitted AddiVortesRegressor
        It may be frozen, the last step of a pipeline, or the best estimator of a search.
    X, y : array-like
        The rows to score.
    sample_weight : array-like, optional
        Precisions, as in `fit`. Rows of weight 0 are left out, and the others count equally.
    **known
        The rows' `offset`, `exposure` and `trials`, if the fit had them. A search passes them on
        only with metadata routing.

    Examples
    --------
    >>> from sklearn.model_selection import cross_val_score
    >>> from addivortes import AddiVortesRegressor, neg_crps_scorer, simulate_friedman
    >>> X, y, _, _ = simulate_friedman(100, case=2, seed=1)
    >>> model = AddiVortesRegressor(mean_members=20, sweeps=100, burn_in=50, random_state=1)
    >>> cross_val_score(model, X, y, cv=2, scoring=neg_crps_scorer).shape
    (2,)
    """
    return -float(_score_rows(scores.crps, estimator, X, y, sample_weight, known).mean())


@public
@Scorer
def log_score_scorer(
    estimator: Any, X: Any, y: Any, sample_weight: Any = None, **known: Any
) -> float:
    """Return the mean log predictive density, or log probability of the class.

    Parameters
    ----------
    estimator, X, y, sample_weight, **known
        As in `neg_crps_scorer`, but the estimator may be an AddiVortesClassifier, whose weights
        count rows.

    Examples
    --------
    >>> from addivortes import AddiVortesRegressor, log_score_scorer, simulate_friedman
    >>> X, y, _, _ = simulate_friedman(100, case=2, seed=1)
    >>> model = AddiVortesRegressor(mean_members=20, sweeps=100, burn_in=50, random_state=1)
    >>> log_score_scorer(model.fit(X, y), X, y) > log_score_scorer(model, X, y + 20)
    True
    """
    return float(_score_rows(scores.log_score, estimator, X, y, sample_weight, known).mean())


@public
@Scorer
def neg_e_stat_scorer(
    estimator: Any, X: Any, y: Any, sample_weight: Any = None, **known: Any
) -> float:
    """Return minus the e-statistic of the predictive percentiles against the uniform.

    A calibrated model scores -1/3 on average, and so does a calibrated one that ignores X.
    Read it beside `neg_crps_scorer`.

    Parameters
    ----------
    estimator, X, y, sample_weight, **known
        As in `neg_crps_scorer`.

    Examples
    --------
    >>> from addivortes import AddiVortesRegressor, neg_e_stat_scorer, simulate_friedman
    >>> X, y, _, _ = simulate_friedman(100, case=2, seed=1)
    >>> model = AddiVortesRegressor(mean_members=20, sweeps=100, burn_in=50, random_state=1)
    >>> neg_e_stat_scorer(model.fit(X, y), X, y) > neg_e_stat_scorer(model, X, y + 20)
    True
    """
    return -e_statistic(_score_rows(scores.percentiles, estimator, X, y, sample_weight, known))


@called_with(names=ESTIMATORS)
def _score_rows(
    score: Callable[..., NDArray[np.float64]],
    estimator: Any,
    X: Any,
    y: Any,
    sample_weight: Any,
    known: dict[str, Any],
) -> NDArray[np.float64]:
    model = inputs.innermost(estimator)[0]
    if not isinstance(model, AddiVortesEstimator):
        raise TypeError(
            "`estimator` must be an AddiVortesRegressor or AddiVortesClassifier, alone or inside "
            f"a pipeline or a fitted search, not a {type(model).__name__}. For a fit from "
            "HAddiVortes, use its evaluate(x, y)."
        )
    check_is_fitted(model)
    given = RowData(y, sample_weight, **known)
    X, row_data, _ = Data.read(inputs.transformed(estimator, X), given)
    parts = row_data.given()
    if "weights" not in parts or inputs.read_fit(model).posterior.prior.learns_noise:
        return score(model, X, **parts)
    counts = parts.pop("weights")  # which count rows
    return score(model, X, **parts) * (1 if score is scores.percentiles else counts / counts.mean())
