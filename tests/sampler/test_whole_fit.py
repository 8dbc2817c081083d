"""A fit from a frame to its predictions, short enough to run under an emulator."""

import numpy as np
import pandas as pd

from addivortes import HAddiVortes


def test_hard_soft_and_grouped_cells_find_the_mean_and_the_noise(instruction_set):
    rng, rows, fitted = np.random.default_rng(0), 1600, 600
    a, b = rng.uniform(size=(2, rows))
    level = rng.integers(15, size=rows)
    f = np.sin(6 * a) + (b > 0.5) + rng.normal(size=15)[level]
    s = 0.1 + 0.5 * b
    y = f + s * rng.normal(size=rows)
    x = pd.DataFrame({"a": a, "b": b, "level": pd.Categorical(level)})

    short = {"m": 20, "m_var": 5, "totalMCMCIter": 200, "mcmcBurnIn": 100, "seed": 1}
    fit = HAddiVortes(y[:fitted], x[:fitted], soft=0.5, grouped=True, **short)

    assert np.std(fit.predict(x[fitted:]) - f[fitted:]) < 0.2 * np.std(f)
    assert np.corrcoef(fit.predict(x[fitted:], type="sd"), s[fitted:])[0, 1] > 0.7
