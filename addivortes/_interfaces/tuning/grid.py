"""The candidates of a search, and the folds on which they are compared."""

from __future__ import annotations

import itertools
import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from addivortes import _checks
from addivortes._data.values import read_labels
from addivortes._data.vectors import as_vector, refuse_missing
from addivortes._runtime import memory

_PAPER_NOISE_PRIORS = [(3, 0.9), (3, 0.99), (10, 0.75)]
_PAPER_MEAN_PRIORS = {"k": [0.5, 1, 5], "LambdaRate": [5, 25]}
# A candidate's settings, and its task and scores in each of a few folds.
_CANDIDATE_BYTES = 10_000
_GRID_FORM = "Give lists of values by argument name, such as {'k': [1, 3], 'LambdaRate': [5, 25]}."


def paper_candidates(fixed: Collection[str]) -> list[dict[str, Any]]:
    """Return the paper's 18 settings, or what is left of them when some arguments are `fixed`."""
    grids = [{"nu": [nu], "q": [q], **_PAPER_MEAN_PRIORS} for nu, q in _PAPER_NOISE_PRIORS]
    free = [{name: values for name, values in grid.items() if name not in fixed} for grid in grids]
    return list({tuple(each.values()): each for each in read_candidates(free)}.values())


def read_candidates(grid: Any) -> list[dict[str, Any]]:
    """Return every combination in a mapping or in each of several, or the rows of a frame."""
    if isinstance(grid, pd.DataFrame):
        candidates = [{str(k): v for k, v in row.items()} for row in grid.to_dict("records")]
    else:
        grids = grid if isinstance(grid, Sequence) else [grid]
        if not all(isinstance(each, Mapping) for each in grids):
            raise TypeError(f"`grid` must be a mapping, a list of them or a frame. {_GRID_FORM}")
        candidates = [candidate for each in grids for candidate in _combinations(each)]
    if not candidates:
        raise ValueError(f"`grid` holds no settings. {_GRID_FORM}")
    return candidates


def _combinations(grid: Mapping[str, Any]) -> list[dict[str, Any]]:
    options: list[Collection[Any]] = []
    for name, values in grid.items():
        single = isinstance(values, str | Mapping) or not isinstance(values, Iterable)
        options.append([values] if single else values if isinstance(values, range) else [*values])
        if not options[-1]:
            raise ValueError(f"`grid` has no values for {name!r}. {_GRID_FORM}")
    count = math.prod(map(len, options))
    memory.require(
        count * _CANDIDATE_BYTES, f"A search of {count:,} candidates", "Use a smaller `grid`."
    )
    plain = ([v.item() if isinstance(v, np.generic) else v for v in each] for each in options)
    return [dict(zip(grid, values, strict=True)) for values in itertools.product(*plain)]


def assign_folds(
    folds: Any, used: NDArray[np.bool_], classes: NDArray[Any] | None, rng: np.random.Generator
) -> NDArray[np.intp]:
    """Return the fold, from 0, of each used row. Random folds get equal shares of each class."""
    if isinstance(folds, Iterable) and not isinstance(folds, str):
        assigned = _given_folds(folds, used)
    else:
        rows = int(used.sum())
        count = _checks.whole(folds, "folds", minimum=2, maximum=rows)
        order = rng.permutation(rows)
        if classes is not None:
            order = order[np.argsort(classes[order], kind="stable")]
        assigned = np.empty(rows, np.intp)
        assigned[order] = np.arange(rows) % count
    if len(assigned) - np.bincount(assigned).max() < 2:
        raise ValueError("`folds` leaves fewer than 2 rows to fit on. Use more folds or more rows.")
    return assigned


def _given_folds(folds: Any, used: NDArray[np.bool_]) -> NDArray[np.intp]:
    labels = read_labels(as_vector(folds, "folds"), "`folds`")
    refuse_missing(labels, "folds")
    if len(labels.codes) != len(used):
        raise ValueError(
            f"`folds` has {len(labels.codes):,} labels but `x` has {len(used):,} rows. "
            "Give a count, or one label per row."
        )
    return np.unique(labels.codes[used], return_inverse=True)[1]
