"""scikit-learn's own checks, and the estimators' parameters."""

import dataclasses

import numpy as np
import pytest
from sklearn.utils.estimator_checks import check_estimator

from addivortes._plan.options import Options

PRECISIONS = (
    "A weight is a precision, so weight 2 halves one row's variance. Repeating the row would "
    "also count it twice as evidence about the noise, and would change the random draws."
)
OTHER_DRAWS = "Weighted and repeated rows give other random draws, so agree only on average."
EXPECTED_FAILURES = {
    "regressor": {
        "check_sample_weight_equivalence_on_dense_data": PRECISIONS,
        "check_sample_weight_equivalence_on_sparse_data": PRECISIONS,
    },
    "classifier": {
        "check_sample_weight_equivalence_on_dense_data": OTHER_DRAWS,
        "check_sample_weight_equivalence_on_sparse_data": OTHER_DRAWS,
    },
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("kind", EXPECTED_FAILURES)
def test_check_estimator(request, kind):
    expected = EXPECTED_FAILURES[kind]
    results = check_estimator(request.getfixturevalue(kind)(), expected_failed_checks=expected)
    assert {r["check_name"] for r in results if r["status"] == "xfail"} == set(expected)
    assert sum(r["status"] == "passed" for r in results) > 45


def test_every_setting_is_a_parameter(regressor, classifier):
    fields = {f.name for f in dataclasses.fields(Options)}
    expected = fields - {"preset", "task", "treatment", "groups", "seed", "chains", "cores"}
    expected |= {"random_state", "n_chains", "n_jobs"}
    noise = {"family", "variance_members", "variance_columns", "nu", "q", "initial_sigma"}
    assert set(regressor().get_params()) == expected
    assert set(classifier().get_params()) == expected - noise | {"link"}  # its `family`


@pytest.mark.parametrize(
    "option",
    [
        {"n_chains": 0},
        {"n_jobs": 0},
        {"n_jobs": 1.5},
        {"random_state": -1},
        {"burn_in": 10**6},
        {"cat_scaling": -1},
        {"variance_columns": ["absent"]},
    ],
    ids=str,
)
def test_errors_use_the_parameter_names(regressor, shop, option):
    with pytest.raises(ValueError, match=f"`{next(iter(option))}`"):
        regressor(**option).fit(*shop)


def test_the_seed_decides_the_draws_and_the_cores_do_not(regressor, shop):
    def predict(**options):
        return regressor(n_chains=2, **options).fit(*shop).predict(shop[0])

    assert np.array_equal(predict(n_jobs=1), predict(n_jobs=-1))
    assert not np.array_equal(predict(), predict(random_state=np.random.RandomState(1)))
