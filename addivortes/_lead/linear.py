"""Whether y is a linear function of the columns, as a total is of its parts."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from addivortes._core.geometry import ColumnKind
from addivortes._data.scaling import straightened
from addivortes._plan.data import EncodedData
from addivortes._plan.model import Lead
from addivortes._plan.options import Options
from addivortes._sampling.least_squares import least_squares
from addivortes._sampling.problem import Problem

_ROUNDING = 0.003  # the most error, as a share of y's mean absolute deviation
_LEAST_FREEDOM, _MOST_COLUMNS = 8, 1000
_SPARE_ROWS = 200  # beyond one for each column, on which most tables are turned down


def linear_lead(data: EncodedData, options: Options) -> tuple[EncodedData, Lead] | None:
    family, kind = data.family.without_noise(), data.problem.geometry.kind
    columns = np.flatnonzero(np.isin(kind, (ColumnKind.TREND, ColumnKind.INDICATOR)))
    if family is None or not 0 < len(columns) <= min(_MOST_COLUMNS, data.problem.rows):
        return None
    if data.problem.geometry.signs:  # least squares does not heed them
        return None
    some = data.problem.sample(len(columns) + _SPARE_ROWS)
    trends = (kind == ColumnKind.TREND)[:, None]
    if _share_left(np.where(trends, straightened(some.matrix), some.matrix), columns, some) is None:
        return None
    data = EncodedData.of(data.given, options, data.encoding.with_straight_trends(), family)
    if (share := _share_left(data.problem.matrix, columns, data.problem)) is None:
        return None
    return data, Lead((), share * float(data.problem.response.target.var()), is_exact=True)


def _share_left(
    matrix: NDArray[np.float32], columns: NDArray[np.intp], problem: Problem
) -> float | None:
    """Return the share of y's variance that least squares leaves, if that is only rounding."""
    if (y := problem.family.exact_y(problem)) is None or not np.ptp(y):
        return None
    y = (y - np.median(y)) / np.ptp(y)
    squares, freedom = least_squares(matrix, columns, y - y.mean(), np.ones(len(y)))
    if freedom < _LEAST_FREEDOM or squares / freedom > (_ROUNDING * np.abs(y).mean()) ** 2:
        return None
    return float(squares / freedom / y.var())
