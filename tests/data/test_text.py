"""Text that stands for dates, numbers or nothing, and text spelt another way in new data."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import addivortes as av
from addivortes._data import Encoding, EncodingOptions
from addivortes._families import learn_family

pytestmark = pytest.mark.filterwarnings("error")

DAYS = pd.Series(pd.date_range("2023-12-20", periods=30, freq="3D"))
MOMENTS = pd.Series(pd.date_range("2024-03-09 08:30", periods=30, freq="97min"))
MONTHS = pd.Series(pd.date_range("2020-01-01", periods=30, freq="MS"))
QUARTERS = pd.Series(pd.date_range("2020-01-01", periods=30, freq="QS"))
MONDAYS = pd.Series(pd.date_range("2020-11-02", periods=30, freq="7D"))
FRACTIONS = pd.Series(pd.date_range("2024-01-01", periods=30, freq="125ms"))
# Its offset changes from -05:00 to -04:00.
NEW_YORK = MOMENTS.dt.tz_localize("UTC").dt.tz_convert("America/New_York")
SPELLINGS = {
    "date": (DAYS, DAYS.dt.strftime("%Y-%m-%d")),
    "padded": (DAYS, DAYS.dt.strftime(" %Y-%m-%d ")),
    "slashes": (DAYS, DAYS.dt.strftime("%Y/%m/%d")),
    "named month": (DAYS, DAYS.dt.strftime("%d-%b-%Y")),
    "month first": (DAYS, DAYS.dt.strftime("%B %d, %Y")),
    "minutes": (MOMENTS, MOMENTS.dt.strftime("%Y-%m-%dT%H:%M")),
    "seconds": (MOMENTS, MOMENTS.dt.strftime("%Y-%m-%d %H:%M:%S")),
    "fractions": (FRACTIONS, FRACTIONS.map(pd.Timestamp.isoformat)),
    "offsets": (NEW_YORK, NEW_YORK.map(pd.Timestamp.isoformat)),
    "utc": (NEW_YORK, MOMENTS.dt.strftime("%Y-%m-%dT%H:%M:%SZ")),
    "time of day": (MOMENTS.dt.time, MOMENTS.dt.strftime("%H:%M")),
    "twelve hours": (MOMENTS.dt.time, MOMENTS.dt.strftime("%I:%M:%S %p")),
    "month": (MONTHS, MONTHS.dt.strftime("%Y-%m")),
    "year and name": (MONTHS, MONTHS.dt.strftime("%Y %b")),
    "quarter": (QUARTERS, QUARTERS.dt.to_period("Q").astype(str)),
    "week": (MONDAYS, MONDAYS.dt.strftime("%G-W%V")),
}


def learn_leniently(x, missing="indicate", **options):
    return Encoding.learn(x, EncodingOptions(missing=missing, **options), lenient=True)


@pytest.mark.parametrize(("real", "text"), SPELLINGS.values(), ids=SPELLINGS)
def test_dates_as_text_are_the_same_dates(learn, real, text):
    expected = learn(real).transform(real)
    for trained, new in [(text, text), (text, real), (real, text)]:
        assert_allclose(learn(trained).transform(new), expected, atol=1e-7)


def test_a_few_iso_dates_are_dates_unless_declared_a_category(learn):
    x = ["2024-01-01", "2024-01-11"] * 5
    assert_allclose(learn(x).transform(["2024-01-06"]), [[0]])
    for encoding in (learn(x, metric="C"), learn(pd.Categorical(x))):
        assert encoding.levels(0) == x[:2]
        for new in ("2024-01-11", dt.date(2024, 1, 11), pd.Timestamp("2024-01-11")):
            assert_array_equal(encoding.transform([new]), [[1]])


@pytest.mark.parametrize(
    "levels", [["2009-10", "2010-11", "2011-12"], ["1:10", "1:20"], ["2024-01-01", "never"]]
)
def test_levels_that_resemble_dates_stay_levels(learn, levels):
    assert learn(levels * 5).levels(0) == levels


@pytest.mark.parametrize("spelling", ["%m/%d/%Y", "%d/%m/%Y", "%d.%m.%Y", "%y-%m-%d"])
def test_ambiguous_dates_are_refused(learn, spelling):
    text = {"sold": DAYS.dt.strftime(spelling)}
    for read in (learn, learn_leniently, learn({"sold": DAYS}).transform):
        with pytest.raises(ValueError, match=r"'sold'.*to_datetime"):
            read(text)


@pytest.mark.parametrize(
    ("stray", "message"),
    [("2024-02-30", "such as '2024-02-30'"), ("2024-02-01T00:00Z", "mixes dates with a time")],
)
def test_one_bad_date_is_refused(stray, message):
    with pytest.raises(ValueError, match=f"'sold'.*{message}"):
        learn_leniently({"sold": [*SPELLINGS["date"][1], stray]})


@pytest.mark.parametrize("gap", ["", " ", "-", ".", "n/a", "NULL", "#DIV/0!"])
def test_a_placeholder_among_dates_is_missing(learn, encode, gap):
    text = {"sold": [*SPELLINGS["date"][1], gap]}
    with pytest.warns(UserWarning, match="'sold'.*read as missing"):
        matrix = encode(text, missing="indicate")
    assert_array_equal(matrix, encode({"sold": [*DAYS, None]}, missing="indicate"))
    with pytest.raises(ValueError, match=f"'sold'.*such as {gap!r}"):
        learn(text)


def test_infinity_is_missing_where_missing_values_are_indicated(encode):
    with pytest.warns(UserWarning, match="'a'.*holds -inf, inf, read as missing"):
        matrix = encode({"a": [1, -np.inf, 3, 2, np.inf]}, missing="indicate")
    assert_array_equal(matrix, encode({"a": [1, None, 3, 2, None]}, missing="indicate"))
    with pytest.warns(UserWarning, match="holds inf"):
        assert_array_equal(encode([1, np.inf], missing="indicate"), [[0, 1]])


def test_numerals_are_numbers_to_a_lenient_reader(encode):
    numbers = np.arange(30) ** 2 / 8
    text = {"a": [*map(str, numbers), "."]}
    with pytest.warns(UserWarning, match="'a'.*is read as numbers"):
        encoding = learn_leniently(text)
    with pytest.warns(UserWarning, match=r"'a'.*holds '\.', read as missing"):
        assert_array_equal(encoding.transform(text), encode([*numbers, None], missing="indicate"))


@pytest.mark.parametrize("spelling", ["{},500", "${}", "{} kg"])
def test_numbers_with_more_than_one_reading_are_still_refused(spelling):
    with pytest.raises(ValueError, match=r"'a'.*numbers that arrived as text"):
        learn_leniently({"a": [spelling.format(i) for i in range(30)]})


def test_numerals_in_new_data_are_numbers(learn):
    encoding = learn({"a": [0, 10]})
    assert_allclose(encoding.transform({"a": [" 2.5", "1e1", "−5"]}), [[-0.25, 0.5, -1]])
    for text in ("n/a", "1,5", "1_0"):
        with pytest.raises(ValueError, match=f"'a'.*such as '{text}'"):
            encoding.transform({"a": ["1", text]})


def test_truth_values_in_new_data_are_numbers(learn):
    assert_array_equal(learn([True, False]).transform([" True", "FALSE"]), [[0.5, -0.5]])


@pytest.mark.parametrize(
    "codes", [[f"{i:05}" for i in range(2100, 2130)], [f"{i}{'AB'[i % 2]}" for i in range(10, 40)]]
)
def test_padded_and_lettered_codes_are_levels(learn, codes):
    assert learn(codes * 3).levels(0) == learn_leniently(codes * 3).levels(0) == codes


@pytest.mark.parametrize("stray", ["-", "?", "", "n/a", "1O"])
def test_a_stray_among_a_few_numbers_is_shown(learn, stray):
    values = [*map(str, np.resize(range(10), 200)), stray]
    with pytest.warns(UserWarning, match="holds numbers, but also") as caught:
        learn({"rooms": values}), learn_family(values)
    for warning, subject in zip(caught, ["'rooms'", "`y`"], strict=True):
        assert subject in str(warning.message)
        assert repr(stray) in str(warning.message)
    assert len(learn(values, metric="C").levels(0)) == 11
    assert len(learn_family(pd.Categorical(values)).levels) == 11


def test_an_open_ended_level_is_no_stray(learn):
    assert len(learn(["1", "2", "3", "4", "5", "6+"] * 10).levels(0)) == 6


@pytest.mark.parametrize("spelling", ["user {}", "{:06}", "9000{:02}"])
def test_a_lenient_reader_leaves_identifiers_out(frame, learn, spelling):
    x = frame.assign(who=[None, *(spelling.format(i) for i in range(1, 30))])
    with pytest.warns(UserWarning, match="leaves out 'who'"):
        encoding = learn_leniently(x, missing="error")
    for new in (x, frame, x.to_numpy()):
        assert_array_equal(encoding.transform(new), learn(frame).transform(frame))
    assert len(learn_leniently(x, metric={"who": "C"}).levels("who")) == 29
    with pytest.raises(ValueError, match=r"'who'.*identifier"):
        learn_leniently(x[["who"]])


@pytest.mark.parametrize("new", ["Red", "red ", " RED", "red\N{NO-BREAK SPACE}", "\ufeffred"])
def test_a_level_matches_but_for_case_and_spaces(learn, new):
    assert_array_equal(learn(["blue", "green", "red"]).transform([new]), [[0], [1]])


def test_a_level_that_matches_two_matches_neither(learn):
    with pytest.warns(UserWarning, match="case or spaces"):
        encoding = learn(["blue", "red", "Red"])
    assert_array_equal(encoding.transform(["Red", "red"]), [[0, 1], [1, 0]])
    with pytest.warns(UserWarning, match="not seen in training: 'RED'"):
        assert_array_equal(encoding.transform(["RED"]), [[0], [0]])


@pytest.mark.parametrize("respell", [str.upper, " {} ".format, "\ufeff{}".format])
def test_a_name_matches_but_for_case_and_spaces(frame, learn, respell):
    encoding, new = learn(frame), frame.iloc[:, ::-1].rename(columns=respell)
    assert_array_equal(encoding.transform(new), encoding.transform(frame))
    assert_array_equal(encoding.transform(new.iloc[2]), encoding.transform(frame[2:3]))


@pytest.mark.parametrize(
    ("trained", "new"),
    [(["t", "T"], ["t", "u"]), (["ab", "AB"], ["Ab", "u"]), (["ab", "u"], ["AB", "Ab", "u"])],
)
def test_a_name_is_never_guessed(learn, trained, new):
    encoding = learn({name: [0, 1] for name in trained})
    with pytest.raises(ValueError, match="lacks columns"):
        encoding.transform({name: [0, 1] for name in new})


def test_partial_dependence_on_dates_as_text():
    x = pd.DataFrame({"day": [f"2024-03-{d:02}" for d in range(1, 31)], "b": np.arange(30) % 3})
    fit = av.AddiVortes(np.sin(np.arange(30)), x, m=5, totalMCMCIter=20, mcmcBurnIn=10, seed=1)
    assert av.partial_dependence(fit, x, "day", grid=2)["value"][1] == pd.Timestamp("2024-03-30")
    assert av.plot_partial_dependence(fit, x, "day").get_xlabel() == "day"
