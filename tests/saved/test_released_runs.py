"""Runs that a release began go on to the draws that it would have given."""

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
from addivortes._families.flexible import learning

FOLDER = Path(__file__).parent
CHECKPOINTS = {v: json.loads((FOLDER / f"v{v}-checkpoints.json").read_text()) for v in (1, 2)}
EXTENSIONS = {v: json.loads((FOLDER / f"v{v}-extensions.json").read_text()) for v in (1, 2)}
LONGEST = ("levels-burning-in", "classifier-burning-in")
NEW_ROWS, CHAINS, FIRST_DRAWS = 4, 4, 20
# Version 2 brought NumPy's exp and BLAS into the draws. Their last bits follow the processor, and
# can turn a rounding to float32. Another chain would be off by 0.01 or more.
ROUNDING = 2e-5

pytestmark = pytest.mark.fixed_seeds


first_release = pytest.mark.parametrize(
    ("version", "name"), [(1, name) for name in CHECKPOINTS[1]["runs"]]
)


def assert_same_draws(draws, expected, rounding=0):
    for name, part in draws._asdict().items():
        assert part.shape == np.shape(expected[name])
        assert part.dtype == np.float64
        np.testing.assert_allclose(part, expected[name], rtol=rounding, atol=rounding)


@pytest.fixture
def run(version, name):
    return CHECKPOINTS[version]["runs"][name.removesuffix("-burning-in")]


@pytest.fixture
def resume(version, run, released_data, monkeypatch):
    """Repeat the call that was interrupted, and return its draws."""
    monkeypatch.setenv("ADDIVORTES_SIMD", CHECKPOINTS[version]["instruction_set"])

    def call(path, rows=NEW_ROWS):
        interface = getattr(av, run["call"])
        x, y = released_data[run.get("table", "x")], released_data[run["response"]]
        if inspect.isclass(interface):
            fit = interface(**run["arguments"], checkpoint=path).fit(x, y).fit_
        else:
            fit = interface(y, x, **run["arguments"], checkpoint=path)
        return fit.draws(x[:rows])

    return call


@first_release
def test_a_checkpoint_finishes_as_the_uninterrupted_run_did(name, run, resume, tmp_path):
    original, path = FOLDER / f"v1-{name}.checkpoint", tmp_path / "run.checkpoint"
    shutil.copyfile(original, path)
    with np.load(path) as archive:
        assert len(archive["chain0/trace.sigma"]) == run["sweeps_done"]
    assert_same_draws(resume(path), run["draws"])
    # The file is now today's, and must serve the same call once more.
    assert path.read_bytes() != original.read_bytes()
    assert_same_draws(resume(path), run["draws"])


def copy_with_marks(source, target, array):
    """Add 1 to this array of each chain's past. The state of the chains stays as it is."""
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(target, "w") as new:
        for member in old.infolist():
            content = old.read(member)
            if member.filename.endswith(f"/{array}.npy"):
                marked = io.BytesIO()
                np.save(marked, np.load(io.BytesIO(content)) + 1)
                content = marked.getvalue()
            new.writestr(member, content)


