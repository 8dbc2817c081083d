"""The regressor and the scorers, alone and inside scikit-learn's tools."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm
from sklearn.compose import make_column_transformer
from sklearn.exceptions import NotFittedError
from sklearn.inspection import permutation_importance
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder

from addivortes import AddiVortesFit, censored, log_score_scorer, neg_crps_scorer, neg_e_stat_scorer

SCORERS = {"crps": neg_crps_scorer, "log_score": log_score_scorer, "e_stat": neg_e_stat_scorer}


def test_predictions_summarise_the_draws(regressor, shop):
    X, y = shop
    model = regressor(family="normal").fit(X, y)
    assert isinstance(model.fit_, AddiVortesFit)
    f, s = model.fit_.draws(X)
    mean, std = model.predict(X, return_std=True)
    assert_allclose(mean, f.mean(axis=0), atol=1e-4)
    assert_allclose(std**2, (f**2 + s**2).mean(axis=0) - f.mean(axis=0) ** 2, rtol=1e-6)
    interval = model.predict_interval(X, level=0.8)
    assert_allclose(interval, model.predict_quantiles(X, [0.1, 0.9]))
    for bound, level in zip(interval.T, (0.1, 0.9), strict=True):
        assert_allclose(norm.cdf(bound, f, s).mean(axis=0), level, atol=1e-4)
    with pytest.raises(ValueError, match="`level`"):
        model.predict_interval(X, level=90)


def test_the_default_familys_predictions_summarise_one_distribution(regressor, shop):
    X, y = shop
    model, rows, count = regressor().fit(X, y), X[:10], 20_000
    new = model.predict_distribution(rows).rvs(count, random_state=1)
    mean, std = model.predict(rows, return_std=True)
    interval = model.predict_interval(rows, level=0.8)
    assert_allclose(interval, model.predict_quantiles(rows, [0.1, 0.9]))
    below = [(new <= bound) - level for bound, level in zip(interval.T, (0.1, 0.9), strict=True)]
    for errors in (new - mean, (new - mean) ** 2 - std**2, *below):
        # One of the 40 z-scores passes 4.5 in 4,000 tries.
        assert np.abs(errors.mean(axis=0) / errors.std(axis=0)).max() * count**0.5 < 4.5


def test_frames_are_matched_by_name(regressor, shop):
    X, y = shop
    model = regressor().fit(X, y)
    assert model.feature_names_in_.tolist() == ["size", "kind", "unused"]
    other = pl.from_pandas(X.iloc[:, ::-1].assign(extra=1))
    assert_array_equal(model.predict(other), model.predict(X))
    assert model.predict_interval(X[:0]).shape == (0, 2)
    assert not hasattr(model.fit(X.to_numpy(), y), "feature_names_in_")


def test_a_pickle_predicts_the_same(regressor, shop):
    model = regressor().fit(*shop)
    assert_array_equal(pickle.loads(pickle.dumps(model)).predict(shop[0]), model.predict(shop[0]))


def test_a_response_of_zeros_and_ones_is_still_a_regression(regressor, shop):
    assert regressor().fit(shop[0], (shop[1] > 4).astype(int)).fit_.task == "regression"


def test_rows_of_weight_zero_leave_no_trace(regressor, shop):
    X, y = shop
    keep = np.arange(len(y)) % 3 > 0
    weighted = regressor().fit(X, y.where(keep, 1e6), sample_weight=keep)
    assert_array_equal(weighted.predict(X), regressor().fit(X[keep], y[keep]).predict(X))


def test_weights_are_precisions(regressor):
    rng = np.random.default_rng(1)
    X, weights = rng.uniform(size=(600, 1)), np.resize([1, 100], 600)
    y = X[:, 0] + rng.normal(size=600) / np.sqrt(weights)
    model = regressor(variance_members=0).fit(X, y, sample_weight=weights)
    # s is known to 1 / sqrt(2 * 600) = 3%. Without the weights it would be 0.71.
    assert_allclose(model.fit_.predict(X, "sd"), 1, rtol=0.12)
    with pytest.raises(ValueError, match="`sample_weight`"):
        regressor().fit(X, y, sample_weight=-weights)


def test_missingness_informs_the_mean_and_the_noise(regressor):
    rng = np.random.default_rng(2)
    gap = np.arange(600) % 3 == 0
    X = pd.DataFrame({"a": np.where(gap, np.nan, rng.uniform(size=600)), "b": rng.normal(size=600)})
    y = np.where(gap, 5, 0) + np.where(gap, 2, 0.5) * rng.normal(size=600)
    mean, std = regressor(sweeps=300, burn_in=150).fit(X, y).predict(X, return_std=True)
    # The standard errors are 0.14 for the difference, and 6% for the ratio, whose truth is 4.
    assert mean[gap].mean() - mean[~gap].mean() == pytest.approx(5, abs=0.6)
    assert std[gap].mean() / std[~gap].mean() > 2.5
    with pytest.raises(ValueError, match=r"missing values.*'a'"):
        regressor(missing="error").fit(X, y)


def test_scorers_agree_with_evaluate_and_see_through_pipelines(regressor, shop):
    X, y = shop
    encoder = make_column_transformer((OneHotEncoder(), ["kind"]), remainder="passthrough")
    pipeline = make_pipeline(encoder, make_pipeline(regressor())).fit(X, y)
    expected = pipeline[-1][-1].fit_.evaluate(encoder.transform(X), y)
    for name, sign in {"crps": -1, "log_score": 1, "e_stat": -1}.items():
        assert SCORERS[name](pipeline, X, y) == pytest.approx(sign * expected[name])


def test_scorers_take_weights_as_precisions(regressor, shop):
    X, y = shop
    model, weights = regressor(family="normal").fit(X, y), np.resize([0, 1, 4], len(y))
    used = weights > 0
    f, s = model.fit_.draws(X[used])
    density = norm.pdf(y[used], f, s / np.sqrt(weights[used])).mean(axis=0)
    assert log_score_scorer(model, X, y, weights) == pytest.approx(np.log(density).mean())


def test_scorers_take_weights_as_precisions_in_the_default_family(regressor, shop):
    X, y = shop
    model, weights = regressor().fit(X, y), np.resize([0, 1, 4], len(y))
    used = weights > 0
    rows, plain = (model.fit_.distribution(X[used], weights=w) for w in (weights[used], None))
    assert log_score_scorer(model, X, y, weights) == pytest.approx(rows.logpdf(y[used]).mean())
    ratios = np.diff(rows.interval(0.5), axis=0)[0] / np.diff(plain.interval(0.5), axis=0)[0]
    assert_allclose(ratios[weights[used] == 1], 1)
    # The noise is halved, and the uncertainty about f is not.
    assert 0.5 < np.median(ratios[weights[used] == 4]) < 0.6


def test_scorers_refuse_other_estimators(regressor, shop):
    with pytest.raises(TypeError, match="not a Ridge"):
        neg_crps_scorer(Ridge(), *shop)
    with pytest.raises(NotFittedError):
        neg_crps_scorer(regressor(), *shop)


@pytest.mark.parametrize("linear", [False, True])
def test_grid_search_finds_the_better_setting(regressor, shop, linear):
    X, y = shop
    # k does not shrink the linear term, so the tessellations need something that it cannot fit.
    shop, model = (X, y + linear * 3 * np.cos(2 * np.pi * X["size"])), regressor(linear=linear)
    search = GridSearchCV(
        model, {"k": [1000, 2]}, scoring=SCORERS, refit="crps", cv=2, error_score="raise"
    )
    search.fit(*shop, sample_weight=np.resize([1, 2], 300))
    assert search.best_params_ == {"k": 2}
    assert neg_crps_scorer(search, *shop) == neg_crps_scorer(search.best_estimator_, *shop)


def test_a_weighted_grid_search_takes_censored_rows_with_the_default_terms(regressor):
    rng = np.random.default_rng(0)
    X, stop = rng.uniform(size=(300, 2)), rng.uniform(0.3, 5, 300)
    time = np.exp(np.cos(2 * np.pi * X[:, 0]) + 0.5 * rng.normal(size=300))
    y = censored(np.minimum(time, stop), np.where(time > stop, np.inf, time))
    search = GridSearchCV(
        regressor(), {"k": [1000, 2]}, scoring=log_score_scorer, cv=2, error_score="raise"
    )
    search.fit(X, y, sample_weight=np.resize([0, 1, 2], 300))
    assert np.isfinite(search.cv_results_["mean_test_score"]).all()
    assert search.best_params_ == {"k": 2}


def test_constant_noise_gives_the_default_family_a_flat_s(regressor):
    def level_and_spread(seed, adaptive):
        rng = np.random.default_rng(seed)
        X, noise = rng.uniform(-1.7, 1.7, (500, 3)), 0.5 * rng.normal(size=500)
        model = regressor(adaptive=adaptive, mean_members=24, sweeps=600, burn_in=300)
        s = model.set_params(random_state=seed).fit(X, X @ [3, -1, 0] + noise).fit_.draws(X).sd
        return s.mean(), np.log(s).std(axis=1).mean()

    (level, flat), (_, loose) = (
        np.mean([level_and_spread(seed, adaptive) for seed in range(6)], axis=0)
        for adaptive in (True, False)
    )
    # 3,000 rows give s a relative standard error of 0.013. The spreads' ratio has one of 0.04.
    assert level == pytest.approx(0.5, rel=4 * 0.013)
    assert flat < loose / 2


@pytest.mark.fixed_seeds
def test_cross_validate_gives_the_same_in_other_processes(regressor, shop):
    scoring = SCORERS | {"r2": "r2"}
    here, there = (
        cross_validate(regressor(), *shop, cv=2, scoring=scoring, n_jobs=jobs) for jobs in (1, 2)
    )
    assert here["test_r2"].min() > 0.7
    for name in scoring:
        assert_allclose(there[f"test_{name}"], here[f"test_{name}"], rtol=1e-5, equal_nan=False)


def test_permutation_importance_finds_the_unused_column(regressor, shop):
    model = regressor().fit(*shop)
    result = permutation_importance(model, *shop, scoring=neg_crps_scorer, random_state=0)
    size, kind, unused = result.importances_mean
    assert min(size, kind) > 5 * abs(unused)


@pytest.mark.parametrize(("sweeps", "draws"), [(60, 48), (1200, 192)])
def test_burn_in_and_thinning_follow_the_sweeps(regressor, shop, sweeps, draws):
    model = regressor(sweeps=sweeps, burn_in=None, thinning=None).fit(*shop)
    assert len(model.fit_.draws(shop[0][:1]).mean) == draws
