"""The pickles, joblib files and RDS files that the release wrote."""

import json
import pickle
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

import addivortes as av

FOLDER = Path(__file__).parent
EXPECTED = json.loads((FOLDER / "v1-pickles.json").read_text())
RDS = json.loads((FOLDER / "v1-rds.json").read_text())
ROWS = pd.DataFrame(EXPECTED["rows"])
ESTIMATORS = {"regressor": "y", "classifier": "grades", "unfitted": "y"}

# scikit-learn warns of its own classes in the search, which an older version of it pickled.
pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")


@pytest.fixture(params=["pickle", "joblib"])
def load(request):
    def read(name):
        path = FOLDER / f"v1-{name}.{request.param}"
        return joblib.load(path) if request.param == "joblib" else pickle.loads(path.read_bytes())

    return read


def assert_close(actual, expected, where):
    assert np.shape(actual) == np.shape(expected), where
    if np.asarray(expected).dtype.kind == "f":
        # Another instruction set may round float32 sums differently.
        np.testing.assert_allclose(actual, expected, rtol=1e-4, atol=1e-5, err_msg=where)
    else:
        assert np.asarray(actual).tolist() == expected, where


def assert_as_recorded(value, recorded, where):
    """Check a value against `record` of write_release_files.py. An object may have gained parts."""
    kind, expected = recorded
    if kind == "public":
        assert value is getattr(av, expected), where
    elif kind == "object":
        if "type" in expected:
            assert type(value) is getattr(av, expected["type"]), where
        for name, part in expected["attributes"].items():
            assert_as_recorded(getattr(value, name), part, f"{where}.{name}")
        for name, arguments, part in expected["calls"]:
            result = getattr(value, name)(ROWS, *arguments)
            assert_as_recorded(result, part, f"{where}.{name}{arguments}")
    elif kind == "frame":
        assert value.index.tolist() == expected["index"], where
        assert value.columns.tolist() == list(expected["columns"]), where
        for name, column in expected["columns"].items():
            assert_close(value[name], [np.nan if x is None else x for x in column], where)
    elif kind == "dict":
        assert list(value) == list(expected), where
        for name, part in expected.items():
            assert_as_recorded(value[name], part, f"{where}[{name!r}]")
    elif kind == "list":
        for index, (item, part) in enumerate(zip(value, expected, strict=True)):
            assert_as_recorded(item, part, f"{where}[{index}]")
    else:
        assert isinstance(value, np.ndarray) == (kind == "array"), where
        assert_close(value, expected, where)


@pytest.mark.parametrize("name", EXPECTED["objects"])
def test_an_object_loads_whole_and_can_be_stored_again(load, name):
    value = load(name)
    assert_as_recorded(value, EXPECTED["objects"][name], name)
    assert_as_recorded(pickle.loads(pickle.dumps(value)), EXPECTED["objects"][name], name)


def test_results_load_as_the_types_that_are_returned_today(load):
    fit = load("fit")
    assert type(load("summary")) is type(fit.summary())
    assert type(load("draws")) is type(fit.draws(ROWS))
    assert type(load("simulation")) is type(av.simulate_friedman(5, case=2, seed=1))


def test_a_summary_and_a_cross_validation_still_print(load):
    summary, result = load("summary"), load("cv")
    assert summary.description in repr(summary)
    assert repr(result.fit) in repr(result)


def test_the_scorers_give_the_same_scores(load, released_data):
    model, x, y = load("regressor"), released_data["x"], released_data["y"]
    scores = {name: scorer(model, x, y) for name, scorer in load("scorers").items()}
    assert scores == pytest.approx(EXPECTED["scores"], rel=1e-4)


@pytest.mark.parametrize("name", ESTIMATORS)
def test_an_estimator_has_every_parameter_of_today(load, name):
    old = load(name)
    parameters = old.get_params()
    assert parameters.keys() == type(old)().get_params().keys()
    assert {key: parameters[key] for key in EXPECTED["parameters"][name]} == (
        EXPECTED["parameters"][name]
    )
    assert clone(old).get_params() == parameters
    assert not hasattr(clone(old), "fit_")
    assert repr(old).startswith(f"{type(old).__name__}(")
    assert "mean_members=4" in repr(old)


@pytest.mark.parametrize("cloned", [False, True], ids=["itself", "clone"])
@pytest.mark.parametrize("name", ESTIMATORS)
def test_an_estimator_refits_to_the_same_model(load, name, cloned, released_data, monkeypatch):
    monkeypatch.setenv("ADDIVORTES_SIMD", EXPECTED["instruction_set"])
    model = clone(load(name)) if cloned else load(name)
    before = getattr(model, "fit_", None)
    model.fit(released_data["x"], released_data[ESTIMATORS[name]])
    assert model.fit_ is not before
    # A parameter added since the release must take the value that keeps the old model.
    assert_as_recorded(model.fit_, EXPECTED["refits"][name], name)
    kind = "class" if name == "classifier" else "response"
    assert_close(model.predict(ROWS), model.fit_.predict(ROWS, kind).tolist(), name)


def test_a_search_scores_and_refits(load, released_data, monkeypatch):
    monkeypatch.setenv("ADDIVORTES_SIMD", EXPECTED["instruction_set"])
    search, x, y = load("search"), released_data["x"], released_data["y"]
    assert search.score(x, y) == av.neg_crps_scorer(search.best_estimator_, x, y)
    assert_as_recorded(clone(search).fit(x, y), EXPECTED["objects"]["search"], "search")


@pytest.mark.parametrize("name", RDS)
def test_an_rds_file_predicts_and_extends_in_r(r_report, name):
    today, expected = r_report["fits"][name], RDS[name]
    assert today["labels"] == expected["labels"]
    assert set(expected["members"]) <= set(today["members"])
    for kind, values in expected["numbers"].items():
        assert_close(today["numbers"][kind], values, kind)
    assert today["later"] == [40, 5]  # its rows, and the draws in `posteriorTess`
