import os
import time

import numpy as np
import pytest

import addivortes as av
from addivortes._sampling import runner
from addivortes._storage import format

VARIANTS = {
    "heteroscedastic": {},
    "constant variance": {"m_var": 0},
    "thinned chains": {"chains": 2, "thinning": 4},
    "every extension": {"soft": 0.5, "sparse": True, "k": "auto"},
    "script": {"acceptance": "script"},
    "weights": {"weights": np.arange(120) % 3},
    "binary": {"m_var": 0, "y": np.arange(120) % 2},
    "three classes": {"m_var": 0, "y": np.resize(list("abc"), 120)},
}
each_variant = pytest.mark.parametrize("options", VARIANTS.values(), ids=VARIANTS)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.checkpoint"


@pytest.fixture
def sweeps_run(monkeypatch):
    """The size of every call of the sampler."""
    calls, advance = [], runner.Chain.advance
    monkeypatch.setattr(runner.Chain, "advance", lambda c, n: (calls.append(n), advance(c, n)))
    return calls


@each_variant
def test_extending_gives_the_draws_of_one_longer_run(
    fit_small, friedman, assert_same_run, tmp_path, options
):
    y, weights = options.get("y", friedman.y), options.get("weights")
    short = fit_small(**options)
    short.save(tmp_path / "short.fit")
    long = fit_small(**options, totalMCMCIter=40 + 25 * options.get("thinning", 1))
    for start in (short, av.load(tmp_path / "short.fit")):
        middle = start.extend(y, friedman.x, 7, weights=weights)
        assert_same_run(middle.extend(y, friedman.x, 18, weights=weights), long)
    assert_same_run(short, fit_small(**options))


@each_variant
def test_stages_do_not_change_the_draws(
    fit_small, assert_same_run, monkeypatch, sweeps_run, path, options
):
    whole = fit_small(**options)
    sweeps_run.clear()
    monkeypatch.setattr(runner, "_stage_seconds", lambda *_: 0)
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)
    assert_same_run(fit_small(**options, checkpoint=path), whole)
    assert set(sweeps_run) == {1}


@pytest.mark.parametrize("stages", [0, 4, 10, 25], ids=lambda n: f"after {n} sweeps")
@pytest.mark.parametrize("seed", [1, None])
def test_an_interrupted_run_carries_on(
    fit_small, assert_same_run, monkeypatch, sweeps_run, path, stages, seed
):
    def one_sweep_then_interrupt(elapsed, writing):
        if len(sweeps_run) == 2 * stages:
            raise KeyboardInterrupt
        return 0

    with monkeypatch.context() as patch:
        patch.setattr(runner, "_stage_seconds", one_sweep_then_interrupt)
        with pytest.raises(KeyboardInterrupt):
            fit_small(chains=2, seed=seed, checkpoint=path)
    resumed = fit_small(chains=2, seed=seed, checkpoint=path, cores=1)
    assert sum(sweeps_run) == 2 * 40
    assert_same_run(resumed, fit_small(chains=2, seed=resumed.seed))


def sweeps_in(path):
    if not path.exists():
        return 0
    with path.open("rb") as file:
        _, arrays = format.read(file, "checkpoint", "It")
    return max((array.shape[-1] for name, array in arrays.items() if "trace" in name), default=0)


