"""What is read from y, and what is refused."""

from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal

import addivortes as av
from addivortes import Family

X, INF = np.arange(6.0)[:, None], np.inf
FAULTS = [
    (-2, "count", "-2, is below the floor of 0. Correct it"),
    (2.5, "count", "2.5, is not a whole number. Round it"),
    (0, Family("log"), "0, has no logarithm. Use transform='auto'"),
    (0.5, Family(lower=1), "0.5, is below the floor of 1. Correct it"),
    (11, Family(upper=10), "11, is above the ceiling of 10. Correct it"),
    (np.nan, "auto", "Drop those rows"),
    (INF, "normal", "Replace it"),
]


@pytest.mark.parametrize("weights", [None, [0, 1, 0, 2, 1, 1]], ids=["all", "some dropped"])
@pytest.mark.parametrize(("value", "family", "words"), FAULTS, ids=[each[2] for each in FAULTS])
def test_a_bad_row_is_named_with_its_remedy(fit, regressor, value, family, words, weights):
    y, message = [1, 2, 3, 4, value, 6], f"position 4. {words}"
    with pytest.raises(ValueError, match=message):
        fit(y, X, family=family, weights=weights)
    with pytest.raises(ValueError, match=message):
        regressor(family=family).fit(X, y, weights)
    with pytest.raises(ValueError, match=message):
        av.cv_AddiVortes(y, X, {"family": [family]}, 2, "crps", weights=weights)


@pytest.mark.parametrize(
    ("lower", "upper", "message"),
    [
        ([1, 5], [2, 3], "position 1, 5 and 3, are in the wrong order. Swap"),
        ([1, -INF], [2, INF], "position 1, .* say nothing of y. Give"),
        ([1, INF], [2, INF], "position 1, .* say nothing of y. Give"),
        ([1, 2], [2, np.nan], "`upper` is missing at position 1. For an open end give inf"),
        ([1, 2], [1, 2, 3], "`lower` has 2 values but `upper` has 3"),
        (pd.Series([1, 2]), pd.Series([1, 2], [1, 0]), "indexes"),
        (["a", "b"], [1, 2], "`lower` must hold plain numbers"),
        (pd.to_timedelta([1, 2], "D"), INF, "`lower` must hold plain numbers"),
    ],
)
def test_bad_limits_are_refused(lower, upper, message):
    with pytest.raises((TypeError, ValueError), match=message):
        av.censored(lower, upper)


def test_limits_in_a_frame_are_checked_at_the_users_position(fit):
    y = pd.DataFrame({"lower": [1, 2, 3, 4, 9, 6], "upper": [1, 2, 3, 4, 5, 6]})
    with pytest.raises(ValueError, match="position 4, 9 and 5, are in the wrong order"):
        fit(y, X, weights=[0, 1, 0, 2, 1, 1])


