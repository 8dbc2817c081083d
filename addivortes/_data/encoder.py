"""What every kind of column encoder provides."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._core.geometry import ColumnKind
from .records import Record
from .values import Labels, Numbers


class Feature(NamedTuple):
    """One encoded column: the end of its name, and its entry in the geometry."""

    suffix: str
    kind: ColumnKind
    location: float = 0.0
    extent: float = 1.0
    sphere: int = -1


@dataclass(frozen=True)
class Encoder(Record, ABC):
    """Turns the user's column number `source` into one or more encoded columns."""

    source: int

    @abstractmethod
    def features(self) -> list[Feature]:
        """Describe the encoded columns."""

    @abstractmethod
    def encode(self, column: Numbers | Labels, label: str, out: NDArray[np.float32]) -> None:
        """Write into the zeros of `out`, (features, rows)."""
