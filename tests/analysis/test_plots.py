import os
import subprocess
import sys

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from scipy import stats

import addivortes as av
from addivortes._plots.qq import _plotted_ranks, chance_band


def line(ax, start):
    return next(each for each in ax.lines if each.get_label().strip().startswith(start))


def intervals(ax):
    """Return the place and the two ends of each vertical interval."""
    segments = np.array(ax.collections[0].get_segments())
    return segments[:, 0, 0], segments[:, :, 1]


def legend(ax):
    return [text.get_text().strip() for text in ax.get_legend().get_texts()]


def test_h_evidence_shows_the_intervals_of_s_and_the_constant_sigma(varying, cases):
    constant, given = cases["constant"].fit, Figure().add_subplot()
    ax = av.plot_h_evidence(varying.fit, varying.x, constant, level=0.8, ax=given)
    assert ax is given
    assert not pyplot.get_fignums()
    s = varying.fit.draws(varying.x).sd
    s = s[:, np.argsort(s.mean(axis=0))]
    places, ends = intervals(ax)
    np.testing.assert_allclose(places, s.mean(axis=0), rtol=1e-5)
    np.testing.assert_allclose(ends, np.quantile(s, [0.1, 0.9], axis=0).T)
    sigma = constant.draws(varying.x[:1]).sd[:, 0]
    heights = [each.get_ydata()[0] for each in ax.lines[1:]]
    np.testing.assert_allclose(heights, [sigma.mean(), *np.quantile(sigma, [0.1, 0.9])], rtol=1e-5)
    missed = np.mean((ends[:, 0] > heights[0]) | (ends[:, 1] < heights[0]))
    assert f"{missed:.0%}" in ax.get_title()


def test_noise_of_very_different_sizes_gets_logarithmic_axes(varying, small):
    x = np.linspace(0, 1, 300)
    fit = av.HAddiVortes(1000**x * np.random.default_rng(0).standard_normal(300), x, **small)
    ax = av.plot_h_evidence(fit, x)
    ends = intervals(ax)[1]
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")
    assert 0 < ax.get_ylim()[0] < ends.min() < ends.max() < ax.get_ylim()[1]
    assert av.plot_h_evidence(varying.fit, varying.x).get_yscale() == "linear"


def test_many_rows_are_thinned_but_keep_their_extremes(varying):
    x = varying.x.sample(5000, replace=True, random_state=0).assign(slope=np.linspace(0, 1, 5000))
    places, _ = intervals(av.plot_h_evidence(varying.fit, x))
    noise = varying.fit.predict(x, "sd")
    assert len(places) == 400
    assert [places[0], places[-1]] == pytest.approx([noise.min(), noise.max()], rel=1e-5)
    (ax,) = varying.fit.plot(x, varying.fit.predict(x) + noise, which=1)
    assert ax.collections[0].get_array().sum() == 5000


@pytest.mark.parametrize(("of", "kind"), [("mean", "response"), ("sd", "sd")])
def test_estimates_are_paired_with_their_own_truth(regression, of, kind):
    truth = np.random.default_rng(0).permutation(300)
    ax = av.plot_against_truth(regression.fit, regression.x, truth, of=of)
    expected = regression.fit.predict(regression.x, kind)[np.argsort(truth)]
    np.testing.assert_allclose(line(ax, "posterior mean").get_ydata(), expected, rtol=1e-5)


def test_qq_draws_several_fits_in_different_dashes(varying, cases, dollars):
    x, y = varying.x[:150], varying.y[:150]
    values = av.percentiles(varying.fit, x, y)
    ax = av.plot_predictive_qq({dollars: varying.fit, "_other": cases["constant"].fit}, x, y)
    ax.figure.canvas.draw()
    np.testing.assert_array_equal(line(ax, dollars).get_ydata(), np.sort(values))
    assert line(ax, dollars).get_linestyle() != line(ax, "_other").get_linestyle()
    assert f"{dollars}, e = {av.e_statistic(values):.2f}" in legend(ax)
    assert len(legend(ax)) == 3
    alone = av.plot_predictive_qq(list(values))
    np.testing.assert_array_equal(line(alone, "percentiles").get_ydata(), np.sort(values))


@pytest.mark.parametrize("rows", [1, 40, 1000])
def test_the_band_for_chance_holds_whole_uniform_samples_at_its_level(rows):
    _, lower, upper = chance_band(rows, 0.9)
    samples = np.sort(np.random.default_rng(5).random((2000, rows)))[:, _plotted_ranks(rows) - 1]
    inside = ((lower <= samples) & (samples <= upper)).all(axis=1)
    # The band's own simulation has 1,000 samples.
    assert inside.mean() == pytest.approx(0.9, abs=4 * np.sqrt(0.09 / 2000 + 0.09 / 1000))


@pytest.mark.parametrize("by", ["use", "effect"])
def test_inclusion_bars_are_the_shares(varying, dollars, by):
    ax = av.plot_inclusion(varying.fit, by=by, top=4)
    ax.figure.canvas.draw()
    names = [label.get_text() for label in ax.get_yticklabels()]
    assert set(names) == {"slope", dollars, "group", "angle"}
    widths = [[bar.get_width() for bar in bars] for bars in ax.containers]
    np.testing.assert_allclose(widths, varying.fit.inclusion(by).loc[names].T)
    assert ("by chance" in legend(ax)) == (by == "use")


