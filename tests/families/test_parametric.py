"""Any SciPy distribution as a family. test_named_families.py takes two through all of a fit."""

import pickle
import time

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from scipy import stats

import addivortes as av
from addivortes import Parametric
from addivortes._families.density.scipy_distribution import ScipyDistribution

pytestmark = [
    pytest.mark.filterwarnings("error::RuntimeWarning"),
    pytest.mark.filterwarnings("error:.*sharp edge"),
    pytest.mark.filterwarnings("ignore:.*no finite mean"),
]

RNG, ROWS = np.random.default_rng(0), 120
X = RNG.random((ROWS, 2))
F = 2 * X[:, 0] - 1
Y, SIZE = F + 0.3 * RNG.standard_normal(ROWS), np.exp(1.5 * F)
SMALL = {"m": 8, "m_var": 2, "totalMCMCIter": 100, "mcmcBurnIn": 90, "seed": 1, "cores": 1}
TINY = SMALL | {"totalMCMCIter": 6, "mcmcBurnIn": 3}
PLACED = {"loc": "identity", "scale": "log"}
LINKS = PLACED | {"p": "logit", "a": "identity", "c": "identity"}
FAR = np.array([[5, -5], [-50, 9]])

# The true parameters, whose links are the log unless LINKS or the third part has another.
TRUTHS = [
    ("t", {"loc": F, "scale": 0.3, "df": 3}),
    ("genextreme", {"loc": F, "scale": 0.3, "c": -0.2}),
    ("nbinom", {"n": 8 * SIZE, "p": 0.4}),
    ("cauchy", {"loc": F, "scale": 0.1}),
    ("skewnorm", {"loc": F, "scale": 0.4, "a": 4}),
    ("laplace", {"loc": F, "scale": 0.2}),
    ("logistic", {"loc": F, "scale": 0.2}),
    ("weibull_min", {"scale": SIZE, "c": 3}, {"c": "log"}),
    ("lognorm", {"scale": SIZE, "s": 0.4}),
    ("genpareto", {"scale": SIZE**2, "c": 0.2}),
    ("expon", {"scale": SIZE**2}),
    ("vonmises", {"loc": F, "kappa": 10}),
    ("poisson", {"mu": 5 * SIZE}),
    ("geom", {"p": 1 / (1 + 5 * SIZE**2)}),
    ("skellam", {"mu1": 10 * SIZE, "mu2": 3}),
]


def fit_to(y, family, **options):
    return av.HAddiVortes(y, X, family=family, **SMALL | options)


def normal(mean, sd):
    return stats.norm(mean, sd)


@pytest.mark.parametrize(
    "case",
    [
        pytest.param(case, id=case[0], marks=[pytest.mark.slow] * (index > 2))
        for index, case in enumerate(TRUTHS)
    ],
)
def test_a_scipy_distribution_learns_its_first_parameter(case):
    name, truth, *own = case
    links = {key: (LINKS | dict(*own)).get(key, "log") for key in truth}
    distribution, first = getattr(stats, name), next(iter(truth))
    y = distribution(**truth).rvs(ROWS, random_state=np.random.default_rng(1))
    fit = fit_to(y, Parametric(name, **links))
    draws = fit.parameters(X)
    assert [*draws] == [*truth]
    assert stats.spearmanr(draws[first].mean(axis=0), truth[first])[0] > 0.7
    assert_allclose(fit.distribution(X).cdf(y), distribution.cdf(y, **draws).clip(0, 1).mean(0))
    assert np.isfinite([*fit.evaluate(X[:5], y[:5]).values()]).all()
    rows = fit.distribution(np.r_[X[:2], FAR])
    assert np.isfinite([rows.mean(), rows.std(), rows.median(), rows.rvs(random_state=1)]).all()


@pytest.mark.parametrize(("unit", "origin"), [(1e30, 0), (1e-30, 0), (1e-3, 1e6)])
def test_the_units_of_y_do_not_matter(unit, origin):
    fit = fit_to(origin + unit * Y, Parametric("norm", **PLACED))
    draws = fit.parameters(X)
    # The noise is 0.3, and F alone has a standard deviation of 0.58.
    assert np.sqrt(np.mean(np.square((draws["loc"].mean(axis=0) - origin) / unit - F))) < 0.25
    assert 0.2 < np.median(draws["scale"]) / unit < 0.45


@pytest.mark.parametrize(
    ("distribution", "mean", "variance"),
    [
        (stats.gompertz, None, None),  # which has a formula for its quantiles
        (stats.vonmises, 0, None),  # only for its cdf
        (stats.zipf, None, np.inf),  # only for its chances
    ],
)
def test_moments_are_summed_where_scipy_has_no_formula(distribution, mean, variance):
    name, shape = distribution.shapes, np.array([[2.9, 2.99]])
    density = ScipyDistribution(Parametric(distribution, **{name: "log"}), variance is not None)
    means, variances = density.finite_moments({name: shape}, lambda *_: None)
    assert_allclose(means, distribution.mean(shape) if mean is None else mean, 0.01, 1e-6)
    assert np.isfinite(variances).all()
    if variance is None:
        ends = {"lb": -np.pi, "ub": np.pi}
        squares = [distribution(each).expect(np.square, **ends) for each in shape[0]]
        assert_allclose(variances[0] + means[0] ** 2, squares, 0.01)


