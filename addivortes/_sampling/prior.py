"""The prior in numbers: all that the compiled sampler is told about the predictors and s."""

from __future__ import annotations

from dataclasses import dataclass

from addivortes import _checks
from addivortes._sampling.ensemble_kinds import VariancePrior
from addivortes._sampling.terms import TermPrior


@dataclass(frozen=True)
class Predictor:
    """An unknown function of x: a fixed intercept plus a sum of terms."""

    name: str
    terms: tuple[TermPrior, ...]
    intercept: float = 0.0

    def __post_init__(self) -> None:
        _checks.number(self.intercept, "intercept", above=-1e30, below=1e30)  # it is a float32
        if type(self.name) is not str:
            raise ValueError(f"A predictor cannot be named {self.name!r}.")
        if not self.terms or any(isinstance(term, VariancePrior) for term in self.terms):
            raise ValueError("A predictor needs at least one term, and no variance cells.")


@dataclass(frozen=True)
class Prior:
    """The predictors, and the normal noise s² = mean_weight × σ² × the `noise` terms.

    The first `outputs` predictors are f, which places y, and are alike. Any others shape it.
    """

    predictors: tuple[Predictor, ...]
    variance: VariancePrior | None = None
    outputs: int = 1
    value_range: float = 0.5  # how far from the intercept f lies at k prior standard deviations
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
        if type(self.outputs) is not int or not 1 <= self.outputs <= len(self.predictors):
            raise ValueError(f"The number of outputs cannot be {self.outputs!r}.")
        if any(each.terms != self.mean for each in self.predictors[1 : self.outputs]):
            raise ValueError("The outputs must have the same terms.")
        if self.noise and self.outputs > 1:
            raise ValueError("A variance ensemble needs one output.")

    @property
    def mean(self) -> tuple[TermPrior, ...]:
        """The terms of f."""
        return self.predictors[0].terms

    @property
    def intercept(self) -> float:
        return self.predictors[0].intercept

    @property
    def noise(self) -> tuple[VariancePrior, ...]:
        return (() if self.variance is None else (self.variance,)) + self.level_noise

    @property
    def has_soft(self) -> bool:
        return any(term.name == "soft" for term in self.mean)

    @property
    def heteroscedastic(self) -> bool:
        """Whether the spread or the shape of y has a function of x to itself."""
        return bool(self.noise) or any(
            term.varies for each in self.predictors[self.outputs :] for term in each.terms
        )

    @property
    def learns_noise(self) -> bool:
        return bool(self.noise) or self.noise_degrees > 0

    @property
    def has_parts(self) -> bool:
        """Whether the noise may be a mixture, whose weights have predictors."""
        return self.learns_noise and len(self.predictors) > self.outputs

    @property
    def terms(self) -> tuple[TermPrior, ...]:
        """The prior of each of a chain's terms: predictor after predictor, then the noise."""
        return (*(term for each in self.predictors for term in each.terms), *self.noise)

    @property
    def roles(self) -> tuple[slice, slice, slice]:
        """Where the `terms` of f lie, those of y's spread, and those of the error's parts."""
        after_f = len(self.mean) * self.outputs
        after_parts = len(self.terms) - len(self.noise) if self.has_parts else after_f
        return slice(after_f), slice(after_parts, None), slice(after_f, after_parts)

    def places(self, predictor: int) -> slice:
        """Return where a predictor's terms lie among `terms`."""
        start = sum(len(each.terms) for each in self.predictors[:predictor])
        return slice(start, start + len(self.predictors[predictor].terms))
