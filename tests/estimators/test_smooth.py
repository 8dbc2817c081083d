"""The smooth term, from end to end: where it is kept, what it gains, and how it is stored."""

import numpy as np
import pandas as pd
import pytest

import addivortes as av
from addivortes._core.covariates import Covariates
from addivortes._sampling.kernel import distances, features_of

NOISE = 0.15


def ripple(x):
    """No fewer than four columns say anything of the mean. Any others have no effect."""
    return np.sin(1.5 * np.asarray(x)[:, :4].sum(axis=1))


def has_it(model):
    return "Smooth" in str(model.fit_)


def error_of(model, x, f):
    return np.sqrt(np.mean((model.predict(x) - f) ** 2))


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(0)
    x, new_x = rng.uniform(-1, 1, size=(2, 500, 5))
    return x, ripple(x) + NOISE * rng.normal(size=500), new_x


@pytest.fixture(scope="module")
def fitted(regressor, data):
    return regressor(n_chains=2).fit(*data[:2])


def test_it_finds_what_the_other_terms_cannot(regressor, fitted, data):
    x, y, new_x = data
    without = regressor(n_chains=2, fine=False).fit(x, y)
    assert has_it(fitted)
    assert not has_it(without)
    assert error_of(fitted, new_x, ripple(new_x)) < 0.5 * error_of(without, new_x, ripple(new_x))


def test_its_intervals_hold_y_and_f(fitted, data):
    new_x = data[2]
    f = ripple(new_x)
    y = f + NOISE * np.random.default_rng(1).normal(size=len(f))
    lower, upper = fitted.predict_interval(new_x, 0.9).T
    # The standard error is 0.013 from these rows, and as much again from the estimate of s.
    assert np.mean((lower <= y) & (y <= upper)) == pytest.approx(0.9, abs=0.07)
    lower, upper = np.quantile(fitted.fit_.draws(new_x).mean, [0.05, 0.95], axis=0)
    assert np.mean((lower <= f) & (f <= upper)) > 0.8


@pytest.mark.parametrize("truth", ["nothing", "line", "steps"])
def test_a_table_that_does_not_need_it_gets_none(data, truth):
    """The model has its full size: a small one leaves signal, which it rightly takes."""
    x, _, _ = data
    f = {"nothing": 0, "line": x @ [1, 2, 3, 0, 0], "steps": (x[:, :2] > 0.2) @ [3, 2]}[truth]
    y = f + np.random.default_rng(1).normal(0, 0.3, len(x))
    model = av.AddiVortesRegressor(sweeps=360, burn_in=350, n_chains=1, random_state=0)
    assert not has_it(model.fit(x, y))


def test_it_counts_in_inclusion_and_dependence(fitted, data):
    effects, use = (fitted.fit_.inclusion(by=by)["mean"] for by in ("effect", "use"))
    assert effects[:4].min() > 10 * effects.iloc[4]
    assert use[:4].min() > 2 * use.iloc[4]
    rows = np.tile(data[2][:1] * 0, (3, 1))
    rows[:, 0] = -0.5, 0, 0.5
    np.testing.assert_allclose(fitted.predict(rows), ripple(rows), atol=NOISE)


def test_classes_gain_too(classifier, data):
    x, y, new_x = data
    labels, new_labels = (np.digitize(each, [-0.4, 0.4]) for each in (y, ripple(new_x)))
    model = classifier().fit(x, labels)
    assert has_it(model)
    assert model.score(new_x, new_labels) > classifier(fine=False).fit(x, labels).score(
        new_x, new_labels
    )


def test_a_named_family_gains_too(regressor, data):
    x, _, new_x = data
    counts = np.random.default_rng(1).poisson(np.exp(2 + ripple(x)))
    models = [regressor(family="poisson", fine=fine).fit(x, counts) for fine in (True, False)]
    errors = [error_of(model, new_x, np.exp(2 + ripple(new_x))) for model in models]
    assert has_it(models[0])
    assert errors[0] < 0.7 * errors[1]


def test_it_takes_categories_gaps_and_weights(regressor, data):
    rng = np.random.default_rng(1)
    x = pd.DataFrame(np.r_[data[0], data[2]], columns=[*"abcde"])
    x["kind"] = rng.choice([*"uvw"], len(x))
    f = np.sin(1.5 * (x[[*"abcd"]].sum(axis=1) + 0.7 * (x.kind == "w"))).to_numpy()
    x["e"] = x.e.mask(rng.random(len(x)) < 0.2)
    weights = rng.choice([0.01, 2], 500, p=[0.2, 0.8])
    y = f[:500] + NOISE * rng.normal(size=500) / np.sqrt(weights)
    model = regressor().fit(x[:500], y, sample_weight=weights)
    assert has_it(model)
    assert error_of(model, x[500:], f[500:]) < 0.25  # of a function whose spread is 0.7


