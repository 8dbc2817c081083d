from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from addivortes._core.covariates import Covariates
from addivortes._core.terms.term import Term

class Wide(Term):
    def __init__(
        self, linear_in: Callable[[dict[str, NDArray[Any]]], Term], state: dict[str, NDArray[Any]]
    ) -> None: ...

def basis_weights(
    covariates: Covariates, columns: NDArray[np.int32], scores: NDArray[np.float32]
) -> NDArray[np.float32]: ...
