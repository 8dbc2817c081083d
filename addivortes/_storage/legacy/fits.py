"""Fits of format versions 1 and 2 have no checksums, only an exact hash of the encoded data."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from addivortes._messages import warn
from addivortes._plan.data import EncodedData
from addivortes._record.recognition import likeness_of, probe_of
from addivortes._record.record import FitRecord
from addivortes._sampling.problem import Problem

_FLOAT32_SUMS = 1e-5  # the rounding of f, in the sampler's units


def with_checksums(fit: FitRecord, data: EncodedData) -> FitRecord:
    """Give a fit that has none the checksums of these data, if they are its own."""
    training, problem = fit.training, data.problem
    if training.likeness is not None or problem.rows != training.rows:
        return fit
    if problem.fingerprint() != training.fingerprint:
        if not _gives_same_fit(fit, problem):
            return fit
        warn(
            "These data are not bit for bit those of the fit, which an earlier release saved "
            "without the means to compare them closely. They give the same fitted values and "
            "in-sample score, so are taken to differ by rounding alone."
        )
    return replace(fit, training=training._replace(likeness=likeness_of(data, only_used=True)))


def _gives_same_fit(fit: FitRecord, problem: Problem) -> bool:
    """Recognise the data by what the fit worked out from them."""
    posterior, training = fit.posterior, fit.training
    if not (
        # Ranks magnify the last bit of a float32 column.
        np.allclose(probe_of(problem), fit.probe("`extend`"), rtol=0, atol=1e-4)
        and math.isclose(problem.mean_weight, posterior.prior.mean_weight, rel_tol=1e-12)
    ):
        return False
    # The accuracy of classes is too coarse to tell anything.
    if fit.family.class_count:
        return False
    f, likelihood = fit.at(problem.matrix).ask(
        lambda block, y: (block.mean_f(), block.log_likelihood(y).max(axis=1)), problem.row_data.y
    )
    score = fit.family.in_sample(problem, posterior, fit.options.cores).score
    return (
        np.allclose(f.T, posterior.fitted_mean, rtol=0, atol=_FLOAT32_SUMS)
        and bool(np.isfinite(likelihood).all())
        and math.isclose(score, training.score, rel_tol=1e-6)
    )
