"""The pickles, joblib files and RDS files that the releases wrote."""

import json
import pickle
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

import addivortes as av
from addivortes import _training
from addivortes._families.flexible.family import Flexible
from addivortes._families.probit import Probit

FOLDER = Path(__file__).parent
VERSIONS = (1, 2, 3)
PICKLES = {v: json.loads((FOLDER / f"v{v}-pickles.json").read_text()) for v in VERSIONS}
RDS = {v: json.loads((FOLDER / f"v{v}-rds.json").read_text()) for v in VERSIONS}

pytestmark = [
    pytest.mark.fixed_seeds,
    # scikit-learn warns of its own classes in the search, which an older version of it pickled.
    pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning"),
]


first_release = pytest.mark.parametrize("version", [1])


def each_released(group):
    cases = [(version, name) for version in VERSIONS for name in PICKLES[version][group]]
    return pytest.mark.parametrize(("version", "name"), cases)


@pytest.fixture
def expected(version):
    return PICKLES[version]


@pytest.fixture
def rows(expected):
    return pd.DataFrame(expected["rows"])


@pytest.fixture(params=["pickle", "joblib"])
def load(request, version):
    def read(name):
        path = FOLDER / f"v{version}-{name}.{request.param}"
        return joblib.load(path) if request.param == "joblib" else pickle.loads(path.read_bytes())

    return read


def assert_close(actual, expected, where):
    assert np.shape(actual) == np.shape(expected), where
    if np.asarray(expected).dtype.kind == "f":
        # Another instruction set may round float32 sums differently.
        np.testing.assert_allclose(actual, expected, rtol=1e-4, atol=1e-5, err_msg=where)
    else:
        assert np.asarray(actual).tolist() == expected, where


def assert_as_recorded(value, recorded, rows, where):
    """Check a value against `record` of write_release_files.py. An object may have gained parts."""
    kind, expected = recorded
    if kind == "public":
        assert value is getattr(av, expected), where
    elif kind == "object":
        if "type" in expected:
            assert type(value) is getattr(av, expected["type"]), where
        for name, part in expected["attributes"].items():
            assert_as_recorded(getattr(value, name), part, rows, f"{where}.{name}")
        for name, arguments, part in expected["calls"]:
            result = getattr(value, name)(rows, *arguments)
            assert_as_recorded(result, part, rows, f"{where}.{name}{arguments}")
    elif kind == "distribution":
        assert type(value) is av.Distribution, where
        for name, arguments, part in expected:
            assert_as_recorded(getattr(value, name)(*arguments), part, rows, f"{where}.{name}")
    elif kind == "frame":
        assert value.index.tolist() == expected["index"], where
        assert value.columns.tolist() == list(expected["columns"]), where
        for name, column in expected["columns"].items():
            assert_close(value[name], [np.nan if x is None else x for x in column], where)
    elif kind == "dict":
        assert list(value) == list(expected), where
        for name, part in expected.items():
            assert_as_recorded(value[name], part, rows, f"{where}[{name!r}]")
    elif kind == "list":
        for index, (item, part) in enumerate(zip(value, expected, strict=True)):
            assert_as_recorded(item, part, rows, f"{where}[{index}]")
    else:
        assert isinstance(value, np.ndarray) == (kind == "array"), where
        assert_close(value, expected, where)


@each_released("objects")
def test_an_object_loads_whole_and_can_be_stored_again(load, name, expected, rows):
    value = load(name)
    assert_as_recorded(value, expected["objects"][name], rows, name)
    assert_as_recorded(pickle.loads(pickle.dumps(value)), expected["objects"][name], rows, name)


@first_release
def test_results_load_as_the_types_that_are_returned_today(load, rows):
    fit = load("fit")
    assert type(load("summary")) is type(fit.summary())
    assert type(load("draws")) is type(fit.draws(rows))
    assert type(load("simulation")) is type(av.simulate_friedman(5, case=2, seed=1))


