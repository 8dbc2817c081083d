"""Row numbers, names and dates as text, through the public interfaces."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from addivortes import AddiVortes, AddiVortesClassifier, AddiVortesRegressor, load

pytestmark = pytest.mark.filterwarnings("error")

TINY = {"mean_members": 10, "sweeps": 40, "n_chains": 1, "n_jobs": 1, "random_state": 0}
ROWS = np.arange(100)
RNG = np.random.default_rng(0)
X = pd.DataFrame({"a": RNG.normal(size=100), "b": RNG.normal(size=100)}).round(3)
Y = X.a + RNG.normal(size=100)


def r_style(x, y):
    return AddiVortes(y, x, m=10, totalMCMCIter=40, mcmcBurnIn=10, seed=0, cores=1)


def regress(x, y):
    return AddiVortesRegressor(**TINY).fit(x, y).fit_


@pytest.mark.parametrize("fit", [r_style, regress])
@pytest.mark.parametrize("name", ["Unnamed: 0", "X", "...1", "", "rownames", "index", "user_id"])
def test_row_numbers_are_known_by_name_even_after_a_split(fit, name):
    x = X.assign(**{name: ROWS + 1}).sample(70, random_state=0)
    with pytest.warns(UserWarning, match=f"{name!r} of `[xX]` looks like row numbers"):
        fit(x, Y[x.index])


@pytest.mark.parametrize("y", [np.sort(Y), -np.sort(Y), np.repeat(list("cab"), [30, 30, 40])])
def test_row_numbers_are_known_by_a_response_sorted_by_them(y):
    rows = RNG.permutation(100)[:70]
    with pytest.warns(UserWarning, match="'x2' of `x` looks like row numbers, and `y` is sorted"):
        r_style(np.column_stack([X, ROWS])[rows], y[rows])


@pytest.mark.parametrize(
    ("name", "values", "y"),
    [
        ("day", ROWS, np.sort(Y)),
        ("t", ROWS, np.sort(Y)),
        ("jahr", 1900 + ROWS, np.sort(Y)),
        ("trial", ROWS, ROWS + 3 * Y),
        ("X", ROWS / 7, Y),
        ("X", ROWS**2, Y),
        ("id", ROWS // 4, Y),
        ("Unnamed: 3", ROWS % 5, Y),
    ],
)
def test_times_and_measurements_are_not_taken_for_row_numbers(name, values, y):
    assert name in r_style(X.assign(**{name: values}), y)._record.encoding.encoded_names


def test_a_csv_file_fits_as_it_comes_and_after_saving(tmp_path):
    tidy = X.assign(sold=pd.date_range("2024-01-01", periods=100))
    text = tidy.assign(owner=[f"owner {i}" for i in ROWS]).to_csv(index=False)
    x = pd.read_csv(io.StringIO(text))
    with pytest.warns(UserWarning, match="leaves out 'owner'"):
        fit = regress(x, Y)
    fit.save(tmp_path / "fit")
    for new in (x, tidy):
        assert_array_equal(load(tmp_path / "fit").predict(new), regress(tidy, Y).predict(tidy))
    with pytest.warns(UserWarning, match="leaves out 'owner'"):
        assert AddiVortesClassifier(**TINY).fit(x, Y > 0).n_features_in_ == 4
    with pytest.raises(ValueError, match=r"'owner'.*identifier"):
        r_style(x, Y)
