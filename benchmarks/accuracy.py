"""Accuracy of AddiVortesRegressor() against stochtree, NGBoost and quantile gradient boosting."""

from __future__ import annotations

import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd
import report
from datasets import DataSet, data_sets
from joblib import Parallel, delayed
from methods import METHODS
from report import Result
from scipy.stats import gmean
from stored_scores import scores_of

OURS, PEER = "addivortes", "stochtree"


def run(chosen: list[DataSet], methods: list[str], cache: Path | None, jobs: int) -> pd.DataFrame:
    """Return one row of scores for each data set, split and method."""
    tasks = [(d, n, method) for d in chosen for n in range(d.split_count) for method in methods]
    scored = Parallel(jobs, return_as="generator")(delayed(scores_of)(*t, cache) for t in tasks)
    rows = []
    for (data, number, method), scores in zip(tasks, scored, strict=True):
        print(f"{data.name}, split {number + 1}: {method}", file=sys.stderr, flush=True)
        rows.append({"data": data.name, "split": number, "method": method, **scores})
    return pd.DataFrame(rows)


def print_scores(scores: pd.DataFrame, chosen: list[DataSet]) -> None:
    for column, title in (
        ("crps", "CRPS"),
        ("rmse", "RMSE"),
        ("coverage", "Coverage of 90% intervals"),
        ("fit_seconds", "CPU seconds to fit"),
    ):
        means = scores.pivot_table(column, "data", "method", sort=False)
        if {OURS, PEER} <= set(means) and column != "coverage":
            means[f"{OURS} / {PEER}"] = means[OURS] / means[PEER]
        print(f"### {title}, mean over splits\n")
        report.table(
            ["Data", *means],
            ([d.name + " (held out)" * d.held_out, *means.loc[d.name]] for d in chosen),
        )


def results(scores: pd.DataFrame, chosen: list[DataSet]) -> list[Result]:
    means = scores.groupby(["method", "data"]).mean()
    ours = means.loc[OURS]
    found = [Result("90% coverage, mean over data sets", ours.coverage.mean(), 0.87, 0.93)]
    if PEER in means.index:
        crps, seconds = (ours[c] / means.loc[PEER][c] for c in ("crps", "fit_seconds"))
        found += [
            Result("CRPS / stochtree's, geometric mean", gmean(crps), at_most=0.92),
            Result("CRPS / stochtree's, worst", crps.max(), at_most=1.03, detail=crps.idxmax()),
            Result("CPU time / stochtree's, geometric mean", gmean(seconds), at_most=0.5),
            Result("CPU time / stochtree's, worst", seconds.max(), None, 0.5, seconds.idxmax()),
        ]
        if held_out := [data.name for data in chosen if data.held_out]:
            name = "CRPS / stochtree's, geometric mean of held-out sets"
            found.append(Result(name, gmean(crps[held_out])))
    for peer in sorted(set(scores.method) - {OURS, PEER}):
        ratio = gmean(ours.crps / means.loc[peer].crps)
        found.append(Result(f"CRPS / {peer}'s, geometric mean", ratio))
    if "cars" in ours.index:
        cars = scores[(scores.data == "cars") & (scores.method == OURS)]
        found += [
            Result("Cars: median RMSE", cars.rmse.median(), at_most=4750),
            Result("Cars: median CRPS", cars.crps.median(), at_most=2320),
        ]
    return found


def main() -> None:
    parser = report.options(__doc__)
    parser.add_argument("--jobs", type=int, default=1, help="processes, one thread each")
    parser.add_argument("--only", nargs="+", default=[], help="names of data sets and/or methods")
    parser.add_argument("--tuning-only", action="store_true", help="leave out the held-out sets")
    parser.add_argument("--cache", type=Path, help="folder that stores and reuses peers' scores")
    parser.add_argument("--csv", type=Path, help="write the scores of every split here")
    args = parser.parse_args()

    available = data_sets(args.data, args.tuning_only)
    if unknown := set(args.only) - set(available) - set(METHODS):
        parser.error(f"--only takes {', '.join([*available, *METHODS])}; not {sorted(unknown)}")
    chosen = [available[name] for name in available if name in args.only]
    chosen = chosen or ([available["ozone"]] if args.quick else list(available.values()))
    if args.quick:
        chosen = [replace(data, split_count=1) for data in chosen]
    methods = [name for name in METHODS if name in args.only] or list(METHODS)

    scores = run(chosen, methods, args.cache, args.jobs)
    if args.csv:
        scores.to_csv(args.csv, index=False)
    report.heading("Accuracy", args.quick, "stochtree", "ngboost", "scikit-learn")
    if reused := scores.reused.sum():
        print(f"{reused} peer rows, with their times, are reused from an earlier run.\n")
    print_scores(scores, chosen)
    if OURS in methods:
        print("### Targets\n")
        report.targets(results(scores, chosen))


if __name__ == "__main__":
    main()
