"""From the user's data to a fit: the one path behind every interface."""

from __future__ import annotations

import secrets
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from addivortes import _checks
from addivortes._analysis.means import concern_for_means
from addivortes._analysis.reliability import warn_unless_done
from addivortes._analysis.serial import serial_column, serial_concern
from addivortes._analysis.stopping import may_stop
from addivortes._data import Data, RowData
from addivortes._data.identifiers import warn_of_identifiers
from addivortes._data.row_numbers import warn_of_row_numbers
from addivortes._families.base import ResponseFamily
from addivortes._families.rows import Rows
from addivortes._lead import find_lead
from addivortes._lead.propensity import propensity_terms
from addivortes._messages import warn
from addivortes._plan import Plan, pilot_of, plan
from addivortes._plan.data import EncodedData, encoding_for, family_for
from addivortes._plan.options import Options
from addivortes._record import recognition
from addivortes._record.record import FitRecord, Likeness, Training
from addivortes._sampling.extrapolation import drift_scales
from addivortes._sampling.footprint import check_fit
from addivortes._sampling.posterior import Posterior
from addivortes._sampling.problem import Problem
from addivortes._sampling.result import ChainResult
from addivortes._sampling.runner import Job, Started, run_chains
from addivortes._sampling.steps import MAX_SWEEPS
from addivortes._storage import checkpoint
from addivortes._storage.checkpoint import Checkpoint, Run
from addivortes._storage.legacy.fits import with_checksums


def train(data: Data, options: Options) -> FitRecord:
    """Learn the family and the encoding, make the plan, and carry it out; or resume a run."""
    if stored := checkpoint.read(options.checkpoint):
        return resume(stored, data, options)
    family = family_for(data, options)
    encoded = EncodedData.of(data, options, encoding_for(data, options), family)
    warn_of_data(encoded, options)
    return train_encoded(encoded, options)


def warn_of_data(data: EncodedData, options: Options) -> None:
    x, problem, family = data.given.x, data.problem, data.family
    target = problem.response.target
    warn_of_row_numbers(x, data.encoding, target, classes=family.levels is not None)
    warn_of_identifiers(x, data.encoding, options, problem.matrix, target)
    family.warn_of_rows(problem)


def train_encoded(data: EncodedData, options: Options) -> FitRecord:
    """Make the plan, and run it from the start."""
    seed = secrets.randbits(31) if options.seed is None else options.seed  # R can hold 31 bits
    data, planned = _planned(data, replace(options, seed=seed))
    return _finish(Run(planned, data.problem, recognition.likeness_of(data)), data.given, options)


def resume(stored: Checkpoint, data: Data, options: Options) -> FitRecord:
    """Carry on by the plan in the file. Nothing is learned or planned again."""
    return _finish(checkpoint.resumed(stored, data, options), data, options)


def _finish(run: Run, data: Data, call: Options) -> FitRecord:
    planned, job = run.plan, _job(run.plan, run.problem)
    write = None if call.checkpoint is None else checkpoint.writer(call.checkpoint, run, call)
    fit, concern = _run(planned, job, data, run.likeness, run.chains, write, reviews=run.has_drift)
    fit = _with_checked_residuals(fit, data, run.problem, concern)
    if planned.options.sweeps is None and fit.plan.schedule.sweeps == planned.schedule.sweeps:
        warn_unless_done(fit, data.row_data)
    return fit


def _with_checked_residuals(
    fit: FitRecord, data: Data, problem: Problem, concern: str | None
) -> FitRecord:
    """Warn of the family's `concern` or of biased means, and of errors that follow a time."""
    if concern := concern or concern_for_means(fit, data, problem):
        warn(concern)
    if column := serial_column(fit, data, problem):
        warn(serial_concern(column))
    return replace(fit, training=fit.training._replace(serial_column=column))


def train_fold(data: EncodedData, options: Options) -> FitRecord:
    """Fit some of the rows, without warnings or the means to continue."""
    data, planned = _planned(data, options)
    return _run(planned, _job(planned, data.problem), data.given, None)[0]


