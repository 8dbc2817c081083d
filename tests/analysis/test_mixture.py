import numpy as np
import pytest
from scipy import integrate, stats

from r_compat.scores import evaluate_draws, score_draws


def scored(name, f, s, y):
    return score_draws(f, s, y)[name]


def forecast(draws, rows, spread=0.4):
    """Skewed, heavy-tailed draws of f, with an s that depends on them."""
    rng = np.random.default_rng(draws)
    f = spread * (rng.standard_t(6, (draws, rows)) + rng.exponential(size=(draws, rows)))
    s = np.exp(0.2 * rng.standard_normal((draws, rows)) + 0.1 * f / spread)
    return f, s, f[0] + s[0] * rng.standard_normal(rows)


def test_scores_match_quadrature():
    f, s, y = forecast(25, 3)
    for row in range(3):
        mean, sd = f[:, row], s[:, row]

        def density(t, mean=mean, sd=sd):
            return stats.norm.pdf(t, mean, sd).mean()

        def squared_gap(t, step, mean=mean, sd=sd):
            return (stats.norm.cdf(t, mean, sd).mean() - step) ** 2

        crps = integrate.quad(squared_gap, -30, y[row], args=(0,))[0]
        crps += integrate.quad(squared_gap, y[row], 30, args=(1,))[0]
        assert scored("crps", f, s, y)[row] == pytest.approx(crps)
        assert scored("log_score", f, s, y)[row] == pytest.approx(np.log(density(y[row])))
        below = integrate.quad(density, -30, y[row])[0]
        assert scored("percentile", f, s, y)[row] == pytest.approx(below)


@pytest.mark.parametrize("draws", [1, 2, 64, 65, 250, 1000])
@pytest.mark.parametrize("spread", [0.3, 30], ids=["noise dominates", "f dominates"])
def test_crps_stays_close_with_many_draws(crps_by_quadrature, draws, spread):
    f, s, y = forecast(draws, 8, spread)
    exact = crps_by_quadrature(f, s, y)
    np.testing.assert_allclose(scored("crps", f, s, y), exact, rtol=1e-6 if draws <= 64 else 0.01)


def test_a_row_scores_the_same_alone_and_whatever_the_order_of_its_draws():
    f, s, y = forecast(700, 120)
    together = scored("crps", f, s, y)
    assert together[-1] == scored("crps", f[:, -1:], s[:, -1:], y[-1:])[0]
    np.testing.assert_allclose(scored("crps", f[::-1], s[::-1], y), together, rtol=1e-12)


def test_coverage_counts_the_rows_inside_the_central_interval():
    y = np.array([-1.7, -1.6, 0, 1.6, 1.7])
    scores = evaluate_draws(np.zeros((3, 5)), 1.0, y, level=0.9)
    assert scores["coverage"] == 3 / 5
    assert scores["rmse"] == pytest.approx(np.sqrt(np.mean(y**2)))


@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_scores_follow_the_units(scale):
    f, s, y = forecast(100, 10)
    plain = evaluate_draws(f, s, y)
    scaled = evaluate_draws(scale * f, scale * s, scale * y)
    assert scaled["crps"] / scale == pytest.approx(plain["crps"])
    assert scaled["log_score"] + np.log(scale) == pytest.approx(plain["log_score"])
    assert scaled["e_stat"] == pytest.approx(plain["e_stat"])


def test_a_huge_outlier_keeps_a_finite_log_score():
    score = scored("log_score", np.zeros((4, 1)), 1.0, [1e4])
    assert score[0] == pytest.approx(stats.norm.logpdf(1e4))


@pytest.mark.parametrize(
    ("f", "s", "message"),
    [
        (np.zeros((3, 4)), 1.0, r"\(draws, rows\)"),
        (np.zeros((3, 3)), np.ones(3), r"\(draws, 1\)"),
        (np.zeros((4, 3)), 0.0, "positive"),
        (np.full((4, 3), np.nan), 1.0, "finite"),
    ],
)
def test_bad_draws_are_refused(f, s, message):
    with pytest.raises(ValueError, match=message):
        scored("crps", f, s, np.zeros(3))
