"""`monotone`. A fall of a hundred-thousandth of the values' size is put down to float32."""

import pickle

import numpy as np
import pandas as pd
import pytest

import addivortes as av

RNG, N = np.random.default_rng(0), 200
GRADES = ["low", "middle", "high"]
X = pd.DataFrame(RNG.random((N, 3)), columns=[*"abc"])
X["grade"] = pd.Categorical(RNG.choice(GRADES, N), GRADES, ordered=True)
X["shop"] = [f"s{code}" for code in (X.a * 10 + RNG.integers(6, size=N)).astype(int)]
# The truth and its noise both break each constraint somewhere.
F = X.a + 0.4 * np.sin(9 * X.a) - X.b * X.c + 0.3 * (X.grade == "middle")
Y = F + (0.5 - 0.45 * X.a) * RNG.standard_normal(N)
COUNTS = RNG.poisson(np.exp(Y))
SIGNS = {"a": 1, "b": -1, "grade": 1}
SHORT = {"m": 20, "sweeps": 100, "burn_in": 60, "chains": 1, "seed": 1}
CASES = {
    "auto": (Y, {}),
    "log": (np.exp(Y), {"family": av.Family("log", tails=4)}),
    "zeros": (Y.clip(0), {}),
    "negative_binomial": (COUNTS, {"family": "negative_binomial"}),
    "exposure": (COUNTS * np.exp(Y), {"exposure": 1}),
    "parametric": (Y, {"family": av.Parametric("gumbel_r", loc="identity", scale="log")}),
    "classes": (Y > 0.3, {}),
    "cloglog": (Y > 0.3, {"family": "cloglog"}),
}


def worst_fall(fit, column, **known):
    """Of any draw's mean or any quantile, in and far beyond the data, and in a new shop."""
    values = GRADES if column == "grade" else [-4, -1, *np.linspace(0, 1, 15), 2, 5]
    rows = X.loc[np.repeat(range(3), len(values))].assign(**{column: values * 3})
    rows.loc[0, "shop"] = None
    answers = [fit.draws(rows, **known).mean]
    if fit.task == "regression":
        answers.append(fit.distribution(rows, **known).ppf([[0.001], [0.2], [0.8], [0.999]]))
    curves = np.vstack(answers).reshape(-1, 3, len(values))
    return np.max(-SIGNS[column] * np.diff(curves) / (abs(curves[..., 1:]) + 1))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", CASES)
def test_every_draw_and_quantile_keeps_the_order(name):
    y, options = CASES[name]
    fit = av.AutoAddiVortes(y, X, monotone=SIGNS, **options, **SHORT)
    known = {"exposure": 1} if "exposure" in options else {}
    assert max(worst_fall(fit, column, **known) for column in SIGNS) < 1e-5
    assert np.ptp(fit.predict(X[:1].loc[[0, 0]].assign(a=[0, 1]), "link", **known)) > 0.01


@pytest.mark.filterwarnings("ignore")
def test_a_free_fit_fails_that_check():
    assert worst_fall(av.AutoAddiVortes(Y, X, **SHORT), "a") > 1e-2


@pytest.mark.parametrize("fitter", [av.AutoAddiVortes, av.HAddiVortes])
def test_every_column_may_be_constrained(fitter):
    x = np.linspace(0, 1, 300)[:, None]
    y = (x[:, 0] > 0.5) + np.random.default_rng(1).normal(0, 0.1, 300)
    fit = fitter(y, x, monotone={0: 1}, m=40, totalMCMCIter=300, mcmcBurnIn=200, seed=1)
    # Each level is the mean of 150 rows, whose standard error is 0.01.
    np.testing.assert_allclose(fit.predict([[0.25], [0.75]]), [0, 1], atol=0.06)
    assert "up with x0" in repr(fit)


@pytest.mark.filterwarnings("ignore")
def test_a_constrained_run_is_saved_and_continued():
    fit = pickle.loads(pickle.dumps(av.AutoAddiVortes(Y, X, monotone=SIGNS, **SHORT, thinning=1)))
    longer = av.AutoAddiVortes(Y, X, monotone=SIGNS, **SHORT | {"sweeps": 110}, thinning=1)
    np.testing.assert_array_equal(fit.extend(Y, X, 10).predict(X), longer.predict(X))


def test_the_classifier_constrains_the_second_of_its_own_classes():
    y = pd.Categorical(np.where(X.a + RNG.normal(0, 0.2, N) > 0.5, "yes", "no"), ["yes", "no"])
    model = av.AddiVortesClassifier(monotone={"a": 1}, sweeps=100, n_chains=1, random_state=1)
    low, high = model.fit(X[["a"]], y).predict_proba(pd.DataFrame({"a": [0.1, 0.9]}))[:, 1]
    assert low < 0.3 < 0.7 < high


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"monotone": {"z": 1}}, "names 'z', but the columns"),
        ({"monotone": {7: 1}}, "names 7, but the columns"),
        ({"monotone": {"shop": 1}}, "'shop', whose values have no order"),
        ({"monotone": {"a": 1}, "metric": {"a": "S"}}, "'a', whose values have no order"),
        ({"monotone": {"a": 0}}, "gives 'a' the sign 0"),
        ({"monotone": {"a": True}}, "gives 'a' the sign True"),
        ({"monotone": {"a": 1, 0: -1}}, "both signs"),
        ({"monotone": [1, 0, 0, 0, 0]}, "must map columns to 1 or -1"),
        ({"variance_columns": ["a"]}, "both name 'a'"),
        ({"acceptance": "script"}, "not part of the research scripts"),
        ({"y": X.grade.astype(str), "monotone": {"a": 1}}, "3 classes have none"),
        ({"y": "c ~ a + I(a * b)", "monotone": {"a": 1}}, "changes along with it"),
        ({"y": "c ~ (a | shop)", "monotone": {"a": 1}}, r"also in a term \(x \| g\)"),
        ({"family": av.Parametric("norm", scale="log", loc="identity")}, "as 'scale' rises"),
    ],
)
def test_a_constraint_that_cannot_hold_is_refused(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        av.AutoAddiVortes(**{"y": Y, "x": X, "monotone": SIGNS} | SHORT | arguments)
