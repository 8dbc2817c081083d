"""Categories with many levels, and ordered ones."""

import warnings

import numpy as np
import pandas as pd
import pytest

from addivortes import AddiVortesClassifier
from addivortes._data import Encoding, EncodingOptions

LEVELS, EACH, NOISE = 40, 20, 0.2
NAMES = np.array([f"shop {level:02}" for level in range(LEVELS)], object)


def shops():
    rng, level = np.random.default_rng(0), np.tile(np.arange(LEVELS), EACH)
    return rng, level, pd.DataFrame({"t": rng.uniform(-1, 1, len(level)), "shop": NAMES[level]})


def at(t, names=NAMES):
    return pd.DataFrame({"t": t, "shop": names})


def rms(errors):
    return np.sqrt(np.mean(np.square(errors)))


@pytest.fixture(scope="module")
def curves(regressor):
    rng, level, x = shops()
    effects, slopes = rng.normal(size=(2, LEVELS))
    y = effects[level] + slopes[level] * x.t + NOISE * rng.normal(size=len(x))
    return regressor().fit(x, y), effects, slopes


def test_many_levels_get_no_indicators(curves):
    assert curves[0].fit_._record.encoding.encoded_names == ("t", "t_trend", "shop_level")


@pytest.mark.parametrize("t", [-0.6, 0, 0.6])
def test_each_level_gets_its_own_curve(curves, t):
    model, effects, slopes = curves
    # A level's own least squares line would be off by NOISE / 3, and a common slope by |t|.
    assert rms(model.predict(at(t)) - effects - slopes * t) < NOISE


def test_a_new_level_gets_a_wider_interval_that_covers(curves):
    model, effects, slopes = curves
    with pytest.warns(UserWarning, match="'shop'.*not seen.*wider intervals"):
        ((low, high),) = model.predict_interval(at(0.3, ["elsewhere"]))
    known = np.ptp(model.predict_interval(at(0.3)), axis=1)
    assert high - low > max(known.max(), 3 * np.median(known))
    # 150 draws and a learned spread give the width a standard error of 10%.
    spread = np.hypot(np.std(effects + 0.3 * slopes), NOISE)
    assert high - low == pytest.approx(2 * 1.645 * spread, rel=4 * 0.1)
    # 40 levels give a share of 0.9 a standard error of 0.05.
    assert np.mean((low < effects + 0.3 * slopes) & (effects + 0.3 * slopes < high)) >= 0.75


@pytest.mark.parametrize("thinning", [1, 2])
def test_the_draws_of_a_new_level_do_not_follow_each_other(regressor, thinning):
    rng, level, x = shops()
    y = rng.normal(size=LEVELS)[level] + NOISE * rng.normal(size=len(x))
    fit = regressor(sweeps=300 + 400 * thinning, thinning=thinning).fit(x[["shop"]], y).fit_
    with pytest.warns(UserWarning, match="not seen"):
        f = fit.draws(pd.DataFrame({"shop": ["elsewhere"]})).mean[:, 0]
    # The standard error is 0.05. Over-relaxed draws would give -0.9, or 0.8 when thinned.
    assert abs(np.corrcoef(f[1:], f[:-1])[0, 1]) < 5 * 0.05


def test_a_level_that_is_missing_only_in_new_rows_is_a_new_one(curves):
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # this is how to ask for a new level
        missing, seen = np.ptp(curves[0].predict_interval(at(0, [None, NAMES[0]])), axis=1)
    assert missing > 2 * seen


def test_missing_values_are_a_level_of_their_own(regressor):
    rng, level, x = shops()
    y = 3 * (level == 7) + rng.normal(size=LEVELS)[level] + NOISE * rng.normal(size=len(x))
    model = regressor().fit(x.assign(shop=x.shop.mask(level == 7)), y)
    assert model.predict(at(0, [None]))[0] == pytest.approx(y[level == 7].mean(), abs=NOISE)


@pytest.mark.parametrize("family", ["normal", "auto"])
@pytest.mark.parametrize("variance_columns", [None, ["shop"]], ids=str)
def test_a_level_has_its_own_noise(regressor, variance_columns, family):
    rng, level, x = shops()
    sds = np.tile([0.3, 1.2], LEVELS // 2)
    y = x.t + sds[level] * rng.normal(size=len(x))
    fit = regressor(family=family, variance_columns=variance_columns).fit(x, y).fit_
    # 20 rows give a log sd a standard error of 0.16. One sd for all would be off by 0.69.
    assert rms(np.log(fit.predict(at(0), "sd") / sds)) < 2 * 0.16
    assert fit.inclusion()["variance"]["shop"] > 0.9


def test_a_lone_category_is_not_read_in_alphabetical_order(regressor):
    rng, level, x = shops()
    effects = np.linspace(-2, 2, LEVELS)
    model = regressor().fit(x[["shop"]], effects[level] + NOISE * rng.normal(size=len(x)))
    assert rms(model.predict(pd.DataFrame({"shop": NAMES})) - effects) < 2 * NOISE / EACH**0.5
    with pytest.warns(UserWarning, match="not seen"):
        ((low, high),) = model.predict_interval(pd.DataFrame({"shop": ["elsewhere"]}))
    assert np.mean((low < effects) & (effects < high)) >= 0.75


def test_an_ordered_category_uses_its_order(regressor):
    rng = np.random.default_rng(0)
    grades = pd.CategoricalDtype(list("qwertyu"), ordered=True)
    place = rng.choice([0, 1, 2, 3, 4, 6], 300)
    x = pd.DataFrame({"grade": pd.Categorical.from_codes(place, dtype=grades)})
    model = regressor().fit(x, place + NOISE * rng.normal(size=300))
    # No row has "y", and the middle of the others is 2.3 away from it.
    found = model.predict(pd.DataFrame({"grade": list("qwertyu")}))
    np.testing.assert_allclose(found, np.arange(7), atol=0.5)


def test_the_classifier_finds_the_levels_effects():
    rng, level, x = shops()
    chances = np.tile([0.1, 0.9], LEVELS // 2)
    model = AddiVortesClassifier(mean_members=10, sweeps=300, n_chains=1, n_jobs=1, random_state=0)
    model.fit(x, rng.random(len(x)) < chances[level])
    # A level's own share has a standard error of 0.067.
    assert rms(model.predict_proba(at(0))[:, 1] - chances) < 2 * 0.067


@pytest.mark.parametrize("family", ["normal", "auto"])
def test_the_limit_on_levels(regressor, family):
    def table(levels):
        return pd.DataFrame({"id": pd.Categorical(np.arange(levels))})

    x = table(100_000)
    y = np.random.default_rng(0).normal(size=len(x))
    tiny = {"mean_members": 1, "variance_members": 1, "sweeps": 3, "burn_in": 1}
    assert np.isfinite(regressor(family=family, metric="C", **tiny).fit(x, y).predict(x)).all()
    with pytest.raises(ValueError, match=r"'id'.*100,001 levels.*limit is 100,000\. Group"):
        Encoding.learn(table(100_001), EncodingOptions(metric="C", grouped=True))
    with pytest.raises(ValueError, match=r"limit is 10,000, or 100,000 with grouped=True"):
        Encoding.learn(table(10_001), EncodingOptions(metric="C"))
