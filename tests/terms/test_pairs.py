"""Two categories whose combinations each have their own mean."""

import numpy as np
import pandas as pd
import pytest

import addivortes as av
from addivortes._data import Encoding, EncodingOptions

NOISE, SPREAD = 0.5, 1.5
GROUPED = EncodingOptions(grouped=True, missing="indicate")


def table(stores, items, **others):
    names = {"store": [f"s{i:03}" for i in stores], "item": [f"i{i:03}" for i in items]}
    return pd.DataFrame(others | names)


def sales(stores, items, each, absent=0):
    """Return rows in which all but the first `absent` combinations occur `each` times."""
    rng = np.random.default_rng(0)
    combinations = rng.permutation(stores * items)
    means = rng.normal(0, SPREAD, stores * items)
    rows = np.tile(combinations[absent:], each)
    x = table(*np.divmod(rows, items), price=rng.normal(size=len(rows)))
    return rng, x, means[rows], table(*np.divmod(combinations[:absent], items), price=0.0)


def rms(errors):
    return np.sqrt(np.mean(np.square(errors)))


@pytest.fixture(scope="module")
def fitted(regressor):
    rng, x, means, unseen = sales(15, 15, 4, absent=20)
    y = means + 0.5 * x.price + NOISE * rng.normal(size=len(x))
    return regressor().fit(x, y), x, y, means, unseen


@pytest.mark.parametrize(("stores", "items", "each"), [(15, 15, 4), (15, 5, 8), (12, 12, 4)])
def test_each_combination_gets_its_own_mean(regressor, stores, items, each):
    rng, x, means, _ = sales(stores, items, each)
    model = regressor().fit(x, means + x.price + NOISE * rng.normal(size=len(x)))
    # A combination's own average is off by NOISE / √each, give or take 8% over 75 of them.
    assert rms(model.predict(x) - means - x.price) < 1.4 * NOISE / each**0.5


def test_the_effects_vanish_where_the_categories_only_add_up(regressor):
    rng, x, _, _ = sales(15, 15, 4)
    means = sum(rng.normal(size=15)[pd.factorize(x[name])[0]] for name in ("store", "item"))
    model = regressor().fit(x, means + NOISE * rng.normal(size=len(x)))
    # Least squares with the 29 true terms is off by 0.09, give or take 0.012, and with all by 0.25.
    assert rms(model.predict(x) - means) < 0.15


def test_classes_follow_the_combinations():
    rng, x, means, _ = sales(15, 15, 12)
    chances = np.where(means > 0, 0.9, 0.1)
    model = av.AddiVortesClassifier(mean_members=10, sweeps=300, n_chains=1, random_state=0)
    model.fit(x, rng.random(len(x)) < chances)
    # A combination's own share has a standard error of 0.087, and a constant is off by 0.4.
    assert rms(model.predict_proba(x)[:, 1] - chances) < 2 * 0.087


def test_a_new_combination_of_known_levels_gets_a_wider_interval(fitted):
    model, x, _, means, unseen = fitted
    new, known = (np.ptp(model.predict_interval(rows), axis=1) for rows in (unseen, x))
    assert np.median(new) > 2 * np.median(known)
    # 205 means and 150 draws give the width a standard error of 7%, and the centre one of 0.16.
    assert abs(model.predict(unseen).mean() - means.mean()) < 4 * 0.16
    assert np.median(new) == pytest.approx(2 * 1.645 * np.hypot(SPREAD, NOISE), rel=4 * 0.07)


def test_both_categories_get_the_credit(fitted):
    shares = fitted[0].fit_.inclusion()["mean"]
    # Each moves f by a variance of 2.25, and the price by 0.25.
    assert min(shares["store"], shares["item"]) > 0.3
    assert "store:item" in repr(fitted[0].fit_)


@pytest.mark.parametrize("column", ["store", "item"])
def test_partial_dependence_sets_the_combination_too(fitted, column):
    model, x = fitted[0], fitted[1][:30]
    curve = av.partial_dependence(model, x, column).query("quantity == 'mean'")
    expected = [model.predict(x.assign(**{column: value})).mean() for value in curve.value]
    np.testing.assert_allclose(curve.estimate, expected, atol=1e-3)


def test_a_saved_fit_predicts_and_extends_the_same(fitted, tmp_path):
    model, x, y, _, unseen = fitted
    model.fit_.save(tmp_path / "fit")
    loaded, rows = av.load(tmp_path / "fit"), pd.concat([x[:5], unseen])
    np.testing.assert_array_equal(loaded.predict(rows), model.predict(rows))
    longer = (fit.extend(y, x, 3).draws(rows).mean for fit in (loaded, model.fit_))
    np.testing.assert_array_equal(*longer)


@pytest.mark.parametrize("items", [5, 15])
def test_a_missing_level_makes_combinations_of_its_own(items):
    x = sales(15, items, 2)[1]
    gappy = x.assign(item=x.item.mask(x.item == "i003"))
    codes = Encoding.learn(gappy, GROUPED).transform(gappy)[-1]
    np.testing.assert_array_equal(pd.factorize(codes)[0], pd.factorize(x.store + x.item)[0])


def test_only_crossed_categories_with_many_repeated_combinations_are_paired():
    rows = np.arange(900)
    crossed = table(rows % 15, rows // 15 % 15)
    assert len(Encoding.learn(crossed, GROUPED).pairs) == 1
    assert not Encoding.learn(crossed, EncodingOptions()).pairs
    nested, once, few = (rows % 90, rows % 15), (rows % 30, rows // 30), (rows % 5, rows % 6)
    assert not any(Encoding.learn(table(*each), GROUPED).pairs for each in (nested, once, few))


@pytest.mark.parametrize(("levels", "pairs"), [(15, 6), (90, 2), (150, 0)])
def test_the_number_and_size_of_pairs_are_bounded(levels, pairs):
    codes = np.random.default_rng(0).integers(levels, size=(5, 4 * levels**2))
    x = pd.DataFrame({f"c{j}": pd.Categorical(own) for j, own in enumerate(codes)})
    assert len(Encoding.learn(x, GROUPED).pairs) == pairs


@pytest.mark.parametrize(
    "damage", [{"second": 0}, {"first": 9}, {"seen": []}, {"seen": [2, 1]}, {"seen": [2**70]}]
)
def test_a_damaged_pair_is_refused(fitted, damage):
    record = fitted[0].fit_._record.encoding.to_json()
    record["pairs"][0] |= damage
    with pytest.raises(ValueError, match=r"not valid.*pair"):
        Encoding.from_json(record)
