"""Outliers, zeros and censoring cost little, and awkward responses get sensible answers."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import addivortes as av

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::UserWarning")

MEDIUM = {"mean_members": 30, "variance_members": 4, "sweeps": 900, "burn_in": 300, "thinning": 10}


def error_of_f(model, seed):
    x, _, f, _ = av.simulate_friedman(300, case=1, seed=100 + seed)
    return np.sqrt(np.mean((model.predict_quantiles(x, [0.5])[:, 0] - f) ** 2))


@pytest.fixture(scope="module")
def error_ratio():
    """The error of the predictive median once y is spoiled, over that before.

    With one chain, a data set's ratio has a standard deviation near 0.25, mostly from how well the
    chain happens to mix. So it takes the default tessellations and chains.
    """

    def error(spoil, sweeps=2000, **options):
        errors = []
        for seed in range(3):
            x, y, _, _ = av.simulate_friedman(500, case=1, seed=seed)
            y = spoil(y, np.random.default_rng([seed, 1]))
            model = av.AddiVortesRegressor(sweeps=sweeps, random_state=1, **options)
            errors.append(error_of_f(model.set_params(n_jobs=1).fit(x, y), seed))
        return np.mean(errors)

    clean = error(lambda y, rng: y)
    return lambda spoil, **options: error(spoil, **options) / clean


@pytest.mark.slow
@pytest.mark.parametrize("slip", [lambda y: 1000 * y, lambda y: -9999], ids=["x1000", "-9999"])
def test_one_mistyped_value_does_little_harm(error_ratio, slip):
    def spoil(y, rng):
        return np.append(slip(y[0]), y[1:])

    assert error_ratio(spoil) < 1.2
    assert error_ratio(spoil, sweeps=200, family="normal") > 5


@pytest.mark.slow
def test_a_third_of_the_rows_censored_does_little_harm(error_ratio):
    def stops(y, rng):
        stop = rng.normal(y.mean() + 0.43 * np.sqrt(2) * y.std(), y.std(), len(y))
        assert np.mean(stop < y) == pytest.approx(1 / 3, abs=0.09)
        return av.censored(np.minimum(y, stop), np.where(stop < y, np.inf, y))

    assert error_ratio(stops) < 1.5
    assert error_ratio(lambda y, rng: stops(y, rng)["lower"], sweeps=500) > 1.5


@pytest.mark.parametrize(("zeros", "sized"), [(0.8, True), (0.95, True), (0.7, False)])
def test_the_mean_of_a_mostly_zero_response_is_kept(regressor, zeros, sized):
    ratios = []
    for seed in range(12 if zeros > 0.9 else 3):  # with 50 rows above 0, a ratio's sd is 0.07
        x, z, _, _ = av.simulate_friedman(1000, case=1, seed=seed)
        rng = np.random.default_rng([seed, 1])
        z = z + 4 * rng.standard_normal(1000)
        y = (z > np.quantile(z, zeros)) * (rng.exponential(size=1000) if sized else 1.0)
        ratios.append(regressor(**MEDIUM).fit(x, y).predict(x).mean() / y.mean())
    assert np.mean(ratios) == pytest.approx(1, abs=0.1)


def test_a_value_tied_between_two_gaps_keeps_the_mean(kinds, regressor):
    x, y = kinds("decimals").x, np.log(kinds("positive").y)
    y = np.where(np.abs(y) < 0.7, 0, y)
    mean = regressor(**MEDIUM).fit(x, y).predict(x).mean()
    assert mean == pytest.approx(y.mean(), abs=3 * y.std() / np.sqrt(len(y)))


@pytest.mark.filterwarnings("error")
def test_censoring_is_not_taken_for_bias(kinds, regressor):
    x, y = kinds("positive").x, kinds("positive").y
    y = av.censored(np.where(x[:, 1] < 0.5, y / 10, y), np.where(x[:, 1] < 0.5, np.inf, y))
    assert regressor().fit(x, y).score(x, y) > 0.3


@pytest.mark.parametrize("name", ["skewed", "student", "floor", "ceiling", "weighted"])
@pytest.mark.parametrize("factor", [2.0**-400, 2.0**400])
def test_rescaling_y_rescales_the_answer(kinds, fit, name, factor):
    kind = kinds(name)
    scaled = fit(kind.y * factor, **kind.options)
    assert_allclose(np.divide(scaled.draws(kind.x), factor), kind.fit.draws(kind.x), 1e-6)


def test_a_wild_value_does_not_hide_the_noise_level(kinds, regressor):
    x, y = kinds("student").x, np.append(1e30, kinds("student").y[1:])
    fit = regressor(**MEDIUM).fit(x, y).fit_
    assert_allclose(fit.posteriorSigma * 1e60, (fit.draws(x).sd ** 2).mean(axis=1), rtol=1e-5)


def once(y, value):
    return np.append(value, y[1:])


SHAPES = {
    "plain": lambda z: z,
    "skewed": lambda z: np.exp(2 * z),
    "a hundred orders of magnitude": lambda z: np.exp(40 * z).clip(max=1e19),
    "two values": lambda z: 2.5 * (z > np.median(z)),
    "three values": lambda z: np.array([-1, 0, 7])[np.argsort(np.argsort(z)) * 3 // len(z)],
    "one nonzero": lambda z: once(0 * z, 3.3),
    "negative counts": lambda z: np.round(3 * z),
    "tied in the middle": lambda z: np.where(np.abs(z) < 1, 0.25, z),
    "all but tied": lambda z: np.maximum(z, 0) + 1e-15 * z,
    "decimals": lambda z: np.round(z, 1),
    "thousands": lambda z: 1000 * np.round(2 * z),
    "floor and ceiling": lambda z: z.clip(-0.3, 0.7),
    "sentinels": lambda z: np.where(np.arange(len(z)) % 7, z, -9999),
    "one huge": lambda z: once(z, 1e19),
    "all tiny but one": lambda z: once(1e-300 * z, 1),
}
CENSORING = {
    "none": lambda y: y,
    "a lone exact row": lambda y: av.censored(y, once(y + np.inf, y[0])),
    "left": lambda y: av.censored(np.where(np.arange(len(y)) % 2, -np.inf, y), y),
    "intervals": lambda y: av.censored(np.minimum(y, y[0]), np.maximum(y, y[0])),
}


@settings(max_examples=80, deadline=None, derandomize=True, database=None)
@given(
    rows=st.sampled_from([2, 3, 5, 11, 20, 130]),
    shape=st.sampled_from(list(SHAPES)),
    units=st.sampled_from([(1, 0), (-1, 0), (1, 1e12), (2.0**-400, 0), (2.0**300, 0), (0.37, 5)]),
    noise=st.sampled_from([0, 1]),
    censoring=st.sampled_from(["none"] * 3 + list(CENSORING)),
    weight=st.sampled_from([None, None, 1e-30, 1, 1e30]),
    family=st.sampled_from(["auto", "auto", "student", av.Family(tails="normal")]),
    seed=st.integers(0, 2**16),
)
def test_awkward_responses_fit(
    regressor, rows, shape, units, noise, censoring, weight, family, seed
):
    rng = np.random.default_rng(seed)
    x = rng.random((rows, 2))
    z = 4 * x[:, 0] - 2 + noise * rng.standard_normal(rows)
    values = SHAPES[shape](z) * units[0] + units[1]
    if not 1e-140 < np.ptp(values) > 1e-15 * np.abs(values).max():
        return  # constant, which every family refuses
    weights = None if weight is None else weight * 10 ** rng.uniform(-2, 2, rows)
    y = CENSORING[censoring](values)
    model = regressor(family=family, thinning=4, random_state=seed).fit(x, y, weights)
    new = model.fit_.distribution(x, weights=weights)
    quantiles, scores = new.ppf([[0.01], [0.5], [0.99]]), model.fit_.evaluate(x, y, weights=weights)
    assert np.isfinite([new.mean(), new.std(), *quantiles, *model.predict(x, True)]).all()
    assert np.isfinite([*scores.values(), model.fit_.inSampleRmse]).all()
    assert np.all(np.diff(quantiles, axis=0) >= 0)
    assert np.all(new.std() > 0)
    if censoring != "a lone exact row":  # where nothing holds the median down
        assert np.median(np.abs(quantiles[1] - values)) < 3 * np.ptp(values)
    assert family == "student" or values.min() < 0 or quantiles.min() >= 0
