"""The families with a stated density: their mathematics, and all that a fit offers."""

import copy
import io
import itertools
import pickle
from functools import cache, reduce
from operator import getitem
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import sklearn
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from scipy import stats
from scipy.special import expit, logsumexp
from sklearn.metrics import r2_score
from sklearn.model_selection import cross_validate

import addivortes as av
from addivortes._families.density.beta import Beta
from addivortes._families.density.binomial import Binomial
from addivortes._families.density.gamma import Gamma
from addivortes._families.density.mixture import Mixture
from addivortes._families.density.negative_binomial import NegativeBinomial
from addivortes._families.density.poisson import Poisson
from addivortes._families.density.tweedie import Tweedie
from addivortes._families.density.zero_inflated import ZeroInflated
from addivortes._sampling.chain import Chain
from addivortes._storage import archive, format

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


class Summed:
    """A distribution of counts, from the log chance of every one that matters."""

    def __init__(self, logs):
        self.logs, self.chances, self.values = logs, np.exp(logs), np.arange(len(logs))
        self.chances /= self.chances.sum()

    def logpmf(self, y):
        return self.logs[y.astype(int)]

    def cdf(self, y):
        return np.r_[0, self.chances.cumsum()][y.astype(int) + 1]

    def sf(self, y):
        return np.r_[self.chances[::-1].cumsum()[::-1], 0][y.astype(int) + 1]

    def stats(self):
        mean = self.values @ self.chances
        return mean, (self.values - mean) ** 2 @ self.chances


class Inflated:
    def __init__(self, count_mean, zero, dispersion):
        self.zero, self.count = zero, negative_binomial(count_mean, dispersion)

    def logpmf(self, y):
        counted = np.log1p(-self.zero) + self.count.logpmf(y)
        return np.where(y == 0, np.logaddexp(np.log(self.zero), counted), counted)

    def cdf(self, y):
        return self.zero * (y >= 0) + (1 - self.zero) * self.count.cdf(y)

    def sf(self, y):
        return self.zero * (y < 0) + (1 - self.zero) * self.count.sf(y)

    def stats(self):
        (mean, variance), share = self.count.stats(), 1 - self.zero
        return share * mean, share * (variance + mean**2) - (share * mean) ** 2


class Compound:
    """The Tweedie distribution, with a term for every number of amounts."""

    def __init__(self, mean, dispersion, power):
        self.count = mean ** (2 - power) / (dispersion * (2 - power))
        self.shape = (2 - power) / (power - 1)
        self.scale = dispersion * (power - 1) * mean ** (power - 1)

    def terms(self, y):
        most = np.max(self.count + 15 * np.sqrt(self.count)) + 60
        axes = np.broadcast(y, self.count).ndim
        numbers = np.arange(1, most).reshape(-1, *[1] * axes)
        sums = stats.gamma(numbers * self.shape, scale=self.scale)
        return stats.poisson.logpmf(numbers, self.count), sums

    def logpdf(self, y):
        logs, sums = self.terms(y)
        return np.where(y > 0, logsumexp(logs + sums.logpdf(y + (y == 0)), axis=0), -self.count)

    def cdf(self, y):
        logs, sums = self.terms(y)
        return np.exp(-self.count) * (y >= 0) + (np.exp(logs) * sums.cdf(y)).sum(axis=0)

    def sf(self, y):
        logs, sums = self.terms(y)
        return np.exp(-self.count) * (y < 0) + (np.exp(logs) * sums.sf(y)).sum(axis=0)

    def stats(self):
        mean = self.count * self.shape * self.scale
        return mean, mean * (1 + self.shape) * self.scale


def negative_binomial(mean, dispersion):
    return stats.nbinom(1 / dispersion, 1 / (1 + dispersion * mean))


def binomial(trials, probability, overdispersion=None):
    if overdispersion is None:
        return stats.binom(trials, probability)
    size = 1 / overdispersion - 1
    return stats.betabinom(np.int64(trials), size * probability, size * (1 - probability))


def beta(mean, precision):
    return stats.beta(mean * precision, (1 - mean) * precision)


def gamma(mean, shape):
    return stats.gamma(shape, scale=mean / shape)


def logs_of(distribution, y):
    is_whole = not hasattr(getattr(distribution, "dist", distribution), "logpdf")
    return (distribution.logpmf if is_whole else distribution.logpdf)(y)


def extremes(density, reference, marks=(), **values):
    for own in itertools.product(*values.values()):
        name = "-".join([density.name, *(f"{each:g}" for each in own)])
        parameters = dict(zip(values, own, strict=True))
        yield pytest.param(density, reference, parameters, id=name, marks=marks)


def beta_binomial(trials, **parameters):
    return Summed(binomial(trials, **parameters).logpmf(np.arange(trials + 1)))


