from typing import Any

import numpy as np
from numpy.typing import NDArray

from addivortes._core.covariates import Covariates

def add_shapley_values(
    covariates: Covariates,
    draws: dict[str, NDArray[Any]],
    prior: Any,
    players: NDArray[np.intc],
    out: NDArray[np.float32],
) -> None: ...
