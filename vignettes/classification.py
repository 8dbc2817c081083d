"""Two classes and three: probabilities, their uncertainty, and log loss against boosting."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from _common import fit_size, make_parser, new_figure, print_table, save_figure
from sklearn.datasets import load_breast_cancer, load_wine
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.model_selection import RepeatedStratifiedKFold, cross_val_score

from addivortes import AddiVortes, AddiVortesClassifier


def log_losses(short: bool) -> pd.DataFrame:
    """Return cross-validated log losses, with default settings unless the run is short."""
    size: dict[str, Any] = {"mean_members": 20, "sweeps": 100, "burn_in": 40} if short else {}
    models = {
        "AddiVortesClassifier": AddiVortesClassifier(random_state=0, **size),
        "HistGradientBoostingClassifier": HistGradientBoostingClassifier(
            random_state=0, max_iter=5 if short else 100
        ),
    }
    count, shuffles = (2, 1) if short else (5, 3)
    folds = RepeatedStratifiedKFold(n_splits=count, n_repeats=shuffles, random_state=0)
    table = pd.DataFrame()
    for title, data in {"breast cancer": load_breast_cancer(), "wine": load_wine()}.items():
        for name, model in models.items():
            scores = cross_val_score(
                model, data.data, data.target, cv=folds, scoring="neg_log_loss"
            )
            table.loc[name, f"{title}, first shuffle"] = -scores[:count].mean()
            table.loc[name, f"{title}, all"] = -scores.mean()
    return table


def main() -> None:
    options = make_parser(__doc__).parse_args()
    wine = load_wine(as_frame=True)
    x = wine.data[["alcohol", "flavanoids"]]
    y = wine.target.map({0: "A", 1: "B", 2: "C"})
    fit = AddiVortes(y, x, seed=1, **fit_size(options))
    print(f"Task: {fit.task}. Classes: {fit.classLevels}.")

    grid = pd.DataFrame({"alcohol": 13.0, "flavanoids": np.linspace(0.4, 4, 60)})
    probabilities = fit.predict(grid)
    bands = fit.predict(grid, "quantile", (0.05, 0.95))
    figure = new_figure(2)
    points, curves = figure.axes
    for code, label in enumerate(fit.classLevels or []):
        points.plot(x.flavanoids[y == label], x.alcohol[y == label], ".", label=label)
        curves.plot(grid.flavanoids, probabilities[:, code])
        curves.fill_between(grid.flavanoids, *bands[:, code].T, alpha=0.2)
    points.axhline(13, color="k", linestyle=":")
    points.set(xlabel="flavanoids", ylabel="alcohol")
    points.legend(title="cultivar")
    curves.set(xlabel="flavanoids, at alcohol 13", ylabel="probability, with 90% band")
    save_figure(figure, "classification", options)

    print_table("Cross-validated log loss, on all columns", log_losses(options.short))


if __name__ == "__main__":
    main()
