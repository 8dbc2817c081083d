"""The density of y near a floor or a ceiling that no training row reached."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import addivortes as av
from addivortes._families.flexible.support import FALLS, Support

NEAR = np.array([1e-6, 1e-4, 1e-2])


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def fitted(y, x, **options):
    return av.AutoAddiVortes(y, x, m=20, chains=1, totalMCMCIter=400, seed=1, **options)


def assert_of_the_order(densities, truth):
    # The 12 outer rows set the level to about 30%. A spike was 100 times the truth, or more.
    assert np.all(abs(np.log10(densities.mean(axis=1) / truth.mean(axis=1))) < 1)


def test_censored_times_have_no_spike_at_zero(rng):
    u = rng.random((500, 2))
    truth = stats.expon(scale=np.exp(1 + 1.5 * u[:, 0] - u[:, 1]))
    times, ends = truth.rvs(random_state=rng), rng.uniform(0, 12, 500)
    new = fitted(av.survival(np.minimum(times, ends), times <= ends), u).distribution(u)
    assert new.cdf(1e-6).mean() < 1e-4
    assert_of_the_order(new.pdf(NEAR[1:, None]), truth.pdf(NEAR[1:, None]))


@pytest.mark.parametrize("top", [1, 100])
def test_a_share_has_no_spike_at_either_end(rng, top):
    x = rng.random((800, 2))
    new = fitted(top * rng.random(800), x).distribution(x[:50])
    points = top * np.append(NEAR[1:], 1 - NEAR[1:])[:, None]
    assert_of_the_order(new.pdf(points), np.full((1, 1), 1 / top))
    assert max(new.cdf(top * 1e-6).max(), new.sf(top * (1 - 1e-6)).max()) < 1e-4


def test_a_density_that_does_rise_at_the_floor_keeps_rising(rng):
    x, truth = rng.random((2000, 2)), stats.gamma(0.5)
    new = fitted(truth.rvs(2000, random_state=rng), x).distribution(x[:50])
    assert_of_the_order(new.pdf(NEAR[:, None]), truth.pdf(NEAR[:, None]))


def test_the_answers_near_the_floor_agree_and_are_saved(rng, tmp_path):
    x = rng.random((300, 2))
    fit = fitted(rng.exponential(size=300), x)
    new, points = fit.distribution(x[:3]), 1.01 * NEAR[:, None]
    slopes = (new.cdf(points * (1 + 1e-5)) - new.cdf(points)) / (1e-5 * points)
    assert_allclose(new.pdf(points), slopes, rtol=0.02)
    assert_allclose(new.ppf(new.cdf(points)), np.tile(points, 3), rtol=0.02)
    fit.save(tmp_path / "fit")
    assert_allclose(av.load(tmp_path / "fit").distribution(x[:3]).pdf(points), new.pdf(points))


def test_a_stored_support_without_a_pace_shrinks_exponentially():
    support = Support(1.0, 9.0, lower=0.0, bends_below=0.5)
    record = {name: value for name, value in support.to_json().items() if "pace" not in name}
    u = np.array([1, 0, -20.0])
    assert_allclose(Support.from_json(record).observe(u), [1, 0.5 / np.e, 0.5 * np.exp(-41)])
    with pytest.raises(ValueError, match="approach to a bound"):
        replace(support, pace_below=tuple(FALLS[:0:-1]))
