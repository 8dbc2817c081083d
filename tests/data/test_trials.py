"""How numbers of trials are read, from an argument and from a formula."""

import inspect

import numpy as np
import pandas as pd
import pytest

import addivortes as av
from addivortes._data import RowData
from addivortes._data.formula import Formula
from addivortes._data.rows import KNOWN
from addivortes._interfaces.r_style.formulas import _applied

TABLE = pd.DataFrame({"k": [0, 2, 5], "n": [0, 4, 5], "f": [0, 2, 0], "a": [1.0, 2, 3]})


def test_whatever_takes_an_exposure_takes_every_known_part():
    public = [getattr(av, name) for name in av.__all__ if name != "AddiVortesClassifier"]
    methods = [m for each in filter(inspect.isclass, public) for m in vars(each).values()]
    signatures = [
        inspect.signature(f).parameters for f in filter(inspect.isfunction, public + methods)
    ]
    taking = [names for names in signatures if "exposure" in names]
    assert len(taking) > 20
    assert all(names.keys() >= KNOWN.keys() for names in taking)


@pytest.mark.parametrize(
    ("given", "read"), [(7, [7, 7]), ([0, 3], [0, 3]), ([0.1 * 3 * 10, 1e12], [3, 1e12])]
)
def test_trials_are_read_as_whole_numbers(given, read):
    assert RowData(trials=given).read(2).trials.tolist() == read


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ([3, -1], "at least 0, but is -1 at position 1"),
        ([2.5, 1], "whole numbers .* 2.5 at position 0"),
        ([1, np.nan], "`trials` has 1 missing"),
        ([1, np.inf], "`trials`"),
        ([1, 2, 3], "`trials` has 3 values"),
    ],
)
def test_bad_trials_are_refused(given, message):
    with pytest.raises(ValueError, match=message):
        RowData(trials=given).read(2)


@pytest.mark.parametrize(
    ("text", "trials", "needed", "columns"),
    [
        ("cbind(k, n - k) ~ .", None, ["n"], ["f", "a"]),
        ("cbind(n - f, f) ~ .", None, ["n"], ["k", "a"]),
        ("cbind(k, f) ~ .", None, ["k", "f"], ["n", "a"]),
        ("cbind(k, n - k) ~ a + trials(n)", None, ["n"], ["a"]),
        ("k ~ . + trials(n)", None, ["n"], ["f", "a"]),
        ("k ~ .", "n", ["n"], ["f", "a"]),
    ],
)
def test_a_formula_finds_successes_and_trials(text, trials, needed, columns):
    formula, found, _, rows = _applied(RowData(text, trials=trials), TABLE)
    assert (found, list(rows.y), list(rows.trials)) == (columns, [0, 2, 5], [0, 4, 5])
    saved = Formula.from_json(formula.to_json())
    assert list(saved.completed(RowData(), TABLE[needed], "newdata").trials) == [0, 4, 5]
    assert saved.completed(RowData(trials=9), TABLE[["a"]], "newdata").trials == 9
    with pytest.raises(ValueError, match=f"lacks columns .*'{needed[0]}'.* pass `trials=`"):
        saved.completed(RowData(), TABLE[["a"]], "newdata")


def test_a_formula_may_state_one_number_of_trials():
    formula, *_, rows = _applied(RowData("cbind(k, 20 - k) ~ a"), TABLE)
    assert list(rows.trials) == [20] * 3
    assert list(formula.completed(RowData(), {"a": [1, 2]}, "newdata").trials) == [20] * 2


@pytest.mark.parametrize(
    ("text", "trials", "message"),
    [
        ("cbind(k, f - k) ~ a", None, "counts failures, but is -5 at position 2"),
        ("cbind(k, -f) ~ a", None, "counts failures, but is -2 at position 1"),
        ("cbind(k) ~ a", None, "cbind takes the successes and the failures"),
        ("cbind(k, n, f) ~ a", None, "cbind takes the successes and the failures"),
        ("cbind(k, f) ~ a", "n", "gives `trials` twice"),
        ("cbind(k, f) ~ a", 9, "leave `trials` out"),
        ("cbind(lower, upper) ~ a", None, r"Write censored\(lower, upper\)"),
        ("cbind(k, m - k) ~ a", None, "names 'm'"),
    ],
)
def test_a_bad_formula_for_trials_is_refused(text, trials, message):
    with pytest.raises((ValueError, TypeError), match=message):
        _applied(RowData(text, trials=trials), TABLE.assign(lower=0, upper=1))
