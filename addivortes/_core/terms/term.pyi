from typing import Any

import numpy as np
from numpy.typing import NDArray

class Term:
    moves: dict[str, NDArray[np.int64]]
    def take(self) -> dict[str, NDArray[Any]]: ...
    def state(self) -> dict[str, NDArray[Any]]: ...
    def restore(self, state: dict[str, NDArray[Any]]) -> None: ...
