from typing import Any

import numpy as np
from numpy.typing import NDArray

from addivortes._core.covariates import Covariates

MAX_FEATURES: int

class Nested:
    cell_count: int
    def __init__(self, covariates: Covariates, arrays: dict[str, NDArray[Any]]) -> None: ...
    def points(self) -> NDArray[np.float32]: ...
    def cells_and_basis(self) -> tuple[NDArray[np.int32], NDArray[np.float32]]: ...

def cut_up(
    points: NDArray[np.float32],
    levels: NDArray[Any],
    level_count: int,
    most_rows: int,
    bit_generator: np.random.BitGenerator,
) -> dict[str, NDArray[Any]]: ...
