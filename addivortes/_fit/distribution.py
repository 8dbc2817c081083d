"""The public face of a predictive distribution."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from addivortes import _checks
from addivortes._data import RowData
from addivortes._families.joint import joint_sample, random_turns
from addivortes._families.predictive import Array
from addivortes._families.rows import Rows
from addivortes._public import public
from addivortes._runtime import memory


@public
class Distribution:
    """The predictive distribution of a new y at each of some rows, in y's units.

    It has the methods of a frozen SciPy distribution with one set of parameters for each row, but
    not `stats`, `moment`, `entropy` or `expect`. Arguments broadcast against the rows, which are
    the last axis: a number gives (rows,), as does one value for each row, and n values of shape
    (n, 1) give (n, rows). A value `v` may also be passed under SciPy's names, `x` and `k`.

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

    def __init__(self, fit: Any, rows: Rows, new_levels: dict[int, Any] | None = None) -> None:
        self._fit, self._rows, self._new_levels = fit, rows, new_levels or {}

    def __getstate__(self) -> tuple[Any, ...]:
        rows = self._rows
        return self._fit, rows.matrix, rows.row_data.given(), rows.cores, self._new_levels

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self._fit, matrix, parts, cores = state[:4]
        self._new_levels = state[4] if len(state) > 4 else {}  # from format version 4
        parts = parts if isinstance(parts, dict) else {"weights": parts}  # format version 2
        self._rows = self._fit._record.at(matrix, RowData(**parts), cores, warns=True)

    def mean(self) -> Array:
        """Return each row's mean."""
        return np.asarray(self._rows.ask(lambda predictive: predictive.mean()))

    def std(self) -> Array:
        """Return each row's standard deviation, from the noise and the uncertainty about f."""
        return np.asarray(self._rows.ask(lambda predictive: predictive.std()))

    def var(self) -> Array:
        """Return the square of `std`."""
        return np.square(self.std())

    def median(self) -> NDArray[Any]:
        """Return each row's median."""
        return self.ppf(0.5)

    def cdf(self, v: Any = None, *, x: Any = None, k: Any = None) -> Array:
        """Return the chance that y is at most `v`."""
        return self._broadcast("cdf", "v", self._points(v, x, k))

    def sf(self, v: Any = None, *, x: Any = None, k: Any = None) -> Array:
        """Return the chance that y is above `v`. Unlike 1 - `cdf`, it keeps its digits far out."""
        return np.exp(self.logsf(v, x=x, k=k))

    def logcdf(self, v: Any = None, *, x: Any = None, k: Any = None) -> Array:
        """Return the log of `cdf`, which keeps its digits far out."""
        return self._broadcast("log_tail", "v", self._points(v, x, k), upper=False)

    def logsf(self, v: Any = None, *, x: Any = None, k: Any = None) -> Array:
        """Return the log of `sf`."""
        return self._broadcast("log_tail", "v", self._points(v, x, k), upper=True)

    def logpdf(self, v: Any = None, *, x: Any = None, k: Any = None) -> Array:
        """Return the log density at `v`, or the log probability of a `v` that has one."""
        return self._broadcast("logpdf", "v", self._points(v, x, k))

    def pdf(self, v: Any = None, *, x: Any = None, k: Any = None) -> Array:
        """Return the density at `v`, or the probability of a `v` that has one."""
        return np.exp(self.logpdf(v, x=x, k=k))

    def logpmf(self, v: Any = None, *, x: Any = None, k: Any = None) -> Array:
        """Return the log of `pmf`."""
        points, can_be = self._points(v, x, k), self._rows.family.possible
        bounds = [bound for bound in (can_be.lower, can_be.upper) if bound is not None]
        has_mass = np.isin(points, bounds) | can_be.whole | bool(can_be.levels)
        return np.where(has_mass, self._broadcast("logpdf", "v", points), -np.inf)

    def pmf(self, v: Any = None, *, x: Any = None, k: Any = None) -> Array:
        """Return the chance that y is exactly `v`: 0, except at a count, a level or a bound."""
        return np.exp(self.logpmf(v, x=x, k=k))

    def ppf(self, q: ArrayLike) -> NDArray[Any]:
        """Return the least y whose `cdf` reaches `q`."""
        return self._quantiles("ppf", q)

    def isf(self, q: ArrayLike) -> NDArray[Any]:
        """Return the least y whose `sf` is at most `q`."""
        return self._quantiles("isf", q)

    def interval(
        self, level: float = 0.9, *, confidence: float | None = None
    ) -> tuple[NDArray[Any], NDArray[Any]]:
        """Return the ends of the central intervals of probability `level`, or `confidence`."""
        if confidence is not None and level != 0.9:
            raise TypeError("`level` and `confidence` are one argument. Give only one.")
        given = (level, "level") if confidence is None else (confidence, "confidence")
        tail = (1 - _checks.number(*given, at_least=0, at_most=1)) / 2
        lower, upper = self.ppf([[tail], [1 - tail]])
        return lower, upper

    def support(self) -> tuple[NDArray[Any], NDArray[Any]]:
        """Return the least and the greatest y that each row can have, which may be infinite."""
        lower, upper = self._rows.ask(lambda predictive: predictive.support())
        return self._rows.family.written(lower), self._rows.family.written(upper)

    def rvs(
        self, size: Any = None, random_state: Any = None, *, joint: bool = False
    ) -> NDArray[Any]:
        """Return new values of y: (size, rows), or (rows,) by default.

        The rows are independent, so their sum has far too little spread. With `joint`, all the rows
        of one set come from one posterior draw, as they must for a sum, a maximum or any other
        function of several rows. `total` gives the interval of a sum.

        As in SciPy, `size` may also be the result's whole shape, which ends with the rows.
        """
        rows = self._rows
        shape = [] if size is None else [_checks.whole(each, "size") for each in np.ravel(size)]
        if np.ndim(size) == 0 or shape[-1:] != [len(rows)]:
            shape.append(len(rows))
        self._require_room(math.prod(shape), "size")
        rng = np.random.default_rng(_checks.seed(random_state, "random_state"))
        if _checks.flag(joint, "joint") and all(shape):
            return rows.family.written(self._jointly(math.prod(shape[:-1]), rng).reshape(shape))
        picks = rng.integers(rows.posterior.draw_count, size=shape)
        variates = rows.family.variates(rng, picks.shape)
        return rows.family.written(self._broadcast("sample", "size", picks, variates))

    def __repr__(self) -> str:
        return f"<Predictive distribution of {len(self._rows):,} row(s)>"

    def _jointly(self, size: int, rng: np.random.Generator) -> NDArray[Any]:
        rows, draws = self._rows, self._rows.posterior.draw_count
        turns = random_turns(self._new_levels, draws, rng)
        question = partial(joint_sample, rng.integers(draws, size=size), [*turns])
        variates = rows.family.variates(rng, (len(rows), size))
        return np.ascontiguousarray(rows.ask(question, variates, *turns.values()).T)

    def _points(self, *under_each_name: Any) -> NDArray[Any]:
        given = [values for values in under_each_name if values is not None]
        if len(given) != 1:
            raise TypeError("Give the values of y once: as `v`, or under SciPy's `x` or `k`.")
        return self._rows.family.read_points(given[0])

    def _quantiles(self, method: str, q: ArrayLike) -> NDArray[Any]:
        levels = _checks.probabilities(np.ravel(q), "q") if np.size(q) else np.empty(0)
        return self._rows.family.written(self._broadcast(method, "q", levels.reshape(np.shape(q))))

    def _broadcast(self, method: str, name: str, *values: NDArray[Any], **how: Any) -> NDArray[Any]:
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
        answer = rows.ask(
            lambda predictive, *own: getattr(predictive, method)(*own, **how), *by_row
        )
        return np.ascontiguousarray(answer.T).reshape(shape)

    @staticmethod
    def _require_room(count: int, name: str) -> None:
        memory.require(8 * 5 * count, f"Working out {count:,} values", f"Give a smaller `{name}`.")