MEANS, SHARES = [0.05, 7, 1e6], [1e-3, 0.4, 0.99]
BETA_BINOMIAL = {"probability": SHARES, "overdispersion": [1e-6, 0.02, 0.9]}
EXTREMES = [
    *extremes(Poisson(), lambda mean: stats.poisson(mean), mean=MEANS),
    *extremes(NegativeBinomial(), negative_binomial, mean=MEANS, dispersion=[1e-6, 0.3, 100]),
    *extremes(
        NegativeBinomial(), lambda mean, **_: stats.poisson(mean), mean=MEANS, dispersion=[1e-20]
    ),
    *extremes(ZeroInflated(), Inflated, count_mean=MEANS, zero=[1e-9, 0.99], dispersion=[1e-4, 9]),
    *extremes(Binomial(False), binomial, trials=[0, 1, 30, 1e6], probability=SHARES),
    *extremes(Binomial(True), beta_binomial, trials=[0, 1, 30, 200, 5000], **BETA_BINOMIAL),
    *extremes(Binomial(True), beta_binomial, pytest.mark.slow, trials=[1e6], **BETA_BINOMIAL),
    *extremes(Beta(), beta, mean=SHARES, precision=[0.5, 30, 1e6]),
    *extremes(Gamma(), gamma, mean=[1e-30, 7, 1e30], shape=[0.01, 2, 1e6]),
    *extremes(
        Tweedie(1.0), Compound, mean=[0.05, 300], dispersion=[0.1, 30], power=[1.01, 1.5, 1.99]
    ),
]
LEVELS = np.array([1e-12, 1e-6, 0.01, 0.3, 0.5])


@pytest.mark.parametrize(("density", "reference", "parameters"), EXTREMES)
def test_a_density_has_the_textbook_values(density, reference, parameters):
    theirs = reference(**parameters)
    own = {name: np.full((len(LEVELS), 1), float(value)) for name, value in parameters.items()}
    ours = Mixture(density, own, *density.moments(**own))
    assert_allclose([ours.means[0, 0], ours.variances[0, 0]], theirs.stats(), 1e-5, 1e-300)
    for upper, tail in ((False, theirs.cdf), (True, theirs.sf)):
        y, sign = ours.quantiles(LEVELS, upper), -1 if upper else 1
        before = y - 1 if density.support.whole else np.nextafter(y, -np.inf)
        is_normal = (y == 0) | (y > 1e-250)  # nearer to 0, a float has few digits
        assert np.all(sign * (tail(y) / LEVELS - 1) >= -1e-4, where=is_normal)
        assert np.all(sign * (tail(before) / LEVELS - 1) <= 1e-4, where=is_normal)
        assert_allclose(ours.tail(y, upper)[is_normal], tail(y)[is_normal], 1e-4)
        is_inside = is_normal & density.support.holds(y, y)
        logs = ours.log_likelihoods(y, y)[is_inside, 0]
        assert_allclose(logs, logs_of(theirs, y[is_inside]), 1e-7, 1e-6)
    assert_array_equal(ours.tail(np.full(5, -1.0), False), 0)
    assert_array_equal(ours.tail(np.full(5, np.inf), False), 1)


@pytest.mark.parametrize(("mean", "dispersion"), [(3, 0.1), (60, 0.2), (30, 2), (1000, 1e-6)])
def test_the_crps_of_counts_holds_where_cells_have_several(mean, dispersion):
    theirs, density = negative_binomial(mean, dispersion), NegativeBinomial()
    y, grid = theirs.ppf(np.linspace(0.01, 0.99, 40)), np.arange(theirs.isf(1e-9))[:, None]
    own = {"mean": np.full((40, 1), 1.0 * mean), "dispersion": np.full((40, 1), 1.0 * dispersion)}
    expected = np.square(theirs.cdf(grid) - (grid >= y)).sum(axis=0)
    assert_allclose(Mixture(density, own, *density.moments(**own)).crps(y, y), expected, 0.01)


def test_a_vast_negative_binomial_has_the_tail_of_a_gamma():
    y, mean, dispersion = np.array([1e14, 1e17, 5e17]), np.array(1e15), np.array(100.0)
    assert_allclose(NegativeBinomial().tail(y, True, mean, dispersion), gamma(mean, 0.01).sf(y))


RNG, ROWS = np.random.default_rng(0), 150
X = pd.DataFrame({"a": RNG.random(ROWS), "b": RNG.random(ROWS), "z": RNG.random(ROWS) < 0.5})
F = 2.5 * X.a.to_numpy() - 1
YEARS, TRIALS = RNG.uniform(0.5, 3, ROWS), np.resize([12, 0, 1, 40, 5], ROWS)
SHIFT, MEAN = RNG.standard_normal(ROWS) / 3, 3 * np.exp(F)
SMALL = {"m": 8, "m_var": 3, "totalMCMCIter": 100, "mcmcBurnIn": 80, "seed": 1, "cores": 1}
ESTIMATOR = {"mean_members": 8, "variance_members": 3, "sweeps": 60, "burn_in": 45}
ESTIMATOR |= {"n_chains": 1, "n_jobs": 1, "random_state": 1}


