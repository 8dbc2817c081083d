"""The energy statistic, on the scale of the paper's numbers."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from addivortes._data import read_numbers
from addivortes._public import public


@public
def e_statistic(u: ArrayLike, v: ArrayLike | None = None) -> float:
    """Return the energy distance between two samples, or from one to the uniform.

    The scale is that of R's ``energy::edist``: 2·mean|U-V| - mean|U-U'| - mean|V-V'|, times
    n₁n₂/(n₁+n₂). Against the uniform this is twice the Cramér-von Mises statistic, and the
    percentiles of a calibrated model score 1/3 on average. The cost is that of one sort.

    Parameters
    ----------
    u : array_like of shape (n₁,)
        A sample. Without `v`, its values must lie in [0, 1].
    v : array_like of shape (n₂,), optional
        A second sample. By default, the exact uniform distribution on [0, 1].

    Returns
    -------
    float
        The statistic. Smaller is closer.

    Examples
    --------
    >>> from addivortes import e_statistic
    >>> round(e_statistic([0.125, 0.375, 0.625, 0.875]), 3)
    0.042
    >>> e_statistic([1, 2], [3, 4])
    3.0
    """
    first = _sorted_sample(u, "u")
    if v is None:
        return _against_uniform(first)
    return _between(first, _sorted_sample(v, "v"))


def _against_uniform(sample: NDArray[np.float64]) -> float:
    if sample[0] < 0 or sample[-1] > 1:
        raise ValueError(
            f"`u` runs from {sample[0]:g} to {sample[-1]:g}, but the uniform lies in [0, 1]. "
            "Pass percentiles, such as percentiles(fit, x, y), or give a second sample as `v`."
        )
    size = len(sample)
    midpoints = (np.arange(size) + 0.5) / size
    return float(1 / (6 * size) + 2 * np.square(sample - midpoints).sum())


def _between(first: NDArray[np.float64], second: NDArray[np.float64]) -> float:
    # On a line the energy distance is 2∫(F - G)², a sum of positive terms that cannot cancel.
    pooled = np.sort(np.concatenate([first, second]))
    below_first = np.searchsorted(first, pooled[:-1], side="right") / len(first)
    below_second = np.searchsorted(second, pooled[:-1], side="right") / len(second)
    distance = 2 * (np.square(below_first - below_second) * np.diff(pooled)).sum()
    return float(distance * len(first) * len(second) / len(pooled))


def _sorted_sample(values: ArrayLike, argument: str) -> NDArray[np.float64]:
    sample = read_numbers(values, argument)
    if not len(sample):
        raise ValueError(f"`{argument}` is empty. Pass at least one value.")
    return np.sort(sample)
