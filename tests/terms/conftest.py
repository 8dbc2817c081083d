import pytest

from addivortes import AddiVortesRegressor

SMALL = {"mean_members": 24, "variance_members": 5, "sweeps": 600, "burn_in": 300, "n_chains": 1}


@pytest.fixture(scope="session")
def regressor():
    return lambda **options: AddiVortesRegressor(**(SMALL | options), n_jobs=1, random_state=0)
