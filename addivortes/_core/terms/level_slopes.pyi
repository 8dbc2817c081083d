import numpy as np
from numpy.typing import NDArray

from addivortes._core.covariates import Covariates
from addivortes._core.terms.term import Term

class LevelSlopes(Term):
    def __init__(
        self,
        covariates: Covariates,
        values: NDArray[np.float32],
        prior: object,
        bit_generator: np.random.BitGenerator,
    ) -> None: ...