def drawn(distribution):
    return distribution.rvs(random_state=RNG)


def weibull(scale, shape):
    return stats.weibull_min(shape, scale=scale)


# Each case's family, y, known parts, and the distribution from its parameters.
CASES = {
    "poisson": (
        "poisson",
        RNG.poisson(YEARS * MEAN),
        {"exposure": YEARS},
        lambda mean: stats.poisson(mean),
    ),
    "negative_binomial": (
        "negative_binomial",
        drawn(negative_binomial(50 * MEAN, 0.2)),
        {},
        negative_binomial,
    ),
    "zero_inflated": (
        "zero_inflated",
        RNG.poisson(3 * MEAN) * (RNG.random(ROWS) < 0.7),
        {},
        Inflated,
    ),
    "binomial": (
        "binomial",
        RNG.binomial(TRIALS, drawn(beta(expit(F), 20))),
        {"trials": TRIALS},
        binomial,
    ),
    "binary": (
        "binomial",
        RNG.binomial(1, expit(3 * F)),
        {},
        lambda probability: binomial(1, probability),
    ),
    "beta": ("beta", drawn(beta(expit(F + SHIFT), 15)), {"offset": SHIFT}, beta),
    "gamma": ("gamma", drawn(gamma(1000 * MEAN, 4)), {}, gamma),
    "tweedie": ("tweedie", RNG.gamma(3 * RNG.poisson(MEAN), 20), {}, Compound),
    "by name": (
        av.Parametric("gumbel_r", loc="identity", scale="log"),
        drawn(stats.gumbel_r(F + SHIFT, 0.3)),
        {"offset": SHIFT},
        stats.gumbel_r,
    ),
    "by function": (
        av.Parametric(weibull, scale="log", shape="log"),
        drawn(weibull(MEAN, 3)),
        {},
        weibull,
    ),
}
FEW = slice(6)


def fit_of(case, **options):
    return av.HAddiVortes(case.y, X, family=case.family, **case.known, **SMALL | options)


@cache
def case_named(name):
    case = SimpleNamespace(**dict(zip(["family", "y", "known", "of"], CASES[name], strict=True)))
    case.name, case.fit = name, fit_of(case)
    case.few = {key: each[FEW] for key, each in case.known.items()}
    case.rows = case.fit.distribution(X[FEW], **case.few)
    trials = {"trials": TRIALS[FEW]} if "trials" in case.known else {}
    case.draws = case.of(**case.fit.parameters(X[FEW], **case.few), **trials)
    case.is_whole = case.y.dtype.kind == "i"
    return case


def cases(*quick, slow=CASES):
    """Run a test on every case, or else on these, and with the slow tests on the others."""
    later = [pytest.param(name, marks=pytest.mark.slow) for name in slow if name not in quick]
    return pytest.mark.parametrize("case", [*quick, *later] if quick else CASES, indirect=True)


@pytest.fixture
def case(request):
    yield case_named(request.param)
    pyplot.close("all")


def answers(fit, case):
    scores = fit.evaluate(X[FEW], case.y[FEW], **case.few)
    return fit.parameters(X[FEW], **case.few), scores, fit.posteriorSigma, repr(fit)


@cases()
def test_the_predictive_is_the_mixture_of_the_parameters_draws(case):
    rows, draws, y = case.rows, case.draws, case.y[FEW]
    means, variances = draws.stats()
    assert_allclose(case.fit.draws(X[FEW], **case.few), [means, np.sqrt(variances)], 1e-7)
    assert_allclose(case.fit.predict(X[FEW], **case.few), means.mean(axis=0))
    assert_allclose(rows.var(), means.var(axis=0) + variances.mean(axis=0), 1e-7)
    assert_allclose(rows.cdf(y), draws.cdf(y).mean(axis=0), 1e-6)
    assert_allclose(rows.sf(y), draws.sf(y).mean(axis=0), 1e-6)
    density = np.exp(logs_of(draws, y)).mean(axis=0)
    assert_allclose(rows.pdf(y), density, 1e-6)
    assert_allclose(rows.pmf(y), density * (case.is_whole | (y == 0)), 1e-6)
    assert_allclose(av.log_score(case.fit, X[FEW], y, **case.few), np.log(density), 1e-6, 1e-9)
    assert_array_equal(rows.pmf(y + 0.25), 0)


