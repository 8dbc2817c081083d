"""What the chain, the predictor and the file format ask of each term."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from addivortes._core.covariates import Covariates
from addivortes._core.geometry import Geometry
from addivortes._core.runtime.stripes import Stripes
from addivortes._core.terms.term import Term
from addivortes._sampling.steps import Steps, Task

# Draws, or a state, by name. Draws are joined along the first axis of each array.
Arrays = dict[str, NDArray[Any]]

Range = tuple[float, float]  # with its ends
POSITIVE = (math.ulp(0), math.inf)  # of a float64
MODERATE = (-1e15, 1e15)  # so that a product of two fits in float32

TERMS: dict[str, type[TermPrior]] = {}


class Snapshot(NamedTuple):
    """A chain that is burning in, as a term that adapts to it sees it."""

    covariates: Covariates
    whole: Covariates  # with the rows that it has yet to see
    residuals: NDArray[np.float32]  # of the term's own output, over s
    weights: NDArray[np.float32]  # the rows' own, times any from heavy tails
    variances: NDArray[np.float32]  # s² at each row
    ensembles: list[tuple[TermPrior, Arrays]]  # the hard and the soft one, with their states
    column_use: Any  # by those
    steps: Steps
    rng: np.random.Generator

    def ensembles_f(self) -> NDArray[np.float32]:
        """Return their part of f at each row."""
        f = np.zeros((1, self.covariates.padded_rows), np.float32)
        for prior, state in self.ensembles:
            prior.apply(self.covariates, state, f)
        return f[0, : self.covariates.rows]


class TermPrior(ABC):
    """A subclass is a frozen dataclass. Its fields are saved, under its `name`."""

    name: ClassVar[str]
    varies: ClassVar[bool] = True  # with x
    leads = False  # a chain starts with it fitted to y, so that it has the signal first

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            TERMS[cls.name] = cls

    @property
    def by_levels_of(self) -> tuple[int, ...]:
        """The encoded columns for whose levels it has values of their own."""
        return ()

    @property
    def is_plain_ensemble(self) -> bool:
        """Whether it is an ensemble whose cells have one value each."""
        return False

    @property
    @abstractmethod
    def variance(self) -> float:
        """About the term's prior variance at one row."""

    @property
    @abstractmethod
    def learns_scale(self) -> bool:
        """Whether the compiled term can be rescaled together with its prior."""

    @abstractmethod
    def working_bytes(self, rows: int) -> float:
        """About its memory in a running chain."""

    @abstractmethod
    def draw_bytes(self, thinning: int) -> float:
        """About the memory of one kept draw."""

    def check_columns(self, geometry: Geometry) -> None:  # noqa: B027
        """Raise ValueError unless the encoded columns are of the kinds that it needs."""

    @abstractmethod
    def start(
        self, covariates: Covariates, stripes: Stripes, generator: np.random.BitGenerator
    ) -> Term:
        """Return the compiled term, as a chain begins with it."""

    def adapted(self, state: Arrays, task: Task, chain: Snapshot) -> Arrays:
        """Return the state to go on from, with the same value at each row."""
        return state

    def fitted(self, state: Arrays, chain: Snapshot) -> Arrays:
        """Return the state in which a term that leads starts."""
        return state

    def tie_correlation(self, state: Arrays) -> float:
        """Return the correlation of the noise that it needs allowed for, among rows at one x."""
        return 0.0

    @abstractmethod
    def apply(self, covariates: Covariates, draws: Arrays, out: NDArray[np.float32]) -> None:
        """Add each draw to its row of `out`, (draws, padded rows)."""

    def apply_chains(
        self, covariates: Covariates, chains: list[Arrays], outs: list[NDArray[np.float32]]
    ) -> None:
        """Apply each chain's draws. A subclass may share work among them."""
        for draws, out in zip(chains, outs, strict=True):
            self.apply(covariates, draws, out)

    def join(self, parts: list[Arrays]) -> Arrays:
        """Return one chain's draws end to end."""
        return joined(parts)

    def pick(self, draws: Arrays, chosen: slice) -> Arrays:
        """Return some of the draws."""
        return {name: array[chosen] for name, array in draws.items()}

    @abstractmethod
    def column_use(self, draws: Arrays, columns: int) -> NDArray[Any]:
        """Return how often each encoded column is used, summed over the draws."""

    @abstractmethod
    def check_draws(self, draws: Arrays, count: int, columns: int) -> None:
        """Raise ValueError unless compiled code can safely read these as `count` draws."""

    @abstractmethod
    def check_state(self, state: Arrays, columns: int) -> None:
        """Raise ValueError unless the compiled term can safely be restored from this."""


def joined(parts: list[Arrays]) -> Arrays:
    """Return draws end to end."""
    if len(parts) == 1:
        return parts[0]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[-1]}


def checked(
    arrays: Arrays, name: str, dtype: Any, *shape: int | None, within: Range | None = None
) -> NDArray[Any]:
    """Return a finite array of this type, range and shape, in which None is any length."""
    array = arrays[name]
    require(array.dtype == dtype and array.ndim == len(shape) and np.isfinite(array).all(), name)
    require(all(size in (None, own) for size, own in zip(shape, array.shape, strict=True)), name)
    if within and array.size:
        require(within[0] <= array.min() and array.max() <= within[1], name)
    return array


def require(condition: object, name: str) -> None:
    if not condition:
        raise ValueError(f"The array {name!r} has a wrong type, shape or value.")
