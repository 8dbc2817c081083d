"""The compiled quantiles and class probabilities, against SciPy and simulation."""

import numpy as np
import pytest
from inspection import class_probabilities
from scipy import integrate, special, stats

from addivortes._core.prediction import mixtures

LEVELS = np.array([1e-12, 1e-4, 0.025, 0.3, 0.5, 0.77, 0.975, 1 - 1e-9])


def normal_quantiles(mean, sd, levels):
    return mixtures.normal_quantiles(mean, sd, np.tile(levels, (len(mean), 1)))


def tail_areas(points, mean, sd):
    """The area beyond each point, on the side of the nearer tail."""
    z = (points[:, :, None] - mean[:, None]) / sd[:, None]
    return special.ndtr(np.where(LEVELS[:, None] > 0.5, -z, z)).mean(axis=-1)


@pytest.mark.parametrize("draws", [1, 2, 7, 500])
@pytest.mark.parametrize(
    ("spread", "log_sd_spread"), [(0, 0), (0.4, 0.3), (3, 1), (1e3, 0.1), (0, 4), (10, 4)]
)
def test_quantiles_lie_within_a_hair_of_the_root(draws, spread, log_sd_spread):
    generator = np.random.default_rng(draws)
    mean = generator.normal(0, spread, (30, draws))
    sd = generator.lognormal(0, log_sd_spread, (30, draws))
    points = normal_quantiles(mean, sd, LEVELS)
    expected = np.broadcast_to(np.minimum(LEVELS, 1 - LEVELS), points.shape)
    np.testing.assert_allclose(tail_areas(points, mean, sd), expected, rtol=1e-6)
    assert (np.diff(points, axis=1) >= 0).all()


@pytest.mark.parametrize("scale", [1e-30, 1, 1e30])
def test_one_component_gives_the_normal_quantiles(scale):
    points = normal_quantiles(np.full((1, 3), 2.0 * scale), np.full((1, 3), 3.0 * scale), LEVELS)
    np.testing.assert_allclose(points[0] / scale, stats.norm.ppf(LEVELS, 2, 3), rtol=1e-9)


def test_components_without_noise_give_their_own_values():
    mean = np.array([[1.0, 2.0, 3.0, 4.0]])
    points = normal_quantiles(mean, np.zeros((1, 4)), np.array([0.1, 0.3, 0.6, 0.9]))
    np.testing.assert_allclose(points, mean, rtol=1e-12)


def test_a_row_that_is_not_finite_leaves_the_others_alone():
    mean, sd = np.zeros((4, 2)), np.ones((4, 2))
    mean[0, 0], mean[1, 1], sd[2, 0] = np.nan, np.inf, np.inf
    assert normal_quantiles(mean, sd, np.array([0.975]))[3, 0] == pytest.approx(1.959963984540054)


def test_shapes_are_checked_before_the_loops():
    with pytest.raises(ValueError, match="one shape"):
        normal_quantiles(np.zeros((2, 3)), np.ones((2, 2)), LEVELS)


def test_two_classes_follow_the_normal_cdf_into_both_tails():
    latent = np.linspace(-30, 30, 4001)
    expected = special.ndtr([-latent, latent])
    probabilities = class_probabilities(latent[None])
    np.testing.assert_allclose(probabilities, expected, rtol=0, atol=1e-11)
    np.testing.assert_allclose(probabilities, expected, rtol=1e-5)


def integrated(means):
    def density(t):
        cdfs = special.ndtr(t - means)
        return stats.norm.pdf(t - means) * cdfs.prod() / cdfs

    top = max(means.max(), 0)
    wins, _ = integrate.quad_vec(density, max(top - 12, 0), top + 12, epsabs=1e-10)
    return np.concatenate([[special.ndtr(-means).prod()], wins])


@pytest.mark.parametrize("classes", [3, 4, 10, 40])
@pytest.mark.parametrize(("centre", "spread"), [(0, 1), (-3, 1), (6, 0.01), (2, 4), (15, 2)])
def test_more_classes_match_adaptive_integration(classes, centre, spread):
    means = np.random.default_rng(classes).normal(centre, spread, classes - 1)
    np.testing.assert_allclose(class_probabilities(means), integrated(means), rtol=0, atol=1e-6)


def test_more_classes_match_simulation_of_the_rule():
    means, count = np.array([0.3, -0.8, 0.9]), 400_000
    latents = means + np.random.default_rng(1).standard_normal((count, 3))
    winners = np.where(latents.max(axis=1) < 0, 0, latents.argmax(axis=1) + 1)
    shares = np.bincount(winners) / count
    error = np.sqrt(shares * (1 - shares) / count)
    assert (abs(class_probabilities(means) - shares) < 4 * error).all()
    # The same bound rejects a rule that gives the first class a latent of its own.
    rival = np.column_stack([np.random.default_rng(2).standard_normal(count), latents])
    assert (abs(np.bincount(rival.argmax(axis=1)) / count - shares) > 4 * error).any()


def test_far_tails_are_finite_and_sum_to_one():
    values = [-1e30, -500, -40, -9, 0, 9, 40, 500, 1e30]
    latent = np.array(np.meshgrid(values, values, values)).reshape(3, -1)
    probabilities = class_probabilities(latent)
    assert (probabilities >= 0).all()
    np.testing.assert_allclose(probabilities.sum(axis=0), 1, rtol=1e-14)
    best = np.vstack([np.zeros(latent.shape[1]), latent])
    np.testing.assert_allclose((probabilities * (best == best.max(axis=0))).sum(axis=0), 1, 1e-8)
