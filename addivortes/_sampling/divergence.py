"""Tells a chain that has run away from one that merely fits badly."""

from __future__ import annotations

import math

import numpy as np

from addivortes._sampling.draws import ChainResult
from addivortes._sampling.model import Prior
from addivortes._sampling.problem import Problem

# In prior standard deviations. Separable classes leave f as loose as its heavy-tailed prior.
_FARTHEST_LATENT = 1000


def diverged(sweep: int, symptom: str) -> FloatingPointError:
    return FloatingPointError(
        f"A chain diverged by sweep {sweep:,}: {symptom}. No fit is returned. Unless k, nu or q "
        "is far from its default, this is a fault in addivortes and not in your data. Please "
        "report it; another seed may get you past it."
    )


def check_chain(problem: Problem, prior: Prior, chain: ChainResult) -> None:
    """Raise unless the chain's last f, and its mean f, could come from the posterior."""
    weights = problem.relative_weights
    if problem.classes:
        limit = _FARTHEST_LATENT * math.sqrt(sum(p.members * p.value_variance for p in prior.mean))
        errors = [chain.latents - chain.residuals, chain.fitted_mean]
    else:
        # The posterior shrinks from y towards the offset. On few rows, one draw can stray.
        constant = math.sqrt(np.mean(weights * np.square(problem.target - prior.offset)))
        limit = max(constant, 1 / problem.rows) * (2 + 100 / math.sqrt(problem.rows))
        errors = [chain.residuals, *([problem.target - chain.fitted_mean] if chain.draws else [])]
    for error in errors:
        if not np.mean(weights * np.square(error, dtype=np.float64)) <= limit**2:
            raise diverged(chain.sweeps, "its f is much further from y than a constant is")
