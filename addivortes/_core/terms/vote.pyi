import numpy as np

from addivortes._core.covariates import Covariates
from addivortes._core.terms.term import Term

class Vote(Term):
    def __init__(
        self, covariates: Covariates, prior: object, bit_generator: np.random.BitGenerator
    ) -> None: ...
