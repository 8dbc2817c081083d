"""Runs a fit's chains side by side, in stages when they are checkpointed or on a cluster."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from time import monotonic

import numpy as np

from addivortes._runtime import cluster, parallel
from addivortes._runtime.progress import progress_bar
from addivortes._sampling.chain import Chain
from addivortes._sampling.footprint import check_fit
from addivortes._sampling.prior import Prior
from addivortes._sampling.problem import Problem
from addivortes._sampling.result import ChainResult
from addivortes._sampling.settings import Settings

# Python sees Ctrl-C only between calls of the compiled sampler, so each call lasts about this long.
CHUNK_SECONDS = 0.1
# A stage lasts as long as the run before it, within these bounds.
STAGE_SECONDS = (1.0, 60.0)
# Longer stages are taken when needed to keep checkpoints below this share of the time.
CHECKPOINT_SHARE = 0.05

Started = Sequence[ChainResult | None]  # one entry for each chain; None before its first sweep


@dataclass(frozen=True)
class _Model:
    """What all chains share."""

    problem: Problem
    prior: Prior
    settings: Settings


@dataclass(frozen=True)
class _Stage:
    """A stretch of one chain: to the last sweep, or until its seconds are up."""

    index: int
    seed: np.random.SeedSequence
    resume: ChainResult | None
    seconds: float


def run_chains(
    problem: Problem,
    prior: Prior,
    settings: Settings,
    resume: Started | None = None,
    on_checkpoint: Callable[[Started], None] | None = None,
) -> tuple[ChainResult, ...]:
    """Run every chain up to `settings.sweeps`, calling `on_checkpoint` after each stage."""
    check_fit(problem, settings)
    model = _Model(problem, prior, settings)
    seeds = np.random.SeedSequence(settings.seed).spawn(settings.chains)
    results = list(resume or [None] * settings.chains)
    done = [0 if result is None else result.sweeps for result in results]
    remote = parallel.on_cluster()
    in_stages = remote or on_checkpoint is not None
    at_once = cluster.thread_count() if remote else parallel.available_cores(settings.cores)
    total = settings.chains * settings.sweeps
    if not remote:
        _ = problem.covariates  # built now, so that threads do not each build a copy

    with (
        progress_bar(total, settings.progress, "sweep", sum(done)) as show_done,
        cluster.holding(model) if remote else contextlib.nullcontext(),
    ):

        def report(index: int, sweeps: int) -> None:
            done[index] = sweeps
            show_done(sum(done))

        run_stage = partial(_run_stage, report=None if remote else report)
        start, writing = monotonic(), 0.0
        while unfinished := [i for i, sweeps in enumerate(done) if sweeps < settings.sweeps]:
            seconds = _stage_seconds(monotonic() - start, writing) if in_stages else math.inf
            turns = math.ceil(len(unfinished) / at_once)
            stages = [_Stage(i, seeds[i], results[i], seconds / turns) for i in unfinished]
            reached = parallel.map_tasks(
                run_stage, model, stages, settings.cores, lambda _: show_done(sum(done))
            )
            for index, result in zip(unfinished, reached, strict=True):
                results[index] = result
                report(index, result.sweeps)
            if on_checkpoint is not None:
                stage_end = monotonic()
                on_checkpoint(tuple(results))
                writing = monotonic() - stage_end
    return tuple(result for result in results if result is not None)


def _stage_seconds(elapsed: float, writing: float) -> float:
    shortest, longest = STAGE_SECONDS
    return max(shortest, min(elapsed, longest), writing / CHECKPOINT_SHARE)


def _run_stage(
    model: _Model, stage: _Stage, report: Callable[[int, int], None] | None
) -> ChainResult:
    settings = model.settings
    chain = Chain(
        model.problem,
        model.prior,
        settings.burn_in,
        settings.thinning,
        stage.seed,
        threads=parallel.available_cores(),
        resume=stage.resume,
    )
    deadline = monotonic() + stage.seconds
    chunk = 1
    while True:
        parallel.raise_if_stopped()
        start = monotonic()
        chain.advance(min(chunk, settings.sweeps - chain.sweeps))
        end = monotonic()
        if report is not None:
            report(stage.index, chain.sweeps)
        if chain.sweeps == settings.sweeps or end >= deadline:
            return chain.checked_result()
        # Chunks grow by at most four times: the first sweeps, with few cells, are the quickest.
        chunk = max(1, int(chunk * CHUNK_SECONDS / max(end - start, CHUNK_SECONDS / 4)))
