"""An argument is used or refused, and no error blames one that was never set."""

import numpy as np
import pytest

import addivortes as av

SMALL = {"mean_members": 6, "sweeps": 60, "n_chains": 1, "random_state": 1}
X = np.random.default_rng(0).uniform(-1, 1, (60, 2))
Y = 3 * X[:, 0] + np.random.default_rng(1).normal(0, 0.3, 60)
ESTIMATORS = [(av.AddiVortesRegressor, Y), (av.AddiVortesClassifier, Y > 0)]


@pytest.mark.parametrize(("estimator", "y"), ESTIMATORS)
@pytest.mark.parametrize("metric", ["E", "S"])
def test_members_given_as_a_count_names_the_argument_meant(estimator, y, metric):
    with pytest.raises(ValueError, match=r"`members` is 500.*mean_members=500"):
        estimator(members=500, metric=metric, **SMALL).fit(X, y)
    for interface in (av.AddiVortes, av.AutoAddiVortes):
        with pytest.raises(ValueError, match=r"`members` is 500.* m=500"):
            interface(y, X, members=500, metric=metric)


@pytest.mark.parametrize(("metric", "members"), [("E", 1), ("E", [1, 1]), ("S", 1), ("S", 2)])
def test_members_that_put_all_columns_together_change_nothing(metric, members):
    given, default = (
        av.AddiVortesRegressor(members=each, metric=metric, **SMALL).fit(X, Y).predict(X)
        for each in (members, None)
    )
    np.testing.assert_array_equal(given, default)


@pytest.mark.parametrize(("estimator", "y"), ESTIMATORS)
def test_the_scripts_acceptance_needs_no_other_argument(estimator, y):
    model = estimator(acceptance="script", **SMALL).fit(X, y)
    spelt_out = estimator(acceptance="script", k=3, soft=False, sparse=False, **SMALL).fit(X, y)
    np.testing.assert_array_equal(model.fit_.draws(X).mean, spelt_out.fit_.draws(X).mean)
    assert model.score(X, y) > 0.7
    for name, value in {"soft": 0.5, "sparse": True}.items():
        with pytest.raises(ValueError, match=f"`{name}` is not part"):
            estimator(acceptance="script", **{name: value}, **SMALL).fit(X, y)


@pytest.mark.parametrize(
    ("name", "value"), [("nu", "junk"), ("nu", -1), ("q", 2), ("InitialSigma", "x"), ("m_var", "")]
)
def test_options_that_classes_do_not_use_are_still_checked(name, value):
    with pytest.raises((TypeError, ValueError), match=f"`{name}`"):
        av.AutoAddiVortes(Y > 0, X, **{name: value}, **SMALL)


def test_valid_options_that_classes_do_not_use_change_nothing():
    given = av.AutoAddiVortes(Y > 0, X, nu=1, q=0.5, m_var=0, **SMALL)
    np.testing.assert_array_equal(given.predict(X), av.AutoAddiVortes(Y > 0, X, **SMALL).predict(X))
