"""A slip in a column is shown, with its row, and does not pass for something else."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest

import addivortes as av
from addivortes._data import Encoding

TINY = {"m": 3, "totalMCMCIter": 6, "mcmcBurnIn": 2, "seed": 1}
TIMES = [f"{hour:02}:{minute:02}" for hour in range(8, 18) for minute in (0, 20, 40)]
MONTHS = ["2020-01", "2020-02", "2020-03"]


@pytest.mark.parametrize(
    ("level", "slip"),
    [("red", "red."), ("red", "Red,"), ("St. Ives", "St Ives"), ("part-time", "part time")],
)
def test_a_level_with_a_stray_mark_is_shown_beside_the_other_spelling(learn, level, slip):
    with pytest.warns(UserWarning, match="'kind'.*punctuation") as caught:
        levels = learn({"kind": [level, "other"] * 5 + [slip]}).levels(0)
    assert all(repr(each) in str(caught[0].message) for each in (level, slip))
    assert len(levels) == 3


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "levels",
    [["A", "A-", "A+"], ["C", "C#"], ["1.5 l", "15 l"], ["a1", "a-1"], ["<5", ">5"], [".", "?"]],
    ids=str,
)
def test_marks_that_mean_something_raise_no_doubt(learn, levels):
    assert len(learn({"kind": levels * 3}).levels(0)) == len(levels)


@pytest.mark.parametrize("slip", ["9.12", "9h12", 9.12])
def test_a_mistyped_time_is_shown_with_its_row(learn, slip):
    typed = {"start": [*TIMES[:17], slip, *TIMES[17:]]}
    for read in (learn, learn({"start": TIMES}).transform):
        with pytest.raises(ValueError, match=f"'start'.*{slip}'? at position 17"):
            read(typed)
    with pytest.raises(ValueError, match=f"'start'.*{slip}'? at position 1"):
        learn({"start": TIMES}, missing="indicate").transform({"start": [None, slip]})
    with pytest.warns(UserWarning, match=f"'start' .* times, but also '?{slip}'? at position 20"):
        learn({"start": [*TIMES[:5] * 4, slip]})


def test_the_row_of_a_slip_counts_the_rows_of_weight_zero():
    x, weights = {"start": [*TIMES, "9.12"]}, np.arange(31) >= 3
    with pytest.raises(ValueError, match=r"'9\.12' at position 30"):
        av.AddiVortes(np.arange(31.0), x, weights=1.0 * weights, **TINY)


@pytest.mark.parametrize("missing", ["error", "indicate"])
@pytest.mark.parametrize("label", ["other", "2020", 7])
def test_a_few_dates_as_text_accept_a_new_label(learn, missing, label):
    encoding = Encoding.from_json(learn({"month": MONTHS * 5}, missing=missing).to_json())
    with pytest.warns(UserWarning, match=f"'month'.*not seen in training: {label!r}.*median"):
        matrix = encoding.transform({"month": ["2020-01", label, "2020-04"]})
    expected = encoding.transform({"month": ["2020-01", "2020-02", "2020-04"]})
    np.testing.assert_array_equal(matrix, expected)
    assert matrix[0, 2] > 0.5  # a new month is still a date


def test_a_program_that_predicts_one_new_label_among_months_works():
    fit = av.AddiVortes(np.arange(15.0), pd.DataFrame({"month": MONTHS * 5}), **TINY)
    with pytest.warns(UserWarning, match="not seen in training: 'other'"):
        assert fit.predict({"month": ["other"]}) == fit.predict({"month": ["2020-02"]})


def identifier_warnings(column, name, effects, **options):
    rng = np.random.default_rng(1)
    x = pd.DataFrame({name: column, "z": rng.normal(size=len(column))})
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        av.AddiVortes(effects + x.z + 0.5 * rng.normal(size=len(x)), x, **TINY, **options)
    return [str(each.message) for each in caught if "identifier" in str(each.message)]


@pytest.fixture
def customers():
    rng = np.random.default_rng(0)
    codes = rng.integers(150, size=1200)
    return codes, rng.normal(size=150)[codes]


@pytest.mark.parametrize(
    ("name", "step"), [("customer_id", 1), ("StoreID", 7919), ("zip", 13), ("customer", 1)]
)
def test_an_integer_identifier_is_named_with_the_remedy(customers, name, step):
    codes, effects = customers
    (message,) = identifier_warnings(10_000 + step * codes, name, effects)
    assert f'metric={{{name!r}: "C"}} and grouped=True' in message
    for metric in "CE":
        assert not identifier_warnings(codes, name, effects, metric={name: metric}, grouped=True)


def test_an_identifier_is_named_beside_a_far_stronger_column(customers):
    codes, effects = customers
    x = pd.DataFrame({"customer_id": codes, "z": np.random.default_rng(1).normal(size=len(codes))})
    with pytest.warns(UserWarning, match="'customer_id' of `x` looks like an identifier"):
        av.AddiVortes(10 * x.z + 2 * effects, x, **TINY)


def test_an_identifier_with_gaps_is_named(customers):
    codes, effects = customers
    text = "customer_id,one\n" + "\n".join(f"{code or ''},1" for code in codes)
    column = pd.read_csv(io.StringIO(text)).customer_id
    assert identifier_warnings(column, "customer_id", effects, missing="indicate")


def test_ordinary_whole_numbers_are_no_identifiers(customers):
    codes, effects = customers
    assert not identifier_warnings(codes, "height", 5 * np.sin(codes / 10))
    assert not identifier_warnings(codes, "visits", 3.0 * (codes > 70))
    assert not identifier_warnings(codes, "paid", 0)
    assert not identifier_warnings(1850 + codes, "harvest", effects)
