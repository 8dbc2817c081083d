"""Offsets and exposures, from every interface."""

import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from matplotlib import pyplot
from scipy import stats
from scipy.special import ndtr
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import addivortes as av
from addivortes._families.density.mixture import Mixture
from addivortes._families.density.rate_density import RateDensity

RNG, N = np.random.default_rng(0), 1200
X = pd.DataFrame({"a": RNG.random(N), "z": RNG.random(N) < 0.5})
YEARS = np.exp(RNG.uniform(np.log(0.05), np.log(20), N))
MEAN = YEARS * np.exp(X.a + X.z / 2).to_numpy()
COUNTS = RNG.poisson(MEAN * RNG.gamma(3, 1 / 3, N))
SHIFT = 5 * RNG.standard_normal(N)
NORMAL = X.a.to_numpy() + SHIFT + RNG.standard_normal(N) / 2
OLD, NEW = slice(600), slice(600, None)
SMALL = {"m": 10, "totalMCMCIter": 200, "chains": 2, "seed": 1}
TINY = SMALL | {"totalMCMCIter": 20}
LOG = av.Family("log")
CASES = {
    "Poisson": (RNG.poisson(MEAN), "exposure", YEARS, "auto"),
    "counts": (COUNTS, "offset", np.log(YEARS), "auto"),
    "amounts": (MEAN * RNG.gamma(3, 100, N), "exposure", YEARS, "auto"),
    "claims": (RNG.gamma(2 * RNG.poisson(MEAN), 100), "exposure", YEARS, "auto"),
    "lognormal": (MEAN * RNG.lognormal(0, 0.5, N), "exposure", YEARS, LOG),
    "normal": (NORMAL, "offset", SHIFT, "normal"),
    "skewed": (SHIFT + RNG.lognormal(X.a, 0.5), "offset", SHIFT, "auto"),
}
TABLE = X.assign(years=YEARS, claims=COUNTS)[OLD]

pytestmark = pytest.mark.filterwarnings("ignore:These credible intervals are rough")


@pytest.fixture(scope="module", params=CASES)
def case(request):
    y, name, known, family = CASES[request.param]
    fit = av.AutoAddiVortes(y[OLD], X[OLD], family=family, **{name: known[OLD]}, **SMALL)
    return fit, y, name, known


@pytest.fixture(scope="module")
def claims():
    return av.AutoAddiVortes("claims ~ .", data=TABLE, exposure="years", **SMALL)


def test_the_mean_follows_the_known_part_exactly(case):
    fit, _, name, known = case
    before, after = (fit.predict(X[:5], **{name: known[:5] + step}) for step in (0, 1))
    if name == "exposure":
        np.testing.assert_allclose(after / before, 1 + 1 / known[:5])
    else:
        np.testing.assert_allclose(after, before * np.e if "log scale" in repr(fit) else before + 1)


def test_each_third_of_the_rows_is_calibrated(case):
    fit, y, name, known = case
    percentiles = av.percentiles(fit, X[NEW], y[NEW], **{name: known[NEW]})
    for third in np.array_split(percentiles[np.argsort(known[NEW])], 3):
        # Kolmogorov's 1 in 10,000 limit, for the chance in these 200 rows and in the fit's 600.
        assert stats.kstest(third, "uniform").statistic < 2.23 * np.sqrt(1 / 200 + 1 / 600)
    shuffled = av.percentiles(fit, X[NEW], y[NEW], **{name: known[OLD]})
    assert np.mean(abs(shuffled - 0.5) < 0.45) < 0.75


