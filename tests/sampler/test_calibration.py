import numpy as np
import pytest
from plans import plan_of, problem_of
from scipy import stats

from addivortes._core.geometry import Geometry
from addivortes._families.normal import Normal
from addivortes._plan.calibration import noise_scale, variance_cell_prior
from addivortes._sampling.least_squares import estimate_variance


def linear_problem(rows, columns, noise, weights=None):
    rng = np.random.default_rng(0)
    x = rng.uniform(-0.5, 0.5, (columns, rows)).astype(np.float32)
    y = 0.1 + rng.normal(0, 0.1, columns) @ x + noise * rng.standard_normal(rows)
    return problem_of(x, Geometry.numeric(columns), y, Normal(), weights=weights)


def test_sigma_falls_below_its_estimate_with_probability_q():
    scale = noise_scale(0.02, nu=6, q=0.85)
    assert stats.invgamma.cdf(0.02, 3, scale=3 * scale) == pytest.approx(0.85)


@pytest.mark.parametrize("size", [1, 40])
def test_the_variance_ensemble_has_the_mean_of_constant_variance(size):
    degrees, scale = variance_cell_prior(6, 0.02, size)
    cell = stats.invgamma.mean(degrees / 2, scale=degrees * scale / 2)
    assert cell**size == pytest.approx(stats.invgamma.mean(3, scale=3 * 0.02))


def test_the_estimate_is_that_of_weighted_least_squares():
    weights = np.linspace(0.1, 1.9, 30_000)
    problem = linear_problem(30_000, 40, 0.05, weights)  # more than one block
    design = np.vstack([np.ones(30_000), problem.matrix]).T * np.sqrt(weights)[:, None]
    squares = np.linalg.lstsq(design, problem.row_data.y * np.sqrt(weights), rcond=None)[1][0]
    assert estimate_variance(problem, problem.row_data.y, "linear") == pytest.approx(
        squares / (30_000 - 41)
    )


@pytest.mark.parametrize(("rows", "columns", "noise"), [(10, 30, 0.1), (11, 10, 0.1), (50, 3, 0)])
def test_without_a_residual_the_estimate_is_the_variance_of_y(rows, columns, noise):
    problem = linear_problem(rows, columns, noise)
    assert estimate_variance(problem, problem.row_data.y, "linear") == pytest.approx(
        problem.row_data.y.var(ddof=1)
    )


def test_only_the_scripts_rule_has_their_floor():
    problem = linear_problem(100, 2, 0.001)
    assert plan_of(problem, acceptance="script").model.prior.noise_scale == 0.001
    assert (
        plan_of(
            problem,
        ).model.prior.noise_scale
        < 1e-6
    )