def extend(
    fit: FitRecord, data: Data, draws: float, cores: float | None, progress: bool | None
) -> FitRecord:
    """Return a new fit whose chains have each continued for `draws` more draws."""
    fit.probe("`extend`")
    schedule = fit.plan.schedule
    most = (MAX_SWEEPS - schedule.sweeps) // schedule.thinning
    sweeps = schedule.sweeps + schedule.thinning * _checks.whole(draws, "draws", 1, most)
    given = {n: v for n, v in {"cores": cores, "progress": progress}.items() if v is not None}
    options = replace(fit.options, **given, checkpoint=None)  # type: ignore[arg-type]
    longer = fit.plan._replace(options=options, schedule=replace(schedule, sweeps=sweeps))
    encoded = EncodedData.of(data, options, fit.encoding, fit.family)
    fit = with_checksums(fit, encoded)
    problem, likeness = recognition.for_extension(fit, encoded), fit.training.likeness
    chains, reviews = fit.posterior.chains, fit.posterior.drift is not None
    fit, concern = _run(longer, _job(longer, problem), data, likeness, chains, reviews=reviews)
    fit = _with_checked_residuals(fit, data, problem, concern)
    if options.sweeps is None and options.until == "predictions":
        warn_unless_done(fit, data.row_data)
    return fit


def _planned(data: EncodedData, options: Options) -> tuple[EncodedData, Plan]:
    """Let short runs settle the family and the terms that lead."""
    data = _piloted(data, options)
    planned = plan(data, options)
    data, lead = find_lead(data, planned) or (data, None)
    propensity = propensity_terms(data, options) if options.treatment else ()
    return data, plan(data, options, lead, propensity) if lead or propensity else planned


def _piloted(data: EncodedData, options: Options) -> EncodedData:
    """Let the family settle its form from a short run."""
    family = data.family.piloted(data.problem, partial(_short_run, data, options))
    return data if family is data.family else data.with_family(family, data.problem.row_data)


def _short_run(
    data: EncodedData, options: Options, family: ResponseFamily, row_data: RowData, sweeps: int
) -> Posterior:
    data = data.with_family(family, row_data)
    problem = data.problem
    job = replace(
        _job(pilot_of(plan(data, options), problem.rows, sweeps), problem), progress=False
    )
    return Posterior(problem.geometry, job.prior, run_chains(job))


def _job(planned: Plan, problem: Problem) -> Job:
    options, model, steps, schedule = planned
    job = Job(problem, model.prior, steps, schedule, options.seed, options.cores, options.progress)
    check_fit(job)
    return job


def _run(
    planned: Plan,
    job: Job,
    given: Data,
    likeness: Likeness | None,
    resume: Started | None = None,
    write: Callable[[Started], None] | None = None,
    reviews: bool = True,
) -> tuple[FitRecord, str | None]:
    """Return the fit, and any concern that its family does not suit the data."""
    problem, options, family = job.problem, planned.options, planned.model.family
    probe = recognition.probe_of(problem)

    def is_done(chains: tuple[ChainResult, ...]) -> bool:
        rows = Rows(family, Posterior(problem.geometry, job.prior, chains), probe, cores=job.cores)
        return may_stop(rows, options.until)

    chains = run_chains(job, resume, write, is_done)
    posterior = Posterior(problem.geometry, job.prior, chains)
    if reviews:  # settle what the chains leave open: how f and y continue beyond the data
        family, draws = family.reviewed(problem, posterior, job.cores)
        drift = np.zeros((job.prior.outputs, len(problem.matrix)))  # as in the paper's model
        if options.adaptive or options.linear:
            drift = drift_scales(posterior, problem.matrix)
        posterior = replace(posterior.with_family_draws(draws), drift=drift)
    score, concern, more_draws, brier = family.in_sample(problem, posterior, job.cores)
    sweeps, thinning = chains[0].sweeps, chains[0].thinning
    schedule = replace(job.schedule, sweeps=sweeps, thinning=thinning, checks=(), most_draws=None)
    done = planned.with_model(family=family)._replace(schedule=schedule)
    known = given.row_data.known
    training = Training(problem.rows, score, problem.fingerprint(), probe, brier, likeness, known)
    return FitRecord(done, posterior.with_family_draws(more_draws or {}), training), concern
