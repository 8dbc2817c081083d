import numpy as np
from numpy.typing import NDArray

class CopyArrays:
    rows: NDArray[np.int32]
    shares: NDArray[np.float64]
    precisions: NDArray[np.float64]
    residuals: NDArray[np.float64]
    labels: NDArray[np.uint8]
    deviations: NDArray[np.float32]
    def __init__(self, weights: NDArray[np.float64], numbers: NDArray[np.intp] | None) -> None: ...
