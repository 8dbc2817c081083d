import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

FOLDER = Path(__file__).parent
R_PACKAGE = FOLDER.parents[1] / "r_compat" / "pyAddiVortes"


@pytest.fixture
def released_data(version):
    """The tables, such as `x`, and the responses to which a release's files were fitted."""
    data = json.loads((FOLDER / f"v{version}-data.json").read_text())
    return {
        name: pd.DataFrame(values) if isinstance(values, dict) else np.array(values)
        for name, values in data.items()
    }


def skip_for_want_of_r(reason):
    if os.environ.get("ADDIVORTES_REQUIRE_R") == "1":
        pytest.fail(f"ADDIVORTES_REQUIRE_R=1, but: {reason}", pytrace=False)
    pytest.skip(reason)


@pytest.fixture(scope="session")
def r_report(tmp_path_factory):
    """Today's R package's interface, and its results from the releases' RDS files."""
    if not R_PACKAGE.is_dir():
        skip_for_want_of_r("the source of the R package is not beside these tests")
    if not shutil.which("Rscript"):
        skip_for_want_of_r("R is not installed; run `.ci/r install`")
    library = tmp_path_factory.mktemp("r")
    env = os.environ | {"RETICULATE_PYTHON": sys.executable, "ADDIVORTES_SIMD": "portable"}

    def run(*command):
        return subprocess.run(command, cwd=library, env=env, capture_output=True, text=True)

    if run("Rscript", "-e", "find.package('reticulate')").returncode:
        skip_for_want_of_r("reticulate is not installed; run `.ci/r install`")
    report = library / "report.json"
    quick = ("--no-docs", "--no-byte-compile", "--no-test-load")
    versions = [path.name.removesuffix("-rds.json")[1:] for path in FOLDER.glob("v*-rds.json")]
    for command in (
        ("R", "CMD", "INSTALL", *quick, "-l", library, R_PACKAGE),
        ("Rscript", FOLDER / "released.R", "read", library, FOLDER, report, *versions),
    ):
        done = run(*command)
        assert done.returncode == 0, done.stdout + done.stderr
    return json.loads(report.read_text())
