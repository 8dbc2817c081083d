"""The response, the weights, and their pairing with the rows of x."""

import datetime as dt
import json

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from addivortes._data import RowData
from addivortes._families import learn_family
from addivortes._families.probit import Probit

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    "y",
    [
        [2, 6, 3],
        [[2], [6], [3]],
        pd.DataFrame({"y": [2, 6, 3]}),
        pl.DataFrame({"y": [2, 6, 3]}),
        pd.array([2, 6, 3], "Int64"),
        np.array([2, 6, 3], object),
        np.array([2, 6, 3]) * 1e-12,
        np.array([2, 6, 3]) + 1e12,
    ],
)
def test_numbers_are_scaled_by_their_range(y):
    response = learn_family(y)
    assert (response.task, response.levels) == ("regression", None)
    assert_allclose(response.response(RowData(response.read(y))).target, [-0.5, 0.5, -0.25])
    assert_allclose(
        response.centre + response.scale * response.response(RowData(response.read(y))).target,
        np.ravel(y).tolist(),
    )


@pytest.mark.parametrize(
    ("y", "task", "levels", "dtype"),
    [
        ([1, 0, 1], "binary", [0, 1], "int64"),
        (np.array([1, 0, 1], "float32"), "binary", [0, 1], "float32"),
        (np.array([1, 0, 1], "uint8"), "binary", [0, 1], "uint8"),
        ([True, False], "binary", [False, True], "bool"),
        (pd.array([True, False], "boolean"), "binary", [False, True], "bool"),
        (np.array([True, False], object), "binary", [False, True], "bool"),
        (np.array(["yes", "no"]), "binary", ["no", "yes"], "object"),
        (pl.Series(["b", "C", "a"]), "multinomial", ["a", "b", "C"], "object"),
        (["2", "10"], "binary", ["10", "2"], "object"),
        (["a", 1], "binary", [1, "a"], "object"),
        (pd.Categorical([3, 1, 2], [3, 2, 1, 0]), "multinomial", [3, 2, 1], "int64"),
        (
            pd.cut([2, 0], [-np.inf, 0.5, np.inf]),
            "binary",
            [pd.Interval(-np.inf, 0.5), pd.Interval(0.5, np.inf)],
            "object",
        ),
    ],
)
def test_classes_come_back_in_their_own_type_after_saving(y, task, levels, dtype):
    saved = json.dumps(learn_family(y).to_json(), allow_nan=False)
    response = Probit.from_json(json.loads(saved))
    assert (response.task, response.levels) == (task, levels)
    labels = response.written(response.read(y))
    assert labels.dtype == dtype
    assert labels.tolist() == list(y)


def test_the_task_can_be_forced():
    assert learn_family([0, 1, 1], "regression").task == "regression"
    assert learn_family([7, -1, 3], "classification").levels == [-1, 3, 7]


@pytest.mark.parametrize(
    ("y", "task", "error", "message"),
    [
        ([1, np.nan, 2], "auto", ValueError, "`y` has 1 missing.*position 1"),
        (["a", None, "b"], "auto", ValueError, "`y` has 1 missing"),
        (["a", np.nan, "b"], "auto", ValueError, "`y` has 1 missing"),
        (np.ma.masked_equal([1, 9, 2], 9), "auto", ValueError, "`y` has 1 missing"),
        ([1, np.inf], "auto", ValueError, "`y` holds infinity"),
        ([1, np.inf], "classification", ValueError, "`y` holds infinity"),
        ([3, 3], "auto", ValueError, "`y` is constant"),
        ([-1e308, 1e308], "auto", ValueError, "Rescale"),
        ([1e-200, 2e-200], "auto", ValueError, "Rescale"),
        (["a", "a"], "auto", ValueError, "only one class, 'a'"),
        ([True, True], "auto", ValueError, "only one class"),
        ([], "auto", ValueError, "at least 2 rows"),
        (np.eye(2), "auto", ValueError, r"`y`.*shape \(2, 2\)"),
        (["a", "b"], "regression", ValueError, "`y` must hold numbers.*'a'"),
        ([*map(str, range(50)), "n/a"], "auto", ValueError, "`y` looks like numbers.*'n/a'"),
        (range(101), "classification", ValueError, "101 classes"),
        (pd.date_range("2020", periods=3), "auto", TypeError, "`y` holds dates"),
        ([dt.date(2020, 1, d) for d in (1, 2)], "classification", TypeError, "type date"),
    ],
)
def test_unusable_responses_are_refused(y, task, error, message):
    with pytest.raises(error, match=message):
        learn_family(y, task)


def test_an_unseen_class_is_refused():
    with pytest.raises(ValueError, match="not seen in training: 'c'"):
        learn_family(["a", "b"]).read(["a", "c"])


def test_a_huge_outlier_gets_a_warning_and_a_skewed_response_does_not():
    y = np.random.default_rng(0).lognormal(size=1000)
    learn_family(y)
    with pytest.warns(UserWarning, match=r"`y` has an outlier, -1e\+06"):
        learn_family(np.append(y, -1e6))


def read_weights(weights, rows):
    return RowData(weights=weights).read(rows).weights


def check_aligned(x, *parts):
    RowData(*parts).check_aligned(x)


def test_weights():
    assert read_weights(None, 2) is None
    assert_array_equal(read_weights(pd.Series([0, 2], dtype="Int8"), 2), [0.0, 2.0])
    for weights in ([1, -1], [0, 0], [1], [1, np.nan], [1, np.inf], ["1", "2"]):
        with pytest.raises(ValueError, match="`weights`"):
            read_weights(weights, 2)


def test_rows_must_pair_up(frame):
    y = frame.pop("size")
    check_aligned(frame, y.set_axis(y.index.astype("Int64")), y.to_numpy())
    check_aligned(frame[::-1], y.to_numpy())
    with pytest.raises(ValueError, match="`y` has 29 values but `x` has 30 rows"):
        check_aligned(frame, y[1:])
    with pytest.raises(ValueError, match="indexes of `x` and `y` differ"):
        check_aligned(frame, y[::-1])
    with pytest.raises(ValueError, match="indexes of `y` and `weights` differ"):
        check_aligned(frame.to_numpy(), y, y[::-1])