def test_partial_dependence_of_s_is_drawn_from_its_table(varying, dollars):
    ax = av.plot_partial_dependence(varying.fit, varying.x, dollars, of="sd")
    table = av.partial_dependence(varying.fit, varying.x, dollars).query("quantity == 'sd'")
    np.testing.assert_array_equal(ax.lines[0].get_xydata(), table[["value", "estimate"]])
    assert ax.get_xlabel() == dollars
    assert table["estimate"].iloc[-1] > 1.5 * table["estimate"].iloc[0]


@pytest.mark.parametrize("name", ["varying", "constant", "binary", "multinomial"])
def test_every_panel_draws_with_labels(cases, name, dollars):
    fit, x, y = cases[name].fit, cases[name].x, cases[name].y
    figure = Figure(dpi=30)
    axes = figure.subplots(1, 13)
    drawn = [
        *fit.plot(x, y, which=(1, 2, 3, 4), axes=axes[:4]),
        *fit.traceplots(axes=axes[4:10]),
        av.plot_partial_dependence(fit, x, dollars, grid=3, ax=axes[10]),
        av.plot_partial_dependence(fit, x, "group", ax=axes[11]),
        av.plot_inclusion(fit, ax=axes[12]),
    ]
    figure.draw_without_rendering()
    assert len(drawn) == (13 if fit.task == "regression" else 12)
    assert all(ax.get_title() and ax.get_xlabel() and ax.has_data() for ax in drawn)


def test_traces_are_in_the_units_of_y(cases):
    case = cases["constant"]
    axes = case.fit.traceplots()
    f, s = case.fit.draws(case.x)
    np.testing.assert_allclose(axes[5].lines[0].get_ydata()[40:], s[:, 0], rtol=1e-5)
    likelihood = stats.norm.logpdf(case.y, f, s).sum(axis=1)
    np.testing.assert_allclose(axes[3].lines[0].get_ydata()[40:], likelihood, rtol=1e-4)


def test_s_is_traced_where_there_is_no_single_sigma(varying):
    (ax,) = varying.fit.plot(varying.x, varying.y, which=2)
    first_chain = varying.fit.draws(varying.x).sd[:60]
    sweeps, traced = line(ax, "chain 1").get_data()
    assert list(sweeps) == list(range(41, 101))
    assert np.isclose(first_chain, traced[:, None]).all(axis=0).any()


def test_residuals_are_observed_less_fitted(varying):
    residuals, predicted = varying.fit.plot(varying.x, varying.y, which=(1, 4))
    fitted = varying.fit.predict(varying.x)
    np.testing.assert_allclose(residuals.lines[0].get_data(), [fitted, varying.y - fitted])
    np.testing.assert_allclose(predicted.lines[0].get_data(), [varying.y, fitted])


@pytest.mark.parametrize(
    ("name", "call", "message"),
    [
        ("constant", lambda c: av.plot_h_evidence(c.fit, c.x), "constant variance"),
        ("varying", lambda c: av.plot_h_evidence(c.fit, c.x, c.fit), "m_var=0"),
        ("varying", lambda c: av.plot_h_evidence(c.fit, c.x, ax=[]), "`ax`"),
        ("varying", lambda c: av.plot_against_truth(c.fit, c.x, c.y[:3]), "`truth` has 3"),
        ("varying", lambda c: av.plot_predictive_qq(c.fit), "needs `x` and `y`"),
        ("varying", lambda c: av.plot_predictive_qq(c.y), "from 0 to 1"),
        ("varying", lambda c: c.fit.plot(c.x, c.y, which=(1, 5)), "`which`"),
        ("varying", lambda c: c.fit.traceplots(axes=[]), "6 matplotlib Axes"),
        ("binary", lambda c: av.plot_h_evidence(c.fit, c.x), "classifier"),
        ("binary", lambda c: av.plot_predictive_qq(c.fit, c.x, c.y), "classifier"),
        ("binary", lambda c: av.plot_partial_dependence(c.fit, c.x, 0, of="sd"), "classifier"),
    ],
)
def test_a_refused_plot_says_why_and_leaves_no_figure(cases, name, call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call(cases[name])
    assert not pyplot.get_fignums()


def test_a_window_backend_without_a_display_still_gives_a_figure(tmp_path):
    environment = {k: v for k, v in os.environ.items() if k not in ("DISPLAY", "WAYLAND_DISPLAY")}
    code = (
        "import sys, addivortes as av;av.plot_predictive_qq([0.2, 0.7]).figure.savefig(sys.argv[1])"
    )
    command = [sys.executable, "-c", code, tmp_path / "qq.png"]
    subprocess.run(command, env=environment | {"MPLBACKEND": "TkAgg"}, check=True, timeout=120)
    assert (tmp_path / "qq.png").read_bytes().startswith(b"\x89PNG")
