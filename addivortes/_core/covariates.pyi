from typing import Any

import numpy as np
from numpy.typing import NDArray

from addivortes._core.geometry import Geometry

class Covariates:
    column_count: int
    angle_count: int
    rows: int
    padded_rows: int
    matrix: NDArray[np.float32]
    cosines: NDArray[np.float32]
    geometry: Geometry
    derived: dict[Any, Any]
    def __init__(self, matrix: NDArray[np.float32], geometry: Geometry) -> None: ...
