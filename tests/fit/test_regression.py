"""What a regression learns, through the functions of the R package."""

import numpy as np
import pandas as pd
import pytest

import addivortes as av


def covered(fit, rows):
    lower, upper = fit.predict(rows.x, "quantile", (0.05, 0.95), "prediction").T
    return (lower <= rows.y) & (rows.y <= upper)


@pytest.mark.slow
def test_case_2_recovers_the_noise_and_covers_new_rows():
    def figures(seed):
        train = av.simulate_friedman(1000, case=2, seed=2 * seed)
        new = av.simulate_friedman(3000, case=2, seed=2 * seed + 1)
        fit = av.HAddiVortes(train.y, train.x, seed=seed)
        constant = av.AddiVortes(train.y, train.x, m=50, totalMCMCIter=500, seed=seed)
        inside, noisiest = covered(fit, new), new.s > np.quantile(new.s, 0.75)
        shares = (inside, inside[noisiest], covered(constant, new)[noisiest])
        return np.corrcoef(fit.predict(new.x, "sd"), new.s)[0, 1], *map(np.mean, shares)

    # Coverage follows the training rows as well as the new ones. Over 3,000 of the former it has a
    # standard error near 0.006, and 0.013 in the noisiest quarter.
    correlation, overall, noisy, noisy_if_constant = np.mean([*map(figures, range(3))], axis=0)
    assert correlation > 0.9
    assert 0.87 <= overall <= 0.93
    assert noisy > 0.83
    # A constant variance passes on average, but not where the noise is high.
    assert noisy_if_constant < 0.83


def test_a_seed_gives_the_same_draws_on_any_number_of_cores(train, tiny):
    def draws(**changes):
        return av.HAddiVortes(train.y, train.x, **{**tiny, **changes}).draws(train.x[:5]).mean

    both = draws(chains=2, cores=2)
    np.testing.assert_array_equal(draws(chains=2, cores=1), both)
    np.testing.assert_array_equal(draws(), both[:60])
    assert not np.isin(both[:60], both[60:]).any()
    assert not np.isin(draws(seed=2), both).any()


def test_an_unseeded_fit_tells_its_seed(train, tiny):
    first, second = (av.AddiVortes(train.y, train.x, **tiny | {"seed": None}) for _ in range(2))
    again = av.AddiVortes(train.y, train.x, **tiny | {"seed": first.seed})
    np.testing.assert_array_equal(again.posteriorSigma, first.posteriorSigma)
    assert not np.array_equal(second.posteriorSigma, first.posteriorSigma)


def test_attributes_are_as_in_r(fit, train, tiny):
    assert (fit.task, fit.classLevels, fit.inSampleAccuracy) == ("regression", None, None)
    rmse = np.sqrt(np.mean((train.y - fit.predict(train.x)) ** 2))
    assert fit.inSampleRmse == pytest.approx(rmse, rel=1e-4)
    for model in (fit, av.AddiVortes(train.y, train.x, thinning=7, **tiny)):
        variance = (model.draws(train.x).sd ** 2).mean(axis=1) / np.ptp(train.y) ** 2
        np.testing.assert_allclose(model.posteriorSigma, variance, rtol=1e-4)
    assert len(model.posteriorSigma) == 60 // 7


@pytest.mark.parametrize("m_var", [0, 10])
def test_weights_are_precisions(m_var):
    generator = np.random.default_rng(1)
    x, weights = generator.uniform(size=(1000, 2)), generator.choice([0.04, 4], 1000)
    f = 10 * x[:, 0]
    y = f + generator.normal(size=1000) / np.sqrt(weights)
    size = {"m": 50, "totalMCMCIter": 500, "m_var": m_var, "seed": 1}
    weighted, plain = av.AddiVortes(y, x, weights=weights, **size), av.AddiVortes(y, x, **size)
    # s is 1, with a standard error of 0.022; the rest of the margin is for the prior's pull.
    # Weights read as 1/sd would give 1.6, and none at all 3.5.
    assert weighted.predict(x, "sd").mean() == pytest.approx(1, abs=0.15)
    assert np.std(weighted.predict(x) - f) < 0.6 * np.std(plain.predict(x) - f)