def test_it_goes_round_a_sphere(regressor):
    rng = np.random.default_rng(0)
    x = rng.uniform(-1, 1, (500, 4)) * [1.5, np.pi, 1, 1]
    f = np.sin(1.5 * (np.sin(x[:, 0]) + np.cos(x[:, 0]) * np.cos(x[:, 1]) + x[:, 2] + x[:, 3]))
    model = regressor(metric=["S", "S", "E", "E"]).fit(x, f + NOISE * rng.normal(size=500))
    seam = [[0.3, np.pi - 1e-5, 0.1, 0.2], [0.3, 1e-5 - np.pi, 0.1, 0.2]]
    pole = [[np.pi / 2, -2, 0.1, 0.2], [np.pi / 2, 1, 0.1, 0.2]]
    assert has_it(model)
    assert error_of(model, x, f) < NOISE
    # At a pole, a tessellation of the longitude alone may still differ.
    assert np.ptp(model.predict(seam)) < 1e-3
    assert np.ptp(model.predict(pole)) < NOISE


@pytest.mark.filterwarnings("ignore:.*repeat another row")
def test_copies_of_the_rows_do_not_pass_for_an_absence_of_noise(regressor, data):
    x, y, new_x = data
    model = regressor().fit(np.tile(x[:300], (3, 1)), np.tile(y[:300], 3))
    assert has_it(model)
    assert model.fit_.draws(new_x).sd.mean() > NOISE / 2


def test_rows_far_from_the_data_get_finite_answers(fitted, data):
    assert np.isfinite(fitted.predict_interval(data[2][:20] * 1e12)).all()


def test_beyond_the_data_it_follows_the_trend_and_not_its_last_wiggle(regressor, data):
    x, y, new_x = data
    model = regressor().fit(x, y + 3 * x[:, 0])
    near, far = (model.predict(np.c_[np.full(500, at), new_x[:, 1:]]) for at in (1.2, 2.2))
    assert has_it(model)
    # The ripple's own slope, averaged over the rows, is under 0.3.
    np.testing.assert_allclose(far - near, 3, atol=1)


def test_the_draws_do_not_depend_on_the_cores(regressor, fitted, data):
    again = regressor(n_chains=2, n_jobs=2).fit(*data[:2])
    np.testing.assert_array_equal(again.predict(data[2]), fitted.predict(data[2]))


def test_it_is_saved_and_extended(regressor, fitted, data, tmp_path):
    x, y, new_x = data
    regressor(n_chains=2, sweeps=100).fit(x, y).fit_.save(tmp_path / "fit")
    av.load(tmp_path / "fit").extend(y, x, 20).save(tmp_path / "small", prediction_only=True)
    np.testing.assert_array_equal(av.load(tmp_path / "small").predict(new_x), fitted.predict(new_x))


@pytest.mark.parametrize("sweep", [1, 70])
def test_a_run_resumes(regressor, fitted, data, sweep, tmp_path, kill_at):
    model = regressor(n_chains=2, checkpoint=tmp_path / "run")
    kill_at(sweep, model, *data[:2])
    np.testing.assert_array_equal(model.fit(*data[:2]).predict(data[2]), fitted.predict(data[2]))


def test_a_chain_goes_on_where_the_axes_differ(regressor, data):
    """Another BLAS may turn an axis round. The values at the centres mean the same everywhere."""
    x, y, new_x = data
    fit = regressor().fit(x, y).fit_
    fit._record.posterior.chains[0].state.terms[0]["slopes"] *= -1
    new_draws = fit.extend(y, x, 2).draws(new_x).mean[-2:]
    assert np.std(new_draws - ripple(new_x), axis=1).max() < 0.3


def test_no_centre_is_a_training_row(fitted, data):
    record = fitted.fit_._record
    term = record.posterior.prior.mean[0]
    rows = Covariates(record.encoding.transform(data[0]), record.posterior.geometry)
    metric = np.reshape(term.metric, (len(term.features), -1))
    points = features_of(rows, term.features, slice(None)) @ metric
    between_rows = np.sort(distances(points, points), axis=1)[:, 1]
    to_centres = distances(points, np.reshape(term.centres, (term.size, -1))).min(axis=1)
    assert np.all(to_centres > 0.02 * between_rows)
