"""What the two estimators share: scikit-learn's conventions for parameters and input."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator
from sklearn.exceptions import DataConversionWarning
from sklearn.utils.validation import check_is_fitted

from addivortes import _checks
from addivortes._analysis.inclusion import inclusion
from addivortes._data import Table
from addivortes._data.tables import unwrap
from addivortes._doors.fit import AddiVortesFit
from addivortes._doors.spelling import settings_from
from addivortes._fit.train import train
from addivortes._sampling.parallel import available_cores

_SPELLING = {"seed": "random_state", "chains": "n_chains", "cores": "n_jobs"}
_DRAWS_PER_CHAIN = 200


class AddiVortesEstimator(BaseEstimator):  # type: ignore[misc]
    """A subclass lists its options in `__init__`, under the names that the settings use."""

    n_jobs: int | None

    @property
    def feature_importances_(self) -> NDArray[np.float64]:
        """Each column's share of the effect on f, as in ``fit_.inclusion()["mean"]``."""
        check_is_fitted(self)
        return np.array(inclusion(self.fit_)["mean"], np.float64)

    def _keep(self, arguments: Mapping[str, Any]) -> None:
        for name, value in arguments.items():
            if name != "self":
                setattr(self, name, value)

    def _train(
        self, X: Any, y: Any, task: Literal["regression", "classification"], weights: Any = None
    ) -> None:
        options = self.get_params(deep=False) | {"n_jobs": self._cores()}
        # Only the user's own X tells whether it has a pandas index to compare with y's.
        given, X = X, _two_dimensional(X)
        rows = Table.of(X).rows
        options |= _schedule(rows, options["sweeps"], options["burn_in"], options["thinning"])
        settings = settings_from(options, _SPELLING)
        self.fit_ = train(
            y,
            given,
            settings,
            weights,
            task,
            AddiVortesFit,
            lenient=True,
            weights_name="sample_weight",
        )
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

    def _predict(self, X: Any, *request: Any) -> NDArray[Any]:
        rows = self._read_rows(X)
        return self.fit_.predict(rows, *request, cores=self._cores())

    def _cores(self) -> int | None:
        if self.n_jobs is None:
            return None
        jobs = _checks.whole(self.n_jobs, "n_jobs", minimum=-1024)
        if jobs == 0:
            raise ValueError("`n_jobs` cannot be 0. Give a number of cores, or -1 for all.")
        return jobs if jobs > 0 else max(1, available_cores() + 1 + jobs)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.allow_nan = self.missing == "indicate"
        return tags


def _schedule(rows: int, sweeps: object, burn_in: object, thinning: object) -> dict[str, object]:
    """Fill in whichever of the three is None. Chains on few rows mix sooner, so are shorter."""
    usual = min(1500 + 5 * rows, 3000)
    total = usual if sweeps is None else _checks.whole(sweeps, "sweeps", minimum=1)
    dropped = total // 6 if burn_in is None else _checks.whole(burn_in, "burn_in")
    if thinning is None:
        thinning = max((total - dropped) // _DRAWS_PER_CHAIN, 1)
    return {"sweeps": total, "burn_in": dropped, "thinning": thinning}


def _two_dimensional(X: Any) -> Any:
    X = unwrap(X, "X")
    if X.ndim != 2:
        raise ValueError(
            f"`X` must have rows and columns, but has shape {X.shape}. Reshape your data with "
            "reshape(-1, 1) or to_frame() for one column, or reshape(1, -1) for one row."
        )
    return X
