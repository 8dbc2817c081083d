from typing import Any

import numpy as np
from numpy.typing import NDArray

from addivortes._core.covariates import Covariates
from addivortes._core.terms.term import Term

class SparseLinear(Term):
    def __init__(
        self, columns: Covariates, prior: object, bit_generator: np.random.BitGenerator
    ) -> None: ...

def apply_effects(
    covariates: Covariates,
    columns: NDArray[Any],
    slopes: NDArray[Any],
    intercepts: NDArray[Any],
    out: NDArray[np.float32],
) -> None: ...
