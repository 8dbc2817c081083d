import numpy as np
from numpy.typing import NDArray

from addivortes._core.covariates import Covariates
from addivortes._core.outcomes.copies import CopyArrays
from addivortes._core.outcomes.outcome import Outcome
from addivortes._core.outcomes.parts import Parts

class Flexible(Outcome):
    limits: NDArray[np.float64]
    copy_arrays: CopyArrays
    parts: Parts | None
    def __init__(
        self,
        covariates: Covariates,
        limits: NDArray[np.float64],
        start: NDArray[np.float64],
        weights: NDArray[np.float64],
        numbers: NDArray[np.intp] | None,
        shape: object,
        log_constant: float,
        bit_generator: np.random.BitGenerator,
    ) -> None: ...
