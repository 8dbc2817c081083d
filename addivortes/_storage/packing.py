"""All the arrays of a file as one run of bytes, laid out so that it compresses well.

Arrays of one field lie together, and each is cut into planes: the first byte of every number, then
the second, and so on. Digits that were rounded away then make planes of zeros.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from addivortes import _checks
from addivortes._sampling.terms import Arrays


def pack(arrays: Arrays) -> tuple[list[Any], NDArray[np.uint8]]:
    """Return the contents, which give each array's name, type and shape, and the bytes."""
    contents, planes = [], []
    for name in sorted(arrays, key=lambda path: path.rpartition("/")[::-1]):
        array = np.asarray(arrays[name], arrays[name].dtype.newbyteorder("<"))
        contents.append([name, array.dtype.str, array.shape])
        planes.append(array.ravel().view(np.uint8).reshape(-1, array.itemsize).T.ravel())
    return contents, np.concatenate(planes)


def unpack(contents: list[Any], packed: NDArray[Any]) -> Arrays:
    """Invert `pack`, or raise ValueError."""
    arrays, start = {}, 0
    for name, kind, lengths in contents:
        dtype, shape = np.dtype(str(kind)), [_checks.whole(each, "a length") for each in lengths]
        stop = start + math.prod(shape) * dtype.itemsize
        if dtype.kind not in "biuf" or name in arrays or stop > packed.size:
            raise ValueError(f"{name} does not match the packed arrays")
        numbers = packed[start:stop].reshape(dtype.itemsize, -1).T.ravel().view(dtype)
        arrays[str(name)], start = numbers.reshape(shape).astype(dtype.newbyteorder("=")), stop
    if packed.dtype != np.uint8 or packed.shape != (start,):
        raise ValueError("its packed arrays do not match their contents")
    return arrays
