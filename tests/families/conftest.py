from contextlib import contextmanager
from functools import cache
from types import SimpleNamespace

import joblib
import numpy as np
import pandas as pd
import pytest

import addivortes as av

SMALL = {"m": 10, "m_var": 3, "totalMCMCIter": 140, "mcmcBurnIn": 100, "thinning": 2, "seed": 1}
ROWS = 150
RNG = np.random.default_rng(0)
X = RNG.random((ROWS, 2))
F = 2 * X[:, 0] - 1
Z = F + 0.5 * RNG.standard_normal(ROWS)
GRADES = np.digitize(Z, [-0.6, 0, 0.7])
TIME, STOP = np.exp(Z), RNG.uniform(0.3, 5, ROWS)
LOWER, UPPER = np.minimum(TIME, STOP), np.where(TIME > STOP, np.inf, TIME)
LOWER[:10], UPPER[:10] = TIME[:10] / 2, TIME[:10] * 2
LOWER[10:20], UPPER[10:20] = -np.inf, TIME[10:20] + 0.3
LOWER[20], UPPER[20] = 0, np.inf  # lost at once, which says nothing

# Each kind's y, family and whether it is discrete.
KINDS = {
    "skewed": (np.exp(Z) - 3, "auto", False),
    "positive": (np.exp(Z), "auto", False),
    "log": (np.exp(Z), av.Family("log"), False),
    "student": (F + 0.3 * RNG.standard_t(3, ROWS), "student", False),
    "small counts": (RNG.poisson(2 * np.exp(F)), "count", True),
    "large counts": (RNG.poisson(300 * np.exp(Z)), "auto", True),
    "log counts": (1 + RNG.poisson(5 * np.exp(F)), av.Family("log"), True),
    "negative whole": (np.round(3 * Z), "auto", True),
    "floor": (np.maximum(Z, 0.1), "auto", False),
    "ceiling": (np.minimum(Z, 0.3), "auto", False),
    "decimals": (np.round(Z, 1), "auto", False),
    "zero or one": (1.0 * (Z > 0), "auto", True),
    "ordinal": (np.array([-1, 0.5, 2, 10])[GRADES], "ordinal", True),
    "labelled": (pd.Categorical.from_codes(GRADES, list("dcba"), ordered=True), "auto", True),
    "censored": (av.censored(LOWER, UPPER), "auto", False),
    "weighted": (np.exp(Z), "auto", False),
}


def fit_to(y, x=X, **options):
    return av.HAddiVortes(y, x, **({"family": "auto", "cores": 1} | SMALL | options))


@cache
def kind_named(name):
    y, family, discrete = KINDS[name]
    weights = np.resize([0.3, 1, 3], ROWS) if name == "weighted" else None
    options = {"family": family, "weights": weights}
    return SimpleNamespace(
        name=name, x=X, y=y, discrete=discrete, options=options, fit=fit_to(y, **options), **options
    )


@pytest.fixture(scope="session")
def fit():
    """Fit a few milliseconds' worth of chain."""
    return fit_to


@pytest.fixture(scope="session")
def kinds():
    return kind_named


@pytest.fixture(params=KINDS)
def kind(request):
    return kind_named(request.param)


@pytest.fixture(params=[name for name in KINDS if name != "labelled"])
def numeric(request):
    return kind_named(request.param)


@pytest.fixture(scope="session")
def regressor():
    small = {"mean_members": 10, "variance_members": 3, "sweeps": 140, "burn_in": 100}
    small |= {"n_chains": 1, "n_jobs": 1, "random_state": 1}
    return lambda **options: av.AddiVortesRegressor(**(small | options))


@pytest.fixture
def on_a_cluster(tmp_path):
    """A context in which work goes to a Dask cluster of one worker. It gives the client."""
    distributed = pytest.importorskip("distributed")

    @contextmanager
    def context():
        with (
            distributed.LocalCluster(
                n_workers=1,
                threads_per_worker=1,
                processes=False,
                protocol="tcp",  # which pickles, as between processes
                host="127.0.0.1",
                worker_dashboard_address="127.0.0.1:0",
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
                local_directory=tmp_path,
            ) as cluster,
            distributed.Client(cluster, set_as_default=False) as client,
            joblib.parallel_config(backend="dask", client=client),
        ):
            yield client

    return context
