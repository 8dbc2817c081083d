"""Two classes under another link pass the prior-only and Geweke checks of the exact step."""

import numpy as np
import pytest
from scipy.special import expit
from test_density_invariance import (
    CHECKS,
    CONSTANT,
    COUNTS,
    OFFSET,
    Example,
    outliers,
    run_geweke,
    z_scores,
)

from addivortes._families.linked import Linked
from addivortes._sampling.prior import Predictor, Prior

pytestmark = pytest.mark.slow

CHANCES = {"cloglog": lambda predictor: 1 - np.exp(-np.exp(predictor)), "logit": expit}
INTERCEPT = -0.5


class OfClasses(Example):
    def prior(self):
        return Prior((Predictor("f", (*self.terms.prior().mean, CONSTANT)),))

    def draw(self, rng, predictors):
        return rng.random(len(OFFSET)) < self.simulate(INTERCEPT + predictors[0] + OFFSET)


def example(link, simulated):
    return OfClasses(Linked([0, 1], "int64", link, INTERCEPT), CHANCES[simulated], COUNTS > 0)


@CHECKS
@pytest.mark.parametrize("link", CHANCES)
def test_chain_keeps_the_prior(link, run):
    assert outliers(z_scores(example(link, link), run)) == {}


def test_geweke_rejects_the_other_link():
    assert outliers(z_scores(example("cloglog", "logit"), run_geweke))
