"""Formulas pick and transform columns, for the fit and for all later data."""

import io
import json
import pickle
import zipfile

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal

import addivortes as av

SMALL = {"m": 5, "totalMCMCIter": 30, "mcmcBurnIn": 10, "seed": 1}


@pytest.fixture(scope="module")
def cars():
    rng, rows = np.random.default_rng(1), 60
    columns = {
        "id": [f"car {number}" for number in range(rows)],
        "mileage": rng.uniform(1, 100, rows),
        "model year": rng.integers(2000, 2015, rows),
        "trim": pd.Categorical(rng.choice(["top", "base"], rows), ["top", "base"]),
        "yield": rng.uniform(1, 2, rows),
        "engine.size": rng.choice([2.0, 3.5], rows),
    }
    price = 100 - columns["mileage"] / 2 + rng.normal(size=rows)
    return pd.DataFrame(columns | {"price": price}, index=np.arange(rows)[::-1] + 100)


CASES = {
    "price ~ . - id": lambda d: d.drop(columns=["id", "price"]),
    "price ~ trim + `model year` - 1": lambda d: d[["trim", "model year"]],
    "price ~ 0 + mileage * trim + trim:yield": lambda d: d[["mileage", "trim", "yield"]],
    "price ~ log(mileage) + np.sqrt(`model year`) + exp(yield)": lambda d: {
        "log(mileage)": np.log(d["mileage"]),
        "np.sqrt(`model year`)": np.sqrt(d["model year"]),
        "exp(yield)": np.exp(d["yield"]),
    },
    "price ~ I((mileage + 1)^2 / -engine.size) + C(engine.size)": lambda d: {
        "I((mileage + 1) ** 2 / -engine.size)": (d["mileage"] + 1) ** 2 / -d["engine.size"],
        "C(engine.size)": d["engine.size"].astype("category"),
    },
    "price ~ I((trim == 'top') & ~(mileage > 5e1)) + pmin(mileage, 30)": lambda d: {
        "I((trim == 'top') & ~(mileage > 50.0))": (d["trim"] == "top") & (d["mileage"] <= 50),
        "pmin(mileage, 30)": d["mileage"].clip(upper=30),
    },
}


@pytest.mark.parametrize("formula", CASES)
def test_a_formula_fits_its_columns_and_makes_them_again_after_saving(formula, cars, tmp_path):
    by_hand = pd.DataFrame(CASES[formula](cars))
    expected = av.AddiVortes(cars["price"], by_hand, **SMALL)
    fit = av.AddiVortes(formula, data=cars, **SMALL)
    assert list(fit.inclusion("use").index) == list(by_hand)
    fit.save(tmp_path / "fit")
    new = cars.drop(columns=["id", "price"]).iloc[:7, ::-1]
    for each in (fit, av.load(tmp_path / "fit"), pickle.loads(pickle.dumps(fit))):
        assert each.formula == formula
        assert_array_equal(each.predict(new), expected.predict(by_hand[:7]))


def test_every_tool_applies_the_formula(cars):
    fit = av.HAddiVortes("log(price) ~ log(mileage) + trim", cars, m_var=2, **SMALL)
    y = np.log(cars["price"])
    assert fit.evaluate(cars) == fit.evaluate(cars, y)
    assert fit.evaluate(cars)["rmse"] == pytest.approx(fit.inSampleRmse, rel=1e-4)
    assert fit.extend(y, cars, 5).formula == fit.formula
    assert_array_equal(fit.predict(cars.iloc[3]), fit.predict(cars)[3:4])
    assert_array_equal(
        fit.predict({"mileage": cars["mileage"].iloc[0], "trim": cars["trim"].iloc[0]}),
        fit.predict(cars)[:1],
    )
    assert_array_equal(fit.predict(pl.DataFrame(cars.to_dict("list"))), fit.predict(cars))
    assert fit.predict(cars[:0]).shape == (0,)
    curve = av.partial_dependence(fit, cars, "log(mileage)", grid=2)
    assert curve["value"].max() == np.log(cars["mileage"].max())
    assert "log(price) ~ log(mileage) + trim" in str(fit)


@pytest.mark.parametrize(("column", "grid"), [("mileage", [5, 80]), ("trim", ["top", "base"])])
def test_partial_dependence_moves_every_term_of_a_column(cars, column, grid):
    fit = av.AddiVortes("price ~ mileage + I(mileage * yield) + I(trim == 'top')", cars, **SMALL)
    curve = av.partial_dependence(fit, cars, column, grid=grid).query("quantity == 'mean'")
    expected = [fit.predict(cars.assign(**{column: value})).mean() for value in grid]
    np.testing.assert_allclose(curve["estimate"], expected, rtol=1e-6)
    assert av.plot_partial_dependence(fit, cars, column, grid=3).get_xlabel() == column


def test_weights_may_name_a_column(cars):
    fits = [
        av.AddiVortes("price ~ trim", cars, weights=w, **SMALL) for w in ("yield", cars["yield"])
    ]
    assert fits[0].inSampleRmse == fits[1].inSampleRmse
    with pytest.raises(ValueError, match="indexes"):
        av.AddiVortes("price ~ trim", cars, weights=cars["yield"].sort_index(), **SMALL)


