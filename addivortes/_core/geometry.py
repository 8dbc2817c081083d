"""What the sampler needs to know about each encoded column."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray


class ColumnKind(IntEnum):
    """How a column enters distances, and the prior of its centre coordinates."""

    NUMERIC = 0  # scaled to [-0.5, 0.5]
    INDICATOR = 1  # 0 or `extent`
    ESKIN = 2  # level codes 0 .. `extent` - 1
    ANGLE = 3  # radians, with training midpoint `location` and range `extent`
    # These enter no distance.
    LEVEL = 4  # level codes 0 .. `extent` - 1, by which values are grouped
    TREND = 5  # a numeric column as the linear term sees it
    MEAN = 6  # of the column `extent`, in the row's level of the column `location`


@dataclass(frozen=True, eq=False)
class Geometry:
    """One entry per encoded column.

    `sphere` numbers the sphere of each angle and is -1 elsewhere. A sphere's columns are
    adjacent, longitude last.
    """

    kind: NDArray[np.int32]
    location: NDArray[np.float64]
    extent: NDArray[np.float64]
    sphere: NDArray[np.int32]
    pairs: int = 0  # so many of the last columns hold the levels of two categories together
    # 1 for each column with which f must rise, and -1 for each with which it must fall.
    signs: Mapping[int, int] = field(default_factory=dict)

    @classmethod
    def numeric(cls, columns: int) -> Geometry:
        """Return the geometry of ordinary scaled columns."""
        return cls(
            kind=np.zeros(columns, np.int32),
            location=np.zeros(columns),
            extent=np.ones(columns),
            sphere=np.full(columns, -1, np.int32),
        )

    @property
    def measured(self) -> NDArray[np.intp]:
        """The columns that can enter distances."""
        return np.flatnonzero(self.kind < ColumnKind.LEVEL)

    @property
    def unconstrained(self) -> NDArray[np.intp]:
        """The columns without a sign. Only the monotone terms may use the others."""
        return np.setdiff1d(np.arange(len(self)), np.array([*self.signs], np.intp))

    @property
    def free(self) -> NDArray[np.intp]:
        """The columns that can enter the distances of any term."""
        return np.intersect1d(self.measured, self.unconstrained)

    @property
    def categories(self) -> NDArray[np.intp]:
        """The columns that hold the levels of one grouped category."""
        return np.flatnonzero(self.kind[: len(self) - self.pairs] == ColumnKind.LEVEL)

    def __len__(self) -> int:
        return len(self.kind)
