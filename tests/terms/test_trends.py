"""The linear term, and parts that switch themselves off."""

import numpy as np
import pytest

from addivortes import AddiVortesClassifier, AddiVortesRegressor, HAddiVortes

NOISE = 0.5


def line(x):
    return 3 * x[:, 0] - x[:, 1]


def trend(design="uniform", rows=200):
    rng = np.random.default_rng(0)
    x = rng.uniform(-1.7, 1.7, (rows, 3)) if design == "uniform" else rng.normal(size=(rows, 3))
    return x, line(x) + NOISE * rng.normal(size=rows)


def beyond(x):
    """Rows a fifth of the first column's range beyond each of its ends."""
    new, reach = x[:20].copy(), np.ptp(x[:, 0]) / 5
    new[:, 0] = np.repeat([x[:, 0].min() - reach, x[:, 0].max() + reach], 10)
    return new, 3 * reach


@pytest.mark.parametrize("design", ["uniform", "normal"])
def test_the_defaults_follow_a_trend_beyond_the_data(design):
    x, y = trend(design)
    model, (new, rise) = AddiVortesRegressor(n_jobs=1, random_state=0).fit(x, y), beyond(x)
    # A fit that went flat would be off by the whole rise.
    assert np.abs(model.predict(new) - line(new)).max() < rise / 3
    noisy = line(new)[:, None] + NOISE * np.random.default_rng(1).normal(size=(len(new), 500))
    low, high = model.predict_interval(new).T[..., None]
    assert np.mean((low < noisy) & (noisy < high)) > 0.8


def test_without_the_linear_term_the_fit_falls_behind(regressor):
    x, y = trend()
    new, rise = beyond(x)
    model = regressor(linear=False, soft=False).fit(x, y)
    assert np.abs(model.predict(new) - line(new)).max() > rise / 2


def test_a_wild_value_gives_a_moderate_prediction(regressor):
    x, y = trend()
    model, far = regressor().fit(x, y), np.zeros((4, 3))
    far[:, 0] = 1e6, -1e6, 1.7e308, -1.7e308
    found = np.c_[model.predict(far), model.predict_interval(far)] / np.ptp(y)
    assert np.abs(found[:2]).max() < 30  # a straight line would reach 200,000
    assert np.abs(found).max() < 200


def test_one_mistyped_value_does_not_spoil_the_other_rows(regressor):
    x, y = trend()
    x[0, 0] = 9999
    errors = (regressor().fit(x, y).predict(x) - line(x))[1:]
    assert np.sqrt(np.mean(errors**2)) < NOISE


@pytest.mark.parametrize("columns", [60, 150])
def test_more_correlated_columns_than_rows(regressor, columns):
    rng = np.random.default_rng(0)
    factors = rng.normal(size=(250, 3))
    x = factors @ rng.normal(size=(3, columns)) + 0.3 * rng.normal(size=(250, columns))
    model = regressor().fit(x[:50], line(factors)[:50] + NOISE * rng.normal(size=50))
    # y has a standard deviation of 3.2.
    assert np.sqrt(np.mean((model.predict(x[50:]) - line(factors)[50:]) ** 2)) < 1.5 * NOISE


def test_constant_noise_gives_a_flat_s(regressor):
    x, y = trend(rows=500)
    flat, loose = (
        regressor(family="normal", adaptive=adaptive).fit(x, y).fit_.draws(x).sd
        for adaptive in (True, False)
    )
    # 500 rows give s a relative standard error of 0.03.
    assert flat.mean() == pytest.approx(NOISE, rel=3 * 0.032)
    assert np.log(flat).std(axis=1).mean() < np.log(loose).std(axis=1).mean() / 2


def short(estimator=AddiVortesRegressor, **options):
    return estimator(sweeps=400, n_chains=2, n_jobs=1, random_state=0, **options)


@pytest.mark.parametrize("family", ["auto", "normal"])
def test_doubt_grows_beyond_a_column_that_matters(family):
    rng = np.random.default_rng(0)
    x = rng.uniform(0, 1, (600, 2))
    y = np.sin(5 * x[:, 0]) + 0.05 * rng.normal(size=600)
    model = short(family=family).fit(x, y)
    new = np.c_[[0.9, 1.1, 1.3, 2.0, 0.9], [0.5, 0.5, 0.5, 0.5, 1.3]]
    low, high = model.predict_interval(new).T
    widths, truth = high - low, np.sin(5 * new[:, 0])
    assert np.all(np.diff(widths[:4]) > 0)
    assert low[1] < truth[1] < high[1]  # though the curve has turned
    assert widths[4] < widths[2] / 4


def test_a_classifier_is_less_sure_far_beyond_the_data():
    rng = np.random.default_rng(0)
    x = rng.uniform(-1, 1, (600, 1))
    fit = short(AddiVortesClassifier).fit(x, np.abs(x[:, 0]) > 0.5).fit_
    near, far = fit.predict([[0.9], [3]])
    assert far < 0.95 < near


def test_the_papers_model_gains_no_doubt():
    x, y = trend()
    fit = HAddiVortes(y, x, m=20, totalMCMCIter=60, mcmcBurnIn=30, seed=0)
    np.testing.assert_array_equal(*fit.draws([[1e3, 0, 0], [2e3, 0, 0]]).mean.T)


@pytest.mark.parametrize("refuted", [True, False])
def test_a_trend_is_doubted_where_the_outermost_rows_refute_it(refuted):
    x, y = trend("normal", 500)
    x[:2, 0], y[:2] = (6, 7), (0, 0) if refuted else (18, 21) - x[:2, 1]
    # In about half of all runs f bends to the two rows by itself, so one run would show little.
    for seed in range(6 if refuted else 1):
        (mean,) = short().set_params(random_state=seed).fit(x, y).predict([[6.5, 0, 0]])
        # The other rows end near 9, and their trend reaches 19.5.
        assert mean < 13 if refuted else mean > 17


def test_a_mistyped_y_does_not_end_a_trend():
    x, y = trend(rows=1000)
    y[np.argsort(line(x))[-5]] = -9999
    (new, rise), model = beyond(x), short().fit(x, y)
    assert np.abs(model.predict_quantiles(new, [0.5])[:, 0] - line(new)).max() < rise / 3
