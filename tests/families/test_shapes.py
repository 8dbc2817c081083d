"""Each row has its own shape: its skew, its tails, its modes and its chance of a bound."""

import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.integrate import trapezoid

import addivortes as av
from addivortes._core.geometry import Geometry
from addivortes._families.flexible import misfit
from addivortes._sampling.chain import Chain

SHORT = {"mean_members": 30, "sweeps": 160, "burn_in": 100, "n_chains": 2, "seed": 1, "cores": 1}


def sample(kind, rows, seed):
    """Return x, y and, where it is simple, each y's true log density."""
    rng = np.random.default_rng(seed)
    x = pd.DataFrame({"z": rng.normal(size=rows), "u": rng.random(rows)})
    x["t"], e, logs = rng.integers(0, 2, rows), rng.normal(size=rows), None
    z, u, t = x.to_numpy().T
    if kind == "big spenders":
        y = rng.gamma(8, 12.5, rows) * np.where(t, np.where(rng.random(rows) < 0.03, 10, 0.85), 1)
    elif kind == "few respond":
        y = z + 10 * t * (rng.random(rows) < 0.08) + e
    elif kind == "skew":
        y = np.sinh(np.arcsinh(e) + 1.6 * (u - 0.5))
        logs = stats.norm.logpdf(e) + (np.log1p(e**2) - np.log1p(y**2)) / 2
    elif kind == "modes":
        y = (0.5 + 2 * u) * rng.choice([-1, 1], rows) + 0.2 * e
        logs = np.log(stats.norm.pdf([y, -y], 0.5 + 2 * u, 0.2).mean(axis=0))
    elif kind == "zeros":
        zero, mean = 1 / (1 + np.exp(2.4 - 4 * u)), np.exp(1.5 + 0.5 * z)
        y = rng.poisson(mean) * (rng.random(rows) > zero)
        logs = np.log((1 - zero) * stats.poisson.pmf(y, mean) + zero * (y == 0))
    elif kind == "both bounds":
        y = np.select([rng.random(rows) < 0.5 * u, rng.random(rows) < 0.4 * t], [-9, 9], z + e)
    elif kind == "one shape":
        y = z + (0.5 + u) * e
    return x, y, logs


@cache
def short_fit(kind):
    x, y, _ = sample(kind, 700, 0)
    fit = av.AutoAddiVortes(y, x, **SHORT)
    assert "one is enough" not in str(fit)
    return fit, x, y


@pytest.fixture(params=["few respond", "modes", "zeros", "both bounds"])
def mixture(request):
    return short_fit(request.param)


def test_the_functions_of_a_mixture_agree(mixture):
    fit, x, _ = mixture
    rows, levels = fit.distribution(x[:6]), np.array([[0.001], [0.1], [0.5], [0.97], [0.9999]])
    quantiles = rows.ppf(levels)
    assert np.all(rows.cdf(quantiles) >= levels - 1e-6)
    assert np.all(rows.cdf(quantiles) - rows.pmf(quantiles) <= levels + 1e-6)
    assert_allclose(rows.sf(quantiles), 1 - rows.cdf(quantiles), atol=1e-8)
    new = rows.rvs(40_000, random_state=0)
    # Five standard errors. That of a standard deviation is under 2%, up to a kurtosis of 60.
    assert np.all(abs(new.mean(axis=0) - rows.mean()) < 5 * rows.std() / 200)
    assert_allclose(new.std(axis=0), rows.std(), rtol=0.1)
    assert_allclose((new[:, None] <= quantiles).mean(axis=0), rows.cdf(quantiles), atol=0.0125)


def test_the_crps_of_a_mixture_is_its_integral(mixture):
    fit, x, y = mixture
    grid = np.linspace(-25, 60, 3401)[:, None] + 1e-9
    errors = fit.distribution(x[:4]).cdf(grid) - (grid >= y[:4])
    assert_allclose(av.crps(fit, x[:4], y[:4]), trapezoid(errors**2, grid, axis=0), atol=0.03)


