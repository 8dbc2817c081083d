"""What every kind of column encoder provides."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._core.geometry import ColumnKind
from .values import Labels, Numbers


class Feature(NamedTuple):
    """One encoded column: the end of its name, and its entry in the geometry."""

    suffix: str
    kind: ColumnKind
    location: float = 0.0
    extent: float = 1.0
    sphere: int = -1


@dataclass(frozen=True)
class Encoder(ABC):
    """Turns the user's column number `source` into one or more encoded columns."""

    source: int

    @abstractmethod
    def features(self) -> list[Feature]:
        """Describe the encoded columns."""

    @abstractmethod
    def encode(self, column: Numbers | Labels, label: str, out: NDArray[np.float32]) -> None:
        """Write into the zeros of `out`, (features, rows)."""

    @classmethod
    @abstractmethod
    def from_json(cls, record: Any) -> Encoder:
        """Rebuild an encoder from `to_json`, checking every field."""

    def to_json(self) -> dict[str, Any]:
        own = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: list(v) if isinstance(v, tuple) else v for name, v in own.items()}
