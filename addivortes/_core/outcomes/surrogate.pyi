from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from addivortes._core.covariates import Covariates
from addivortes._core.outcomes.outcome import Outcome

LEAST_SPREAD: float
TUNING_LIMITS: NDArray[np.float64]

class Surrogate(Outcome):
    def __init__(
        self,
        covariates: Covariates,
        log_density: Callable[..., NDArray[np.float64]],
        predictors: int,
        counts: NDArray[np.float64],
        bit_generator: np.random.BitGenerator,
    ) -> None: ...
