import numpy as np
from numpy.typing import NDArray

def normal_quantiles(
    mean: NDArray[np.float64], sd: NDArray[np.float64], probabilities: NDArray[np.float64]
) -> NDArray[np.float64]: ...
def probit_probabilities(
    latent: NDArray[np.float64],
    nodes: NDArray[np.float64],
    weights: NDArray[np.float64],
    floor: float = 0,
) -> NDArray[np.float64]: ...
