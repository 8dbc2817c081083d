"""Survival curves in the form that scikit-survival's estimators give and its scorers read."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from addivortes._data.censoring import read_limits
from addivortes._families.predictive import Array
from addivortes._fit.distribution import Distribution

_MOST_TIMES = 200


@dataclass(frozen=True, eq=False)
class SurvivalFunction:
    """One row's chance of outlasting a time. `y` holds it at the times `x`."""

    x: Array
    y: Array
    _row: Distribution

    def __call__(self, times: ArrayLike) -> Any:
        return (1 - self._row.cdf(np.reshape(times, (-1, 1)))).reshape(np.shape(times))[()]


def distinct_times(y: object) -> Array:
    """Return those of a censored y, or some evenly spread ones among them."""
    limits = read_limits(y)
    times = np.unique(limits[np.isfinite(limits)])
    return np.unique(np.quantile(times, np.linspace(0, 1, _MOST_TIMES), method="nearest"))


def survival_functions(rows: Distribution, times: Array, chances: Array) -> NDArray[Any]:
    functions, every = np.empty(len(chances), object), rows._rows
    for row, own in enumerate(chances):
        alone = replace(
            every, matrix=every.matrix[:, [row]], row_data=every.row_data[np.array([row])]
        )
        functions[row] = SurvivalFunction(times, own, Distribution(rows._fit, alone))
    return functions
