"""Nanoseconds per row per tessellation update, beside the time to stream the same bytes.

An update must at least read the tessellation's columns (4 bytes each) and the precision (4), and
read and write the residual (8) and the cell number (2). The floor is a copy that moves as many.
"""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterator

import numpy as np
from report import Benchmark, Result
from timing import MEAN_MEMBERS, VARIANCE_MEMBERS, case2, one_core, our_fit, timed

COPIES = 1000


def streaming_seconds(size: float) -> float:
    """Return the time of a copy that reads half of `size` bytes and writes the other half."""
    source, target = np.ones((2, int(size / 2)), np.uint8)

    def copy() -> None:
        for _ in range(COPIES):
            np.copyto(target, source)

    with one_core():
        return timed(copy).seconds / COPIES


def measure(args: Namespace) -> Iterator[Result]:
    for workload in (case2(args, 10_000), case2(args, 100_000)):
        rows, fit = len(workload.y), our_fit(workload)
        update = 1e9 * fit.seconds / (rows * workload.sweeps * (MEAN_MEMBERS + VARIANCE_MEMBERS))
        columns = fit.value._record.posterior.chains[0].trace["dimensions_mean"].mean()
        row_bytes = 4 * columns + 14
        stream = 1e9 * streaming_seconds(rows * row_bytes) / rows
        yield Result(f"ns per row per update, {workload.name}", update, detail="the whole fit")
        detail = f"{row_bytes:.0f} bytes a row; an update takes {update / stream:.2g} times as long"
        yield Result(f"ns per row to stream them, {workload.name}", stream, detail=detail)


main = Benchmark("Cost of one row", measure)

if __name__ == "__main__":
    main()
