import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy.integrate import trapezoid
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import addivortes as av

ROWS = 300
GRADES = ["poor", r"$\fair_^$", "good", "best"]
KINDS = ["skewed", "count", "zeros", "percent", "ordinal", "censored", "outlier"]
_rng = np.random.default_rng(0)
X = pd.DataFrame(_rng.random((ROWS, 2)), columns=["a", "b"])
Z = 2 * X.a.to_numpy() - 1 + 0.5 * _rng.normal(size=ROWS)
_stop = _rng.exponential(2, ROWS)
Y = {
    "skewed": np.exp(Z),
    "count": _rng.poisson(np.exp(1 + Z)),
    "zeros": 100 * np.expm1(Z.clip(0)),
    "percent": np.round(50 + 50 * Z).clip(0, 100),
    "ordinal": pd.cut(Z, [-9, -0.6, 0, 0.6, 9], labels=GRADES),
    "censored": av.censored(
        np.minimum(np.exp(Z), _stop), np.where(np.exp(Z) < _stop, np.exp(Z), np.inf)
    ),
    "outlier": np.where(np.arange(ROWS) == 7, -9999, Z),
}
SMALL = {"m": 20, "m_var": 3, "totalMCMCIter": 300, "mcmcBurnIn": 200, "seed": 1, "cores": 1}
pytestmark = pytest.mark.filterwarnings("ignore:The fitted mean is biased")


@pytest.fixture(scope="module")
def fits():
    return {kind: av.HAddiVortes(y, X, family="auto", **SMALL) for kind, y in Y.items()}


def line(ax, start):
    return next(each for each in ax.lines if each.get_label().strip().startswith(start))


def ticks(ax):
    return [text.get_text() for text in ax.get_xticklabels()]


def unnamed(ax, marker):
    return [e for e in ax.lines if e.get_marker() == marker and e.get_label().startswith("_")]


@pytest.mark.parametrize("kind", KINDS)
def test_every_plot_draws(fits, kind):
    fit, y, figure = fits[kind], Y[kind], Figure(figsize=(8, 8), dpi=30)
    axes = figure.subplots(4, 5).ravel()[:17]
    fit.plot(X, y, which=(1, 2, 3, 4), axes=axes[:4])
    fit.traceplots(axes=axes[4:10])
    av.plot_h_evidence(fit, X[:20], ax=axes[10])
    av.plot_predictive_qq(fit, X, y, ax=axes[11])
    av.plot_partial_dependence(fit, X, "a", grid=3, rows=10, ax=axes[12])
    av.plot_against_truth(fit, X[:20], Z[:20], ax=axes[13])
    av.plot_transformation(fit, ax=axes[14])
    av.plot_distribution(fit, X[:6], y[:6], ax=axes[15])
    assert av.plot_inclusion(fit, ax=axes[16]).get_xlabel().endswith("on g(y)")
    figure.draw_without_rendering()
    assert all(ax.has_data() and np.isfinite(ax.dataLim.bounds).all() for ax in axes)


def test_the_transformation_of_a_lognormal_y_is_near_the_logarithm(fits):
    ax = av.plot_transformation(fits["skewed"])
    y, g = line(ax, "posterior mean").get_data()
    assert np.all(np.diff(g) >= 0)
    assert np.corrcoef(np.log(y), g)[0, 1] > 0.98 > np.corrcoef(y, g)[0, 1]
    np.testing.assert_allclose(line(ax, "straight").get_ydata(), g[[0, -1]])
    narrow = av.plot_transformation(fits["skewed"], level=0.2)
    assert narrow.dataLim.height < ax.dataLim.height


def test_a_transformation_names_levels_and_ignores_a_wild_value(fits):
    assert ticks(av.plot_transformation(fits["ordinal"])) == GRADES
    assert av.plot_transformation(fits["outlier"]).get_xlim()[0] > -20


def test_a_fixed_transformation_has_no_band(cases):
    logged = av.HAddiVortes(Y["skewed"], X, family=av.Family(transform="log"), **SMALL)
    for fit in (cases["varying"].fit, logged):
        ax = av.plot_transformation(fit)
        assert (ax.get_title(), len(ax.collections)) == ("Fixed transformation", 0)
    with pytest.raises(ValueError, match="needs a regression"):
        av.plot_transformation(cases["binary"].fit)


@pytest.mark.parametrize("kind", ["skewed", "zeros", "percent", "censored", "outlier"])
def test_the_area_under_a_density_is_the_chance_of_its_range(fits, kind):
    row = pd.DataFrame({"a": [0.6], "b": [0.5]})
    y, density = line(av.plot_distribution(fits[kind], row), "1st row").get_data()
    chance = np.diff(fits[kind].distribution(row).cdf(y[[0, -1]]))[0]
    assert chance > 0.4
    assert trapezoid(density, y) == pytest.approx(chance, abs=0.025)


