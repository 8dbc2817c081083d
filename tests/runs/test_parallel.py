import contextlib
import sys
import threading
import time
import types
from concurrent.futures import CancelledError

import joblib
import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from addivortes._runtime import blas, blocks, parallel
from addivortes._runtime.parallel import available_cores, map_tasks


def share(shared, task):
    return available_cores()


def wait_to_be_stopped(stopped):
    deadline = time.monotonic() + 60
    with contextlib.suppress(CancelledError):
        while time.monotonic() < deadline:
            parallel.raise_if_stopped()
            time.sleep(0.001)
        return
    stopped.append(True)


@pytest.mark.parametrize(("asked", "given"), [(None, 8), (1, 1), (3, 3), (100, 8)])
def test_cores_are_capped_by_the_machine(eight_cores, asked, given):
    assert available_cores(asked) == given


def test_cores_follow_the_limit_that_joblib_finds(monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    assert available_cores(4) == 1


@pytest.mark.parametrize(
    ("tasks", "cores", "each"), [(1, None, 8), (2, None, 4), (3, None, 2), (20, None, 1), (2, 4, 2)]
)
def test_tasks_divide_the_cores(eight_cores, tasks, cores, each):
    assert map_tasks(share, None, range(tasks), cores) == [each] * tasks
    assert available_cores() == 8


def test_nested_tasks_divide_their_share(eight_cores):
    def fold(shared, task):
        return map_tasks(share, None, range(2), cores=100)

    assert map_tasks(fold, None, range(2)) == [[2, 2], [2, 2]]


def test_tasks_run_side_by_side_and_keep_their_order(eight_cores):
    meeting = threading.Barrier(3, timeout=60)

    def meet(offset, task):
        meeting.wait()
        return offset + task

    assert map_tasks(meet, 10, range(6), cores=3) == [10, 11, 12, 13, 14, 15]


def test_one_task_stays_on_the_calling_thread(eight_cores):
    assert map_tasks(lambda *_: threading.get_ident(), None, [0]) == [threading.get_ident()]


def test_no_tasks():
    assert map_tasks(share, None, []) == []


@pytest.mark.parametrize("cores", [1, 3])
def test_progress_is_reported_on_the_calling_thread(eight_cores, cores):
    seen = []
    map_tasks(share, None, range(5), cores, lambda n: seen.append((n, threading.get_ident())))
    assert seen == sorted(seen)
    assert seen[-1][0] == 5
    assert {thread for _, thread in seen} == {threading.get_ident()}


def test_a_failure_stops_the_tasks_beside_it_and_those_within_them(eight_cores):
    stopped, all_running = [], threading.Barrier(3, timeout=60)

    def inner(shared, task):
        all_running.wait()
        wait_to_be_stopped(stopped)

    def outer(shared, fails):
        if fails:
            all_running.wait()
            raise ZeroDivisionError
        map_tasks(inner, None, range(2))

    with pytest.raises(ZeroDivisionError):
        map_tasks(outer, None, [False, True])
    assert stopped == [True, True]
    assert not [t for t in threading.enumerate() if t.name.startswith("addivortes")]


def test_blocks_cover_the_rows_in_order_and_in_bounded_size(eight_cores):
    parts = blocks.map_blocks(lambda a, b: a + b, [np.arange(5000), np.ones(5000)], 4000, 3)
    assert np.concatenate(parts).tolist() == list(range(1, 5001))
    assert 3 * 4000 * max(map(len, parts)) <= blocks.BLOCK_VALUES


def cores_in_joblib(n_jobs, asked=None):
    return joblib.Parallel(n_jobs)(joblib.delayed(available_cores)(asked) for _ in range(2))


def test_joblib_threads_get_one_core_each(eight_cores):
    with joblib.parallel_config(backend="threading"):
        assert cores_in_joblib(2) == cores_in_joblib(2, asked=8) == [1, 1]
        assert cores_in_joblib(1) == [8, 8]
        assert available_cores() == 8


def test_joblib_processes_get_their_share():
    def on_eight_cores(asked):
        from addivortes._runtime import parallel

        real, parallel._machine_cores = parallel._machine_cores, lambda: 8
        try:
            return parallel.available_cores(asked)
        finally:
            parallel._machine_cores = real

    with joblib.parallel_config(backend="loky", inner_max_num_threads=3):
        shares = joblib.Parallel(2)(joblib.delayed(on_eight_cores)(n) for n in (None, 2, 8))
    assert shares == [3, 2, 3]


def test_a_process_of_another_pool_takes_one_core_unless_told(eight_cores, monkeypatch):
    monkeypatch.setattr("multiprocessing.parent_process", object)
    assert (available_cores(), available_cores(4)) == (1, 4)


@pytest.mark.skipif(sys.platform != "linux", reason="asks the Linux kernel")
def test_a_forked_child_takes_one_core_even_if_it_imports_the_package_itself(start_python):
    process = start_python("""
        import ctypes, os

        def report():
            from addivortes._runtime import parallel

            parallel._machine_cores = lambda: 8
            print(parallel.available_cores(), parallel.available_cores(4))

        if ctypes.PyDLL(None).fork():  # as R does, behind Python's back
            os.wait()
        report()
    """)
    assert process.communicate(timeout=120)[0] == "1 4\n8 4\n"


def test_a_fork_after_the_import_is_seen_on_any_system(eight_cores, monkeypatch):
    monkeypatch.setattr(parallel, "_IMPORTING_PROCESS", -1)
    assert (available_cores(), available_cores(4)) == (1, 4)


@pytest.mark.parametrize(("scheduler", "cores"), [("threads", 1), ("synchronous", 8)])
def test_tasks_that_dask_runs_side_by_side_take_one_core_unless_told(eight_cores, scheduler, cores):
    dask = pytest.importorskip("dask")
    tasks = [dask.delayed(available_cores)(asked) for asked in (None, 4)]
    assert dask.compute(*tasks, scheduler=scheduler) == (cores, 4)
    assert available_cores() == 8


@pytest.mark.parametrize(
    ("membership", "files", "cores"),
    [
        ("0::/job/step", {"job/step/cpu.max": "max 100000", "job/cpu.max": "250000 100000"}, 3),
        (
            "4:memory:/elsewhere\n3:cpu,cpuacct:/job",
            {"cpu/job/cpu.cfs_quota_us": "50000", "cpu/job/cpu.cfs_period_us": "100000"},
            1,
        ),
        ("1:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 8),
    ],
    ids=["cgroup v2", "cgroup v1", "no quota"],
)
def test_the_quota_of_a_nested_group_counts(control_groups, monkeypatch, membership, files, cores):
    monkeypatch.setattr(joblib, "cpu_count", lambda: 8)
    control_groups(membership, files)
    assert available_cores() == cores


def test_least_squares_keeps_to_the_cores_of_the_fit(fit_small, eight_cores, monkeypatch):
    def threads():
        return {library.get_num_threads() for library in blas._libraries()}

    if not threads():
        pytest.skip("this BLAS has no control of its threads")
    seen, eigh = [], np.linalg.eigh
    monkeypatch.setattr(np.linalg, "eigh", lambda gram: seen.append(threads()) or eigh(gram))
    with threadpool_limits(2, "blas"):
        before = threads()
        fit_small(cores=1)
        fit_small(cores=8)
        assert seen == [{1}, before]
        assert threads() == before


def test_overlapping_calls_share_the_lowest_bound_on_blas_and_then_restore_it(monkeypatch):
    counts = [6]
    library = types.SimpleNamespace(
        get_num_threads=lambda: counts[-1], set_num_threads=counts.append
    )
    monkeypatch.setattr(blas, "_libraries", lambda: [library])
    first, second = blas.at_most(1), blas.at_most(4)
    # Not nested: the first to come is the first to leave, as fits in threads may.
    first.__enter__()
    second.__enter__()
    first.__exit__(None, None, None)
    second.__exit__(None, None, None)
    assert counts == [6, 1, 1, 4, 6]
