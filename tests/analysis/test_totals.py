import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import addivortes as av

RNG, N = np.random.default_rng(0), 300
X = pd.DataFrame({"a": RNG.random(N), "day": RNG.integers(20, size=N)})
Y = 2 * X.a + RNG.standard_normal(N)
SHORT = {"m": 10, "sweeps": 300, "chains": 2, "fine": False, "seed": 1}


@pytest.fixture(scope="module")
def fit():
    return av.AutoAddiVortes(Y, X[["a"]], family="normal", **SHORT)


def test_a_total_holds_the_noise_and_the_shared_doubt(fit):
    rows = X.loc[[*range(N)] * 4]
    means, sds = fit.draws(rows)
    sd = np.sqrt(means.sum(axis=1).var() + np.square(sds).sum(axis=1).mean())
    estimate, lower, upper = fit.total(rows, level=0.9).iloc[0]
    assert estimate == pytest.approx(fit.predict(rows).sum(), rel=1e-6)
    # From some 500 draws, the standard error of that width is about 4%.
    assert upper - lower == pytest.approx(3.29 * sd, rel=0.17)
    distribution = fit.distribution(rows)
    assert distribution.rvs(800, 1, joint=True).sum(axis=1).std() == pytest.approx(sd, rel=0.11)
    assert distribution.rvs(200, 1).sum(axis=1).std() < 0.65 * sd


def test_each_value_of_by_is_a_group(fit):
    table = av.total(fit, X, by="day")
    expected = pd.Series(fit.predict(X)).groupby(X.day).sum()
    assert table.day.tolist() == [*range(20)]
    np.testing.assert_allclose(table.estimate, expected, rtol=1e-6)
    pd.testing.assert_frame_equal(fit.total(X, by=X.day), table)
    with pytest.raises(ValueError, match="no rows"):
        fit.total(X[:0])


def test_classes_are_counted():
    y = np.array(["z", "a", "m"])[np.digitize(Y, [0.3, 1.5])]
    model = av.AddiVortesClassifier(mean_members=10, sweeps=100, n_chains=1, random_state=1)
    table = av.total(model.fit(X, y), X)
    assert table["class"].tolist() == ["a", "m", "z"]
    np.testing.assert_allclose(table.estimate, model.predict_proba(X).sum(axis=0), rtol=1e-5)
    assert ((table.lower < table.estimate) & (table.estimate < table.upper)).all()
    two = av.total(model.fit(X, pd.Categorical(y == "a", [True, False])), X)
    assert two.estimate.item() == pytest.approx(model.predict_proba(X)[:, 1].sum(), rel=1e-5)


@pytest.mark.filterwarnings("ignore:.*not seen in training")
def test_new_levels_have_effects_of_their_own():
    shops = np.arange(N) // 5
    x = pd.DataFrame({"a": X.a, "shop": [f"s{shop}" for shop in shops]})
    fit = av.AutoAddiVortes(Y + 3 * RNG.standard_normal(60)[shops], x, family="normal", **SHORT)
    many, one = x.assign(shop="new " + x.shop), x.assign(shop="new")
    widths = [np.ptp(fit.total(rows).iloc[0, 1:].to_numpy()) for rows in (many, one)]
    # Sixty shops, beside the doubt about their mean, have √(2 / 60) = 0.18 of one's spread.
    assert 0.08 < widths[0] / widths[1] < 0.35
    drawn = pickle.loads(pickle.dumps(fit.distribution(many))).rvs(500, 1, joint=True)
    correlations = np.corrcoef(drawn[:, ::5].T, drawn[:, 1::5].T)
    assert correlations.diagonal(60).mean() > 0.6 > 0.2 > correlations.diagonal(1).mean()


@pytest.mark.parametrize("correlation", [0, 0.8])
def test_errors_that_follow_a_time_are_reported(correlation):
    x = pd.DataFrame({"when": pd.date_range("2024-01-01", periods=1500, freq="h")})
    y = lfilter([1], [1, -correlation], RNG.standard_normal(len(x)))
    order = RNG.permutation(len(x))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = av.AutoAddiVortes(y[order], x.iloc[order], **SHORT | {"sweeps": 60})
        pickle.loads(pickle.dumps(fit)).total(x[:5])
    said = [each for each in caught if "correlated along 'when'" in str(each.message)]
    assert len(said) == (2 if correlation else 0)
