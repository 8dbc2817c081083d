"""With an exposure, the fit learns the shape of y and keeps its mean proportional."""

import itertools
import warnings
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit

import addivortes as av
from addivortes._data import RowData
from addivortes._families.density.mixture import Mixture
from addivortes._families.density.rate_density import RateDensity

SMALL = {"m": 20, "totalMCMCIter": 160, "chains": 2, "seed": 1, "cores": 1}
ROWS, OLD, NEW = 1000, slice(1000), slice(1000, None)
LINKED = {"mean": 3.0, "b": 0.1, "a": 0.4, "parts": 0.5, "zero": 0.3, "second": 0.1, "ratio": 4.0}
LINKED |= {"extra": 0.2, "shock": 0.01, "size": 9.0, "power": 3.0, "bend": 0.3, "exposure": 7.5}
DENSITIES = [
    RateDensity(whole, has_zeros, unit, tuple(features.split()))
    for whole, has_zeros, unit, features in [
        (True, False, 2.0, "steady"),
        (True, False, 2.0, "steady zero second shock bend"),
        (True, False, 2.0, "capped zero"),
        (True, True, 20.0, "rounded power"),
        (False, True, 2.0, "zero second shock power bend"),
    ]
]

pytestmark = pytest.mark.filterwarnings("ignore:These credible intervals are rough")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def table(rng, rows=2 * ROWS):
    x = np.column_stack([rng.random(rows), rng.random(rows) < 0.5])
    return x, rng.uniform(1, 10, rows)


def fitted(y, x, exposure, **options):
    return av.AutoAddiVortes(y[OLD], x[OLD], exposure=exposure[OLD], **SMALL | options)


def at(density, scale=1.0):
    own = LINKED | {"mean": density.unit * 1.5 * scale, "exposure": LINKED["exposure"] * scale}
    return density.parameters({name: np.full((1, 1), value) for name, value in own.items()
                               if name in (*density.links, *density.inputs)})  # fmt: skip


@pytest.mark.parametrize("density", DENSITIES, ids=lambda each: " ".join(each.features))
def test_density_tails_and_moments_agree(density):
    own = at(density)
    mixture = Mixture(density, own, *density.moments(**own))
    y = np.arange(3000.0) if density.whole else np.r_[0, np.geomspace(1e-9, 3000, 20_000)]
    chances = np.exp(mixture.log_likelihoods(y, y)[:, 0])
    if not density.whole:
        chances[1:] *= y[1:] * np.log(y[2] / y[1])
    # Rounding to the nearest unit and the steps of the sum each cost under 1e-3.
    np.testing.assert_allclose(mixture.tail(y, False), chances.cumsum(), atol=1e-3)
    np.testing.assert_allclose(mixture.tail(y, False) + mixture.tail(y, True), 1)
    mean = chances @ y
    moments = [mean, chances @ (y - mean) ** 2]
    np.testing.assert_allclose(np.ravel(density.moments(**own)), moments, rtol=1e-3)
    for scale in (1e-3, 40):
        np.testing.assert_allclose(at(density, scale)["mean"], scale * own["mean"])


def zero_inflated(rng, x, e):
    zero, mean = expit(4 * x[:, 0] - 2), 3 * e * np.exp(x[:, 1] / 2)
    y = rng.poisson(mean) * (rng.random(len(e)) > zero)
    return y, np.log((1 - zero) * stats.poisson.pmf(y, mean) + zero * (y == 0))


def steady(rng, x, e):
    truth = stats.binom(np.round(10 * e).astype(int), 0.6)
    y = truth.rvs(random_state=rng)
    return y, truth.logpmf(y)


def rounded(rng, x, e):
    truth = stats.lognorm(1, scale=200 * e * np.exp(x[:, 0]))
    y = truth.rvs(random_state=rng).round()
    return y, np.log(truth.cdf(y + 0.5) - truth.cdf(y - 0.5))


