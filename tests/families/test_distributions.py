"""Each kind's cdf, ppf, density, moments, draws and scores agree, and match quadrature."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import addivortes as av
from addivortes._analysis.scores import ties
from addivortes._core.prediction import student
from addivortes._families.flexible.support import Support
from addivortes._families.flexible.tables import tail_tables
from addivortes._runtime import blocks, parallel

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

LEVELS = np.array([1e-6, 0.01, 0.2, 0.5, 0.7, 0.99, 1 - 1e-6])[:, None]


def at_row(kind, row):
    weights = None if kind.weights is None else kind.weights[[row]]
    return kind.fit.distribution(kind.x[[row]], weights=weights)


def at_rows(kind, rows=slice(12)):
    weights = None if kind.weights is None else kind.weights[rows]
    return kind.fit.distribution(kind.x[rows], weights=weights)


def limits_of(y):
    return (y["lower"], y["upper"]) if y.dtype.names else (y, y)


def cells(one, discrete, *cuts):
    """Cut the line into cells over which the cdf hardly moves. Return the edges, and it in each."""
    edges = one.ppf(stats.norm.cdf(np.linspace(-6, 6, 25))[:, None])[:, 0]
    edges = np.interp(np.linspace(0, 24, 24 * 40 + 1), np.arange(25), edges)
    if discrete:  # every value is a multiple of a half
        edges = np.append(np.round(edges), np.round(edges[0]) + np.arange(-1, 100, 0.5))
    edges = np.unique([*edges, *(cut for cut in cuts if np.isfinite(cut))])
    return edges, one.cdf((edges[1:, None] + edges[:-1, None]) / 2)[:, 0]


def test_the_cdf_is_the_mean_of_the_draws_own(kinds):
    """From the stored numbers alone, by SciPy's t."""
    fit, x = kinds("skewed").fit, kinds("skewed").x[:1]
    record, v = fit._record, np.linspace(-4, 9, 27)
    shape, support, own = record.family.shape, record.family.support, record.posterior.family_draws
    f, s = record.at(record.encoding.transform(x, "x")).ask(lambda block: (block.f, block.s))
    knots, scores, chances = np.array([-99, *shape.knots, 99]), np.array(shape.scores), []
    for draw, (log_slopes, tail) in enumerate(zip(own["log_slopes"], own["tail"], strict=True)):
        heights = np.append(0, np.cumsum(np.exp(log_slopes) * np.diff(knots)))
        slope, level = np.polyfit(scores, heights[1:-1], 1, w=np.exp(-(scores**2) / 4))
        z = np.interp((v - support.shift) / support.spread, knots, 0.18 * (heights - level) / slope)
        nu = shape.degrees[tail]
        chances.append(stats.t.cdf(z, nu, f[0, 0, draw], s[0, draw] / (1 + 1 / nu)))
    assert np.ptp(own["log_slopes"]) > 1
    assert_allclose(fit.distribution(x).cdf(v[:, None])[:, 0], np.mean(chances, 0), atol=1e-8)


def test_a_quantile_is_the_least_value_whose_cdf_reaches_its_level(numeric):
    rows = at_rows(numeric)
    quantiles, slack = rows.ppf(LEVELS), 1e-5 * np.minimum(LEVELS, 1 - LEVELS)
    assert np.all(rows.cdf(quantiles) >= LEVELS - slack)
    assert np.all(rows.cdf(quantiles - 1e-9) <= LEVELS + slack)
    assert_array_equal(rows.cdf([[-np.inf], [np.inf]]), np.repeat([[0], [1]], 12, axis=1))
    assert_array_equal(rows.cdf(rows.ppf(1)), 1)


def test_quantiles_stay_on_a_flat_stretch_of_the_cdf():
    """Twenty sharp draws at 0, 1, 2, ...: the cdf is k / 20 all the way from k - 1 to k."""
    f, levels, ones = np.arange(20.0)[None], np.arange(1, 20)[None] / 20, np.ones((2, 20))
    for sd in (0.03, 0.07, 0.1):
        for guess in np.linspace(-1, 0, 11):
            starts = 20 * levels + guess, np.full((1, 19), 6.0)
            draws = f, np.full((1, 20), sd), np.full((1, 20), 1 / 20)
            noise = np.zeros(20, np.uint8), tail_tables((np.inf,))
            u = student.quantiles(*draws, *noise, np.zeros(2), 0 * ones, ones, levels, *starts)
            assert_allclose(stats.norm.cdf(u.T, f, sd).mean(axis=1), levels[0], rtol=2e-4)


