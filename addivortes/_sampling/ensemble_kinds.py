"""The kinds of ensemble, which differ in the prior of their cells' values."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from addivortes import _checks
from addivortes._sampling.ensembles import EnsemblePrior
from addivortes._sampling.terms import POSITIVE, Arrays, checked, require


@dataclass(frozen=True, kw_only=True)
class HardPrior(EnsemblePrior):
    """Values are N(0, v). v is `value_variance`, or is learned about it if it has degrees."""

    name = "hard"

    value_variance: float
    scale_degrees: float = 0.0
    half_t: bool = False  # √v is half-t, or else v is inverse chi-squared

    def __post_init__(self) -> None:
        super().__post_init__()
        _checks.positive(self, "value_variance")
        _checks.non_negative(self, "scale_degrees")

    @property
    def variance(self) -> float:
        return self.size * self.value_variance

    @property
    def learns_scale(self) -> bool:
        return self.scale_degrees > 0 or self.levels > 1

    def check_state(self, state: Arrays, columns: int) -> None:
        super().check_state(state, columns)
        if self.levels == 1:
            checked(state, "value_variance", np.float64, 1, within=POSITIVE)


@dataclass(frozen=True, kw_only=True)
class SoftPrior(HardPrior):
    """log τ ~ N(m, log_softness_sd²), where m ~ N(log softness, softness_spread²)."""

    name = kind = "soft"

    softness: float
    log_softness_sd: float
    softness_spread: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        _checks.positive(self, "softness", "log_softness_sd")
        _checks.number(self.softness_spread, "softness_spread", at_least=0, at_most=10)

    def check_state(self, state: Arrays, columns: int) -> None:
        super().check_state(state, columns)
        self._check_softness(state)

    def _check_softness(self, state: Arrays) -> None:
        if self.softness_spread:
            checked(state, "log_softness", np.float64, 1, within=(-50, 50))


@dataclass(frozen=True, kw_only=True)
class GroupedPrior(HardPrior):
    """Each tessellation has log v ~ N(m, own_spread²), with m ~ N(log value_variance, common²)."""

    name = "grouped"

    own_spread: float
    common_spread: float
    amplitude_degrees: float = 0.0  # of each level's squared amplitude; 0 holds them at 1
    is_pair: bool = False  # its levels are the combinations of two categories

    def __post_init__(self) -> None:
        super().__post_init__()
        _checks.positive(self, "own_spread", "common_spread")
        _checks.non_negative(self, "amplitude_degrees")

    @property
    def overrelaxes(self) -> bool:
        """Unseen combinations are common, and over-relaxed draws of one would mix slowly."""
        return not self.is_pair

    def check_state(self, state: Arrays, columns: int) -> None:
        super().check_state(state, columns)
        checked(state, "log_variances", np.float64, self.size + 1, within=(-100, 100))
        checked(state, "amplitudes", np.float64, self.levels, within=POSITIVE)


@dataclass(frozen=True, kw_only=True)
class MonotonePrior(SoftPrior):
    """Each tessellation is a soft step along its constrained columns, of which it has at least one.

    Its two values have a variance of their own, under the prior of a grouped tessellation's.
    """

    name = "monotone"
    is_plain_ensemble = overrelaxes = False
    learns_scale = True
    amplitude_degrees: ClassVar[float] = 0.0

    signs: tuple[int, ...]  # for each of `columns`: 1, -1, or 0 if it is free
    own_spread: float
    common_spread: float

    def __post_init__(self) -> None:
        super().__post_init__()
        _checks.positive(self, "own_spread", "common_spread")
        if (
            len(self.signs) != len(self.columns)
            or not any(self.signs)
            or {*self.signs} - {1, 0, -1}
        ):
            raise ValueError("A monotone ensemble needs a sign for each column, and not all 0.")

    def check_state(self, state: Arrays, columns: int) -> None:
        self._check_softness(state)
        EnsemblePrior.check_state(self, state, columns)
        checked(state, "log_variances", np.float64, self.size + 1, within=(-100, 100))
        checked(state, "amplitudes", np.float64, 1, within=(1, 1))


@dataclass(frozen=True, kw_only=True)
class VariancePrior(EnsemblePrior):
    """Values are degrees × scale / χ²(degrees). With a `strength`, the degrees are learned."""

    name = kind = "variance"
    variance, learns_scale = 0.0, False  # it is no part of f

    degrees: float
    scale: float = 1.0
    strength: float = 0.0  # the prior mean of the standard deviation of log s²

    def __post_init__(self) -> None:
        super().__post_init__()
        _checks.positive(self, "degrees", "scale")
        _checks.non_negative(self, "strength")

    def check_state(self, state: Arrays, columns: int) -> None:
        super().check_state(state, columns)
        if self.strength:
            require(checked(state, "shape", np.float64, 1) > 1, "shape")