@pytest.mark.parametrize(
    ("y", "family", "message"),
    [
        (av.censored(X[:, 0], INF), "auto", "Every row .* censored.* Add rows with an exact y"),
        (av.censored(-INF, X[:, 0]), "normal", "Every row .* censored.* Add rows with an exact y"),
        (av.censored(np.zeros(6), 1), "auto", "same limits in every row"),
        (np.ones(6), "auto", "constant"),
        (list("abcabc"), "ordinal", "ordered=True"),
        (pd.Categorical(list("abcabc")), "auto", "ordered=True"),
        (X[:, 0], "weibull", "`family` must be .*'count'.* pass a Family"),
    ],
)
def test_a_response_that_cannot_be_fitted_is_refused(regressor, y, family, message):
    with pytest.raises(ValueError, match=message):
        regressor(family=family).fit(X, y)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"transform": "sqrt"}, "`transform`.*'log'.*None gives no transformation"),
        ({"tails": 2}, "`tails`.*above 2"),
        ({"tails": "cauchy"}, "`tails`.*'student'"),
        ({"lower": np.nan}, "`lower`"),
        ({"lower": INF}, "`lower`"),
        ({"upper": "none"}, "`upper`.*'auto'"),
        ({"lower": 3, "upper": 3}, "`lower` .3. must be below `upper`"),
        ({"whole": "yes"}, "`whole`"),
        ({"whole": True, "lower": 0.5}, "must be whole numbers too"),
    ],
    ids=str,
)
def test_bad_arguments_of_a_family_are_refused(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        Family(**arguments)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("skewed", r"Values +numbers\n.*Transform +learned"),
        ("log", r"positive numbers\n.*the logarithm"),
        ("student", r"Transform +none\n.*Student-t"),
        ("small counts", r"whole numbers, with a floor of 0\n"),
        ("floor", r"numbers, with a floor of 0.1\n.*Family\(transform=, tails=, lower=, upper="),
        ("ceiling", r"numbers, with a ceiling of 0.3\n"),
        ("zero or one", "a floor of 0, with a ceiling of 1"),
        ("ordinal", "4 ordered levels, from -1 to 10"),
        ("labelled", "4 ordered levels, from d to a"),
    ],
)
def test_the_summary_says_what_was_chosen(kinds, name, words):
    assert pd.Series([str(kinds(name).fit.summary())]).str.contains(f"(?s){words}").item()


@pytest.mark.parametrize(
    "wrap",
    [
        list,
        pl.Series,
        pa.array,
        lambda y: pd.Series(y, dtype="Int64"),
        lambda y: pd.Series(y, dtype="int64[pyarrow]"),
        lambda y: [Decimal(int(value)) for value in y],
        lambda y: pd.Categorical([Decimal(int(value)) for value in y]),
        lambda y: pd.Categorical(y, np.unique(y)[::-1]),
        lambda y: pd.Categorical(y, np.unique(y)[::-1], ordered=True),
    ],
)
def test_numbers_are_numbers_in_any_container(kinds, regressor, wrap):
    x, y = kinds("small counts").x, kinds("small counts").y
    assert_array_equal(regressor().fit(x, wrap(y)).predict(x), regressor().fit(x, y).predict(x))


def test_an_ordinal_family_keeps_the_declared_order_of_numbers(kinds, fit):
    kind = kinds("labelled")
    reordered = fit(kind.y.rename_categories([9, 5, 7, 1]), family="ordinal")
    assert_array_equal(reordered.predict(kind.x), kind.fit.predict(kind.x))


@pytest.mark.parametrize(
    "wrap",
    [
        lambda y: pl.Series(list(y), dtype=pl.Enum(list(y.categories))),
        pa.array,
        lambda y: pd.Series(pd.arrays.ArrowExtensionArray(pa.array(y))),
        lambda y: pd.DataFrame({"grade": y}),
    ],
)
def test_an_order_is_read_from_any_container(kinds, fit, wrap):
    kind = kinds("labelled")
    assert_array_equal(fit(wrap(kind.y)).predict(kind.x), kind.fit.predict(kind.x))


@pytest.mark.parametrize("wrap", [list, pd.Series, pl.Series, pa.array])
def test_limits_are_read_from_any_container(kinds, wrap):
    y = kinds("censored").y
    assert_array_equal(av.censored(wrap(y["lower"].copy()), wrap(y["upper"].copy())), y)


def test_round_limits_do_not_make_y_whole(kinds, fit):
    x, band = kinds("positive").x, np.floor(3 * kinds("positive").y)
    assert np.all(fit(av.censored(band, band + 1)).distribution(x).ppf(0.9) % 1 > 0)


def test_a_few_values_seen_once_are_not_all_that_y_can_take(kinds, fit):
    x, y = kinds("positive").x, kinds("positive").y
    y = np.where(y > np.sort(y)[-8], y, 0)
    assert np.all(fit(y).distribution(x).cdf(y.max()) < 1)
