"""The estimators inside scikit-learn's wrappers, selectors and metadata routing."""

import copy
import pickle
import subprocess
import sys

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import config_context
from sklearn.exceptions import NotFittedError, UnsetMetadataPassedError
from sklearn.feature_selection import RFE, SelectFromModel
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import GridSearchCV, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import addivortes as av

X, Y, F, _ = av.simulate_friedman(120, case=2, p=5, seed=0)
WEIGHTS = np.resize([0, 1, 4], 120)
SCORERS = ["neg_crps_scorer", "log_score_scorer", "neg_e_stat_scorer"]


@pytest.fixture
def routing():
    with config_context(enable_metadata_routing=True):
        yield


@pytest.mark.parametrize("name", SCORERS)
def test_routed_weights_reach_the_scorers(regressor, routing, name):
    scorer, model = getattr(av, name), regressor().set_fit_request(sample_weight=False)
    train, test = np.arange(60), np.arange(60, 120)
    scoring = {
        "default": scorer,
        "asked": scorer.set_score_request(sample_weight=True),
        "declined": scorer.set_score_request(sample_weight=False),
        "renamed": pickle.loads(pickle.dumps(scorer.set_score_request(sample_weight="other"))),
    }
    params = {"sample_weight": WEIGHTS, "other": 2 * WEIGHTS}
    result = cross_validate(model, X, Y, cv=[(train, test)], scoring=scoring, params=params)
    model.fit(X[train], Y[train])
    given = [WEIGHTS[test], WEIGHTS[test], None, 2 * WEIGHTS[test]]
    expected = [scorer(model, X[test], Y[test], weights) for weights in given]
    assert len(set(expected)) == 3
    assert_allclose([result[f"test_{key}"][0] for key in scoring], expected)

    search = GridSearchCV(model, {}, scoring=scorer, cv=[(train, test)], refit=False)
    assert search.fit(X, Y, sample_weight=WEIGHTS).best_score_ == pytest.approx(expected[0])


def test_requests_are_checked_as_scikit_learn_checks_them(regressor):
    with pytest.raises(RuntimeError, match="enable_metadata_routing"):
        av.neg_crps_scorer.set_score_request(sample_weight=True)
    with config_context(enable_metadata_routing=True):
        with pytest.raises(ValueError, match="sample_weight"):
            av.neg_crps_scorer.set_score_request(sample_weight=3)
        unset = av.neg_crps_scorer.set_score_request(sample_weight=None)
        model = regressor().set_fit_request(sample_weight=True)
        with pytest.raises(UnsetMetadataPassedError, match=r"sample_weight.*not explicitly set"):
            cross_validate(model, X, Y, scoring=unset, params={"sample_weight": WEIGHTS})


@pytest.mark.parametrize("name", SCORERS)
def test_scorers_are_pickled_as_the_functions_of_the_first_release_were(name):
    scorer = getattr(av, name)
    assert pickle.loads(f"caddivortes._doors.scorers\n{name}\np0\n.".encode()) is scorer
    assert pickle.loads(pickle.dumps(scorer)) is copy.deepcopy(scorer) is scorer
    assert scorer.__name__ == name


def searched(model):
    return GridSearchCV(model, {}, cv=2)


def frozen(model):
    return FrozenEstimator(model.fit(X, Y))


@pytest.mark.parametrize(
    "wrap",
    [lambda model: model, searched, frozen, lambda model: frozen(searched(model))],
    ids=["pipeline", "search", "frozen", "frozen search"],
)
def test_scores_and_plots_see_through_wrappers(regressor, wrap):
    wrapped = wrap(make_pipeline(StandardScaler(), "passthrough", regressor())).fit(X, Y)
    scaled = StandardScaler().fit_transform(X)
    plain = regressor().fit(scaled, Y)
    for score in (av.crps, av.log_score, av.percentiles, av.neg_crps_scorer):
        assert_array_equal(score(wrapped, X, Y), score(plain, scaled, Y))

    def drawn(model, x):
        axes = Figure().subplots(4)
        av.plot_h_evidence(model, x, ax=axes[0])
        av.plot_against_truth(model, x, F, ax=axes[1])
        av.plot_predictive_qq(model, x, Y, ax=axes[2])
        av.plot_inclusion(model, ax=axes[3])
        bars = [bar.get_width() for bar in axes[3].patches]
        return bars, [line.get_xydata() for ax in axes for line in ax.lines]

    np.testing.assert_equal(drawn(wrapped, X), drawn(plain, scaled))
    for dependence in (av.partial_dependence, av.plot_partial_dependence):
        with pytest.raises(TypeError, match=r"pipeline\[:-1\]\.transform\(x\)"):
            dependence(wrapped, X, 0)


def test_wrappers_that_leave_the_columns_alone_serve_everywhere(regressor):
    plain = regressor().fit(X, Y)
    expected = av.partial_dependence(plain, X, 0, grid=3)
    for wrapped in (FrozenEstimator(plain), make_pipeline(plain), searched(plain).fit(X, Y)):
        assert av.partial_dependence(wrapped, X, 0, grid=3).equals(expected)
        assert av.log_score_scorer(wrapped, X, Y) == av.log_score_scorer(plain, X, Y)
    with pytest.raises(TypeError, match="not AddiVortesRegressor"):
        av.crps(make_pipeline(StandardScaler(), regressor()), X, Y)


def test_scoring_a_plain_fit_does_not_import_scikit_learn():
    code = """import sys, addivortes as av
x, y, _, _ = av.simulate_friedman(30, case=1, seed=1)
av.crps(av.AddiVortes(y, x, m=2, totalMCMCIter=4, mcmcBurnIn=1), x, y)
print("sklearn" in sys.modules)"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"


@pytest.mark.parametrize("kind", ["regressor", "classifier"])
def test_selectors_find_the_columns_that_matter(request, kind):
    make, x = request.getfixturevalue(kind), np.column_stack([np.ones(120), X])
    y = x[:, 2] - x[:, 4] + 0.05 * np.random.default_rng(0).normal(size=120)
    y = y > 0 if kind == "classifier" else y
    for selector in (RFE(make(), n_features_to_select=2), SelectFromModel(make())):
        assert selector.fit(x, y).get_support(indices=True).tolist() == [2, 4]
    importances = make().fit(x, y).feature_importances_
    assert (len(importances), importances[0], importances.sum()) == (6, 0, pytest.approx(1))
    with pytest.raises(NotFittedError):
        _ = make().feature_importances_