def test_the_density_of_a_mixture_is_the_slope_of_its_cdf():
    fit, x, _ = short_fit("few respond")
    rows, points = fit.distribution(x[:6]), np.linspace(-3, 12, 7)[:, None]
    slopes = (rows.cdf(points + 1e-5) - rows.cdf(points - 1e-5)) / 2e-5
    assert_allclose(rows.pdf(points), slopes, rtol=1e-3, atol=1e-7)


def test_each_draw_of_a_mixture_has_its_own_quantiles(mixture):
    fit, x, _ = mixture
    one = fit._record.posterior.thinned(fit._record.posterior.chains[0].draws)
    rows = fit.distribution(x[:6])._rows
    rows = type(rows)(rows.family, type(one)(one.geometry, one.prior, one.chains[:1]), rows.matrix)
    rows.posterior.family_draws["fading"][:] = 0
    for level in (0.05, 0.4, 0.97):
        own = rows.ask(lambda block: block.quantile_draws(level))  # noqa: B023
        mixed = rows.ask(lambda block, levels: block.ppf(levels), np.full((6, 1), level))
        assert_allclose(own, mixed, atol=1e-4)


@pytest.mark.parametrize("kind", ["few respond", "both bounds"])
def test_a_mixture_is_saved_extended_and_resumed_exactly(kind, tmp_path, monkeypatch):
    fit, x, y = short_fit(kind)
    loaded = pickle.loads(pickle.dumps(fit))
    assert_array_equal(loaded.predict(x[:9]), fit.predict(x[:9]))
    longer = SHORT | {"sweeps": 170, "thinning": 1}
    expected = av.AutoAddiVortes(y, x, **longer | {"cores": 2}).draws(x[:9]).mean
    assert_array_equal(loaded.extend(y, x, 10).draws(x[:9]).mean, expected)

    def in_pieces(chain, sweeps, advance=Chain.advance):
        """Stop just before the search and just after it, and start again from what a file holds."""
        end = chain.sweeps + sweeps
        for stop in (stop for stop in (85, 86) if chain.sweeps < stop < end):
            advance(chain, stop - chain.sweeps)
            chain._restore(chain.result())
        advance(chain, end - chain.sweeps)

    monkeypatch.setattr(Chain, "advance", in_pieces)
    assert_array_equal(av.AutoAddiVortes(y, x, **longer).draws(x[:9]).mean, expected)


@pytest.mark.parametrize(("kind", "cause"), [("few respond", "t"), ("zeros", "u")])
def test_the_fit_says_what_drives_the_shape(kind, cause):
    fit, _, _ = short_fit(kind)
    assert f"it changes most with {cause}" in str(fit)
    assert fit.inclusion(shape=True)["shape"].idxmax() == cause
    assert list(fit.inclusion()) == ["mean", "variance"]
    assert fit.inclusion("use", shape=True)["shape"].sum() == pytest.approx(1)
    legend = av.plot_inclusion(fit).get_legend()
    assert [text.get_text() for text in legend.get_texts()] == ["mean", "variance", "shape"]


@pytest.mark.filterwarnings("ignore:The fitted mean")
@pytest.mark.parametrize(
    "options", [{"family": av.Family(tails="student")}, {"variance_members": 0}], ids=str
)
def test_stated_tails_or_a_constant_variance_mean_one_shape(options):
    x, y, _ = sample("few respond", 700, 0)
    fit = av.AutoAddiVortes(y, x, **SHORT | options)
    assert "Shape" not in str(fit)
    assert not fit.inclusion(shape=True)["shape"].any()


def test_the_test_of_one_shape_holds_its_level_and_has_power():
    rng, geometry = np.random.default_rng(0), Geometry.numeric(3)

    def p_value(tilt):
        matrix, e = rng.random((len(geometry), 1000), np.float32), rng.normal(size=1000)
        skewed = np.sinh(np.arcsinh(e) + tilt * (matrix[0] - 0.5))
        features = misfit.features_of(stats.norm.cdf(skewed if tilt else e))
        return misfit.p_value(features, matrix, geometry, rng.random((2, 1000)))

    # At a true level of 5%, over 22 of 200 has a chance of 1 in 5,000.
    assert sum(p_value(0) < 0.05 for _ in range(200)) <= 22
    assert max(p_value(1.6) for _ in range(10)) < 0.05


