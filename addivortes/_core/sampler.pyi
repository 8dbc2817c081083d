import numpy as np
from numpy.typing import NDArray

from addivortes._core.covariates import Covariates
from addivortes._core.outcomes.outcome import Outcome
from addivortes._core.terms.noise import Noise
from addivortes._core.terms.term import Term

TRACE_NAMES: tuple[str, ...]

class Sampler:
    outcome: Outcome
    noise: Noise
    terms: tuple[Term, ...]
    fitted_sums: NDArray[np.float64]
    sweeps: int
    def __init__(
        self, covariates: Covariates, outcome: Outcome, prior: object, steps: object, phases: object
    ) -> None: ...
    def settle(self, progress: float) -> None: ...
    def rebuild(self, residuals: bool = True) -> None: ...
    def discount(self, shares: NDArray[np.float64] | None) -> None: ...
    def run(
        self, sweeps: int, burn_in: int, thinning: int, threads: int = 1
    ) -> NDArray[np.float64]: ...
