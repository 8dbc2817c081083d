import numpy as np
from numpy.typing import NDArray

from addivortes._core.covariates import Covariates
from addivortes._core.outcomes.outcome import Outcome

MAX_SEGMENTS: int
MAX_LOG_SLOPE: int

class Flexible(Outcome):
    def __init__(
        self,
        covariates: Covariates,
        limits: NDArray[np.float64],
        start: NDArray[np.float64],
        weights: NDArray[np.float64],
        shape: object,
        log_constant: float,
        bit_generator: np.random.BitGenerator,
    ) -> None: ...
