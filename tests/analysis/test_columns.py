"""Inclusion and partial dependence."""

import numpy as np
import pandas as pd
import pytest

import addivortes as av
from addivortes._analysis.inclusion import inclusion_by_chance


@pytest.mark.parametrize("by", ["use", "effect"])
def test_inclusion_is_by_original_column(any_case, by):
    shares = any_case.fit.inclusion(by)
    assert list(shares.index) == list(any_case.x.columns)
    varies = "H-AddiVortes" in repr(any_case.fit)
    assert shares.sum().to_dict() == pytest.approx({"mean": 1, "variance": float(varies)})
    assert shares.loc["fixed"].sum() == 0


def test_effects_are_the_shares_of_variance_of_an_additive_truth(varying, dollars):
    shares = varying.fit.inclusion("effect")
    # Var(10 slope) = 8.3 and Var(step) = 6. Over 100 rows each has a standard error near 10%.
    assert shares["mean"].tolist() == pytest.approx([8.3 / 14.3, 0, 6 / 14.3, 0, 0], abs=0.12)
    assert shares["variance"].idxmax() == dollars


def test_the_variance_uses_only_its_own_columns(varying, small):
    x = varying.x.drop(columns="fixed")
    fit = av.HAddiVortes(varying.y, x, variance_columns=["group", "angle"], **small)
    for by in ("use", "effect"):
        assert (fit.inclusion(by)["variance"] > 0).tolist() == [False, False, True, True]
    chance = inclusion_by_chance(fit._record)
    np.testing.assert_allclose(chance, [[0.2, 0], [0.2, 0], [0.4, 2 / 3], [0.2, 1 / 3]])


@pytest.mark.parametrize(("column", "grid"), [("angle", [-3.0, 0.5]), ("group", ["middle", "low"])])
def test_partial_dependence_is_the_mean_prediction_with_the_column_set(any_case, column, grid):
    fit, x = any_case.fit, any_case.x[:50]
    table = av.partial_dependence(fit, x, column, grid=grid)
    for value in grid:
        changed = x.assign(**{column: value})
        expected = fit.predict(changed).mean(axis=0)
        if fit.task == "regression":
            expected = [expected, fit.predict(changed, "sd").mean()]
        elif fit.task == "binary":
            expected = [1 - expected, expected]
        np.testing.assert_allclose(table["estimate"][table["value"] == value], expected, rtol=1e-5)


def test_the_band_is_of_the_mean_over_rows(varying):
    fit, x = varying.fit, varying.x[:50]
    row = av.partial_dependence(fit, x, "slope", grid=[0.5], level=0.8).iloc[0]
    expected = np.quantile(fit.draws(x.assign(slope=0.5)).mean.mean(axis=1), [0.1, 0.9])
    assert [row["lower"], row["upper"]] == pytest.approx(expected)


def test_the_default_grid_spans_the_values_or_lists_the_levels(varying, dollars):
    fit, x = varying.fit, varying.x[varying.x.columns[::-1]]
    values = av.partial_dependence(fit, x, 0, grid=7)["value"].unique()
    assert len(values) == 7
    assert (values[0], values[-1]) == (x["slope"].min(), x["slope"].max())
    assert set(av.partial_dependence(fit, x, "group")["value"]) == {"low", "middle", dollars}


DAYS = pd.date_range("2020-01-01", periods=60)


@pytest.mark.parametrize(
    "values",
    [
        DAYS,
        DAYS.tz_localize("UTC"),
        DAYS.date,
        DAYS.to_period(),
        DAYS - DAYS[0],
        pd.date_range("2020-01-01", periods=60, freq="10min").time,
        pd.array([None, *range(59)], dtype="Int64"),
        np.arange(60) >= 30,
        pd.cut(np.arange(60), 3),
    ],
    ids=["dates", "zoned", "objects", "periods", "durations", "times", "gaps", "flags", "bins"],
)
def test_columns_of_every_type_show_their_rise(values, small):
    x = pd.DataFrame({"when": values, "other": np.random.default_rng(0).random(60)})
    fit = av.AddiVortes(np.arange(60.0), x, missing="indicate", **small)
    ax = av.plot_partial_dependence(fit, x, "when", grid=4)
    ax.figure.canvas.draw()
    curve = ax.lines[0].get_ydata()
    assert curve[-1] - curve[0] > 20


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"column": "absent"}, "'absent'"),
        ({"column": 5}, "`column`"),
        ({"column": "fixed"}, "constant in training"),
        ({"column": "group", "grid": 2}, "grid=3"),
        ({"column": "slope", "grid": []}, "`grid` is empty"),
        ({"column": "slope", "rows": 0}, "`rows`"),
    ],
)
def test_bad_requests_are_named(varying, arguments, message):
    with pytest.raises(ValueError, match=message):
        av.partial_dependence(varying.fit, varying.x, **arguments)
