"""Runs tasks on the Dask cluster that `joblib.parallel_config(backend="dask")` selects.

Tasks go straight to the backend's client. `joblib.Parallel` would scatter the data, and scattered
data cannot be recovered when the worker that holds them is lost.
"""

from __future__ import annotations

import contextlib
import pickle
import sys
import traceback
import uuid
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextvars import ContextVar
from functools import partial
from typing import Any, TypeVar
from urllib.parse import urlsplit

Outcome = TypeVar("Outcome")

# The object that the workers currently hold, and its future.
_held: ContextVar[tuple[object, Any] | None] = ContextVar("held", default=None)


def is_selected() -> bool:
    return _backend() is not None


def inside_worker() -> bool:
    if "distributed" not in sys.modules:
        return False
    from distributed import get_worker

    try:
        get_worker()
    except ValueError:
        return False
    return True


def inside_local_pool() -> bool:
    """Return whether the caller is a task of Dask's threaded scheduler, which sets no flag."""
    if "dask.local" not in sys.modules:
        return False
    callers = {
        frame.f_code.co_name
        for frame, _ in traceback.walk_stack(sys._getframe())
        if frame.f_globals.get("__name__") == "dask.local"
    }
    # The synchronous scheduler runs its tasks in turn, beneath its own loop.
    return "execute_task" in callers and "get_async" not in callers


def thread_count() -> int:
    """Return how many tasks the cluster runs at once."""
    return max(1, int(_backend().effective_n_jobs(-1)))


@contextlib.contextmanager
def holding(shared: object) -> Iterator[Any]:
    """Keep `shared` on the workers, so that further calls of `map_tasks` need not send it again."""
    held = _held.get()
    if held is not None and held[0] is shared:
        yield held[1]
        return
    from distributed.protocol.pickle import dumps

    # As the result of a task, the data can be recovered from the scheduler's copy.
    future = _submit("data", pickle.loads, dumps(shared))
    token = _held.set((shared, future))
    try:
        yield future
    finally:
        _held.reset(token)
        future.release()


def map_tasks(
    function: Callable[[Any, Any, int], Outcome],
    shared: object,
    tasks: Sequence[object],
    on_progress: Callable[[int], None],
    poll_seconds: float,
) -> list[Outcome]:
    """Return `function(shared, task, concurrent)` for each task, in order.

    `concurrent` is the number of tasks that may be running on the same machine, this one included.
    """
    from distributed import TimeoutError

    client = _backend().client
    thread_count()  # waits for a first worker, or raises
    threads: Counter[str | None] = Counter()
    for address, count in client.nthreads().items():
        threads[urlsplit(address).hostname] += count
    concurrent = {host: min(count, len(tasks)) for host, count in threads.items()}

    with holding(shared) as data:
        # Bound in a partial, a task's lists and tuples are not taken for parts of a Dask graph.
        futures = [
            _submit("task", partial(_run, function, task, concurrent), data) for task in tasks
        ]
        try:
            outcomes: dict[Any, Outcome] = {}
            while pending := [future for future in futures if future not in outcomes]:
                with contextlib.suppress(TimeoutError):
                    pending[0].exception(timeout=poll_seconds)  # waits, and does not raise
                outcomes.update((future, future.result()) for future in pending if future.done())
                on_progress(len(outcomes))
            return [outcomes[future] for future in futures]
        finally:
            for future in futures:
                future.release()


def _run(
    function: Callable[[Any, Any, int], Outcome],
    task: object,
    concurrent: Mapping[str | None, int],
    shared: object,
) -> Outcome:
    from distributed import get_worker

    host = urlsplit(get_worker().address).hostname
    # A machine that joined later has an unknown number of workers.
    return function(shared, task, concurrent.get(host, sys.maxsize))


def _submit(name: str, function: Callable[[Any], object], argument: object) -> Any:
    backend = _backend()
    key = f"addivortes-{name}-{uuid.uuid4().hex}"
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        return backend.client.submit(function, argument, key=key, **backend.submit_kwargs)


def _backend() -> Any:
    if "joblib" not in sys.modules or "distributed" not in sys.modules:
        return None
    from distributed import Client
    from joblib.parallel import get_active_backend

    backend = get_active_backend()[0]
    return backend if isinstance(getattr(backend, "client", None), Client) else None
