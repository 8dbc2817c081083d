"""The paper's used-cars study: cross-validation, then 20 random 80/20 splits.

    python vignettes/cars.py cars.csv

The data are `ucarprice` in the R package rbart. Export them in R with

    data(ucarprice, package = "rbart"); write.csv(ucarprice, "cars.csv", row.names = FALSE)
"""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from _cars_peers import installed_peers
from _common import fit_size, make_parser, new_figure, print_table, save_figure
from _readers import BadFile, read_cars
from joblib import Parallel, delayed

import addivortes as av
from r_compat.scores import evaluate_draws

MODELS = {"H-AddiVortes": 40, "AddiVortes": 0}  # tessellations in the variance
SCORES = {"e_stat": "e-statistic", "crps": "CRPS (dollars)", "rmse": "RMSE (dollars)"}
FEWEST_CARS = 20
PAPER = pd.DataFrame(
    {
        ("e_stat", "paper 50%"): [0.3223, 0.8492, 0.3670, 0.8493],
        ("e_stat", "paper 75%"): [0.4095, 1.2699, 0.8278, 1.2699],
        ("rmse", "paper 50%"): [4644.7, 4704.7, 5140.7, 4693.7],
        ("rmse", "paper 75%"): [4926.2, 5006.8, 5390.0, 4842.8],
    },
    index=["H-AddiVortes", "AddiVortes", "HBART", "BART"],
)


def made_up_cars(rows: int = 200) -> pd.DataFrame:
    """Return simulated cars, so that a short run needs no file."""
    rng = np.random.default_rng(0)
    age, trim = rng.integers(0, 18, rows), rng.choice(["430", "500", "550", "other"], rows)
    price = 80_000 * 0.85**age * rng.lognormal(0, 0.15, rows)
    mileage = 9000 * (age + 1) * rng.lognormal(0, 0.3, rows)
    return pd.DataFrame({"price": price, "trim": trim, "mileage": mileage, "year": 2013 - age})