def test_the_density_is_the_slope_or_the_step_of_the_cdf(numeric):
    rows, step = at_rows(numeric), 1e-6
    v = rows.ppf(LEVELS[1:-1])
    rise = rows.cdf(v + step) - rows.cdf(v - step)
    is_atom = numeric.discrete | (rows.cdf(v) - rows.cdf(v - 1e-12) > 1e-9)
    assert_allclose(np.exp(rows.logpdf(v)), np.where(is_atom, rise, rise / 2 / step), rtol=1e-3)
    if numeric.discrete:
        assert_array_equal(rows.logpdf(v + 0.25), -np.inf)


def test_the_moments_are_integrals_of_the_cdf(numeric, fit):
    if "log" in numeric.name:  # under heavy tails, these integrals are infinite
        light = fit(numeric.y, family=av.Family("log", "normal"))
        numeric = type(numeric)(**vars(numeric) | {"fit": light})
    one = at_row(numeric, 0)
    edges, cdf = cells(one, numeric.discrete)
    mean = edges[0] + (1 - cdf) @ np.diff(edges)
    squares = (edges - mean) ** 2
    sd = np.sqrt(squares[0] + (1 - cdf) @ np.diff(squares))
    assert one.mean()[0] == pytest.approx(mean, abs=0.003 * sd)
    # With 2.5 degrees of freedom, 2% of the variance lies beyond these edges.
    assert one.std()[0] == pytest.approx(sd, rel=0.015)


def test_a_knot_a_last_bit_off_its_cut_adds_no_step():
    counts = Support(0, 4, lower=0, whole=True)
    exact, rounded = (counts.pieces(np.array([k]), True) for k in (0.5, np.nextafter(0.5, 0)))
    np.testing.assert_equal(rounded, exact)


def test_random_draws_follow_the_cdf(numeric):
    rows, count = at_rows(numeric, slice(3)), 10_000
    draws, v = rows.rvs(count, random_state=1), rows.ppf(LEVELS[1:-1])
    cdf = rows.cdf(v)
    # 225 comparisons in all, of which one passes 4.5 standard errors with a chance of 0.2%.
    errors = np.abs((draws[:, None] <= v).mean(axis=0) - cdf)
    assert np.all(errors <= 4.5 * np.sqrt(cdf * (1 - cdf) / count) + 1 / count)
    assert np.all(np.abs(draws.mean(axis=0) - rows.mean()) < 4.5 * rows.std() / np.sqrt(count))


def check_scores(kind, y, chosen):
    low, high = limits_of(y)
    crps, logs, percentiles = (
        score(kind.fit, kind.x, y, weights=kind.weights)
        for score in (av.crps, av.log_score, av.percentiles)
    )
    for row in chosen:
        one, a, b = at_row(kind, row), float(low[row]), float(high[row])
        edges, cdf = cells(one, kind.discrete, a, b)
        losses = cdf**2 * (edges[1:] <= a) + (1 - cdf) ** 2 * (edges[:-1] >= b)
        # The sum over quantiles places each step of a count to within a chance of 0.0014.
        slack = 0.003 * one.std()[0] + 4 * 0.0014 * ("counts" in kind.name)
        assert crps[row] == pytest.approx(losses @ np.diff(edges), abs=slack)
        under, up_to = one.cdf([[a - 1e-12], [b]])[:, 0]
        expected = one.logpdf(a)[0] if a == b else np.log(up_to - under)
        assert logs[row] == pytest.approx(expected, abs=1e-6)
        assert percentiles[row] == pytest.approx(under + ties(len(y))[row] * (up_to - under))


def test_scores_match_quadrature(numeric):
    check_scores(numeric, numeric.y, [0, np.argmax(limits_of(numeric.y)[0])])


@pytest.mark.parametrize("family", ["auto", "normal"])
def test_censored_rows_are_scored_as_censored(kinds, fit, family):
    kind, exact = kinds("censored"), kinds("positive")
    model = type(kind)(**vars(kind) | {"fit": fit(exact.y, family=family)})
    low, high = limits_of(kind.y)
    right = np.flatnonzero(np.isinf(high))[-1]
    check_scores(model, kind.y, [1, 10, 20, right, np.argmax(low == high)])


