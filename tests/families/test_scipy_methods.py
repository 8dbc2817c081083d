"""The methods of `Distribution` that SciPy's distributions have, under each kind of family."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import addivortes as av

RNG, N = np.random.default_rng(0), 200
X, YEARS = RNG.random((N, 2)), RNG.uniform(0.5, 2, N)
Y = 2 * X[:, 0] + RNG.standard_normal(N) / 2
LEVELS = ["low", "mid", "top"]
GRADES = np.array(LEVELS)[np.digitize(Y, [0.6, 1.4])]
SMALL = {"m": 5, "totalMCMCIter": 100, "mcmcBurnIn": 60, "seed": 1}
# y, the fit's options, what the rows need, and the support.
CASES = {
    "normal": (Y, {}, {}, (-np.inf, np.inf)),
    "student": (Y, {"family": av.Family(None, 4)}, {}, (-np.inf, np.inf)),
    "floor": (np.maximum(Y, 0.5), {"family": av.Family(lower=0.5)}, {}, (0.5, np.inf)),
    "whole": (np.round(np.exp(Y)), {"family": "count"}, {}, (0, np.inf)),
    "log": (np.exp(Y), {"family": av.Family("log", "normal")}, {"exposure": YEARS}, (0, np.inf)),
    "offset": (Y, {}, {"offset": YEARS}, (-np.inf, np.inf)),
    "counts": (RNG.poisson(np.exp(Y)), {"family": "auto"}, {"exposure": YEARS}, (0, np.inf)),
    "amounts": (np.maximum(Y, 0), {"family": "auto"}, {"exposure": YEARS}, (0, np.inf)),
}


def rows_of(name):
    y, options, known, _ = CASES[name]
    fit = av.AddiVortes(y, X, **options, **known, **SMALL)
    return fit, fit.distribution(X[:4], **{kind: own[:4] for kind, own in known.items()})


@pytest.mark.parametrize("name", CASES)
def test_the_methods_agree_with_each_other(name):
    rows, levels = rows_of(name)[1], np.array([[0.02], [0.5], [0.97]])
    points = rows.ppf(levels)
    np.testing.assert_allclose(rows.sf(points), 1 - rows.cdf(points), atol=1e-8)
    np.testing.assert_allclose(np.exp(rows.logcdf(points)), rows.cdf(points), atol=1e-8)
    np.testing.assert_allclose(rows.isf(1 - levels), points, atol=1e-6)
    np.testing.assert_allclose(rows.isf(rows.sf(points)), points, atol=1e-5)
    np.testing.assert_allclose(rows.median(), points[1])
    np.testing.assert_allclose(rows.var(), rows.std() ** 2)
    np.testing.assert_allclose(rows.pdf(points), np.exp(rows.logpdf(points)))
    steps = rows.cdf(points) - rows.cdf(points - 1e-9)
    np.testing.assert_allclose(rows.pmf(points), steps, atol=1e-6)
    np.testing.assert_array_equal(rows.support(), np.repeat(CASES[name][3], 4).reshape(2, 4))
    np.testing.assert_array_equal(rows.sf([[-np.inf], [np.inf]]), [[1] * 4, [0] * 4])


@pytest.mark.parametrize("name", CASES)
def test_isf_inverts_sf_where_the_cdf_rounds_to_one(name):
    rows, levels = rows_of(name)[1], np.array([[1e-9], [1e-40]])
    far = rows.isf(levels)
    assert np.all(rows.sf(far) <= levels * (1 + 1e-9))
    assert np.all(rows.sf(far * (1 - 1e-6)) > levels)


def test_the_far_tails_are_those_of_the_draws():
    fit, rows = rows_of("normal")
    draws = stats.norm(*fit.draws(X[:4]))
    np.testing.assert_allclose(rows.sf(12), draws.sf(12).mean(axis=0), rtol=1e-9)
    expected = special.logsumexp(draws.logcdf(-1000), axis=0, b=1 / 40)
    np.testing.assert_allclose(rows.logcdf(-1000), expected)

    fit, rows = rows_of("student")
    means, sds = fit.draws(X[:4])
    expected = stats.t(4, means, sds / 2**0.5).sf(1e8).mean(axis=0)
    np.testing.assert_allclose(rows.sf(1e8), expected, rtol=1e-4)


@pytest.mark.parametrize("ordered", [False, True])
def test_classes_and_levels_take_and_give_labels(ordered):
    y = pd.Categorical(GRADES, LEVELS, ordered=ordered)
    rows = av.AddiVortes(y, X, family="auto", **SMALL).distribution(X[:4])
    chances = rows.pmf(np.array(LEVELS)[:, None])
    np.testing.assert_allclose(chances.sum(axis=0), 1, atol=1e-6)
    np.testing.assert_allclose(rows.sf("mid"), chances[2], atol=1e-6)
    assert [ends.tolist() for ends in rows.support()] == [["low"] * 4, ["top"] * 4]
    np.testing.assert_array_equal(rows.isf(0.5), rows.median())


def test_scipys_names_of_the_arguments_work():
    rows = rows_of("whole")[1]
    for method in (rows.cdf, rows.sf, rows.pdf, rows.pmf, rows.logcdf, rows.logsf, rows.logpmf):
        np.testing.assert_array_equal([method(x=2), method(k=2)], [method(v=2), method(2)])
    np.testing.assert_array_equal(rows.interval(confidence=0.5), rows.interval(level=0.5))
    with pytest.raises(TypeError, match="values of y once"):
        rows.cdf(1, x=2)
    with pytest.raises(TypeError, match="one argument"):
        rows.interval(0.5, confidence=0.8)
