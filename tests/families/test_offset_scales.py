"""An offset takes the scale on which it fits, and the fit says so when that is in question."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from scipy.special import expit, ndtr

import addivortes as av
from addivortes._families import small_fits

N = 3000
SMALL = {"m": 10, "totalMCMCIter": 200, "chains": 2, "cores": 1, "seed": 1}
TINY = SMALL | {"totalMCMCIter": 8, "chains": 1, "linear": False, "fine": False}
CLASSIFIER = {"mean_members": 10, "sweeps": 200, "n_chains": 2, "n_jobs": 1, "random_state": 1}
ADDED, LOG = "added to y", "on the log scale"
PROBIT, CLOGLOG, LOGIT = (f"on the {n} scale" for n in ("probit", "complementary log-log", "logit"))

pytestmark = pytest.mark.filterwarnings("ignore:These credible intervals are rough")


def make_table():
    r = np.random.default_rng(0)
    u, (a, e, noise), shop = r.random(N), r.normal(size=(3, N)), r.integers(0, N // 5, N)
    t, size, years = r.uniform(0.5, 2, N), r.uniform(1, 10, N), np.exp(r.uniform(-2.3, 1.6, N))
    before, near_one = r.integers(4, 17, N), r.uniform(0.999, 1.001, N)
    columns = {
        "claims": r.poisson(0.05 * years).clip(max=1),
        "cost": r.gamma(4, 250 * t * np.exp(u)),
        "steady": r.gamma(4, 250 * np.exp(u)),
        "visits": r.poisson(size * np.exp(0.3 * a)),
        "score": (before + 1 + 2 * noise).round().clip(0, 20),
        "summed": 5 + np.log(size) + u + noise / 3,
        "skewed": 10 + e / 2 + r.lognormal(u, 0.7),
        "curved": 10 + 0.3 * e + np.exp(2 * u + a / 2) + noise / 3,
        "rate": r.gamma(4, 250 * np.exp(0.3 * e)),
        "passed": r.random(N) < ndtr(2 * u - 1 + 2 * e),
        # The probit differs most from the complementary log-log where events are rare.
        "failed": r.random(N) < ndtr(e - 2),
        "bought": r.random(N) < expit(2 * u - 1 + 2 * e),
        "ever": r.poisson(0.1 * size) > 0,
        # Offsets whose part in common with a column is cancelled by that column's effect.
        "with_a": a**2 / 2 + 0.3 * e,
        "with_shop": r.normal(size=N // 5)[shop] + 0.3 * e,
    }
    known = {"t": t, "size": size, "years": years, "before": before, "near_one": near_one}
    return pd.DataFrame({"u": u, "a": a, "e": e, "shop": [f"s{i}" for i in shop]} | known | columns)


TABLE = make_table()


def fitted(*arguments, **options):
    """Return a fit, and its warnings about the offset."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = av.AutoAddiVortes(*arguments, **TINY | options)
    return fit, " ".join(str(each.message) for each in caught if "offset" in str(each.message))


@pytest.mark.parametrize(
    ("formula", "scale", "warning"),
    [
        ("claims ~ u + offset(log(years))", CLOGLOG, None),
        ("failed ~ u + offset(e)", PROBIT, None),
        ("bought ~ u + offset(2 * e)", LOGIT, None),
        ("cost ~ u + offset(log(t))", LOG, None),
        ("log(cost) ~ u + offset(log(t))", ADDED, None),
        ("score ~ u + offset(before)", ADDED, None),
        ("visits ~ a + offset(log(size))", LOG, None),
        ("skewed ~ u + offset(e / 2)", ADDED, None),
        ("curved ~ u + a + offset(0.3 * e)", ADDED, None),
        ("rate ~ a + offset(with_a)", LOG, None),
        ("rate ~ shop + offset(with_shop)", LOG, None),
        ("visits ~ a + offset(size)", "", "offset(log(size))"),
        ("ever ~ a + offset(size)", "", "offset(log(size))"),
        ("summed ~ u + offset(log(size))", ADDED, "clearly better added to y"),
        ("a ~ u + offset(log(size))", ADDED, "has no log scale"),
        ("failed ~ u + offset(log(exp(e)))", PROBIT, "clearly better on the probit scale"),
        ("steady ~ u + offset(log(near_one))", LOG, "as the formula implies"),
        ("steady ~ u + offset(near_one - 1)", ADDED, "in doubt"),
        ("ever ~ u + offset(log(near_one))", CLOGLOG, "as the formula implies"),
        ("ever ~ u + offset(log(near_one / 2 / (1 - near_one / 2)))", LOGIT, "formula implies"),
        ("ever ~ u + offset(near_one - 1)", PROBIT, "in doubt"),
    ],
)
def test_the_scale_and_the_warning(formula, scale, warning):
    fit, said = fitted(formula, data=TABLE)
    assert f"offset, {scale}" in repr(fit)
    assert warning in said if warning else not said


