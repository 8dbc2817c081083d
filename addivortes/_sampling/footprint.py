"""How much memory a fit will need."""

from __future__ import annotations

from addivortes._core.sampler import TRACE_NAMES
from addivortes._runtime import memory, parallel
from addivortes._sampling.runner import Job

_ROWS_PER_THREAD = 8192  # a chain starts no more row threads than its rows can keep busy
_PARTS_BYTES = 250  # of a row, for the parts of the error and the search for them


def check_fit(job: Job) -> None:
    """Refuse a fit whose running chains and kept draws do not fit in this machine's memory."""
    problem, schedule = job.problem, job.schedule
    cores = 0 if parallel.on_cluster() else parallel.available_cores(job.cores)
    running = min(schedule.chains, cores)
    # The caller's own thread runs a lone chain, and a chain takes part in its own rows.
    pool = running if running > 1 else 0
    threads = pool + min(cores, running * max(problem.rows // _ROWS_PER_THREAD, 1)) - running
    working = running * working_bytes(job)
    working += problem.matrix.nbytes if running else 0  # the sampler's copy, while it is made
    draws = schedule.chains * draw_bytes(job)
    if draws >= working:
        remedy = (
            f"Most of it holds the {schedule.chains * schedule.draws:,} kept draws: "
            "raise the thinning, or use fewer sweeps, chains or tessellations."
        )
    else:
        fewer_cores = "fewer cores, so that chains run in turn, or " if running > 1 else ""
        remedy = (
            f"Most of it is the sampler's record of the {problem.rows:,} rows: "
            f"use {fewer_cores}fewer rows or tessellations."
        )
    memory.require(working + draws, "This fit", remedy, threads, arenas=pool)


def working_bytes(job: Job) -> float:
    """Estimate a running chain's memory, without the shared covariates or the draws."""
    rows = job.problem.rows + 128
    own = 30 * (job.prior.outputs + 1) + _PARTS_BYTES * job.prior.has_parts
    return own * rows + sum(term.working_bytes(rows) for term in job.prior.terms)


def draw_bytes(job: Job) -> float:
    """Estimate the memory of one chain's draws and trace, with room for one copy of them."""
    schedule = job.schedule
    each = sum(term.draw_bytes(schedule.thinning) for term in job.prior.terms)
    return 2 * (schedule.draws * each + 8 * len(TRACE_NAMES) * schedule.sweeps)
