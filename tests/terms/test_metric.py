"""The search for the smooth term's metric, against plain formulas."""

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from addivortes._lead import metric as module
from addivortes._lead.metric import Metric, Process, Sample


@pytest.fixture
def case():
    rng = np.random.default_rng(0)
    sample = Sample(rng.normal(size=(2, 25, 3)), rng.normal(size=(25, 2)), rng.uniform(0.5, 2, 25))
    metric = Metric(rng.normal(size=3), rng.random(3), rng.normal(size=(3, 2)), np.array([-1.0]))
    return metric, sample


def covariance(metric, sample):
    points = metric.points(sample.x)
    r = np.linalg.norm(points[:, None] - points, axis=2)
    noise = np.diag(np.exp(metric.log_noise) / sample.precisions)
    return 1 + (1 + r + r**2 / 3) * np.exp(-r) + noise


def log_likelihood(metric, sample):
    matrix = covariance(metric, sample)
    variance = np.mean(sample.y * np.linalg.solve(matrix, sample.y))
    return multivariate_normal(cov=variance * matrix).logpdf(sample.y.T).sum()


def test_the_gradient_is_that_of_the_marginal_likelihood(case, monkeypatch):
    metric, sample = case
    monkeypatch.setattr(module, "_LOG_SCALE_PRECISION", 0)
    monkeypatch.setattr(module, "_OBLIQUE_PENALTY", 0)
    for own, gradient in zip(metric, Process(metric, sample).gradient(1), strict=True):
        for index in np.ndindex(own.shape):
            before = log_likelihood(metric, sample)
            own[index] += 1e-6
            slope = (log_likelihood(metric, sample) - before) / 1e-6
            own[index] -= 1e-6
            assert gradient[index] == pytest.approx(slope, abs=1e-3)


def test_left_out_errors_are_those_of_refitting(case):
    metric, sample = case
    errors = [
        sample.y[row] - Process(metric, sample.some(np.arange(25) != row)).predict(sample.x)[row]
        for row in range(25)
    ]
    expected = np.mean(sample.precisions[:, None] * np.square(errors))
    assert Process(metric, sample).left_out_variance == pytest.approx(expected)
