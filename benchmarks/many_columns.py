"""Many columns: the error against a lasso's or boosting's, and the growth of the cost."""

from __future__ import annotations

import time
import tracemalloc
import warnings
from argparse import Namespace
from collections.abc import Iterator

import numpy as np
from datasets import Split
from forecasts import rmse
from report import Benchmark, Result
from sklearn.linear_model import LassoCV

from addivortes import AddiVortesRegressor

TRUTHS = ("two slopes", "ten slopes", "Friedman")
SHAPES = ((100, 3000), (200, 1000), (1000, 10_000))
TEST_ROWS, SEED = 500, 7


def simulate(truth: str, rows: int, columns: int, seed: int) -> Split:
    rng, shape = np.random.default_rng(seed), (rows + TEST_ROWS, columns)
    if truth == "Friedman":
        x = rng.random(shape)
        a, b, c, d, e = x[:, :5].T
        f, sd = 10 * np.sin(np.pi * a * b) + 20 * (c - 0.5) ** 2 + 10 * d + 5 * e, 1.0
    else:
        x = rng.normal(size=shape)
        slopes, sd = ([3, 1], 0.5) if truth == "two slopes" else (np.linspace(2, 0.5, 10), 1.0)
        f = x[:, : len(slopes)] @ slopes
    x, y = x[:, rng.permutation(columns)], f + sd * rng.normal(size=len(f))
    return Split(x_train=x[:rows], y_train=y[:rows], x_test=x[rows:], y_test=y[rows:])


def boosting(split: Split) -> np.ndarray:
    """Stop early on the last fifth of the rows, and then fit them all for that long."""
    import lightgbm as lgb

    settings = {"learning_rate": 0.05, "num_leaves": 8, "min_data_in_leaf": 5, "max_bin": 31}
    settings |= {"num_threads": 1, "verbose": -1}
    x, y, cut = split.x_train, split.y_train, len(split.y_train) * 4 // 5
    parts = lgb.Dataset(x[:cut], y[:cut]), lgb.Dataset(x[cut:], y[cut:])
    stopping = [lgb.early_stopping(30, verbose=False)]
    rounds = lgb.train(settings, parts[0], 1000, [parts[1]], callbacks=stopping).best_iteration
    return np.asarray(lgb.train(settings, lgb.Dataset(x, y), rounds).predict(split.x_test))


def fitted(split: Split, sweeps: int | None = None) -> AddiVortesRegressor:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model = AddiVortesRegressor(random_state=1, n_jobs=1, sweeps=sweeps)
        return model.fit(split.x_train, split.y_train)


def costs(split: Split, sweeps: int | None) -> np.ndarray:
    """Return the CPU seconds of a fit and of its importances, and the peak of Python's memory."""
    start = time.process_time()
    model = fitted(split, sweeps)
    middle = time.process_time()
    assert model.feature_importances_.any()
    end = time.process_time()
    tracemalloc.start()
    assert fitted(split, sweeps).feature_importances_.any()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return np.array([middle - start, end - middle, peak])


def measure(args: Namespace) -> Iterator[Result]:
    sweeps = 60 if args.quick else None
    for rows, columns in [(50, 60)] if args.quick else SHAPES:
        for truth in TRUTHS:
            split = simulate(truth, rows, columns, SEED)
            if truth == "Friedman":
                name, most, peer = "LightGBM", 1.0, boosting(split)
            else:
                lasso = LassoCV(cv=5, eps=0.01).fit(split.x_train, split.y_train)
                name, most, peer = "the lasso", 1.2, lasso.predict(split.x_test)
            predictions = fitted(split, sweeps).predict(split.x_test), peer
            ours, theirs = (rmse(each, split.y_test) for each in predictions)
            title = f"{truth}, {rows:,} × {columns:,}: RMSE / {name}'s"
            yield Result(title, ours / theirs, None, most, f"{ours:.2f} / {theirs:.2f}")
    widths = (5, 50) if args.quick else (30, 300, 3000)
    found = [costs(simulate("Friedman", 200, width, SEED), sweeps) for width in widths]
    for width, (fit, importances, _) in zip(widths, found, strict=True):
        title = f"{width:,} columns: time of the importances / the fit's"
        yield Result(title, importances / fit, None, 1, f"{importances:.2f} / {fit:.2f} s")
    for width, fewer, more in zip(widths[1:], found, found[1:], strict=False):
        title = f"{width:,} columns / a tenth as many"
        yield Result(f"{title}: time of both", more[:2].sum() / fewer[:2].sum(), at_most=12)
        yield Result(f"{title}: memory", more[2] / fewer[2], at_most=12)


main = Benchmark("Many columns", measure, ("lightgbm",))

if __name__ == "__main__":
    main()
