"""The cells of fine tessellations, as arrays: how one is made, and how several lie end to end."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from addivortes._core.covariates import Covariates
from addivortes._core.tessellations.nested import MAX_FEATURES, Nested, cut_up
from addivortes._sampling.fine_designs import Design
from addivortes._sampling.terms import MODERATE, Arrays, checked, require

# Each array's type, what it has an entry for, and the shape of an entry.
_LAYOUT: dict[str, tuple[Any, str, tuple[int, ...]]] = {
    "features": (np.int32, "tessellation", (MAX_FEATURES,)),
    "axes": (np.float32, "tessellation", (MAX_FEATURES, MAX_FEATURES)),
    "edges": (np.float32, "tessellation", (2, MAX_FEATURES)),
    "is_tapered": (np.uint8, "tessellation", ()),
    "level_column": (np.int32, "tessellation", ()),
    "level_count": (np.int32, "tessellation", ()),
    "level_cells": (np.int32, "level", ()),
    "cut_axes": (np.uint8, "cell", ()),
    "cuts": (np.float32, "cell", ()),
    "lower_cells": (np.int32, "cell", ()),
    "amplitudes": (np.float32, "cell", ()),
}
_OF_STATE = {"values": (np.float32, "cell", ()), "scales": (np.float64, "tessellation", ())}
# Keeps the axes finite where columns are collinear, as a share of the greatest variance.
_RIDGE = 1e-3
_SOME_ROWS = 2000


def zeros(**counts: int) -> Arrays:
    return {
        name: np.zeros((counts.get(entry, 0), *shape), dtype)
        for name, (dtype, entry, shape) in (_LAYOUT | _OF_STATE).items()
    }


def drawn(
    design: Design, covariates: Covariates, rows: NDArray[np.intp], rng: np.random.Generator
) -> Arrays:
    """Return a tessellation of this design, cut to suit these rows."""
    arrays, width = zeros(tessellation=1, level=1), len(design.lengths)
    arrays["features"][0] = [*design.lengths, *[-1] * (MAX_FEATURES - width)]
    arrays["level_column"][0] = -1
    axes = arrays["axes"][0, :width, :width]
    axes[:] = np.diag(list(design.lengths.values()))
    if design.whitening:
        some = Nested(covariates, arrays).points()[rows[:: len(rows) // _SOME_ROWS + 1]]
        some = some - some.mean(axis=0, dtype=np.float64)
        variances, vectors = np.linalg.eigh(np.einsum("ij,ik->jk", some, some))
        shares = variances / max(variances[-1], 1e-30) + _RIDGE
        axes[:] = (vectors * shares ** (-design.whitening / 2)) @ vectors.T @ axes
    if design.is_rotated:
        axes[:] = np.linalg.qr(rng.standard_normal((width, width)))[0] @ axes
    points = Nested(covariates, arrays).points()[rows]
    arrays["edges"][0, :, :width] = np.array([(own.min(), own.max()) for own in points.T]).T
    arrays["is_tapered"][0] = design.is_tapered
    arrays["level_column"][0], arrays["level_count"][0] = column, count = design.category
    levels = covariates.matrix[column, rows] if column >= 0 else np.zeros(len(rows))
    levels = levels.astype(np.min_scalar_type(count))  # small ones sort quickly
    arrays |= cut_up(points, levels, count, int(design.most_rows), rng.bit_generator)
    cuts = arrays["cuts"]
    return arrays | {"amplitudes": np.ones_like(cuts), "values": np.zeros_like(cuts)}


def each(arrays: Arrays) -> Iterator[Arrays]:
    """Yield each tessellation's own arrays."""
    levels = np.cumsum([0, *arrays["level_count"]])
    cells = np.r_[0, np.cumsum(arrays["level_cells"])][levels]
    starts = {"tessellation": range(len(levels)), "level": levels.tolist(), "cell": cells.tolist()}
    for index in range(len(levels) - 1):
        yield {
            name: arrays[name][starts[entry][index] : starts[entry][index + 1]]
            for name, (_, entry, _) in (_LAYOUT | _OF_STATE).items()
            if name in arrays
        }


def check(arrays: Arrays) -> tuple[int, int]:
    """Return the numbers of tessellations and cells, if the arrays agree on those."""
    levels = checked(arrays, "level_count", np.int32, None, within=(1, np.inf))
    cells = checked(arrays, "level_cells", np.int32, levels.sum(), within=(1, np.inf))
    counts = {"tessellation": len(levels), "level": len(cells), "cell": int(cells.sum())}
    for name, (dtype, entry, shape) in _LAYOUT.items():
        checked(arrays, name, dtype, counts[entry], *shape, within=MODERATE)
    require(np.all(arrays["features"][:, 0] >= 0), "features")
    require(np.all(arrays["amplitudes"] > 1e-30), "amplitudes")
    return counts["tessellation"], counts["cell"]
