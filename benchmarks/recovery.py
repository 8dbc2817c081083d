"""How well AddiVortesRegressor() recovers the true f and s from 500 simulated rows."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterator

import numpy as np
import pandas as pd
from datasets import simulate
from forecasts import rmse
from report import Benchmark, Result

from addivortes import AddiVortesRegressor


def scores(rows: int, case: int, seed: int, covariates: int) -> dict[str, float]:
    split = simulate(rows, case, seed, covariates, 2 * rows)
    model = AddiVortesRegressor(random_state=seed, n_jobs=1).fit(split.x_train, split.y_train)
    f, s = model.fit_.draws(split.x_test)
    lower, upper = np.quantile(f, [0.05, 0.95], axis=0)
    return {
        "f": rmse(f.mean(axis=0), split.f_test),
        "s": s.mean() / split.s_test.mean(),
        "log_s": rmse(np.log(s.mean(axis=0)), np.log(split.s_test)),
        "coverage": np.mean((lower <= split.f_test) & (split.f_test <= upper)),
    }


def measure(args: Namespace) -> Iterator[Result]:
    rows, seeds = (100, range(1)) if args.quick else (500, range(5))

    def mean_scores(case: int, covariates: int = 10) -> pd.Series:
        return pd.DataFrame(scores(rows, case, seed, covariates) for seed in seeds).mean()

    cases = {case: mean_scores(case) for case in (1, 2, 3)}
    for case, own in cases.items():
        yield Result(f"Case {case}: RMSE of f", own.f, at_most={1: 0.34}.get(case))
        yield Result(f"Case {case}: mean s / the true mean", own.s, 0.95, 1.05)
        yield Result(f"Case {case}: RMSE of log s", own.log_s, at_most={1: 0.09, 2: 0.23}.get(case))
        yield Result(f"Case {case}: coverage of f by 90% intervals", own.coverage, 0.86, 0.96)
    wide = mean_scores(2, 100).f / cases[2].f
    yield Result("Case 2, RMSE of f: 100 covariates / 10", wide, at_most=1.25)


main = Benchmark("Recovery of f and s, as means of five data sets", measure)

if __name__ == "__main__":
    main()
