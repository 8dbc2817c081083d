"""A smooth field over the globe, fitted with great-circle and with Euclidean distances."""

import numpy as np
import pytest
from numpy.testing import assert_allclose


def points(rng, rows):
    return np.column_stack([np.arcsin(rng.uniform(-1, 1, rows)), rng.uniform(-np.pi, np.pi, rows)])


def field(X):
    lat, lon = X.T
    return 2 * np.sin(lat) + 3 * np.cos(lat) * np.sin(lon) + 2 * np.cos(lat) ** 2 * np.cos(2 * lon)


# Angles get no linear term, so by default only the Euclidean side of the comparison has one.
SETTINGS = {
    "hard": {"soft": False, "linear": False},
    "soft": {"soft": True, "linear": False},
    "default": {},
}


@pytest.fixture(scope="module", params=SETTINGS.values(), ids=SETTINGS)
def models(request, regressor):
    rng = np.random.default_rng(0)
    X = points(rng, 300)
    y = field(X) + 0.3 * rng.normal(size=300)
    size = {"mean_members": 50, "sweeps": 600, "burn_in": 200, "n_chains": 2}
    return {metric: regressor(metric=metric, **size, **request.param).fit(X, y) for metric in "SE"}


def meridian(lon):
    return np.column_stack([np.linspace(-1.2, 1.2, 50), np.full(50, lon)])


def test_predictions_are_continuous_across_the_date_line(models):
    def step(metric, west, east):
        predict = models[metric].predict
        return np.abs(predict(meridian(west)) - predict(meridian(east))).mean()

    gap = 0.002
    elsewhere = max(step("S", lon - gap, lon + gap) for lon in np.linspace(-3, 3, 25))
    assert step("S", np.pi - gap, gap - np.pi) < 1.5 * elsewhere
    assert step("E", np.pi - gap, gap - np.pi) > 5 * elsewhere


def test_the_sphere_beats_the_euclidean_metric(models):
    X = points(np.random.default_rng(1), 2000)
    error = {
        metric: np.mean((model.predict(X) - field(X)) ** 2) for metric, model in models.items()
    }
    assert error["S"] < error["E"]


@pytest.mark.parametrize("turns", [-2, 1])
def test_equivalent_longitudes_predict_alike(models, turns):
    X, model = points(np.random.default_rng(2), 100), models["S"]
    moved = X + np.array([0, 2 * np.pi * turns])
    assert_allclose(model.predict_interval(moved), model.predict_interval(X), atol=1e-6)


@pytest.mark.parametrize("metric", ["S", "C"])
def test_the_noise_level_can_follow_a_circle_or_an_eskin_category(regressor, metric):
    rng = np.random.default_rng(3)
    angle = rng.integers(-3, 4, 600) * 0.9
    loud = np.abs(angle) > 1.5
    y = np.where(loud, 2, 0.5) * rng.normal(size=600)
    model = regressor(metric=metric, cat_onehot=False, sweeps=300).fit(angle[:, None], y)
    sd = model.fit_.predict(angle, "sd")
    # The true ratio is 4, with a standard error of 6%.
    assert sd[loud].mean() / sd[~loud].mean() > 2.5
