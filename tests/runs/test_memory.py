import numpy as np
import psutil
import pytest

import addivortes as av
from addivortes._runtime import cgroups, memory


def test_a_request_is_refused_with_its_estimate_and_remedy(monkeypatch):
    monkeypatch.setattr(memory, "free_bytes", lambda *_: 800e6)
    memory.require(800e6, "This", "Ask for less.")
    message = "This needs about 3.1 GB of memory, but only 800 MB is free. Ask for less."
    with pytest.raises(MemoryError, match=message):
        memory.require(3.1e9, "This", "Ask for less.")


def test_a_fit_with_too_many_draws_is_refused_before_it_starts(fit_small):
    with pytest.raises(MemoryError, match=r"about [\d,.]+ TB .* kept draws: raise the thinning"):
        fit_small(m=10_000, totalMCMCIter=2_000_000_000)


def test_chains_that_do_not_fit_side_by_side_may_run_in_turn(fit_small, eight_cores, monkeypatch):
    monkeypatch.setattr("addivortes._sampling.footprint.working_bytes", lambda *_: 10**9)
    monkeypatch.setattr(memory, "free_bytes", lambda *_: 2.5e9)
    with pytest.raises(MemoryError, match=r"4\.0 GB .* 120 rows: use fewer cores"):
        fit_small(chains=4)
    assert len(fit_small(chains=4, cores=2).posteriorSigma) == 4 * 30


@pytest.mark.parametrize(
    ("membership", "files", "room"),
    [
        (
            "0::/job/step",
            {
                "job/step/memory.max": "max",
                "job/memory.max": "9000",
                "job/memory.stat": "anon 2000\nfile 6000\nshmem 500",
            },
            6500,
        ),
        (
            "5:cpu,cpuacct:/elsewhere\n4:memory:/name/outside/the/container",
            {
                "memory/memory.limit_in_bytes": "5000",
                "memory/memory.stat": "total_rss 1000\ntotal_cache 900\ntotal_shmem 300",
            },
            3700,
        ),
    ],
    ids=["cgroup v2", "cgroup v1"],
)
def test_a_containers_limit_counts(control_groups, membership, files, room):
    control_groups(membership, files)
    assert memory.free_bytes() == room


def test_without_control_groups_the_machine_is_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(cgroups, "_OWN_GROUPS", tmp_path / "absent")
    assert 0 < memory.free_bytes() <= psutil.virtual_memory().total


@pytest.mark.skipif(not hasattr(psutil, "RLIMIT_AS"), reason="no limit on the address space here")
def test_a_limit_on_the_address_space_counts(monkeypatch):
    limit = psutil.Process().memory_info().vms + 10**8
    monkeypatch.setattr(psutil.Process, "rlimit", lambda *_: (limit, limit))
    assert memory.free_bytes() == pytest.approx(10**8, rel=0.2)


@pytest.mark.skipif(not hasattr(psutil, "RLIMIT_AS"), reason="no limit on the address space here")
def test_the_stacks_and_arenas_of_threads_count_against_it(fit_small, eight_cores, monkeypatch):
    def rlimit(process, kind):
        limit = process.memory_info().vms + 300 * 10**6 if kind == psutil.RLIMIT_AS else 2**24
        return limit, limit

    monkeypatch.setattr(psutil.Process, "rlimit", rlimit)
    monkeypatch.setattr("addivortes._sampling.footprint.draw_bytes", lambda *_: 10**8)
    with pytest.raises(MemoryError, match=r"only 13\d MB .* `ulimit -v`: raise that, or use one"):
        fit_small(chains=2)
    assert len(fit_small(chains=2, cores=1).posteriorSigma) == 2 * 30


def test_the_user_may_state_what_is_free(monkeypatch):
    monkeypatch.setenv("ADDIVORTES_FREE_GB", "5000")
    memory.require(5e12, "This", "")
    with pytest.raises(MemoryError, match=r"only 5\.0 TB is free.*ADDIVORTES_FREE_GB"):
        memory.require(6e12, "This", "")
    monkeypatch.setenv("ADDIVORTES_FREE_GB", "inf")
    memory.require(1e30, "This", "")
    for text in ("8GB", "-1", "nan"):
        monkeypatch.setenv("ADDIVORTES_FREE_GB", text)
        with pytest.raises(ValueError, match=f"ADDIVORTES_FREE_GB is '{text}'.*gigabytes"):
            memory.free_bytes()


def test_oversized_requests_are_refused_before_they_start(fit_small, friedman, monkeypatch):
    fit, (x, y, _, _) = fit_small(), friedman
    wide = np.random.default_rng(0).random((120, 2000))
    monkeypatch.setenv("ADDIVORTES_FREE_GB", "0.1")
    for grid in (10**7, range(10**12)):
        with pytest.raises(ValueError, match=r"`grid` .* 1,000,000"):
            av.partial_dependence(fit, x, 0, grid=grid)
    requests = {
        "values .* smaller `grid`": lambda: av.partial_dependence(fit, x, 0, grid=range(10**5)),
        "fewer `quantiles`": lambda: fit.predict(x, "quantile", np.linspace(0, 1, 10**5)),
        "candidates .* smaller `grid`": lambda: av.cv_AddiVortes(y, x, {"m": range(1, 10**12)}),
        "Lower `n`": lambda: av.simulate_friedman(10**7, case=1),
        "Least squares .* 'naive'": lambda: fit_small(x=wide),
    }
    for message, request in requests.items():
        with pytest.raises(MemoryError, match=message):
            request()
    assert len(av.partial_dependence(fit, x[:9], 0, grid=10**6)) == 2 * 9
