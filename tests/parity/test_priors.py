"""The prior constants against those that the scripts derived from the same data."""

import numpy as np
import pytest
from plans import plan_of, problem_of

from addivortes._data import Encoding, EncodingOptions
from addivortes._families.normal import Normal
from addivortes._plan import calibration
from addivortes._sampling.least_squares import estimate_variance

FLOOR = 0.001
# The scripts find lambda with a numerical search that stops at about this distance.
SEARCH_ERROR = 3e-8


def cases(fixture):
    for data in fixture["datasets"]:
        x, y = np.array(data["x"]), np.array(data["y"])
        encoding = Encoding.learn(x, EncodingOptions())
        family = Normal.learn(y)
        problem = problem_of(encoding.transform(x), encoding.geometry, family.read(y), family)
        for case in data["cases"]:
            yield problem, case["arguments"], case["found"]


@pytest.mark.parametrize("name", ["het_priors", "homo_priors"])
def test_the_first_estimate_of_the_variance_matches(recorded, name):
    for problem, arguments, found in cases(recorded(name)):
        ours = estimate_variance(problem, problem.response.target, arguments["IntialSigma"].lower())
        # Our covariates are float32, which moves the smallest residuals by 1e-5 of their size.
        assert ours == pytest.approx(found["variance_estimate"], rel=3e-5)


@pytest.mark.parametrize("name", ["het_priors", "homo_priors"])
def test_lambda_matches_above_and_at_the_floor(recorded, name):
    at_floor = set()
    for _, arguments, found in cases(recorded(name)):
        ours = calibration.noise_scale(
            found["variance_estimate"], arguments["nu"], arguments["q"], FLOOR
        )
        assert ours == pytest.approx(found["noise_scale"], abs=SEARCH_ERROR)
        at_floor.add(ours == FLOOR)
    assert at_floor == {False, True}


def test_the_variance_cell_prior_matches(recorded):
    for _, arguments, found in cases(recorded("het_priors")):
        ours = calibration.variance_cell_prior(
            arguments["nu"], found["noise_scale"], arguments["m_var"]
        )
        assert ours == pytest.approx((found["cell_nu"], found["cell_scale"]), rel=1e-8)


@pytest.mark.parametrize("name", ["het_priors", "homo_priors"])
def test_a_fit_is_given_those_constants(recorded, name):
    for problem, arguments, found in cases(recorded(name)):
        plan = plan_of(
            problem,
            mean_members=arguments["m"],
            variance_members=arguments.get("m_var", 0),
            initial_sigma=arguments["IntialSigma"].lower(),
            acceptance="script",
            **{shared: arguments[shared] for shared in ("nu", "q", "k")},
        )
        prior = plan.model.prior
        assert prior.mean[0].value_variance == pytest.approx(found["value_variance"], rel=1e-8)
        if prior.heteroscedastic:
            ours = prior.variance.degrees, prior.variance.scale
            assert ours == pytest.approx((found["cell_nu"], found["cell_scale"]), rel=1e-5)
        else:
            assert prior.noise_scale == pytest.approx(found["noise_scale"], abs=SEARCH_ERROR)
