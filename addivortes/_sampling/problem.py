"""The training data as the sampler sees them."""

from __future__ import annotations

import hashlib
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from addivortes._core.covariates import Covariates
from addivortes._core.geometry import ColumnKind, Geometry
from addivortes._core.outcomes.outcome import Outcome
from addivortes._data import RowData
from addivortes._sampling.prior import Prior
from addivortes._sampling.rehearsal import Rehearsal
from addivortes._sampling.terms import Arrays, require

# A lighter row has no say in the fit, and its precision could round to zero in float32.
_LEAST_WEIGHT = 1e-15
_MOST_KEPT_BYTES = 50_000_000  # of a matrix whose quarter is kept
_COUNT_LIMITS = (1e-8, 1e8)  # within which float32 latents and precisions keep their meaning


class Response(NamedTuple):
    """y in the sampler's units."""

    target: NDArray[np.float64]  # one number for each row
    # Where y is seen only within limits: those, as (rows, 2), and the first latents.
    intervals: Any = None
    latents: Any = None


class Likelihood(ABC):
    """What a chain asks of a response family."""

    outputs = 1  # functions f
    class_count = 0
    counts_rows = False  # in a family with noise, whose weights are otherwise precisions

    @abstractmethod
    def response(self, row_data: RowData) -> Response:
        """Convert y, as the family has read it."""

    @abstractmethod
    def start(self, problem: Problem, prior: Prior, generator: np.random.BitGenerator) -> Outcome:
        """Return the family's compiled part, as a chain begins with it."""

    @abstractmethod
    def plausible_f(self, problem: Problem, prior: Prior) -> tuple[Any, float]:
        """Return where f should be, and an RMS distance that only a divergent chain passes."""

    def exact_y(self, problem: Problem) -> NDArray[np.float64] | None:
        """Return y on the scale on which a straight g is linear, if every row has one value."""
        return None

    def find_parts(self, problem: Problem, chain: Rehearsal) -> None:  # noqa: B027
        """Give the error further parts, if a chain that is burning in shows a need for them."""

    def check_draws(self, draws: Arrays, count: int) -> None:
        """Raise ValueError unless these are `count` draws of the family's own parameters."""
        require(not draws, "family")

    @abstractmethod
    def check_state(self, state: Arrays, rows: int) -> None:
        """Raise ValueError unless the compiled part can safely be restored from this."""


@dataclass(frozen=True, eq=False)
class Problem:
    """Encoded covariates (columns, rows), and the rows' own data, with y as the family read it."""

    matrix: NDArray[np.float32]
    geometry: Geometry
    row_data: RowData
    family: Likelihood
    variance_columns: NDArray[np.integer[Any]] | None = None
    whole: Problem | None = None  # of which these rows are a sample

    @property
    def rows(self) -> int:
        return int(self.matrix.shape[1])

    @cached_property
    def response(self) -> Response:
        return self.family.response(self.row_data)

    @property
    def limits(self) -> Any:
        """Each row's two limits in y's units, if the family reads y so."""
        return self.row_data.y if self.row_data.y.ndim == 2 else None

    @cached_property
    def mean_weight(self) -> float:
        weights = self.row_data.weights
        return 1.0 if weights is None else float((weights / weights.max()).mean() * weights.max())

    @property
    def mean_precision(self) -> float:
        """The weight of the row whose noise the sampler's s describes."""
        return 1.0 if self.family.counts_rows else self.mean_weight

    @cached_property
    def relative_weights(self) -> NDArray[np.float64]:
        """The weights over their mean, whatever units they came in."""
        if self.row_data.weights is None:
            return np.ones(self.rows)
        return np.asarray(np.maximum(self.row_data.weights / self.mean_weight, _LEAST_WEIGHT))

    @property
    def counts(self) -> NDArray[np.float64] | None:
        """Any weights, for a family in which a row of weight w counts as w rows."""
        weights = self.row_data.weights
        return None if weights is None else np.asarray(weights.clip(*_COUNT_LIMITS))

    @cached_property
    def covariates(self) -> Covariates:
        """The one copy that every chain of this process reads."""
        covariates = Covariates(self.matrix, self.geometry)
        if not np.any(self.geometry.kind == ColumnKind.ANGLE):  # which it holds as sines
            object.__setattr__(self, "matrix", covariates.matrix)  # the same, so one copy will do
        return covariates

    @property
    def quarter(self) -> Problem:
        """Unless it is too large to keep, chains share it, with what terms derive from it."""
        if self.matrix.nbytes > _MOST_KEPT_BYTES:
            return self.sample(self.rows // 4)
        return self._kept_quarter

    @cached_property
    def _kept_quarter(self) -> Problem:
        return self.sample(self.rows // 4)

    def sample(self, rows: int) -> Problem:
        """Return at most so many random rows, which may be sorted. They are the same each time."""
        return self.some(np.sort(np.random.default_rng(0).permutation(self.rows)[:rows]))

    def some(self, rows: NDArray[np.intp]) -> Problem:
        matrix, row_data = self.matrix[:, rows], self.row_data[rows]
        return replace(self, matrix=matrix, row_data=row_data, whole=self.whole or self)

    def fingerprint(self) -> str:
        """Return a digest that tells these data from any others."""
        digest = hashlib.sha256(repr((self.matrix.shape, self.family.class_count)).encode())
        inputs = replace(self.row_data, y=None).given().values()
        for array in (*self.matrix, self.response.target, *inputs, self.limits):
            if array is not None:
                digest.update(np.ascontiguousarray(array).data)
        return digest.hexdigest()

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}
