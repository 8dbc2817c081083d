import numpy as np
from numpy.typing import NDArray

class Noise:
    level: float
    precisions: NDArray[np.float32]
