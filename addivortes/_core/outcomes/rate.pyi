import numpy as np
from numpy.typing import NDArray

from addivortes._core.covariates import Covariates
from addivortes._core.outcomes.outcome import Outcome

MAX_LOG_DISPERSION: int

class Rate(Outcome):
    observed: NDArray[np.float64]
    usual_means: NDArray[np.float64]
    def __init__(
        self,
        covariates: Covariates,
        y: NDArray[np.float64],
        base: NDArray[np.float64],
        weights: NDArray[np.float64],
        whole: bool,
        has_zeros: bool,
        unit: float,
        scales: tuple[float, float, float],
        constant: float,
        bit_generator: np.random.BitGenerator,
    ) -> None: ...
