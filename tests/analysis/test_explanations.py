"""`explain` and two-way partial dependence, against plain predictions."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import addivortes as av

pytestmark = pytest.mark.filterwarnings("ignore:.*(are rough|mean is biased)")

RNG, N = np.random.default_rng(0), 200
X = pd.DataFrame(RNG.uniform(0.1, 1, (N, 5)), np.arange(N) + 10, [*"abcde"])
X["colour"], X["shop"] = RNG.choice([*"rgb"], N), [f"s{n}" for n in RNG.integers(15, size=N)]
X["when"] = pd.Timestamp("2024-01-01") + pd.to_timedelta(RNG.integers(900, size=N), "h")
X.loc[X.index[::9], "e"] = np.nan
Y = 2 * X.a * X.b + X.c * (X.colour == "r") + X.shop.str.len() / 2 + RNG.normal(0, 0.2, N)
SHORT = {"m": 12, "sweeps": 100, "burn_in": 80, "chains": 2, "fine": False, "seed": 1}
ROWS, BACKGROUND = X[:2], X[5:15]


def brute_force(predict, row):
    count = X.shape[1]
    members = np.array([*itertools.product([False, True], repeat=count)])
    mixed = pd.concat([BACKGROUND] * len(members), ignore_index=True)
    for name, joins in zip(X, members.T, strict=True):
        mixed.loc[joins.repeat(len(BACKGROUND)), name] = row[name]
    worth = dict(zip(map(tuple, members), predict(mixed).reshape(-1, 10).mean(axis=1), strict=True))
    return [
        sum(
            (worth[(*own[:j], True, *own[j + 1 :])] - value) / math.comb(count - 1, sum(own))
            for own, value in worth.items()
            if not own[j]
        )
        / count
        for j in range(count)
    ]


@pytest.fixture(scope="module")
def normal():
    return av.AutoAddiVortes(Y, X, family="normal", monotone={"a": 1}, **SHORT)


def test_a_sum_of_small_terms_is_explained_exactly(normal):
    why = av.explain(normal, ROWS, background=BACKGROUND)
    expected = [brute_force(normal.predict, row) for _, row in ROWS.iterrows()]
    np.testing.assert_allclose(why.values, expected, atol=1e-5)
    assert why.error.to_numpy().max() < 1e-5
    assert why.base == pytest.approx(normal.predict(BACKGROUND).mean())
    assert why.values.index.equals(ROWS.index)
    assert why.values.columns.equals(X.columns)
    assert (why.lower.a < why.values.a).all()
    assert (why.values.a < why.upper.a).all()
    alone = normal.explain(ROWS[1:], background=BACKGROUND)
    np.testing.assert_array_equal(alone.values, why.values[1:])


@pytest.mark.parametrize(
    ("y", "known"),
    [
        (np.exp(Y), {}),
        (RNG.poisson(np.exp(Y)), {"exposure": 3}),
        (Y > 2, {}),
        (np.array([*"uvw"])[np.digitize(Y, [1.7, 2.3])], {}),
    ],
    ids=["skewed", "exposure", "two classes", "three classes"],
)
def test_other_values_are_within_their_errors_and_add_up(y, known):
    fit = av.AutoAddiVortes(y, X, **known, **SHORT)

    def predict(rows):
        means = fit.predict(rows, **known)
        return means if means.ndim == 1 else means[:, fit.predict(ROWS[:1]).argmax()]

    expected = np.array(brute_force(predict, ROWS.iloc[0]))
    why = fit.explain(ROWS[:1], background=BACKGROUND, **known)
    assert (why.values.sum(axis=1) + why.base).item() == pytest.approx(predict(ROWS)[0], rel=1e-5)
    # An error is estimated from few orders, so the largest stands for all.
    limit = 5 * why.error.to_numpy().max() + 1e-4 * abs(expected).max()
    np.testing.assert_allclose(why.values.iloc[0], expected, atol=limit)
    close = fit.explain(ROWS[:1], background=BACKGROUND, tolerance=1e-4, **known)
    np.testing.assert_allclose(close.values.iloc[0], expected, atol=1e-3 * abs(expected).max())


def test_a_formulas_terms_count_under_their_column():
    fit = av.AutoAddiVortes("y ~ log(a) + a + I(b * c) + k", X.assign(y=Y, k=1), **SHORT)
    why = fit.explain(ROWS.assign(k=1))
    assert list(why.values) == ["a", "I(b * c)", "k"]
    assert not why.values.k.any()
    np.testing.assert_array_equal(why.data.a, ROWS.a)
    np.testing.assert_allclose(why.values.sum(axis=1) + why.base, fit.predict(ROWS), rtol=1e-5)


def test_bad_requests_say_what_to_do(normal, tmp_path):
    normal.save(tmp_path / "fit", prediction_only=True)
    with pytest.raises(ValueError, match="Pass some as `background`"):
        av.load(tmp_path / "fit").explain(ROWS)
    with pytest.raises(ValueError, match="a regression explains its mean"):
        normal.explain(ROWS, of="u")
    with pytest.raises(ValueError, match="`background` lacks columns"):
        normal.explain(ROWS, background=X[["a"]])


def test_the_plot_draws_one_row_or_all(normal):
    why = normal.explain(X[:6])
    bars = av.plot_explanation(why, 2, top=3).patches
    assert sum(bar.get_width() for bar in bars) == pytest.approx(why.values.iloc[2].sum())
    marks = av.plot_explanation(why, top=3).lines[:-1]
    assert sum(len(line.get_xdata()) for line in marks) == 18
    pyplot.close("all")


def test_shap_draws_our_values(normal):
    shap = pytest.importorskip("shap", reason="shap is optional")
    values = normal.explain(X[:12]).to_shap()
    np.testing.assert_allclose(
        values.values.sum(1) + values.base_values, normal.predict(X[:12]), 1e-5
    )
    shap.plots.waterfall(values[0], show=False)
    shap.plots.beeswarm(values, show=False)
    shap.plots.bar(values, show=False)
    shap.plots.scatter(values[:, "colour"], show=False)
    pyplot.close("all")


def test_partial_dependence_takes_two_columns(normal):
    table = av.partial_dependence(normal, X[:20], ["a", "colour"], grid=([0.2, 0.8], [*"rg"]))
    means = table[table.quantity == "mean"]
    settings = zip(means.value, means.second_value, strict=True)
    expected = [normal.predict(X[:20].assign(a=a, colour=c)).mean() for a, c in settings]
    np.testing.assert_allclose(means.estimate, expected, rtol=1e-5)
    assert len(means) == 4
    assert len(av.plot_partial_dependence(normal, X, ["a", "b"], grid=6, rows=5).lines) == 5
    pyplot.close("all")
    with pytest.raises(ValueError, match="two different ones"):
        av.partial_dependence(normal, X, ["a", "a"])
