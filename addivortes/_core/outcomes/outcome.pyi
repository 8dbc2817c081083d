from typing import Any

import numpy as np
from numpy.typing import NDArray

from addivortes._core.covariates import Covariates
from addivortes._core.terms.noise import Noise

class Outcome:
    responses: NDArray[np.float32]
    residuals: NDArray[np.float32]
    weights: NDArray[np.float32]
    def __init__(
        self,
        covariates: Covariates,
        responses: NDArray[Any],
        weights: NDArray[np.float64],
        bit_generator: np.random.BitGenerator,
    ) -> None: ...
    def working_rows(
        self, output: int, noise: Noise
    ) -> tuple[NDArray[np.float32], NDArray[np.float32], NDArray[np.float32]]: ...
    def take(self) -> dict[str, NDArray[Any]]: ...
    def state(self) -> dict[str, NDArray[Any]]: ...
    def restore(self, state: dict[str, NDArray[Any]]) -> None: ...
