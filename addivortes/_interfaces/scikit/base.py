"""What the two estimators share: scikit-learn's conventions for parameters and input."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping
from typing import Any, ClassVar, TypeVar

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, is_classifier
from sklearn.exceptions import DataConversionWarning
from sklearn.utils.validation import check_is_fitted

from addivortes._data import Data, RowData
from addivortes._data.records import field, items
from addivortes._data.tables import unwrap
from addivortes._families import Task
from addivortes._families.choice import Parametric
from addivortes._fit import saving
from addivortes._fit.fit import AddiVortesFit
from addivortes._interfaces.names import ESTIMATORS, in_our_names
from addivortes._interfaces.scikit import parameters
from addivortes._messages import called_with
from addivortes._plan.options import Options
from addivortes._plan.presets import options_from
from addivortes._record.record import FitRecord
from addivortes._runtime.parallel import cores_of_jobs
from addivortes._storage import archive
from addivortes._training import train

Estimator = TypeVar("Estimator", bound="AddiVortesEstimator")

# The fitted attributes that a file holds beside the fit, with the types of their entries.
_ARRAYS = {"feature_names_in_": (str, object), "unique_times_": (float, np.float64)}


class AddiVortesEstimator(BaseEstimator):  # type: ignore[misc]
    """A subclass lists its options in `__init__`, with its preset's defaults."""

    _saved_as: ClassVar[str]
    n_jobs: int | None

    @property
    def feature_importances_(self) -> NDArray[np.float64]:
        """Each column's share of the effect on f, as in ``fit_.inclusion()["mean"]``."""
        check_is_fitted(self)
        try:
            self.fit_._record.probe("`feature_importances_`")
        except ValueError as error:  # `dir` and `hasattr` must go on working
            raise AttributeError(str(error)) from None
        return np.array(self.fit_.inclusion()["mean"], np.float64)

    def save(
        self,
        path: str | os.PathLike[str],
        *,
        prediction_only: bool = False,
        tolerance: float | None = None,
    ) -> dict[str, float] | None:
        """Write the fitted estimator to one file with no pickle, as `AddiVortesFit.save` does."""
        check_is_fitted(self)
        fit, own = self.fit_._record, self.get_params(deep=False)
        described = {"class": self._saved_as, "parameters": parameters.to_json(own, fit.options)}
        described |= {name: getattr(self, name).tolist() for name in _ARRAYS if hasattr(self, name)}
        return saving.save(fit, path, prediction_only, tolerance, described)

    @classmethod
    def load(
        cls: type[Estimator], path: str | os.PathLike[str], family: Parametric | None = None
    ) -> Estimator:
        """Read an estimator of this class that `save` wrote, as `addivortes.load` does."""
        return cls._restored(*saving.read(path, family))

    @classmethod
    def _restored(cls: type[Estimator], fit: FitRecord, described: Any, source: str) -> Estimator:
        with archive.reporting_damage(source):
            held = "fit" if described is None else field(described, "class", str)
        if held != cls._saved_as:
            raise ValueError(
                f"{source} holds a saved {held[:40]}, not an {cls._saved_as}. Read it with "
                "addivortes.load."
            )
        with archive.reporting_damage(source):
            own = parameters.from_json(field(described, "parameters", dict), fit.options)
            for name in own.keys() - cls._get_param_names():
                raise archive.NewerError(f"the parameter {name[:40]!r}")
            if (fit.family.class_count > 0) != is_classifier(estimator := cls(**own)):
                raise ValueError("its fit does not match its estimator")
            estimator._take(AddiVortesFit(fit))
            for name in _ARRAYS.keys() & described.keys():
                kind, dtype = _ARRAYS[name]
                setattr(estimator, name, np.array(items(described, name, kind), dtype))
        return estimator

    def _take(self, fit: AddiVortesFit) -> None:
        """Set the attributes that follow from the fit alone."""
        self.fit_, self.n_features_in_ = fit, len(fit._record.encoding.columns)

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
        self._take(AddiVortesFit(train(data, options_from(preset, arguments, task))))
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
