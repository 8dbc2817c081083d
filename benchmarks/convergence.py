"""Whether the chains of AddiVortesRegressor() agree on the paper's three simulated cases."""

from __future__ import annotations

import time
import warnings
from argparse import Namespace
from collections.abc import Iterator

from report import Benchmark, Result
from sklearn.exceptions import ConvergenceWarning

import addivortes


def measure(args: Namespace) -> Iterator[Result]:
    warnings.simplefilter("ignore", ConvergenceWarning)
    for rows in (500,) if args.quick else (500, 5000):
        for case in (1, 2, 3):
            x, y, _, _ = addivortes.simulate_friedman(rows, case=case, seed=1)
            model = addivortes.AddiVortesRegressor(
                random_state=1, sweeps=60 if args.quick else None
            )
            start = time.process_time()
            fit = model.fit(x, y).fit_
            detail = f"{time.process_time() - start:.3g} CPU seconds"
            for part, r_hat in fit.summary().convergence["r_hat_median"].items():
                name = f"Case {case}, {rows:,} rows: median R-hat of {part}"
                yield Result(name, r_hat, at_most=1.05, detail=detail)


main = Benchmark("Convergence on simulated data", measure)

if __name__ == "__main__":
    main()
