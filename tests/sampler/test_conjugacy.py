"""Marginal likelihoods and conditional distributions against numerical integration."""

import numpy as np
import pytest
from inspection import probes, score_update, single_draw, soft_prior
from plain_model import basis_weights, geometry_of, random_rows, squared_distances
from scipy import integrate, stats

from addivortes._core.covariates import Covariates

GEOMETRY = geometry_of("NN")
MATRIX = random_rows(GEOMETRY, 12, np.random.default_rng(0))
CENTRES = np.array([[-0.3, 0.0], [0.3, 0.2], [0.2, -0.3]])
RESPONSE = np.random.default_rng(1).normal(0.3, 0.5, 12)
PRECISION = np.random.default_rng(2).uniform(1, 6, 12)


def add_third_centre(family, response, precision, **prior):
    return score_update(
        MATRIX,
        GEOMETRY,
        family=family,
        move="add_centre",
        current=([0, 1], CENTRES[:2]),
        proposed=([0, 1], CENTRES),
        response=response,
        precision=precision,
        cell_rate=5,
        omega=1,
        acceptance="exact",
        **prior,
    )


def moments(density, low, high):
    """Return the integral of `density`, and the mean and variance of its distribution."""
    mass, first, second = (
        integrate.quad(lambda v, k=k: v**k * density(v), low, high, epsabs=0, limit=200)[0]
        for k in range(3)
    )
    return mass, first / mass, second / mass - (first / mass) ** 2


def test_mean_cells():
    scored = add_third_centre("mean", RESPONSE, PRECISION, value_variance=0.2)
    logs = []
    for side in (scored["current"], scored["proposed"]):
        logs.append(0)
        for cell, (mean, variance) in enumerate(zip(*side["conditional"], strict=True)):
            rows = side["cells"] == cell

            def density(value, rows=rows):
                likelihood = stats.norm.pdf(RESPONSE[rows], value, PRECISION[rows] ** -0.5).prod()
                return likelihood * stats.norm.pdf(value, 0, 0.2**0.5)

            mass, *expected = moments(density, -5, 5)
            assert (mean, variance) == pytest.approx(expected, rel=1e-5)
            logs[-1] += np.log(mass)
        # The sampler drops the likelihood at a value of zero, which no structure changes.
        dropped = stats.norm.logpdf(RESPONSE, 0, PRECISION**-0.5).sum()
        assert side["log_marginal"] + dropped == pytest.approx(logs[-1], abs=1e-5)
    assert scored["log_ratio"] == pytest.approx(logs[1] - logs[0] + np.log(5 / 2), abs=1e-5)


@pytest.mark.parametrize(("nu", "scale"), [(9, 0.3), (198, 0.9)])
def test_variance_cells(nu, scale):
    scored = add_third_centre("variance", RESPONSE**2, None, nu=nu, scale=scale)
    prior = stats.invgamma(nu / 2, scale=nu * scale / 2)
    for side in (scored["current"], scored["proposed"]):
        total = 0
        for cell, (shape, rate) in enumerate(zip(*side["conditional"], strict=True)):
            errors = RESPONSE[side["cells"] == cell]

            def density(value, errors=errors):
                return stats.norm.pdf(errors, 0, value**0.5).prod() * prior.pdf(value)

            mass, *expected = moments(density, *prior.ppf([1e-14, 1 - 1e-14]))
            assert stats.invgamma(shape, scale=rate).stats() == pytest.approx(expected, rel=1e-4)
            total += np.log(mass)
        dropped = -len(RESPONSE) / 2 * np.log(2 * np.pi)
        assert side["log_marginal"] + dropped == pytest.approx(total, abs=1e-5)


def test_soft_cells():
    prior = soft_prior((0, 1), omega=1, value_variance=0.2)
    draw = single_draw([0, 1], CENTRES, 0, softness=0.05)
    scored = probes.weigh_proposal(
        Covariates(MATRIX, GEOMETRY), prior, draw, draw, "redraw_centre", RESPONSE, PRECISION
    )
    phi = basis_weights(squared_distances(MATRIX, GEOMETRY, np.ones(2, bool), CENTRES), 0.05)
    noise = np.diag(1 / PRECISION)
    expected = stats.multivariate_normal.logpdf(RESPONSE, cov=noise + 0.2 * phi.T @ phi)
    dropped = stats.multivariate_normal.logpdf(RESPONSE, cov=noise)
    assert scored["current"]["log_marginal"] + dropped == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("bound", [-6, -0.5, 0, 0.1, 2, 9, 40, 1000])
def test_latents_are_exact_far_in_the_tail(bound):
    draws = probes.normals_above(bound, 20_000, np.random.SFC64(4))
    assert draws.min() > bound
    levels = -np.expm1(stats.norm.logsf(draws) - stats.norm.logsf(bound))
    # Kolmogorov-Smirnov at the 0.1% level, which tells these draws from ones 5% too spread.
    assert stats.kstest(levels, "uniform").pvalue > 1e-3
    spread = draws.mean() + 1.05 * (draws - draws.mean())
    wrong = -np.expm1(stats.norm.logsf(spread) - stats.norm.logsf(bound))
    assert stats.kstest(wrong, "uniform").pvalue < 0.05
