"""A real Dask cluster of two worker processes, on loopback."""

import os
import time

import joblib
import numpy as np
import pandas as pd
import psutil
import pytest

import addivortes as av
from addivortes._runtime import parallel
from addivortes._sampling import runner

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            processes=True,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},  # any free port, for its API
            local_directory=tmp_path_factory.mktemp("dask"),
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        client.amm.stop()  # it may drop an idle worker's copy, at a moment of its own choosing
        yield client


@pytest.fixture
def on_cluster(client):
    return lambda: joblib.parallel_config(backend="dask", client=client)


def history(client):
    """Return the keys of all tasks that finished, and for each worker the keys that it fetched."""
    finished = client.run_on_scheduler(
        lambda dask_scheduler: [
            step.key
            for step in dask_scheduler.transition_log
            if step[1:3] == ("processing", "memory")
        ]
    )
    fetched = client.run(
        lambda dask_worker: [key for t in dask_worker.transfer_incoming_log for key in t["keys"]]
    )
    return finished, fetched


@pytest.fixture
def new_tasks(client):
    """Give the keys of one kind that the cluster has finished during this test."""
    before = set(history(client)[0])
    return lambda kind: [k for k in history(client)[0] if k not in before and f"-{kind}-" in k]


def test_chains_give_the_local_draws_and_the_data_travel_once(
    client, on_cluster, new_tasks, fit_small, assert_same_run, monkeypatch, tmp_path
):
    options = {"chains": 4, "totalMCMCIter": 6, "mcmcBurnIn": 2}
    monkeypatch.setattr(runner, "_stage_seconds", lambda *_: 0)
    with on_cluster():
        remote = fit_small(**options, checkpoint=tmp_path / "run.checkpoint")
    assert len(new_tasks("task")) == 4 * 6
    (data,) = new_tasks("data")
    assert sorted(keys.count(data) for keys in history(client)[1].values()) in ([0, 0], [0, 1])
    assert_same_run(remote, fit_small(**options))
    assert_same_run(remote, fit_small(**options, checkpoint=tmp_path / "run.checkpoint"))


def test_grouped_and_linear_terms_give_the_local_draws(
    on_cluster, fit_small, assert_same_run, friedman
):
    x = pd.DataFrame(friedman.x, columns=[*"abcde"]).assign(shop=[*"abcdefghijklmno"] * 8)
    options = {"x": x, "chains": 2, "linear": True, "grouped": True, "adaptive": True}
    with on_cluster():
        remote = fit_small(**options)
    assert_same_run(remote, fit_small(**options))


def test_blocks_of_prediction_give_the_local_result(on_cluster, new_tasks, fit_small):
    fit, x = fit_small(), np.random.default_rng(0).random((1000, 5))
    for request in ({}, {"type": "sd"}, {"type": "quantile", "interval": "prediction"}):
        with on_cluster():
            remote = fit.predict(x, **request)
        np.testing.assert_array_equal(remote, fit.predict(x, **request))
    assert (len(new_tasks("data")), len(new_tasks("task"))) == (3, 3 * 4)


@pytest.mark.fixed_seeds
def test_folds_give_the_local_table(on_cluster, new_tasks, friedman):
    def search():
        small = {"m": 10, "m_var": 3, "totalMCMCIter": 40, "mcmcBurnIn": 10, "chains": 2}
        grid = {"k": [1, 3]}
        return av.cv_AddiVortes(friedman.y, friedman.x, grid, 3, seed=1, refit=False, **small).table

    with on_cluster():
        remote = search()
    # The chains of a fold stay on its worker.
    assert (len(new_tasks("data")), len(new_tasks("task"))) == (1, 2 * 3)
    pd.testing.assert_frame_equal(remote, search(), check_exact=True)


def test_workers_divide_their_machine(client, on_cluster):
    def place(shared, task):
        return os.getpid(), parallel.available_cores()

    with on_cluster():
        processes, shares = zip(*parallel.map_tasks(place, None, range(4)), strict=True)
        others = joblib.Parallel()(joblib.delayed(parallel.available_cores)() for _ in range(2))
    assert set(processes) <= set(client.run(os.getpid).values())
    assert set(shares) == {max(1, joblib.cpu_count() // 2)}
    assert others == [1, 1]


def test_an_error_on_a_worker_reaches_the_caller_and_frees_the_cluster(client, on_cluster):
    with on_cluster(), pytest.raises(ZeroDivisionError):
        parallel.map_tasks(lambda shared, task: shared / task, 1, [1, 0, 2])
    wait_until(
        lambda: not client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks))
    )


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.005)
    return found


@pytest.mark.slow
def test_losing_the_only_worker_with_the_data_does_not_change_the_draws(
    client, on_cluster, fit_small, assert_same_run, monkeypatch
):
    options = {"totalMCMCIter": 12, "mcmcBurnIn": 2}
    processes, stages, killed = client.run(os.getpid), [], []

    def kill_holders_before_the_sixth_sweep(elapsed, writing):
        stages.append(elapsed)
        if len(stages) == 6:
            for address, keys in client.has_what().items():
                if any("-data-" in key for key in keys):
                    psutil.Process(processes[address]).kill()
                    killed.append(address)
        return 0

    local = fit_small(**options)
    monkeypatch.setattr(runner, "_stage_seconds", kill_holders_before_the_sixth_sweep)
    with on_cluster():
        assert_same_run(fit_small(**options), local)
    assert killed
    assert not set(killed) & set(client.nthreads())


@pytest.mark.slow
def test_a_task_whose_worker_dies_runs_again_elsewhere(client, on_cluster, tmp_path):
    def die_once(marker, task):
        if task == 1 and not marker.exists():
            marker.touch()
            psutil.Process().kill()
        return task

    with on_cluster():
        assert parallel.map_tasks(die_once, tmp_path / "died", range(3)) == [0, 1, 2]
    assert (tmp_path / "died").exists()
