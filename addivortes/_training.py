"""From the user's data to a fit: the one path behind every front door."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from addivortes import _checks
from addivortes._data import Encoding, take_rows
from addivortes._data.copies import warn_of_copied_rows
from addivortes._data.messages import warn
from addivortes._data.row_numbers import warn_of_row_numbers
from addivortes._data.vectors import read_paired, warn_of_weights_far_from_one
from addivortes._families import Task, learn_family
from addivortes._families.base import ResponseFamily
from addivortes._families.predictive import Array
from addivortes._fit.record import FitRecord, Training, encode
from addivortes._sampling.ensembles import DEFAULT_OMEGA
from addivortes._sampling.footprint import check_fit
from addivortes._sampling.posterior import Posterior
from addivortes._sampling.prior import Prior
from addivortes._sampling.problem import Problem
from addivortes._sampling.result import ChainResult
from addivortes._sampling.runner import Started, run_chains
from addivortes._sampling.settings import MAX_SWEEPS, Settings
from addivortes._storage import checkpoint

PROBE_ROWS = 100
# s grows with the root of the weights, and must stay within float32.
LARGEST_WEIGHT = (1e-36, 1e36)

# Gives the longest run that a prior may have: its sweeps, burn_in and thinning.
Budget = Callable[[Prior], Mapping[str, Any]]


class Data(NamedTuple):
    """The user's rows that have a weight above 0, so that nothing is learned from the others."""

    y: Any
    x: Any
    weights: Array | None
    weights_name: str = "weights"
    positions: Any = None  # of these rows among the user's, if `read` dropped any

    @classmethod
    def read(cls, y: Any, x: Any, weights: Any, weights_name: str = "weights") -> Data:
        x, y, precisions = read_paired(x, y, weights, weights_name)
        if precisions is None:
            return cls(y, x, None)
        low, high = LARGEST_WEIGHT
        if len(precisions) and not low <= precisions.max() <= high:
            raise ValueError(
                f"The largest of `{weights_name}` is {precisions.max():g}, and must be from "
                f"{low:g} to {high:g}. Divide them all by it: that changes only the units of s."
            )
        data = cls(y, x, precisions, weights_name)
        if not precisions.all():
            data = data.take(precisions > 0)._replace(positions=np.flatnonzero(precisions))
        return data._replace(weights=None) if np.all(data.weights == 1) else data

    def take(self, rows: Any) -> Data:
        weights = None if self.weights is None else self.weights[rows]
        return Data(take_rows(self.y, rows), take_rows(self.x, rows), weights, self.weights_name)


def train(
    data: Data,
    settings: Settings,
    task: Task = "auto",
    lenient: bool = False,
    budget: Budget | None = None,
) -> FitRecord:
    """Learn the family and the encoding, and sample. `lenient` is for `Encoding.learn`."""
    # A run that an earlier release began must go on with what that release learned from the data.
    begun_in = checkpoint.begun_in(settings.checkpoint)  # noqa: F841
    family = learn_family(data.y, task, settings.family, data.positions)
    encoding = Encoding.learn(data.x, settings.encoding, lenient=lenient)
    problem = pose(data, settings, encoding, family)
    warn_of_data(data, encoding, family, problem)
    return sample(problem, settings, encoding, family, budget=budget)


def pose(data: Data, settings: Settings, encoding: Encoding, family: ResponseFamily) -> Problem:
    if settings.variance_members:
        family.allow("variance")
    columns, observed = settings.variance_columns, family.read(data.y)
    return Problem(
        matrix=encode(encoding, data.x, "x"),
        geometry=encoding.geometry,
        target=family.target(observed),
        family=family,
        weights=data.weights,
        variance_columns=None if columns is None else encoding.select(columns, "variance_columns"),
        limits=observed if observed.ndim == 2 else None,
    )


