import numpy as np
from numpy.typing import NDArray

from addivortes._core.covariates import Covariates

def apply_draws(
    covariates: Covariates,
    draws: object,
    kind: str,
    out: NDArray[np.float32],
    level_column: int | None = None,
    levels: int = 1,
) -> None: ...
