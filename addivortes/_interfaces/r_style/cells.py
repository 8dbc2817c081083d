"""The R package's `cellIndices`, on the sampler's own row kernels."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from addivortes import _checks
from addivortes._core.covariates import Covariates
from addivortes._core.geometry import ColumnKind, Geometry
from addivortes._core.prediction.predictor import apply_draws
from addivortes._data import EncodingOptions, Table, read_numbers
from addivortes._data.options import CATEGORICAL, SPHERICAL
from addivortes._public import public
from addivortes._sampling.ensembles import MAX_HARD_CELLS, single_draw

# Squared distances must stay within float32.
MAX_SPREAD = 1e15


@public
def cellIndices(
    x: Any,
    tess: Any,
    dim: int | Sequence[int],
    metric: str | int | Sequence[str] | Sequence[int] = "E",
    members: Sequence[int] | None = None,
) -> NDArray[np.intp]:
    """Return the nearest centre of each row, the first on a tie.

    Unlike in R, `dim` and the result count from 0. Nothing is scaled, and distances are
    computed in single precision, as in the sampler.

    Parameters
    ----------
    x : array-like of shape (rows, columns)
        Numbers. Angles are in radians, longitude last, and categories are codes.
    tess : array-like of shape (centres, len(dim))
        At most 255 centres. As in R, if `tess` has as many columns as `x`, they are in the
        order of those of `x`, and `dim` picks from both.
    dim : int or sequence of int
        The columns of `x` that the tessellation uses.
    metric : {"E", "S", "C"} or a sequence of them, default "E"
        As in `AddiVortes`. For Eskin's distance, "C", the levels are the codes found in `x` and
        `tess`.
    members : sequence of int, optional
        One label per column, as in `AddiVortes`. R's inner form works too: `metric` holds a code
        (0, 1 or 2) for each group of adjacent columns, and `members` the sizes of the groups.

    Returns
    -------
    numpy.ndarray of shape (rows,)

    Examples
    --------
    >>> from addivortes import cellIndices
    >>> cellIndices([[0.1, 5.0], [0.9, 5.0]], tess=[[0.0], [1.0]], dim=0).tolist()
    [0, 1]
    >>> cellIndices([[3.1]], tess=[[2.0], [-3.1]], dim=0, metric="S").tolist()
    [1]
    """
    table = Table.of(x)
    width = len(table.names)
    positions = np.ravel(np.asarray(dim, dtype=object))
    used = [_checks.whole(position, "dim", maximum=width - 1) for position in positions]
    if not used or len(set(used)) < len(used):
        raise ValueError(f"`dim` must name at least one column, and none twice, not {used}.")
    centres = _read_centres(tess, used, width)
    metrics, spheres = _read_space(metric, members, table.names)

    # The kernels want each sphere's columns side by side, the unused ones included.
    on_spheres = [(c, number) for number, sphere in enumerate(spheres) for c in sphere]
    layout = [(c, -1) for c in used if metrics[c] != SPHERICAL] + on_spheres
    order = [column for column, _ in layout]
    geometry = Geometry.numeric(len(layout))
    matrix = np.empty((len(layout), table.rows), np.float32)
    for place, (column, sphere) in enumerate(layout):
        own = centres.get(column, np.empty(0))
        values = np.concatenate([own, read_numbers(table.column(column), "x")])
        if sphere >= 0:
            geometry.kind[place], geometry.sphere[place] = ColumnKind.ANGLE, sphere
            values = (values + np.pi) % (2 * np.pi) - np.pi
        elif metrics[column] == CATEGORICAL:
            levels, codes = np.unique(values, return_inverse=True)
            values = codes.astype(np.float64)
            geometry.kind[place], geometry.extent[place] = ColumnKind.ESKIN, max(len(levels), 2)
        else:
            # A shift changes no distance, and keeps the precision of values far from 0.
            values = values - own[0]
            if np.abs(values).max() > MAX_SPREAD:
                raise ValueError(
                    f"Column {column} of `x` and `tess` spreads over more than {MAX_SPREAD:g}. "
                    "Rescale both."
                )
        matrix[place] = values[len(own) :]
        if column in centres:
            centres[column] = values[: len(own)]

    if table.rows == 0:
        return np.empty(0, np.intp)
    columns = [order.index(column) for column in used]
    return assign_cells(matrix, geometry, columns, np.column_stack(list(centres.values())))


def assign_cells(
    matrix: NDArray[np.float32], geometry: Geometry, columns: ArrayLike, centres: ArrayLike
) -> NDArray[np.intp]:
    """Return the cell of each row, counted from 0; `centres` is (cells, len(columns))."""
    draw = single_draw(columns, centres, np.arange(np.size(centres) // np.size(columns)))
    covariates = Covariates(matrix, geometry)
    cells = np.zeros((1, covariates.padded_rows), np.float32)
    apply_draws(covariates, draw, "hard", cells)
    return cells[0, : covariates.rows].astype(np.intp)


def _read_centres(tess: Any, used: list[int], width: int) -> dict[int, NDArray[np.float64]]:
    """Return the centres' coordinates in each column that is used."""
    table = Table.of(tess, "tess", [str(column) for column in used])
    if len(table.names) not in (len(used), width):
        raise ValueError(
            f"`tess` has {len(table.names)} column(s). Give one for each of the {len(used)} in "
            f"`dim`, or for each of the {width} of `x`."
        )
    if not 1 <= table.rows <= MAX_HARD_CELLS:
        raise ValueError(f"`tess` must have from 1 to {MAX_HARD_CELLS} rows, not {table.rows}.")
    own = used if len(table.names) == width else range(len(used))
    return {c: read_numbers(table.column(j), "tess") for c, j in zip(used, own, strict=True)}


def _read_space(
    metric: Any, members: Any, names: Sequence[str]
) -> tuple[list[str], list[list[int]]]:
    """Return each column's metric and each sphere's columns."""
    options = EncodingOptions(metric=metric, members=members)
    if members is not None and not isinstance(options.members, dict):
        sizes, kinds = np.ravel(members).astype(int), np.array(options.metric, ndmin=1)
        is_coded = np.asarray(metric).dtype.kind in "iuf"
        could_be_sizes = sizes.sum() == len(names) and len(kinds) in (1, len(sizes))
        if could_be_sizes and (is_coded or len(sizes) != len(names)):
            options = EncodingOptions(
                metric=np.repeat(np.broadcast_to(kinds, sizes.shape), sizes).tolist(),
                members=np.repeat(np.arange(len(sizes)), sizes).tolist(),
            )
    metrics = options.metrics(names)
    return metrics, options.spheres(names) if SPHERICAL in metrics else []
