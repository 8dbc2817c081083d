"""A y that is a function of x, to rounding."""

import numpy as np
import pandas as pd
import pytest
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

import addivortes as av

pytestmark = pytest.mark.filterwarnings("ignore:.*repeat another row")

LINES = {
    "normal": (lambda rng, n: rng.normal(size=(n, 4)), [1, 2, -3, 0]),
    "skewed": (lambda rng, n: rng.lognormal(0, 2, (n, 4)), [1, -2, 3, 0]),
    "positive": (lambda rng, n: rng.lognormal(size=(n, 4)), [1, 1, 1, 1]),
    "share": (lambda rng, n: rng.random((n, 2)), [0.5, 0.5]),
    "counts": (lambda rng, n: rng.poisson(rng.lognormal(size=(n, 3))), [1, 1, 1]),
}


def relative_error(model, x, y):
    return np.sqrt(np.mean((model.predict(x) - y) ** 2)) / np.std(y)


def is_linear(model):
    return "linear function" in str(model.fit_)


def bowl(x):
    return np.exp(x[:, 0] * x[:, 1]) + np.sin(3 * x[:, 2]) / (1 + x[:, 0])


@pytest.mark.parametrize("rows", [30, 300])
@pytest.mark.parametrize("kind", LINES)
def test_a_linear_function_is_found_exactly(regressor, kind, rows):
    columns, slopes = LINES[kind]
    rng = np.random.default_rng(0)
    x, new_x = columns(rng, rows), columns(rng, 1000)
    model = regressor().fit(x, x @ slopes)
    assert is_linear(model)
    assert relative_error(model, new_x, new_x @ slopes) < 1e-4
    assert np.ptp(model.predict_interval(new_x, 0.9), axis=1).mean() < 1e-3 * np.std(x @ slopes)


def test_a_bill_with_a_fee_is_found_to_the_cent(regressor, tmp_path):
    rng = np.random.default_rng(0)
    x = pd.DataFrame({"net": rng.gamma(1, 100, 600).round(2), "post": rng.choice([*"ab"], 600)})
    y = (1.19 * x.net + 4.9 * (x.post == "b")).round(2)
    regressor().fit(x[:200], y[:200]).fit_.save(tmp_path / "fit")
    assert np.abs(av.load(tmp_path / "fit").predict(x[200:]) - y[200:]).max() < 0.01


def test_a_power_law_is_exact_under_the_logarithm(regressor):
    x = np.random.default_rng(0).normal(size=(400, 3))
    y = np.exp(x @ [0.5, -0.3, 0])
    model = regressor(family=av.Family("log")).fit(x[:200], y[:200])
    np.testing.assert_allclose(model.predict_quantiles(x[200:], [0.5])[:, 0], y[200:], rtol=1e-4)


@pytest.mark.parametrize("fault", ["noise", "one row", "floor", "few rows"])
def test_what_is_not_quite_linear_keeps_its_noise(regressor, fault):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(12, 8) if fault == "few rows" else (600, 3))
    y = x.sum(axis=1)
    y += 0.02 * rng.normal(size=len(y)) * (fault == "noise")
    y[5] += 3 * (fault == "one row")
    assert not is_linear(regressor().fit(x, y.clip(0) if fault == "floor" else y))


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_a_smooth_function_is_interpolated(regressor):
    x, new_x = np.split(np.random.default_rng(0).random((1120, 4)), [120])
    model = regressor(n_chains=2).fit(x, bowl(x))
    assert relative_error(model, x, bowl(x)) < 5e-4
    kernel = kernels.ConstantKernel() * kernels.Matern(np.ones(4), (0.01, 1000), nu=2.5)
    process = GaussianProcessRegressor(kernel, normalize_y=True).fit(x, bowl(x))
    ours, theirs = (relative_error(each, new_x, bowl(new_x)) + 1e-3 for each in (model, process))
    assert ours < 1.5 * theirs
    at_rows, between = (model.predict_interval(each, 0.9) for each in (x, new_x))
    assert np.ptp(between, axis=1).mean() > 3 * np.ptp(at_rows, axis=1).mean()
    assert np.mean((between[:, 0] <= bowl(new_x)) & (bowl(new_x) <= between[:, 1])) > 0.8


def test_a_little_noise_is_not_taken_for_none(regressor):
    rng = np.random.default_rng(0)
    x = rng.random((300, 3))
    model = regressor().fit(x, bowl(x) + rng.normal(0, 0.02, 300))
    # The standard error is about 5%. A short run may also leave some of f in s.
    assert model.fit_.draws(x).sd.mean() > 0.7 * 0.02
