"""Estimators in our own format, and files with only the draws and digits that predictions feel."""

import pickle
import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

import addivortes as av
from addivortes._analysis.reliability import progress_of


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model"


@pytest.fixture(scope="module")
def friedman():
    x, y, _, _ = av.simulate_friedman(900, case=2, p=5, seed=3)
    model = av.AddiVortesRegressor(mean_members=30, fine=False, random_state=0, n_jobs=1)
    return model.fit(x[:400], y[:400]), x[400:]


def shifted_gumbel(place, scale):
    return stats.gumbel_r(place, scale)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"family": av.Family(tails=5, lower=None), "variance_columns": ["size"], "soft": True},
        {"family": av.Parametric("gumbel_r", loc="identity", scale="log")},
        {"monotone": {0: 1}, "metric": {"kind": "C"}, "variance_columns": (1,)},
    ],
)
def test_a_loaded_regressor_is_the_one_that_was_saved(regressor, shop, path, options):
    X, y = shop
    model = regressor(**options).fit(X, y)
    assert model.save(path) is None
    for loaded in (av.load(path), av.AddiVortesRegressor.load(path)):
        assert type(loaded) is av.AddiVortesRegressor
        assert loaded.get_params() == model.get_params()
        assert vars(loaded).keys() == vars(model).keys()
        assert (loaded.n_features_in_, *loaded.feature_names_in_) == (3, *X)
        np.testing.assert_array_equal(loaded.predict_interval(X[:9]), model.predict_interval(X[:9]))
    np.testing.assert_array_equal(clone(loaded).fit(X, y).predict(X[:9]), model.predict(X[:9]))
    with zipfile.ZipFile(path) as archive:
        assert {name.rpartition(".")[2] for name in archive.namelist()} == {"json", "npy"}


@pytest.mark.parametrize("labels", [[True, False], [7, 3, 5], pd.Categorical([*"zab"], [*"zab"])])
def test_a_loaded_classifier_keeps_its_classes(classifier, shop, path, labels):
    X, y = shop
    y = pd.Series(labels)[pd.qcut(y, len(labels), labels=False)].set_axis(X.index)
    model = classifier().fit(X, y)
    model.save(path, prediction_only=True)
    loaded = av.load(path)
    np.testing.assert_array_equal(loaded.classes_, model.classes_)
    assert loaded.classes_.dtype == model.classes_.dtype
    np.testing.assert_array_equal(loaded.predict_proba(X), model.predict_proba(X))
    np.testing.assert_array_equal(loaded.predict(X), model.predict(X))


def test_survival_times_and_numpy_parameters_are_kept(regressor, path):
    rng = np.random.default_rng(0)
    x, times = rng.random((80, 2)), rng.exponential(size=80)
    model = regressor(random_state=rng, k=np.float32(2), variance_columns=np.array([1]))
    model.fit(x, av.survival(times.clip(max=1), times < 1)).save(path)
    loaded = av.load(path)
    assert (loaded.random_state, loaded.k, loaded.variance_columns) == (model.fit_.seed, 2, [1])
    assert not hasattr(loaded, "feature_names_in_")
    curves = (each.predict_survival_function(x[:2], return_array=True) for each in (loaded, model))
    np.testing.assert_array_equal(*curves)


def test_a_function_is_passed_again(regressor, shop, path):
    (X, y), family = shop, av.Parametric(shifted_gumbel, place="identity", scale="log")
    regressor(family=family, sweeps=20, burn_in=10).fit(X, y).save(path)
    with pytest.raises(ValueError, match="A file holds no code"):
        av.load(path)
    assert av.AddiVortesRegressor.load(path, family).family == family


