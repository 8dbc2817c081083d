"""The regressor on 100,000 rows with a category of 10,000 levels.

Memory is the peak resident size of a fresh process. A quick run has few sweeps, but the same rows
and the same number of kept draws.
"""

from __future__ import annotations

import tempfile
import time
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from million_song import in_fresh_process, peak_bytes
from report import Benchmark, Result

import addivortes

ROWS, LEVELS, NEW_ROWS = 100_000, 10_000, 2000
QUICK = {"sweeps": 220, "burn_in": 20, "mean_members": 12, "variance_members": 3, "n_jobs": 1}


def fit_and_save(options: dict[str, int], path: Path) -> tuple[float, int, float]:
    rng = np.random.default_rng(0)
    x, y, f, _ = addivortes.simulate_friedman(ROWS + NEW_ROWS, case=2, p=5, seed=1)
    level = rng.permutation(len(y)) % LEVELS
    effect = rng.normal(0, 2, LEVELS)[level]
    frame = pd.DataFrame(x, columns=list("abcde")).assign(shop=[f"shop {i}" for i in level])
    model, start = addivortes.AddiVortesRegressor(random_state=1, **options), time.perf_counter()
    model.fit(frame[:ROWS], (y + effect)[:ROWS])
    seconds = time.perf_counter() - start
    model.fit_.save(path)
    error = model.predict(frame[ROWS:]) - (f + effect)[ROWS:]
    return seconds, peak_bytes(), float(np.sqrt(np.mean(error**2)))


def measure(args: Namespace) -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "levels.fit")
        seconds, peak, error = in_fresh_process(fit_and_save, QUICK if args.quick else {}, path)
        yield Result("Seconds to fit", seconds)
        yield Result("Peak memory, GB", peak / 1e9, at_most=1)
        yield Result("MB on disk", path.stat().st_size / 1e6, at_most=100)
        yield Result("RMSE of f at new rows", error, detail="the levels' effects have sd 2")


main = Benchmark("100,000 rows and 10,000 levels", measure)

if __name__ == "__main__":
    main()
