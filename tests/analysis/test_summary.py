import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import addivortes as av
from addivortes._analysis.convergence import is_converged, shortfalls
from addivortes._analysis.summary import _advice


@pytest.mark.parametrize(
    ("name", "quantities", "words"),
    [
        ("varying", ["f", "s"], ["H-AddiVortes", "300 rows", "2 chains of 60"]),
        ("constant", ["f", "sigma"], ["constant variance", "Learned k", "halves of the chain"]),
        ("sphere", ["f", "s"], ["Variance"]),
        ("binary", ["latent f"], ["False, True", "accuracy"]),
        ("multinomial", ["latent f"], ["classifier"]),
    ],
)
def test_summary_describes_each_kind_of_fit(cases, name, quantities, words):
    summary = cases[name].fit.summary()
    assert list(summary.convergence.index) == quantities
    assert np.isfinite(summary.convergence.to_numpy()).all()
    assert summary.acceptance.shape[1] == 1 + ("s" in quantities)
    assert ((summary.acceptance > 0) & (summary.acceptance <= 1)).all(axis=None)
    text = " ".join(str(summary).split())
    assert [word for word in words if word not in text] == []
    assert text.isascii()
    assert summary.description == repr(cases[name].fit)


def test_summary_reports_arvizs_figures(arviz, small):
    x, y, _, _ = av.simulate_friedman(40, 2, seed=0)
    fit = av.HAddiVortes(y, x, chains=3, **small)
    table, data = fit.summary().convergence, fit.to_arviz(x, y)
    for name in ("f", "s"):
        r_hat, ess = (figure(data)[name].to_numpy() for figure in (arviz.rhat, arviz.ess))
        assert table.loc[name, "r_hat_median"] == pytest.approx(np.median(r_hat))
        assert table.loc[name, "r_hat_max"] == pytest.approx(r_hat.max())
        assert table.loc[name, "ess_median"] == pytest.approx(np.median(ess), rel=0.01)


def test_unfinished_chains_are_reported_and_long_ones_pass():
    x, y, _, _ = av.simulate_friedman(300, 1, seed=0)
    hasty = av.AddiVortes(y, x, m=20, totalMCMCIter=40, mcmcBurnIn=0, chains=3, seed=1).summary()
    assert not hasty.converged
    assert "disagree" in hasty.advice
    assert "more sweeps" in hasty.advice
    patient = av.AddiVortes(y[:30], x[:30], m=20, totalMCMCIter=2000, chains=2, seed=1).summary()
    assert patient.converged


@pytest.mark.parametrize(
    ("median", "ninetieth", "ess", "words"),
    [
        (1.06, 1.1, 500, "disagree about s"),
        (1.01, 1.3, 500, "disagree about s"),
        (1.01, 1.02, 50, "draws of s are worth fewer"),
    ],
)
def test_the_verdict_names_what_is_wrong(median, ninetieth, ess, words):
    table = pd.DataFrame(
        {"r_hat_median": [1, median], "r_hat_90%": [1, ninetieth], "ess_median": [900, ess]},
        index=["f", "s"],
    )
    assert not is_converged(table)
    assert words in _advice(*shortfalls(table), chains=4)


def test_one_draw_is_too_few_to_judge():
    x, y, _, _ = av.simulate_friedman(20, 1, seed=0)
    summary = av.HAddiVortes(y, x, m=5, totalMCMCIter=1, mcmcBurnIn=0, seed=1).summary()
    assert not summary.converged
    assert "too few draws" in str(summary)


@pytest.mark.filterwarnings("ignore:Estimated shape parameter")
def test_arviz_summary_and_loo_work(arviz, any_case):
    fit, x, y = any_case.fit, any_case.x[:15], any_case.y[:15]
    data = fit.to_arviz(x, y)
    assert len(arviz.summary(data)) >= 15
    pointwise = data["log_likelihood"]["y"]
    assert pointwise.dims == ("chain", "draw", "row")
    mixed = np.log(np.exp(pointwise).mean(["chain", "draw"]))
    np.testing.assert_allclose(mixed, av.log_score(fit, x, y), atol=1e-6)
    left_out = arviz.loo(data, pointwise=True)
    by_row = left_out.loo_i if hasattr(left_out, "loo_i") else left_out.elpd_i
    assert -40 < by_row.sum() - mixed.sum() < 0


def test_predictive_draws_have_the_models_law(arviz, cases):
    case = cases["varying"]
    data = case.fit.to_arviz(case.x, case.y, weights=np.full(300, 4))
    z = (data["posterior_predictive"]["y"] - data["posterior"]["f"]) / data["posterior"]["s"]
    assert stats.kstest(2 * z.to_numpy().ravel(), "norm").pvalue > 0.001

    case = cases["multinomial"]
    data = case.fit.to_arviz(case.x, case.y)
    drawn = np.eye(3)[data["posterior_predictive"]["y"].to_numpy()]
    gap = (drawn - data["posterior"]["probability"].to_numpy()).mean(axis=(0, 1, 2))
    assert np.abs(gap).max() < 4 * 0.5 / np.sqrt(60 * 300)


def test_without_arviz_the_message_says_what_to_install(varying, monkeypatch):
    monkeypatch.setitem(sys.modules, "arviz", None)
    with pytest.raises(ImportError, match="pip install arviz"):
        varying.fit.to_arviz(varying.x, varying.y)