@first_release
def test_a_checkpoint_is_resumed_and_not_started_again(name, run, resume, tmp_path):
    # A new start from the same seed gives the same draws, so only a mark can tell the two apart.
    path = tmp_path / "run.checkpoint"
    copy_with_marks(FOLDER / f"v1-{name}.checkpoint", path, "ensembles.0.values")
    with np.load(path) as archive:
        kept = len(archive["chain0/ensembles.0.changed"])
        chains = len({key.split("/")[0] for key in archive if key.startswith("chain")})
    differs = resume(path).mean != np.array(run["draws"]["mean"])
    marked = np.moveaxis(differs, -2, 0).reshape(chains, differs.shape[-2] // chains, -1).any(-1)
    assert 0 < kept < marked.shape[1]
    assert marked[:, :kept].all()
    assert not marked[:, kept:].any()


@pytest.fixture
def writers_last_bits(run, monkeypatch):
    """Round y's units as the machine did that wrote the checkpoint.

    They come from dot products, whose last bits follow the processor, and a checkpoint of version 2
    knows its y by a digest in those units.
    """
    line_through = learning.line_through

    def rounded(*arguments):
        line = line_through(*arguments)
        return tuple(run["line"]) if np.allclose(line, run["line"], rtol=1e-14, atol=0) else line

    monkeypatch.setattr(learning, "line_through", rounded)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.usefixtures("writers_last_bits")
@pytest.mark.parametrize(
    ("version", "name"),
    [
        pytest.param(2, stop, marks=[pytest.mark.slow] * (stop in LONGEST))
        for run in CHECKPOINTS[2]["runs"].values()
        for stop in run["stops"]
    ],
)
def test_a_default_run_goes_on_from_its_checkpoint(name, run, resume, tmp_path):
    path, done = tmp_path / "run.checkpoint", run["stops"][name]
    copy_with_marks(FOLDER / f"v2-{name}.checkpoint", path, "trace.log_likelihood")
    with np.load(path) as archive:
        marked = archive["chain0/trace.log_likelihood"]
    assert len(marked) == done

    draws = resume(path, rows=1)
    for kind, part in draws._asdict().items():
        assert part.shape == np.shape(run["draws"][kind])  # it stops where it would have
        # The prior is worked out again, to the processor's last bits. Late in a long chain, those
        # could turn the decision on a proposal.
        today, then = (
            np.moveaxis(each, -2, 0).reshape(CHAINS, part.shape[-2] // CHAINS, -1)[:, :FIRST_DRAWS]
            for each in (part, np.array(run["draws"][kind]))
        )
        np.testing.assert_allclose(today, then, rtol=ROUNDING, atol=ROUNDING)

    with np.load(path) as archive:  # it did not start again
        np.testing.assert_array_equal(archive["chain0/trace.log_likelihood"][:done], marked)
    # The file is now today's, and must serve the same call once more.
    assert_same_draws(resume(path, rows=1), draws._asdict())


def restored(values):
    """Undo `stored` of write_release_files.py."""
    if isinstance(values, list):
        return pd.Series(values)
    if "levels" in values:
        return pd.Categorical(values["ordered"], values["levels"], ordered=True)
    return av.censored(*(np.array(values[end], float) for end in ("lower", "upper")))


@pytest.mark.parametrize(
    ("version", "name"),
    [
        (version, name)
        for version in EXTENSIONS
        for path in sorted(FOLDER.glob(f"v{version}-*.fit"))
        if (name := path.stem.partition("-")[2]) != "prediction-only"
    ],
)
def test_a_saved_fit_extends_as_in_the_release(version, name, monkeypatch, tmp_path):
    monkeypatch.setenv("ADDIVORTES_SIMD", EXTENSIONS[version]["instruction_set"])
    case, fit = EXTENSIONS[version]["fits"][name], av.load(FOLDER / f"v{version}-{name}.fit")
    x = pd.DataFrame({column: restored(values) for column, values in case["x"].items()})
    longer = fit.extend(restored(case["y"]), x, case["more"], weights=case.get("weights"))
    draws = longer.draws(x[:NEW_ROWS])
    assert_same_draws(draws, case["draws"], rounding=0 if version == 1 else ROUNDING)
    longer.save(tmp_path / "longer.fit")
    assert_same_draws(av.load(tmp_path / "longer.fit").draws(x[:NEW_ROWS]), draws._asdict())


def test_a_checkpoint_of_version_2_goes_on_without_pairs(monkeypatch, tmp_path):
    """A new run would pair these two categories, and refuse that `members`."""
    monkeypatch.setenv("ADDIVORTES_SIMD", "portable")
    run, path = json.loads((FOLDER / "v2-crossed.json").read_text()), tmp_path / "run.checkpoint"
    x = pd.DataFrame(run["x"])
    assert "store:item" in repr(av.AddiVortes(run["y"], x, **(run["arguments"] | {"members": 1})))
    shutil.copyfile(FOLDER / "v2-crossed.checkpoint", path)
    for _ in range(2):  # the second time, from a file in today's format
        fit = av.AddiVortes(run["y"], x, **run["arguments"], checkpoint=path)
        assert_same_draws(fit.draws(x[:NEW_ROWS]), run["draws"])