def test_a_density_is_smoother_than_the_exact_one(fits):
    y, density = line(av.plot_distribution(fits["skewed"], X[:1]), "1st row").get_data()
    exact = np.exp(fits["skewed"].distribution(X[:1]).logpdf(y))
    assert np.abs(np.diff(density, 2)).sum() < np.abs(np.diff(exact, 2)).sum() / 3


def test_the_chances_of_a_floor_and_a_ceiling_are_stems(fits):
    row = pd.DataFrame({"a": [0.5], "b": [0.5]}, index=["middle"])
    ax, rows = av.plot_distribution(fits["percent"], row), fits["percent"].distribution(row)
    floor, ceiling = rows.cdf(0)[0], 1 - rows.cdf(99)[0]
    tops = [stem.get_xydata()[1] for stem in unnamed(ax, "o")]
    np.testing.assert_allclose(tops, [[0, floor], [100, ceiling]], atol=1e-6)
    assert line(ax, "middle").get_label() == f"middle, {floor:.0%} at 0, {ceiling:.0%} at 100"
    assert len(ax.child_axes) == 1
    assert not av.plot_distribution(fits["outlier"], row).child_axes


def test_counts_levels_and_classes_get_probabilities(fits, cases):
    counts, chances = line(av.plot_distribution(fits["count"], X[5:6]), "row 5").get_data()
    rows = fits["count"].distribution(X[5:6])
    np.testing.assert_allclose(chances, rows.cdf(counts) - rows.cdf(counts - 1), atol=1e-6)
    assert chances.sum() > 0.98

    ax = av.plot_distribution(fits["ordinal"], X[:1], ["good"])
    assert (ticks(ax), ax.get_ylabel()) == (GRADES, "Probability")
    assert line(ax, "1st row").get_ydata().sum() == pytest.approx(1)
    assert unnamed(ax, "v")[0].get_xdata().tolist() == [2, 2]

    case = cases["multinomial"]
    ax = av.plot_distribution(case.fit, case.x[:1], case.y[:1])
    np.testing.assert_allclose(ax.lines[0].get_ydata(), case.fit.predict(case.x[:1])[0], atol=1e-6)


def test_observed_values_are_in_view_and_censored_ones_run_to_the_edge(fits):
    ax = av.plot_distribution(fits["skewed"], X[:2], av.censored([60, 1], [60, np.inf]))
    exact, open_ended = (each.get_xdata().tolist() for each in unnamed(ax, "v"))
    assert exact == [60, 60]
    assert open_ended == [1, ax.get_xlim()[1]]
    assert ax.get_xlim()[1] > 60


def test_a_pipeline_is_looked_through():
    model = av.AddiVortesRegressor(mean_members=5, sweeps=40, n_chains=1, random_state=1)
    pipeline = make_pipeline(StandardScaler(), model).fit(X, Y["skewed"])
    outer = av.plot_distribution(pipeline, X[:1])
    inner = av.plot_distribution(model, pipeline[0].transform(X[:1]))
    np.testing.assert_array_equal(*(line(ax, "1st").get_xydata() for ax in (outer, inner)))


def test_bad_requests_are_explained(fits):
    with pytest.raises(ValueError, match=r"`x` has 7 rows.*at most 6"):
        av.plot_distribution(fits["skewed"], X[:7])
    with pytest.raises(ValueError, match="`x` has no rows"):
        av.plot_distribution(fits["skewed"], X[:0])
    with pytest.raises(ValueError, match="`y`"):
        av.plot_distribution(fits["skewed"], X[:2], [1, 2, 3])
    with pytest.raises(ValueError, match="`level`"):
        av.plot_transformation(fits["skewed"], level=90)


def test_censored_rows_do_not_tilt_the_residuals(fits):
    fit, y = fits["censored"], Y["censored"]
    residuals, predicted = fit.plot(X, y, which=(1, 4))
    at_limits = np.mean(y["lower"] - fit.predict(X))
    assert abs(residuals.lines[0].get_ydata().mean()) < abs(at_limits) / 3
    assert residuals.texts[0].get_text().startswith(f"{np.isinf(y['upper']).sum()} censored")
    assert predicted.get_title().endswith(f"{fit.evaluate(X, y)['rmse']:,.4g}")


def test_a_wild_value_is_counted_and_left_off_the_residuals(fits):
    (ax,) = fits["outlier"].plot(X, Y["outlier"], which=1)
    assert ax.get_ylim()[0] > -5
    assert ax.texts[0].get_text() == "1 far off the scale"
    assert not fits["skewed"].plot(X, Y["skewed"], which=1)[0].texts
