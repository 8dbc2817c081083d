import numpy as np
from numpy.typing import NDArray

from addivortes._core.covariates import Covariates
from addivortes._core.runtime.stripes import Stripes
from addivortes._core.terms.term import Term

class Ensemble(Term):
    def __init__(
        self,
        covariates: Covariates,
        stripes: Stripes,
        prior: object,
        bit_generator: np.random.BitGenerator,
    ) -> None: ...
    def follow(self, guide: NDArray[np.float64]) -> None: ...