def held_out_rows(rows: int, count: int) -> list[np.ndarray]:
    """Return, for each split, a mask of a random fifth of the rows."""
    rng = np.random.default_rng(1)
    return [rng.permutation(rows) < rows // 5 for _ in range(count)]


def tune(y: pd.Series, x: pd.DataFrame, options: argparse.Namespace) -> dict[str, tuple]:
    """Search the paper's grid for each model, on all the cars as the paper does."""
    grid = {"k": [1, 5]} if options.short else None
    searches = {}
    for name, m_var in MODELS.items():
        searches[name] = av.cv_AddiVortes(y, x, grid, m_var=m_var, seed=1, **fit_size(options))
        print_table(f"{name}: the best settings by five-fold e-statistic", searches[name].table[:3])
    return searches


def score_ours(y: pd.Series, x: pd.DataFrame, test: np.ndarray, **settings) -> dict[str, float]:
    fit = av.AddiVortes(y[~test], x[~test], showProgress=False, **settings)
    noise = fit.predict(x[test], type="sd")
    return fit.evaluate(x[test], y[test]) | {"lowest_s": noise.min(), "highest_s": noise.max()}


def score_peers(
    y: pd.Series, x: pd.DataFrame, splits: list[np.ndarray], short: bool
) -> dict[str, pd.DataFrame]:
    price, numbers = y.to_numpy(float), pd.get_dummies(x, drop_first=True).to_numpy(float)
    scores = {}
    for name, peer in installed_peers().items():
        print(f"Fitting {name} to {len(splits)} split(s); --peer-splits 0 skips this.", flush=True)
        scores[name] = pd.DataFrame(
            evaluate_draws(
                *peer(price[~test], numbers[~test], numbers[test], seed, short), price[test]
            )
            for seed, test in enumerate(splits, 1)
        )
    return scores


def report(scores: dict[str, pd.DataFrame], options: argparse.Namespace) -> None:
    """Print the medians and the paper's table, and draw the box plots."""
    counts = sorted({len(table) for table in scores.values()}, reverse=True)
    for count in counts:
        medians = {name: t[:count].median() for name, t in scores.items() if len(t) >= count}
        print_table(f"Medians over splits 1 to {count}", pd.concat(medians, axis=1, sort=False).T)

    for score in ("e_stat", "rmse"):
        ours = pd.DataFrame({name: table[score] for name, table in scores.items()}).describe().T
        table = PAPER[score].join(ours[["50%", "75%", "count"]].add_prefix("here "))
        print_table(f"{SCORES[score]}, beside the paper's figures from other splits", table)

    ratios = {
        kind: scores[f"H-AddiVortes{suffix}"].median() / scores[f"AddiVortes{suffix}"].median()
        for kind, suffix in {"tuned": "", "defaults": ", defaults"}.items()
    }
    print_table("H-AddiVortes over AddiVortes, by medians", pd.DataFrame(ratios).T[list(SCORES)])

    figure = new_figure(columns=3)
    names = [f"{name.replace(', ', chr(10))} ({len(table)})" for name, table in scores.items()]
    for ax, (score, label) in zip(figure.axes, SCORES.items(), strict=True):
        ax.boxplot([table[score] for table in scores.values()], medianprops={"color": "black"})
        ax.set_xticks(range(1, len(names) + 1), names, rotation=90, fontsize="small")
        ax.set(ylabel=label, xlabel="Method (splits)")
    save_figure(figure, "cars_boxes", options)


def show_noise(
    varying: av.AddiVortesFit,
    constant: av.AddiVortesFit,
    x: pd.DataFrame,
    options: argparse.Namespace,
) -> None:
    shares = {by: varying.inclusion(by) for by in ("use", "effect")}
    print_table("Inclusion, on all the cars", pd.concat(shares, axis=1))
    figure = new_figure(columns=3)
    av.plot_h_evidence(varying, x, constant, ax=figure.axes[0])
    av.plot_inclusion(varying, by="effect", ax=figure.axes[1])
    av.plot_partial_dependence(varying, x, "year", of="sd", ax=figure.axes[2])
    save_figure(figure, "cars_noise", options)


def main() -> None:
    parser = make_parser(__doc__)
    parser.add_argument("path", nargs="?", type=Path, help="the CSV file; optional with --short")
    parser.add_argument(
        "--peer-splits",
        type=int,
        choices=range(21),
        metavar="0..20",
        default=20,
        help="splits for HBART and BART, where installed; they are slow (default: 20)",
    )
    options = parser.parse_args()
    if options.path is None and not options.short:
        parser.error("give the path of the CSV file; --help says how to export it")
    x = made_up_cars() if options.path is None else read_cars(options.path)
    if len(x) < FEWEST_CARS:
        raise BadFile(f"{options.path} has {len(x)} cars of the 1,000 expected. Export it again.")
    y = x.pop("price")
    print(f"{len(x):,} cars from {options.path or 'a simulation, not the real data'}")

    searches = tune(y, x, options)
    methods = {name: {"m_var": m_var, **searches[name].best} for name, m_var in MODELS.items()}
    methods |= {f"{name}, defaults": {"m_var": m_var} for name, m_var in MODELS.items()}
    splits = held_out_rows(len(x), 2 if options.short else 20)
    # Threads suffice: the sampler releases the GIL.
    parallel = Parallel(n_jobs=-1, prefer="threads")
    scores = {
        name: pd.DataFrame(
            parallel(
                delayed(score_ours)(y, x, test, seed=seed, **settings, **fit_size(options))
                for seed, test in enumerate(splits, 1)
            )
        )
        for name, settings in methods.items()
    }
    if options.peer_splits:
        scores |= score_peers(y, x, splits[: options.peer_splits], options.short)
    report(scores, options)
    show_noise(*(search.fit for search in searches.values()), x, options)


if __name__ == "__main__":
    try:
        main()
    except BadFile as error:
        sys.exit(str(error))
