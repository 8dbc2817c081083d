"""`pytest --seed-shift N`, tried on a small suite beside a copy of conftest.py."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

SEEDED = """
import json
from pathlib import Path

import hypothesis
import numpy as np
import pandas as pd
import pytest

import addivortes as av

AT_COLLECTION = np.random.default_rng(0).random()


def keep(name):
    rows = np.arange(20.0)
    fit = av.AddiVortes(rows, rows % 7, m=2, totalMCMCIter=4, mcmcBurnIn=1, seed=1)
    found = {
        "data": np.random.default_rng(0).random(),
        "data from a list": np.random.default_rng([0, 1]).random(),
        "simulation": av.simulate_friedman(1, case=1, seed=0).y.tolist(),
        "shuffle": pd.Series(rows).sample(20, random_state=0).tolist(),
        "draws": fit.posteriorSigma.tolist(),
    }
    Path(f"{name}.json").write_text(json.dumps(found))


@pytest.mark.fixed_seeds
def test_marked():
    keep("marked")


def test_plain():
    keep("plain")
    keep("again")
    Path("collected.json").write_text(json.dumps(AT_COLLECTION))


@hypothesis.settings(derandomize=True, database=None, deadline=None, max_examples=5)
@hypothesis.given(hypothesis.strategies.binary(min_size=8))
def test_examples(example):
    Path("example.json").write_text(json.dumps(example.hex()))
"""


def seen(folder, *options):
    folder.mkdir()
    shutil.copy(Path(__file__).parents[1] / "conftest.py", folder)
    (folder / "test_seeded.py").write_text(SEEDED)
    (folder / "pytest.ini").write_text("[pytest]\nmarkers = fixed_seeds\n")
    command = [sys.executable, "-m", "pytest", *options]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return {path.stem: json.loads(path.read_text()) for path in folder.glob("*.json")}


@pytest.mark.slow
def test_a_shift_changes_the_data_and_the_draws_of_every_test_without_the_marker(tmp_path):
    pytest.importorskip("xdist")
    usual = seen(tmp_path / "usual")
    shifted = seen(tmp_path / "shifted", "--seed-shift", "3", "-n", "1")
    assert usual["marked"] == usual["plain"] == shifted["marked"]
    assert shifted["plain"] == shifted["again"]
    assert [name for name, value in usual["plain"].items() if value == shifted["plain"][name]] == []
    assert usual["collected"] != shifted["collected"]
    assert usual["example"] != shifted["example"]
