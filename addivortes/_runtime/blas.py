"""Keeps NumPy's linear algebra within the cores that a call may use."""

from __future__ import annotations

import contextlib
import functools
import threading
from collections.abc import Iterator
from typing import Any

# The thread count belongs to the whole process, so calls that overlap share it: the lowest bound
# holds, and the last call to finish restores the original count.
_lock = threading.Lock()
_bounds: list[int] = []
_original: list[int] = []


@contextlib.contextmanager
def at_most(threads: int) -> Iterator[None]:
    """Lower the threads of BLAS for a while. A count that the user set lower is not raised."""

    def apply() -> None:
        for library, original in zip(_libraries(), _original, strict=True):
            # From threadpoolctl 3.8, the public method ignores every thread but the first to call.
            setter = getattr(library, "_real_set_num_threads", library.set_num_threads)
            setter(min([original, *_bounds]))

    with _lock:
        if not _bounds:
            _original[:] = [library.get_num_threads() or 1 for library in _libraries()]
        _bounds.append(threads)
    try:
        with _lock:
            apply()
        yield
    finally:
        with _lock:
            _bounds.remove(threads)
            apply()


@functools.cache
def _libraries() -> list[Any]:
    import scipy.linalg  # noqa: F401 (which has a BLAS of its own)
    from threadpoolctl import ThreadpoolController

    return list(ThreadpoolController().select(user_api="blas").lib_controllers)
