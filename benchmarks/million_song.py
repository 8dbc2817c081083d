"""The shape of the Million Song data, simulated: 463,715 rows and 90 covariates.

Memory is the peak resident size of a fresh process, the float64 input included.
"""

from __future__ import annotations

import multiprocessing
import sys
import tempfile
import time
from argparse import Namespace
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from report import Benchmark, Result
from timing import Timed, Workload, ratio, warm_up

import addivortes

COVARIATES, THREADS = 90, 2


def peak_bytes() -> int:
    if sys.platform == "linux":  # where ru_maxrss would include the parent's peak
        lines = Path("/proc/self/status").read_text().splitlines()
        return 1024 * next(int(line.split()[1]) for line in lines if line.startswith("VmHWM"))
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def in_fresh_process(function: Callable[..., Any], *arguments: object) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def songs(rows: int, sweeps: int) -> Workload:
    x, y, _, _ = addivortes.simulate_friedman(rows, case=2, p=COVARIATES, seed=1)
    return Workload("songs", sweeps, x, y, x[:200])


def fit_once(workload: Workload, cores: int) -> Timed:
    warm_up()
    start = time.perf_counter()
    fit = workload.fit(cores=cores)
    return Timed(time.perf_counter() - start, fit)


def full_fit(rows: int, sweeps: int, path: Path) -> tuple[float, int]:
    fit = fit_once(songs(rows, sweeps), THREADS)
    fit.value.save(path)
    return fit.seconds, peak_bytes()


def intervals(path: Path, rows: int) -> tuple[float, int]:
    fit, x = addivortes.load(path), songs(rows, 0).x
    before, start = psutil.Process().memory_info().rss, time.perf_counter()
    fit.predict(x, type="quantile", interval="prediction", cores=THREADS)
    return time.perf_counter() - start, peak_bytes() - before


def thread_gain(rows: int, sweeps: int) -> Iterator[Result]:
    """Compare short runs, less the time of a one-sweep fit, which is mostly reading the data."""
    workload = songs(rows, sweeps)
    seconds, draws = [], []
    for cores in (1, THREADS):
        setting_up, fit = fit_once(replace(workload, sweeps=1), cores), fit_once(workload, cores)
        seconds.append(fit.seconds - setting_up.seconds)
        draws.append(np.stack(tuple(fit.value.draws(workload.x_test))))
    yield ratio(f"Sweeps 2 to {sweeps}: 1 thread / {THREADS}", *seconds, at_least=1.7)
    yield Result("Largest difference between their draws", np.ptp(draws, axis=0).max(), at_most=0)


def measure(args: Namespace) -> Iterator[Result]:
    rows, sweeps, short, new_rows = (
        (40_000, 18, 18, 2000) if args.quick else (463_715, 1200, 100, 50_000)
    )
    yield from thread_gain(rows, short)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "songs.fit")
        seconds, peak = in_fresh_process(full_fit, rows, sweeps, path)
        yield Result(f"Seconds for {sweeps:,} sweeps on {THREADS} threads", seconds, at_most=120)
        yield Result("Peak memory, GB", peak / 1e9, at_most=1.5)
        seconds, added = in_fresh_process(intervals, path, new_rows)
        name = f"MB added by prediction intervals for {new_rows:,} rows"
        yield Result(name, added / 1e6, at_most=300, detail=f"in {seconds:.3g} s")


main = Benchmark("463,715 rows and 90 covariates", measure)

if __name__ == "__main__":
    main()