@cases()
def test_quantiles_invert_the_mixture(case):
    for level in (1e-9, 0.05, 0.5, 0.9):
        for sign, v, tail in (
            (1, case.rows.ppf(level), case.draws.cdf),
            (-1, case.rows.isf(level), case.draws.sf),
        ):
            before = v - 1 if case.is_whole else np.nextafter(v, -np.inf)
            assert np.all(sign * (tail(v).mean(axis=0) / level - 1) > -1e-5)
            assert np.all(sign * (tail(before).mean(axis=0) / level - 1) < 1e-5)
    ends = {"binomial": (0, TRIALS[FEW]), "binary": (0, 1), "beta": (0, 1)}
    ends["by name"] = (-np.inf, np.inf)
    for found, end in zip(case.rows.support(), ends.get(case.name, (0, np.inf)), strict=True):
        assert_array_equal(found, end)


@cases()
def test_random_values_follow_the_mixture(case):
    values = case.rows.rvs(500, random_state=1)
    points = case.rows.ppf([[0.1], [0.5], [0.9]])
    shares = (values[:, None] <= points).mean(axis=0)
    assert_allclose(shares, case.rows.cdf(points), atol=4.5 * 0.5 / np.sqrt(500))
    assert not case.is_whole or not np.any(values % 1)


@cases("poisson", "negative_binomial", "binomial", "gamma", "by name")
def test_the_crps_is_the_integral(case):
    rows, y = case.rows, case.y[FEW]
    low, high = np.minimum(rows.ppf(1e-6), y), np.maximum(rows.isf(1e-6), y)
    if case.is_whole:
        grid = np.arange(high.max() + 1)[:, None]
        expected = np.square(rows.cdf(grid) - (grid >= y)).sum(axis=0)
    else:
        steps = np.linspace(0.0025, 0.9975, 200)[:, None]
        under = np.square(rows.cdf(low + (y - low) * steps)).mean(axis=0) * (y - low)
        expected = under + np.square(rows.sf(y + (high - y) * steps)).mean(axis=0) * (high - y)
    assert_allclose(av.crps(case.fit, X[FEW], y, **case.few), expected, 0.01, 1e-9)


@cases("poisson", "gamma", slow=["binomial", "tweedie", "beta", "by name"])
def test_a_censored_row_has_the_chance_of_its_limits(case):
    y, turn, step = case.y.astype(float), np.arange(ROWS) % 6, 1 if case.is_whole else 0.02
    lower = np.select([turn == 2, turn == 4], [-np.inf, y - step], y)
    upper = np.select([turn == 3, turn == 4], [np.inf, y + step], y)
    limits, draws = av.censored(lower, upper), case.draws
    under = y[FEW] - 1 if case.is_whole else np.nextafter(y[FEW], -np.inf)
    exact = np.exp(logs_of(draws, y[FEW]))
    between = draws.cdf(y[FEW] + step) - draws.cdf(under - step)
    chances = [exact, exact, draws.cdf(y[FEW]), draws.sf(under), between, exact]
    expected = [each[:, row].mean() for row, each in enumerate(chances)]
    found = av.log_score(case.fit, X[FEW], limits[FEW], **case.few)
    assert_allclose(np.exp(found), expected, 1e-6)
    fit = av.HAddiVortes(limits, X, family=case.family, **case.known, **SMALL)
    assert np.isfinite([*fit.evaluate(X[FEW], limits[FEW], **case.few).values()]).all()
    means = [each.predict(X, **case.known) for each in (fit, case.fit)]
    assert np.corrcoef(means)[0, 1] > 0.7


@pytest.mark.parametrize("family", ["poisson", "gamma"])
def test_censoring_does_not_bias_the_mean(family):
    rng = np.random.default_rng(1)
    y = rng.poisson(10, 400) if family == "poisson" else rng.gamma(10, 1, 400)
    limits = av.censored(np.minimum(y, 10), np.where(y >= 10, np.inf, y))
    x = rng.random(400)
    fit = av.HAddiVortes(limits, x, family=family, **SMALL | {"m_var": 0, "totalMCMCIter": 200})
    # The limits average 8.75, and the posterior's standard deviation is about 0.22.
    assert fit.predict(x).mean() == pytest.approx(10, abs=0.9)


def test_limits_may_reach_beyond_the_support():
    y = case_named("gamma").y
    lowest = [np.where(y < 3000, least, y) for least in (0, -1e6)]
    fits = [av.HAddiVortes(av.censored(low, y), X, family="gamma", **SMALL) for low in lowest]
    assert_equal(*(fit.parameters(X) for fit in fits))


@cases("poisson", "beta", slow=["binomial", "gamma", "tweedie", "by name"])
def test_an_offset_moves_only_the_first_parameter(case):
    known = case.known | {"offset": SHIFT}
    fit = av.HAddiVortes(case.y, X, family=case.family, **known, **SMALL)
    before, after = (fit.parameters(X, **known | {"offset": each}) for each in (0, 0.5))
    first, *others = before
    link = {"probability": stats.logistic.ppf, "loc": np.asarray}.get(first, np.log)
    link = stats.logistic.ppf if case.name == "beta" else link
    assert_allclose(link(after[first]) - link(before[first]), 0.5)
    assert_equal([after[name] for name in others], [before[name] for name in others])
    assert_allclose(fit.predict(X, "link", **known | {"offset": 0}), link(before[first]).mean(0))