@pytest.mark.fixed_seeds
def test_a_killed_process_loses_only_the_sweeps_since_its_checkpoint(
    start_python, fit_small, assert_same_run, sweeps_run, path
):
    process = start_python(f"""
        import addivortes as av
        from addivortes._sampling import runner

        runner.STAGE_SECONDS = (0.01, 0.01)
        x, y, _, _ = av.simulate_friedman(120, case=2, p=5, seed=0)
        av.AddiVortes(y, x, m=10, m_var=3, totalMCMCIter=1_000_000, mcmcBurnIn=10, thinning=50,
                      chains=2, seed=1, checkpoint={str(path)!r})
    """)
    deadline = time.monotonic() + 120
    # Reading while it writes also shows that the file is whole at every moment.
    while sweeps_in(path) < 200:
        assert process.poll() is None, process.stderr.read()
        assert time.monotonic() < deadline
        time.sleep(0.01)
    process.kill()
    assert process.wait() != 0

    x, y, _, _ = av.simulate_friedman(120, case=2, p=5, seed=0)
    options = {"y": y, "x": x, "totalMCMCIter": sweeps_in(path) + 100, "thinning": 50, "chains": 2}
    resumed = fit_small(**options, checkpoint=path)
    assert 2 * 100 <= sum(sweeps_run) <= 2 * options["totalMCMCIter"] - 200
    assert_same_run(resumed, fit_small(**options))


def test_a_finished_checkpoint_is_reused_and_may_be_lengthened(
    fit_small, assert_same_run, sweeps_run, path
):
    assert_same_run(fit_small(checkpoint=path), fit_small(checkpoint=path))
    longer = fit_small(checkpoint=path, totalMCMCIter=55)
    assert sum(sweeps_run) == 55
    assert_same_run(longer, fit_small(totalMCMCIter=55))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"y": np.arange(120.0)}, "other data"),
        ({"weights": np.arange(1, 121)}, "other data"),
        ({"seed": 2}, "seed was 1 and is now 2"),
        ({"chains": 2}, "chains was 1 and is now 2"),
        ({"nu": 4, "q": 0.9}, "nu was 6.0 and is now 4.0; q was"),
        ({"totalMCMCIter": 30}, "already run 40 sweeps, more than the 30"),
    ],
)
def test_a_checkpoint_of_another_run_is_refused_and_kept(fit_small, path, change, message):
    fit_small(checkpoint=path)
    content = path.read_bytes()
    with pytest.raises(ValueError, match=f"{message}.*another path"):
        fit_small(checkpoint=path, **change)
    assert path.read_bytes() == content


@pytest.mark.parametrize("seed", [1, None])
@pytest.mark.parametrize(
    ("kind", "message"),
    [
        ("table", "is not a checkpoint"),
        ("empty", "is empty"),
        ("saved fit", "is a fit, not a checkpoint"),
        ("cut checkpoint", "is truncated"),
    ],
)
def test_a_file_that_is_no_checkpoint_is_never_overwritten(fit_small, path, kind, message, seed):
    fit = fit_small(checkpoint=path)
    if kind == "saved fit":
        fit.save(path)
    else:
        path.write_bytes({"table": b"a,b\n1,2\n", "empty": b""}.get(kind, path.read_bytes()[:-99]))
    content = path.read_bytes()
    with pytest.raises(ValueError, match=f"{message}.*left as it is"):
        fit_small(checkpoint=path, seed=seed)
    assert path.read_bytes() == content


def test_an_unusable_path_fails_before_any_sweep(fit_small, sweeps_run, tmp_path):
    with pytest.raises(FileNotFoundError, match="folder"):
        fit_small(checkpoint=tmp_path / "absent" / "run.checkpoint")
    with pytest.raises(ValueError, match="ordinary file"):
        fit_small(checkpoint=tmp_path)
    assert sweeps_run == []


def test_load_explains_what_to_do_with_a_checkpoint(fit_small, path):
    fit_small(checkpoint=path)
    with pytest.raises(ValueError, match=r"is a checkpoint, not a fit.*repeat the call"):
        av.load(path)


@pytest.mark.parametrize(
    ("elapsed", "writing", "seconds"), [(0, 0, 1), (8, 0.1, 8), (3600, 0.1, 60), (3600, 10, 200)]
)
def test_checkpoints_thin_out_to_one_a_minute_or_a_twentieth_of_the_time(elapsed, writing, seconds):
    assert runner._stage_seconds(elapsed, writing) == pytest.approx(seconds)