def test_the_distribution_agrees_with_its_own_samples(case):
    fit, y, name, known = case
    some = np.argsort(known)[[50, 600, 1150]]
    given, count = {name: known[some]}, 20_000
    rows = fit.distribution(X.iloc[some], **given)
    values, levels = rows.rvs(count, random_state=1), np.array([[0.1], [0.5], [0.95]])
    assert np.all(abs(values.mean(axis=0) - rows.mean()) < 4.5 * rows.std() / count**0.5)
    np.testing.assert_allclose(values.std(axis=0), rows.std(), rtol=0.15)
    cuts = rows.ppf(levels)
    assert np.all(rows.cdf(cuts) >= levels - 1e-6)
    assert np.all(rows.cdf(cuts - 1e-3) < levels)
    # The standard error of a share is at most 0.0036.
    np.testing.assert_allclose((values[:, None] <= cuts).mean(axis=0), rows.cdf(cuts), atol=0.016)
    terms = abs(values - y[some]) - abs(values - values[::-1]) / 2
    errors = av.crps(fit, X.iloc[some], y[some], **given) - terms.mean(axis=0)
    assert np.all(abs(errors) < 6 * terms.std(axis=0) / count**0.5 + 1e-3)

    top, is_count = rows.ppf(0.999), np.all(y % 1 == 0)
    step = 1 if is_count else 1e-5 * rows.std()
    slopes = (rows.cdf(top) - rows.cdf(top - step)) / step
    np.testing.assert_allclose(np.exp(rows.logpdf(top)), slopes, rtol=0.01)
    scores = av.log_score(fit, X.iloc[some], y[some], **given)
    np.testing.assert_allclose(scores, rows.logpdf(y[some]))


def test_a_fit_is_saved_and_continued_with_its_known_part(case, tmp_path):
    fit, y, name, known = case
    given = {name: known[OLD]}
    fit.save(tmp_path / "fit")
    loaded = av.load(tmp_path / "fit")
    rows = pickle.loads(pickle.dumps(loaded.distribution(X[OLD], **given)))
    np.testing.assert_array_equal(rows.mean(), fit.predict(X[OLD], **given))
    with pytest.raises(ValueError, match=f"fitted with an `{name}`.*{name}=[01] for all"):
        loaded.predict(X)
    once = fit.extend(y[OLD], X[OLD], 4, **given)
    twice = loaded.extend(y[OLD], X[OLD], 1, **given).extend(y[OLD], X[OLD], 3, **given)
    np.testing.assert_array_equal(once.draws(X[OLD], **given), twice.draws(X[OLD], **given))
    with pytest.raises(ValueError, match=f"same `y`, `x`, `{name}`"):
        fit.extend(y[OLD], X[OLD], 1, **{name: known[NEW]})


def test_the_tools_take_it(case):
    fit, y, name, known = case
    given = {name: known[OLD]}
    change = np.subtract(*(fit.predict(X[OLD].assign(z=z), **given) for z in (True, False)))
    np.testing.assert_allclose(fit.effect(X[OLD], "z", **given).rows.estimate, change, atol=1e-5)
    assert fit.effect(X[OLD][:20], "a", [0.2, 0.8], of=0.9, **{name: 3}).average.lower[0] > 0
    curve = av.partial_dependence(fit, X[:50], "a", grid=[0.5]).estimate[0]
    neutral = {name: int(name == "exposure")}
    assert curve == pytest.approx(fit.predict(X[:50].assign(a=0.5), **neutral).mean())
    assert fit.inclusion()["mean"].sum() == pytest.approx(1)
    assert name in str(fit.summary())
    assert len(fit.plot(X[OLD], y[OLD], (1, 2, 3, 4), **given)) == 4
    assert av.plot_distribution(fit, X[:2], y[:2], **{name: known[:2]}).lines
    assert av.plot_predictive_qq(fit, X[OLD], y[OLD], **given).lines
    pyplot.close("all")


@pytest.mark.parametrize("whole", [True, False])
def test_one_component_is_scipys_distribution(whole):
    density = RateDensity(whole, has_zeros=False, unit=1.0)
    own = {"mean": np.full((5, 1), 7.0), "dispersion": np.full((5, 1), 0.4)}
    ours = Mixture(density, own, *density.moments(**own))
    theirs = stats.nbinom(2.5, 2.5 / 9.5) if whole else stats.gamma(2.5, scale=2.8)
    points, levels = np.array([-1, 1, 4, 30, 400.0]), np.array([1e-6, 0.1, 0.3, 0.9, 0.999])
    np.testing.assert_allclose(ours.tail(points, False), theirs.cdf(points))
    np.testing.assert_allclose(ours.tail(points, True), theirs.sf(points))
    np.testing.assert_allclose(ours.quantiles(levels), theirs.ppf(levels))
    logs = (theirs.logpmf if whole else theirs.logpdf)(points)
    np.testing.assert_allclose(ours.log_likelihoods(points, points)[:, 0], logs)


