"""Text columns as covariates: indicators, their weight, and the Eskin distance."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from _common import fit_size, make_parser, new_figure, print_table, save_figure

from addivortes import HAddiVortes

# Each soil's effect on the yield, and its noise level.
SOILS = pd.DataFrame(
    {"effect": [0, 1, 4, -1, -3], "sd": [1, 0.5, 0.5, 2, 1]},
    index=["chalk", "clay", "loam", "peat", "sand"],
)
ENCODINGS: dict[str, dict[str, Any]] = {
    "one-hot": {},
    "one-hot, catScaling=0.3": {"catScaling": 0.3},
    "one-hot, catScaling=3": {"catScaling": 3},
    "Eskin": {"cat_onehot": False},
}


def fields(rows: int, rng: np.random.Generator) -> tuple[pd.DataFrame, pd.Series[float]]:
    """Return fields and their yields. Irrigation makes up for a lack of rain."""
    x = pd.DataFrame(
        {
            "rain": rng.uniform(size=rows),
            "soil": rng.choice(SOILS.index, rows),
            "irrigated": rng.choice(["no", "yes"], rows),
        }
    )
    water = x.rain.where(x.irrigated == "no", 0.9)
    noise = x.soil.map(SOILS.sd) * rng.normal(size=rows)
    return x, 6 * water + x.soil.map(SOILS.effect) + noise


def main() -> None:
    options = make_parser(__doc__).parse_args()
    rng = np.random.default_rng(1)
    (x, y), (x_new, y_new) = fields(500, rng), fields(2000, rng)
    fits = {
        name: HAddiVortes(y, x, seed=1, **encoding, **fit_size(options))
        for name, encoding in ENCODINGS.items()
    }
    scores = pd.DataFrame({name: fit.evaluate(x_new, y_new) for name, fit in fits.items()}).T
    print_table("2,000 new fields", scores[["rmse", "crps", "coverage"]])

    grid = pd.DataFrame({"rain": 0.5, "soil": SOILS.index, "irrigated": "no"})
    draws, position = fits["one-hot"].draws(grid), np.arange(len(SOILS))
    panels = {"mean yield": (draws.mean, 3 + SOILS.effect), "noise level": (draws.sd, SOILS.sd)}
    figure = new_figure(2)
    for ax, (name, (values, truth)) in zip(figure.axes, panels.items(), strict=True):
        ax.vlines(position, *np.quantile(values, (0.05, 0.95), axis=0), label="90% interval")
        ax.plot(position, truth, "kx", label="truth")
        ax.set_xticks(position, SOILS.index)
        ax.set(xlabel="soil", ylabel=name)
    figure.axes[1].legend(loc="upper left")
    save_figure(figure, "categories", options)


if __name__ == "__main__":
    main()
