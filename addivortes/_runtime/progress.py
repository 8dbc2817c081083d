"""The progress bar."""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from addivortes._runtime import parallel

LONG_SECONDS = 2.0


@contextmanager
def progress_bar(
    total: int, show: bool | None, unit: str, done: int = 0
) -> Iterator[Callable[[int], None]]:
    """Give a function that takes the count done so far.

    With `show=None` the bar appears in a terminal or a notebook once the work proves long, unless
    it is one of several jobs. Calls from other threads are ignored: R's console may be written from
    one thread only.
    """
    if not (_is_interactive() if show is None else show) or sys.stderr is None:
        yield lambda done: None
        return
    from tqdm import tqdm

    owner = threading.current_thread()
    delay = 0 if show else LONG_SECONDS
    with tqdm(
        total=total, initial=done, unit=unit, miniters=1, dynamic_ncols=True, delay=delay
    ) as bar:

        def show_done(done: int) -> None:
            if threading.current_thread() is owner:
                bar.update(done - bar.n)

        yield show_done
        bar.total = bar.n  # work that ends early is still complete


def _is_interactive() -> bool:
    if parallel.inside_task():
        return False
    ipython = sys.modules.get("IPython")
    in_notebook = ipython is not None and hasattr(ipython.get_ipython(), "kernel")
    return in_notebook or bool(getattr(sys.stderr, "isatty", bool)())
