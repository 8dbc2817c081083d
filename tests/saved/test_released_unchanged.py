"""The releases' files stand for the ones that users hold, which nobody can write again."""

import hashlib
import shutil
import subprocess
from pathlib import Path

import pytest

FOLDER = Path(__file__).parent


@pytest.fixture(params=[1, 2, 3])
def version(request):
    return request.param


@pytest.fixture
def sums(version):
    lines = (FOLDER / f"v{version}.sha256").read_text().splitlines()
    return {name: digest for digest, name in map(str.split, lines)}


def test_no_file_is_rewritten_removed_or_unlisted(version, sums):
    paths = FOLDER.glob(f"v{version}-*")
    found = {path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in paths}
    assert found == sums, "Restore the files from git, and make the code read them as they are."


def test_git_never_converts_their_line_endings(sums):
    if not (shutil.which("git") and (FOLDER.parents[1] / ".git").exists()):
        pytest.skip("these tests are not in a git checkout")
    answer = subprocess.check_output(["git", "check-attr", "binary", *sums], cwd=FOLDER, text=True)
    assert answer.splitlines() == [f"{name}: binary: set" for name in sums]
