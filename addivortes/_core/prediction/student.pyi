import numpy as np
from numpy.typing import NDArray

_Array = NDArray[np.float64]
_Tail = NDArray[np.uint8]

TABLE_NODES: int
TABLE_SCALE: int

def beyond(a: _Array, tail: _Tail, tables: _Array) -> _Array: ...
def quantiles(
    f: _Array,
    s: _Array,
    weights: _Array,
    tail: _Tail,
    tables: _Array,
    own_knots: _Array,
    heights: _Array,
    slopes: _Array,
    levels: _Array,
    guesses: _Array,
    widths: _Array,
) -> _Array: ...
def moments(
    f: _Array,
    s: _Array,
    tops: _Array,
    tail: _Tail,
    tables: _Array,
    breaks: _Array,
    slopes: _Array,
    values: _Array,
    reach: float,
    with_sds: bool,
) -> tuple[_Array, _Array]: ...
