"""Smooth functions of many columns, with noise and without, beside a Gaussian process."""

from __future__ import annotations

import time
import warnings
from argparse import Namespace
from collections.abc import Iterator

import numpy as np
from forecasts import rmse
from report import Benchmark, Result
from scipy.stats import gmean, qmc
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

from addivortes import AddiVortesRegressor

NEW_ROWS = 1000
SEEDS = (101, 102, 103)  # which chose nothing
LEAST_ERROR = 0.001  # of y's standard deviation, added to each so that rounding cannot rule a ratio


def spread(u: np.ndarray, low: list[float], high: list[float]) -> np.ndarray:
    return (np.array(low) + u * np.subtract(high, low)).T


def borehole(u: np.ndarray) -> np.ndarray:
    well, reach, upper, head, lower, foot, length, k = spread(
        u,
        [0.05, 100, 63070, 990, 63.1, 700, 1120, 9855],
        [0.15, 50000, 115600, 1110, 116, 820, 1680, 12045],
    )
    log = np.log(reach / well)
    resistance = log * (1 + 2 * length * upper / (log * well**2 * k) + upper / lower)
    return 2 * np.pi * upper * (head - foot) / resistance


def piston(u: np.ndarray) -> np.ndarray:
    mass, area, volume, k, pressure, outside, inside = spread(
        u, [30, 0.005, 0.002, 1000, 90000, 290, 340], [60, 0.02, 0.01, 5000, 110000, 296, 360]
    )
    force = pressure * area + 19.62 * mass - k * volume / area
    gas = pressure * volume * outside / inside
    filled = area / (2 * k) * (np.sqrt(force**2 + 4 * k * gas) - force)
    return 2 * np.pi * np.sqrt(mass / (k + area**2 * gas / filled**2))


def ishigami(u: np.ndarray) -> np.ndarray:
    a, b, c = (2 * np.pi * u - np.pi).T
    return np.sin(a) * (1 + 0.1 * c**4) + 7 * np.sin(b) ** 2


def friedman(u: np.ndarray) -> np.ndarray:
    a, b, c, d, e = u.T[:5]
    return 10 * np.sin(np.pi * a * b) + 20 * (c - 0.5) ** 2 + 10 * d + 5 * e


def branin(u: np.ndarray) -> np.ndarray:
    a, b = spread(u, [-5, 0], [10, 15])
    valley = b - 5.1 / (4 * np.pi**2) * a**2 + 5 / np.pi * a - 6
    return valley**2 + 10 * (1 - 1 / (8 * np.pi)) * np.cos(a) + 10


SIMULATORS = {borehole: 8, piston: 7, ishigami: 3, friedman: 10, branin: 2}  # with their columns


def fitted(x: np.ndarray, y: np.ndarray, **options: object) -> tuple[AddiVortesRegressor, float]:
    start = time.process_time()
    model = AddiVortesRegressor(random_state=1, n_jobs=1, **options).fit(x, y)
    return model, time.process_time() - start


def coverage(limits: np.ndarray, values: np.ndarray) -> float:
    return float(np.mean((limits[0] <= values) & (values <= limits[1])))


def simulators(args: Namespace) -> Iterator[Result]:
    ratios = []
    for f, columns in list(SIMULATORS.items())[-1 if args.quick else 0 :]:
        for rows in (10 * columns + 20, 300)[: 1 if args.quick else 2]:
            own, covered = [], []
            for seed in SEEDS[: 1 if args.quick else None]:
                x = qmc.LatinHypercube(columns, seed=seed).random(rows)
                new = np.random.default_rng(seed + 100).random((NEW_ROWS, columns))
                matern = kernels.Matern(np.ones(columns), (1e-2, 1e3), nu=2.5)
                kernel = kernels.ConstantKernel() * matern + kernels.WhiteKernel(1e-2, (1e-10, 10))
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore")
                    process = GaussianProcessRegressor(kernel, normalize_y=True).fit(x, f(x))
                    model, _ = fitted(x, f(x))
                    errors = [rmse(each.predict(new), f(new)) for each in (model, process)]
                    covered.append(coverage(model.predict_interval(new, 0.9).T, f(new)))
                own.append(np.divide(*np.add(errors, LEAST_ERROR * f(new).std())))
            ratios.append(gmean(own))
            yield Result(f"{f.__name__}, {rows} rows: RMSE / the process's", ratios[-1])
            yield Result(f"{f.__name__}, {rows} rows: 90% coverage", np.mean(covered), 0.85)
    yield Result("RMSE / the process's, geometric mean", gmean(ratios), at_most=1.3)


def totals(args: Namespace) -> Iterator[Result]:
    rng, slopes = np.random.default_rng(SEEDS[0]), [1, -2, 3, 0.5, 0]
    for name, columns in {"normal": rng.normal, "lognormal": rng.lognormal}.items():
        x, new = np.split(columns(0, 2, (200 + NEW_ROWS, 5)), [200])
        error = rmse(fitted(x, x @ slopes)[0].predict(new), new @ slopes) / np.std(new @ slopes)
        yield Result(f"Linear in {name} columns: RMSE / y's standard deviation", error, None, 1e-4)


def with_noise(args: Namespace) -> Iterator[Result]:
    """The mean is a wave along a random direction in six columns, of ten."""
    for rows in (300,) if args.quick else (300, 1000, 5000):
        found = []
        for seed in SEEDS[: 1 if args.quick else None]:
            rng = np.random.default_rng(seed)
            x = rng.uniform(-1, 1, (rows + NEW_ROWS, 10))
            f = np.sin(x[:, :6] @ (rng.choice([-1, 1], 6) * rng.uniform(0.7, 1.5, 6)))
            y, new, f = f[:rows] + rng.normal(0, 0.2, rows), x[rows:], f[rows:]
            (model, seconds), (plain, plain_seconds) = (
                fitted(x[:rows], y, fine=fine) for fine in (True, False)
            )
            limits = np.quantile(model.fit_.draws(new).mean, [0.05, 0.95], axis=0)
            ratio = rmse(model.predict(new), f) / rmse(plain.predict(new), f)
            found.append((ratio, coverage(limits, f), seconds / plain_seconds))
        ratio, covered, seconds = np.mean(found, axis=0)
        yield Result(f"{rows:,} rows: RMSE of f / that with fine=False", ratio)
        yield Result(f"{rows:,} rows: coverage of f by 90% intervals", covered, 0.85)
        yield Result(f"{rows:,} rows: time / that with fine=False", seconds, at_most=1.5)


def measure(args: Namespace) -> Iterator[Result]:
    for part in (simulators, totals, with_noise):
        yield from part(args)


main = Benchmark("Smooth functions", measure)

if __name__ == "__main__":
    main()
