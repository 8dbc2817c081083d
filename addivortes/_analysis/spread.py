"""How much the levels of each grouped category differ, in the mean of y and in stated slopes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from addivortes._analysis.draws import evenly_spread
from addivortes._families.predictive import Array, Matrix
from addivortes._record.record import FitRecord

_SOME_LEVELS, _SOME_ROWS, _SOME_DRAWS = 200, 10, 200


def spread_between_levels(fit: FitRecord) -> pd.DataFrame:
    """Put the same rows in each level, and take each draw's standard deviation over the levels."""
    fit = replace(fit, posterior=fit.posterior.about(_SOME_DRAWS))
    found = [
        (group, term, levels, sds.mean(), *np.quantile(sds, [0.025, 0.975]))
        for group, term, levels, sds in (_spreads(fit) if fit.training.probe is not None else ())
    ]
    return pd.DataFrame(found, columns=["group", "term", "levels", "sd", "lower", "upper"])


def _spreads(fit: FitRecord) -> Iterator[tuple[str, str, int, Array]]:
    encoding, probe = fit.encoding, fit.probe("`summary`")
    rows = probe[:, evenly_spread(probe.shape[1], _SOME_ROWS)]
    slopes = {group: names for group, *names in fit.options.groups}
    for column in encoding.group_columns:
        group = encoding.columns[encoding.source[column]]
        levels = int(encoding.geometry.extent[column]) - 2  # the last two codes are new and missing
        codes = evenly_spread(levels, _SOME_LEVELS)
        matrix = np.tile(rows, len(codes))
        encoding.set_levels(matrix, column, codes.repeat(rows.shape[1]))
        yield group, "mean", levels, _sd(_means(fit, matrix, len(codes)))
        for name in slopes.get(group, ()):
            for term, own, ends, distance in encoding.contrasts(name):
                means = []
                for end in ends.T:
                    changed = matrix.copy()
                    changed[own] = end[:, None]
                    means.append(_means(fit, changed, len(codes)))
                yield group, f"slope of {term}", levels, _sd(means[1] - means[0]) / distance


def _means(fit: FitRecord, matrix: Matrix, levels: int) -> Array:
    """Return (levels, classes, draws)."""
    draws = fit.at(fit.encoding.paired(matrix)).ask(lambda predictive: predictive.mean_draws())
    by_level = draws.reshape(levels, len(draws) // levels, -1, draws.shape[-1])
    return np.asarray(by_level.mean(axis=1))


def _sd(means: Array) -> Array:
    return np.asarray(np.sqrt(means.var(axis=0, ddof=len(means) > 1).mean(axis=0)))