def test_an_exposure_is_an_offset_of_its_log():
    case = case_named("poisson")
    fit = av.HAddiVortes(case.y, X, family="poisson", offset=np.log(YEARS), **SMALL)
    assert_allclose(fit.predict(X, offset=np.log(3)), 3 * case.fit.predict(X, exposure=1))


@pytest.mark.parametrize("family", ["poisson", "gamma"])
def test_a_weight_counts_rows(family):
    y, weights = np.resize([4, 10], 100), np.resize([3.0, 1.0], 100)
    x, options = np.arange(100) // 2 % 2, SMALL | {"m_var": 0, "totalMCMCIter": 400}
    fit = av.HAddiVortes(y, x, family=family, weights=weights, **options)
    mean = fit.parameters(x)["mean"].mean(axis=1)
    # The mean of 200 rows has a standard error of 0.17, and that of 100 one of 0.24.
    assert mean.mean() == pytest.approx(5.5, abs=0.3)
    assert mean.std() == pytest.approx(0.165, rel=0.35)
    with pytest.raises(ValueError, match="counts as w rows"):
        fit.distribution(x, weights=weights)


def test_every_way_to_give_successes_makes_one_model():
    case = case_named("binomial")
    table, expected = X.assign(k=case.y, n=TRIALS), case.fit.predict(X, trials=TRIALS)
    assert_array_equal(
        av.HAddiVortes(case.y, X, trials=TRIALS, **SMALL).predict(X, trials=TRIALS), expected
    )
    for formula in ("cbind(k, n - k) ~ a + b + z", "k ~ a + b + z + trials(n)"):
        fit = av.HAddiVortes(formula, data=table, **SMALL)
        assert_array_equal(fit.predict(table), expected)
        assert fit.evaluate(table[FEW]) == case.fit.evaluate(X[FEW], case.y[FEW], **case.few)
    assert_allclose(case.fit.predict(X, trials=1) * TRIALS, expected)


@pytest.mark.parametrize("names", [(False, True), ("no", "yes")], ids=str)
def test_two_labels_are_failure_and_success(names, tmp_path):
    case = case_named("binary")
    y = np.array(names)[case.y]
    av.HAddiVortes(y, X, family="binomial", **SMALL).save(tmp_path / "fit")
    fit = av.load(tmp_path / "fit")
    assert fit.evaluate(X, y) == case.fit.evaluate(X, case.y)
    assert_array_equal(fit.distribution(X).pmf(y), case.fit.distribution(X).pmf(case.y))
    model = av.AddiVortesRegressor(family="binomial", **ESTIMATOR).fit(X, y)
    assert model.score(X, y) == r2_score(case.y, model.predict(X))


@cases("gamma", "zero_inflated", "by name")
def test_the_other_parameters_vary_only_as_allowed(case):
    _, *others = fit_of(case, m_var=0).parameters(X, **case.known).values()
    assert not any(np.ptp(each, axis=1).any() for each in others)
    if not others:
        with pytest.raises(ValueError, match="Leave `variance_columns` out"):
            fit_of(case, variance_columns="b")
        return
    fit = fit_of(case, variance_columns="b")
    given, of_a, of_b = (
        [*fit.parameters(x, **case.known).values()][1:]
        for x in (X, X.assign(a=1 - X.a), X.assign(b=1 - X.b))
    )
    assert_array_equal(given, of_a)
    assert not np.array_equal(given, of_b)
    assert fit.inclusion()["variance"].tolist() == [0, 1, 0]


@cases()
def test_analyses_are_in_the_units_of_y(case):
    fit, known = case.fit, case.known
    assert fit.inclusion()["mean"].idxmax() == "a"
    assert np.isfinite(fit.inclusion("use")).all(axis=None)
    summary = fit.summary()
    assert np.isfinite(summary.mc_error)
    assert "nan" not in repr(summary).replace("nant", "")
    assert all(f"{name}:" in repr(fit) for name in fit.parameters(X[FEW], **case.few))
    errors = fit.predict(X, **known) - case.y
    assert fit.inSampleRmse == pytest.approx(np.sqrt(np.mean(errors**2)))

    neutral = {name: int(name != "offset") for name in known}
    curve = av.partial_dependence(fit, X[FEW], "a", grid=[0.2, 0.8])
    low, high = (X[FEW].assign(a=value) for value in (0.2, 0.8))
    means = [fit.predict(x, of, **neutral).mean() for of in ("response", "sd") for x in (low, high)]
    assert_allclose(curve["estimate"], means, 1e-6)
    for of, kind in {"mean": "response", "sd": "sd"}.items():
        change = fit.predict(high, kind, **case.few) - fit.predict(low, kind, **case.few)
        found = fit.effect(X[FEW], "a", [0.2, 0.8], of=of, **case.few)
        assert_allclose(found.rows["estimate"], change, 1e-6)
    assert fit.effect(X[FEW], "a", [0.1, 0.9], of=0.6, **case.few).average["estimate"][0] > 0


