"""Grouped and linear terms in the tools around a fit."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import addivortes as av

rng = np.random.default_rng(0)
LEVEL, EFFECTS = np.tile(np.arange(15), 20), rng.normal(size=15)
X = pd.DataFrame(
    {
        "unused": rng.normal(size=300),
        "shop": [f"shop {level:02}" for level in LEVEL],
        "t": rng.normal(size=300),
        "grade": pd.Categorical(rng.choice(list("abc"), 300), list("cab"), ordered=True),
    }
)
Y = (EFFECTS[LEVEL] + X.t + 0.2 * rng.normal(size=300)).to_numpy()
TERMS = {"linear": True, "grouped": True, "adaptive": True}
SMALL = {"m": 6, "totalMCMCIter": 60, "mcmcBurnIn": 30, "k": "auto", "cores": 1, "seed": 1}
KINDS = {
    "regression": (Y, {"m_var": 2, "family": "auto"}),
    "noise by level alone": (Y, {"m_var": 2, "variance_columns": ["shop"]}),
    "weighted classes": (np.digitize(Y, [-1, 1]).astype(str), {"weights": 0.5 + LEVEL % 3}),
}


@pytest.fixture(scope="module")
def model(regressor):
    return regressor().fit(X, Y)


@pytest.fixture(params=KINDS)
def kind(request):
    y, options = KINDS[request.param]
    return y, SMALL | TERMS | options


def assert_same_draws(one, other):
    np.testing.assert_equal(tuple(one.draws(X[:20])), tuple(other.draws(X[:20])))


def test_terms_count_under_their_own_columns(model):
    effect, use = model.fit_.inclusion()["mean"], model.fit_.inclusion("use")
    np.testing.assert_array_equal(model.feature_importances_, effect)
    share = EFFECTS.var() / (EFFECTS.var() + X.t.var())
    np.testing.assert_allclose(effect, [0, share, 1 - share, 0], atol=0.1)
    assert list(use.index) == list(X)
    np.testing.assert_allclose(use.sum(), 1)
    assert (use.loc[["shop", "t"], "mean"] > 0).all()
    assert use["variance"]["shop"] > 0


def test_partial_dependence_moves_all_of_a_column(model):
    def mean(column, **options):
        table = av.partial_dependence(model, X, column, rows=30, **options)
        return table[table.quantity == "mean"].estimate.to_numpy()

    # 20 rows give a level's effect a standard error of 0.045.
    assert np.std(mean("shop") - EFFECTS) < 2 * 0.045
    np.testing.assert_allclose(np.diff(mean("t", grid=[-1, 0, 1])), 1, atol=0.15)


@pytest.mark.parametrize("allowed", ["shop", "t", "grade"])
def test_the_noise_keeps_to_its_columns(allowed):
    fit = av.HAddiVortes(Y, X, m_var=3, variance_columns=[allowed], **SMALL, **TERMS)
    for by in ("use", "effect"):
        assert fit.inclusion(by)["variance"].to_dict() == dict.fromkeys(X, 0) | {allowed: 1}


def test_the_summary_and_plots_name_the_original_columns(kind):
    y, options = kind
    fit = av.AddiVortes(y, X, **options)
    text = str(fit.summary())
    assert "linear term" in text
    assert "by shop, grade" in text
    assert "nan" not in text.lower()
    for by in ("use", "effect"):
        labels = av.plot_inclusion(fit, by=by).get_yticklabels()
        assert {label.get_text() for label in labels} == set(X)
    for column in ("shop", "grade"):
        assert av.plot_partial_dependence(fit, X, column, rows=5).has_data()
    assert all(ax.has_data() for ax in np.ravel(fit.traceplots()))
    plt.close("all")


def test_saved_and_pickled_fits_predict_the_same(kind, tmp_path):
    y, options = kind
    fit = av.AddiVortes(y, X, **options)
    assert_same_draws(fit, pickle.loads(pickle.dumps(fit)))
    for prediction_only in (False, True):
        fit.save(tmp_path / "fit", prediction_only=prediction_only)
        assert_same_draws(fit, av.load(tmp_path / "fit"))


def test_extended_and_resumed_runs_repeat_an_unbroken_one(kind, tmp_path):
    y, options = kind
    options |= {"checkpoint": tmp_path / "run"}
    short, longer = av.AddiVortes(y, X, **options), options | {"totalMCMCIter": 80}
    whole = av.AddiVortes(y, X, **longer | {"checkpoint": None})
    assert_same_draws(whole, av.AddiVortes(y, X, **longer))
    restored = pickle.loads(pickle.dumps(short))
    assert_same_draws(whole, restored.extend(y, X, 20, weights=options.get("weights")))


@pytest.mark.parametrize("keyword", TERMS)
def test_each_mirror_takes_each_keyword(keyword):
    script = {"m": 6, "max_iter": 40, "burn_in": 20, "k": "auto", "cores": 1, "seed": 1}
    script |= {"acceptance": "exact", "YTest": Y[:20], "XTest": X[:20]}
    interfaces = [
        lambda **o: av.AddiVortes(Y, X, **SMALL, **o).inSampleRmse,
        lambda **o: av.HAddiVortes(Y, X, **SMALL, **o).inSampleRmse,
        lambda **o: av.AddiVortes_Algorithm(Y, X, plot_qq=False, **script, **o)["In_sample_RMSE"],
        lambda **o: av.Homo_AddiVortes_Algorithm(Y, X, **script, **o)["In_sample_RMSE"],
    ]
    for interface in interfaces:
        assert interface() == interface(**{keyword: False}) != interface(**{keyword: True})
    with pytest.raises(TypeError, match=f"`{keyword}`"):
        interfaces[0](**{keyword: "yes"})
    table = av.cv_AddiVortes(Y, X, {keyword: [False, True]}, 2, "crps", m_var=2, **SMALL).table
    assert table["crps"].nunique() == 2
