"""Wide tessellations, for smooth interactions of many columns, from end to end."""

from functools import partial

import numpy as np
import pytest

import addivortes as av


def ripple(rows, rng):
    """No fewer than four columns say anything of the mean. The fifth has no effect."""
    x = rng.uniform(-1, 1, size=(rows, 5))
    f = np.sin(2 * x[:, :4].sum(axis=1))
    return x, f + 0.3 * rng.normal(size=rows), f


def has_them(model):
    return "Wide" in str(model.fit_.summary())


@pytest.fixture(scope="module")
def regressor(regressor):
    """With the linear term there would be a smooth one, which leaves them nothing to find."""
    return partial(regressor, linear=False)


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(0)
    return *ripple(2000, rng)[:2], *ripple(1500, rng)


@pytest.fixture(scope="module")
def fitted(regressor, data):
    return regressor(n_chains=2).fit(*data[:2])


def test_they_find_what_the_other_terms_cannot(regressor, fitted, data):
    x, y, new_x, new_y, f = data
    without = regressor(n_chains=2, fine=False).fit(x, y)
    errors = [np.std(model.predict(new_x) - f) for model in (fitted, without)]
    assert has_them(fitted)
    assert errors[0] < 0.6 * errors[1]
    lower, upper = fitted.predict_interval(new_x, 0.9).T
    # The standard error is 0.008.
    assert np.mean((lower <= new_y) & (new_y <= upper)) == pytest.approx(0.9, abs=0.04)


def test_an_additive_table_gets_none(data):
    """The model has its full size: a small one leaves signal, which they rightly take."""
    x = data[0]
    y = np.sin(3 * x[:, 0]) + x[:, 1] ** 2 + np.random.default_rng(0).normal(0, 0.3, len(x))
    model = av.AddiVortesRegressor(sweeps=400, burn_in=350, n_chains=1, random_state=0)
    assert not has_them(model.fit(x, y))


def test_they_count_in_the_effects_of_the_columns(fitted):
    effects = fitted.feature_importances_
    assert effects[:4].min() > 5 * effects[4]


def test_classes_gain_too(classifier, data):
    x, y, new_x, new_y, _ = data
    model = classifier(linear=False).fit(x, y > 0)
    assert has_them(model)
    assert model.score(new_x, new_y > 0) > 0.8  # the true f gives 0.9


def test_rows_far_from_the_data_get_finite_answers(fitted, data):
    assert np.isfinite(fitted.predict_interval(data[2][:20] * 1e12)).all()


def test_the_draws_do_not_depend_on_the_cores(regressor, fitted, data):
    for cores in (1, 2):
        again = regressor(n_chains=2, n_jobs=cores).fit(*data[:2])
        np.testing.assert_array_equal(again.predict(data[2][:9]), fitted.predict(data[2][:9]))


def test_they_are_saved_and_extended(regressor, fitted, data, tmp_path):
    x, y, new_x, *_ = data
    regressor(n_chains=2, sweeps=100).fit(x, y).fit_.save(tmp_path / "fit")
    extended = av.load(tmp_path / "fit").extend(y, x, 20)
    extended.save(tmp_path / "small", prediction_only=True)
    np.testing.assert_array_equal(av.load(tmp_path / "small").predict(new_x), fitted.predict(new_x))


@pytest.mark.parametrize("sweep", [24, 25])
def test_a_run_resumes_from_either_side_of_the_search(
    regressor, fitted, data, sweep, tmp_path, kill_at
):
    model = regressor(n_chains=2, checkpoint=tmp_path / "run")
    kill_at(sweep, model, *data[:2])
    np.testing.assert_array_equal(model.fit(*data[:2]).predict(data[2]), fitted.predict(data[2]))
