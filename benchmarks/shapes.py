"""Simulations in which the shape of y varies with x: effects on the mean, and log scores."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterator

import numpy as np
import pandas as pd
from families import mgcv
from report import Benchmark, Result
from scipy import stats
from scipy.special import expit

import addivortes as av

# The rows, and the true effect of t.
TRIALS = {"A/B test": (4000, 12.45), "Few respond": (1000, 0.8)}
# With the nearest family of mgcv. None has two modes, and on those shash takes minutes.
SHAPES = {"Skew": "shash", "Modes": "gaussian", "Zeros": "zero_inflated"}
ROWS, NEW_ROWS = 2000, 5000


def trial(name: str, seed: int) -> pd.Series:
    rng, rows = np.random.default_rng(seed), TRIALS[name][0]
    x = pd.DataFrame({"x": rng.normal(size=rows), "t": rng.integers(0, 2, rows)})
    if name == "A/B test":
        y = rng.gamma(8, 12.5, rows) * np.where(rng.random(rows) < 0.03, 10, 0.85) ** x.t
    else:
        y = x.x + 10 * x.t * (rng.random(rows) < 0.08) + rng.normal(size=rows)
    return av.AutoAddiVortes(y, x, seed=1, cores=1).effect(x[:300], "t").average.iloc[0]


def simulate(name: str, seed: int) -> tuple[pd.DataFrame, np.ndarray, np.ndarray]:
    """Return x, y and each y's true log density."""
    rng, rows = np.random.default_rng(seed), ROWS + NEW_ROWS
    (u, v, idle), e = rng.random((3, rows)), rng.normal(size=rows)
    if name == "Skew":
        y = np.sinh(np.arcsinh(e) + 1.6 * (u - 0.5))
        logs = stats.norm.logpdf(e) + (np.log1p(e**2) - np.log1p(y**2)) / 2
    elif name == "Modes":
        y = (0.5 + 2 * u) * rng.choice([-1, 1], rows) + 0.2 * e
        logs = np.log(stats.norm.pdf([y, -y], 0.5 + 2 * u, 0.2).mean(axis=0))
    else:
        zero, mean = expit(4 * u - 2.4), np.exp(0.7 + 1.6 * v)
        y = rng.poisson(mean) * (rng.random(rows) > zero)
        logs = np.log((1 - zero) * stats.poisson.pmf(y, mean) + zero * (y == 0))
    return pd.DataFrame({"u": u, "v": v, "idle": idle}), y, logs


def shortfalls(name: str, seed: int) -> list[float]:
    """Return the true log score less ours, less that with one shape, and less mgcv's."""
    x, y, logs = simulate(name, seed)
    families = ("auto", av.Family(tails="student"))
    fits = (av.AutoAddiVortes(y[:ROWS], x[:ROWS], family=f, seed=1, cores=1) for f in families)
    scores = [av.log_score(fit, x[ROWS:], y[ROWS:]).mean() for fit in fits]
    return [logs[ROWS:].mean() - score for score in (*scores, mgcv(SHAPES[name], x, y, {}, ROWS))]


def measure(args: Namespace) -> Iterator[Result]:
    seeds = range(100, 102 if args.quick else 140)
    for name, (_, truth) in TRIALS.items():
        found = pd.DataFrame(trial(name, seed) for seed in seeds)
        covered = np.mean((found.lower <= truth) & (truth <= found.upper))
        detail = f"of {len(seeds)}; the mean estimate is {found.estimate.mean():.3g}, for {truth}"
        yield Result(f"{name}: 95% intervals that hold the effect", covered, 0.85, detail=detail)
    for name in SHAPES:
        gaps = np.array([shortfalls(name, seed) for seed in seeds[::5]])
        ours, one_shape, theirs = gaps.mean(axis=0)
        detail = f"worst {gaps[:, 0].max():.3f}; one shape {one_shape:.3f}; mgcv {theirs:.3f}"
        yield Result(f"{name}: true log score less ours", ours, at_most=0.03, detail=detail)


main = Benchmark("Shapes that vary with x", measure)

if __name__ == "__main__":
    main()
