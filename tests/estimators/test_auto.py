"""AutoAddiVortes is the estimators behind R's arguments."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import addivortes as av

X, Y, _, _ = av.simulate_friedman(60, case=2, p=5, seed=1)
SMALL = {"m": 6, "totalMCMCIter": 30, "chains": 1, "seed": 1}
ESTIMATOR = {"mean_members": 6, "sweeps": 30, "n_chains": 1, "random_state": 1}
GRADES = pd.cut(Y, [-np.inf, 12, 17, np.inf], labels=["low", "mid", "top"])


@pytest.mark.parametrize(
    ("y", "estimator"),
    [
        (Y, av.AddiVortesRegressor),
        (Y.round(), av.AddiVortesRegressor),
        (GRADES, av.AddiVortesRegressor),
        (av.censored(Y, np.where(X[:, 0] < 0.2, np.inf, Y)), av.AddiVortesRegressor),
        (GRADES.as_unordered(), av.AddiVortesClassifier),
        (Y > 14, av.AddiVortesClassifier),
        (1.0 * (Y > 14), av.AddiVortesClassifier),
    ],
    ids=["numbers", "counts", "ordered", "censored", "classes", "booleans", "zero-one"],
)
def test_it_fits_what_the_estimator_for_that_y_fits(y, estimator):
    weights = 0.5 + X[:, 4]
    expected = estimator(**ESTIMATOR).fit(X, y, weights).fit_
    fit = av.AutoAddiVortes(y, X, weights=weights, **SMALL)
    assert_array_equal(fit.draws(X).mean, expected.draws(X).mean)


def test_options_go_by_either_name():
    expected = av.AddiVortesRegressor(cell_rate=2, variance_members=0, family="normal", **ESTIMATOR)
    expected = expected.fit(X, Y).predict(X)
    for options in (
        SMALL | {"LambdaRate": 2, "m_var": 0, "cores": 1},
        ESTIMATOR | {"cell_rate": 2, "variance_members": 0},
    ):
        assert_array_equal(av.AutoAddiVortes(Y, X, family="normal", **options).predict(X), expected)


@pytest.mark.filterwarnings("error")
def test_it_takes_a_formula_gaps_and_a_lone_column():
    table = pd.DataFrame(X, columns=list("abcde")).mask(X < 0.05).assign(y=Y)
    fit = av.AutoAddiVortes("y ~ . - e", data=table, variance_columns="~ a + b", **SMALL)
    assert np.isfinite(fit.predict(table)).all()
    assert (fit.inclusion("use")["variance"] > 0).tolist() == [True, True, False, False]
    assert av.AutoAddiVortes(Y[:, None], X[:, 3], **SMALL).predict(X[:, 3]).shape == (60,)


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (Y, {"mcmcBurnIn": 40}, "`mcmcBurnIn` .40. must be below `totalMCMCIter`"),
        (Y, {"weights": -X[:, 0]}, "`weights` cannot be negative"),
        (Y, {"cores": -2}, "`cores`"),
        (Y, {"sweeps": 9}, "`totalMCMCIter` and `sweeps` are one argument"),
        (Y, {"trees": 9}, "no argument `trees`"),
        (GRADES.as_unordered(), {"m_var": 5}, "Leave `m_var` out"),
    ],
)
def test_errors_use_the_callers_names(y, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        av.AutoAddiVortes(y, X, **SMALL, **options)
