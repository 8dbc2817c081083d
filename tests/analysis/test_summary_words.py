"""A summary and the H-evidence plot follow a named family."""

import matplotlib.pyplot as plt
import numpy as np

import addivortes as av

SMALL = {"m": 10, "chains": 2, "totalMCMCIter": 100, "seed": 1}


def test_a_summary_prints_the_familys_own_words():
    rng = np.random.default_rng(0)
    x = rng.random((100, 2))
    summary = av.AutoAddiVortes(rng.gamma(3, 1 + x[:, 0]), x, family="gamma", **SMALL).summary()
    text = repr(summary)
    assert text.partition("Acceptance rates")[2].split()[:2] == ["mean", "shape"]
    assert "\nsd(y | x) " in text
    assert "f and s" not in " ".join(text.split())
    assert list(summary.convergence.index) == ["f", "s"]


def test_the_line_of_the_h_evidence_lies_among_rows_at_the_usual_exposure():
    rng = np.random.default_rng(0)
    x, exposure = rng.random((200, 2)), rng.lognormal(0, 2, 200)
    y = rng.poisson(exposure * np.exp(1 + x[:, 0]))
    fit = av.AutoAddiVortes(y, x, family="poisson", exposure=exposure, **SMALL)
    ax = av.plot_h_evidence(fit, x)
    means = next(each for each in ax.lines if each.get_label() == "posterior mean").get_ydata()
    levels = [y[0] for each in ax.lines if len(set(y := each.get_ydata())) == 1]
    plt.close(ax.figure)
    assert min(means) < np.median(levels) < max(means)
