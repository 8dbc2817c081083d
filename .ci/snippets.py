"""Runs the Python and R snippets of Markdown pages: a page's in order, in an empty folder.

A warning counts as a failure.
"""

from __future__ import annotations

import argparse
import io
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
import traceback
import warnings
from contextlib import redirect_stdout
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
FENCE = re.compile(r"^( *)```(\w*)[^\n]*\n(.*?)^ *```$", re.MULTILINE | re.DOTALL)
NOT_RUN = {"sh", "text"}
# The authors' script is not distributed, so parity.md runs one of the same shape.
GIVEN_FILES = {"Algorithm.R": ROOT / "tests" / "parity" / "stand_in.R"}


def programs(page: Path) -> dict[str, str]:
    """Return the page's code in each language, with every line at its number in the page."""
    text, found = page.read_text(encoding="utf-8"), {"python": "", "r": ""}
    for fence in FENCE.finditer(text):
        indent, language, code = fence.groups()
        line = text.count("\n", 0, fence.start(3))
        if language in found:
            gap = "\n" * (line - found[language].count("\n"))
            found[language] += gap + re.sub(f"(?m)^{indent}", "", code)
        elif language not in NOT_RUN:
            raise ValueError(f"{page}:{line}: mark this block python, r, sh or text.")
    return {language: code for language, code in found.items() if code}


def run(page: Path, language: str, code: str) -> bool:
    began, verdict = time.perf_counter(), "ok"
    try:
        if language == "python":
            with redirect_stdout(io.StringIO()), warnings.catch_warnings():
                warnings.simplefilter("error", UserWarning)
                exec(compile(code, page, "exec"), {"__name__": "__main__"})
        else:
            Path("page.R").write_text(f"options(warn = 2);{code}", encoding="utf-8")
            subprocess.run(["Rscript", "page.R"], check=True, stdout=subprocess.DEVNULL)
    except (Exception, SystemExit):
        traceback.print_exc()
        verdict = "FAILED"
    print(f"{page.name}, {language}: {verdict} in {time.perf_counter() - began:.1f} s", flush=True)
    return verdict == "ok"


def run_page(page: Path, figures: str | None) -> list[bool]:
    with tempfile.TemporaryDirectory() as folder:
        for name, source in GIVEN_FILES.items():
            shutil.copy(source, Path(folder, name))
        os.chdir(folder)
        outcomes = [run(page, language, code) for language, code in programs(page).items()]
        os.chdir(ROOT)
        if figures:
            for picture in Path(folder).glob("*.png"):
                shutil.copy(picture, figures)
    return outcomes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pages", nargs="+", type=lambda path: Path(path).resolve())
    parser.add_argument("--figures", type=os.path.abspath, help="keep the saved pictures here")
    options = parser.parse_args()
    os.environ["MPLBACKEND"] = "Agg"
    outcomes = [outcome for page in options.pages for outcome in run_page(page, options.figures)]
    passed, failed = outcomes.count(True), outcomes.count(False)
    print(f"snippets: {passed} passed, {failed} failed")
    sys.exit(bool(failed or not passed))


if __name__ == "__main__":
    main()