@pytest.mark.parametrize("name", ["small counts", "ordinal"])
def test_censored_counts_include_their_limits(kinds, name):
    kind = kinds(name)
    upper = np.where(np.arange(len(kind.y)) % 2, np.inf, np.maximum(kind.y, 2))
    check_scores(kind, av.censored(kind.y, upper), [0, 1])


def test_the_crps_of_zero_or_one_is_the_brier_score(kinds):
    kind = kinds("zero or one")
    chance = kind.fit.predict(kind.x)
    assert_allclose(av.crps(kind.fit, kind.x, kind.y), (chance - kind.y) ** 2, atol=1e-9)
    assert_allclose(av.crps(kind.fit, kind.x, 0 * kind.y + 3), (1 - chance) ** 2 + 2)


def test_a_normal_fit_scores_exact_rows_alike_in_either_form(kinds, fit):
    x, y = kinds("skewed").x, kinds("skewed").y
    normal = fit(y, family="normal")
    assert normal.evaluate(x, av.censored(y, y)) == pytest.approx(normal.evaluate(x, y), rel=1e-3)


def test_huge_whole_numbers_keep_the_digits_of_their_probabilities(kinds, fit):
    x, y = kinds("skewed").x, np.round(1e14 * kinds("skewed").y)
    whole, real = (fit(y, family=av.Family(whole=each)) for each in (True, False))
    assert_allclose(av.log_score(whole, x, y), av.log_score(real, x, y), atol=1e-3)


def test_labels_are_their_ranks(kinds, fit):
    kind = kinds("labelled")
    ranks, levels = kind.y.codes + 1, np.array(list("dcba"))
    numbered = fit(ranks, family="ordinal")
    labelled, plain = kind.fit.distribution(kind.x), numbered.distribution(kind.x)
    assert_array_equal(labelled.mean(), plain.mean())
    assert_array_equal(labelled.cdf([["c"], ["a"]]), plain.cdf([[2], [4]]))
    assert_array_equal(labelled.logpdf(kind.y), plain.logpdf(ranks))
    assert_array_equal(labelled.ppf(LEVELS), levels[plain.ppf(LEVELS).astype(int) - 1])
    assert_array_equal(labelled.rvs(3, 1), levels[plain.rvs(3, 1).astype(int) - 1])
    assert kind.fit.evaluate(kind.x, kind.y) == numbered.evaluate(kind.x, ranks)


@pytest.mark.parametrize("name", ["small counts", "large counts", "log counts", "negative whole"])
def test_counts_get_whole_quantiles_and_draws(kinds, name):
    rows = at_rows(kinds(name))
    values = np.vstack([rows.ppf(LEVELS), rows.rvs(50, 1)])
    assert_array_equal(values, np.round(values))
    assert (values.min() < 0) == (name == "negative whole")


@pytest.mark.parametrize("name", ["positive", "small counts", "zero or one", "censored"])
def test_no_negative_quantile_unless_it_is_allowed(kinds, fit, name):
    kind = kinds(name)
    assert kind.fit.distribution(kind.x).ppf([[0], [1e-9]]).min() >= 0
    assert fit(kind.y, family=av.Family(lower=None)).distribution(kind.x).ppf(1e-9).min() < 0


def test_a_row_does_not_depend_on_others_or_on_blocks(kind, monkeypatch):
    def answers(rows, cores):
        at, x, y = kind.fit.distribution(kind.x[rows], cores=cores), kind.x[rows], kind.y[rows]
        scores = av.crps(kind.fit, x, y), av.log_score(kind.fit, x, y)
        return at.mean(), at.std(), at.ppf(0.9), at.cdf(at.ppf(0.3)), *scores

    together, alone = answers(slice(None), 1), answers([77], 1)
    np.testing.assert_equal([each[[77]] for each in together], list(alone))
    monkeypatch.setattr(parallel, "_machine_cores", lambda: 3)
    for name, value in {"BLOCK_ROWS": 64, "THREAD_VALUES": 1, "CALL_TERMS": 5000}.items():
        monkeypatch.setattr(blocks, name, value)
    np.testing.assert_equal([each[::-1] for each in answers(slice(None, None, -1), 3)], [*together])
