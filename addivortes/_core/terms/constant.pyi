from addivortes._core.covariates import Covariates
from addivortes._core.terms.term import Term

class Constant(Term):
    def __init__(self, covariates: Covariates, prior: object) -> None: ...
