"""`treatment_effect` on ACIC 2016 against stochtree's causal forest.

Instances 1 to 5 of ACIC are for development. Both methods get the same propensity scores, whose
time counts as ours alone.
"""

from __future__ import annotations

import time
import warnings
from argparse import Namespace
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
import report
from forecasts import rmse
from joblib import Parallel, delayed
from report import Result
from scipy.stats import gmean
from threadpoolctl import threadpool_limits

import addivortes as av


def causal_forest(x: pd.DataFrame, z: np.ndarray, y: np.ndarray, chances: np.ndarray) -> np.ndarray:
    """Return (rows, draws), from two chains of 10 warm-start sweeps, 100 of burn-in and 250."""
    from stochtree import BCFModel

    model, numbers = BCFModel(), pd.get_dummies(x, drop_first=True).to_numpy(float)
    general = {"random_seed": 1, "num_chains": 2, "num_threads": 1}
    lengths = {"num_gfr": 10, "num_burnin": 100, "num_mcmc": 250}
    model.sample(numbers, z.astype(float), y, chances, **lengths, general_params=general)
    return np.reshape(model.tau_hat_train, (len(y), -1))


def on_instance(number: int) -> dict[str, float]:
    folder = Path(find_spec("causallib").origin).parent / "datasets/data/acic_challenge_2016"
    x, outcomes = pd.read_csv(folder / "x.csv"), pd.read_csv(folder / f"zymu_{number}.csv")
    z, truth = outcomes.z.to_numpy(), (outcomes.mu1 - outcomes.mu0).to_numpy()
    y = np.where(z, outcomes.y1, outcomes.y0)
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        start = time.process_time()
        ours = av.treatment_effect(y, x, z, seed=1, cores=1)
        middle = time.process_time()
        theirs = causal_forest(x, z, y, ours.propensity)
        end = time.process_time()
    lower, upper = np.quantile(theirs, [0.025, 0.975], axis=1)
    return {
        "RMSE": rmse(ours.rows.estimate.to_numpy(), truth),
        "Its RMSE": rmse(theirs.mean(axis=1), truth),
        "Coverage": np.mean((ours.rows.lower <= truth) & (truth <= ours.rows.upper)),
        "Its coverage": np.mean((lower <= truth) & (truth <= upper)),
        "Average's error": ours.average.estimate[0] - truth.mean(),
        "Its error": theirs.mean() - truth.mean(),
        "CPU seconds": middle - start,
        "Its seconds": end - middle,
    }


def acic(args: Namespace) -> Iterator[Result]:
    numbers = args.instances[: 1 if args.quick else None]
    scores = pd.DataFrame(Parallel(args.jobs)(map(delayed(on_instance), numbers)), numbers)
    report.table(["Instance", *scores], scores.itertuples())
    ratios = scores["RMSE"] / scores["Its RMSE"]
    yield Result("RMSE of the rows' effects / BCF's, geometric mean", gmean(ratios), at_most=0.85)
    yield Result("Coverage of their 95% intervals", scores["Coverage"].mean(), at_least=0.9)
    for name in ("Average's error", "Its error"):
        yield Result(f"{name}, root mean square", np.sqrt(np.mean(scores[name] ** 2)))
    seconds = scores["CPU seconds"].sum() / scores["Its seconds"].sum()
    yield Result("CPU time / BCF's", seconds, at_most=1)


def main() -> None:
    parser = report.options(__doc__)
    parser.add_argument("--jobs", type=int, default=1, help="processes, one thread each")
    parser.add_argument("--instances", nargs="+", type=int, default=range(6, 11), help="of ACIC")
    args = parser.parse_args()
    report.heading("Treatment effects", args.quick, "stochtree", "causallib")
    report.targets(acic(args))


if __name__ == "__main__":
    main()
