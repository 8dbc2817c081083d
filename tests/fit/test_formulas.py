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
from addivortes._data.expressions import Expression
from addivortes._data.formula_syntax import read_formula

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
        ("price ~ . - 2019", {}, "'2019', which is no column"),
        ("price ~ 2019 + trim", {}, "'2019', which is no column"),
        ("price ~ . - 2019q1", {}, "names '2019q1', but the columns"),
        ("price ~ . - 'id'", {}, "backquotes"),
        ("price ~ mileage^0.5", {}, "inside I"),
        ("price ~ mileage) + (trim", {}, "cannot be read"),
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


def columns_of(formula, names):
    return read_formula(formula, names)[1]


@pytest.mark.parametrize(
    ("side", "expected"),
    [
        ("a %in% b", "a b"),
        ("(a + b + c)^20", "a b c"),
        ("(a + b)^999999999", "a b"),
        ("a * b - a", "b a"),
        ("c + a:b - b:a", "c"),
        ("(a + b + c)^2 - a:b - a:c - a", "b c"),
        ("(a + b + c)^3 - (a + b + c)^2", "a b c"),
        ("c / a - c + -1", "c a"),
        ("-a + b + 2:c", "b c"),
        (". - 2019 - 2019q1 - True", "a b c"),
        ("a + 2019 + 2019q1", "a 2019 2019q1"),
    ],
)
def test_operators_leave_these_columns(side, expected):
    names = ["y", "a", "b", "c", "2019", "2019q1", "True"]
    assert columns_of(f"y ~ {side}", names) == expected.split()


@pytest.mark.parametrize("side", [".^3", ".^3 - x1:x2", ". * . * .", "*", "+"])
def test_interactions_are_not_listed(side):
    names = [f"x{j}" for j in range(200 if ":" in side else 2000)]
    side = side.join(names[:300]) + " + ." if len(side) == 1 else side
    assert columns_of(f"y ~ {side}", ["y", *names]) == names


def test_columns_named_by_numbers(cars):
    data = cars[["price", "mileage", "yield", "engine.size"]].set_axis([2019, 0, 1, 2], axis=1)
    fit = av.HAddiVortes("2019 ~ . - `0`", data, variance_columns="~ . - 2", **SMALL)
    assert (fit.inclusion("use")["variance"] > 0).to_dict() == {"1": True, "2": False}
    for number in "01":
        with pytest.raises(ValueError, match=f"Write `{number}`, in backquotes"):
            av.AddiVortes(f"2019 ~ . - {number}", data, **SMALL)
    names = ["y", "0", "1", "2"]
    with pytest.warns(UserWarning, match="Write `0`, in backquotes"):
        assert columns_of("y ~ 0 + 2", names) == ["2"]
    assert columns_of("y ~ 2^2 - 1", names) == ["2"]


DAYS = pd.Series(pd.to_datetime(["2020-01-01", "2020-01-02", None, "2020-01-03"]))


@pytest.mark.parametrize(
    "days",
    [
        DAYS,
        DAYS.dt.date,
        DAYS.dt.strftime("%Y-%m-%d"),
        DAYS.dt.tz_localize("Asia/Tokyo"),
        DAYS.astype("category"),
        DAYS.dt.to_period("D"),
    ],
    ids=["datetime", "date", "text", "zoned", "category", "period"],
)
def test_a_date_is_compared_with_a_written_one(days):
    for term, expected in {
        "day == '2020-01-02'": [False, True, pd.NA, False],
        "'2020-01-02' != day": [True, False, pd.NA, True],
        "day > '2020-01-01'": [False, True, pd.NA, True],
    }.items():
        assert Expression(term)([days]).tolist() == expected


@pytest.mark.parametrize(
    ("term", "column", "expected"),
    [
        ("k == '6'", [4, 6], [False, True]),
        ("k == 'six'", [4, 6], [False, False]),
        ("k == '6'", pd.Categorical([4, 6]), [False, True]),
        ("k == 6", pd.Categorical(["none", "6"]), [False, True]),
        ("k == 6", ["other", "6.0", "n/a"], [False, True, pd.NA]),
        ("k == '7'", ["007", "7"], [False, True]),
        ("k == 'True'", [False, True], [False, True]),
        ("where(k == 6, 'six', 'other')", [4, 6, None], ["other", "six", None]),
        ("(k > 5) | True", [4, None], [True, pd.NA]),
        ("r_or(k > 5, True)", [4, None], [True, True]),
        ("r_and(k > 5, True)", [4, None], [False, pd.NA]),
    ],
)
def test_a_test_goes_by_value(term, column, expected):
    assert Expression(term)([pd.Series(column)]).tolist() == expected


def test_a_test_of_dates_is_fitted_or_explained(cars):
    data = cars.assign(day=np.resize(DAYS.dropna(), len(cars)))
    fit = av.AddiVortes("price ~ I(day == '2020-01-02')", data, **SMALL)
    by_hand = (data["day"] == "2020-01-02").to_frame()
    assert_array_equal(
        fit.predict(data), av.AddiVortes(data["price"], by_hand, **SMALL).predict(by_hand)
    )
    zoned = pl.DataFrame({"day": data["day"].to_numpy()})
    zoned = zoned.with_columns(pl.col("day").dt.replace_time_zone("Asia/Tokyo"))
    assert_array_equal(fit.predict(zoned), fit.predict(data))
    with pytest.raises(TypeError, match="written as 2020-01-31, not text such as '02/01/2020'"):
        av.AddiVortes("price ~ I(day == '02/01/2020')", data, **SMALL)
    with pytest.raises(TypeError, match=r"compares dates .* with numbers"):
        av.AddiVortes("price ~ I(day > 2020)", data, **SMALL)
    with pytest.warns(UserWarning, match=r"Top.* is the same in every row"):
        av.AddiVortes("price ~ mileage + I(trim == 'Top')", data, **SMALL)


def test_a_term_takes_respelt_names_as_a_plain_column_does(cars):
    fit = av.AddiVortes("price ~ log(mileage) + trim", cars, **SMALL)
    respelt = cars.rename(columns={"mileage": " MILEAGE", "trim": "Trim", "price": "Price"})
    assert fit.evaluate(respelt) == fit.evaluate(cars)
    curves = [av.partial_dependence(fit, each, "mileage", grid=2) for each in (respelt, cars)]
    assert curves[0].equals(curves[1])
    with pytest.raises(ValueError, match="lacks columns"):
        fit.predict(respelt.assign(Mileage=1))


@pytest.mark.parametrize(
    "term", ["log(mileage)", "I(mileage > 50)", "where(yield > 0, mileage, 0)"]
)
def test_a_term_reads_a_placeholder_as_a_plain_column_does(cars, term):
    holed = cars.assign(mileage=cars["mileage"].mask(cars.index == 103))
    dirty = holed.assign(mileage=holed["mileage"].map(repr).replace("nan", "#DIV/0!"))
    expected = av.AddiVortes(f"price ~ {term}", holed, missing="indicate", **SMALL).predict(holed)
    with pytest.warns(UserWarning, match="'mileage' holds '#DIV/0!', read as missing"):
        fit = av.AddiVortes(f"price ~ {term}", dirty, missing="indicate", **SMALL)
    with pytest.warns(UserWarning, match="'mileage' holds '#DIV/0!', read as missing"):
        assert_array_equal(fit.predict(dirty), expected)
    with pytest.raises(TypeError, match="not text such as 'far'"):
        fit.predict(dirty.replace("#DIV/0!", "far"))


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