def test_every_way_to_give_an_exposure_makes_one_model(claims, tmp_path):
    longer = TABLE.assign(years=3 * TABLE.years)
    expected = 3 * claims.predict(TABLE)
    for formula in ("claims ~ . + offset(log(years))", "claims ~ a + exposure(years) + z"):
        av.AutoAddiVortes(formula, data=TABLE, **SMALL).save(tmp_path / "fit")
        np.testing.assert_allclose(av.load(tmp_path / "fit").predict(longer), expected)
    plain = av.AutoAddiVortes(TABLE.claims, X[OLD], exposure=TABLE.years, **SMALL)
    np.testing.assert_allclose(plain.predict(X[OLD], exposure=longer.years), expected)
    assert claims.evaluate(TABLE) == plain.evaluate(X[OLD], TABLE.claims, exposure=TABLE.years)
    rates = claims.predict(X[OLD], exposure=1)
    np.testing.assert_allclose(claims.effect(TABLE, "years", [1, 2]).rows.estimate, rates)
    with pytest.raises(ValueError, match="lacks columns that the formula uses: 'years'"):
        claims.predict(X)


def test_a_weight_counts_rows_under_a_log_link():
    twice = pd.concat([TABLE] * 4)
    fits = [
        av.AutoAddiVortes("claims ~ z", data=data, exposure="years", weights=weights, **SMALL)
        for data, weights in ((TABLE, np.full(600, 4)), (twice, None))
    ]
    ours, theirs = (fit.draws(X[:1], exposure=1).mean for fit in fits)
    # Each has about 100 effective draws.
    assert ours.mean() == pytest.approx(theirs.mean(), abs=0.7 * theirs.std())
    assert ours.std() == pytest.approx(theirs.std(), rel=0.35)


def test_a_censored_y_takes_an_offset():
    y = av.censored(np.minimum(NORMAL, 3), np.where(NORMAL > 3, np.inf, NORMAL))
    fit = av.AutoAddiVortes(y, X, offset=SHIFT, family="normal", **SMALL)
    assert np.std(fit.predict(X, offset=0) - X.a) < 0.1  # its standard error is about 0.04
    assert fit.evaluate(X, y, offset=SHIFT)["coverage"] == pytest.approx(0.9, abs=0.04)


def test_two_classes_take_an_offset_on_the_probit_scale():
    offset = SHIFT / 4
    y = RNG.random(N) < ndtr(2 * X.a - 1 + offset)
    for weights in (None, RNG.uniform(0.5, 1.5, N)):
        model = av.AddiVortesClassifier(mean_members=10, sweeps=200, random_state=1)
        model.fit(X, y, weights, offset=offset)
        link = model.fit_.predict(X, "link", offset=offset)
        assert np.sqrt(np.mean((link - (2 * X.a - 1 + offset)) ** 2)) < 0.25  # usually 0.1
        assert model.score(X, y, offset=offset) > model.score(X, y, offset=0) + 0.05


def test_a_treatment_takes_an_exposure():
    for arguments in (
        {"y": "claims ~ .", "data": TABLE, "exposure": "years"},
        {"y": TABLE.claims, "x": X[OLD], "exposure": TABLE.years, "on": "treated"},
    ):
        found = av.treatment_effect(**arguments, treatment="z", m=10, sweeps=200, seed=1)
        truth = (YEARS * np.exp(X.a) * np.expm1(0.5))[found.rows.row].mean()
        assert abs(found.average.estimate[0] - truth) < 4 * found.draws.std()


