"""What the user states is certain. What the fit guessed gives way, or is named in a warning."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit

import addivortes as av
from addivortes import Family

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


def fitted(x, y, weights=None, **options):
    """The default model, in a short run."""
    short = {"sweeps": 400, "burn_in": 200, "thinning": 2, "n_chains": 2, "n_jobs": 1}
    model = av.AddiVortesRegressor(random_state=1, **short, **options)
    return model.fit(np.reshape(x, (len(y), -1)), y, weights)


def at(*values):
    return np.c_[values, np.zeros(len(values))]


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("step", [1, 0.5], ids=["whole", "levels"])
def test_a_last_value_that_nothing_pressed_on_is_no_ceiling(rng, step):
    year = np.repeat(np.arange(2005, 2021), 30)
    y = np.round(20 + 0.5 * (year - 2005) + rng.normal(0, 0.4, len(year))).clip(20, 28)
    y[-30:] = np.resize([27, 28, 28], 30)  # enough rows at the top to look like a ceiling
    y[:-30] = y[:-30].clip(max=27)
    # The jitter only keeps the rows from being copies.
    model = fitted(year + rng.normal(0, 1e-3, len(year)), step * y)
    assert model.fit_._record.family.sampled.upper is not None  # y alone suggests one
    ((low, high),) = model.predict_interval([[2030]]) / step
    assert 28 < low < 32.5 < high
    # The slope is known to 1%, and a flat fit would miss by 5.
    assert model.predict([[2030]])[0] / step == pytest.approx(32.5, abs=1.5)


@pytest.mark.parametrize("whole", [True, False])
def test_bounds_that_rows_pile_on_are_kept_without_a_warning(rng, whole):
    x = rng.normal(size=(500, 2))
    y = 3 + 2 * x[:, 0] + rng.normal(size=500)
    model = fitted(x, (np.round(y) if whole else y).clip(1, 5))
    new = model.predict_distribution(at(-2.5, 2.5))
    assert_array_equal(new.ppf([[0], [1]]), [[1, 1], [5, 5]])
    assert_array_equal(new.ppf(0.5), [1, 5])


def test_a_trend_through_an_assumed_floor_warns_and_both_remedies_work(rng):
    t = np.arange(300.0)
    y = 32 - 0.09 * t + rng.normal(size=300)
    model = fitted(t, y)
    model.predict_interval(t[:, None])
    for ask in (model.predict, model.predict_interval, model.fit_.draws):
        with pytest.warns(UserWarning, match=r"In 1 of 2 .* floor of 0 .*Family\(lower=None\)"):
            ask([[100], [420]])
    ((low, high),) = fitted(t, y, family=Family(lower=None)).predict_interval([[420]])
    assert low < -5.8 < high < 0
    assert fitted(t, y, family=Family(lower=0)).predict_quantiles([[420]], [0.5]) == 0


def test_values_below_a_detection_limit_are_not_zeros(rng):
    x = rng.normal(size=(600, 2))
    c = np.exp(x[:, 0] + 0.5 * rng.normal(size=600))
    model = fitted(x, av.censored(c * (c >= 1), np.maximum(c, 1)))
    assert "a chance of its own" not in str(model.fit_)
    new = model.predict_distribution(at(-1))
    assert (new.cdf(0), new.logpdf(0.2) > -1) == (0, True)
    # No row shows the shape below the limit, so this is an extrapolation of g.
    assert np.log([new.ppf(0.5)[0], new.mean()[0]]) == pytest.approx(np.log([0.37, 0.42]), abs=0.5)


@pytest.mark.parametrize("top", [1, 100])
def test_a_share_stays_under_its_top(rng, top):
    x = rng.normal(size=(1000, 2))
    p = expit(1 + x[:, 0])
    y = top * rng.beta(20 * p, 20 * (1 - p)).clip(max=1 - 1e-9)
    new = fitted(x, y).predict_distribution(at(2.5))
    assert new.cdf(top) == 1
    assert new.mean()[0] / top == pytest.approx(expit(3.5), abs=0.03)


def test_small_numbers_far_from_one_are_no_proportion(rng):
    t = np.arange(200.0)
    model = fitted(t, 0.2 + 0.002 * t + rng.normal(0, 0.01, 200))
    assert model.predict([[450]])[0] > 1


@pytest.mark.parametrize("t_new", [350, -150])
def test_a_stated_logarithm_holds_beyond_the_data(rng, t_new):
    t = np.arange(200.0)
    model = fitted(t, 100 * np.exp(0.02 * t + 0.05 * rng.normal(size=200)), family=Family("log"))
    new, truth = model.predict_distribution([[t_new]]), 100 * np.exp(0.02 * t_new)
    low, high = new.interval()
    assert low < truth < high
    # A straight line from the data's end would be off by a factor of 2 or more.
    assert np.log([new.ppf(0.5)[0], new.mean()[0]]) == pytest.approx(np.log(truth), abs=0.35)


def test_a_tail_that_censoring_hides_warns_only_where_it_is_asked_about(rng):
    x = rng.normal(size=(600, 2))
    t = np.exp(5 + 0.7 * x[:, 0]) * rng.weibull(1.5, 600)
    new = fitted(x, av.survival(np.minimum(t, 25), t <= 25)).predict_distribution(at(1))
    assert new.cdf(25) < 0.1
    for ask in (lambda: new.cdf(125), new.mean, new.interval):
        with pytest.warns(UserWarning, match="tail of y above 25, which is assumed"):
            ask()


@pytest.mark.parametrize("month", [1, 1 / 12], ids=["months", "years"])
def test_a_censored_time_is_strictly_greater(rng, month):
    x = rng.normal(size=(1500, 2))
    t = rng.geometric(expit(-2.5 + 0.7 * x[:, 0]))
    new = fitted(x, av.survival(month * np.minimum(t, 12), t <= 12)).predict_distribution(x)
    surviving = 1 - new.cdf(12.4 * month).mean()
    # The share has a standard error of 0.013. Inclusive limits give under 0.1.
    assert surviving == pytest.approx(np.mean(t > 12), abs=0.04)
    assert (new.ppf(0.01) % 1 == 0).all() == (month == 1)


def test_impossible_values_are_counted_and_never_covered(rng):
    x = rng.normal(size=(300, 2))
    y = np.minimum(rng.poisson(np.exp(1 + 0.3 * x[:, 0])), 3)
    fit = fitted(x, y).fit_
    assert "impossible" not in fit.evaluate(x, y + 1e-12 * y)
    for value, words in {50: "ceiling of 3", -1: "floor of 0", 2.5: "y is whole"}.items():
        with pytest.warns(UserWarning, match=f"In 300 of 300 .* probability 0 under .*{words}"):
            scores = fit.evaluate(x, np.full(300, value), level=0.99)
        assert (scores["impossible"], scores["coverage"], scores["log_score"]) == (300, 0, -np.inf)

    stated = fitted(x, y, family=Family(lower=0, upper=3, whole=True)).fit_
    new = np.append([50, -1], y[2:])
    assert stated.evaluate(x, new)["impossible"] == 2
    assert_array_equal(av.percentiles(stated, x, new)[:2], [1, 0])
    assert_array_equal(np.isinf(av.log_score(stated, x, new)), np.arange(300) < 2)


def test_the_scale_of_the_weights_changes_no_mean(rng):
    x = rng.normal(size=(500, 2))
    k, uneven = rng.poisson(0.4 * np.exp(0.5 * x[:, 0])), rng.uniform(0.5, 1.5, 500)
    k = k * rng.gamma(4, size=500)  # amounts, since the weights of counts are numbers of rows
    for weights in (np.ones(500), uneven):
        # Powers of 2 leave the draws as they are.
        means = [fitted(x, k, scale * weights).predict(x) for scale in (0.25, 1, 2)]
        assert_allclose(means[::2], [means[1]] * 2, rtol=1e-4)


def test_rates_weighted_by_exposure_keep_their_total(rng):
    x, exposure = rng.normal(size=(2000, 2)), rng.uniform(0.05, 1, 2000)
    claims = rng.poisson(0.4 * np.exp(0.5 * x[:, 0]) * exposure)
    total = fitted(x, claims / exposure, exposure).predict(x) @ exposure
    # Twice the standard error of the total itself.
    assert total == pytest.approx(claims.sum(), abs=2 * np.sqrt(claims.sum()))


def test_the_means_of_a_very_long_tail_rise_with_its_scale():
    warnings.filterwarnings("ignore", "The fitted mean is biased")  # as so long a tail can make it
    means = []
    for seed in range(4):
        rng = np.random.default_rng(seed)
        x = rng.normal(size=(500, 2))
        means.append(
            fitted(x, np.exp(0.5 * x[:, 0]) * (1 + rng.pareto(1.2, 500))).predict(at(-1, 1))
        )
    # The truth is 1. One data set's has a standard deviation near 0.3. Untempered, s gives about 0.
    assert np.diff(np.log(means)).mean() > 0.4


def test_one_draw_of_a_flat_end_of_g_does_not_rule_the_mean(rng):
    x = rng.normal(size=(500, 2))
    fit = fitted(x, np.exp(0.5 * x[:, 0] + 0.5 * rng.normal(size=500))).fit_
    posterior = fit._record.posterior
    log_slopes = posterior.family_draws["log_slopes"].copy()
    log_slopes[0, -1] -= 10
    flat = replace(fit._record, posterior=posterior.with_family_draws({"log_slopes": log_slopes}))
    # That draw is one of 200. Left alone, its tail would be 22,000 times as long.
    assert_allclose(av.AddiVortesFit(flat).predict(at(1)), fit.predict(at(1)), rtol=0.02)


def test_a_warning_of_bias_blames_only_tails_that_were_chosen():
    from addivortes._families.flexible.wording import remedy_for_bias

    assert "Heavy tails" in remedy_for_bias(np.array([4, 5, np.inf]), True, True)
    assert "tails" not in remedy_for_bias(np.array([4, 64, np.inf]), True, True)