@cases()
def test_arviz_gets_the_parameters_and_the_likelihood(case):
    pytest.importorskip("arviz")
    data = case.fit.to_arviz(X[FEW], case.y[FEW], **case.few)
    assert_allclose(data.log_likelihood["y"][0], logs_of(case.draws, case.y[FEW]), 1e-6, 1e-9)
    for name, draws in case.fit.parameters(X[FEW], **case.few).items():
        assert_array_equal(data.posterior[name][0], draws)
    assert np.isfinite(logs_of(case.draws, data.posterior_predictive["y"].values[0])).all()


@cases("binomial", slow=["poisson", "tweedie", "beta", "by name"])
def test_every_plot_is_drawn(case):
    fit, y, known = case.fit, case.y, case.known
    axes = [
        *fit.plot(X, y, (1, 2, 3, 4), **known),
        *fit.traceplots(),
        av.plot_distribution(fit, X[FEW], y[FEW], **case.few),
        av.plot_predictive_qq(fit, X, y, **known),
        av.plot_inclusion(fit),
        av.plot_partial_dependence(fit, X[FEW], "a", grid=3),
        av.plot_effect(fit.effect(X[FEW], "a", **case.few)),
        av.plot_h_evidence(fit, X),
        av.plot_against_truth(fit, X, fit.predict(X, **known), **known),
    ]
    for ax in axes:
        assert ax.has_data()
        assert np.isfinite([ax.get_xlim(), ax.get_ylim()]).all()
        assert all(np.isfinite(line.get_ydata()).all() for line in ax.lines)
        assert "f(x)" not in ax.get_xlabel() + ax.get_ylabel()  # f is on the link's scale
    assert_allclose(*axes[-1].lines[0].get_data())
    sds, line = axes[-2].lines[0].get_ydata(), axes[-2].lines[1].get_ydata()[0]
    assert line == pytest.approx(np.sqrt(np.mean(sds**2)), rel=0.1)
    assert axes[-5].get_legend_handles_labels()[1][0] == next(iter(fit.parameters(X, **known)))
    with pytest.raises(ValueError, match="does not transform y"):
        av.plot_transformation(fit)


@pytest.mark.filterwarnings("ignore:These credible intervals are rough")
@cases("binomial", slow=["zero_inflated", "beta", "by name"])
def test_a_treatment_effect_takes_the_family(case):
    options = {"family": case.family, "sweeps": 60, "mean_members": 8, "cores": 1, "seed": 1}
    found = av.treatment_effect(
        case.y, X.assign(z=X.a > 0.5)[["b", "z"]], "z", **case.known, **options
    )
    assert found.average["lower"][0] > 0
    assert repr(found.fit).splitlines()[0] == repr(case.fit).splitlines()[0]


@cases("poisson", "binomial", slow=["gamma", "by function"])
def test_the_estimator_takes_the_family(case):
    model = sklearn.clone(av.AddiVortesRegressor(family=case.family, **ESTIMATOR))
    known, held, rest = case.known, slice(75), slice(75, None)
    scorers = [av.neg_crps_scorer, av.log_score_scorer, av.neg_e_stat_scorer]
    with sklearn.config_context(enable_metadata_routing=True):
        model.set_fit_request(**dict.fromkeys(known, True))
        folds = [(np.arange(ROWS)[rest], np.arange(ROWS)[held])]
        scores = cross_validate(
            model,
            X,
            case.y,
            cv=folds,
            params=known,
            error_score="raise",
            scoring={repr(each): each for each in scorers},
        )
    model.fit(X[rest], case.y[rest], **{name: each[rest] for name, each in known.items()})
    model, own = pickle.loads(pickle.dumps(model)), {n: each[held] for n, each in known.items()}
    for scorer in scorers:
        assert scores[f"test_{scorer!r}"][0] == scorer(model, X[held], case.y[held], **own)
    mean, sd = model.predict(X[held], return_std=True, **own)
    assert model.score(X[held], case.y[held], **own) == r2_score(case.y[held], mean) > 0
    assert np.isfinite([sd, *model.predict_interval(X[held], **own).T]).all()


@cases("poisson", slow=["binomial", "by name"])
def test_cross_validation_takes_the_family(case):
    options = case.known | SMALL | {"family": case.family}
    table, best, fit = av.cv_AddiVortes(case.y, X, {"k": [1000, 2]}, 2, "crps", **options)
    assert best["k"] == 2
    assert np.isfinite(table[["crps", "log_score", "rmse", "e_stat"]]).all(axis=None)
    assert_equal(answers(fit, case), answers(fit_of(case, k=2), case))


