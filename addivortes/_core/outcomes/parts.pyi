from typing import Any

import numpy as np
from numpy.typing import NDArray

SIDES: dict[str, int]
SHIFTED: tuple[str, str]
MAX_LOG_SCALE: float

class Parts:
    opens: NDArray[np.bool_]
    parameters: NDArray[np.float64]
    unit: float
    sizes: NDArray[np.float64]
    values: NDArray[np.float32]
    evidence: float
    holds_labels: bool
    def state(self) -> dict[str, NDArray[Any]]: ...
    def restore(self, state: dict[str, NDArray[Any]]) -> None: ...
