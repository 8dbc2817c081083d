"""The release's files stand for the ones that users hold, which nobody can write again."""

import hashlib
import shutil
import subprocess
from pathlib import Path

import pytest

FOLDER = Path(__file__).parent
SUMS = {
    name: digest for digest, name in map(str.split, (FOLDER / "v1.sha256").read_text().splitlines())
}


def test_no_file_is_rewritten_removed_or_unlisted():
    found = {
        path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in FOLDER.glob("v1-*")
    }
    assert found == SUMS, "Restore the files from git, and make the code read them as they are."


def test_git_never_converts_their_line_endings():
    if not (shutil.which("git") and (FOLDER.parents[1] / ".git").exists()):
        pytest.skip("these tests are not in a git checkout")
    answer = subprocess.check_output(["git", "check-attr", "binary", *SUMS], cwd=FOLDER, text=True)
    assert answer.splitlines() == [f"{name}: binary: set" for name in SUMS]
