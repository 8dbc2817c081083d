"""The rpy2 interface, for real, on a stand-in script."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from r_compat import MissingR, MissingReference, fixtures, references, run_reference
from r_compat.__main__ import main

pytestmark = pytest.mark.usefixtures("no_cache")

STAND_IN = Path(__file__).with_name("stand_in.R")
X = np.array([[0.0, 1], [5, 2], [9, 3]])
Y = np.array([10.0, 30, 14])
X_TEST = np.array([[8.0, 4], [1, 0.5]])


def run(script=STAND_IN, **arguments):
    return run_reference("het_script", Y, X, X_TEST, script=script, **arguments)


def test_draws_come_back_by_draw_and_row_in_the_units_of_y(r, capfd):
    result = run(max_iter=5, burn_in=2)
    sweeps = np.array([[3], [4], [5]])
    assert_allclose(result.f, [14, 10] + 20 * sweeps)
    # The 0.9 quantile of 1 / Exponential(1) is -1 / log(0.9); the other factor is 1 +- 0.001.
    assert_allclose(result.s, 20 * sweeps * X_TEST[:, 1] / np.sqrt(-np.log(0.9)), rtol=3e-3)
    assert capfd.readouterr().out == ""


def test_a_script_with_one_variance(r, tmp_path):
    script = tmp_path / "constant.R"
    script.write_text(
        "AddiVortes_Algorithm <- function(y, x, YTest, XTest) for (i in 1:3) {\n"
        "  SigmaSquaredCalculation(i); if (i > 1) TestPrediction(XTest) }\n"
        "SigmaSquaredCalculation <- function(i) i^2\n"
        "TestPrediction <- function(x) x[, 1]\n"
    )
    assert_allclose(run(script).s, [[40, 40], [60, 60]])


def test_the_seed_fixes_the_draws(r):
    assert_array_equal(run(seed=3).s, run(seed=3).s)
    assert not np.array_equal(run(seed=3).s, run(seed=4).s)


def test_the_cache_serves_only_the_same_run(r, tmp_path, monkeypatch):
    cache, edited = tmp_path / "cache", tmp_path / STAND_IN.name
    edited.write_text(STAND_IN.read_text() + "\n")
    monkeypatch.setenv("ADDIVORTES_REFERENCE_CACHE", str(cache))
    first = run()
    run(seed=2), run(max_iter=6), run(edited)
    run_reference("het_script", Y + 1, X, X_TEST, script=STAND_IN)
    assert len(list(cache.iterdir())) == 5
    monkeypatch.setattr(r, "call", lambda function, *_: [function != "run_script"])
    assert_array_equal(run().s, first.s)


def test_a_missing_script_says_which_variable_to_set(r, monkeypatch):
    monkeypatch.delenv("ADDIVORTES_HET_SCRIPT", raising=False)
    with pytest.raises(MissingReference, match="Set ADDIVORTES_HET_SCRIPT"):
        run(None)
    with pytest.raises(MissingReference, match=r"not at nowhere\.R"):
        run("nowhere.R")


def test_the_wrong_file_is_named_as_such(r, tmp_path):
    (tmp_path / "other.R").write_text("f <- function() 1\n")
    with pytest.raises(Exception, match="defines no function `AddiVortes_Algorithm`"):
        run(tmp_path / "other.R")


def test_a_missing_package_says_what_to_install(r):
    with pytest.raises(MissingReference, match="Install the R package absentA or absentB"):
        references.Package("It", ("absentA", "absentB"), "run_hbart").locate()
    with pytest.raises(MissingR, match="apt-get install r-cran-absenta"):
        r.require_debian_package("absentA")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("bart", Y, X, X_TEST), "name must be one of"),
        (("hbart", Y[:2], X, X_TEST), "must have shapes"),
        (("hbart", Y, X, X_TEST[:, :1]), "must have shapes"),
        (("hbart", Y * np.nan, X, X_TEST), "must be finite"),
        (("hbart", Y, [["a"], ["b"], ["c"]], X_TEST), "encode categories"),
    ],
)
def test_bad_data_never_reach_r(arguments, message):
    with pytest.raises(ValueError, match=message):
        run_reference(*arguments)


def test_without_rpy2_addivortes_works_and_r_compat_says_what_to_install():
    code = (
        "import sys; sys.modules['rpy2'] = None\n"
        "from r_compat.__main__ import main\n"
        "sys.exit(main(['compare']))"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 1
    assert done.stderr.count("rpy2 is not installed") == len(references.REFERENCES)


@pytest.mark.slow
@pytest.mark.parametrize(("required", "outcome"), [("1", "1 error"), ("", "1 skipped")])
def test_a_skip_for_want_of_r_fails_where_r_is_required(required, outcome):
    target = f"{__file__}::test_the_seed_fixes_the_draws"
    code = f"import sys, pytest; sys.modules['rpy2'] = None; pytest.main(['-q', {target!r}])"
    environment = os.environ | {
        "ADDIVORTES_REQUIRE_R": required,
        "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
    }
    done = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True)
    assert outcome in done.stdout.decode()


def test_compare_tabulates_what_is_there_and_names_what_is_not(r, monkeypatch, capsys):
    monkeypatch.setenv("ADDIVORTES_HET_SCRIPT", str(STAND_IN))
    monkeypatch.delenv("ADDIVORTES_HOMO_SCRIPT", raising=False)
    assert main(["compare", "--references", "het_script", "homo_script"]) == 0
    printed = capsys.readouterr()
    header, theirs, ours = printed.out.splitlines()[-3:]
    assert header.split()[:3] == ["RMSE", "CRPS", "e-statistic"]
    assert "speed-up" in header
    assert (theirs.split()[0], ours.split()[0]) == ("het_script", "addivortes")
    assert float(ours.split()[1]) < float(theirs.split()[1])
    assert "Skipped homo_script" in printed.err


@pytest.mark.fixed_seeds
def test_record_writes_what_it_can_and_fails_for_the_rest(r, recorded, tmp_path, monkeypatch):
    monkeypatch.delenv("ADDIVORTES_HET_SCRIPT", raising=False)
    assert main(["record", "--parts", "het_priors", "energy", "--to", str(tmp_path)]) == 1
    assert [path.name for path in tmp_path.iterdir()] == ["energy.json.gz"]
    written = fixtures.read("energy", tmp_path)
    assert r.r_version() in written["source"]
    assert [pair["edist"] for pair in written["pairs"]] == pytest.approx(
        [pair["edist"] for pair in recorded("energy")["pairs"]]
    )
