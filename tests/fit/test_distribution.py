"""The public predictive distribution."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import addivortes as av


@pytest.mark.parametrize("weights", [None, np.geomspace(0.1, 10, 5)])
def test_it_is_the_mixture_of_the_draws(fit, new, weights):
    f, s = fit.draws(new.x[:5])
    normals = stats.norm(f, s if weights is None else s / np.sqrt(weights))
    rows, y = fit.distribution(new.x[:5], weights=weights), new.y[:5]
    assert_allclose(rows.mean(), f.mean(axis=0), rtol=1e-6)
    assert_allclose(rows.std() ** 2, normals.moment(2).mean(axis=0) - f.mean(axis=0) ** 2)
    assert_allclose(rows.cdf(y), normals.cdf(y).mean(axis=0))
    assert_allclose(np.exp(rows.logpdf(y)), normals.pdf(y).mean(axis=0))
    assert_allclose(rows.ppf(rows.cdf(y)), y, rtol=1e-6)
    assert_allclose(rows.cdf(rows.interval(0.8)), np.broadcast_to([[0.1], [0.9]], (2, 5)), 1e-6)
    # Kolmogorov-Smirnov at the 0.1% level, which tells these samples from ones 10% too spread.
    samples = rows.rvs(4000, random_state=1)
    assert stats.kstest(rows.cdf(samples).ravel(), "uniform").pvalue > 1e-3
    spread = rows.mean() + 1.1 * (samples - rows.mean())
    assert stats.kstest(rows.cdf(spread).ravel(), "uniform").pvalue < 1e-3


def test_arguments_broadcast_as_in_scipy(fit, new):
    rows, one = fit.distribution(new.x[:5]), fit.distribution(new.x[:1])
    grid = np.linspace(5, 25, 4)
    assert rows.cdf(10).shape == rows.ppf(0.5).shape == rows.rvs().shape == (5,)
    assert_array_equal(rows.cdf(grid[:, None])[:, 0], one.cdf(grid))
    assert rows.rvs(5).shape == rows.rvs((5, 5)).shape == (5, 5)
    assert rows.rvs((2, 3)).shape == (2, 3, 5)
    assert fit.distribution(new.x[:0]).ppf([[0.1], [0.2]]).shape == (2, 0)
    with pytest.raises(ValueError, match=r"`v` has shape \(4,\).*\(k, 1\)"):
        rows.cdf(grid)


def test_the_ends_of_the_line(fit, new):
    one = fit.distribution(new.x[:1])
    assert one.ppf([0, 1]).tolist() == [-np.inf, np.inf]
    assert one.cdf([-np.inf, np.inf]).tolist() == [0, 1]
    assert one.logpdf([-np.inf, np.inf]).tolist() == [-np.inf, -np.inf]


@pytest.mark.parametrize(
    ("method", "argument", "message"),
    [
        ("cdf", np.nan, "`v`"),
        ("logpdf", "high", "`v`"),
        ("ppf", 1.5, "`q`"),
        ("interval", 90, "`level`"),
        ("rvs", -1, "`size`"),
    ],
)
def test_bad_arguments_are_named(fit, new, method, argument, message):
    with pytest.raises(ValueError, match=message):
        getattr(fit.distribution(new.x[:2]), method)(argument)


def test_an_oversized_sample_is_refused(fit, new):
    with pytest.raises(MemoryError, match="smaller `size`"):
        fit.distribution(new.x).rvs(10**11)


def test_a_seed_repeats_the_sample_on_any_cores_and_after_pickling(fit, new):
    again = pickle.loads(pickle.dumps(fit.distribution(new.x, cores=2)))
    assert_array_equal(again.rvs(9, 4), fit.distribution(new.x, cores=1).rvs(9, 4))


@pytest.mark.parametrize("name", ["binary", "multinomial"])
def test_a_classifier_has_a_distribution_of_labels(request, new, name):
    model = request.getfixturevalue(name)
    rows, labels = model.distribution(new.x[:4]), np.array(model.classLevels, object)[:, None]
    chances = np.exp(rows.logpdf(labels))
    assert_array_equal(rows.mean(), model.predict(new.x[:4]))
    assert_allclose(chances[-1] if name == "binary" else chances.T, rows.mean())
    assert_allclose(rows.cdf(labels), chances.cumsum(axis=0))
    assert rows.ppf(1 - 1e-6 * chances[-1]).tolist() == [model.classLevels[-1]] * 4
    shares = (rows.rvs(10_000, random_state=1) == labels[..., None]).mean(axis=1)
    assert_allclose(shares, chances, atol=4 * 0.5 / 100)  # four standard errors at most


def test_the_regressor_offers_it(train):
    model = av.AddiVortesRegressor(mean_members=10, sweeps=40, random_state=1).fit(*train[:2])
    rows = model.predict_distribution(train.x[:3])
    assert_array_equal((rows.mean(), rows.std()), model.predict(train.x[:3], return_std=True))
    assert_array_equal(np.transpose(rows.interval(0.9)), model.predict_interval(train.x[:3]))