def test_cross_validation_chooses_between_families():
    y, grid = case_named("negative_binomial").y, {"family": ["poisson", "negative_binomial"]}
    search = av.cv_AddiVortes(y, X, grid, 2, "log_score", refit=False, **SMALL)
    assert search.best == {"family": "negative_binomial"}


@pytest.mark.parametrize(
    "name", ["zero_inflated", pytest.param("by function", marks=pytest.mark.slow)]
)
def test_the_papers_functions_take_the_family(name):
    case, x = case_named(name), X.astype(float)
    options = {"m": 5, "max_iter": 60, "burn_in": 40, "seed": 1, "family": case.family}
    test = {"YTest": case.y[FEW], "XTest": x[FEW]}
    first = av.AddiVortes_Algorithm(case.y, x, m_var=2, plot_qq=False, **test, **options)
    second = av.Homo_AddiVortes_Algorithm(case.y, x, **test, **options)
    for result, new in ((first, "pdraws"), (second, "pdraw")):
        scores = result["fit"].evaluate(x[FEW], case.y[FEW])
        assert result["e_stat"] == pytest.approx(scores["e_stat"])
        assert result["Out_of_sample_RMSE"] == pytest.approx(scores["rmse"])
        assert result[new].min() >= 0
    small = {key: SMALL[key] for key in SMALL.keys() - {"m_var"}}
    fit = av.AddiVortes(case.y, X, family=case.family, **small)
    assert_equal(answers(fit, case), answers(fit_of(case, m_var=0), case))


def test_gaussian_is_the_conjugate_normal_model():
    y = case_named("by name").y
    fits = [av.HAddiVortes(y, X, family=name, **SMALL) for name in ("gaussian", "normal")]
    assert_array_equal(*(fit.draws(X) for fit in fits))
    assert_equal(fits[0].parameters(X), fits[0].draws(X)._asdict())
    assert av.AddiVortes(1 * (y > 0), X, m=2, family="gaussian").task == "regression"


@cases()
def test_saved_and_pickled_fits_answer_alike(case, tmp_path):
    expected = answers(case.fit, case)
    family = case.family if case.name == "by function" else None
    for prediction_only in (False, True):
        case.fit.save(tmp_path / "fit", prediction_only=prediction_only)
        assert_equal(answers(av.load(tmp_path / "fit", family), case), expected)
    assert_array_equal(pickle.loads(pickle.dumps(case.rows)).std(), case.rows.std())


def places_in(record, path=()):
    if isinstance(record, dict | list):
        for key in record if isinstance(record, dict) else range(len(record)):
            yield (*path, key)
            yield from places_in(record[key], (*path, key))


@cases("binomial", slow=["tweedie", "by name"])
def test_a_damaged_family_is_refused_or_still_works(case):
    content = io.BytesIO(format.to_bytes(case.fit._record))
    header, arrays = archive.read(content, "fit", format.FORMAT_VERSION, "It")
    odd = itertools.cycle([None, -1, 0, 1e308, -1e308, "x", [], {}, True])
    for *path, key in places_in(header["response"]):
        for value in itertools.islice(odd, 4):
            damaged = copy.deepcopy(header)
            reduce(getitem, path, damaged["response"])[key] = value
            archive.write(file := io.BytesIO(), damaged, arrays)
            try:
                fit = av.AddiVortesFit(format.from_bytes(file.getvalue(), case.family))
            except ValueError as error:
                assert "The serialised fit" in str(error)  # noqa: PT017
                continue
            rows = fit.distribution(X[FEW], **case.few)
            assert not np.isnan([rows.mean(), rows.median()]).any(), (path, key, value)
            assert repr(fit)


@cases("binomial", "gamma", "by name")
def test_a_continued_run_is_an_unbroken_one(case, tmp_path, monkeypatch):
    expected, sweeps, advance = answers(case.fit, case), [], Chain.advance
    short = pickle.loads(pickle.dumps(fit_of(case, totalMCMCIter=85, checkpoint=tmp_path / "run")))
    assert_equal(answers(short.extend(case.y, X, 15, **case.known), case), expected)
    monkeypatch.setattr(Chain, "advance", lambda chain, n: (sweeps.append(n), advance(chain, n)))
    assert_equal(answers(fit_of(case, checkpoint=tmp_path / "run"), case), expected)
    assert sum(sweeps) == 15


@cases("zero_inflated", slow=["binomial", "tweedie", "by function"])
def test_the_cores_do_not_change_the_draws(case):
    assert_equal(*(answers(fit_of(case, chains=2, cores=cores), case) for cores in (1, 2)))