@pytest.mark.parametrize(
    ("response", "family", "scale"),
    [
        ("cost", av.Family(transform=None), ADDED),
        ("cost", "gaussian", ADDED),
        ("summed", "gamma", LOG),
        ("claims", "probit", PROBIT),
        ("claims", "logit", LOGIT),
        ("passed", "cloglog", CLOGLOG),
    ],
)
def test_a_named_family_fixes_the_scale(response, family, scale):
    fit, said = fitted(f"{response} ~ u + offset(log(t))", data=TABLE[:300], family=family)
    assert f"offset, {scale}" in repr(fit)
    assert not said


def test_columns_that_need_the_callers_own_options_do_not_stop_the_comparison():
    rows = TABLE[:300]
    names = pd.DataFrame({"name": [f"n{row % 280}" for row in range(300)]})
    fit, _ = fitted(rows.cost, names, offset=np.log(rows.t), metric="C")
    assert "offset, " in repr(fit)


def test_the_means_follow_the_scale():
    cost = av.AutoAddiVortes("cost ~ u + offset(log(t))", data=TABLE[:1000], **SMALL)
    means = cost.predict(pd.DataFrame({"u": 0.5, "t": [0.5, 2]}))
    np.testing.assert_allclose(means, 1000 * np.exp(0.5) * np.array([0.5, 2]), rtol=0.12)  # 4 sd
    score = av.AutoAddiVortes("score ~ u + offset(before)", data=TABLE[:1000], **SMALL)
    means = score.predict(pd.DataFrame({"u": 0.5, "before": [6, 10, 14]}))
    np.testing.assert_allclose(means, [7, 11, 15], atol=0.4)  # its sd is under 0.1


@pytest.fixture(scope="module")
def claims():
    return av.AutoAddiVortes("claims ~ u + offset(log(years))", data=TABLE, **SMALL)


def test_the_chance_of_an_event_follows_the_time_at_risk(claims):
    years = np.array([0.1, 1, 5])
    new = pd.DataFrame({"u": 0.5, "years": years})
    # Of some 180 events, so that the rate has an error of about 10%.
    np.testing.assert_allclose(claims.predict(new), -np.expm1(-0.05 * years), rtol=0.4)
    rates = -np.log1p(-claims.parameters(new)["P(1)"]) / years
    np.testing.assert_allclose(rates, rates[:, [1, 1, 1]], rtol=1e-5)
    links = claims.predict(new, "link")
    np.testing.assert_allclose(links, np.log(rates * years).mean(axis=0), atol=1e-4)
    assert claims.task == "binary"
    assert claims.predict(new, "class").tolist() == [0, 0, 0]


def test_another_link_is_saved_continued_and_drawn(claims, tmp_path):
    claims.save(tmp_path / "fit")
    loaded = pickle.loads(pickle.dumps(av.load(tmp_path / "fit")))
    assert repr(loaded) == repr(claims)
    once = claims.extend(TABLE.claims, TABLE, 4)
    twice = loaded.extend(TABLE.claims, TABLE, 1).extend(TABLE.claims, TABLE, 3)
    np.testing.assert_array_equal(once.predict(TABLE[:5]), twice.predict(TABLE[:5]))
    assert "complementary log-log classifier" in str(claims.summary())
    assert claims.evaluate(TABLE)["log_score"] > claims.evaluate(TABLE, offset=0)["log_score"]
    assert len(claims.plot(TABLE[:500], TABLE.claims[:500], (1, 2, 3, 4))) == 4
    pyplot.close("all")


