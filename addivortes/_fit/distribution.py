"""The public face of a predictive distribution."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from addivortes import _checks
from addivortes._data import RowData
from addivortes._families.predictive import Array
from addivortes._families.rows import Rows
from addivortes._public import public
from addivortes._runtime import memory


@public
class Distribution:
    """The predictive distribution of a new y at each of some rows, in y's units.

    It acts as a frozen SciPy distribution with one set of parameters for each row. Arguments
    broadcast against the rows, which are the last axis: a number gives (rows,), as does one value
    for each row, and k values of shape (k, 1) give (k, rows).

    For a classifier, values are labels, in the order of ``classLevels``; `logpdf` is the log
    probability, and `mean` and `std` are those of the classes' indicators, shaped as in `predict`.

    Examples
    --------
    >>> import addivortes as av
    >>> x, y, _, _ = av.simulate_friedman(100, case=2, seed=1)
    >>> fit = av.HAddiVortes(y, x, m=20, totalMCMCIter=100, mcmcBurnIn=50, seed=1)
    >>> rows = fit.distribution(x[:3])
    >>> rows.cdf(rows.ppf([[0.1], [0.9]])).round(3).tolist()
    [[0.1, 0.1, 0.1], [0.9, 0.9, 0.9]]
    """

    def __init__(self, fit: Any, rows: Rows) -> None:
        self._fit, self._rows = fit, rows

    def __getstate__(self) -> tuple[Any, ...]:
        return self._fit, self._rows.matrix, self._rows.row_data.given(), self._rows.cores

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self._fit, matrix, parts, cores = state
        parts = parts if isinstance(parts, dict) else {"weights": parts}  # format version 2
        self._rows = self._fit._record.at(matrix, RowData(**parts), cores, warns=True)

    def mean(self) -> Array:
        """Return each row's mean."""
        return np.asarray(self._rows.ask(lambda predictive: predictive.mean()))

    def std(self) -> Array:
        """Return each row's standard deviation, from the noise and the uncertainty about f."""
        return np.asarray(self._rows.ask(lambda predictive: predictive.std()))

    def cdf(self, v: ArrayLike) -> Array:
        """Return the chance that y is at most `v`."""
        return self._broadcast("cdf", "v", self._rows.family.read_points(v))

    def logpdf(self, v: ArrayLike) -> Array:
        """Return the log density at `v`, or the log probability of a `v` that has one."""
        return self._broadcast("logpdf", "v", self._rows.family.read_points(v))

    def ppf(self, q: ArrayLike) -> NDArray[Any]:
        """Return the least y whose `cdf` reaches `q`."""
        levels = _checks.probabilities(np.ravel(q), "q") if np.size(q) else np.empty(0)
        return self._rows.family.written(self._broadcast("ppf", "q", levels.reshape(np.shape(q))))

    def interval(self, level: float = 0.9) -> tuple[NDArray[Any], NDArray[Any]]:
        """Return the lower and the upper ends of the central intervals of this probability."""
        tail = (1 - _checks.number(level, "level", at_least=0, at_most=1)) / 2
        lower, upper = self.ppf([[tail], [1 - tail]])
        return lower, upper

    def rvs(self, size: Any = None, random_state: Any = None) -> NDArray[Any]:
        """Return new values of y, independent between rows: (size, rows), or (rows,) by default.

        As in SciPy, `size` may also be the result's whole shape, which ends with the rows.
        """
        rows = self._rows
        shape = [] if size is None else [_checks.whole(each, "size") for each in np.ravel(size)]
        if np.ndim(size) == 0 or shape[-1:] != [len(rows)]:
            shape.append(len(rows))
        self._require_room(math.prod(shape), "size")
        rng = np.random.default_rng(_checks.seed(random_state, "random_state"))
        picks = rng.integers(rows.posterior.draw_count, size=shape)
        variates = rows.family.variates(rng, picks.shape)
        return rows.family.written(self._broadcast("sample", "size", picks, variates))

    def __repr__(self) -> str:
        return f"<Predictive distribution of {len(self._rows):,} row(s)>"

    def _broadcast(self, method: str, name: str, *values: NDArray[Any]) -> NDArray[Any]:
        rows = self._rows
        try:
            shape = np.broadcast_shapes(values[0].shape, (len(rows),))
        except ValueError:
            raise ValueError(
                f"`{name}` has shape {values[0].shape}, but its last axis must be 1 or the "
                f"{len(rows):,} rows. For k values at every row, give it the shape (k, 1)."
            ) from None
        self._require_room(math.prod(shape), name)
        if not math.prod(shape):
            return np.empty(shape)
        by_row = [np.broadcast_to(each, shape).reshape(-1, len(rows)).T for each in values]
        answer = rows.ask(lambda predictive, *own: getattr(predictive, method)(*own), *by_row)
        return np.ascontiguousarray(answer.T).reshape(shape)

    @staticmethod
    def _require_room(count: int, name: str) -> None:
        memory.require(8 * 5 * count, f"Working out {count:,} values", f"Give a smaller `{name}`.")
