"""How often the 90% interval of `total` holds the sum of y over a new portfolio."""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd
import report
from joblib import Parallel, delayed

from addivortes import AutoAddiVortes

ROWS, NEW_ROWS, PORTFOLIOS = 500, 2000, 100
KINDS = ("counts", "counts with an exposure", "lognormal amounts", "claims with an exposure")


def portfolio(kind: str, rng: np.random.Generator) -> tuple[pd.DataFrame, np.ndarray, np.ndarray]:
    count = ROWS + NEW_ROWS
    x = pd.DataFrame(rng.random((count, 4)), columns=list("abcd"))
    x["region"] = rng.choice(list("NESW"), count)
    years = rng.uniform(0.2, 1, count) if "exposure" in kind else np.ones(count)
    log_rate = x["a"] + 0.5 * np.sin(4 * x["b"]) + 0.4 * (x["region"] == "N") * x["c"]
    mean = years * np.exp(log_rate.to_numpy())
    if kind == "lognormal amounts":
        return x, 100 * mean * rng.lognormal(0, 0.8, count), years
    counts = rng.poisson(mean * rng.gamma(3, 1 / 3, count))
    return x, counts if "counts" in kind else rng.gamma(1.5 * counts, 400.0), years


def covers(kind: str, seed: int) -> bool:
    x, y, years = portfolio(kind, np.random.default_rng([KINDS.index(kind), seed]))
    old, new = ({"exposure": own} if "exposure" in kind else {} for own in np.split(years, [ROWS]))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fit = AutoAddiVortes(y[:ROWS], x[:ROWS], **old, seed=seed, cores=1)
        _, lower, upper = fit.total(x[ROWS:], level=0.9, **new).iloc[0]
    return bool(lower <= y[ROWS:].sum() <= upper)


def measure(args: argparse.Namespace) -> Iterator[report.Result]:
    seeds = range(1 if args.quick else PORTFOLIOS // len(KINDS))
    held = {kind: Parallel(-1)(delayed(covers)(kind, seed) for seed in seeds) for kind in KINDS}
    detail = "; ".join(f"{kind} {sum(own)} of {len(own)}" for kind, own in held.items())
    yield report.Result("Cover of 90% intervals", np.mean([*held.values()]), 0.85, 0.95, detail)


main = report.Benchmark("Totals of new portfolios", measure)

if __name__ == "__main__":
    main()
