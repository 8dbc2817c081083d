"""`plot_distribution` draws what `pdf` gives."""

import matplotlib.pyplot as plt
import numpy as np
import pytest

import addivortes as av


@pytest.mark.parametrize("family", ["auto", "normal"])
def test_the_drawn_density_follows_the_valley_between_two_modes(family):
    rng = np.random.default_rng(0)
    u = rng.random((1000, 1))
    y = rng.choice([-1, 1], 1000) * (0.5 + 2 * u[:, 0]) + 0.2 * rng.normal(size=1000)
    fit = av.AutoAddiVortes(y, u, family=family, m=20, chains=1, totalMCMCIter=400, seed=1)
    ax = av.plot_distribution(fit, [[0.8]])
    at, drawn = ax.lines[0].get_data()
    plt.close(ax.figure)
    exact, valley = fit.distribution([[0.8]]), np.linspace(-0.8, 0.8, 161)
    # Only a cell that holds a knot of g, and so a jump, may be further off: at most 25 of 200.
    errors = abs(np.log(drawn / exact.pdf(at)))
    assert np.quantile(errors, 0.85) < (0.16 if family == "auto" else 0.01)
    heights = np.interp(valley, at, drawn)
    assert heights.mean() == pytest.approx(exact.pdf(valley).mean(), rel=0.2)
