"""Sweeps of the burn-in that are not counted, and can be undone."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from addivortes._core.sampler import Sampler
from addivortes._runtime import parallel
from addivortes._sampling.fine import FinePrior
from addivortes._sampling.prior import Prior
from addivortes._sampling.steps import Steps
from addivortes._sampling.terms import Arrays


class Saved(NamedTuple):
    terms: list[Arrays]
    family: Arrays
    level: float


@dataclass(frozen=True)
class Rehearsal:
    sampler: Sampler
    prior: Prior
    progress: float  # the share of the burn-in that is past
    steps: Steps
    rng: np.random.Generator

    def sweep(self, count: int = 1) -> None:
        for _ in range(count):
            parallel.raise_if_stopped()
            self.sampler.settle(self.progress)

    def has_fine_cells(self) -> bool:
        terms = zip(self.prior.terms, self.sampler.terms, strict=True)
        return any(isinstance(prior, FinePrior) and len(t.state()["cuts"]) for prior, t in terms)

    def save(self) -> Saved:
        sampler = self.sampler
        terms = [term.state() for term in sampler.terms]
        return Saved(terms, sampler.outcome.state(), sampler.noise.level)

    def restore(self, saved: Saved) -> None:
        sampler = self.sampler
        for term, state in zip(sampler.terms, saved.terms, strict=True):
            term.restore(state)
        sampler.outcome.restore(saved.family)
        sampler.noise.level = saved.level
        sampler.rebuild(residuals=False)