def test_rows_of_weight_zero_leave_no_trace(train, tiny):
    y, x = train.y.copy(), train.x.copy()
    y[:20], x[:20] = 1e9, -1e9
    weighted = av.HAddiVortes(y, x, weights=np.arange(200) >= 20, **tiny)
    without = av.HAddiVortes(y[20:], x[20:], **tiny)
    np.testing.assert_array_equal(weighted.draws(train.x), without.draws(train.x))


@pytest.mark.parametrize("factor", [2.0**-116, 2.0**116])
def test_the_scale_of_the_weights_changes_only_the_units_of_s(train, tiny, factor):
    weights = np.linspace(1, 4, 200)
    plain, scaled = (
        av.HAddiVortes(train.y, train.x, weights=weights * by, **tiny).draws(train.x)
        for by in (1, factor)
    )
    np.testing.assert_array_equal(scaled.mean, plain.mean)
    np.testing.assert_allclose(scaled.sd, plain.sd * factor**0.5, rtol=1e-6)


@pytest.mark.parametrize("columns", [["a", "group"], [0, 2], np.array([2.0, 0.0])])
def test_the_variance_sees_only_its_columns(train, tiny, columns):
    x = pd.DataFrame({"a": train.x[:, 0], "b": train.x[:, 1], "group": list("uvwx") * 50})
    fit = av.HAddiVortes(train.y, x, variance_columns=columns, **tiny)
    before = fit.draws(x)
    after = fit.draws(x.assign(b=1 - x.b))
    np.testing.assert_array_equal(after.sd, before.sd)
    assert not np.array_equal(after.mean, before.mean)
    assert not np.array_equal(fit.draws(x.assign(a=1 - x.a)).sd, before.sd)
    assert not np.array_equal(fit.draws(x.assign(group="u")).sd, before.sd)


@pytest.mark.parametrize("acceptance", ["exact", "script"])
@pytest.mark.parametrize(
    ("rows", "columns", "arguments"),
    [(100, 1, {}), (100, 3, {"Omega": 3}), (100, 2, {"Omega": 50})],
    ids=["one covariate", "Omega = p", "Omega > p"],
)
def test_edge_shapes_learn_a_line(rows, columns, arguments, acceptance, tiny):
    generator = np.random.default_rng(1)
    x = generator.uniform(size=(rows, columns))
    y = 10 * x[:, 0] + generator.normal(0, 0.3, rows)
    fit = av.HAddiVortes(y, x, acceptance=acceptance, **arguments, **tiny)
    assert fit.inSampleRmse < 0.7 * y.std()
    assert np.isfinite(fit.predict(x, "quantile", interval="prediction")).all()


@pytest.mark.parametrize("acceptance", ["exact", "script"])
def test_more_columns_than_rows_finds_the_one_that_matters(acceptance):
    generator = np.random.default_rng(1)
    x, new = generator.uniform(size=(30, 40)), generator.uniform(size=(500, 40))
    y = 10 * x[:, 0] + generator.normal(0, 0.3, 30)
    fit = av.HAddiVortes(y, x, acceptance=acceptance, seed=1)
    # Thirty rows leave the fit shrunk far towards the mean, so judge its direction.
    correlations = np.corrcoef(fit.predict(new), new.T)[0, 1:]
    assert correlations[0] > np.abs(correlations[1:]).max()
    assert np.isfinite(fit.predict(new, "quantile", interval="prediction")).all()


def test_lists_vectors_and_constant_columns_give_the_same_fit(train, tiny):
    column = train.x[:, :1]
    expected = av.HAddiVortes(train.y, column, **tiny).predict(column)
    for x in (column.ravel(), column.tolist(), np.column_stack([np.ones(200), column])):
        np.testing.assert_array_equal(av.HAddiVortes(list(train.y), x, **tiny).predict(x), expected)


