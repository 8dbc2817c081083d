"""`Sampler`, through its public methods alone."""

import copy
import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import addivortes as av

ROWS, BATCHES = 40, 40
RNG = np.random.default_rng(0)
X = pd.DataFrame(
    {"a": RNG.random(ROWS), "b": RNG.random(ROWS), "many": list("abcdefghijklmnopqrst") * 2}
).assign(few=list("uvvw") * 10, b=lambda x: x.b.where(x.index % 9 > 0))
Y = np.sin(6 * X.a.to_numpy()) + RNG.normal(0, 0.1, ROWS)


def steps(count=5, unit=1.0, seed=1, **options):
    sampler = av.Sampler(X, scale=unit, seed=seed, m=10, **options)
    return np.array([sampler.step(unit * Y, 4 / unit**2) / unit for _ in range(count)])


def means_and_errors(series):
    batches = series.reshape(BATCHES, -1, series.shape[1]).mean(axis=1)
    return batches.mean(axis=0), batches.std(axis=0, ddof=1) / BATCHES**0.5


def features(f):
    """Bounded, since a learned scale has heavy tails. The last is of rows without precision."""
    order, unseen = np.argsort(X.a), X.a.to_numpy() > 0.6
    sizes = [f[:, order[1:]] - f[:, order[:-1]], f, f[:, unseen] - f[:, unseen][:, :1]]
    return np.tanh(np.column_stack([f.mean(axis=1), *(abs(s).mean(axis=1) for s in sizes)]))


def geweke(options, count, precision_factor=1.0):
    """Return z-scores: of f against its prior, and of the squared residuals against 1."""
    prior, joint = (av.Sampler(X, scale=1, seed=seed, m=3, **options) for seed in (1, 2))
    rng, f, chain, squares = np.random.default_rng(3), np.zeros(ROWS), [], []
    is_seen = X.a.to_numpy() <= 0.6
    for _ in range(count):
        precision = rng.exponential(0.3, ROWS) + 0.01
        y = f + rng.standard_normal(ROWS) / np.sqrt(precision_factor * precision)
        chain.append(f := joint.step(y, precision * is_seen))
        squares.append([np.mean((precision * (y - f) ** 2)[is_seen])])
    alone = np.array([prior.step(f, 0) for _ in range(count)])
    (ours, error), (theirs, other) = (
        means_and_errors(features(np.array(each))) for each in (chain, alone)
    )
    square, square_error = means_and_errors(np.array(squares))
    return (ours - theirs) / np.hypot(error, other), (square - 1) / square_error


# Of these 15 t-scores on 39 degrees, a correct sampler puts any beyond 4.5 with a chance of 0.1%.
@pytest.mark.slow
@pytest.mark.parametrize(
    "options", [{}, {"learn_scale": False}, {"learn_scale": False, "soft": False, "linear": False}]
)
def test_steps_on_changing_data_keep_the_prior(options):
    assert abs(np.concatenate(geweke(options, 40_000))).max() < 4.5


@pytest.mark.slow
def test_that_check_rejects_data_of_another_precision():
    of_f, of_residuals = geweke({"learn_scale": False}, 20_000, precision_factor=0.6)
    assert abs(of_f).max() > 4.5
    assert of_residuals > 4.5


def test_a_fixed_scale_is_the_prior_standard_deviation():
    options = {"learn_scale": False, "soft": False, "linear": False}
    sampler = av.Sampler(X.a, scale=30, seed=1, m=5, **options)
    f = np.array([sampler.step(Y, 0) for _ in range(2000)]) / 30
    means, errors = means_and_errors(np.column_stack([f.mean(axis=1), np.square(f).mean(axis=1)]))
    assert np.all(abs(means - [0, 1]) < 4.5 * errors)
    assert errors.max() < 0.05
    assert f.std(axis=1).mean() > 0.2  # rows without precision still hold cells


@pytest.mark.slow
@pytest.mark.parametrize("x", [X, X[["a", "b"]]], ids=["levels", "numbers"])
def test_a_learned_scale_is_about_the_prior_standard_deviation(x):
    sampler = av.Sampler(x, scale=30, seed=1, m=3)
    f = np.array([sampler.step(Y, 0) for _ in range(40_000)]) / 30
    # The tails are heavy, so the mean size of f stands in for its root mean square.
    assert 1 / 3 < abs(f).mean() < 1


@pytest.mark.parametrize("unit", [1e-6, 3.0, 1e9])
def test_the_draws_do_not_depend_on_the_units(unit):
    np.testing.assert_allclose(steps(unit=unit), steps(), atol=1e-4)


