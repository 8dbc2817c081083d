"""What a newcomer meets: a clone beside the installed package, a wrong compiler, and install-r."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import addivortes

ROOT = Path(__file__).parents[2]
BUILT = Path(addivortes.__file__).parent
INSTALL_R = [sys.executable, "-m", "addivortes", "install-r"]
needs_r = pytest.mark.skipif(
    not os.environ.get("ADDIVORTES_REQUIRE_R")
    and not (
        shutil.which("Rscript")
        and not subprocess.run(
            ["Rscript", "-e", "find.package('reticulate')"], capture_output=True
        ).returncode
    ),
    reason="needs R with reticulate",
)


def run(*command, cwd=None, **variables):
    env = {name: value for name, value in (os.environ | variables).items() if value is not None}
    env = {name: str(value) for name, value in env.items()}
    return subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True, timeout=300)


@pytest.fixture
def clone(tmp_path):
    """A source tree whose core is not built."""
    unbuilt = shutil.ignore_patterns("*.so", "*.pyd", "__pycache__")
    shutil.copytree(ROOT / "addivortes", tmp_path / "clone" / "addivortes", ignore=unbuilt)
    for name in ("setup.py", "pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, tmp_path / "clone")
    return tmp_path / "clone"


def test_a_clone_gives_way_to_the_installed_package(clone):
    code = "import addivortes._core.sampler as s, addivortes as av; print(av.__file__, s.__file__)"
    result = run(sys.executable, "-c", code, cwd=clone, PYTHONPATH=BUILT.parent)
    assert [Path(file).is_relative_to(BUILT) for file in result.stdout.split()] == [True, True]


def test_a_clone_does_not_give_way_to_another_package_of_its_name(clone, tmp_path):
    (other := tmp_path / "other" / "addivortes").mkdir(parents=True)
    (other / "__init__.py").touch()
    result = run(
        sys.executable, "-S", "-c", "import addivortes", cwd=clone, PYTHONPATH=other.parent
    )
    assert "Run `pip install .`" in result.stderr


@pytest.mark.parametrize("compiler", ["no-such-compiler", "cc -U__GNUC__ -U__clang__"])
def test_an_unsupported_compiler_is_refused_before_cython_runs(clone, compiler):
    result = run(sys.executable, "setup.py", "build_ext", cwd=clone, CC=compiler)
    assert result.returncode
    assert "needs GCC 9 or later, or Clang" in result.stderr
    assert not (clone / "build" / "cython").exists()


def test_a_missing_r_gets_the_remedy(tmp_path):
    result = run(*INSTALL_R, PATH=tmp_path, R_HOME=None)
    assert result.returncode == 1
    assert result.stderr.startswith("R was not found. Install R")


@needs_r
def test_a_missing_reticulate_gets_the_remedy(tmp_path):
    (profile := tmp_path / "profile").write_text(".libPaths(character(), include.site = FALSE)\n")
    result = run(*INSTALL_R, "--library", tmp_path, R_PROFILE_USER=profile)
    assert result.returncode == 1
    assert "install.packages('reticulate')" in result.stderr


@needs_r
@pytest.mark.slow
def test_r_uses_the_installing_python_unless_another_is_chosen(tmp_path):
    def r(code, **variables):
        variables = {"R_LIBS": tmp_path, "RETICULATE_PYTHON": None} | variables
        return run("Rscript", "-e", code, **variables)

    assert run(*INSTALL_R, "--library", tmp_path).returncode == 0
    record = tmp_path / "pyAddiVortes" / "python-path"
    assert record.read_text() == f"{sys.executable}\n"

    record.write_text(f"{tmp_path / 'moved'}\n")
    message = r("pyAddiVortes::call_addivortes()").stderr
    assert "moved" in message
    assert "python -m addivortes install-r" in message
    chosen = r("pyAddiVortes:::use_recorded_python()", RETICULATE_PYTHON=sys.executable)
    assert chosen.returncode == 0, chosen.stderr
