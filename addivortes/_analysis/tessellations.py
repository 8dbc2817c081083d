"""A fit's columns and tessellations, laid out as the authors' package has them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from addivortes._core.geometry import ColumnKind
from addivortes._data import Encoding
from addivortes._fit.record import FitRecord
from addivortes._sampling.ensembles import EnsemblePrior, structures

# The package's codes. Any other column is Euclidean, which is 0.
_METRICS = {ColumnKind.ANGLE: 1, ColumnKind.ESKIN: 2, ColumnKind.LEVEL: 2}


class Tessellations(NamedTuple):
    """A structure that lasts over several draws is listed once."""

    structure: NDArray[np.intp]  # of each of (draws, members)
    columns: list[NDArray[np.intp]]  # of each structure, as rising positions in `scaled_columns`
    centres: list[NDArray[np.float64]]  # of each structure: (cells, columns)
    values: NDArray[np.float64]  # by draw, then member, then cell


def scaled_columns(encoding: Encoding) -> pd.DataFrame:
    """Describe the columns that tessellations use, by name.

    One that was left out as constant keeps its place, so that positions are those in the user's x.
    """
    geometry, rows = encoding.geometry, []
    for place in np.flatnonzero(geometry.kind != ColumnKind.TREND).tolist():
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
    options = fit.settings.encoding
    found = {
        "soft": fit.settings.soft > 0,
        "linear": any(not isinstance(term, EnsemblePrior) for term in fit.posterior.prior.mean),
        "grouped": ColumnKind.LEVEL in fit.encoding.geometry.kind,
        "rank_share": options.rank_share > 0,
    }
    return ", ".join(f"`{name}`" for name, is_on in found.items() if is_on) or None


def tessellations(fit: FitRecord) -> Tessellations:
    """Return the mean's members, output after output. `obstacle` must be None."""
    prior, encoded = fit.posterior.prior, scaled_columns(fit.encoding)["encoded"].to_numpy()
    places = np.zeros(len(fit.encoding.geometry), np.intp)
    places[encoded[encoded >= 0]] = np.flatnonzero(encoded >= 0)
    columns: list[NDArray[np.intp]] = []
    centres: list[NDArray[np.float64]] = []
    indexes, values = [], []
    for chain in fit.posterior.chains:
        own_indexes, own_values = [], []
        for draws in chain.terms[: len(prior.mean) * prior.outputs]:
            own = structures(draws)
            own_indexes.append(own + len(columns))
            ends = draws["cells"][own].sum(axis=1, dtype=np.intp).cumsum()
            own_values.append(np.split(draws["values"], ends[:-1]))
            sizes = draws["dimensions"].astype(np.intp)
            used = np.split(places[draws["columns"]], sizes.cumsum()[:-1])
            points = np.split(
                draws["centres"].astype(float), (sizes * draws["cells"]).cumsum()[:-1]
            )
            for each, flat in zip(used, points, strict=True):
                order = each.argsort()
                columns.append(each[order])
                centres.append(flat.reshape(-1, len(each))[:, order])
        indexes.append(np.hstack(own_indexes))
        values += [part for draw in zip(*own_values, strict=True) for part in draw]
    share = prior.offset / fit.settings.mean_members
    return Tessellations(
        np.vstack(indexes), columns, centres, np.concatenate(values, dtype=np.float64) + share
    )
