import io
import signal
import sys
import threading
import types

import joblib
import numpy as np
import pytest
from sklearn.model_selection import GridSearchCV

import addivortes as av
from addivortes._sampling import runner


@pytest.fixture
def chains_made(monkeypatch):
    """The chains that get built, each with its `given_threads` and the `chunks` that it ran."""
    made = []

    class Watched(runner.Chain):
        def __init__(self, *arguments):
            super().__init__(*arguments)
            self.given_threads, self.chunks = self.threads, []
            made.append(self)

        def advance(self, sweeps):
            self.chunks.append(sweeps)
            super().advance(sweeps)

    monkeypatch.setattr(runner, "Chain", Watched)
    return made


def test_draws_do_not_depend_on_the_cores(fit_small, assert_same_run, eight_cores):
    assert_same_run(fit_small(chains=3, cores=1), fit_small(chains=3, cores=3))


def test_each_chain_has_its_own_stream(fit_small, friedman):
    def by_chain(chains, seed):
        f = fit_small(chains=chains, seed=seed).draws(friedman.x).mean
        return f.reshape(chains, -1)

    three, other_seed = by_chain(3, seed=1), by_chain(3, seed=2)
    assert len(np.unique(np.vstack([three, other_seed]), axis=0)) == 6
    np.testing.assert_array_equal(by_chain(1, seed=1), three[:1])


@pytest.mark.parametrize(("chains", "cores", "threads"), [(1, None, 8), (3, None, 2), (4, 2, 1)])
def test_chains_share_the_cores(fit_small, chains_made, eight_cores, chains, cores, threads):
    fit_small(chains=chains, cores=cores)
    assert [chain.given_threads for chain in chains_made] == [threads] * chains


def test_fits_in_a_grid_search_do_not_oversubscribe(friedman, chains_made, eight_cores):
    small = {"mean_members": 5, "variance_members": 2, "sweeps": 10, "burn_in": 2, "n_jobs": -1}
    search = GridSearchCV(av.AddiVortesRegressor(**small), {"nu": [3, 6]}, cv=2, refit=False)
    with joblib.parallel_config(backend="threading"):
        search.set_params(n_jobs=2, error_score="raise").fit(friedman.x, friedman.y)
    assert {chain.given_threads for chain in chains_made} == {1}


@pytest.mark.parametrize(
    ("sweep_seconds", "largest", "most_calls"), [(2**-12, 409, 9), (1, 1, 1200)]
)
def test_chunks_are_sized_by_time(
    fit_small, chains_made, monkeypatch, sweep_seconds, largest, most_calls
):
    monkeypatch.setattr(
        runner, "monotonic", lambda: sweep_seconds * sum(c.sweeps for c in chains_made)
    )
    fit_small(m=1, m_var=0, totalMCMCIter=1200)
    (chain,) = chains_made
    assert sum(chain.chunks) == 1200
    assert max(chain.chunks) == largest
    assert len(chain.chunks) <= most_calls


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_stops_a_fit_and_leaves_no_thread(start_python):
    process = start_python("""
        import signal, threading
        import addivortes as av
        from addivortes._sampling import runner

        class Announced(runner.Chain):
            def advance(self, sweeps):
                if sweeps > 1 and announcements:
                    print(announcements.pop())
                super().advance(sweeps)

        runner.Chain = Announced
        signal.signal(signal.SIGINT, signal.default_int_handler)
        x, y, _, _ = av.simulate_friedman(5000, case=2, seed=0)
        for chains in (1, 3):
            announcements = ["running"]
            try:  # an hour's work
                av.HAddiVortes(y, x, totalMCMCIter=2_000_000, thinning=100_000, chains=chains)
            except KeyboardInterrupt:
                print("threads left:", threading.active_count() - 1)
    """)
    watchdog = threading.Timer(120, process.kill)
    watchdog.start()
    try:
        for _ in range(2):
            assert process.stdout.readline() == "running\n"
            process.send_signal(signal.SIGINT)
            assert process.stdout.readline() == "threads left: 0\n"
    finally:
        watchdog.cancel()


class Console(io.StringIO):
    def __init__(self, terminal):
        super().__init__()
        self.isatty = lambda: terminal
        self.writers = set()

    def write(self, text):
        self.writers.add(threading.current_thread())
        return super().write(text)


@pytest.mark.parametrize(
    ("show", "place", "shown"),
    [
        (None, "pipe", False),
        (None, "terminal", True),
        (None, "notebook", True),
        (True, "pipe", True),
        (False, "terminal", False),
    ],
)
def test_the_bar_shows_where_someone_is_watching(
    fit_small, monkeypatch, eight_cores, show, place, shown
):
    console = Console(place == "terminal")
    monkeypatch.setattr(sys, "stderr", console)
    if place == "notebook":
        shell = types.SimpleNamespace(kernel=object())
        monkeypatch.setitem(
            sys.modules, "IPython", types.SimpleNamespace(get_ipython=lambda: shell)
        )
    if show is None:
        fit_small(chains=2)
        assert console.getvalue() == "", "a short fit needs no bar"
        monkeypatch.setattr("addivortes._runtime.progress.LONG_SECONDS", 0)
    fit_small(chains=2, showProgress=show)
    if shown:
        assert "80/80" in console.getvalue()
        assert console.writers == {threading.current_thread()}
    else:
        assert console.getvalue() == ""


def test_fits_in_a_parallel_loop_show_no_bar(fit_small, monkeypatch):
    monkeypatch.setattr("addivortes._runtime.progress.LONG_SECONDS", 0)
    monkeypatch.setattr(sys, "stderr", console := Console(terminal=True))
    joblib.Parallel(2, backend="threading")(joblib.delayed(fit_small)() for _ in range(2))
    assert console.getvalue() == ""