@pytest.mark.slow
def test_a_cluster_gives_the_local_answers(on_a_cluster):
    case = copy.copy(case_named("by function"))
    case.family = av.Parametric(lambda scale: stats.weibull_min(3, scale=scale), scale="log")

    def work():
        both = case, case_named("binomial")
        return [answers(fit_of(each, chains=2, cores=None), each) for each in both]

    with on_a_cluster() as client:
        remote = work()
        assert client.run(lambda dask_worker: dask_worker.state.executed_count).popitem()[1] >= 4
    assert_equal(remote, work())


def with_one(value, others=1):
    return np.r_[np.resize(others, 7), value, np.resize(others, ROWS - 8)]


@pytest.mark.parametrize(
    ("family", "y", "known", "message"),
    [
        ("poisson", with_one(-1), {}, "`y` at position 7 is -1, but family='poisson' needs counts"),
        ("negative_binomial", with_one(0.5), {}, "position 7 is 0.5.*`exposure`"),
        ("zero_inflated", with_one(np.nan), {}, "`y`.*position 7"),
        ("poisson", with_one(np.inf), {}, "`y`.*position 7"),
        ("poisson", with_one(0, 0), {}, "`y` averages 0.*varies"),
        ("poisson", np.resize(["a", "b"], ROWS), {}, "`y`"),
        ("poisson", av.censored(with_one(0.2), with_one(0.8)), {}, "7 is 0.2 to 0.8"),
        ("gamma", with_one(0), {}, "position 7 is 0.*'tweedie'"),
        ("gamma", with_one(1), {}, "`y` is constant"),
        ("gamma", with_one(1 + 1e-7), {}, "too nearly so.*'gaussian'"),
        ("beta", with_one(0.5 + 1e-7, 0.5), {}, "too nearly so.*'gaussian'"),
        ("poisson", with_one(1e15), {}, "position 7.*too large a count.*'gamma'"),
        ("binomial", with_one(0), {"trials": 1e15}, "`trials` reaches 1e.15.*'beta'"),
        ("gamma", with_one(1e200), {}, "units near its size"),
        ("tweedie", with_one(-2), {}, "position 7 is -2.*'auto'"),
        ("beta", with_one(1, 0.5), {}, "position 7 is 1.*strictly between 0 and 1"),
        ("beta", with_one(0.2, 0.5), {"exposure": 2}, "`exposure`.*logit link"),
        ("binomial", with_one(2, 0), {}, "position 7 is 2.*Give each row's `trials`"),
        ("binomial", with_one(6), {"trials": 5}, "position 7 is 6, more successes than its 5"),
        ("binomial", with_one(0.5), {"trials": 5}, "position 7 is 0.5.*share"),
        ("binomial", with_one(0), {"trials": with_one(-1)}, "`trials`.*-1 at position 7"),
        ("binomial", with_one(0, 0), {"trials": 0}, "`trials` is 0 in every row"),
        ("binomial", with_one(1), {}, "`y` averages 1 a trial"),
        ("binomial", with_one(0), {"exposure": 2}, "`exposure`.*as `trials`"),
        ("binomial", np.resize(["a", "b", "c"], ROWS), {}, "3 classes.*Leave `family` out"),
        ("poisson", with_one(2), {"trials": 5}, "`trials` needs the binomial family"),
        ("poisson", with_one(2), {"offset": with_one(500)}, "`offset`.*as `exposure`"),
        ("poison", with_one(2), {}, "`family`.*'poisson'"),
    ],
)
def test_bad_input_is_refused_before_any_file_is_written(family, y, known, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        av.HAddiVortes(y, X, family=family, checkpoint=tmp_path / "run", **known, **SMALL)
    assert not [*tmp_path.iterdir()]


def test_bad_input_leaves_a_checkpoint_whole(tmp_path):
    case, path = case_named("binomial"), tmp_path / "run"
    fit_of(case, totalMCMCIter=85, checkpoint=path)
    before, good = path.read_bytes(), {"y": case.y, "trials": TRIALS, "family": "binomial"}
    for bad in ({"y": case.y + 1}, {"y": -case.y}, {"trials": TRIALS + 1}, {"family": "poisson"}):
        with pytest.raises(ValueError, match=r"checkpoint.*left as it is"):
            av.HAddiVortes(x=X, checkpoint=path, **good | bad, **SMALL)
    assert path.read_bytes() == before


@cases()
def test_a_new_y_outside_the_support_is_counted_as_impossible(case):
    y = {"binomial": TRIALS[FEW] + 1, "binary": 2, "beta": 1.5}.get(case.name, -1)
    scores = case.fit.evaluate(X[FEW], y + np.zeros(6), **case.few)
    assert np.isfinite(scores["crps"])
    if case.name != "by name":
        assert (scores["impossible"], scores["log_score"], scores["coverage"]) == (6, -np.inf, 0)
