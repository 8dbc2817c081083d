import numpy as np
from numpy.typing import NDArray

from addivortes._core.covariates import Covariates
from addivortes._core.runtime.stripes import Stripes
from addivortes._core.terms.term import Term

class Linear(Term):
    def __init__(
        self,
        covariates: Covariates,
        stripes: Stripes,
        prior: object,
        changes: Covariates,
        directions: NDArray[np.float64] | None,
        bit_generator: np.random.BitGenerator,
    ) -> None: ...
    def take_with_variances(self) -> tuple[NDArray[np.float32], NDArray[np.float64]]: ...

def apply_slopes(
    covariates: Covariates,
    columns: NDArray[np.intc],
    slopes: NDArray[np.float32],
    intercepts: NDArray[np.float32],
    out: NDArray[np.float32],
) -> None: ...
