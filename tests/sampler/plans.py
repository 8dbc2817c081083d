"""Priors, steps and chains for tests that give the sampler a matrix of their own."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np

from addivortes._data import RowData
from addivortes._families.normal import Normal
from addivortes._plan import plan
from addivortes._plan.data import EncodedData
from addivortes._plan.options import Options
from addivortes._plan.sampler import steps_for
from addivortes._sampling.chain import Chain
from addivortes._sampling.prior import Predictor, Prior
from addivortes._sampling.problem import Problem
from addivortes._sampling.steps import Phases, Schedule

PAPER_STEPS = steps_for(Options(), SimpleNamespace(family=Normal()), 1)


def problem_of(matrix, geometry, y, family, weights=None):
    return Problem(matrix, geometry, RowData(y, weights), family)


def prior_of(terms, outputs=1, **noise):
    return Prior((Predictor("f", terms),) * outputs, outputs=outputs, **noise)


def plan_of(problem, **options):
    encoding = SimpleNamespace(source=np.arange(len(problem.geometry)), geometry=problem.geometry)
    return plan(EncodedData(None, encoding, problem.family, problem), Options(**options))


def chain_of(problem, prior, burn_in, thinning, seed, **steps):
    """Return a chain with the paper's steps, but for those given."""
    phases = Phases(transformation=0.1, acceleration=0.5, tails=0.8)
    schedule = Schedule(1, 10**9, burn_in, thinning, phases)
    steps = replace(PAPER_STEPS, **steps)
    return Chain(problem, prior, steps, schedule, np.random.SeedSequence(seed))