@first_release
def test_a_summary_and_a_cross_validation_still_print(load):
    summary, result = load("summary"), load("cv")
    assert summary.description in repr(summary)
    assert repr(result.fit) in repr(result)


@pytest.mark.parametrize("version", VERSIONS)
def test_the_scorers_give_the_same_scores(load, released_data, expected):
    model, x, y = load("regressor"), released_data["x"], released_data["y"]
    scores = {name: scorer(model, x, y) for name, scorer in load("scorers").items()}
    assert scores == pytest.approx(expected["scores"], rel=1e-4)


@each_released("parameters")
def test_an_estimator_has_every_parameter_of_today(load, version, name, expected):
    old, released = load(name), expected["parameters"][name]
    parameters = old.get_params()
    assert parameters.keys() == type(old)().get_params().keys()
    assert {key: parameters[key] for key in released} == released
    assert clone(old).get_params() == parameters
    assert not hasattr(clone(old), "fit_")
    assert repr(old).startswith(f"{type(old).__name__}(")
    assert ("mean_members=4" if version == 1 else "random_state=1") in repr(old)


@pytest.mark.parametrize("cloned", [False, True], ids=["itself", "clone"])
@pytest.mark.parametrize(
    ("version", "name"),
    [
        *((1, name) for name in ("regressor", "classifier", "unfitted")),
        *((version, name) for version in (2, 3) for name in ("regressor", "classifier")),
    ],
)
def test_an_estimator_refits_to_the_same_model(
    load, name, cloned, released_data, expected, rows, monkeypatch
):
    monkeypatch.setenv("ADDIVORTES_SIMD", expected["instruction_set"])
    # A new fit also tests its bounds and lets its trend drift, which leaves the chains as they are.
    monkeypatch.setattr(
        _training, "_run", lambda *given, reviews, run=_training._run: run(*given, reviews=False)
    )
    # It may also give the error further parts, which today's defaults are free to do.
    monkeypatch.setattr(Flexible, "shaping", {})
    # And its classes have no reference among them, more tessellations and over-relaxed latents.
    monkeypatch.setattr(Probit, "symmetric", lambda family, y: family)
    monkeypatch.setattr(Probit, "tessellations", 30)
    monkeypatch.setattr(Probit, "steps", {**Probit.steps, "latent_overrelaxation": 0.0})
    model = clone(load(name)) if cloned else load(name)
    before = getattr(model, "fit_", None)
    model.fit(released_data["x"], released_data["grades" if name == "classifier" else "y"])
    assert model.fit_ is not before
    # A parameter added since the release must take the value that keeps the old model.
    assert_as_recorded(model.fit_, expected["refits"][name], rows, name)
    kind = "class" if name == "classifier" else "response"
    assert_close(model.predict(rows), model.fit_.predict(rows, kind).tolist(), name)


@first_release
def test_a_search_scores_and_refits(load, released_data, expected, rows, monkeypatch):
    monkeypatch.setenv("ADDIVORTES_SIMD", expected["instruction_set"])
    search, x, y = load("search"), released_data["x"], released_data["y"]
    assert search.score(x, y) == av.neg_crps_scorer(search.best_estimator_, x, y)
    assert_as_recorded(clone(search).fit(x, y), expected["objects"]["search"], rows, "search")


@pytest.mark.parametrize(("version", "name"), [(v, name) for v in VERSIONS for name in RDS[v]])
def test_an_rds_file_predicts_and_extends_in_r(r_report, version, name, released_data):
    today, expected = r_report["fits"][f"v{version}"][name], RDS[version][name]
    assert today["labels"] == expected["labels"]
    assert set(expected["members"]) <= set(today["members"])
    for kind, values in expected["numbers"].items():
        assert_close(today["numbers"][kind], values, kind)
    assert today["later"] == [len(released_data["y"]), 5]  # and the draws in `posteriorTess`
