"""The prior in numbers: all that the compiled sampler is told about f and s."""

from __future__ import annotations

from dataclasses import dataclass

from addivortes import _checks
from addivortes._sampling.ensemble_kinds import SoftPrior, VariancePrior
from addivortes._sampling.terms import TermPrior


@dataclass(frozen=True)
class Prior:
    """f = intercept + the `mean` terms; s² = mean_weight × σ² × the `noise` terms."""

    mean: tuple[TermPrior, ...]
    variance: VariancePrior | None = None
    outputs: int = 1  # functions f, each with terms of its own
    value_range: float = 0.5  # how far from the intercept f lies at k prior standard deviations
    intercept: float = 0.0
    mean_weight: float = 1.0
    initial_variance: float = 1.0
    # σ² is noise_degrees × noise_scale / χ²(noise_degrees), or fixed if that is 0.
    noise_degrees: float = 0.0
    noise_scale: float = 1.0
    # Added to each squared residual that the noise is learned from. Where y can be fitted
    # exactly, s would otherwise fall without limit.
    least_variance: float = 0.0
    level_noise: tuple[VariancePrior, ...] = ()  # by level of a category, or of a treatment

    def __post_init__(self) -> None:
        _checks.positive(self, "value_range", "mean_weight", "initial_variance", "noise_scale")
        _checks.number(self.mean_weight, "mean_weight", below=1e37)
        _checks.non_negative(self, "noise_degrees", "least_variance")
        _checks.number(self.intercept, "intercept", above=-1e30, below=1e30)  # f is a float32
        if type(self.outputs) is not int or not 1 <= self.outputs < 2**24:
            raise ValueError(f"The number of outputs cannot be {self.outputs!r}.")
        if not self.mean or any(isinstance(term, VariancePrior) for term in self.mean):
            raise ValueError("The mean needs at least one term, and no variance cells.")
        if self.noise and self.outputs > 1:
            raise ValueError("A variance ensemble needs one output.")

    @property
    def noise(self) -> tuple[VariancePrior, ...]:
        return (() if self.variance is None else (self.variance,)) + self.level_noise

    @property
    def has_soft(self) -> bool:
        return any(isinstance(term, SoftPrior) for term in self.mean)

    @property
    def heteroscedastic(self) -> bool:
        return bool(self.noise)

    @property
    def learns_noise(self) -> bool:
        return self.heteroscedastic or self.noise_degrees > 0

    @property
    def terms(self) -> tuple[TermPrior, ...]:
        """The prior of each of a chain's terms: output after output, then the noise."""
        return self.mean * self.outputs + self.noise
