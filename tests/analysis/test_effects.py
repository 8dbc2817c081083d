"""`effect` and its plot."""

import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from scipy.special import expit, ndtr, ndtri
from sklearn.exceptions import ConvergenceWarning

import addivortes as av
from addivortes._runtime import blocks

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

RNG, N = np.random.default_rng(1), 300
X = pd.DataFrame(
    {
        "a": RNG.uniform(1, 3, N),
        "b": RNG.standard_normal(N),
        "shop": RNG.choice(list("pqr"), N),
        "day": pd.Timestamp("2020-01-01") + pd.to_timedelta(RNG.integers(300, size=N), "D"),
    },
    index=np.arange(N)[::-1] + 7,
)
X["z"] = RNG.random(N) < expit(X.b)
Y = X.a + X.b + 2 * X.z + (X.shop == "q") + RNG.normal(0, 0.5, N)
SMALL = {"m": 12, "m_var": 3, "totalMCMCIter": 200, "mcmcBurnIn": 100, "chains": 2, "seed": 1}
FIGURES = ["estimate", "lower", "upper", "mc_error"]


@pytest.fixture(scope="module")
def fit():
    return av.HAddiVortes(Y, X, **SMALL)


def changes(fit, column, before, after, quantity=lambda draws: draws.mean):
    first, second = (quantity(fit.draws(X.assign(**{column: v}))) for v in (before, after))
    return second - first


@pytest.mark.parametrize(
    ("of", "quantity"),
    [
        ("mean", lambda d: d.mean),
        ("sd", lambda d: d.sd),
        (0.9, lambda d: d.mean + ndtri(0.9) * d.sd),
    ],
)
def test_an_effect_is_the_difference_of_the_draws(fit, of, quantity):
    found, expected = (
        fit.effect(X, "a", [1.5, 2.5], of=of, level=0.8),
        changes(fit, "a", 1.5, 2.5, quantity),
    )
    np.testing.assert_allclose(found.draws[:, 0], expected.mean(axis=1), atol=1e-12)
    for table, draws in ((found.rows, expected), (found.average, found.draws)):
        np.testing.assert_allclose(table.estimate, draws.mean(axis=0), atol=1e-12)
        ends = np.quantile(draws, [0.1, 0.9], axis=0).T
        np.testing.assert_allclose(table[["lower", "upper"]], ends, atol=1e-12)
    assert found.rows.index.equals(X.index)
    assert 0 < found.average.mc_error[0] < found.draws.std()


def test_a_quantile_of_a_skewed_y_is_that_of_its_distribution():
    once = SMALL | {"totalMCMCIter": 101, "chains": 1}
    fit = av.HAddiVortes(np.exp(Y / 2), X, family="auto", **once)
    before, after = (fit.distribution(X.assign(z=value)).ppf(0.9) for value in (False, True))
    np.testing.assert_allclose(fit.effect(X, "z", of=0.9).rows.estimate, after - before, atol=1e-4)