def test_a_distribution_without_a_mean_says_so():
    fit = fit_to(Y, Parametric("cauchy", **PLACED), **TINY)
    with pytest.warns(UserWarning, match="In 3 of 3 row.*no finite mean"):
        assert_allclose(fit.predict(X[:3]), fit.parameters(X[:3])["loc"].mean(axis=0))


@pytest.mark.parametrize("name", ["uniform", "expon"])
def test_an_edge_that_moves_is_announced_and_holds_every_y(name):
    with pytest.warns(UserWarning, match="sharp edge.*much too wide"):
        fit = fit_to(Y, Parametric(name, **PLACED))
    assert np.isfinite(getattr(stats, name).logpdf(Y, **fit.parameters(X))).all()
    assert np.isfinite([*fit.evaluate(X[:5], Y[:5]).values()]).all()


def test_a_slow_distribution_is_announced():
    def laborious(mean, sd):
        frozen = stats.norm(mean, sd)
        quick = frozen.cdf

        def cdf(v):
            stop = time.thread_time() + 0.01
            while time.thread_time() < stop:
                pass
            return quick(v)

        frozen.cdf = cdf
        return frozen

    with pytest.warns(UserWarning, match="`cdf` of `family` is slow.*quantiles and the CRPS"):
        fit_to(Y, Parametric(laborious, mean="identity", sd="log"), **TINY)


def test_parameters_may_bear_any_names():
    pytest.importorskip("arviz")
    names = {"y": "identity", "k": "log", "log": "log"}
    fit = fit_to(Y, Parametric(lambda y, k, log: stats.t(log, y, k), **names), k="auto", **TINY)
    posterior = fit.to_arviz(X[:4], Y[:4]).posterior
    for name, draws in fit.parameters(X[:4]).items():
        assert_array_equal(posterior[name][0], draws)


def test_a_name_and_its_object_are_one_family():
    family = Parametric(stats.gumbel_r, **PLACED)
    assert family == Parametric("gumbel_r", **PLACED) == pickle.loads(pickle.dumps(family))
    assert repr(family) == "Parametric('gumbel_r', loc='identity', scale='log')"


OTHERS = {
    "another distribution": Parametric(
        lambda mean, sd: stats.laplace(mean, sd), mean="identity", sd="log"
    ),
    "another scale": Parametric(lambda mean, sd: normal(mean, 2 * sd), mean="identity", sd="log"),
    "another link": Parametric(normal, mean="identity", sd="logit"),
    "other arguments": Parametric(lambda loc, sd: normal(loc, sd), mean="identity", sd="log"),
    "no distribution": Parametric(lambda mean, sd: mean, mean="identity", sd="log"),
    "one that fails": Parametric(lambda mean, sd: {}[0], mean="identity", sd="log"),
    "a name": Parametric("norm", **PLACED),
    "a named family": "gamma",
}


def test_a_function_is_needed_again_and_is_recognised(tmp_path):
    path, run = tmp_path / "fit", tmp_path / "run"
    fit = fit_to(Y, Parametric(normal, mean="identity", sd="log"), checkpoint=run, **TINY)
    fit.save(path)
    before = run.read_bytes()
    with pytest.raises(ValueError, match=r"holds no code: pass the Parametric.*as `family`"):
        av.load(path)
    for other in OTHERS.values():
        with pytest.raises(ValueError, match="This `family` is not that one"):
            av.load(path, other)
        with pytest.raises(ValueError, match=r"another `family`.*left as it is"):
            fit_to(Y, other, checkpoint=run, **TINY)
    assert run.read_bytes() == before
    rewritten = Parametric(lambda mean, sd: stats.norm(mean, sd), mean="identity", sd="log")
    assert_equal(av.load(path, family=rewritten).parameters(X), fit.parameters(X))
    assert_equal(fit_to(Y, rewritten, checkpoint=run, **TINY).parameters(X), fit.parameters(X))


def test_a_function_that_fails_in_mid_run_leaves_a_checkpoint_to_resume(tmp_path):
    links, run, calls = {"mean": "identity", "sd": "log"}, tmp_path / "run", []

    def failing(mean, sd):
        calls.append(None)
        if len(calls) > 12:
            raise ZeroDivisionError
        return normal(mean, sd)

    sound, longer = Parametric(normal, **links), TINY | {"totalMCMCIter": 12}
    fit_to(Y, sound, checkpoint=run, **TINY)
    with pytest.raises(ZeroDivisionError):
        fit_to(Y, Parametric(failing, **links), checkpoint=run, **longer)
    resumed = fit_to(Y, sound, checkpoint=run, **longer)
    assert_equal(resumed.parameters(X), fit_to(Y, sound, **longer).parameters(X))


