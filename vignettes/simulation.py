"""The paper's simulation: Friedman's function with three kinds of noise.

python vignettes/simulation.py
"""

from __future__ import annotations

import argparse

import numpy as np
import pandas as pd
from _common import fit_size, make_parser, new_figure, print_table, save_figure

import addivortes as av

CASES = {1: "s = 1", 2: "s = 5x₁ + 2x₂", 3: "s = (f + 10x₄) / 2"}
TRAINING_ROWS = 500
NAMES = [f"x{number}" for number in range(1, 11)]


def rmse(estimate: np.ndarray, truth: np.ndarray) -> float:
    return float(np.sqrt(np.mean((estimate - truth) ** 2)))


def compare_models(options: argparse.Namespace) -> None:
    """Fit both models to each case, and draw the paper's four figures on new rows."""
    figures = {name: new_figure(columns=3) for name in ("h_evidence", "qq", "sd", "mean")}
    settings = {"k": 5, "seed": 1, **fit_size(options)}  # k = 5 as in the authors' figures
    scores, missed = {}, {}
    for case, noise in CASES.items():
        x, y, f, s = av.simulate_friedman(2 * TRAINING_ROWS, case, seed=case)
        train, test = slice(TRAINING_ROWS), slice(TRAINING_ROWS, None)
        varying = av.HAddiVortes(y[train], x[train], **settings)
        constant = av.AddiVortes(y[train], x[train], **settings)
        fits = {"H-AddiVortes": varying, "AddiVortes": constant}
        x, y, f, s = x[test], y[test], f[test], s[test]

        axes = {name: figure.axes[case - 1] for name, figure in figures.items()}
        av.plot_h_evidence(varying, x, constant, ax=axes["h_evidence"])
        av.plot_predictive_qq(fits, x, y, ax=axes["qq"])
        av.plot_against_truth(varying, x, s, of="sd", homoscedastic=constant, ax=axes["sd"])
        av.plot_against_truth(varying, x, f, ax=axes["mean"])
        for ax in axes.values():
            ax.set_title(f"Case {case}: {noise}\n{ax.get_title()}", fontsize="medium")

        for name, fit in fits.items():
            errors = {"rmse_f": rmse(fit.predict(x), f), "rmse_s": rmse(fit.predict(x, "sd"), s)}
            scores[f"case {case}", name] = fit.evaluate(x, y) | errors
        sigma = constant.predict(x[:1], "sd")[0]
        lower, upper = np.quantile(varying.draws(x).sd, [0.05, 0.95], axis=0)
        missed[f"case {case}"] = np.mean((sigma < lower) | (upper < sigma))

    print_table(f"Scores on {TRAINING_ROWS} new rows", pd.DataFrame(scores).T)
    print_table("Share of 90% intervals of s that miss the constant sigma", pd.Series(missed))
    for name, figure in figures.items():
        save_figure(figure, f"simulation_{name}", options)


def find_drivers(options: argparse.Namespace) -> None:
    """Ask which columns drive the mean and the noise of case 2, and how."""
    rows = 500 if options.short else 5000
    x, y, _, _ = av.simulate_friedman(rows, case=2, seed=2)
    frame = pd.DataFrame(x, columns=NAMES)
    fit = av.HAddiVortes(y, frame, seed=1, **fit_size(options))

    figure = new_figure(columns=2, rows=2)
    for by, ax in zip(("use", "effect"), figure.axes[:2], strict=True):
        print_table(f"Inclusion by {by}: case 2, {rows:,} rows", fit.inclusion(by).T, digits=4)
        av.plot_inclusion(fit, by=by, ax=ax)
    av.plot_partial_dependence(fit, frame, "x3", ax=figure.axes[2])
    av.plot_partial_dependence(fit, frame, "x1", of="sd", ax=figure.axes[3])
    save_figure(figure, "simulation_drivers", options)


def count_leaders(options: argparse.Namespace) -> None:
    """Count the data sets in which each measure of inclusion puts the true columns first."""
    rows, seeds = (200, [1]) if options.short else (5000, range(1, 7))
    leads = {}
    for seed in seeds:
        x, y, _, _ = av.simulate_friedman(rows, case=2, seed=seed)
        frame = pd.DataFrame(x, columns=NAMES)
        fits = {n: av.HAddiVortes(y, frame, chains=n, seed=1, **fit_size(options)) for n in (1, 4)}
        for by, chains in [("use", 1), ("use", 4), ("effect", 1)]:
            shares = fits[chains].inclusion(by)
            leads[f"{by}, {chains} chain(s)", seed] = {
                "x1 leads the variance": shares["variance"].idxmax() == "x1",
                "x1 to x5 lead the mean": set(shares["mean"].nlargest(5).index) == set(NAMES[:5]),
            }
    counts = pd.DataFrame(leads).T.groupby(level=0, sort=False).sum()
    print_table(f"Of {len(seeds)} data sets", counts)


if __name__ == "__main__":
    arguments = make_parser(__doc__).parse_args()
    compare_models(arguments)
    find_drivers(arguments)
    count_leaders(arguments)