def test_a_checkpoint_keeps_its_scale(tmp_path, monkeypatch):
    options = {"data": TABLE[:500], "checkpoint": tmp_path / "run", "mcmcBurnIn": 4}
    for formula in ("cost ~ u + offset(log(t))", "claims ~ u + offset(log(years))"):
        first, _ = fitted(formula, **options)
        with monkeypatch.context() as patch:
            patch.setattr(small_fits, "_design", None)
            again, _ = fitted(formula, **options)
        np.testing.assert_array_equal(first.predict(TABLE[:5]), again.predict(TABLE[:5]))
        options["checkpoint"].unlink()


def test_every_interface_compares_the_scales():
    rows = TABLE[:600]
    x, offset = rows[["u"]].assign(z=rows.a > 0), np.log(rows.t)
    small = {"m": 5, "totalMCMCIter": 20, "mcmcBurnIn": 10, "seed": 1, "family": "auto"}
    fits = [
        av.AddiVortesRegressor(sweeps=20, n_jobs=1).fit(x, rows.cost, offset=offset).fit_,
        av.cv_AddiVortes(rows.cost, x, {"k": [3]}, 2, n_jobs=1, offset=offset, **small).fit,
        fitted(av.survival(rows.cost, rows.e < 1), x, offset=offset)[0],
    ]
    with pytest.warns(UserWarning, match="as the formula implies"):
        found = av.treatment_effect(
            "steady ~ u + offset(log(near_one))", data=rows.assign(z=x.z), treatment="z", **SMALL
        )
    assert all(LOG in repr(fit) for fit in (*fits, found.fit))


@pytest.mark.parametrize(
    "labels",
    [
        np.where(TABLE.passed, "control", "Treated"),
        pd.Series(pd.Categorical(np.where(TABLE.passed, "yes", "no"), ["yes", "no"]), TABLE.index),
    ],
)
def test_the_classifiers_offset_is_that_of_its_second_class(labels):
    x, y, offset = TABLE[["u"]][:600], labels[:600], 2 * TABLE.e[:600]
    model = av.AddiVortesClassifier(link="probit", **CLASSIFIER).fit(x, y, offset=offset)
    truth = ndtr(2 * x.u - 1 + offset)
    assert np.abs(model.predict_proba(x, offset=offset)[:, 1] - truth).mean() < 0.08  # usually 0.02
    assert model.fit_.classLevels == model.classes_.tolist()


@pytest.mark.parametrize(("classes", "least"), [(2, 500), (2, 5e4), (3, 5e4)])
def test_heavy_weights_of_classes_get_a_fit(classes, least):
    rng, x = np.random.default_rng(0), TABLE[["u", "a", "t"]][:500]
    y = pd.qcut(x.a + TABLE.e[:500], classes, labels=False)
    model = av.AddiVortesClassifier(n_chains=1, sweeps=800, n_jobs=1, random_state=1)
    with pytest.warns(UserWarning, match="counts as w rows"):
        model.fit(x, y, rng.uniform(least, 6 * least, 500))
    assert model.score(x, y) > 0.7


@pytest.mark.parametrize(
    ("fit", "message"),
    [
        (lambda x, y: av.AutoAddiVortes(y + (x.u > 0.5), x, family="cloglog"), "two classes"),
        (lambda x, y: av.AddiVortesRegressor(family="logit").fit(x, y), "is a regression"),
        (lambda x, y: av.AddiVortesClassifier(link="log").fit(x, y), "`link`"),
        (lambda x, y: av.AutoAddiVortes(0 * y, x, offset=x.u), "0 in every row"),
    ],
)
def test_bad_input_names_its_remedy(fit, message):
    with pytest.raises(ValueError, match=message):
        fit(TABLE[["u"]], TABLE.claims)