@pytest.mark.parametrize("rows", [2000, 10_000])
def test_far_rows_are_counted_but_a_long_tail_or_an_outlier_is_not(rows):
    rng, tails = np.random.default_rng(0), (stats.norm(), stats.t(3), stats.lognorm(1, loc=-1))
    samples = [tail.rvs(rows, random_state=rng) for tail in tails for _ in range(100)]
    # Under 1 sample in 1,000 raises a false alarm, so over 3 of 300 has a chance under that.
    assert sum(misfit.far_rows(np.append(each, [1e3, 1e9]), 5) > 0 for each in samples) <= 3
    for each in samples[:100]:
        assert misfit.far_rows(np.append(each, rng.uniform(40, 80, 7)), 5) == 7


@pytest.mark.parametrize("kind", ["rare", "beside zeros and weights"])
def test_big_spenders_count_in_the_mean_though_the_test_of_one_shape_misses_them(kind):
    rng, rows = np.random.default_rng(0), 5000
    t, usual, weights = rng.integers(0, 2, rows), rng.gamma(8, 12.5, rows), None
    y = usual * np.where(t, np.where(rng.random(rows) < 0.008, 30, 0.85), 1)
    if kind != "rare":
        y, weights = y * (rng.random(rows) < 0.7), rng.uniform(0.8, 1.2, rows)
    fit = av.AutoAddiVortes(y, t, weights=weights, seed=1)
    # Over data sets and seeds the two differ by about 2. With one shape they do by 10 to 40.
    assert np.diff(fit.predict([0, 1])) == pytest.approx(y[t == 1].mean() - y[t == 0].mean(), abs=7)


def test_a_segment_with_a_few_large_losses_has_its_own_mean():
    rng = np.random.default_rng(0)
    segment = np.arange(800) < 200
    is_large = segment & (np.arange(800) % 12 == 0)
    y = rng.lognormal(6, 0.5, 800) * np.where(is_large, rng.lognormal(2, 0.5, 800), 1)
    fitted = av.AutoAddiVortes(y, segment * 1.0, sweeps=600, seed=1).predict([1])
    # Over data sets and seeds the ratio runs from 0.91 to 1. With one shape it is 0.75 to 0.85.
    assert fitted == pytest.approx(y[segment].mean(), rel=0.12)


def test_a_few_big_spenders_raise_the_mean():
    x, y, _ = sample("big spenders", 4000, 0)
    (effect,) = av.AutoAddiVortes(y, x, seed=1).effect(x[:200], "t").average.itertuples()
    # Both follow the same rows, and differ by about 1. With one shape the effect is near -16.
    assert effect.estimate == pytest.approx(y[x.t == 1].mean() - y[x.t == 0].mean(), abs=4)
    assert 10 < effect.upper - effect.lower < 25  # the difference's standard error is 3.6


@pytest.mark.filterwarnings("ignore:.*repeat another row")
def test_weights_count_the_rows_of_levels_and_counts():
    """Both fits have one posterior. Their chances differ by about 0.005 from seed to seed."""
    rng = np.random.default_rng(0)
    group = rng.integers(0, 4, 600)
    rows = pd.DataFrame({"g": np.array(list("abcd"))[group], "y": rng.binomial(4, 0.2 + group / 6)})
    table, new = rows.value_counts().reset_index(name="n"), pd.DataFrame({"g": list("abcd")})
    options = SHORT | {"sweeps": 3000, "family": av.Family(tails="normal", upper=4)}
    whole = av.AutoAddiVortes("y ~ g", data=rows, **options)
    counted = av.AutoAddiVortes("y ~ g", data=table, weights="n", **options)
    assert "numbers of rows" in str(counted)
    values = np.arange(5)[:, None]
    chances = [fit.distribution(new).pmf(values) for fit in (counted, whole)]
    assert_allclose(*chances, atol=0.03)
    assert_allclose(*(fit.draws(new).mean.std(axis=0) for fit in (counted, whole)), rtol=0.4)
    assert_array_equal(counted.distribution(new, weights=[9] * 4).pmf(values), chances[0])


