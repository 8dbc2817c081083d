import warnings
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from scipy import integrate, special

import addivortes as av

SMALL = {"m": 20, "totalMCMCIter": 100, "mcmcBurnIn": 40, "seed": 1}
# Were it read as mathematics, this name would stop matplotlib.
DOLLARS = r"cost $\nonsense_^$"
REGRESSIONS = ["varying", "constant", "eskin", "sphere"]
CLASSIFIERS = ["binary", "multinomial"]


@pytest.fixture
def small():
    return dict(SMALL)


@pytest.fixture
def dollars():
    return DOLLARS


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.fixture(scope="session")
def arviz():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        return pytest.importorskip("arviz")


@pytest.fixture(scope="session")
def crps_by_quadrature():
    """The definition, ∫ (F(t) - [t ≥ y])² dt, for each row."""

    def below(f, s, y):
        # The fewer the draws, the more each one's step in F has to be resolved.
        points = np.clip(64_000 // len(f), 250, 2000) * 2 + 1
        t = np.linspace(min((f - 8 * s).min(), y - 1), y, points)
        return integrate.simpson(special.ndtr((t[:, None] - f) / s).mean(axis=1) ** 2, x=t)

    return lambda f, s, y: [
        below(mean, sd, at) + below(-mean, sd, -at)
        for mean, sd, at in zip(f.T, s.T, y, strict=True)
    ]


@pytest.fixture(scope="session")
def cases():
    """Small fits of every kind. The mean rises with `slope` and by group; the noise, with cost."""
    rng = np.random.default_rng(0)
    rows = 300
    x = pd.DataFrame(
        {
            "slope": rng.random(rows),
            DOLLARS: rng.random(rows),
            "group": rng.choice(["low", "middle", DOLLARS], rows),
            "angle": rng.uniform(-np.pi, np.pi, rows),
            "fixed": 1.0,
        }
    )
    step = x["group"].map({"low": 0, "middle": 3, DOLLARS: 6})
    y = 100 + 10 * x["slope"] + step + (0.3 + 3 * x[DOLLARS]) * rng.standard_normal(rows)
    grade = pd.Series(np.array(["_a", "b", DOLLARS])[np.digitize(y, [106, 110])])
    calls = {
        "varying": (y, {"m_var": 10, "chains": 2}),
        "constant": (y, {"k": "auto"}),
        "eskin": (y, {"m_var": 10, "cat_onehot": False}),
        "sphere": (y, {"m_var": 10, "metric": ["E", "E", "C", "S", "E"]}),
        "binary": (y > 108, {"chains": 2}),
        "multinomial": (grade, {}),
    }
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*constant")
        return {
            name: SimpleNamespace(fit=av.AddiVortes(target, x, **SMALL, **extra), x=x, y=target)
            for name, (target, extra) in calls.items()
        }


@pytest.fixture(params=REGRESSIONS + CLASSIFIERS)
def any_case(request, cases):
    return cases[request.param]


@pytest.fixture(params=REGRESSIONS)
def regression(request, cases):
    return cases[request.param]


@pytest.fixture(params=CLASSIFIERS)
def classifier(request, cases):
    return cases[request.param]


@pytest.fixture
def varying(cases):
    return cases["varying"]
