"""Groups as mixed models have them: (1 | g), (x | g), the levels' means and their spread."""

import numpy as np
import pandas as pd
import pytest

import addivortes as av
from addivortes._data.formula_syntax import read_formula

pytestmark = pytest.mark.filterwarnings("ignore:.*are rough", "ignore:.*extrapolation")

SHORT = {"m": 20, "sweeps": 300, "chains": 2, "seed": 1}


@pytest.mark.parametrize(
    ("side", "columns", "groups"),
    [
        ("a + (1 | g)", ["a", "g"], [("g",)]),
        ("(a | g)", ["a", "g"], [("g", "a")]),
        ("(0 + a || g) + (1 | h)", ["a", "g", "h"], [("g", "a"), ("h",)]),
        ("(log(a) + b | g)", ["b", "g", "log(a)"], [("g", "b", "log(a)")]),
        ("a + (1 | g/h)", ["a", "g", "paste(g, h)"], [("g",), ("paste(g, h)",)]),
        ("a + cluster(g)", ["a", "g"], [("g",)]),
        ("I((a > 0) | (b > 0))", ["I((a > 0) | (b > 0))"], []),
        ("a + (1 | g) - g", ["a"], []),
    ],
)
def test_bars_name_groups(side, columns, groups):
    _, found, stated = read_formula(f"y ~ {side}", [*"yabgh"])
    assert (sorted(found), [(g, *sorted(slopes)) for g, *slopes in stated]) == (columns, groups)


@pytest.mark.parametrize("side", ["a | g", "(1 | g + h)", "(1 | g | h)", "(a | 1)"])
def test_any_other_bar_is_refused(side):
    with pytest.raises(ValueError, match=r"Write a group in brackets"):
        read_formula(f"y ~ {side}", [*"yabgh"])


@pytest.fixture(scope="module")
def panel():
    """Dearer items are better ones."""
    rng, item = np.random.default_rng(1), np.arange(150).repeat(4)
    quality = rng.standard_normal(150)[item]
    data = pd.DataFrame({"item": item, "p": quality + 0.4 * rng.standard_normal(600)})
    return data.assign(y=2 * quality - data.p + rng.standard_normal(600))


@pytest.fixture(scope="module")
def panel_fit(panel):
    return av.AutoAddiVortes("y ~ p + (1 | item)", data=panel, **SHORT)


@pytest.mark.parametrize("has_means", [True, False])
def test_a_slope_within_groups_is_not_confused_with_that_between(panel, has_means, monkeypatch):
    """That of fixed effects has a standard error of 0.12, and the posterior an sd of 0.2."""
    if not has_means:
        monkeypatch.setattr("addivortes._data.encoding.learn_level_means", lambda *_: [])
    fit = av.AutoAddiVortes("y ~ p + item", data=panel.astype({"item": "category"}), **SHORT)
    within = panel[["p", "y"]] - panel.groupby("item").transform("mean")
    found = fit.effect(panel, "p", [-0.5, 0.5]).average.estimate[0]
    assert (abs(found - within.p @ within.y / (within.p @ within.p)) < 0.5) == has_means


def test_a_new_group_is_predicted_from_the_differences_between_groups(panel, panel_fit):
    rows = panel.assign(item=np.nan)
    assert np.polyfit(rows.p, panel_fit.predict(rows), 1)[0] > 0.4  # the truth is 0.72
    # Over 150 items, the share has a standard error of 0.02.
    low, high = panel_fit.distribution(rows).interval(0.9)
    assert np.mean((low < panel.y) & (panel.y < high)) == pytest.approx(0.9, abs=0.07)
    assert panel_fit.effect(rows, "p", [-0.5, 0.5]).average.upper[0] < 0


def test_the_summary_gives_the_spread_between_groups(panel_fit):
    """An error of 0.2 in the slope moves it by as much."""
    summary = panel_fit.summary()
    assert summary.groups.iloc[:, :3].values.tolist() == [["item", "mean", 150]]
    assert summary.groups.sd[0] == pytest.approx(2, abs=0.6)
    assert "Standard deviation between groups" in repr(summary)


def test_each_group_gets_its_own_slope_and_their_mean_allows_for_that(tmp_path):
    rng, group = np.random.default_rng(2), np.arange(12).repeat(15)
    slopes, data = rng.normal(1, 0.5, 12), pd.DataFrame({"g": group, "t": np.arange(180) % 15})
    data["y"] = slopes[group] * data.t + rng.standard_normal(180)
    fit = av.AutoAddiVortes("y ~ (t | g)", data=data, **SHORT)
    # A group's own slope has a standard error of 0.06.
    own = fit.effect(data, "t", [2, 12], by="g").average.estimate / 10
    np.testing.assert_allclose(own, slopes, atol=0.3)
    assert fit.summary().groups.sd[1] == pytest.approx(slopes.std(ddof=1), rel=0.2)
    spread = fit.effect(data, "t", [2, 12]).draws.std() / 10
    assert spread == pytest.approx(slopes.std(ddof=1) / np.sqrt(12), rel=0.5)
    fit.save(tmp_path / "fit")
    np.testing.assert_array_equal(av.load(tmp_path / "fit").predict(data), fit.predict(data))