def uneven(rng, x, e):
    shape = np.exp(4 * x[:, 0])
    y = rng.gamma(shape, e / shape)
    return y, stats.gamma.logpdf(y, shape, scale=e / shape)


def few_tenfold(rng, x, e):
    chance = 0.06 * x[:, 1]
    y = rng.gamma(8, e) * np.where(rng.random(len(e)) < chance, 10, 1)
    usual, large = (stats.gamma.pdf(y, 8, scale=ratio * e) for ratio in (1, 10))
    return y, np.log((1 - chance) * usual + chance * large)


def constant_noise(rng, x, e):
    truth = stats.norm(10 * e)
    y = truth.rvs(random_state=rng)
    return y, truth.logpdf(y)


KINDS = [zero_inflated, rounded, few_tenfold]
SLOW = [pytest.param(kind, marks=pytest.mark.slow) for kind in (steady, uneven, constant_noise)]


@pytest.mark.parametrize("kind", KINDS + SLOW)
def test_the_log_score_is_near_the_true_models(kind, rng, tmp_path):
    x, e = table(rng)
    y, truth = kind(rng, x, e)
    fit = fitted(y, x, e)
    # Fitting costs about 0.015, with a standard error of 0.007. One gamma or negative binomial
    # for all rows loses over 0.06.
    assert (truth[NEW] - av.log_score(fit, x[NEW], y[NEW], exposure=e[NEW])).mean() < 0.045
    one, many = (fit.draws(x[:5], exposure=size).mean for size in (0.01, 100))
    np.testing.assert_allclose(many, 1e4 * one)

    fit.save(tmp_path / "fit")
    loaded = av.load(tmp_path / "fit")
    rows = loaded.distribution(x[:3], exposure=e[:3])
    assert repr(loaded) == repr(fit)
    np.testing.assert_array_equal(rows.mean(), fit.predict(x[:3], exposure=e[:3]))
    values, cuts = rows.rvs(4000, random_state=1), rows.ppf(np.array([[0.2], [0.6], [0.97]]))
    # The standard error of a share is at most 0.008.
    np.testing.assert_allclose((values[:, None] <= cuts).mean(axis=0), rows.cdf(cuts), atol=0.036)
    once, twice = (each.extend(y[OLD], x[OLD], 1, exposure=e[OLD]) for each in (fit, loaded))
    np.testing.assert_array_equal(*(each.predict(x[:3], exposure=1) for each in (once, twice)))


def test_an_ordinary_count_gets_no_features(rng):
    x, e = table(rng)
    y = rng.poisson(e * np.exp(x[:, 0]) * rng.gamma(3, 1 / 3, len(e)))
    assert [*fitted(y, x, e, totalMCMCIter=10).parameters(x[:1], exposure=1)] == [
        "mean",
        "dispersion",
    ]


@pytest.mark.slow
def test_rounding_large_amounts_changes_nothing(rng):
    x, e = table(rng)
    y = rng.gamma(2 * rng.poisson(e / 5 * np.exp(x[:, 0] - 1)), 500)
    fits = [fitted(each, x, e) for each in (y, y.round())]
    tops = [fit.distribution(x[:50], exposure=1).ppf(0.99) for fit in fits]
    assert "in whole units" in repr(fits[1])
    # Two such runs differ by 7%, as a standard deviation. Taken for counts, it doubles.
    assert tops[1].mean() == pytest.approx(tops[0].mean(), rel=0.3)
    assert not np.any(tops[1] % 1)


@pytest.mark.parametrize("exposure", [0.01, pytest.param(10, marks=pytest.mark.slow)])
def test_one_huge_claim_is_spread_over_all_rows(exposure, rng):
    x, e = table(rng)
    e[0] = exposure
    y = rng.gamma(2, 100 * e)
    y[0] = 3e6
    with pytest.warns(UserWarning, match="One `y`, 3e.06, is 7.% of the total"):
        means = fitted(y, x, e).predict(x[OLD], exposure=e[OLD])
    # The huge claims' part of it has a posterior sd as large as itself, and 30 effective draws.
    assert np.log(means.sum() / y[OLD].sum()) == pytest.approx(0, abs=0.7)
    assert np.ptp(np.log(means / e[OLD])) < 0.7


