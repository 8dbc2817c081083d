"""The functions of the research scripts."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import stats

import addivortes as av
from addivortes._runtime import memory

SIZE = {"m": 20, "max_iter": 100, "burn_in": 40, "seed": 1}


@pytest.fixture(scope="module")
def run(train, new):
    def run(**changes):
        arguments = {"y": train.y, "YTest": new.y, "XTest": new.x, "plot_qq": False, **SIZE}
        return av.AddiVortes_Algorithm(x=train.x, **arguments | changes)

    return run


def test_each_key_holds_what_the_script_puts_there(run, train, new):
    result = run()
    fit, noise = result.pop("fit"), result.pop("pdraws")
    f, s = fit.draws(new.x)
    expected = {
        "In_sample_RMSE": np.sqrt(np.mean((train.y - fit.predict(train.x)) ** 2)),
        "Out_of_sample_RMSE": fit.evaluate(new.x, new.y)["rmse"],
        "mean_yhat_Test_stored": fit.predict(new.x),
        "LowerConfidenceTESTValue_stored": fit.predict(new.x, "quantile", 0.05)[:, 0],
        "UpperConfidenceTESTValue_stored": fit.predict(new.x, "quantile", 0.95)[:, 0],
        "Sigma_squared_stored": (s**2).mean(axis=0),
        "Sigma_squared_stored_col": (fit.draws(train.x).sd ** 2).mean(axis=1),
        "LowerConfidenceTRAINValue_stored": np.percentile(s, 5, axis=0),
        "UpperConfidenceTRAINValue_stored": np.percentile(s, 95, axis=0),
        "e_stat": fit.evaluate(new.x, new.y)["e_stat"],
    }
    assert result.keys() == expected.keys()
    for key, value in expected.items():
        np.testing.assert_allclose(result[key], value, rtol=1e-4, err_msg=key)
    assert stats.kstest(((noise - f) / s).ravel(), "norm").pvalue > 1e-3
    assert stats.kstest(((noise - f) / s**2).ravel(), "norm").pvalue < 1e-3
    np.testing.assert_array_equal(run()["pdraws"], noise)


def test_the_scripts_are_the_package_with_their_own_defaults(run, train, new, tiny):
    own = {"LambdaRate": 25, "acceptance": "script", **tiny}
    expected = av.HAddiVortes(train.y, train.x, **own).predict(new.x)
    np.testing.assert_array_equal(run()["fit"].predict(new.x), expected)

    result = av.Homo_AddiVortes_Algorithm(train.y, train.x, YTest=new.y, XTest=new.x, **SIZE)
    plain = av.AddiVortes(train.y, train.x, **own)
    assert list(result)[:3] == ["In_sample_RMSE", "Out_of_sample_RMSE", "fit"]
    assert result["In_sample_RMSE"] == plain.inSampleRmse
    assert result["Out_of_sample_RMSE"] == pytest.approx(plain.evaluate(new.x, new.y)["rmse"])


def test_results_that_lack_their_test_rows_are_none(run, train):
    def absent(result):
        return {key for key, value in result.items() if value is None}

    assert absent(run(YTest=None)) == {"Out_of_sample_RMSE", "e_stat"}
    bare = run(YTest=None, XTest=None, plot_qq=True)
    assert bare.keys() - absent(bare) == {"In_sample_RMSE", "Sigma_squared_stored_col", "fit"}
    constant = av.Homo_AddiVortes_Algorithm(train.y, train.x, **SIZE)
    assert absent(constant) == {"Out_of_sample_RMSE", "pdraw", "e_stat", "SMSE"}


def test_the_constant_variance_script_has_what_the_figures_read(train, new):
    result = av.Homo_AddiVortes_Algorithm(train.y, train.x, YTest=new.y, XTest=new.x, **SIZE)
    f, s = result["fit"].draws(new.x)
    np.testing.assert_allclose(result["sigma_squared_test"], s[:, 0] ** 2, rtol=1e-5)
    assert stats.kstest(((result["pdraw"] - f) / s).ravel(), "norm").pvalue > 1e-3
    assert result["e_stat"] == pytest.approx(result["fit"].evaluate(new.x, new.y)["e_stat"])
    errors = [np.mean((new.y - guess) ** 2) for guess in (f.mean(axis=0), train.y.mean())]
    assert result["SMSE"] == pytest.approx(errors[0] / errors[1], rel=1e-5)


def test_test_rows_whose_draws_do_not_fit_are_still_scored(train, new, monkeypatch):
    monkeypatch.setattr("addivortes._runtime.memory.UNCHECKED_BYTES", 0)
    monkeypatch.setenv("ADDIVORTES_FREE_GB", "0.005")
    x, y = np.tile(new.x, (10, 1)), np.tile(new.y, 10)
    with pytest.warns(UserWarning, match="`pdraw` is None"):
        result = av.Homo_AddiVortes_Algorithm(train.y, train.x, YTest=y, XTest=x, cores=1, **SIZE)
    assert result["pdraw"] is None
    assert 0 < result["SMSE"] < 1


def test_plot_qq_draws_one_figure(run):
    plt.close("all")
    run()
    assert not plt.get_fignums()
    run(plot_qq=True)
    assert len(plt.get_fignums()) == 1
    plt.close("all")


def test_both_spellings_of_the_initial_sigma_work(run):
    scripts, usual, default = (
        run(**spelling)["In_sample_RMSE"]
        for spelling in ({"IntialSigma": "Naive"}, {"InitialSigma": "Naive"}, {})
    )
    assert scripts == usual != default
    with pytest.raises(TypeError, match="one argument"):
        run(IntialSigma="Naive", InitialSigma="Linear")


@pytest.mark.parametrize("extension", [{"soft": True}, {"sparse": True}, {"k": "auto"}])
def test_extensions_need_the_exact_ratios(run, extension):
    with pytest.raises(ValueError, match="`acceptance` to 'exact'"):
        run(**extension)
    exact = {"acceptance": "exact", "lambda_rate": 5}
    assert run(**exact, **extension)["In_sample_RMSE"] != run(**exact)["In_sample_RMSE"]


def test_zeros_and_ones_are_measurements_as_in_the_scripts(run, train):
    assert run(y=1.0 * (train.y > 14))["fit"].task == "regression"


def test_bad_test_rows_are_named(run, new, monkeypatch):
    with pytest.raises(ValueError, match="`YTest` was given without `XTest`"):
        run(XTest=None)
    with pytest.raises(ValueError, match="`XTest` and `YTest` do not belong together"):
        run(YTest=new.y[1:])
    with pytest.raises(ValueError, match="`YTest` has 300 missing"):
        run(YTest=new.y * np.nan)
    with pytest.raises(ValueError, match="`XTest` has 9 column"):
        run(XTest=new.x[:, 1:])
    monkeypatch.setattr(memory, "free_bytes", lambda *_: 10**8)
    with pytest.raises(MemoryError, match="Leave `XTest` out"):
        run(max_iter=10**6)