def test_groups_and_comparisons_are_averaged_apart_whatever_the_blocks(fit, monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_VALUES", 2**10)
    x = X.assign(estimate=np.where(X.b > 1, None, np.where(X.b > 0, "high", "low")))
    found = av.effect(fit, x, "shop", by=["estimate", "z"])
    assert found.average.comparison.tolist() == ["q vs p"] * 6 + ["r vs p"] * 6
    assert list(found.average) == ["comparison", "estimate_group", "z", *FIGURES]
    rows = pd.Series(changes(fit, "shop", "p", "r").mean(axis=0), x.index)
    expected = rows.groupby([x.estimate, x.z], dropna=False).mean()
    np.testing.assert_allclose(found.average.estimate[6:], expected)
    np.testing.assert_allclose(found.rows.estimate[N:], rows)
    np.testing.assert_allclose(found.draws.mean(axis=0), found.average.estimate)
    assert found.rows.row.tolist() == 2 * list(range(N))


def test_the_values_default_by_the_kind_of_column(fit):
    titles = {c: fit.effect(X, c).average.comparison[0] for c in ("a", "z", "day")}
    assert titles["a"] == "{:g} vs {:g}".format(*X.a.quantile([0.75, 0.25]))
    assert titles["z"] == fit.effect(X[X.z], "z").average.comparison[0] == "True vs False"
    assert titles["day"].startswith("2020-0")


def test_a_formula_changes_the_column_in_every_term():
    fit = av.HAddiVortes("y ~ a + log(a) + I(a * z) + b", X.assign(y=Y), **SMALL)
    expected = changes(fit, "a", 1.5, 2.5).mean(axis=0)
    np.testing.assert_allclose(fit.effect(X, "a", [1.5, 2.5]).rows.estimate, expected)


@pytest.mark.parametrize("cuts", [[3], [2, 4]])
def test_classes_compare_their_probabilities(cuts):
    fit = av.AddiVortes(np.digitize(Y, cuts).astype(str), X, **SMALL | {"m_var": 0})
    found = fit.effect(X, "z")
    expected = fit.predict(X.assign(z=True)) - fit.predict(X.assign(z=False))
    np.testing.assert_allclose(found.rows.estimate, expected.ravel(), atol=1e-12)
    assert list(found.average.get("class", [])) == ["0", "1", "2"] * (len(cuts) - 1)
    with pytest.raises(ValueError, match="only probabilities"):
        fit.effect(X, "z", of="sd")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"column": "c"}, "`column` names 'c'"),
        ({"values": [2]}, "two or more different"),
        ({"values": 2}, "two or more different"),
        ({"values": [2, 2]}, "two or more different"),
        ({"values": [2, np.nan]}, "missing value"),
        ({"values": [2, np.inf]}, "`values` holds infinity"),
        ({"values": ["low", "high"]}, "`values` must hold numbers"),
        ({"column": "shop", "values": ["p", "s"]}, "`values` names 's'.*'p', 'q', 'r'"),
        ({"of": 90}, "`of` must be"),
        ({"of": "survival"}, "needs `at`"),
        ({"at": 3}, "`at` goes with"),
        ({"contrast": "percent"}, "`contrast`"),
        ({"contrast": "odds_ratio"}, "between 0 and 1"),
        ({"weights": "w"}, "`weights` names 'w'"),
        ({"weights": -X.a}, "`weights`"),
        ({"weights": 1.0 * X.z, "by": "z"}, "all 0 in a group"),
        ({"by": "town"}, "`by` names 'town'"),
        ({"level": 95}, "`level`"),
        ({"x": X[:0]}, "no rows"),
        ({"x": X[:1]}, "Give the `values`"),
    ],
)
def test_bad_arguments_are_named(fit, arguments, message):
    with pytest.raises(ValueError, match=message):
        av.effect(fit, **{"x": X, "column": "a"} | arguments)


def test_rows_that_are_set_far_from_the_data_are_counted(fit):
    with pytest.warns(UserWarning, match="In 300 of 300 row.*'a'.*extrapolation"):
        fit.effect(X, "a", [2, 5])
    twins = X.assign(c=X.b + RNG.normal(0, 0.05, N))
    with pytest.warns(UserWarning, match="far from any that was seen"):
        av.HAddiVortes(Y, twins, **SMALL).effect(twins, "c")


def test_a_short_run_warns_of_its_monte_carlo_error():
    model = av.AddiVortesRegressor(sweeps=16, burn_in=8, random_state=1).fit(X, Y)
    with pytest.warns(ConvergenceWarning, match="rough"):
        av.effect(model, X, "z")


def test_memory_does_not_hold_every_draw_of_every_row(fit, monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_VALUES", 2**15)
    x = X.sample(30_000, replace=True, random_state=0)
    tracemalloc.start()
    fit.effect(x, "z")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 200 * len(x) / 3


def test_ratios_and_weights_act_on_the_averages(fit):
    before, after = (fit.draws(X.assign(z=value)).mean @ X.a for value in (False, True))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "contrast='ratio' needs values above 0. In")
        found = fit.effect(X, "z", contrast="ratio", weights="a")
    np.testing.assert_allclose(found.draws[:, 0], after / before)
    assert found.average.estimate[0] == pytest.approx(np.exp(np.log(after / before).mean()))
    assert "as a ratio, averaged over 300 row(s) by their weights" in found.description
    assert av.plot_effect(found).lines[1].get_ydata() == [1, 1]
    pyplot.close("all")


def test_an_odds_ratio_is_that_of_the_mean_chances():
    fit = av.AddiVortes(Y > 3, X, **SMALL | {"m_var": 0})
    before, after = (ndtr(fit.draws(X.assign(z=v)).mean).mean(axis=1) for v in (False, True))
    found = fit.effect(X, "z", contrast="odds_ratio").draws[:, 0]
    np.testing.assert_allclose(found, after / (1 - after) / (before / (1 - before)), rtol=1e-5)


def test_the_plot_shows_the_rows_in_order_or_the_groups(fit):
    found = fit.effect(X, "z")
    ax = av.plot_effect(found)
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), np.sort(found.rows.estimate))
    ax = av.plot_effect(fit.effect(X, "z", by="shop"))
    assert [label.get_text() for label in ax.get_yticklabels()] == list("pqr")
    with pytest.raises(TypeError, match="result of effect"):
        av.plot_effect(fit)
    pyplot.close("all")
