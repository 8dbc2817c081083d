"""Whether setting a column takes rows far from any that were seen."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from addivortes._analysis.draws import evenly_spread
from addivortes._core.geometry import ColumnKind
from addivortes._families.predictive import Matrix
from addivortes._record.record import FitRecord
from addivortes._runtime import blas

_MARGIN = 0.1  # of a column's training range
_FAR = 1.25  # times the largest residual of a real row
_SOME_ROWS, _MOST_COLUMNS = 2000, 300


@blas.at_most(1)
def remote_rows(fit: FitRecord, given: Matrix, changed: Matrix) -> NDArray[np.bool_]:
    """Mark the rows whose new value is beyond the training range, or unlike its row's others.

    A fit keeps only a sample of its rows, so the `given` ones help to show what is usual.
    """
    kind, probe = fit.encoding.geometry.kind, fit.training.probe
    differs = (given != changed).any(axis=1)
    remote = (np.abs(changed[differs & (kind == ColumnKind.NUMERIC)]) > 0.5 + _MARGIN).any(axis=0)
    is_plain = np.isin(kind, (ColumnKind.NUMERIC, ColumnKind.INDICATOR))
    source = fit.encoding.source
    targets = np.flatnonzero(differs & is_plain)
    others = np.flatnonzero(is_plain & ~np.isin(source, source[differs]))[:_MOST_COLUMNS]
    if probe is None or not len(targets):
        return np.asarray(remote)
    seen, some = probe, given[:, evenly_spread(given.shape[1], _SOME_ROWS)]
    # Rows that were picked for their value of the column would make any other look remote.
    if some[targets].std(axis=1).sum() > probe[targets].std(axis=1).sum() / 2:
        seen = np.hstack([probe, some])
    centred = seen - (centre := seen.mean(axis=1, dtype=np.float64, keepdims=True))
    x, y = centred[others], centred[targets]
    solved = np.linalg.solve(x @ x.T + 0.1 * np.eye(len(x)), x)
    slopes, leverages = y @ solved.T, (x * solved).sum(axis=0) + 1 / x.shape[1]
    largest = np.abs((y - slopes @ x) / np.maximum(1 - leverages, 0.01)).max(axis=1)
    for target, own, limit in zip(targets, slopes, largest, strict=True):
        expected = centre[target] + own @ changed[others] - own @ centre[others]
        if np.ptp(seen[target]):  # a rare level may not be among the sample
            remote |= np.abs(changed[target] - expected) > _FAR * limit
    return np.asarray(remote)