def test_trials_given_as_an_exposure(rng):
    x, trials = table(rng)[0], rng.integers(1, 30, 2 * ROWS)
    y = rng.binomial(trials, expit(1.5 + x[:, 0]))
    with pytest.warns(UserWarning, match="give them as `trials`"):
        fit = fitted(y, x, trials)
    assert not fit.distribution(x[:20], exposure=trials[:20]).sf(trials[:20]).any()
    np.testing.assert_allclose(*(fit.predict(x[:5], exposure=n) / n for n in (0.3, 20)))
    with pytest.warns(UserWarning, match="took for a limit"):
        assert fit.evaluate(x[:9], trials[:9] + 1, exposure=trials[:9])["impossible"] == 9


def test_a_censored_y_takes_an_exposure(rng):
    x, e = table(rng)
    y, limit = rng.gamma(2, e * np.exp(x[:, 0]) / 2)[OLD], 12
    seen = av.censored(np.minimum(y, limit), np.where(y > limit, np.inf, y))
    fit = av.AutoAddiVortes(seen, x[OLD], exposure=e[OLD], **SMALL)
    # The standard error is 0.03. Taking the limit for y gives 0.78.
    assert np.mean(fit.predict(x, exposure=1) / np.exp(x[:, 0])) == pytest.approx(1, abs=0.13)


@pytest.mark.parametrize("family", ["auto", "negative_binomial"])
def test_a_few_draws_do_not_rule_the_mean_beyond_the_data(family, rng):
    x, e = table(rng)
    y = rng.poisson(e * np.exp(3 * np.cos(2 * np.pi * x[:, 0]) ** 2 * (x[:, 0] < 0.75)))
    record = fitted(y, x, e, family=family)._record
    rows = record.at_rows([[1.3, 0]], RowData(exposure=1), "x")
    eased = rows.draws().mean
    steep = replace(rows, family=replace(rows.family, eases_drift=False)).draws().mean
    # A sixth of the draws drift upwards, by about 5. That is a factor of 1 + 5, and was one of e^5.
    assert np.mean(eased < steep) == pytest.approx(1 / 6, abs=0.01)
    assert np.all(eased <= steep)
    assert eased.mean() < steep.mean() / 2


@pytest.mark.slow
def test_huge_values_that_x_explains_are_no_shocks(rng):
    x, e = table(rng)
    x[:, 1] = np.arange(len(e)) % 125 == 0
    mean = e * np.where(x[:, 1], 1000, 1)
    means = fitted(rng.gamma(8, mean / 8), x, e).predict(x, exposure=e)
    # Eight rows give the log of their mean a standard error of 0.125.
    assert np.abs(np.log(means / mean)).max() < 0.7


@pytest.mark.slow
def test_few_rows_and_odd_values_get_an_answer(rng):
    kinds = [
        lambda e: np.r_[1, np.zeros(len(e) - 1)],
        lambda e: np.r_[1e9, np.ones(len(e) - 1)],
        lambda e: np.full(len(e), 50),
        lambda e: 2.5 * e,
        lambda e: e.round(),
        lambda e: rng.lognormal(0, 8, len(e)),
        lambda e: 1000 * rng.poisson(e),
    ]
    for kind, rows in itertools.product(kinds, (2, 25, 200)):
        x, e = table(rng, rows)
        y = kind(e := e.round() if rows > 2 else e)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            warnings.simplefilter("error", RuntimeWarning)
            fit = av.AutoAddiVortes(y, x, exposure=e, **SMALL | {"totalMCMCIter": 30})
            assert np.isfinite([*fit.evaluate(x, y, exposure=e).values()]).all(), (y, repr(fit))