def test_a_seed_fixes_the_draws():
    np.testing.assert_array_equal(steps(), steps())
    assert not np.array_equal(steps(), steps(seed=2))
    assert not np.array_equal(steps(seed=None), steps(seed=None))


def test_kept_draws_are_those_of_the_steps_and_extend_to_new_rows():
    sampler, kept = av.Sampler(X, scale=1, seed=1), []
    for sweep in range(200):
        f = sampler.step(Y, 100)
        if sweep >= 100 and sweep % 3 == 0:
            sampler.keep()
            kept.append(f)
    np.testing.assert_allclose(sampler.draws(X[X.columns[::-1]]), kept, atol=1e-4)
    assert np.std(np.mean(kept, axis=0) - Y) < 0.2
    with pytest.warns(UserWarning, match="'z'"):
        assert np.isfinite(sampler.draws(X.assign(many="z", few="z"))).all()
    assert sampler.draws(X[:0]).shape == (len(kept), 0)


def test_a_row_without_precision_says_nothing():
    one, other = (av.Sampler(X, scale=1, seed=1, m=10) for _ in range(2))
    precision = np.arange(ROWS) % 2
    for _ in range(5):
        np.testing.assert_array_equal(
            one.step(Y, precision), other.step(np.where(precision, Y, 1e300), precision)
        )


@pytest.mark.parametrize(("size", "precision", "error"), [(1, 1e30, 0.05), (1e3, 1e30, 50)])
def test_noise_below_the_rounding_of_f_is_no_trouble(size, precision, error):
    sampler = av.Sampler(X, scale=1, seed=1)
    f = [sampler.step(size * Y, precision) for _ in range(100)][-1]
    assert abs(f - size * Y).max() < error


def test_a_huge_and_noisy_response_leaves_f_its_digits():
    sampler = av.Sampler(X, scale=1, seed=1, m=10)
    f = sampler.step(1e7 * Y, 1e-14)
    sampler.keep()
    np.testing.assert_allclose(sampler.draws(X)[0], f, atol=1e-4)


@pytest.mark.parametrize(
    ("response", "precision", "message"),
    [
        (Y[1:], 1, "`response` has 39 values but `x` has 40"),
        (Y, [1, 2], "`precision` has 2 values"),
        (np.r_[np.nan, Y[1:]], 1, "`response` has 1 missing"),
        (Y, np.nan, "`precision` has 1 missing"),
        (Y, np.inf, "`precision`"),
        (Y, -1, "`precision` cannot be negative"),
        (np.eye(ROWS), 1, "`response` must hold one value per row"),
        (["a"] * ROWS, 1, "`response`"),
        (Y + 1e6, 1, "standard deviations from 0.* Subtract its mean"),
        (pd.Series(Y)[::-1], 1, "indexes of `x` and `response` differ"),
    ],
)
def test_a_bad_step_is_refused_and_changes_nothing(response, precision, message):
    sampler = av.Sampler(X, scale=1, seed=1, m=10)
    sampler.step(Y, 4)
    with pytest.raises((ValueError, TypeError), match=message):
        sampler.step(response, precision)
    np.testing.assert_array_equal(sampler.step(Y, 4), steps(2)[1])


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        (X, {"scale": 0}, "`scale` must be"),
        (X, {"scale": 1, "m": 0}, "`m` must be"),
        (X[:1], {"scale": 1}, "`x` has 1 row"),
        (np.ones((5, 2)), {"scale": 1}, "constant"),
    ],
)
def test_a_bad_start_is_refused(x, options, message):
    with pytest.raises(ValueError, match=message):
        av.Sampler(x, **options)


def test_draws_need_a_kept_one_and_a_sampler_cannot_be_copied():
    sampler = av.Sampler(X, scale=1, m=3)
    with pytest.raises(ValueError, match="Call `keep`"):
        sampler.draws(X)
    for copied in (pickle.dumps, copy.deepcopy):
        with pytest.raises(TypeError, match="cannot be pickled or copied"):
            copied(sampler)


@pytest.mark.slow
def test_the_manuals_model_recovers_the_autocorrelation_and_f():
    page = (Path(__file__).parents[2] / "docs" / "sampler.md").read_text(encoding="utf-8")
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], made := {})
    kept, f = np.array(made["kept"]), made["sampler"].draws(made["x"]).mean(axis=0)
    assert np.all(abs(kept.mean(axis=0) - [0.8, 0.5]) < 4.5 * kept.std(axis=0))
    assert kept.std(axis=0).max() < 0.05
    assert np.std(f - made["truth"]) < 0.25  # the errors' own is 0.83
