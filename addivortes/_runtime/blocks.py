"""The one place that cuts rows into blocks: for a cluster, for threads and for bounded memory."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

from numpy.typing import NDArray

from addivortes._runtime import cluster, parallel
from addivortes._runtime.progress import progress_bar

Arrays = Sequence[NDArray[Any]]

# Values in all the blocks that are in memory at once. Each takes about 30 bytes with its copies.
BLOCK_VALUES = 2**21
# Enough rows to repay the set-up of each tessellation, and few enough to stay in the cache.
BLOCK_ROWS = 1024
# The row kernels work on whole vectors, so blocks are multiples of this many rows.
ROW_GROUP = 64
# Below this many values per thread, starting the threads costs more than they save.
THREAD_VALUES = 2**15
# With several batches of rows per worker, fast workers take more, and a lost one costs little.
BATCHES_PER_WORKER = 4
BATCH_ROWS = (256, 50_000)
# Ctrl-C is seen only between compiled calls, so each gets at most this many terms to solve or
# integrate: a few hundredths of a second.
CALL_TERMS = 2**21


def map_blocks(
    function: Callable[..., Any],
    by_row: Arrays,
    values_per_row: int,
    cores: int | None = None,
    progress: bool = False,
) -> list[Any]:
    """Return `function(*block)` for each block of the arrays' rows, in order."""
    rows, (fewest, most) = len(by_row[0]), BATCH_ROWS
    here = partial(_on_threads, function, values_per_row)
    with progress_bar(rows, progress, unit="row") as show_done:
        if rows <= fewest or not parallel.on_cluster():
            return here(by_row, cores, show_done)
        size = math.ceil(rows / (BATCHES_PER_WORKER * cluster.thread_count()))
        batches = _cut(by_row, size := min(max(size, fewest), most))
        results = parallel.map_tasks(
            lambda work, batch: work(batch, None, lambda _: None),
            here,
            batches,
            cores,
            lambda finished: show_done(min(finished * size, rows)),
        )
    return [block for batch in results for block in batch]


def short_calls(count: int, terms_each: int) -> Iterator[slice]:
    """Cut `count` items into slices, between which the work can be stopped."""
    step = max(CALL_TERMS // terms_each, 1)
    for start in range(0, count, step):
        parallel.raise_if_stopped()
        yield slice(start, start + step)


def stoppable(items: NDArray[Any]) -> Iterator[Any]:
    for item in items:
        parallel.raise_if_stopped()
        yield item


def _on_threads(
    function: Callable[..., Any],
    values_per_row: int,
    by_row: Arrays,
    cores: int | None,
    show_done: Callable[[int], None],
) -> list[Any]:
    rows, groups = len(by_row[0]), BLOCK_VALUES // (values_per_row * ROW_GROUP)
    worthwhile = min(rows * values_per_row // THREAD_VALUES, max(groups, 2))
    threads = max(1, min(parallel.available_cores(cores), worthwhile))
    groups = min(groups // threads, math.ceil(rows / (threads * ROW_GROUP)))
    blocks = _cut(by_row, size := min(max(groups, 1) * ROW_GROUP, BLOCK_ROWS))
    waiting = iter(range(len(blocks)))
    results: dict[int, Any] = {}

    def report(*_: object) -> None:
        show_done(min(len(results) * size, rows))

    def work(*_: object) -> None:
        for index in waiting:
            parallel.raise_if_stopped()
            results[index] = function(*blocks[index])
            report()

    parallel.map_on_threads(work, None, range(threads), threads, report)
    return [results[index] for index in range(len(blocks))]


def _cut(by_row: Arrays, size: int) -> list[Arrays]:
    starts = range(0, len(by_row[0]), size)
    return [[array[start : start + size] for array in by_row] for start in starts]