@pytest.mark.filterwarnings("ignore:.*counts as w rows", "ignore:The fitted mean")
@pytest.mark.parametrize("size", [1e-3, 0.5, 1e3, 1e9])
def test_counts_of_rows_may_have_any_size(size):
    x, y, _ = sample("zeros", 200, 0)
    weights = size * np.random.default_rng(1).uniform(0.5, 2, 200)
    # With large weights one short chain's average strays by about 0.4, so take eight.
    means = av.AutoAddiVortes(y, x, weights=weights, **SHORT | {"n_chains": 8}).predict(x)
    assert np.isfinite(means).all()
    if size > 0.1:  # with less, the prior has most of the say
        assert np.average(means - y, weights=weights) == pytest.approx(0, abs=0.8)


@pytest.mark.filterwarnings("ignore:The fitted mean")
def test_counts_of_more_rows_than_have_copies_are_warned_of():
    x, y = np.arange(6) % 2, np.arange(6) // 2
    options = SHORT | {"sweeps": 4, "burn_in": 2, "family": "ordinal"}
    with pytest.warns(UserWarning, match=r"80,000.* 20,00. in all.* 2.0 times too wide"):
        av.AutoAddiVortes(y, x, weights=[1, 9_999, 10_000, 20_000, 20_000, 20_000], **options)


def test_the_mean_under_a_logarithm_is_finite_and_that_of_its_draws():
    rng = np.random.default_rng(0)
    u = rng.random((500, 2))
    means = np.exp(1 + 1.5 * u[:, 0] - u[:, 1])
    times, ends = means * rng.exponential(size=500), rng.uniform(0, 12, 500)
    y = av.survival(np.minimum(times, ends), times < ends)
    rows = av.AutoAddiVortes(y, u, family=av.Family("log"), seed=1).distribution(u[:50])
    # Censoring hides much of the tail: over data sets and seeds the ratio runs from 1.1 to 1.6.
    assert 0.7 < rows.mean().mean() / means[:50].mean() < 2
    assert rows.rvs(4000, random_state=0).mean() == pytest.approx(rows.mean().mean(), rel=0.03)
    far = rows.ppf(0.999)
    assert_allclose(rows.cdf(far), 0.999, atol=1e-7)
    assert_allclose(rows.pdf(far), (rows.sf(far - 1e-4) - rows.sf(far + 1e-4)) / 2e-4, rtol=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["skew", "modes", "zeros"])
def test_the_log_score_is_near_the_true_one(kind):
    """One data set's gap has a standard deviation near 0.007, about a mean of at most 0.026."""
    gaps = []
    for seed in range(3):
        (x, y, _), (new_x, new_y, logs) = sample(kind, 2000, seed), sample(kind, 3000, 100 + seed)
        gaps.append(np.mean(logs - av.log_score(av.AutoAddiVortes(y, x, seed=1), new_x, new_y)))
    assert np.mean(gaps) < (0.04 if kind == "modes" else 0.028)


@pytest.mark.slow
def test_few_who_respond_have_their_effect():
    x, y, _ = sample("few respond", 1000, 0)
    (effect,) = av.AutoAddiVortes(y, x, seed=1).effect(x[:200], "t").average.itertuples()
    rest = y - x.z
    # Both follow the same rows, and differ by about 0.04. With one shape the effect is halved.
    assert effect.estimate == pytest.approx(rest[x.t == 1].mean() - rest[x.t == 0].mean(), abs=0.15)


@pytest.mark.slow
def test_one_shape_is_seldom_given_parts():
    """At most one chain in fifty has them, so over 5 of 48 has a chance under 1 in 1,000."""
    opened = 0
    for seed in range(12):
        x, y, _ = sample("one shape", 500, seed)
        fit = av.AutoAddiVortes(y, x, sweeps=400, burn_in=350, seed=seed)
        opened += sum(chain.family["open"].any() for chain in fit._record.posterior.chains)
    assert opened <= 5
