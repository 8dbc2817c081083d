"""The kernel of the terms on centres, and the features that their metrics measure."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from addivortes._core.covariates import Covariates
from addivortes._core.geometry import ColumnKind, Geometry
from addivortes._sampling.terms import MODERATE, Arrays, TermPrior

Array = NDArray[np.float64]

_FARTHEST = 40  # where the kernel is as good as 0, but makes no subnormal numbers


def features_of(covariates: Covariates, features: Sequence[int], rows: Any) -> Array:
    """Return (rows, features). A feature is a column, but a sphere is a point of length 1.

    That has one more coordinate than it has angles: the number of columns, plus its longitude's.
    """
    count, sphere = covariates.column_count, covariates.geometry.sphere
    columns = np.array(features) % count
    values = covariates.matrix[:, rows][columns].astype(np.float64)
    angles = np.flatnonzero(sphere >= 0)
    for place in np.flatnonzero(sphere[columns] >= 0).tolist():
        feature, column = features[place], columns[place]
        before = (sphere[angles] == sphere[column]) & (angles < feature)
        cosines = covariates.cosines[before][:, rows].prod(axis=0, dtype=np.float64)
        values[place] = cosines * (values[place] if feature < count else 1)
    return np.asarray(values.T)


class OnCentres(TermPrior):
    """A term that spreads values at centres by the kernel. Its matrices are flat, for JSON."""

    features: tuple[int, ...]  # as `features_of` takes them
    metric: tuple[float, ...]  # (features, dimensions), which gives a row its point
    centres: tuple[float, ...]  # (centres, dimensions)

    @cached_property
    def _metric(self) -> Array:
        return np.reshape(self.metric, (len(self.features), -1))

    @cached_property
    def _centres(self) -> Array:
        return np.reshape(self.centres, (-1, self._metric.shape[1]))

    @property
    def size(self) -> int:
        return len(self._centres)

    def check_centres(self) -> None:
        if not self.features or any(type(each) is not int or each < 0 for each in self.features):
            raise ValueError(f"The {self.name} term's features must be indices.")
        is_moderate = np.all(np.abs(np.array([*self.metric, *self.centres], float)) < MODERATE[1])
        if not (is_moderate and self.metric and self.size):
            raise ValueError(f"The {self.name} term needs a metric and centres, in finite numbers.")

    def working_bytes(self, rows: int) -> float:
        return self.size * (4 * rows + 40 * self.size)

    def apply(self, covariates: Covariates, draws: Arrays, out: NDArray[np.float32]) -> None:
        self.apply_chains(covariates, [draws], [out])

    @abstractmethod
    def apply_chains(
        self, covariates: Covariates, chains: list[Arrays], outs: list[NDArray[np.float32]]
    ) -> None:
        """Apply each chain's draws, with one kernel for them all."""

    def check_columns(self, geometry: Geometry) -> None:
        columns = np.flatnonzero(geometry.kind != ColumnKind.LEVEL)
        longitudes = len(geometry) + np.flatnonzero(geometry.kind == ColumnKind.ANGLE)
        if not set(self.features) <= {*columns.tolist(), *longitudes.tolist()}:
            raise ValueError("its prior does not match its columns")


def distances(points: Array, others: Array) -> Array:
    squares = points @ (-2 * others.T)
    squares += np.square(points).sum(axis=1)[:, None]
    squares += np.square(others).sum(axis=1)
    return np.asarray(np.sqrt(squares.clip(0, _FARTHEST**2, out=squares), out=squares))


def matern(apart: Array) -> tuple[Array, Array]:
    """Return Matérn's kernel of smoothness 5/2, and -3 times its slope over the distance."""
    decay = np.exp(-apart)
    kernel = np.square(apart)
    kernel *= decay
    kernel *= 1 / 3
    decay *= apart + 1
    kernel += decay
    return kernel, decay


def kernel_between(points: Array, others: Array) -> Array:
    return matern(distances(points, others))[0]