def test_metadata_routing_reaches_fit_predict_and_the_scorers():
    with sklearn.config_context(enable_metadata_routing=True):
        model = av.AddiVortesRegressor(mean_members=10, sweeps=40, linear=False, random_state=1)
        model.set_fit_request(exposure=True).set_score_request(exposure=True)
        for scoring in (None, av.neg_crps_scorer, av.log_score_scorer):
            search = GridSearchCV(
                model, {"k": [1, 1e4]}, scoring=scoring, cv=2, error_score="raise"
            )
            assert search.fit(X, COUNTS, exposure=YEARS).best_params_ == {"k": 1}
        renamed = pickle.loads(pickle.dumps(av.neg_crps_scorer.set_score_request(exposure="years")))
        assert renamed.get_metadata_routing().score.requests["exposure"] == "years"
        pipeline = make_pipeline(StandardScaler(), model.set_predict_request(exposure=True))
        means = pipeline.fit(X, COUNTS, exposure=YEARS).predict(X, exposure=YEARS)
    assert means.sum() == pytest.approx(MEAN.sum(), rel=0.15)


def test_cross_validation_splits_it_with_the_rows():
    small = {"m": 10, "totalMCMCIter": 60, "mcmcBurnIn": 30, "seed": 1, "metric": "rmse"}
    table = av.cv_AddiVortes(NORMAL, X, {"k": [3]}, 2, offset=SHIFT, **small).table
    assert table.rmse[0] < 0.6
    found = av.cv_AddiVortes(COUNTS, X, {"k": [3, 1e4]}, 2, exposure=YEARS, family="count", **small)
    assert found.best == {"k": 3}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"exposure": np.r_[0, YEARS[1:]]}, "`exposure` must be above 0, but is 0 at position 0"),
        ({"exposure": np.log(YEARS)}, "give them as `offset`"),
        ({"exposure": np.r_[np.nan, YEARS[1:]]}, "`exposure` has 1 missing"),
        ({"offset": np.r_[np.inf, YEARS[1:]]}, "`offset`"),
        ({"exposure": YEARS[1:]}, "`exposure` has 1,199 values"),
        ({"exposure": pd.Series(YEARS)[::-1]}, "indexes"),
        ({"exposure": "years"}, "Pass its values"),
        ({"offset": 100 * YEARS, "family": "count"}, "as `exposure`"),
        ({"exposure": YEARS, "family": "normal"}, "Use family='auto' or 'count'"),
        ({"exposure": YEARS, "y": NORMAL}, "is negative"),
        ({"exposure": YEARS, "y": 0 * COUNTS}, "0 in every row"),
        ({"exposure": YEARS, "y": np.where(X.z, "yes", "no")}, "holds classes"),
        ({"offset": SHIFT, "y": np.array([*"abc"] * 400)}, "more than two classes.*column"),
        ({"offset": SHIFT, "family": "ordinal"}, "ordered levels.*column"),
        ({"offset": SHIFT, "family": av.Family(upper=900)}, "bounds"),
        ({"y": "claims ~ offset(a)", "x": TABLE}, "leaves no column"),
        ({"y": "claims ~ z + offset(a)", "x": TABLE, "offset": 1}, "leave `offset` out"),
    ],
)
def test_bad_input_names_its_remedy(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        av.AutoAddiVortes(**{"y": COUNTS, "x": X} | arguments, **TINY)


def test_new_rows_give_what_the_fit_had_and_no_more(claims):
    with pytest.raises(ValueError, match=r"without an `offset`\. It had an `exposure`"):
        claims.predict(TABLE, offset=0)
    with pytest.raises(ValueError, match="must be above 0"):
        claims.predict(TABLE.assign(years=0))
    with pytest.raises(ValueError, match="indexes"):
        claims.predict(TABLE, exposure=TABLE.years[::-1])
    with pytest.warns(UserWarning, match="took it for a count"):
        assert claims.evaluate(TABLE.assign(claims=0.5))["impossible"] == 600


def test_a_level_without_events_keeps_a_low_mean_in_every_draw():
    x = X[OLD].assign(shop=RNG.choice([f"s{code}" for code in range(20)], 600))
    is_closed = (x.shop == "s1").to_numpy()
    fit = av.AutoAddiVortes(RNG.poisson(5 * MEAN[OLD] * ~is_closed), x, exposure=YEARS[OLD], seed=1)
    totals = fit.draws(x[is_closed], exposure=YEARS[OLD][is_closed]).mean.sum(axis=1)
    # Some 1,000 events were due. A total of 50 has a likelihood of exp(-50).
    assert totals.max() < 50
