"""Runs that a release began keep their draws, and go on as chains of the same model.

Where the sampler is still that release's, they go on to the very draws that it would have given.
"""

import inspect
import io
import json
import shutil
import zipfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import addivortes as av
from addivortes._core.runtime.kernels import instruction_sets
from addivortes._families.flexible import learning
from addivortes._storage import format

FOLDER = Path(__file__).parent
VERSIONS = (1, 2, 3)
CHECKPOINTS = {v: json.loads((FOLDER / f"v{v}-checkpoints.json").read_text()) for v in VERSIONS}
EXTENSIONS = {v: json.loads((FOLDER / f"v{v}-extensions.json").read_text()) for v in VERSIONS}
LONGEST = ("levels-burning-in", "classifier-burning-in", "counts-burning-in", "amounts")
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


def assert_same_posterior(means, expected):
    """Compare draws of the rows' means with the posterior that a long run of the release found.

    With 50 effective draws the errors of the mean and of the log of the sd are 0.14 sd and 0.1. The
    limits are over three times those, on the average over the rows.
    """
    logs = np.log(means)
    errors = (logs.mean(axis=0) - expected["mean"]) / expected["sd"]
    assert np.sqrt(np.mean(errors**2)) < 0.5
    assert abs(np.log(logs.std(axis=0) / expected["sd"]).mean()) < 0.3


def by_chain(means, chains):
    """Return draws of f as (chains, draws, all else)."""
    return np.moveaxis(means, -2, 0).reshape(chains, np.shape(means)[-2] // chains, -1)


def log_likelihoods(fit):
    return np.array([chain.trace["log_likelihood"] for chain in fit._record.posterior.chains])


def plan_in(path):
    with path.open("rb") as file:
        return format.plan_from_json(format.read(file, "checkpoint", "It")[0])


@pytest.fixture
def run(version, name):
    return CHECKPOINTS[version]["runs"][name.removesuffix("-burning-in")]


@pytest.fixture
def x(run, released_data):
    return released_data[run.get("table", "x")]


@pytest.fixture
def known(run, released_data):
    return {"exposure": released_data[run["exposure"]]} if "exposure" in run else {}


@pytest.fixture
def repeat(version, run, released_data, x, known, monkeypatch):
    """Repeat the call that was interrupted, and return its fit."""
    monkeypatch.setenv("ADDIVORTES_SIMD", CHECKPOINTS[version]["instruction_set"])

    def call(path):
        interface, y = getattr(av, run["call"]), released_data[run["response"]]
        if inspect.isclass(interface):
            return interface(**run["arguments"], checkpoint=path).fit(x, y, **known).fit_
        return interface(y, x, **run["arguments"], **known, checkpoint=path)

    return call


@pytest.fixture
def resume(repeat, x):
    return lambda path, rows=NEW_ROWS: repeat(path).draws(x[:rows])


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
            by_chain(each, CHAINS)[:, :FIRST_DRAWS] for each in (part, np.array(run["draws"][kind]))
        )
        if name == "levels-burning-in":
            # Over so many sweeps the latents' last bits do. With 50 effective draws in each run,
            # the means differ by 0.2 sd.
            recorded = np.array(run["draws"][kind])
            assert abs(part.mean() - recorded.mean()) < 0.7 * recorded.std()
        else:
            np.testing.assert_allclose(today, then, rtol=ROUNDING, atol=ROUNDING)

    with np.load(path) as archive:  # it did not start again
        np.testing.assert_array_equal(archive["chain0/trace.log_likelihood"][:done], marked)
    # The file is now today's, and must serve the same call once more.
    assert_same_draws(resume(path, rows=1), draws._asdict())


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize(
    ("version", "name"),
    [
        pytest.param(3, stop, marks=[pytest.mark.slow] * (stop in LONGEST))
        for run in CHECKPOINTS[3]["runs"].values()
        for stop in run["stops"]
    ],
)
def test_a_run_goes_on_by_the_plan_in_its_checkpoint(
    name, run, repeat, released_data, x, known, tmp_path
):
    path, done = tmp_path / "run.checkpoint", run["stops"][name]
    copy_with_marks(FOLDER / f"v3-{name}.checkpoint", path, "trace.log_likelihood")
    with np.load(path) as archive:
        marked = [archive[f"chain{chain}/trace.log_likelihood"] for chain in range(2)]
    before, fit = plan_in(path), repeat(path)
    after, means = plan_in(path), fit.draws(x, **known).mean

    np.testing.assert_array_equal(log_likelihoods(fit)[:, :done], marked)
    assert fit._record.posterior.prior == after.model.prior
    assert format.plan_to_json(after) == format.plan_to_json(before)
    if not name.endswith("burning-in") and (known or name == "paper"):
        # A learned g is settled from all the draws, so the first ones change with the later ones.
        kept = by_chain(means[..., :NEW_ROWS], 2)[:, :2]
        np.testing.assert_allclose(kept, run["kept_means"], rtol=1e-4)
    if known:
        longer = fit.extend(released_data[run["response"]], x, 600, **known)
        assert_same_posterior(longer.draws(x, **known).mean, run["log_mean"])
    else:
        following = run["next_log_likelihoods"][name]
        today = log_likelihoods(fit)[:, done : done + len(following[0])]
        np.testing.assert_allclose(today, following, rtol=1e-4, atol=1e-3)
    if "draws" in run:
        assert_same_draws(fit.draws(x[:NEW_ROWS]), run["draws"], ROUNDING)
    # The file is now today's, and must serve the same call once more.
    np.testing.assert_array_equal(repeat(path).draws(x, **known).mean, means)


