"""AddiVortesRegressor() on the shape of the Million Song data, simulated, beside LightGBM."""

from __future__ import annotations

import time
import warnings
from argparse import Namespace
from collections.abc import Iterator

import numpy as np
from million_song import COVARIATES, THREADS, in_fresh_process, peak_bytes
from report import Benchmark, Result
from sklearn.exceptions import ConvergenceWarning
from timing import ratio

import addivortes

NEW_ROWS = 5000


def simulated(rows: int, seed: int) -> tuple[np.ndarray, ...]:
    return addivortes.simulate_friedman(rows, case=2, p=COVARIATES, seed=seed)[:3]


def error_of(model: object) -> float:
    x, _, f = simulated(NEW_ROWS, 2)
    return float(np.sqrt(np.mean((model.predict(x) - f) ** 2)))


def ours(rows: int, quick: bool) -> tuple[float, int, float]:
    warnings.simplefilter("ignore", ConvergenceWarning)
    x, y, _ = simulated(rows, 1)
    model = addivortes.AddiVortesRegressor(
        random_state=1, n_jobs=THREADS, sweeps=20 if quick else None
    )
    start = time.perf_counter()
    model.fit(x, y)
    return time.perf_counter() - start, peak_bytes(), error_of(model)


def boosting(rows: int) -> float:
    """Stopped early on a tenth of the rows."""
    import lightgbm as lgb

    (x, y, _), cut = simulated(rows, 1), rows // 10
    settings = {"learning_rate": 0.05, "num_leaves": 63, "num_threads": THREADS, "verbose": -1}
    train, check = lgb.Dataset(x[cut:], y[cut:]), lgb.Dataset(x[:cut], y[:cut])
    stop = lgb.early_stopping(40, verbose=False)
    return error_of(lgb.train(settings, train, 3000, [check], callbacks=[stop]))


def measure(args: Namespace) -> Iterator[Result]:
    rows = 12_000 if args.quick else 463_715
    seconds, peak, error = in_fresh_process(ours, rows, args.quick)
    yield Result(f"Seconds on {THREADS} cores", seconds, at_most=300)
    yield Result("Peak memory, GB", peak / 1e9, at_most=2.5)
    theirs = in_fresh_process(boosting, rows)
    yield Result("RMSE of f / LightGBM's", error / theirs, None, 1, f"{error:.3g} / {theirs:.3g}")
    fewer = in_fresh_process(ours, rows // 10, args.quick)[0]
    yield ratio("Time / that of a tenth of the rows", seconds, fewer, at_most=12)


main = Benchmark("The defaults on 463,715 rows and 90 covariates", measure, ("lightgbm",))

if __name__ == "__main__":
    main()