def test_the_wrong_kind_of_file_or_request_is_refused(friedman, path):
    model = friedman[0]
    with pytest.raises(NotFittedError):
        av.AddiVortesRegressor().save(path)
    with pytest.raises(ValueError, match="Leave `tolerance` out"):
        model.save(path, tolerance=0.01)
    with pytest.raises(ValueError, match="`tolerance`"):
        model.save(path, prediction_only=True, tolerance=-1)
    assert not path.exists()
    model.save(path)
    with pytest.raises(ValueError, match="saved AddiVortesRegressor, not an AddiVortesClassifier"):
        av.AddiVortesClassifier.load(path)
    model.fit_.save(path)
    with pytest.raises(ValueError, match=r"saved fit.*addivortes\.load"):
        av.AddiVortesRegressor.load(path)


def expected_excess(truth, other, x):
    """The rise in the pinball loss from `other`'s quantiles, if y follows `truth`."""
    levels, fine = (np.arange(20) + 0.5) / 20, (np.arange(400) + 0.5) / 400
    y = truth.predict_quantiles(x, fine)[:, :, None]
    gaps = (y - each.predict_quantiles(x, levels)[:, None] for each in (other, truth))
    theirs, own = (np.maximum(levels * gap, (levels - 1) * gap).mean() for gap in gaps)
    return theirs / own - 1


def test_a_small_file_costs_about_what_it_reports(friedman, path):
    model, x = friedman
    exact = model.save(path, prediction_only=True, tolerance=0)
    np.testing.assert_array_equal(av.load(path).predict(x), model.predict(x))
    assert (exact["draws"], exact["cost"]) == (len(model.fit_.draws(x[:1]).mean), 0)
    assert 0 < model.save(path, prediction_only=True)["cost"] <= 0.001

    report = model.save(path, prediction_only=True, tolerance=0.02)
    served = av.load(path)
    assert report["bytes"] == path.stat().st_size < exact["bytes"] / 4
    assert 40 <= report["draws"] == len(served.fit_.draws(x[:1]).mean) < exact["draws"]
    # The report rests on 100 rows, whose squared shifts are skewed and related: twofold is chance.
    assert 0.5 < expected_excess(model, served, x[:200]) / report["cost"] < 2
    assert f"{report['cost']:.3%} in CRPS" in repr(served.fit_)

    assert "predict_interval" in dir(served)
    with pytest.raises(AttributeError, match="without `prediction_only`"):
        _ = served.feature_importances_

    assert served.save(path, prediction_only=True) == report, "nothing more is left out"
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(served)).predict(x), served.predict(x))


def test_the_cost_of_a_known_shift(friedman):
    record = friedman[0].fit_._record
    progress, posterior = progress_of(record), record.posterior
    assert progress.cost_of(posterior) == 0
    first = posterior.prior.predictors[0]
    variances = progress.new_rows.ask(lambda block: block.centres_and_variances())[1]
    shift = 0.1 / np.sqrt(np.mean(1 / variances))
    moved = replace(first, intercept=first.intercept + shift), *posterior.prior.predictors[1:]
    other = replace(posterior, prior=replace(posterior.prior, predictors=moved))
    # The CRPS of a normal forecast that is off by a tenth of its standard deviation.
    apart = stats.foldnorm(0.1 / np.sqrt(2), scale=np.sqrt(2)).mean()
    assert progress.cost_of(other) == pytest.approx(apart * np.sqrt(np.pi) - 2, rel=0.05)


def test_a_small_file_stays_monotone(regressor, path):
    x, y, _, _ = av.simulate_friedman(200, case=1, p=5, seed=1)
    model = regressor(monotone={3: 1, 4: 1}).fit(x, y)
    assert model.save(path, prediction_only=True, tolerance=0.1)["cost"] > 0
    rows = np.repeat(x[:10], 40, axis=0)
    rows[:, 3] = np.tile(np.linspace(-0.5, 1.5, 40), 10)
    means = av.load(path).fit_.draws(rows).mean.reshape(-1, 10, 40)
    assert np.diff(means).min() > -1e-5 * np.ptp(y)
    assert np.ptp(means, axis=2).min() > 1
