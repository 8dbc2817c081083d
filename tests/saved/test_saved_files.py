import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import addivortes as av
from addivortes._storage.legacy.upgrades import FORMAT_VERSION

FOLDER = Path(__file__).parent
EXPOSED = json.loads((FOLDER / "v3-exposure.json").read_text())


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


@pytest.mark.parametrize("version", range(4, FORMAT_VERSION + 1))
def test_a_saved_estimator_still_predicts_the_same(version):
    expected = json.loads((FOLDER / f"v{version}-served.json").read_text())
    model = av.AddiVortesRegressor.load(FOLDER / f"v{version}-served.saved")
    assert {name: model.get_params()[name] for name in expected["options"]} == expected["options"]
    intervals = model.predict_interval(pd.DataFrame(expected["rows"]))
    np.testing.assert_allclose(intervals, expected["intervals"], rtol=1e-4)


@pytest.mark.filterwarnings("ignore:.*has probability 0")
@pytest.mark.parametrize("name", EXPOSED)
def test_a_fit_with_an_exposure_keeps_its_predictive_distribution(name):
    def check(actual, expected, what):
        np.testing.assert_allclose(actual, np.array(expected, float), 1e-4, 1e-7, err_msg=what)

    fit, case = av.load(FOLDER / name), EXPOSED[name]
    rows, known = pd.DataFrame(case["rows"]), case["known"]
    distribution = fit.distribution(rows, **known)
    for method, arguments, expected in case["distribution"]:
        check(getattr(distribution, method)(*arguments), expected, method)
    for kind, expected in case["quantiles"].items():
        check(fit.predict(rows, "quantile", (0.05, 0.5, 0.95), kind, **known), expected, kind)
    for score, expected in case["scores"].items():
        check(getattr(av, score)(fit, rows, case["y"], **known), expected, score)
