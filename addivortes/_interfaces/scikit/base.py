"""What the two estimators share: scikit-learn's conventions for parameters and input."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator
from sklearn.exceptions import DataConversionWarning
from sklearn.utils.validation import check_is_fitted

from addivortes._data import Data, RowData
from addivortes._data.tables import unwrap
from addivortes._families import Task
from addivortes._fit.fit import AddiVortesFit
from addivortes._interfaces.names import ESTIMATORS, in_our_names
from addivortes._messages import called_with
from addivortes._plan.options import Options
from addivortes._plan.presets import options_from
from addivortes._runtime.parallel import cores_of_jobs
from addivortes._training import train


class AddiVortesEstimator(BaseEstimator):  # type: ignore[misc]
    """A subclass lists its options in `__init__`, with its preset's defaults."""

    n_jobs: int | None

    @property
    def feature_importances_(self) -> NDArray[np.float64]:
        """Each column's share of the effect on f, as in ``fit_.inclusion()["mean"]``."""
        check_is_fitted(self)
        return np.array(self.fit_.inclusion()["mean"], np.float64)

    def _keep(self, arguments: Mapping[str, Any]) -> None:
        for name, value in arguments.items():
            if name != "self":
                setattr(self, name, value)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Give a parameter that is newer than the pickle the value that behaves as it did."""
        paper, defaults = vars(Options()), type(self)().get_params(deep=False)
        super().__setstate__({n: paper.get(n, default) for n, default in defaults.items()} | state)

    @called_with(names=ESTIMATORS)
    def _train(self, X: Any, row_data: RowData, preset: str, task: Task, **own: Any) -> None:
        arguments = in_our_names(self.get_params(deep=False), ESTIMATORS) | own
        arguments["cores"] = cores_of_jobs(self.n_jobs)
        # Only the user's own X tells whether it has a pandas index to compare with y's.
        given, X = X, _two_dimensional(X)
        data = Data.read(given, row_data)
        self.fit_ = AddiVortesFit(train(data, options_from(preset, arguments, task)))
        self.n_features_in_ = X.shape[1]
        if hasattr(X, "columns") and all(isinstance(name, str) for name in X.columns):
            self.feature_names_in_ = np.asarray(X.columns, dtype=object)
        elif hasattr(self, "feature_names_in_"):
            del self.feature_names_in_

    def _read_target(self, y: Any) -> Any:
        if y is None:
            raise ValueError(
                f"{type(self).__name__} requires y to be passed, but the target y is None."
            )
        if unwrap(y, "y").shape[1:] == (1,):
            warnings.warn(
                "A column-vector y was passed when a 1d array was expected. It is read as a "
                "vector; pass one of shape (n_samples,) to silence this.",
                DataConversionWarning,
                stacklevel=3,
            )
        return y

    def _read_rows(self, X: Any) -> Any:
        check_is_fitted(self)
        X = _two_dimensional(X)
        # A frame is matched by name, so its width is free.
        if not hasattr(X, "columns") and X.shape[1] != self.n_features_in_:
            raise ValueError(
                f"X has {X.shape[1]} features, but {type(self).__name__} is expecting "
                f"{self.n_features_in_} features as input. Give the same columns as in fit."
            )
        return X

    @called_with(names=ESTIMATORS)
    def _predict(self, X: Any, *request: Any, **known: Any) -> NDArray[Any]:
        rows = self._read_rows(X)
        return self.fit_.predict(rows, *request, **known, cores=cores_of_jobs(self.n_jobs))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.allow_nan = self.missing == "indicate"
        return tags


def _two_dimensional(X: Any) -> Any:
    X = unwrap(X, "X")
    if X.ndim != 2:
        raise ValueError(
            f"`X` must have rows and columns, but has shape {X.shape}. Reshape your data with "
            "reshape(-1, 1) or to_frame() for one column, or reshape(1, -1) for one row."
        )
    return X
