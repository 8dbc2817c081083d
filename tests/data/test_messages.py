"""Errors about the data use the caller's argument names, language and row numbers."""

import numpy as np
import pandas as pd
import pytest

from addivortes import survival
from addivortes._data import Encoding, EncodingOptions, Table, read_numbers
from addivortes._families.flexible.assumptions import Assumption, about_bound
from addivortes._families.flexible.support import Support
from addivortes._messages import called_with


@pytest.mark.parametrize(
    ("terms", "expected"),
    [
        ({}, 1),
        ({"in_r": True}, 2),
        ({"positions": [0, 4, 7]}, 4),
        ({"positions": [0, 4, 7], "in_r": True}, 5),
    ],
)
def test_positions_are_those_of_the_callers_table(terms: dict[str, object], expected: int) -> None:
    with called_with(**terms):
        with pytest.raises(ValueError, match=rf"infinity, first at position {expected}\."):
            read_numbers([1, np.inf, 3])
        with pytest.raises(ValueError, match=rf"'many' at position {expected}\."):
            read_numbers(["1", "many", "3"])
        with pytest.raises(ValueError, match=rf"-2 at position {expected}\."):
            survival([1, -2, 3], True)


def test_arguments_have_the_callers_names() -> None:
    twice = pd.DataFrame({"a": [0.1, 3.0], "b": [3.0, 0.1]})
    with called_with(names={"x": "X"}):
        with pytest.raises(ValueError, match="`X` must be a table"):
            Table.of(np.zeros((2, 2, 2)))
        with pytest.raises(ValueError, match="of `X` share a sphere"):
            Encoding.learn(twice, EncodingOptions(metric="S"))


def test_a_users_own_text_is_left_alone() -> None:
    with (
        called_with(names={"x": "X"}, in_r=True),
        pytest.raises(ValueError, match="'`x`=None at position 0' at position 1"),
    ):
        read_numbers(["`x`=None at position 0"])


@pytest.mark.parametrize(("in_r", "typed"), [(False, "grouped=True"), (True, "grouped=TRUE")])
def test_a_suggested_setting_is_in_the_callers_language(in_r: bool, typed: str) -> None:
    x = pd.DataFrame({"shop": np.resize([f"shop {n}" for n in range(120)], 600)})
    with called_with(in_r=in_r), pytest.warns(UserWarning, match=typed):
        Encoding.learn(x, EncodingOptions(grouped=False))


def test_a_saved_warning_follows_the_language_that_reads_it() -> None:
    with called_with(in_r=True):
        saved = Assumption(-1, 0.0, 1.0, False, about_bound(Support(1, 2, lower=0), -1))
        assert "Family(lower=NULL)" in saved.message
    assert "Family(lower=None)" in saved.message
