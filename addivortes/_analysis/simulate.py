"""The paper's three simulated cases."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from addivortes import _checks
from addivortes._public import public
from addivortes._runtime import memory


@public
class Simulation(NamedTuple):
    """Covariates `x`, response `y`, and the true mean `f` and noise level `s` of each row."""

    x: NDArray[np.float64]
    y: NDArray[np.float64]
    f: NDArray[np.float64]
    s: NDArray[np.float64]


@public
def simulate_friedman(
    n: int, case: int, p: int = 10, seed: int | np.random.Generator | None = None
) -> Simulation:
    """Simulate Friedman's function with one of the paper's three kinds of noise.

    x is uniform on the unit cube, f = 10 sin(π x₁x₂) + 20 (x₃ - ½)² + 10 x₄ + 5 x₅, and
    y = f + s · N(0, 1). For one seed, the three cases share x and the standard normal errors.

    Parameters
    ----------
    n : int
        Number of rows.
    case : {1, 2, 3}
        1: s = 1. 2: s = 5 x₁ + 2 x₂. 3: s = (f + 10 x₄) / 2.
    p : int, default 10
        Number of covariates, at least 5. Those after the fifth have no effect.
    seed : int or numpy.random.Generator, optional
        The same seed gives the same data.

    Returns
    -------
    named tuple
        `x` of shape (n, p), and `y`, `f` and `s` of shape (n,).

    Examples
    --------
    >>> from addivortes import simulate_friedman
    >>> x, y, f, s = simulate_friedman(500, case=2, seed=1)
    >>> x.shape, y.shape
    ((500, 10), (500,))
    """
    rows = _checks.whole(n, "n", minimum=1)
    case = _checks.whole(case, "case", minimum=1, maximum=3)
    columns = _checks.whole(p, "p", minimum=5)
    what = f"Simulating {rows:,} rows of {columns:,} columns"
    memory.require(8 * rows * (columns + 5), what, "Lower `n` or `p`.")
    rng = np.random.default_rng(_checks.seed(seed))
    x = rng.random((rows, columns))
    x1, x2, x3, x4, x5 = x[:, :5].T
    f = 10 * np.sin(np.pi * x1 * x2) + 20 * (x3 - 0.5) ** 2 + 10 * x4 + 5 * x5
    s = {1: np.ones(rows), 2: 5 * x1 + 2 * x2, 3: (f + 10 * x4) / 2}[case]
    return Simulation(x, f + s * rng.standard_normal(rows), f, s)