def test_a_function_is_recognised_in_tiny_units(tmp_path):
    links = {"mean": "identity", "sd": "log"}
    fit_to(1e-20 * Y, Parametric(normal, **links), **TINY).save(tmp_path / "fit")
    with pytest.raises(ValueError, match="not that one"):
        av.load(tmp_path / "fit", Parametric(lambda mean, sd: normal(mean + sd, sd), **links))


@pytest.mark.parametrize(
    ("distribution", "links", "error", "message"),
    [
        ("gumbel", PLACED, ValueError, "`distribution` is 'gumbel', which scipy.stats lacks"),
        ("ttest_ind", PLACED, ValueError, "scipy.stats lacks"),
        (3, PLACED, TypeError, "`distribution` must be the name"),
        (stats.norm(0, 1), PLACED, TypeError, "a function that returns a frozen one"),
        ("norm", {}, TypeError, "Name each parameter with its link"),
        ("norm", {"loc": "probit"}, ValueError, "link of `loc`.*'identity'.*as a function"),
        ("t", {"df": 3}, TypeError, "link of `df`.*a fixed value"),
        ("norm", {"mean": "log"}, ValueError, "no parameter `mean`. Choose from loc, scale"),
        ("t", PLACED, ValueError, "needs its parameter `df`"),
    ],
)
def test_a_bad_family_is_refused_at_once(distribution, links, error, message):
    with pytest.raises(error, match=message):
        Parametric(distribution, **links)


def with_density(logpdf):
    def distribution(mean):
        frozen = stats.norm(mean)
        frozen.logpdf = lambda y: logpdf(stats.norm.logpdf(y, mean), y)
        return frozen

    return Parametric(distribution, mean="identity")


def raising(error):
    def distribution(mean):
        raise error

    return Parametric(distribution, mean="identity")


BAD_FITS = {
    "NaN": (with_density(lambda logs, y: logs * np.nan), Y, "density of `family` is NaN. Check"),
    "one NaN": (
        with_density(lambda logs, y: np.where(y == Y[7], np.nan, logs)),
        Y,
        "`y` at position 7 .* is NaN",
    ),
    "summed": (with_density(lambda logs, y: logs.sum()), Y, r"shape \(\).*element by element"),
    "flattened": (with_density(lambda logs, y: logs.ravel()), Y, r"shape \(240,\).*keep that"),
    "raises": (raising(KeyError("oops")), Y, "`family` failed.*oops.*frozen SciPy"),
    "scalars": (
        Parametric(lambda mean: stats.norm(float(mean)), mean="identity"),
        Y,
        "`family` failed.*must take arrays",
    ),
    "missing": (Parametric(normal, mean="identity"), Y, "`family` failed.*'sd'"),
    "not frozen": (Parametric(lambda mean: mean, mean="log"), Y, "return a frozen SciPy"),
    "support": (Parametric("expon", scale="log"), Y, "density of `family` is 0.*support holds"),
    "fractions": (Parametric("poisson", mu="log"), SIZE, "`y` at position 0.*whole numbers"),
    "infinite": (
        Parametric(lambda scale: stats.gamma(0.5, scale=scale), scale="log"),
        np.maximum(Y, 0),
        "is 0, where the density of `family` is infinite",
    ),
    "constant": (Parametric("norm", **PLACED), np.ones(ROWS), "`y` is constant"),
    "huge": (Parametric("norm", **PLACED), 1e200 * Y, "`y` spans.*Rescale"),
    "tiny": (Parametric("norm", **PLACED), 1e-100 * Y, "`y` spans.*Rescale"),
}


@pytest.mark.parametrize("name", BAD_FITS)
def test_a_bad_density_is_refused_before_any_file_is_written(name, tmp_path):
    family, y, message = BAD_FITS[name]
    with pytest.raises(ValueError, match=message):
        fit_to(y, family, checkpoint=tmp_path / "run", **TINY)
    assert not [*tmp_path.iterdir()]


@pytest.mark.parametrize(
    ("known", "message"),
    [({"exposure": 2}, "`exposure`.*has the identity link"), ({"trials": 3}, "needs the binomial")],
)
def test_inputs_that_the_family_cannot_use_are_refused(known, message):
    with pytest.raises(ValueError, match=message):
        fit_to(Y, Parametric("norm", **PLACED), **known)


def test_a_parameter_that_leaves_its_range_is_named():
    y = np.random.default_rng(1).poisson(5 + SIZE)
    fit = fit_to(y, Parametric("poisson", mu="identity"), offset=SIZE, **TINY)
    assert fit.predict(X, offset=SIZE).min() > 0
    with pytest.raises(ValueError, match=r"not defined at mu=-.*a link that keeps it valid"):
        fit.predict(X, offset=-100)
