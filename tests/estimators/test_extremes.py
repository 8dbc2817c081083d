"""Awkward data give finite, sensible fits, with the published model and with the extensions."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose

from addivortes import AddiVortesRegressor

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

PUBLISHED = {
    "soft": False,
    "k": 3,
    "rank_share": 0,
    "nu": 6,
    "centre_sd": 0.8,
    "omega": None,
    "cell_rate": 5,
    "sparse": False,
    "linear": False,
    "grouped": False,
    "adaptive": False,
}
MODELS = {
    "constant variance": PUBLISHED | {"variance_members": 0},
    "published": PUBLISHED | {"variance_members": 20},
    "extended": {"variance_members": 20, "soft": 0.5, "k": "auto", "rank_share": 0.5},
}
RNG = np.random.default_rng(0)
X = RNG.integers(0, 1024, (200, 3)) / 1024
F = 4 * X[:, 0] + np.sin(6 * X[:, 1])
Y = F + 0.3 * RNG.normal(size=200)


@pytest.fixture(
    params=[
        pytest.param(options, id=name, marks=() if name == "extended" else pytest.mark.slow)
        for name, options in MODELS.items()
    ]
)
def model(request, regressor):
    return partial(regressor, mean_members=30, sweeps=400, burn_in=200, **request.param)


def summarise(model, X):
    """Return the mean, the predictive standard deviation and the 90% interval, all checked."""
    mean, std = model.predict(X, return_std=True)
    lower, upper = model.predict_interval(X).T
    assert np.isfinite([mean, std, lower, upper]).all()
    assert (std > 0).all()
    assert (lower <= upper).all()
    return mean, std, lower, upper


def rmse(a, b):
    return np.sqrt(np.mean((a - b) ** 2))


@pytest.mark.parametrize("factor", [2.0**-40, 2.0**40, 2.0**-400, 2.0**400])
def test_rescaling_y_rescales_the_answer(model, factor):
    # A power of two changes no digit, so the chain is the same one.
    expected = summarise(model().fit(X, Y), X)
    assert_allclose(np.divide(summarise(model().fit(X, Y * factor), X), factor), expected, 1e-9)


@pytest.mark.parametrize(("factor", "shift"), [(1e-12, 0), (1e12, 0), (1, 1e12), (-1, 0)])
def test_y_at_extreme_scales_is_fitted_as_well(model, factor, shift):
    mean, _, lower, upper = summarise(model().fit(X, Y * factor + shift), X)
    assert rmse((mean - shift) / factor, F) < 0.3
    # The true 90% interval is 0.99 wide.
    assert 0.8 < np.median(upper - lower) / abs(factor) < 1.6


def test_rescaling_a_column_changes_nothing(model):
    moved = X * [2.0**-10, 2.0**60, 2.0**-60] + [1e9, 0, 0]
    assert_allclose(summarise(model().fit(moved, Y), moved), summarise(model().fit(X, Y), X), 1e-9)


def test_exactly_duplicated_rows(model):
    with pytest.warns(UserWarning, match="380 of the 400 rows repeat"):
        fitted = model(sweeps=2000).fit(X[:20].repeat(20, 0), Y[:20].repeat(20))
    mean, *_ = summarise(fitted, X)
    assert rmse(mean[:20], Y[:20]) < 0.1
    assert rmse(mean, F) < F.std()


def test_heavy_ties_in_y(model):
    tied = np.round(Y / 3)
    mean, *_ = summarise(model().fit(X, tied), X)
    assert rmse(mean, tied) < 0.7 * tied.std()


def test_a_response_that_is_exactly_zero_over_a_region(model):
    fitted = model(sweeps=2000).fit(X, np.where(X[:, 0] < 0.5, 0, Y))
    mean, std, *_ = summarise(fitted, X)
    flat, rest = X[:, 0] < 0.4, X[:, 0] > 0.6
    assert np.abs(mean[flat]).mean() < 0.15
    assert rmse(mean[rest], F[rest]) < 0.5
    if fitted.variance_members:
        assert np.median(std[flat]) < 0.5 * np.median(std[rest])


@pytest.mark.filterwarnings("error:.*rows repeat")
def test_a_response_that_is_exactly_zero_in_some_categories(model):
    groups = np.floor(4 * X[:, :2])
    f = np.where(groups[:, 0] < 2, 0, 5 + groups[:, 1])
    mean, *_ = summarise(model(sweeps=2000).fit(groups, f + (f > 0) * (Y - F)), groups)
    # The mean of a group of about 12 rows has a standard error of 0.09.
    assert rmse(mean, f) < 0.2


@pytest.mark.parametrize(
    "y", [F, X @ [1, 2, 3], 2.0 * (X[:, 0] > 0.5)], ids=["wave", "line", "step"]
)
def test_noise_free_data(model, y):
    # Read as two levels, the step would get latent noise, and s would have no way to collapse.
    family = "normal" if len(set(y)) == 2 else "auto"
    mean, *_ = summarise(model(sweeps=2000, family=family).fit(X, y), X)
    assert rmse(mean, y) < 0.2 * y.std()


def test_a_noise_free_step_with_the_defaults():
    y = 2.0 * (X[:, 0] > 0.5)
    mean, *_ = summarise(AddiVortesRegressor(n_jobs=1, random_state=0).fit(X, y), X)
    assert rmse(mean, y) < 0.2 * y.std()


def test_one_huge_outlier(model):
    with pytest.warns(UserWarning, match="outlier"):
        fitted = model().fit(X, np.append(Y[:-1], 1e9))
    mean, _, lower, upper = (values[:-1] for values in summarise(fitted, X))
    assert np.median(np.abs(mean - F[:-1])) < 0.02 * 1e9
    assert np.mean((lower < Y[:-1]) & (Y[:-1] < upper)) > 0.85


@pytest.mark.parametrize(("rows", "columns"), [(5, 1), (5, 3), (2, 1), (5, 40)])
def test_very_few_rows(model, rows, columns):
    x = np.random.default_rng(1).uniform(size=(rows, columns))
    y = Y[:rows]
    mean, std, *_ = summarise(model().fit(x, y), x)
    assert (np.abs(mean - y.mean()) < np.ptp(y)).all()
    assert (std < 3 * np.ptp(y)).all()


FAR = np.array([[1e300, -1e300, 0.5], [-1e30, 0.5, 1e12], [50, 50, 50]])


def test_tessellations_level_off_far_outside_the_training_range(model):
    mean, *_ = summarise(model(linear=False).fit(X, Y), FAR)
    assert (np.abs(mean - Y.mean()) < 3 * np.ptp(Y)).all()


def test_the_linear_term_slows_down_far_outside_the_training_range_and_doubt_grows(regressor):
    model = regressor(sweeps=400, burn_in=200).fit(X, Y)
    mean, std, *_ = summarise(model, FAR)
    line = np.linalg.lstsq(X - X.mean(axis=0), Y - Y.mean(), rcond=None)[0]
    assert (np.abs(mean - Y.mean()) < np.abs(FAR - X.mean(axis=0)) @ np.abs(line)).all()
    assert (np.abs(mean - Y.mean()) < 200 * np.ptp(Y)).all()
    assert std.min() > summarise(model, X)[1].max()


def test_separable_classes_and_a_class_of_one_row(classifier):
    y = np.append(np.where(X[:-1, 0] > 0.5, "right", "left"), "rare")
    model = classifier(sweeps=2000, k="auto").fit(X, y)
    assert_allclose(model.predict_proba(X).sum(axis=1), 1)
    assert np.mean(model.predict(X) == y) > 0.95
