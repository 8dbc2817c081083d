from typing import Any

import numpy as np
from numpy.typing import NDArray

from addivortes._core.covariates import Covariates
from addivortes._core.terms.term import Term
from addivortes._core.tessellations.nested import Nested

class Fine(Term):
    def __init__(
        self,
        covariates: Covariates,
        prior: object,
        state: dict[str, NDArray[Any]],
        bit_generator: np.random.BitGenerator,
    ) -> None: ...

def apply_codes(
    nested: Nested,
    amplitudes: NDArray[np.float32],
    units: NDArray[np.float32],
    codes: NDArray[np.int8 | np.int16],
    first: int,
    out: NDArray[np.float32],
) -> None: ...
