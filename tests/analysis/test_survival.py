"""Survival at a time, restricted means, survival curves and their plot."""

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import addivortes as av

pytestmark = pytest.mark.filterwarnings("ignore:.*are rough")

RNG, N = np.random.default_rng(1), 120
X = pd.DataFrame({"a": RNG.random(N), "z": np.arange(N) % 2, "ward": RNG.choice([*"pq"], N)})
TIMES = RNG.exponential(np.exp(X.z + X.a))
SMALL = {"m": 8, "m_var": 2, "totalMCMCIter": 80, "mcmcBurnIn": 60, "seed": 1}
CENSORED = av.survival(TIMES.clip(max=6), TIMES < 6)
RESPONSES = {
    "normal": TIMES,
    "student": TIMES,
    "auto": CENSORED,
    "gamma": CENSORED,
    "poisson": np.floor(TIMES),
    "count": np.floor(TIMES),
    "tweedie": TIMES * (TIMES > 1),
}


@pytest.fixture(scope="module")
def fit():
    return av.HAddiVortes(CENSORED, X, family="auto", **SMALL)


@pytest.mark.parametrize("family", RESPONSES)
def test_survival_and_restricted_means_are_those_of_the_distribution(family):
    fit, rows = av.HAddiVortes(RESPONSES[family], X, family=family, **SMALL), X[:4]
    grid = np.arange(-30 * (family in ("normal", "student")) + 0.01, 3, 0.02)[:, None]
    before, after = (fit.distribution(rows.assign(z=value)) for value in (0, 1))
    found = fit.effect(rows, "z", of="survival", at=3).rows.estimate
    np.testing.assert_allclose(found, after.sf(3) - before.sf(3), atol=1e-4)
    found = fit.effect(rows, "z", of="restricted_mean", at=3).rows.estimate
    np.testing.assert_allclose(found, 0.02 * (after.sf(grid) - before.sf(grid)).sum(0), atol=0.01)


def test_each_row_has_its_own_curve(fit):
    curves = fit.survival_curves(X[:3], times=[2, 0.5])
    assert curves[["row", "time"]].values.tolist() == [[r, t] for r in range(3) for t in (0.5, 2)]
    expected = fit.distribution(X[:3]).sf([[0.5], [2]]).T.ravel()
    np.testing.assert_allclose(curves.estimate, expected, atol=1e-4)
    assert ((curves.lower < curves.estimate) & (curves.estimate < curves.upper)).all()


def test_adjusted_curves_differ_by_the_effect_in_each_group(fit):
    curves = av.survival_curves(fit, X, "z", times=[2], by="ward").set_index(["z", "ward"]).estimate
    expected = fit.effect(X, "z", of="survival", at=2, by="ward").average.estimate
    np.testing.assert_allclose(curves["1"] - curves["0"], expected)


def test_the_default_times_end_with_the_events_or_the_follow_up_and_are_drawn(fit):
    curves = fit.survival_curves(X, "z")
    assert (curves.time.min(), curves.time.max()) == (0, 6)
    early = fit.survival_curves(X.assign(a=0), "z", [0])
    assert early.estimate.min() == pytest.approx(0.1, abs=0.02)
    ax = av.plot_survival(curves)
    assert [line.get_label() for line in ax.lines] == ["z 0", "z 1"]
    np.testing.assert_array_equal(ax.lines[1].get_ydata(), curves.estimate[50:])
    pyplot.close("all")
    with pytest.raises(ValueError, match="7 curves"):
        av.plot_survival(fit.survival_curves(X[:7], times=2))
    with pytest.raises(TypeError, match="survival_curves"):
        av.plot_survival(fit)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"times": []}, "`times` is empty"),
        ({"times": ["soon"]}, "`times` must hold numbers"),
        ({"times": [1, np.nan]}, "`times`.*missing"),
        ({"values": [0, 1]}, "`column`"),
        ({"by": "town"}, "`by` names"),
        ({"x": X[:0]}, "no rows"),
    ],
)
def test_bad_arguments_are_named(fit, arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        av.survival_curves(fit, **{"x": X} | arguments)
