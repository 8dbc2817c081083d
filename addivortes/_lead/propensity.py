"""The propensity term of a treatment's fit, from a Gaussian process of who was treated."""

from __future__ import annotations

import numpy as np

from addivortes._core.geometry import ColumnKind
from addivortes._data.treatments import has_one_arm_each
from addivortes._lead.centres import smooth_prior
from addivortes._lead.metric import Inputs, Metric, Process, Sample, learned
from addivortes._plan.data import EncodedData
from addivortes._plan.options import Options
from addivortes._runtime import blas
from addivortes._sampling.kernel import kernel_between
from addivortes._sampling.propensity import PropensityPrior

_SOME_ROWS, _FEWEST_ROWS, _MOST_COLUMNS = 4000, 20, 32
_STEPS, _CENTRES, _JITTER, _DECIMALS = 40, 500, 1e-4, 6


@blas.at_most(1)
def propensity_terms(data: EncodedData, options: Options) -> tuple[PropensityPrior, ...]:
    some, encoding = data.problem.sample(_SOME_ROWS), data.encoding
    geometry, matrix = some.geometry, some.matrix
    is_treatment = np.isin(encoding.source, [encoding.position(name) for name in options.treatment])
    two_valued = [own for own in matrix[is_treatment] if len(np.unique(own)) == 2]
    columns = geometry.free[~is_treatment[geometry.free]]
    columns = columns[geometry.kind[columns] != ColumnKind.ESKIN]
    if not (two_valued and len(columns)):
        return ()
    is_treated = two_valued[0] > two_valued[0].min()
    # The process would learn by heart which whole groups were treated.
    if any(has_one_arm_each(matrix[column], is_treated) for column in encoding.group_columns):
        return ()
    gaps = [
        abs(own[is_treated].mean() - own.mean()) / (own.std() + 1e-9) for own in matrix[columns]
    ]
    inputs = Inputs.of(some.covariates, np.sort(columns[np.argsort(gaps)[-_MOST_COLUMNS:]]))
    sample = Sample.of(inputs, some.covariates, 1.0 * is_treated[:, None], np.ones(some.rows))
    if len(sample.y) < _FEWEST_ROWS:
        return ()
    rng = np.random.default_rng(options.seed)
    process = Process(learned(Metric.first(sample.x.shape[2], rng), sample, _STEPS, rng), sample)
    smooth = smooth_prior(inputs, process, _CENTRES, rng)
    centres = np.reshape(smooth.centres, (smooth.size, -1))
    among = kernel_between(centres, centres) + _JITTER * np.eye(smooth.size)
    values = np.linalg.solve(among, process.at(centres)[:, 0]).round(_DECIMALS)
    return (
        PropensityPrior(smooth.features, smooth.metric, smooth.centres, tuple(values.tolist())),
    )
