"""How the columns of new data are found."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

pytestmark = pytest.mark.filterwarnings("error")


def test_columns_match_by_name_and_extras_are_ignored(frame, learn):
    extras = pd.DataFrame([[np.nan, [1]]] * len(frame), columns=["extra", "extra"])
    shuffled = pd.concat([extras, frame.iloc[:, ::-1]], axis=1)
    assert_array_equal(learn(frame).transform(shuffled), learn(frame).transform(frame))


def test_integer_column_names_match_by_name(learn):
    x = pd.DataFrame(np.arange(12).reshape(4, 3) ** 2)
    assert_array_equal(learn(x).transform(x[[2, 0, 1]]), learn(x).transform(x))
    with pytest.raises(ValueError, match=r"lacks.*'2'"):
        learn(x).transform(x[[0, 1]])


def test_tables_without_names_match_by_position(frame, learn):
    expected = learn(frame).transform(frame)
    assert_array_equal(learn(frame).transform(pd.DataFrame(frame.to_numpy())), expected)
    assert_array_equal(learn(frame.to_numpy()).transform(frame), expected)


@pytest.mark.parametrize(
    "row",
    [
        lambda f: f.iloc[[2]],
        lambda f: f.iloc[2],
        lambda f: f.iloc[2].iloc[::-1],
        lambda f: f.iloc[2].to_dict(),
        lambda f: f.iloc[2].tolist(),
        lambda f: f.to_numpy()[2],
    ],
)
def test_a_single_row(frame, learn, row):
    assert_array_equal(learn(frame).transform(row(frame)), learn(frame).transform(frame)[:, [2]])


@pytest.mark.parametrize(
    "empty",
    [lambda f: f[:0], lambda f: pd.DataFrame(columns=f.columns), lambda f: f.to_numpy()[:0]],
)
def test_zero_rows(frame, learn, empty):
    assert learn(frame).transform(empty(frame)).shape == (5, 0)
    assert learn(frame).transform([]).shape == (5, 0)


def test_numbers_in_a_categorical_are_read_by_value(frame, learn):
    encoding = learn(frame)
    as_category = frame.astype({"size": "category"})
    assert_array_equal(encoding.transform(as_category), encoding.transform(frame))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda f: f.drop(columns=["size", "new"]), "`XTest` lacks.*'size', 'new'"),
        (lambda f: f.add_suffix("s"), "lacks.*'size'.*its own are 'sizes'"),
        (lambda f: f[[*f.columns, "size"]], "duplicate.*'size'"),
        (lambda f: f.to_numpy()[:, :3], "3 column.*fitted on 4"),
        (lambda f: f.assign(size="$5"), r"'size' of `XTest`.*'\$5'"),
        (lambda f: f.assign(size=np.inf), "'size' of `XTest`.*infinity"),
    ],
)
def test_unusable_new_data_are_refused(frame, learn, change, message):
    with pytest.raises(ValueError, match=message):
        learn(frame).transform(change(frame), "XTest")


def test_select_takes_names_and_positions(frame, learn):
    encoding = learn(frame.assign(one=1))
    assert_array_equal(encoding.select(["colour", 0.0, "one"], "chosen"), [0, 2, 3])
    for columns, message in [("color", "'color'"), (5, "from 0 to 4"), (["one"], "no column")]:
        with pytest.raises(ValueError, match=f"`chosen`.*{message}"):
            encoding.select(columns, "chosen")
