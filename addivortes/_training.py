"""From the user's data to a fit: the one path behind every front door."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from addivortes import _checks
from addivortes._data import Encoding, take_rows
from addivortes._data.checksums import checksums, matches
from addivortes._data.copies import warn_of_copied_rows
from addivortes._data.identifiers import warn_of_identifiers
from addivortes._data.row_numbers import warn_of_row_numbers
from addivortes._data.vectors import read_paired, warn_of_weights_far_from_one
from addivortes._families import Task, learn_family
from addivortes._families.base import ResponseFamily
from addivortes._families.predictive import Array
from addivortes._messages import warn
from addivortes._record import recognition
from addivortes._record.record import FitRecord, Likeness, Training, encode
from addivortes._sampling.ensembles import DEFAULT_OMEGA
from addivortes._sampling.extrapolation import drift_scales
from addivortes._sampling.footprint import check_fit
from addivortes._sampling.posterior import Posterior
from addivortes._sampling.prior import Prior
from addivortes._sampling.problem import Problem
from addivortes._sampling.result import ChainResult
from addivortes._sampling.runner import Started, run_chains
from addivortes._sampling.settings import MAX_SWEEPS, Settings
from addivortes._storage import checkpoint

_POSITION = re.compile(r"(?<=at position )\d+")
# A run from before this format version goes on to the predictions that its release would give.
_REVIEWED_FROM = 3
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

    @contextmanager
    def own_positions(self) -> Iterator[None]:
        """Have errors name the rows by their positions in the user's table."""
        try:
            yield
        except ValueError as error:
            if self.positions is not None:
                text = _POSITION.sub(lambda at: str(self.positions[int(at[0])]), str(error))
                error.args = (text,)
            raise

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
    begun_in = checkpoint.begun_in(settings.checkpoint)
    family = learn_family(data.y, task, settings.family, data.positions)
    with data.own_positions():
        encoding = Encoding.learn(data.x, settings.encoding, lenient=lenient, earlier=begun_in < 3)
    problem = pose(data, settings, encoding, family)
    warn_of_data(data, settings, encoding, family, problem)
    return sample_all(data, problem, settings, encoding, family, budget)


def sample_all(
    data: Data,
    problem: Problem,
    settings: Settings,
    encoding: Encoding,
    family: ResponseFamily,
    budget: Budget | None = None,
) -> FitRecord:
    """Sample the `problem` posed by all the user's data, which the run will know again."""
    start = checkpoint.other_start(settings.checkpoint, problem)
    if (
        start is not None
        and (start.encoding.columns, start.family.levels) == (encoding.columns, family.levels)
        and matches(start.likeness.checksums, recognition.columns_of(data, family))
    ):
        # Other last bits can change ties, knots and levels, so go on with those of the chains.
        encoding, family, prior, likeness = start
        problem = recognition.as_before(pose(data, settings, encoding, family), family, likeness)
        return sample(problem, settings, encoding, family, False, budget, likeness, prior)
    likeness = Likeness(checksums(recognition.columns_of(data, family)), problem.limits)
    return sample(problem, settings, encoding, family, False, budget, likeness)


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


def warn_of_data(
    data: Data, settings: Settings, encoding: Encoding, family: ResponseFamily, problem: Problem
) -> None:
    warn_of_row_numbers(data.x, encoding, problem.target, classes=family.levels is not None)
    warn_of_identifiers(data.x, encoding, settings.encoding, problem.matrix, problem.target)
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
    likeness: Likeness | None = None,
    begun_with: Prior | None = None,
) -> FitRecord:
    """Calibrate the prior and run the chains: with a `budget`, only until they agree.

    A checkpoint needs the `likeness`. Once that has recognised the data, it gives its own prior.
    """
    # As in R, the default counts the user's columns, not the indicators made from them.
    omega = settings.omega or min(DEFAULT_OMEGA, len(np.unique(encoding.source)))
    settings = dataclasses.replace(settings, omega=omega, seed=checkpoint.choose_seed(settings))
    check_fit(problem, settings)
    prior = begun_with or family.calibrate(problem, settings)
    if budget is not None:
        settings = dataclasses.replace(settings, **budget(prior))
    reviews = checkpoint.begun_in(settings.checkpoint) >= _REVIEWED_FROM
    resume = write = None
    if settings.checkpoint is not None:
        assert likeness is not None
        start = checkpoint.Start(encoding, family, prior, likeness)
        resume, write = checkpoint.take_up(
            settings.checkpoint, problem, start, settings, recognised=begun_with is not None
        )
    learned = prior, settings, encoding, family, likeness
    return _run(problem, *learned, resume, write, quiet, budget is not None, reviews)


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
    problem, likeness = recognition.for_extension(fit, data, problem)
    prior, chains = fit.posterior.prior, fit.posterior.chains
    reviews = fit.posterior.drift is not None
    return _run(
        problem, prior, settings, fit.encoding, fit.family, likeness, chains, reviews=reviews
    )


def _run(
    problem: Problem,
    prior: Prior,
    settings: Settings,
    encoding: Encoding,
    family: ResponseFamily,
    likeness: Likeness | None,
    resume: Started | None,
    write: Callable[[Started], None] | None = None,
    quiet: bool = False,
    stops_early: bool = False,
    reviews: bool = True,
) -> FitRecord:
    probe = recognition.probe_of(problem)

    def agree(chains: tuple[ChainResult, ...]) -> bool:
        from addivortes._analysis.summary import agreement

        posterior = Posterior(encoding.geometry, prior, chains)
        # Most checks fail, and a quarter of the rows shows that at a quarter of the cost.
        return all(
            agreement(FitRecord(settings, encoding, family, posterior, training))[0]
            for training in (Training(0, 0, probe=rows) for rows in (probe[:, ::4], probe))
        )

    chains = run_chains(problem, prior, settings, resume, write, agree if stops_early else None)
    settings = dataclasses.replace(settings, sweeps=chains[0].sweeps)
    posterior = Posterior(encoding.geometry, prior, chains)
    if reviews:
        family, posterior = _for_new_rows(family, posterior, problem, settings)
    score, concern, draws, brier = family.in_sample(problem, posterior, settings.cores)
    if concern and not quiet:
        warn(concern)
    posterior = posterior.with_family_draws(draws or {})
    training = Training(problem.rows, score, problem.fingerprint(), probe, brier, likeness)
    return FitRecord(settings, encoding, family, posterior, training)


def _for_new_rows(
    family: ResponseFamily, posterior: Posterior, problem: Problem, settings: Settings
) -> tuple[ResponseFamily, Posterior]:
    """Settle what the chains leave open: how f, and the values of y, go on beyond the data."""
    family, draws = family.reviewed(problem, posterior, settings.cores)
    if settings.adaptive or settings.encoding.linear:
        drift = drift_scales(posterior, problem.matrix)
    else:  # the paper's model
        drift = np.zeros((posterior.prior.outputs, len(problem.matrix)))
    return family, dataclasses.replace(posterior.with_family_draws(draws), drift=drift)
