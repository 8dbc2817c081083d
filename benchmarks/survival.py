"""AddiVortesRegressor() on censored times, against scikit-survival's Cox model and random forest.

The data sets, peers and scores were fixed before any result was seen. Every method gives each
held-out row's survival curve on one grid of times, and both scores are worked out from that.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import report
from sklearn.model_selection import StratifiedKFold
from sksurv import datasets, metrics
from sksurv.ensemble import RandomSurvivalForest
from sksurv.linear_model import CoxPHSurvivalAnalysis
from sksurv.util import Surv
from threadpoolctl import threadpool_limits

from addivortes import AddiVortesRegressor, survival

FOLDS, GRID_POINTS = 5, 50
# Late times have too few rows at risk to weigh. These are quantiles of the times of follow-up.
GRID_ENDS = (0.05, 0.8)
DATA = {
    "GBSG2": (
        datasets.load_gbsg2,
        "German Breast Cancer Study Group; Schumacher et al. (1994), J. Clinical Oncology 12",
    ),
    "WHAS500": (
        datasets.load_whas500,
        "Worcester Heart Attack Study; Hosmer, Lemeshow and May (2008), Applied Survival Analysis",
    ),
}
Method = Callable[[pd.DataFrame, np.ndarray, pd.DataFrame, np.ndarray], np.ndarray]


def ours(
    x: pd.DataFrame, y: np.ndarray, x_test: pd.DataFrame, times: np.ndarray, **options: Any
) -> np.ndarray:
    seen = survival(y["time"], y["event"])
    model = AddiVortesRegressor(random_state=1, n_jobs=1, **options).fit(x, seen)
    return 1 - model.predict_distribution(x_test).cdf(times[:, None]).T


def peer(
    model: Any, x: pd.DataFrame, y: np.ndarray, x_test: pd.DataFrame, times: np.ndarray
) -> np.ndarray:
    train, test = (pd.get_dummies(each, drop_first=True).to_numpy(float) for each in (x, x_test))
    return np.array([curve(times) for curve in model.fit(train, y).predict_survival_function(test)])


def measure(method: Method, x: pd.DataFrame, y: np.ndarray, folds: int) -> pd.DataFrame:
    """Return the scores of each fold."""
    times = np.linspace(*np.quantile(y["time"], GRID_ENDS), GRID_POINTS)
    splits = StratifiedKFold(FOLDS, shuffle=True, random_state=0).split(x, y["event"])
    rows = []
    for train, test in list(splits)[:folds]:
        with threadpool_limits(1):
            start = time.process_time()
            surviving = method(x.iloc[train], y[train], x.iloc[test], times)
            seconds = time.process_time() - start
        held, risk = y[test], -surviving.mean(axis=1)
        concordance = metrics.concordance_index_censored(held["event"], held["time"], risk)[0]
        # The censoring distribution is estimated from all rows, and is the same for every method.
        brier = metrics.integrated_brier_score(y, held, surviving, times)
        rows.append({"concordance": concordance, "brier": brier, "seconds": seconds})
    return pd.DataFrame(rows)


def main() -> None:
    args = report.options(__doc__).parse_args()
    trees = 20 if args.quick else 500
    methods: dict[str, Method] = {
        "addivortes": partial(ours, sweeps=60 if args.quick else None),
        "Cox": partial(peer, CoxPHSurvivalAnalysis(alpha=0.01)),
        "random survival forest": partial(
            peer, RandomSurvivalForest(trees, min_samples_leaf=10, random_state=1)
        ),
    }
    report.heading("Survival", args.quick, "scikit-survival")
    for name, (load, source) in DATA.items():
        x, outcome = load()
        y = Surv.from_arrays(*(outcome[field] for field in outcome.dtype.names))
        print(f"### {name}: {len(y)} rows, {1 - y['event'].mean():.0%} censored\n\n{source}.\n")
        scores = {m: measure(run, x, y, 2 if args.quick else FOLDS) for m, run in methods.items()}
        rows = []
        for method, own in scores.items():
            gap = own - scores["addivortes"]
            gaps = (f"{gap[s].mean():+.4f} ± {gap[s].sem():.4f}" for s in ("concordance", "brier"))
            rows.append([method, *own.mean(), *(("", "") if method == "addivortes" else gaps)])
        header = ["Method", "Concordance", "Integrated Brier score", "CPU seconds a fold"]
        report.table([*header, "Concordance less ours", "Brier less ours"], rows)
    print("Means over folds, ± the standard error of their differences. A low Brier score is good.")


if __name__ == "__main__":
    main()
