import numpy as np
import pytest

import addivortes as av

RNG = np.random.default_rng(0)
X = RNG.random((150, 2))
TIMES = RNG.exponential(np.exp(3 * X[:, 0]))
Y = np.rec.fromarrays([TIMES < 12, TIMES.clip(max=12)], names="event,time")


def regressor():
    return av.AddiVortesRegressor(mean_members=10, sweeps=100, n_chains=1, random_state=1)


@pytest.mark.filterwarnings("ignore:In .* row")
def test_curves_are_those_of_the_predictive_distribution():
    model = regressor().fit(X, Y)
    curves, rows = model.predict_survival_function(X[:3]), model.predict_distribution(X[:3])
    np.testing.assert_allclose(
        [curve([1, 5]) for curve in curves], rows.sf([[1], [5]]).T, atol=1e-4
    )
    np.testing.assert_allclose(curves[2].y, curves[2](model.unique_times_))
    np.testing.assert_array_equal(model.predict_survival_function(X[:3], True)[1], curves[1].y)
    with pytest.raises(ValueError, match="no times of a censored y"):
        model.fit(X, TIMES).predict_survival_function(X)


@pytest.mark.filterwarnings("ignore:In .* row")
def test_scikit_survival_scores_the_curves():
    metrics = pytest.importorskip("sksurv.metrics", reason="scikit-survival is optional")
    scorer = metrics.as_integrated_brier_score_scorer(regressor(), times=[1, 3, 5]).fit(X, Y)
    assert -0.22 < scorer.score(X, Y) < 0  # a chance of a half scores -0.25
