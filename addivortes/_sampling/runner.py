"""Runs a fit's chains side by side, in stages when they are checkpointed or on a cluster."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from time import monotonic

import numpy as np

from addivortes._runtime import cluster, parallel
from addivortes._runtime.progress import progress_bar
from addivortes._sampling.chain import Chain
from addivortes._sampling.prior import Prior
from addivortes._sampling.problem import Problem
from addivortes._sampling.result import ChainResult
from addivortes._sampling.steps import Schedule, Steps

# Python sees Ctrl-C only between calls of the compiled sampler, so each call lasts about this long.
CHUNK_SECONDS = 0.1
# A stage lasts as long as the run before it, within these bounds.
STAGE_SECONDS = (1.0, 60.0)
# Longer stages are taken when needed to keep checkpoints below this share of the time.
CHECKPOINT_SHARE = 0.05

Started = Sequence[ChainResult | None]  # one entry for each chain; None before its first sweep


@dataclass(frozen=True)
class Job:
    """What all chains share."""

    problem: Problem
    prior: Prior
    steps: Steps
    schedule: Schedule
    seed: int | None
    cores: int | None = None
    progress: bool | None = None


@dataclass(frozen=True)
class _Stage:
    """A stretch of one chain: to sweep `stop`, or until its seconds are up."""

    index: int
    seed: np.random.SeedSequence
    resume: ChainResult | None
    stop: int
    thinning: int
    seconds: float


def run_chains(
    job: Job,
    resume: Started | None = None,
    on_checkpoint: Callable[[Started], None] | None = None,
    may_stop: Callable[[tuple[ChainResult, ...]], bool] = lambda _: False,
) -> tuple[ChainResult, ...]:
    """Run every chain to the end of the schedule, or to the first check that they pass.

    `on_checkpoint` is called after each stage.
    """
    schedule = job.schedule
    seeds = np.random.SeedSequence(job.seed).spawn(schedule.chains)
    results = list(resume or [None] * schedule.chains)
    done = [0 if result is None else result.sweeps for result in results]
    remote = parallel.on_cluster()
    in_stages = remote or on_checkpoint is not None
    at_once = cluster.thread_count() if remote else parallel.available_cores(job.cores)
    total = schedule.chains * schedule.sweeps
    if not remote:
        _ = job.problem.covariates  # built now, so that threads do not each build a copy

    with (
        progress_bar(total, job.progress, "sweep", sum(done)) as show_done,
        cluster.holding(job) if remote else contextlib.nullcontext(),
    ):

        def report(index: int, sweeps: int) -> None:
            done[index] = sweeps
            show_done(sum(done))

        run_stage = partial(_run_stage, report=None if remote else report)
        start, writing = monotonic(), 0.0
        for stop in (*schedule.checks, schedule.sweeps):
            if stop < max(done):  # they had passed this check before the checkpoint
                continue
            thinning = schedule.thinning_by(stop)
            results = [each and _thinned(each, job.prior, thinning) for each in results]
            while unfinished := [i for i, sweeps in enumerate(done) if sweeps < stop]:
                seconds = _stage_seconds(monotonic() - start, writing) if in_stages else math.inf
                seconds /= math.ceil(len(unfinished) / at_once)
                stages = [
                    _Stage(i, seeds[i], results[i], stop, thinning, seconds) for i in unfinished
                ]
                reached = parallel.map_tasks(
                    run_stage, job, stages, job.cores, lambda _: show_done(sum(done))
                )
                for index, result in zip(unfinished, reached, strict=True):
                    results[index] = result
                    report(index, result.sweeps)
                if on_checkpoint is not None:
                    stage_end = monotonic()
                    on_checkpoint(tuple(results))
                    writing = monotonic() - stage_end
            chains = tuple(result for result in results if result is not None)
            if stop < schedule.sweeps and may_stop(chains):
                break
    return chains


def _thinned(chain: ChainResult, prior: Prior, thinning: int) -> ChainResult:
    step = thinning // chain.thinning
    return chain.thinned(prior.terms, step) if step > 1 else chain


def _stage_seconds(elapsed: float, writing: float) -> float:
    shortest, longest = STAGE_SECONDS
    return max(shortest, min(elapsed, longest), writing / CHECKPOINT_SHARE)


def _run_stage(job: Job, stage: _Stage, report: Callable[[int, int], None] | None) -> ChainResult:
    schedule, deadline = replace(job.schedule, thinning=stage.thinning), monotonic() + stage.seconds

    def run(problem: Problem, stop: int, until: float, shares: Sequence[float]) -> Chain:
        """Run to `stop` or `until`, first on a quarter of the rows for a share of the burn-in."""
        before = None
        if shares and shares[0]:
            sampled_stop = int(shares[0] * schedule.burn_in)
            before = run(problem.quarter, sampled_stop, math.inf, shares[1:]).result()
        threads = parallel.available_cores()
        chain = Chain(problem, job.prior, job.steps, schedule, stage.seed, threads, stage.resume)
        if before is not None:
            chain.follow(before)
        chunk = 1
        while chain.sweeps < stop:
            parallel.raise_if_stopped()
            start = monotonic()
            chain.advance(min(chunk, stop - chain.sweeps))
            end = monotonic()
            if report is not None:
                report(stage.index, chain.sweeps)
            if end >= until:
                break
            # Chunks grow by at most four times: the first sweeps, with few cells, are the quickest.
            chunk = max(1, int(chunk * CHUNK_SECONDS / max(end - start, CHUNK_SECONDS / 4)))
        return chain

    sampled = schedule.phases.quarter_until, schedule.phases.sixteenth_until
    return run(job.problem, stage.stop, deadline, () if stage.resume else sampled).checked_result()
