"""How every interface pairs x with y and the weights, and when it warns about them."""

import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import addivortes as av

X, Y, _, _ = av.simulate_friedman(60, case=2, p=5, seed=0)
WEIGHTS = np.resize([0.0, 1, 4], 60)
SMALL = {"m": 5, "m_var": 2, "totalMCMCIter": 20, "mcmcBurnIn": 5, "seed": 1}
COLUMNS, INDEX = dict(zip("abcde", X.T, strict=True)), np.arange(60)[::-1] + 7
TABLES = {"pandas": pd.DataFrame(COLUMNS, INDEX), "polars": pl.DataFrame(COLUMNS)}
TABLES["arrow"] = pa.table(COLUMNS)
VECTORS = {"pandas": lambda v: pd.Series(v, INDEX), "polars": pl.Series, "arrow": pa.array}


def search(y, x, **options):
    return av.cv_AddiVortes(y, x, {"k": [1, 3]}, 2, "crps", **SMALL, **options)


def warnings_of(call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        call()
    return [str(warning.message) for warning in caught]


@pytest.mark.parametrize(
    "kinds",
    [
        "polars pandas pandas",
        "arrow pandas polars",
        "pandas polars pandas",
        "pandas arrow arrow",
        "pandas pandas polars",
    ],
)
def test_only_two_pandas_objects_have_indexes_to_compare(regressor, classifier, kinds):
    def results(x, y, weights, labels):
        model = regressor().fit(x, y, weights)
        return [
            model.predict(x),
            av.neg_crps_scorer(model, x, y, weights),
            search(y, x, weights=weights).table.to_numpy(),
            classifier().fit(x, labels).predict_proba(x),
        ]

    of_x, of_y, of_weights = kinds.split()
    y, labels = VECTORS[of_y](Y), VECTORS[of_y](Y > 14)
    mixed = results(TABLES[of_x], y, VECTORS[of_weights](WEIGHTS), labels)
    np.testing.assert_equal(mixed, results(X, Y, WEIGHTS, Y > 14))


def test_a_pipeline_that_gives_polars_scores_as_one_that_gives_arrays(regressor):
    def scores(output):
        pipeline = make_pipeline(StandardScaler().set_output(transform=output), regressor())
        x, y = TABLES["pandas"], pd.Series(Y, INDEX)
        return cross_val_score(
            pipeline, x, y, cv=2, scoring=av.neg_crps_scorer, error_score="raise"
        )

    assert_array_equal(scores("polars"), scores("default"))


def test_pandas_indexes_that_differ_are_still_refused(regressor):
    y, weights = pd.Series(Y, INDEX), pd.Series(WEIGHTS)
    with pytest.raises(ValueError, match="indexes of `X` and `y`"):
        regressor().fit(TABLES["pandas"], pd.Series(Y))
    with pytest.raises(ValueError, match="indexes of `y` and `sample_weight`"):
        regressor().fit(TABLES["polars"], y, weights)


@pytest.mark.parametrize(
    ("weights", "words"),
    [
        (np.full(60, 1 / 300), "too narrow"),
        (np.full(60, 1000), "too wide"),
        (WEIGHTS * 50, "from 50 to 200"),
    ],
)
def test_weights_far_from_one_are_named_once(regressor, weights, words):
    calls = [
        ("`sample_weight`", lambda: regressor().fit(X, Y, weights)),
        ("`weights`", lambda: av.HAddiVortes(Y, X, weights=weights, **SMALL)),
        ("`weights`", lambda: search(Y, X, weights=weights)),
    ]
    for name, call in calls:
        (message,) = [text for text in warnings_of(call) if "weight" in text]
        assert message.startswith(name)
        assert words in message


@pytest.mark.parametrize("weights", [WEIGHTS, np.full(60, 3), np.geomspace(1e-4, 1e4, 60)])
def test_weights_near_one_or_around_it_pass_in_silence(regressor, weights):
    assert not [t for t in warnings_of(lambda: regressor().fit(X, Y, weights)) if "weight" in t]


@pytest.mark.parametrize("refit", [True, False])
def test_a_search_on_copied_rows_warns_once(refit):
    messages = warnings_of(lambda: search(np.tile(Y, 2), np.tile(X, (2, 1)), refit=refit))
    assert sum("60 of the 120 rows repeat another row" in text for text in messages) == 1


def test_a_search_warns_once_of_row_numbers():
    x = pd.DataFrame(COLUMNS | {"Unnamed: 0": np.arange(60)})
    assert sum("row numbers" in text for text in warnings_of(lambda: search(Y, x))) == 1