def restored(values):
    """Undo `stored` of write_release_files.py."""
    if isinstance(values, list):
        return pd.Series(values)
    if "levels" in values:
        return pd.Categorical(values["ordered"], values["levels"], ordered=True)
    return av.censored(*(np.array(values[end], float) for end in ("lower", "upper")))


def with_the_recorded_blas(call, monkeypatch):
    """Wide cells are nearly collinear, so their principal axes magnify the last bits of BLAS."""
    if "avx2" in instruction_sets():
        monkeypatch.setenv("OPENBLAS_CORETYPE", "Haswell")  # which only a new process reads
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(call).result()


@pytest.mark.parametrize(
    ("version", "name"),
    [
        (version, name)
        for version in EXTENSIONS
        for path in sorted(FOLDER.glob(f"v{version}-*.fit"))
        if (name := path.stem.partition("-")[2]) != "prediction-only"
        and "log_mean" not in EXTENSIONS[version]["fits"][name]
    ],
)
def test_a_saved_fit_extends_as_in_the_release(version, name, monkeypatch, tmp_path):
    monkeypatch.setenv("ADDIVORTES_SIMD", EXTENSIONS[version]["instruction_set"])
    case, fit = EXTENSIONS[version]["fits"][name], av.load(FOLDER / f"v{version}-{name}.fit")
    x = pd.DataFrame({column: restored(values) for column, values in case["x"].items()})
    extend = partial(fit.extend, restored(case["y"]), x, case["more"], weights=case.get("weights"))
    longer = with_the_recorded_blas(extend, monkeypatch) if name == "wide" else extend()
    draws = longer.draws(x[:NEW_ROWS])
    assert_same_draws(draws, case["draws"], rounding=0 if version == 1 else ROUNDING)
    if "log_likelihoods" in case:
        last = log_likelihoods(longer)[:, -len(case["log_likelihoods"][0]) :]
        np.testing.assert_allclose(last, case["log_likelihoods"], rtol=1e-4, atol=1e-3)
    longer.save(tmp_path / "longer.fit")
    assert_same_draws(av.load(tmp_path / "longer.fit").draws(x[:NEW_ROWS]), draws._asdict())


@pytest.mark.parametrize("name", ["exposed-counts", "exposed-amounts"])
def test_a_saved_fit_with_an_exposure_extends_in_the_same_model(name, tmp_path):
    case, fit = EXTENSIONS[3]["fits"][name], av.load(FOLDER / f"v3-{name}.fit")
    x = pd.DataFrame({column: restored(values) for column, values in case["x"].items()})
    longer, chains = fit.extend(restored(case["y"]), x, 4000), len(fit._record.posterior.chains)
    means, stored = longer.draws(x).mean, by_chain(fit.draws(x).mean, chains)
    np.testing.assert_allclose(by_chain(means, chains)[:, : stored.shape[1]], stored, rtol=1e-6)
    assert longer._record.posterior.prior == fit._record.posterior.prior
    assert_same_posterior(means, case["log_mean"])
    longer.save(tmp_path / "longer.fit")
    np.testing.assert_array_equal(av.load(tmp_path / "longer.fit").draws(x).mean, means)


@pytest.mark.parametrize("rewritten_in", [2, 3])
def test_a_run_begun_in_version_2_goes_on_without_pairs(rewritten_in, monkeypatch, tmp_path):
    """A new run would pair these two categories, and refuse that `members`."""
    monkeypatch.setenv("ADDIVORTES_SIMD", "portable")
    run, path = json.loads((FOLDER / "v2-crossed.json").read_text()), tmp_path / "run.checkpoint"
    x = pd.DataFrame(run["x"])
    assert "store:item" in repr(av.AddiVortes(run["y"], x, **(run["arguments"] | {"members": 1})))
    shutil.copyfile(FOLDER / f"v{rewritten_in}-crossed.checkpoint", path)
    for _ in range(2):  # the second time, from a file in today's format
        fit = av.AddiVortes(run["y"], x, **run["arguments"], checkpoint=path)
        assert_same_draws(fit.draws(x[:NEW_ROWS]), run["draws"])


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("version", [3])
def test_a_treatments_run_keeps_its_draws_and_its_column_of_propensities(released_data, tmp_path):
    expected = json.loads((FOLDER / "v3-treatment.json").read_text())
    x, path = released_data["x"], shutil.copy(FOLDER / "v3-treatment.checkpoint", tmp_path)
    z = (x.pop("colour") == "red").to_numpy()
    for sweeps in (40, 50, 60):
        options = expected["arguments"] | {"sweeps": sweeps, "checkpoint": path}
        found = av.treatment_effect(released_data["y"], x, z, **options)
        assert len(found.draws) == sweeps - 30
        assert log_likelihoods(found.fit)[:, :40].tolist() == expected["log_likelihoods"]
    with pytest.raises(ValueError, match="other data"):
        av.treatment_effect(released_data["y"], x, ~z, **options)
