from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from addivortes import AddiVortesClassifier, AddiVortesRegressor
from addivortes._sampling import runner

SMALL = {
    "mean_members": 20,
    "sweeps": 120,
    "burn_in": 60,
    "thinning": 1,
    "n_chains": 1,
    "n_jobs": 1,
    "random_state": 0,
}


@pytest.fixture(scope="session")
def regressor():
    return lambda **options: AddiVortesRegressor(**(SMALL | {"variance_members": 5} | options))


@pytest.fixture(scope="session")
def classifier():
    return lambda **options: AddiVortesClassifier(**(SMALL | options))


@pytest.fixture
def shop():
    """A frame with a category and gaps. Noise grows with `size`; `unused` has no effect."""
    rng = np.random.default_rng(0)
    X = pd.DataFrame(
        {
            "size": rng.uniform(size=300),
            "kind": pd.Categorical(rng.choice(["a", "b", "c"], 300)),
            "unused": np.where(rng.uniform(size=300) < 0.2, np.nan, rng.normal(size=300)),
        }
    )
    return X, 6 * X["size"] + 3 * (X.kind == "b") + (0.2 + X["size"]) * rng.normal(size=300)


@pytest.fixture
def kill_at(monkeypatch):
    """Fit a model until its chains have run so many sweeps, and then interrupt it."""

    def kill(sweep, model, x, y):
        run_stage = runner._run_stage

        def until_killed(job, stage, report):
            if stage.resume is not None:
                raise KeyboardInterrupt
            return run_stage(job, replace(stage, stop=sweep, seconds=np.inf), report)

        with monkeypatch.context() as patch:
            patch.setattr(runner, "_run_stage", until_killed)
            with pytest.raises(KeyboardInterrupt):
                model.fit(x, y)

    return kill
