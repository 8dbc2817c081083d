"""The searches for fine tessellations that predict what the other terms have left.

A candidate is judged by how well it predicts each row's residual from the other rows of its cell.
Rows with the same x count as one, since copies would seem to predict each other.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from addivortes._core.tessellations.nested import Nested
from addivortes._runtime import parallel
from addivortes._sampling.fine_designs import Design, Designs
from addivortes._sampling.fine_structure import drawn
from addivortes._sampling.terms import Arrays, Snapshot
from addivortes._sampling.ties import Ties

# Tessellations, each with the share of the residuals' variance that it starts with.
Found = list[tuple[Arrays, float]]
Floats = NDArray[np.float32]

_PRIOR_ROWS = 2  # a cell's mean is shrunk as if by so many rows at 0
_CURVE_COLUMNS, _LEAST_CURVE_VALUES = 10, 6


class _Candidate(NamedTuple):
    design: Design
    arrays: Arrays
    prediction: Floats


def find_detail(chain: Snapshot, designs: Designs, size: int, most_cells: int) -> Found:
    """Keep, by stepwise regression, the candidates that add to the rest. New ones vary those."""
    steps, rng, target = chain.steps, chain.rng, _target(chain)
    kept: list[_Candidate] = []
    gram, cross, shares, last_gain = np.empty((0, 0)), np.empty(0), np.empty(0), 0
    for attempt in range(steps.fine_candidates):
        parallel.raise_if_stopped()
        if attempt - last_gain >= steps.fine_patience * (2 if kept else 1):
            break
        design = designs.fresh(rng)
        if kept and rng.random() < (0.5 if attempt < steps.fine_patience else 0.85):
            parent = kept[rng.choice(len(kept), p=shares / shares.sum())]
            design = designs.varied(parent.design, rng)
        arrays, cells, basis = _at_distinct_rows(designs.in_features(design), chain)
        pool = [*kept, _Candidate(design, arrays, _left_out_means(target, cells, basis))]
        gram = np.pad(gram, (0, 1))
        gram[-1] = gram[:, -1] = [_dot(pool[-1].prediction, each.prediction) for each in pool]
        cross = np.append(cross, _dot(pool[-1].prediction, target))

        chosen, least = list(range(len(pool))), steps.fine_evidence / (3 if kept else 1)
        while chosen:
            slopes, evidence = _regress(gram[np.ix_(chosen, chosen)], cross[chosen], len(target))
            cell_count = sum(len(pool[index].arrays["cuts"]) for index in chosen)
            if evidence.min() >= least and len(chosen) <= size and cell_count <= most_cells:
                shares = np.maximum(slopes * cross[chosen], 1) / len(target)
                break
            del chosen[evidence.argmin()]
        last_gain = attempt if len(kept) in chosen else last_gain
        kept, gram, cross = [pool[i] for i in chosen], gram[np.ix_(chosen, chosen)], cross[chosen]
    return [(each.arrays, share) for each, share in zip(kept, shares, strict=False)]


def find_curves(chain: Snapshot, designs: Designs, size: int) -> Found:
    """Take the category and the column whose interaction explains most, if that is much."""
    target, matrix = _target(chain), chain.covariates.matrix
    rows, best = Ties.of(chain.covariates).distinct, None
    most = max(chain.steps.curve_share, 2 * chain.steps.fine_evidence / len(rows))
    some = rows[:: len(rows) // 1000 + 1]
    columns = [
        column
        for column in np.argsort(-designs.relevance, kind="stable").tolist()
        if designs.relevance[column] and len(np.unique(matrix[column, some])) >= _LEAST_CURVE_VALUES
    ]
    for column in columns[:_CURVE_COLUMNS]:
        along = designs.in_features(Design({column: 1.0}, len(rows) / 12, is_tapered=True))
        rest = _centred(target, _at_distinct_rows(along, chain)[1])
        for category in designs.categories:
            parallel.raise_if_stopped()
            levels = matrix[category[0], rows].astype(np.intp)
            level_rows = float(np.bincount(levels)[levels].mean())
            design = along._replace(most_rows=max(level_rows / 4, 3), category=category)
            own, cells = _centred(rest, levels), _at_distinct_rows(design, chain)[1]
            prediction = _left_out_means(own, cells, np.ones_like(own))
            explained = max(_dot(prediction, own), 0) ** 2 / (_dot(prediction, prediction) + 1)
            if explained > most * len(rows):
                best, most = design._replace(most_rows=level_rows), explained / len(rows)
    if best is None:
        return []
    # From cells of a few rows to those of a whole level, with all the rows that the chain will see.
    narrowest, rows = 2 * designs.least_rows, Ties.of(chain.whole).distinct
    widths = np.geomspace(narrowest, max(best.most_rows * len(rows) / len(target), narrowest), size)
    return [
        (drawn(best._replace(most_rows=width), chain.whole, rows, chain.rng), most * share)
        for width, share in zip(widths, widths / widths.sum(), strict=True)
    ]


def _target(chain: Snapshot) -> Floats:
    """Return the residual at each distinct x, standardised, and trimmed against outliers."""
    means = Ties.of(chain.covariates).means(chain.residuals * np.sqrt(chain.weights))
    return np.asarray(np.clip((means - means.mean()) / max(means.std(), 1e-30), -4, 4), np.float32)


def _at_distinct_rows(design: Design, chain: Snapshot) -> tuple[Arrays, NDArray[np.int32], Floats]:
    rows = Ties.of(chain.covariates).distinct
    arrays = drawn(design, chain.covariates, rows, chain.rng)
    cells, basis = Nested(chain.covariates, arrays).cells_and_basis()
    return arrays, cells[rows], basis[rows]


def _dot(left: Floats, right: Floats) -> float:
    return float((left * right).sum())  # BLAS would round by its number of threads


def _centred(values: Floats, cells: NDArray[Any]) -> Floats:
    means = np.bincount(cells, values)[cells] / np.bincount(cells)[cells]
    return np.asarray(values - means, np.float32)


def _left_out_means(target: Floats, cells: NDArray[np.int32], basis: Floats) -> Floats:
    squares, products = basis * basis, basis * target
    others = np.bincount(cells, squares)[cells] - squares + _PRIOR_ROWS * squares.mean() + 1e-30
    return np.asarray(basis * (np.bincount(cells, products)[cells] - products) / others, np.float32)


def _regress(gram: NDArray[Any], cross: NDArray[Any], rows: int) -> tuple[Any, Any]:
    """Return the slopes for a target of variance 1, and each one's t², with its sign."""
    inverse = np.linalg.inv(gram + np.diag(1e-3 * np.diag(gram) + 1))
    slopes = inverse @ cross
    unexplained = max(1 - slopes @ cross / rows, 0.01)
    return slopes, slopes * np.abs(slopes) / np.diag(inverse) / unexplained
