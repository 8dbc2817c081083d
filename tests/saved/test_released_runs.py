"""Runs that the release began go on to the draws that it would have given."""

import inspect
import io
import json
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import addivortes as av

FOLDER = Path(__file__).parent
CHECKPOINTS = json.loads((FOLDER / "v1-checkpoints.json").read_text())
EXTENSIONS = json.loads((FOLDER / "v1-extensions.json").read_text())
NEW_ROWS = 4


def assert_same_draws(draws, expected):
    np.testing.assert_array_equal(draws.mean, np.array(expected["mean"]), strict=True)
    np.testing.assert_array_equal(draws.sd, np.array(expected["sd"]), strict=True)


@pytest.fixture
def resume(released_data, monkeypatch):
    """Repeat the call that was interrupted, and return its draws."""
    monkeypatch.setenv("ADDIVORTES_SIMD", CHECKPOINTS["instruction_set"])

    def call(run, path):
        door, x, y = getattr(av, run["call"]), released_data["x"], released_data[run["response"]]
        if inspect.isclass(door):
            fit = door(**run["arguments"], checkpoint=path).fit(x, y).fit_
        else:
            fit = door(y, x, **run["arguments"], checkpoint=path)
        return fit.draws(x[:NEW_ROWS])

    return call


@pytest.mark.parametrize("name", CHECKPOINTS["runs"])
def test_a_checkpoint_finishes_as_the_uninterrupted_run_did(name, resume, tmp_path):
    run, original = CHECKPOINTS["runs"][name], FOLDER / f"v1-{name}.checkpoint"
    path = tmp_path / "run.checkpoint"
    shutil.copyfile(original, path)
    with np.load(path) as archive:
        assert len(archive["chain0/trace.sigma"]) == run["sweeps_done"]
    assert_same_draws(resume(run, path), run["draws"])
    # The file is now today's, and must serve the same call once more.
    assert path.read_bytes() != original.read_bytes()
    assert_same_draws(resume(run, path), run["draws"])


def copy_with_marked_draws(source, target):
    """Shift the cell values of the draws kept so far. The state of the chains stays as it is."""
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(target, "w") as new:
        for member in old.infolist():
            content = old.read(member)
            if member.filename.endswith("/ensembles.0.values.npy"):
                marked = io.BytesIO()
                np.save(marked, np.load(io.BytesIO(content)) + 1)
                content = marked.getvalue()
            new.writestr(member, content)


@pytest.mark.parametrize("name", CHECKPOINTS["runs"])
def test_a_checkpoint_is_resumed_and_not_started_again(name, resume, tmp_path):
    # A new start from the same seed gives the same draws, so only a mark can tell the two apart.
    run, path = CHECKPOINTS["runs"][name], tmp_path / "run.checkpoint"
    copy_with_marked_draws(FOLDER / f"v1-{name}.checkpoint", path)
    with np.load(path) as archive:
        kept = len(archive["chain0/ensembles.0.changed"])
        chains = len({key.split("/")[0] for key in archive if key.startswith("chain")})
    differs = resume(run, path).mean != np.array(run["draws"]["mean"])
    marked = np.moveaxis(differs, -2, 0).reshape(chains, differs.shape[-2] // chains, -1).any(-1)
    assert 0 < kept < marked.shape[1]
    assert marked[:, :kept].all()
    assert not marked[:, kept:].any()


@pytest.mark.parametrize("path", sorted(FOLDER.glob("v1-*.fit")), ids=lambda path: path.stem)
def test_a_saved_fit_extends_as_in_the_release(path, monkeypatch, tmp_path):
    monkeypatch.setenv("ADDIVORTES_SIMD", EXTENSIONS["instruction_set"])
    case = EXTENSIONS["fits"][path.stem.removeprefix("v1-")]
    x = pd.DataFrame(case["x"])
    longer = av.load(path).extend(np.array(case["y"]), x, case["more"])
    assert_same_draws(longer.draws(x[:NEW_ROWS]), case["draws"])
    longer.save(tmp_path / "longer.fit")
    assert_same_draws(av.load(tmp_path / "longer.fit").draws(x[:NEW_ROWS]), case["draws"])
