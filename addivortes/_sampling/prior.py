"""The prior in numbers: all that the compiled sampler is told about f and s."""

from __future__ import annotations

from dataclasses import dataclass

from addivortes import _checks
from addivortes._sampling.ensembles import EnsemblePrior
from addivortes._sampling.terms import TermPrior


@dataclass(frozen=True)
class Prior:
    """f = offset + the `mean` terms; s^2 = mean_weight x level x the `noise` terms."""

    mean: tuple[TermPrior, ...]
    variance: EnsemblePrior | None = None
    outputs: int = 1  # functions f, each with terms of its own
    value_range: float = 0.5  # how far from the offset f lies at k prior standard deviations
    offset: float = 0.0
    mean_weight: float = 1.0
    initial_level: float = 1.0
    # The level is level_degrees * level_scale / chi^2(level_degrees), or fixed if that is 0.
    level_degrees: float = 0.0
    level_scale: float = 1.0
    # Added to each squared residual that the noise is learned from. Where y can be fitted
    # exactly, s would otherwise fall without limit.
    least_variance: float = 0.0
    level_noise: tuple[EnsemblePrior, ...] = ()  # a factor for each level of a category

    def __post_init__(self) -> None:
        _checks.positive(self, "value_range", "mean_weight", "initial_level", "level_scale")
        _checks.number(self.mean_weight, "mean_weight", below=1e37)
        _checks.non_negative(self, "level_degrees", "least_variance")
        _checks.number(self.offset, "offset", above=-1e30, below=1e30)  # f is a float32
        if type(self.outputs) is not int or not 1 <= self.outputs < 2**24:
            raise ValueError(f"The number of outputs cannot be {self.outputs!r}.")
        if not self.mean or any(getattr(term, "kind", "") == "variance" for term in self.mean):
            raise ValueError("The mean needs at least one term, and no variance cells.")
        if any(term.kind != "variance" or self.outputs > 1 for term in self.noise):
            raise ValueError("A variance ensemble needs variance cells, and one output.")

    @property
    def noise(self) -> tuple[EnsemblePrior, ...]:
        return (() if self.variance is None else (self.variance,)) + self.level_noise

    @property
    def heteroscedastic(self) -> bool:
        return bool(self.noise)

    @property
    def learns_noise(self) -> bool:
        return self.heteroscedastic or self.level_degrees > 0

    @property
    def terms(self) -> tuple[TermPrior, ...]:
        """The prior of each of a chain's terms: output after output, then the noise."""
        return self.mean * self.outputs + self.noise