def test_the_default_omega_counts_columns_before_encoding(train, tiny):
    x = pd.DataFrame({"a": train.x[:, 0], "group": list("uvwxy") * 40})
    default, two, three = (
        av.AddiVortes(train.y, x, Omega=omega, **tiny).posteriorSigma for omega in (None, 2, 3)
    )
    np.testing.assert_array_equal(default, two)
    assert not np.array_equal(default, three)


@pytest.mark.parametrize("factor", [2.0**-40, 2.0**40])
def test_rescaling_y_rescales_the_answers(fit, train, tiny, factor):
    scaled = av.HAddiVortes(train.y * factor, train.x, m_var=10, chains=2, **tiny)
    for request in [(), ("sd",), ("quantile", 0.1), ("quantile", 0.1, "prediction")]:
        expected = factor * fit.predict(train.x, *request)
        np.testing.assert_allclose(scaled.predict(train.x, *request), expected, rtol=1e-12)


def spoiled(values, value):
    copy = values.copy()
    copy.flat[3] = value
    return copy


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda y, x: {"y": spoiled(y, np.nan)}, "`y` has 1 missing"),
        (lambda y, x: {"y": spoiled(y, np.inf)}, "`y`.*infinit"),
        (lambda y, x: {"x": spoiled(x, np.nan)}, "x3"),
        (lambda y, x: {"x": spoiled(x, -np.inf)}, "x3"),
        (lambda y, x: {"y": y[1:]}, "199"),
        (lambda y, x: {"y": np.full(200, 3.0)}, "`y` is constant"),
        (lambda y, x: {"x": np.ones((200, 2))}, "constant"),
        (lambda y, x: {"y": x, "x": y}, "order of the arguments"),
        (lambda y, x: {"y": y[:0], "x": x[:0]}, "at least 2 rows"),
        (lambda y, x: {"weights": -np.ones(200)}, "`weights` cannot be negative"),
        (lambda y, x: {"weights": np.full(200, 1e200)}, "largest of `weights`"),
        (lambda y, x: {"weights": np.full(200, 1e-200)}, "largest of `weights`"),
        (lambda y, x: {"weights": np.ones(5)}, "`weights`"),
        (lambda y, x: {"variance_columns": "age"}, "`variance_columns` names 'age'"),
        (lambda y, x: {"variance_columns": 10}, "`variance_columns` .* from 0 to 9"),
        (lambda y, x: {"nu": 2}, "`nu` must be above 2"),
    ],
)
def test_bad_data_are_refused(train, tiny, change, message):
    with pytest.raises(ValueError, match=message):
        av.HAddiVortes(**{"y": train.y, "x": train.x, **tiny, **change(train.y, train.x)})


@pytest.mark.parametrize("weights", [None, np.arange(200) % 3])
def test_extending_gives_the_draws_of_a_longer_run(train, tiny, weights):
    size = {**tiny, "thinning": 7, "chains": 2, "weights": weights}
    short = av.HAddiVortes(train.y, train.x, **size)
    extended = short.extend(train.y, train.x, 5, weights=weights)
    longer = av.HAddiVortes(train.y, train.x, **size | {"totalMCMCIter": 135})
    np.testing.assert_array_equal(extended.draws(train.x), longer.draws(train.x))
    assert extended.inSampleRmse == pytest.approx(longer.inSampleRmse)
    assert (len(short.posteriorSigma), len(extended.posteriorSigma)) == (2 * 8, 2 * 13)


def test_extending_needs_the_same_data(fit, train):
    for y, x, weights in [
        (train.y + 1, train.x, None),
        (train.y[::-1], train.x[::-1], None),
        (train.y, train.x, np.full(200, 2)),
    ]:
        with pytest.raises(ValueError, match="not the 200 rows"):
            fit.extend(y, x, 5, weights=weights)
    with pytest.raises(ValueError, match="`draws`"):
        fit.extend(train.y, train.x, 0)
    with pytest.raises(TypeError, match="`showProgress`"):
        fit.extend(train.y, train.x, 5, showProgress="yes")
