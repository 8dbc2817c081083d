"""Monte Carlo errors, and the warnings of rough intervals."""

import re
import warnings

import numpy as np
import pytest
from scipy.signal import lfilter
from sklearn.exceptions import ConvergenceWarning

import addivortes as av
from addivortes._analysis.monte_carlo import standard_error

X, Y, _, _ = av.simulate_friedman(300, case=1, p=5, seed=1)
SMALL = {"mean_members": 30, "variance_members": 4, "random_state": 1}
ASKS = {
    "quantiles": lambda fit: fit.predict(X, "quantile"),
    "dependence": lambda fit: av.partial_dependence(fit, X, 0, rows=1),
}


@pytest.mark.parametrize(("chains", "correlation"), [(1, 0), (1, 0.8), (4, 0), (4, 0.9), (4, 1)])
def test_the_standard_error_is_that_of_the_mean(chains, correlation):
    noise = np.random.default_rng(1).standard_normal((4000, chains, 100))
    noise[..., 1:] *= np.sqrt(1 - correlation**2)
    draws = lfilter([1], [1, -correlation], noise).reshape(4000, -1)
    ratio = np.sqrt(np.mean(standard_error(draws, chains) ** 2)) / draws.mean(axis=1).std()
    # The ratio's own error is 2%. The floor adds up to a tenth, and short batches lose as much.
    assert 0.8 < ratio < 1.2


@pytest.fixture(scope="module")
def short():
    return av.AddiVortesRegressor(sweeps=24, burn_in=16, **SMALL).fit(X, Y).fit_


@pytest.mark.parametrize("ask", ASKS.values(), ids=ASKS)
def test_a_short_runs_intervals_warn_with_a_remedy_that_works(short, ask):
    with pytest.warns(ConvergenceWarning, match="intervals are rough") as caught:
        ask(short)
    assert [each.filename for each in caught] == [__file__]
    assert "are rough" in short.summary().reliability
    remedy = re.search(r"Fit again with (.*)\.", str(caught[0].message))[1]
    remedy = eval(f"dict({remedy})")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        options = {"sweeps": 24, "burn_in": 16} | remedy
        ask(fit := av.AddiVortesRegressor(**SMALL, **options).fit(X, Y).fit_)
    assert "are steady" in fit.summary().reliability


@pytest.mark.filterwarnings("error")
def test_only_credible_intervals_of_the_automatic_model_warn(short):
    assert short.predict(X).shape == (300,)
    assert short.predict(X, "quantile", interval="prediction").shape == (300, 2)
    assert short.predict(X[:0], "quantile").shape == (0, 2)
    paper = av.HAddiVortes(Y, X, m=30, totalMCMCIter=24, mcmcBurnIn=16, chains=4, seed=1)
    assert paper.predict(X, "quantile").shape == (300, 2)
    assert "are rough" in paper.summary().reliability


def test_the_summary_knows_how_far_another_seed_moves_a_prediction():
    x, y = X[:100], Y[:100]
    models = [av.AddiVortesRegressor(sweeps=100, **SMALL | {"random_state": s}) for s in range(12)]
    means = np.array([model.fit(x, y).predict(x) for model in models])
    reported = np.sqrt(np.mean([model.fit_.summary().mc_error ** 2 for model in models]))
    # Over 12 seeds and about 15 independent rows, the spread has an error of 6%.
    assert 1 / 1.3 < reported / np.sqrt(means.var(axis=0, ddof=1).mean()) < 1.3
