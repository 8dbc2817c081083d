import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import addivortes as av
from addivortes._storage.upgrades import FORMAT_VERSION

FOLDER = Path(__file__).parent


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_every_format_version_has_files(version):
    assert list(FOLDER.glob(f"v{version}-*.fit"))


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.fit")), ids=lambda path: path.stem)
def test_a_saved_file_still_predicts_the_same(path):
    expected = json.loads(path.with_suffix(".json").read_text())
    fit, rows = av.load(path), pd.DataFrame(expected["rows"])
    for kind, values in expected["predictions"].items():
        if kind == "class":
            assert fit.predict(rows, kind).tolist() == values
        else:
            # Another instruction set may round float32 sums differently.
            np.testing.assert_allclose(fit.predict(rows, kind), values, rtol=1e-4, atol=1e-5)