def warn_of_data(data: Data, encoding: Encoding, family: ResponseFamily, problem: Problem) -> None:
    warn_of_row_numbers(data.x, encoding, problem.target, classes=family.levels is not None)
    has_noise = "noise" not in family.refusals
    warn_of_weights_far_from_one(data.weights, data.weights_name, has_noise)
    if has_noise:
        warn_of_copied_rows(problem.matrix, problem.target)


def sample(
    problem: Problem,
    settings: Settings,
    encoding: Encoding,
    family: ResponseFamily,
    quiet: bool = False,
    budget: Budget | None = None,
) -> FitRecord:
    """Calibrate the prior and run the chains: with a `budget`, only until they agree."""
    # As in R, the default counts the user's columns, not the indicators made from them.
    omega = settings.omega or min(DEFAULT_OMEGA, len(np.unique(encoding.source)))
    settings = dataclasses.replace(settings, omega=omega, seed=checkpoint.choose_seed(settings))
    check_fit(problem, settings)
    prior = family.calibrate(problem, settings)
    if budget is not None:
        settings = dataclasses.replace(settings, **budget(prior))
    return _run(problem, prior, settings, encoding, family, None, quiet, budget is not None)


def extend(
    fit: FitRecord,
    data: Data,
    draws: float,
    cores: float | None,
    progress: bool | None,
    spelling: Mapping[str, str],
) -> FitRecord:
    """Return a new fit whose chains have each gone on for `draws` more draws."""
    fit.probe("`extend`")
    before = fit.settings
    most = (MAX_SWEEPS - before.sweeps) // before.thinning
    changes = {
        "sweeps": before.sweeps + before.thinning * _checks.whole(draws, "draws", 1, most),
        "cores": before.cores if cores is None else cores,
        "progress": before.progress if progress is None else progress,
        # That file belongs to the first run.
        "checkpoint": None,
    }
    settings = Settings.create(spelling, **(vars(before) | changes))

    problem = pose(data, settings, fit.encoding, fit.family)
    if problem.fingerprint() != fit.training.fingerprint:
        raise ValueError(
            f"These are not the {fit.training.rows:,} rows that the model was fitted to. "
            "Pass the same `y`, `x` and `weights` in the same order, or start a new fit."
        )
    prior, chains = fit.posterior.prior, fit.posterior.chains
    return _run(problem, prior, settings, fit.encoding, fit.family, chains)


def _run(
    problem: Problem,
    prior: Prior,
    settings: Settings,
    encoding: Encoding,
    family: ResponseFamily,
    resume: Started | None = None,
    quiet: bool = False,
    stops_early: bool = False,
) -> FitRecord:
    spread = np.linspace(0, problem.rows - 1, min(PROBE_ROWS, problem.rows)).round().astype(np.intp)
    probe = np.ascontiguousarray(problem.matrix[:, spread])

    def agree(chains: tuple[ChainResult, ...]) -> bool:
        from addivortes._analysis.summary import agreement

        posterior = Posterior(encoding.geometry, prior, chains)
        # Most checks fail, and a quarter of the rows shows that at a quarter of the cost.
        return all(
            agreement(FitRecord(settings, encoding, family, posterior, training))[0]
            for training in (Training(0, 0, probe=rows) for rows in (probe[:, ::4], probe))
        )

    write = None
    if settings.checkpoint is not None:
        resume, write = checkpoint.take_up(settings.checkpoint, problem, prior, settings)
    chains = run_chains(problem, prior, settings, resume, write, agree if stops_early else None)
    settings = dataclasses.replace(settings, sweeps=chains[0].sweeps)
    posterior = Posterior(encoding.geometry, prior, chains)
    score, concern, draws, brier = family.in_sample(problem, posterior, settings.cores)
    if concern and not quiet:
        warn(concern)
    posterior = posterior.with_family_draws(draws or {})
    training = Training(problem.rows, score, problem.fingerprint(), probe, brier)
    return FitRecord(settings, encoding, family, posterior, training)
