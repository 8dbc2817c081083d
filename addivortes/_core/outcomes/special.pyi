import numpy as np
from numpy.typing import ArrayLike, NDArray

def log_gamma(x: ArrayLike, /) -> NDArray[np.float64]: ...
def log_rising(size: ArrayLike, count: ArrayLike, /) -> NDArray[np.float64]: ...
def log_steady(
    y: ArrayLike,
    mean: ArrayLike,
    dispersion: ArrayLike,
    grain: ArrayLike,
    under: float,
    over: float,
    /,
) -> NDArray[np.float64]: ...
def rounding_variance(
    mean: ArrayLike, dispersion: ArrayLike, grain: ArrayLike, /
) -> NDArray[np.float64]: ...
def log_tweedie_sum(
    peak: ArrayLike, shape: ArrayLike, /, out: NDArray[np.float64], where: ArrayLike
) -> NDArray[np.float64]: ...
