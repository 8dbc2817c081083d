"""`evaluate` with `by`."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import addivortes as av

SMALL = {"m": 10, "totalMCMCIter": 80, "mcmcBurnIn": 40, "seed": 1}


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"u": rng.random(200), "shop": rng.choice(["a", "b", None], 200)})
    table["day"] = pd.date_range("2020-01-01", periods=200)
    return table.assign(y=3 * table.u + rng.normal(size=200)).set_axis(range(500, 700))


@pytest.fixture(scope="module")
def model(table):
    return av.HAddiVortes("y ~ u", data=table, **SMALL)


def test_each_group_has_its_own_means_and_scores(model, table):
    found = model.evaluate(table, by="shop")
    assert list(found) == ["shop", "rows", "observed", "predicted", *model.evaluate(table)]
    shops = [table.shop == "a", table.shop == "b", table.shop.isna()]
    for (_, line), rows in zip(found.iterrows(), shops, strict=True):
        own = table[rows]
        expected = {"rows": len(own), "observed": own.y.mean()} | model.evaluate(own)
        expected["predicted"] = model.predict(own).mean()
        assert line.drop("shop").to_dict() == pytest.approx(expected)


def test_groups_may_be_named_numbered_or_given(model, table):
    found = model.evaluate(table, by="shop")
    for by in (1, ["shop"], table.shop, table[["shop"]], table.shop.to_numpy(), list(table.shop)):
        assert_allclose(model.evaluate(table, by=by).iloc[:, 1:], found.iloc[:, 1:])
    assert len(model.evaluate(table, by=["shop", "u"])) > 12
    assert model.evaluate(table, by={"rows": table.u > 0.5}).columns[0] == "rows_group"


def test_many_numbers_or_dates_are_cut_into_ranges(model, table):
    assert list(model.evaluate(table, by="u").rows) == [40] * 5
    assert model.evaluate(table, by="day").day[0] == "2020-01-01 to 2020-02-09"
    assert len(model.evaluate(table, by=np.arange(200) % 12)) == 12
    tied = model.evaluate(table, by=np.append(np.zeros(170), [*range(1, 21), *[np.nan] * 10]))
    assert (list(tied.group[:2]), list(tied.rows)) == (["0", "1 to 20"], [170, 20, 10])
    assert len(model.evaluate(table, by=1e9 + np.arange(200.0))) == 5


def test_weights_weigh_the_means_and_censoring_hides_the_observed_one(model, table):
    high, weights = table.u > 0.5, 0.5 + table.u.to_numpy()
    found = model.evaluate(table, by=high, weights=weights)
    assert found.observed[1] == pytest.approx(np.average(table.y[high], weights=weights[high]))
    y = av.censored(table.y, table.y.where(~high, np.inf))
    assert list(model.evaluate(table, y, by=high).observed.isna()) == [False, True]


def test_classes_are_compared_by_their_shares(table):
    x, rows = table[["u"]], table.u <= 0.5
    two = av.AddiVortes(table.y > 1.5, x, **SMALL).evaluate(x, table.y > 1.5, by=~rows)
    assert two.observed[0] == pytest.approx(np.mean(table.y[rows] > 1.5))
    y = pd.cut(table.y, [-9, 1, 2, 9], labels=list("abc")).astype(str)
    fit = av.AddiVortes(y, x, **SMALL)
    three = fit.evaluate(x, y, by=~rows)
    assert three.observed_c[0] == pytest.approx(np.mean(y[rows] == "c"))
    assert three.predicted_c[0] == pytest.approx(fit.predict(x[rows])[:, 2].mean())


def test_bad_groups_are_refused(model, table):
    faults = {
        "`by` names 'shops'": "shops",
        "`by` has 199 values": table.u.to_numpy()[1:],
        "indexes of `x` and `by` differ": table.shop[::-1],
    }
    for message, by in faults.items():
        with pytest.raises(ValueError, match=message):
            model.evaluate(table, by=by)
