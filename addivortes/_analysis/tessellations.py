"""A fit's columns and tessellations, laid out as the authors' package has them."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from addivortes._core.geometry import ColumnKind
from addivortes._data import Encoding
from addivortes._record.record import FitRecord
from addivortes._sampling.ensembles import structures
from addivortes._sampling.terms import joined

# The package's codes. Any other column is Euclidean, which is 0.
_METRICS = {ColumnKind.ANGLE: 1, ColumnKind.ESKIN: 2, ColumnKind.LEVEL: 2}


class Parts(NamedTuple):
    """One small array for each tessellation of each draw. Those that last are stored once."""

    flat: NDArray[Any]  # the arrays end to end, a matrix by its columns
    sizes: NDArray[np.intp]
    rows: NDArray[np.intp] | None  # of each, if they are matrices
    chosen: NDArray[np.intp]  # (draws, tessellations): the array of each

    def nested(self) -> list[list[NDArray[Any]]]:
        arrays = np.split(self.flat, self.sizes.cumsum()[:-1])
        if self.rows is not None:
            arrays = [
                a.reshape(-1, rows).T for a, rows in zip(arrays, self.rows.tolist(), strict=True)
            ]
        return [[arrays[each] for each in draw] for draw in self.chosen.tolist()]


def scaled_columns(encoding: Encoding) -> pd.DataFrame:
    """Describe the columns that tessellations use, by name.

    One that was left out as constant keeps its place, so that positions are those in the user's x.
    """
    geometry, rows = encoding.geometry, []
    single = geometry.kind[: len(geometry) - geometry.pairs]
    for place in np.flatnonzero(single < ColumnKind.TREND).tolist():
        kind, source = ColumnKind(geometry.kind[place]), int(encoding.source[place])
        centre, width = float(geometry.location[place]), float(geometry.extent[place])
        if (levels := encoding.levels(source)) and kind != ColumnKind.INDICATOR:
            width = len(levels) - 1.0
        if kind == ColumnKind.NUMERIC and not levels:
            low, high = encoding.range(source)
            centre, width = low / 2 + high / 2, high - low
        elif kind != ColumnKind.ANGLE:
            centre = width / 2
        own = source, place, centre, width, _METRICS.get(kind, 0), int(geometry.sphere[place])
        rows.append((encoding.encoded_names[place], *own))
    for source in sorted(set(range(len(encoding.columns))) - set(encoding.source.tolist())):
        # Never inside a sphere, whose columns must stay together.
        starts = [
            i for i, row in enumerate(rows) if not i or row[6] < 0 or row[6] != rows[i - 1][6]
        ]
        place = next((i for i in starts if rows[i][1] > source), len(rows))
        rows.insert(place, (encoding.columns[source], source, -1, np.nan, 0.0, 0, -1))
    names = ["name", "source", "encoded", "centre", "range", "metric", "sphere"]
    return pd.DataFrame(rows, columns=names).set_index("name").rename_axis(None)


def obstacle(fit: FitRecord) -> str | None:
    """Name the option that makes the mean more than nearest centres in scaled columns."""
    found = {
        "soft": bool(fit.options.soft),
        "linear": any(term.name == "linear" for term in fit.posterior.prior.mean),
        "fine": fit.options.fine,
        "monotone": bool(fit.encoding.signs),
        "grouped": ColumnKind.LEVEL in fit.encoding.geometry.kind,
        "rank_share": fit.options.rank_share > 0,
    }
    named = ", ".join(f"`{name}`" for name, is_on in found.items() if is_on)
    count = sum(term.varies for term in fit.posterior.prior.mean)
    return named or ("its further terms" if count > 1 else None)


def parts(fit: FitRecord, name: str) -> Parts:
    """Return the "centres", "columns" or "values" of the mean, if there is no `obstacle`."""
    prior, chains = fit.posterior.prior, fit.posterior.chains
    terms = [draws for chain in chains for draws in chain.terms[: prior.outputs]]
    stored = joined(terms)
    cells, dimensions = stored["cells"].astype(np.intp), stored["dimensions"].astype(np.intp)

    def side_by_side(blocks: NDArray[np.intp]) -> NDArray[np.intp]:
        """From a block for each output of each chain, to (draws, tessellations)."""
        blocks = blocks.reshape(len(chains), prior.outputs, chains[0].draws, -1)
        return blocks.swapaxes(1, 2).reshape(fit.posterior.draw_count, -1)

    structure = structures(stored)
    if name == "values":
        values = stored["values"].astype(np.float64) + prior.intercept / stored["changed"].shape[1]
        return Parts(
            values, cells[structure].ravel(), None, side_by_side(np.arange(structure.size))
        )

    geometry, encoded = fit.encoding.geometry, scaled_columns(fit.encoding)["encoded"].to_numpy()
    places = np.zeros(len(geometry), np.intp)
    places[encoded[encoded >= 0]] = np.flatnonzero(encoded >= 0)
    # Each tessellation's columns are sorted, as `cellIndices` needs when it uses all of them.
    columns, numbers = stored["columns"], np.arange(len(cells))
    keys = np.repeat(numbers, dimensions) * len(encoded) + places[columns]
    if name == "columns":
        return Parts(np.sort(keys) % len(encoded), dimensions, None, side_by_side(structure))
    sizes = cells * dimensions
    owners = np.repeat(numbers, sizes)
    within = (np.arange(len(owners)) - (sizes.cumsum() - sizes)[owners]) % dimensions[owners]
    slots = (dimensions.cumsum() - dimensions)[owners] + within
    centres, own = stored["centres"].astype(np.float64), columns[slots]
    # The sampler clamps an indicator's coordinates as it uses them.
    is_indicator = geometry.kind[own] == ColumnKind.INDICATOR
    centres = np.where(is_indicator, centres.clip(0, geometry.extent[own]), centres)
    return Parts(centres[keys[slots].argsort(kind="stable")], sizes, cells, side_by_side(structure))
