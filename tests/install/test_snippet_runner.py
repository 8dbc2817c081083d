"""The runner of the manual's snippets fails when one of them does."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

RUNNER = Path(__file__).parents[2] / ".ci" / "snippets.py"
pytestmark = pytest.mark.skipif(not RUNNER.exists(), reason="the sdist has no .ci")


def run(folder, language, *snippets):
    page = folder / "page.md"
    page.write_text("".join(f"Text\n```{language}\n{code}\n```\n" for code in snippets))
    return subprocess.run([sys.executable, RUNNER, page], capture_output=True, text=True)


@pytest.mark.parametrize("language", ["python", "r"])
def test_a_broken_snippet_fails_its_page(tmp_path, language):
    if language == "r" and not shutil.which("Rscript"):
        pytest.skip("needs R")
    assert run(tmp_path, language, "known = 1", "print(known)").returncode == 0
    broken = run(tmp_path, language, "known = 1", "print(unknown)")
    assert broken.returncode == 1
    assert "0 passed, 1 failed" in broken.stdout


def test_a_block_cannot_escape_by_its_label(tmp_path):
    assert "page.md:2: mark this block" in run(tmp_path, "py", "1").stderr
