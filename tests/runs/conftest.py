import subprocess
import sys
import textwrap

import numpy as np
import pytest

import addivortes as av
from addivortes._runtime import cgroups, parallel
from addivortes._storage.format import chains_to_arrays

SMALL = {"m": 10, "m_var": 3, "totalMCMCIter": 40, "mcmcBurnIn": 10, "seed": 1}


@pytest.fixture(scope="session")
def friedman():
    return av.simulate_friedman(120, case=2, p=5, seed=0)


@pytest.fixture(scope="session")
def fit_small(friedman):
    """Fit a few milliseconds' worth of chain, with any option or the data changed."""

    def fit(y=friedman.y, x=friedman.x, **options):
        return av.AddiVortes(y, x, **(SMALL | options))

    return fit


@pytest.fixture(scope="session")
def assert_same_run():
    """Check that two fits hold the same draws, traces and sampler states, bit for bit."""

    def content(fit):
        # A resumed chain stores every structure anew, so draws are compared by what they predict.
        arrays = chains_to_arrays(fit._record.posterior.chains)
        states = {name: array for name, array in arrays.items() if "/draws." not in name}
        return states, tuple(fit._record.at(fit._record.training.probe).draws()), fit.inSampleRmse

    def check(one, other):
        np.testing.assert_equal(content(one), content(other))

    return check


@pytest.fixture
def eight_cores(monkeypatch):
    monkeypatch.setattr(parallel, "_machine_cores", lambda: 8)


@pytest.fixture
def control_groups(tmp_path, monkeypatch):
    """Stand in for /proc/self/cgroup and for the files under /sys/fs/cgroup."""

    def write(membership, files):
        for name, content in {"membership": membership, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(content + "\n")
        monkeypatch.setattr(cgroups, "_OWN_GROUPS", tmp_path / "membership")
        monkeypatch.setattr(cgroups, "_ROOT", tmp_path)

    return write


@pytest.fixture
def start_python():
    """Start a script in a new interpreter, which is ended with the test."""
    started = []

    def start(code):
        command = [sys.executable, "-u", "-c", textwrap.dedent(code)]
        pipe = subprocess.PIPE
        started.append(subprocess.Popen(command, stdout=pipe, stderr=pipe, text=True))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()
