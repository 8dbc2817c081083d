"""Shares the cores between folds, chains and row threads, or hands the work to a cluster."""

from __future__ import annotations

import multiprocessing
import os
import sys
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, ThreadPoolExecutor, wait
from contextvars import ContextVar, copy_context
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from addivortes import _checks
from addivortes._messages import quoted
from addivortes._runtime import cgroups, cluster

Shared = TypeVar("Shared")
Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

POLL_SECONDS = 0.1
_FORKED_WITHOUT_EXEC = 0x40  # among the flags of a Linux process
_IMPORTING_PROCESS = os.getpid()


@dataclass(frozen=True)
class _Allowance:
    """The cores of a task, and the flags with which it and its enclosing tasks are stopped."""

    cores: int
    stops: tuple[threading.Event, ...] = ()


_allowance: ContextVar[_Allowance | None] = ContextVar("allowance", default=None)


def available_cores(cores: int | None = None) -> int:
    """Return how many cores the caller may keep busy: at most `cores`, if that is given."""
    if cores == 1:
        return 1
    allowance = _allowance.get()
    if allowance is not None:
        share = allowance.cores
    elif cluster.inside_worker():
        share = 1
    elif depth := _joblib_depth():
        share = _joblib_share(depth)
    elif cores is None and (_in_child_process() or cluster.inside_local_pool()):
        share = 1  # a pool of unknown size
    else:
        share = _machine_cores()
    return min(share, cores or share)


def cores_of_jobs(n_jobs: object) -> int | None:
    """Read `n_jobs` as joblib does: -1 is all the cores, and -2 all but one."""
    count = -1 if n_jobs is None else _checks.whole(n_jobs, "n_jobs", minimum=-100_000)
    if count == 0:
        raise ValueError(f"{quoted('n_jobs')} cannot be 0. Give a number of cores, or -1 for all.")
    return None if count == -1 else count if count > 0 else max(1, available_cores() + 1 + count)


def inside_task() -> bool:
    """Return whether the caller is one of several jobs that something else is running."""
    in_dask = cluster.inside_worker() or cluster.inside_local_pool()
    return _allowance.get() is not None or in_dask or _joblib_depth() > 0


def on_cluster() -> bool:
    """Return whether tasks would go to a Dask cluster. Nested tasks always run locally."""
    return cluster.is_selected() and not inside_task()


def raise_if_stopped() -> None:
    """End the current task if its caller was interrupted, or a sibling task has failed."""
    allowance = _allowance.get()
    if allowance is not None and any(stop.is_set() for stop in allowance.stops):
        raise CancelledError


def map_tasks(
    function: Callable[[Shared, Task], Outcome],
    shared: Shared,
    tasks: Sequence[Task],
    cores: int | None = None,
    on_progress: Callable[[int], None] = lambda finished: None,
) -> list[Outcome]:
    """Return `function(shared, task)` for each task, in order, from threads or from a cluster.

    Within a task, `available_cores` gives its share. `on_progress` receives the number of finished
    tasks every so often, on the caller's thread.
    """
    if on_cluster():
        call = partial(_call_on_worker, function, cores)
        return cluster.map_tasks(call, shared, tasks, on_progress, POLL_SECONDS)
    return map_on_threads(function, shared, tasks, available_cores(cores), on_progress)


def map_on_threads(
    function: Callable[[Shared, Task], Outcome],
    shared: Shared,
    tasks: Sequence[Task],
    total: int,
    on_progress: Callable[[int], None] = lambda finished: None,
) -> list[Outcome]:
    """As `map_tasks`, but always in this process, on `total` cores."""
    threads = max(1, min(total, len(tasks)))
    stop = threading.Event()
    enclosing = _allowance.get()
    allowance = _Allowance(total // threads, (stop, *(enclosing.stops if enclosing else ())))

    def call_here(task: Task) -> Outcome:
        return _call(allowance, function, shared, task)

    if threads == 1:
        outcomes = []
        for task in tasks:
            outcomes.append(call_here(task))
            on_progress(len(outcomes))
        return outcomes

    # The pool loses track of a thread if Ctrl-C comes while it is starting that one. So no work
    # begins until all have started, and such a thread ends at once.
    all_started = threading.Event()
    pool = ThreadPoolExecutor(threads, "addivortes", initializer=all_started.wait)
    try:
        futures = [pool.submit(copy_context().run, call_here, task) for task in tasks]
        all_started.set()
        pending = set(futures)
        while pending:
            finished, pending = wait(pending, POLL_SECONDS, FIRST_COMPLETED)
            for future in finished:
                future.result()
            on_progress(len(futures) - len(pending))
        return [future.result() for future in futures]
    finally:
        stop.set()
        all_started.set()
        pool.shutdown(cancel_futures=True)


def _call(allowance: _Allowance, function: Callable[..., Outcome], *arguments: object) -> Outcome:
    token = _allowance.set(allowance)
    try:
        raise_if_stopped()
        return function(*arguments)
    finally:
        _allowance.reset(token)


def _call_on_worker(
    function: Callable[..., Outcome],
    cores: int | None,
    shared: object,
    task: object,
    concurrent: int,
) -> Outcome:
    share = max(1, _machine_cores() // concurrent)
    return _call(_Allowance(min(share, cores or share)), function, shared, task)


def _machine_cores() -> int:
    from joblib import cpu_count  # heeds CPU affinity, but only the root cgroup's quota

    return min([int(cpu_count()), *cgroups.cores()])


def _in_child_process() -> bool:
    """Return whether multiprocessing started this process, or a fork, such as R's mclapply."""
    if multiprocessing.parent_process() is not None or os.getpid() != _IMPORTING_PROCESS:
        return True
    # Only the kernel knows of a fork that came before the import.
    try:
        with open("/proc/self/stat", "rb") as status:
            return bool(int(status.read().rpartition(b")")[2].split()[6]) & _FORKED_WITHOUT_EXEC)
    except (OSError, ValueError, IndexError):
        return False


def _joblib_depth() -> int:
    """Return how many joblib loops enclose the caller."""
    if "joblib" not in sys.modules:
        return 0
    from joblib.parallel import get_active_backend

    return int(get_active_backend()[0].nesting_level or 0)


def _joblib_share(depth: int) -> int:
    """Return the share that joblib gave this worker: only its worker processes get one."""
    stated = os.environ.get("OMP_NUM_THREADS", "")
    if depth > 1 or threading.current_thread() is not threading.main_thread():
        return 1
    # The variable may be inherited rather than a share, but there are at least two workers.
    return max(1, min(int(stated) if stated.isdecimal() else 1, _machine_cores() // 2))
