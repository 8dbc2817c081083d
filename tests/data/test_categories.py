"""Levels, their encodings, and text that is not a category."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from addivortes._core.geometry import ColumnKind

pytestmark = pytest.mark.filterwarnings("error")


def test_one_hot_leaves_out_the_first_level(learn):
    x = {"grp": ["C", "A", "B", "A"]}
    encoding = learn(x, cat_scaling=0.5)
    assert encoding.encoded_names == ("grp_B", "grp_C")
    assert_array_equal(encoding.transform(x), [[0, 0, 0.5, 0], [0.5, 0, 0, 0]])
    assert_array_equal(encoding.geometry.kind, ColumnKind.INDICATOR)
    assert_array_equal(encoding.geometry.extent, 0.5)


def test_eskin_keeps_one_coded_column(learn):
    x = {"grp": ["C", "A", "B", "A"]}
    encoding = learn(x, cat_onehot=False)
    assert_array_equal(encoding.transform(x), [[2, 0, 1, 0]])
    assert (encoding.geometry.kind[0], encoding.geometry.extent[0]) == (ColumnKind.ESKIN, 3)


def test_text_levels_sort_as_in_r(learn):
    # Recorded from sort() in R 4.2.2 with the ICU collation for en_US.
    expected = [" z", "_a", "-1", "10", "9", "a", "A", "a b", "a_b", "a-c", "a.b", "ab", "b", "B"]
    expected += ["e", "E", "é", "f"]
    with pytest.warns(UserWarning, match="case or spaces"):
        assert learn(sorted(expected) * 2).levels(0) == expected


def test_a_categorical_keeps_its_order_and_loses_unused_levels(learn):
    x = pd.Categorical(["high", "low", "high"], ["none", "low", "mid", "high"])
    assert learn(x).levels(0) == ["low", "high"]


def test_metric_c_makes_numbers_levels_in_numeric_order(learn):
    encoding = learn({"code": [10, 9, 2], "n": [1, 2, 3]}, metric={"code": "Categorical"})
    assert encoding.encoded_names == ("code_9", "code_10", "n")
    assert (encoding.levels("code"), encoding.levels("n")) == ([2, 9, 10], None)


@pytest.mark.parametrize(
    ("trained", "new"),
    [
        (["430", "550", "other"], 550),
        (["430", "550", "other"], 550.0),
        (["430", "550", "other"], "550.0"),
        (["3.5", "4.0", "other"], 4),
        (["001", "007", "x"], 7),
        ([430, 550, "other"], "550"),
        (["FALSE", "TRUE", "unknown"], True),
        (pd.Categorical([1, 2, 3]), "2"),
        (pd.Categorical([1.0, 2.0, 3.0]), 2),
        (["4.5", "4.6", "other"], np.float32(4.6)),
        (pd.cut([1, 2, 3], [0, 1, 2, 3]), pd.Interval(1, 2)),
        (pd.Categorical(pd.date_range("2020-01-01", periods=3)), pd.Timestamp("2020-01-02")),
    ],
)
def test_levels_match_by_value_not_dtype(learn, trained, new):
    assert_array_equal(learn({"a": trained}).transform({"a": [new]}), [[1], [0]])


def test_levels_match_by_value_not_code(learn):
    encoding = learn(pd.Categorical(["a", "b", "c"]))
    assert_array_equal(encoding.transform(pd.Categorical(["b"], ["c", "z", "b"])), [[1], [0]])


@pytest.mark.parametrize("one_hot", [True, False])
def test_an_unseen_level_goes_to_the_reference(learn, one_hot):
    encoding = learn({"grp": ["a", "b", "c"]}, cat_onehot=one_hot)
    with pytest.warns(UserWarning, match=r"'grp'.*'z'.*reference level, 'a'"):
        matrix = encoding.transform({"grp": ["z", "c"]})
    assert_array_equal(matrix, encoding.transform({"grp": ["a", "c"]}))


def test_an_ambiguous_number_matches_no_level(learn):
    with pytest.warns(UserWarning, match="not seen in training: 1"):
        learn(["0", "01", "001"]).transform([1])


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ([f"{i},234" for i in range(1, 50)] * 9, "numbers.*'1,234'"),
        ([f"3,{i}" for i in range(50)] * 9, "numbers.*'3,0'"),
        ([f"${i}" for i in range(5, 50)] * 9, r"numbers.*'\$5'"),
        ([f"{i}%" for i in range(50)] * 9, "numbers.*'0%'"),
        ([f"{i} kg" for i in range(50)] * 9, "numbers.*'0 kg'"),
        ([str(i / 2) for i in range(50)] * 9 + ["n/a"], "numbers.*such as 'n/a'"),
        ([i / 2 for i in range(50)] * 9 + ["n/a"], "numbers.*such as 'n/a'"),
        ([str(i / 7) for i in range(12)], "numbers.*to_numeric"),
        ([f"01/{i:02}/2020" for i in range(1, 30)] * 9, "'01/01/2020'.*to_datetime"),
        ([f"user{i}" for i in range(300)], "identifier.*'user0'"),
        (pd.Categorical([f"user{i}" for i in range(300)]), "identifier.*'user0'"),
        (pd.Categorical([f"${i}" for i in range(300)] * 9), "numbers"),
    ],
)
def test_false_categories_are_refused_unless_asked_for(learn, values, message):
    with pytest.raises(ValueError, match=f"Column 'a'.*{message}"):
        learn({"a": values})
    assert len(learn({"a": values}, metric="C").levels("a")) == len(set(values))


def test_true_categories_pass(learn):
    x = pd.read_csv(io.StringIO("trim\n" + "430\n500\n550\nother\n" * 50))
    assert learn(x).levels("trim") == ["430", "500", "550", "other"]
    assert len(learn([f"state {i}" for i in range(50)] * 4).levels(0)) == 50


def test_hundreds_of_indicators_are_never_silent(learn):
    with pytest.warns(UserWarning, match="'shop'.*200 levels"):
        learn({"shop": [f"shop {i}" for i in range(200)] * 5})


def test_the_limit_on_levels(learn):
    assert len(learn(np.arange(10_000), metric="C", cat_onehot=False).levels(0)) == 10_000
    with pytest.raises(ValueError, match=r"10,001 levels.*limit is 10,000"):
        learn(np.arange(10_001), metric="C")


def test_lookalike_levels_get_a_warning_and_stay_apart(learn):
    with pytest.warns(UserWarning, match="'colour'.*case or spaces: 'red', 'Red', 'red '"):
        assert len(learn({"colour": ["red", "Red", "red ", "blue"]}).levels(0)) == 4
