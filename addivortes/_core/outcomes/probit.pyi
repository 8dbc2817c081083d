import numpy as np
from numpy.typing import NDArray

from addivortes._core.covariates import Covariates
from addivortes._core.outcomes.outcome import Outcome

class Probit(Outcome):
    def __init__(
        self,
        covariates: Covariates,
        codes: NDArray[np.float64],
        outputs: int,
        classes: int,
        weights: NDArray[np.float64] | None,
        offset: NDArray[np.float64] | None,
        rescales: bool,
        bit_generator: np.random.BitGenerator,
    ) -> None: ...
