"""How much memory a fit will need."""

from __future__ import annotations

import math

from addivortes._core.sampler import TRACE_NAMES
from addivortes._core.tessellations.cells import KEPT_SHARES
from addivortes._runtime import memory, parallel
from addivortes._sampling.calibration import grouped_members
from addivortes._sampling.ensembles import DEFAULT_OMEGA, MAX_HARD_CELLS, dimension_limit
from addivortes._sampling.problem import Problem
from addivortes._sampling.settings import Settings

_ROWS_PER_THREAD = 8192  # a chain starts no more row threads than its rows can keep busy


def check_fit(problem: Problem, settings: Settings) -> None:
    """Refuse a fit whose running chains and kept draws do not fit in this machine's memory."""
    columns, outputs = len(problem.geometry), problem.family.outputs
    cores = 0 if parallel.on_cluster() else parallel.available_cores(settings.cores)
    running = min(settings.chains, cores)
    # The caller's own thread runs a lone chain, and a chain takes part in its own rows.
    pool = running if running > 1 else 0
    threads = pool + min(cores, running * max(problem.rows // _ROWS_PER_THREAD, 1)) - running
    working = running * working_bytes(problem.rows, columns, settings, outputs)
    working += problem.matrix.nbytes if running else 0  # the sampler's copy, while it is made
    draws = settings.chains * draw_bytes(columns, settings, outputs)
    extent = problem.geometry.extent
    levels = extent[problem.geometry.categories].tolist()
    values = sum(n * (2 + 3 * grouped_members(problem.rows, int(n))) for n in levels)
    values += extent[columns - problem.geometry.pairs :].sum()
    values += columns * settings.encoding.linear
    draws += int(2 * 4 * settings.chains * settings.draws * outputs * values)
    working += problem.matrix.nbytes if running and settings.encoding.linear else 0  # its axes
    if draws >= working:
        remedy = (
            f"Most of it holds the {settings.chains * settings.draws:,} kept draws: "
            "raise the thinning, or use fewer sweeps, chains or tessellations."
        )
    else:
        fewer_cores = "fewer cores, so that chains run in turn, or " if running > 1 else ""
        remedy = (
            f"Most of it is the sampler's record of the {problem.rows:,} rows: "
            f"use {fewer_cores}fewer rows or tessellations."
        )
    memory.require(working + draws, "This fit", remedy, threads, arenas=pool)


def working_bytes(rows: int, columns: int, settings: Settings, outputs: int) -> int:
    """Estimate a running chain's memory, without the shared covariates or the draws."""
    hard = outputs * settings.mean_members * (1 - settings.soft) + settings.variance_members
    # Two sets of float32 shares, for the largest soft tessellation that is likely to come up.
    shares = outputs * 2 * 4 * 3 * _typical_cells(settings) if settings.soft else 0
    soft = settings.mean_members * settings.soft
    shares *= 1 + soft / 2 * (soft * rows <= KEPT_SHARES)  # or a set for each member too
    members = outputs * settings.mean_members + settings.variance_members
    dimensions = min(columns, dimension_limit(settings.omega or DEFAULT_OMEGA))
    structure = 4 * MAX_HARD_CELLS * (1 + dimensions)
    return int((rows + 128) * (hard + shares + 30 * outputs + 30) + members * structure)


def draw_bytes(columns: int, settings: Settings, outputs: int) -> int:
    """Estimate the memory of one chain's draws and trace, with room for one copy of them."""
    members = outputs * settings.mean_members + settings.variance_members
    cells, dimensions = (
        _typical_cells(settings),
        min(columns, 1 + (settings.omega or DEFAULT_OMEGA)),
    )
    changed = min(0.35 * settings.thinning, 1)
    member = 1 + 4 * cells + changed * (9 + 4 * dimensions * (cells + 1))
    return int(2 * (settings.draws * members * member + 8 * len(TRACE_NAMES) * settings.sweeps))


def _typical_cells(settings: Settings) -> float:
    # The rule against empty cells, and the scripts' ratios, hold hard cells below their rate.
    return 1 + (settings.cell_rate if settings.soft else 1.7 * math.sqrt(settings.cell_rate))
