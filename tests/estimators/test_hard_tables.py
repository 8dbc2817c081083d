"""Tables that push the sampler's arithmetic, fitted from end to end, and a fit's own checks."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import addivortes as av
from addivortes._core.runtime import kernels
from addivortes._sampling.chain import Chain

RESPONSES = {
    "noise-free": lambda f, rng: f,
    "sharp": lambda f, rng: f + 1e-3 * rng.normal(size=len(f)),
    "counts": lambda f, rng: rng.poisson(np.exp(4 + f)),
    "few values": lambda f, rng: np.round(f),
    "mostly zero": lambda f, rng: np.maximum(f - np.quantile(f, 0.9), 0) + (f == f.max()),
    "skewed": lambda f, rng: np.exp(2 * f + 0.05 * rng.normal(size=len(f))),
}


def shops():
    rng = np.random.default_rng(2)
    shop = rng.integers(50, size=10_000)
    x = pd.DataFrame({"shop": pd.Categorical(shop), "day": rng.integers(1, 366, 10_000)})
    return x, rng.poisson(np.exp(rng.normal(4.5, 1, 50))[shop])


@pytest.mark.slow
@pytest.mark.parametrize("instruction_set", kernels.instruction_sets())
def test_a_strong_signal_in_many_indicators(instruction_set, monkeypatch):
    monkeypatch.setenv("ADDIVORTES_SIMD", instruction_set)
    x, y = shops()
    model = av.AddiVortesRegressor(
        random_state=2, n_chains=1, sweeps=160, burn_in=100, variance_members=0
    )
    assert model.fit(x, y).score(x, y) > 0.985


@pytest.mark.slow
@settings(max_examples=40, deadline=None, derandomize=True, database=None)
@given(
    rows=st.sampled_from([60, 700, 3000]),
    levels=st.sampled_from([2, 7, 300]),
    distinct=st.sampled_from([2, 5, 10**6]),
    kind=st.sampled_from(list(RESPONSES)),
    variance_members=st.sampled_from([0, 5]),
    instruction_set=st.sampled_from(kernels.instruction_sets()),
    seed=st.integers(0, 2**16),
)
def test_hard_tables_fit(rows, levels, distinct, kind, variance_members, instruction_set, seed):
    rng = np.random.default_rng(seed)
    group, step = rng.permutation(rows) % min(levels, rows // 5), rng.integers(distinct, size=rows)
    x = pd.DataFrame({"group": pd.Categorical(group), "step": step})
    y = RESPONSES[kind](0.7 * rng.normal(size=levels)[group] + 2 * step / (distinct - 1), rng)
    model = av.AddiVortesRegressor(
        mean_members=30, variance_members=variance_members, sweeps=200, burn_in=60, n_chains=1
    )
    with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings():
        patch.setenv("ADDIVORTES_SIMD", instruction_set)
        warnings.simplefilter("ignore", UserWarning)
        mean, std = model.set_params(random_state=seed).fit(x, y).predict(x, return_std=True)
        lower, upper = model.predict_interval(x[:20]).T
    assert np.sqrt(np.mean((y - mean) ** 2)) < 1.1 * np.std(y)
    assert np.isfinite([*std, *lower, *upper]).all()
    assert (lower <= upper).all()


@pytest.mark.parametrize(
    ("fit", "shift", "symptom"),
    [
        (av.HAddiVortes, 3, "further from y than a constant"),
        (av.AddiVortes, 1e4, "further from y than a constant"),
        (av.HAddiVortes, np.inf, "overflowed"),
    ],
)
def test_a_diverged_chain_is_an_error_and_not_kept(fit, shift, symptom, monkeypatch, tmp_path):
    advance = Chain.advance

    def stray(chain, sweeps):
        advance(chain, sweeps)
        chain._sampler.outcome.residuals[:] += shift

    x, y, _, _ = av.simulate_friedman(400, case=2, seed=1)
    call = {"m": 10, "totalMCMCIter": 30, "mcmcBurnIn": 20, "checkpoint": tmp_path / "run"}
    y = y if fit is av.HAddiVortes else y > 14
    with monkeypatch.context() as patch:
        patch.setattr(Chain, "advance", stray)
        with pytest.raises(FloatingPointError, match=f"diverged.*{symptom}.*not in your data"):
            fit(y, x, seed=1, **call)
    assert fit(y, x, seed=1, **call).evaluate(x, y)["log_score"] > -4


def mostly_zero():
    rng = np.random.default_rng(0)
    return rng.uniform(size=(1000, 3)), (rng.random(1000) < 0.1) * rng.exponential(size=1000)


def test_a_biased_mean_is_reported_with_a_remedy_that_works():
    x, y = mostly_zero()
    with pytest.warns(UserWarning, match=rf"biased.*`y` {y.mean():.4g}.*m_var=0"):
        biased = av.HAddiVortes(y, x, seed=1)
    assert biased.predict(x).mean() < 0.8 * y.mean()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        mended = av.HAddiVortes(y, x, m_var=0, seed=1)
    assert mended.predict(x).mean() == pytest.approx(y.mean(), rel=0.1)


def test_a_prior_that_biases_the_mean_is_named():
    x, y = mostly_zero()
    with pytest.warns(UserWarning, match="biased.*Lower k"):
        av.AddiVortes(y, x, k=1000, m=10, seed=1)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("rows", [10, 40, 300])
def test_normal_noise_draws_no_warning(rows):
    for seed in range(5):
        x, y, _, _ = av.simulate_friedman(rows, case=3, seed=seed)
        assert av.HAddiVortes(y, x, m=30, totalMCMCIter=400, seed=seed).inSampleRmse < y.std()
