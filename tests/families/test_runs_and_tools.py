"""Saving, longer runs, clusters, searches and analyses work for every kind of y."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import addivortes as av
from addivortes._sampling.chain import Chain

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

TINY = {"m": 5, "m_var": 2, "totalMCMCIter": 60, "mcmcBurnIn": 40, "seed": 1}


def answers(fit, kind):
    x, y = kind.x[:30], kind.y[:30]
    quantiles = fit.predict(x, "quantile", (0.1, 0.9), "prediction")
    return *fit.draws(x), quantiles, fit.evaluate(x, y), fit.posteriorSigma, fit.inSampleRmse


def test_saved_and_pickled_fits_answer_alike(kind, tmp_path):
    expected = answers(kind.fit, kind)
    for prediction_only in (False, True):
        kind.fit.save(tmp_path / "fit", prediction_only=prediction_only)
        loaded = av.load(tmp_path / "fit")
        assert_equal(answers(loaded, kind), expected)
        assert repr(loaded) == repr(kind.fit)
    assert_equal(answers(pickle.loads(pickle.dumps(kind.fit)), kind), expected)


def test_an_extended_run_is_an_unbroken_one(kind, fit):
    short = pickle.loads(pickle.dumps(fit(kind.y, totalMCMCIter=110, **kind.options)))
    longer = short.extend(kind.y, kind.x, 15, weights=kind.weights)
    assert_equal(answers(longer, kind), answers(kind.fit, kind))


def test_extending_needs_the_same_limits(kinds):
    kind = kinds("censored")
    with pytest.raises(ValueError, match="not the 150 rows"):
        kind.fit.extend(av.censored(kind.y["lower"], kind.y["upper"] + 1), kind.x, 5)


def test_a_checkpoint_resumes_as_an_unbroken_run(kind, fit, tmp_path, monkeypatch):
    options, sweeps, advance = kind.options | {"checkpoint": tmp_path / "run"}, [], Chain.advance
    fit(kind.y, totalMCMCIter=105, **options)
    monkeypatch.setattr(Chain, "advance", lambda chain, n: (sweeps.append(n), advance(chain, n)))
    assert_equal(answers(fit(kind.y, **options), kind), answers(kind.fit, kind))
    assert sum(sweeps) == 35


def test_a_cluster_gives_the_local_answers(kinds, fit, on_a_cluster):
    kind = kinds("censored")
    x, y = np.tile(kind.x, (2, 1)), np.tile(kind.y, 2)

    def work():
        model = fit(kind.y, chains=2, cores=None)
        search = av.cv_AddiVortes(kind.y, kind.x, {"k": [2]}, 2, family="auto", refit=False, **TINY)
        return *answers(model, kind), av.crps(model, x, y), search.table.to_numpy()

    with on_a_cluster() as client:
        remote = work()
        assert client.run(lambda dask_worker: dask_worker.state.executed_count).popitem()[1] > 4
    assert_equal(remote, work())


def test_arviz_gets_the_pointwise_likelihood(kind):
    pytest.importorskip("arviz")
    data = kind.fit.to_arviz(kind.x, kind.y, weights=kind.weights)
    logs = av.log_score(kind.fit, kind.x, kind.y, weights=kind.weights)
    assert_allclose(np.exp(data.log_likelihood["y"].values).mean(axis=(0, 1)), np.exp(logs))
    assert np.isfinite([data.posterior_predictive["y"].values, data.posterior["s"].values]).all()
    assert np.isfinite(data.observed_data["y"].values).all()


def test_arviz_draws_from_a_normal_fit_beside_censored_rows(kinds, fit):
    pytest.importorskip("arviz")
    kind, normal = kinds("censored"), fit(kinds("positive").y, family="normal")
    new = normal.to_arviz(kind.x, kind.y).posterior_predictive["y"].values[0]
    f, s = normal.draws(kind.x)
    assert np.std((new - f) / s) == pytest.approx(1, abs=4 / np.sqrt(2 * new.size))


def test_analyses_are_in_the_units_of_y(kind):
    curve = av.partial_dependence(kind.fit, kind.x, 0, grid=[0.1, 0.9], rows=150)
    moved = [np.column_stack([np.full(150, value), kind.x[:, 1]]) for value in (0.1, 0.9)]
    expected = [kind.fit.predict(x, type).mean() for type in ("response", "sd") for x in moved]
    assert_allclose(curve["estimate"], expected, rtol=1e-6)
    assert expected[0] < expected[1]
    assert kind.fit.inclusion()["mean"].argmax() == 0
    assert np.isfinite(kind.fit.summary().convergence.to_numpy(float)).any()


@pytest.mark.parametrize("name", ["censored", "labelled", "zero or one", "small counts"])
@pytest.mark.parametrize("in_grid", [False, True], ids=["fixed", "in the grid"])
def test_cross_validation_takes_a_family(kinds, name, in_grid):
    kind, grid = kinds(name), {"k": [1000, 2]}
    grid, fixed = (grid | {"family": ["auto"]}, {}) if in_grid else (grid, {"family": "auto"})
    table, best, fit = av.cv_AddiVortes(kind.y, kind.x, grid, 2, "crps", n_jobs=1, **fixed, **TINY)
    assert best["k"] == 2
    assert np.isfinite(table[["crps", "log_score", "rmse", "e_stat"]]).all(axis=None)
    direct = av.HAddiVortes(kind.y, kind.x, k=2, family="auto", **TINY)
    assert_array_equal(fit.predict(kind.x), direct.predict(kind.x))


def test_cross_validation_chooses_between_families(kinds):
    x, y, log = kinds("log").x, kinds("log").y ** 2, av.Family("log")
    search = av.cv_AddiVortes(y, x, {"family": ["normal", log]}, 2, "log_score", n_jobs=1, **TINY)
    assert search.best == {"family": log}
    with pytest.raises(ValueError, match="classes under some"):
        av.cv_AddiVortes(1 * (y > 1), x, {"family": ["normal", "auto"]}, 2, "log_score")


@pytest.mark.parametrize("name", ["censored", "labelled"])
@pytest.mark.parametrize(
    "scoring", [None, av.neg_crps_scorer, av.log_score_scorer, av.neg_e_stat_scorer], ids=str
)
def test_scikit_learn_splits_and_scores_y(kinds, regressor, name, scoring):
    x, y = kinds(name).x, kinds(name).y
    pipeline = make_pipeline(StandardScaler(), regressor())
    scores = cross_val_score(pipeline, x, y, cv=KFold(2), scoring=scoring, error_score="raise")
    pipeline.fit(x[75:], y[75:])
    assert scores[0] == (scoring or type(pipeline).score)(pipeline, x[:75], y[:75])


def test_a_weighted_grid_search_takes_censored_rows(kinds, regressor):
    x, y, weights = kinds("censored").x, kinds("censored").y, np.resize([0, 1, 2], 150)
    grid = {"family": ["auto", "normal", av.Family("log")], "k": [1000, 2]}
    model = regressor(linear=False)  # which k would not shrink
    search = GridSearchCV(model, grid, scoring=av.log_score_scorer, cv=2, error_score="raise")
    search.fit(x, y, sample_weight=weights)
    assert np.isfinite(search.cv_results_["mean_test_score"]).all()
    assert search.best_params_["k"] == 2


@pytest.mark.parametrize("name", ["small counts", "censored", "labelled"])
def test_the_scripts_take_a_family(kinds, name):
    x, y = kinds(name).x, kinds(name).y
    options = {"m": 5, "max_iter": 60, "burn_in": 40, "seed": 1, "family": "auto"}
    result = av.AddiVortes_Algorithm(y, x, YTest=y, XTest=x, plot_qq=False, **options)
    scores = result["fit"].evaluate(x, y)
    assert result["e_stat"] == pytest.approx(scores["e_stat"])
    assert result["Out_of_sample_RMSE"] == pytest.approx(scores["rmse"])
    assert result["pdraws"].min() >= 0
    result = av.Homo_AddiVortes_Algorithm(y, x, YTest=y, XTest=x, **options)
    assert result["Out_of_sample_RMSE"] == pytest.approx(result["fit"].evaluate(x, y)["rmse"])