def test_a_response_may_be_classes_or_censored(cars):
    assert av.AddiVortes("trim ~ mileage", cars, **SMALL).classLevels == ["top", "base"]
    assert av.AddiVortes("I(price > 75) ~ mileage", cars, **SMALL).classLevels == [False, True]
    fit = av.AddiVortes(
        "censored(price, where(yield < 1.7, price, np.inf)) ~ mileage", cars, **SMALL
    )
    y = av.censored(cars["price"], cars["price"].where(cars["yield"] < 1.7, np.inf))
    assert_array_equal(
        fit.predict(cars), av.AddiVortes(y, cars[["mileage"]], **SMALL).predict(cars)
    )


def test_a_missing_value_stays_missing_through_a_term(cars):
    holed = cars.assign(mileage=cars["mileage"].mask(cars["yield"] > 1.8))
    for term in ("log(mileage)", "I(mileage > 50)", "where(mileage > 50, 1, 2)", "C(mileage > 50)"):
        with pytest.raises(ValueError, match="missing values"):
            av.AddiVortes(f"price ~ {term}", holed, **SMALL)
        fit = av.AddiVortes(f"price ~ {term}", holed, missing="indicate", **SMALL)
        assert fit.xCentres.index[-1] == f"{term}_missing"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("~ trim + `model year`", ["trim", "model year"]),
        ("~ mileage", ["log(mileage)"]),
        ("~log( mileage )", ["log(mileage)"]),
        ("~ . - mileage", ["trim", "model year"]),
        ("~ . - trim - log(mileage)", ["model year"]),
    ],
)
def test_the_variance_takes_a_formula(cars, text, expected):
    formula = "price ~ log(mileage) + trim + `model year`"
    fits = [av.HAddiVortes(formula, cars, variance_columns=c, **SMALL) for c in (text, expected)]
    assert_array_equal(*(fit.predict(cars, "sd") for fit in fits))


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("price", {}, "has no response"),
        ("~ mileage", {}, "has no response"),
        ("price ~ . - idd", {}, "names 'idd', but the columns"),
        ("price ~ model year", {}, "backquotes"),
        ("price ~ 1", {}, "leaves no column"),
        ("price ~ price + mileage", {}, "both sides"),
        ("price ~ (mileage", {}, "cannot be read"),
        ("price ~ mileage | trim", {}, "cannot be read"),
        ("price ~ mileage ~ trim", {}, "cannot be read"),
        ("price ~ poly(mileage, 2)", {}, "poly.* cannot be worked out"),
        ("price ~ log(mileage, 2)", {}, "cannot be worked out"),
        ("price ~ I(mileage > 9 & yield)", {}, "cannot be worked out"),
        ("price ~ log(trim)", {}, "log.trim.* needs numbers"),
        ("price ~ log(mileage - 50)", {}, "no finite value in .* position"),
        ("price ~ I(9^9^9^9) + trim", {}, "same in every row"),
        ("price ~ mileage", {"variance_columns": "~ trim"}, "`variance_columns` names 'trim'"),
        ("price ~ mileage", {"data": None}, "Pass it as `data`"),
        ("price ~ mileage", {"data": np.ones((9, 2))}, "Pass a data frame"),
        (np.arange(60), {}, "`data` goes with a formula"),
        (np.arange(60), {"data": None}, "`x` is missing"),
    ],
)
def test_a_faulty_formula_is_explained(cars, formula, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        av.HAddiVortes(formula, **{"data": cars} | options, **SMALL)


def test_faulty_new_data_are_explained(cars, fit):
    made = av.AddiVortes("price ~ log(mileage)", cars, **SMALL)
    with pytest.raises(ValueError, match=r"`newdata` lacks columns .* 'mileage'"):
        made.predict(cars[["price"]])
    with pytest.raises(TypeError, match="by name"):
        made.predict(np.ones((3, 1)))
    with pytest.raises(ValueError, match="no finite value"):
        made.predict({"mileage": [3, -1]})
    with pytest.raises(TypeError, match="`y` is missing"):
        fit.evaluate(cars)


@pytest.mark.parametrize(
    "code",
    [
        "open('{}', 'w')",
        "mileage.to_csv('{}')",
        "(mileage).to_csv('{}')",
        "np.save('{}', mileage)",
        "log(mileage, out=open('{}', 'w'))",
        "[open('{}', 'w') for a in mileage]",
        "log(" * 150 + "open('{}', 'w')" + ")" * 150,
    ],
    ids=range(7),
)
def test_a_saved_formula_is_never_run_as_code(cars, code, tmp_path):
    path, mark = tmp_path / "fit", tmp_path / "mark.npy"
    av.AddiVortes("price ~ log(mileage)", cars, **SMALL).save(path)
    with zipfile.ZipFile(io.BytesIO(path.read_bytes())) as old, zipfile.ZipFile(path, "w") as new:
        for member in old.infolist():
            content = old.read(member)
            if member.filename.endswith(".json"):
                header = json.loads(content)
                header["encoding"]["formula"]["terms"]["log(mileage)"] = code.format(mark)
                content = json.dumps(header)
            new.writestr(member, content)
    with pytest.raises(ValueError, match=r"is damaged .*The term"):
        av.load(path)
    assert not mark.exists()
