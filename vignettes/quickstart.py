"""Predict New York's ozone from the weather, and check the intervals on days held out.

The data are R's `airquality`, from the New York State Department of Conservation and the National
Weather Service.
"""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from _common import new_figure, public_table, save_figure

from addivortes import AddiVortesRegressor


def draw(model: AddiVortesRegressor, air: pd.DataFrame, options: argparse.Namespace) -> None:
    grid = pd.DataFrame({"Temp": np.linspace(air.Temp.min(), air.Temp.max(), 42)})
    days = model.predict_distribution(grid)
    figure = new_figure()
    figure.set_size_inches(8, 3.2)
    ax = figure.axes[0]
    for level, colour in [(0.9, "#d3e4f3"), (0.5, "#94bfe0")]:
        ax.fill_between(
            grid.Temp, *days.interval(level), color=colour, label=f"{level:.0%} interval"
        )
    ax.plot(grid.Temp, days.ppf(0.5), color="#0b559f", label="median")
    ax.scatter(air.Temp, air.Ozone, s=9, color="0.2", label="a day")
    ax.set(xlabel="Temperature (°F)", ylabel="Ozone (parts per billion)", ylim=(0, None))
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(frameon=False, loc="upper left")
    save_figure(figure, "ozone", options)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--short", action="store_true", help="a small, quick run")
    parser.add_argument("--figures", type=Path, help="draw the README's picture in this folder")
    options = parser.parse_args()
    size = {"mean_members": 20, "sweeps": 100, "n_chains": 1} if options.short else {}

    air = public_table("datasets", "airquality").dropna(subset="Ozone")
    weather = ["Temp", "Wind", "Solar.R"]
    test = air[::4]
    train = air.drop(test.index)
    model = AddiVortesRegressor(random_state=1, **size).fit(train[weather], train.Ozone)
    print(model.fit_)

    lower, upper = model.predict_interval(test[weather], level=0.9).T
    days = test[[*weather, "Ozone"]].assign(lower=lower, upper=upper)
    print(f"\n90% intervals for days that the fit has not seen\n{days.sort_values('Temp')[::4]}")
    print(f"They hold {test.Ozone.between(lower, upper).sum()} of all {len(test)} such days.")

    if options.figures:
        model = AddiVortesRegressor(random_state=1, **size).fit(air[["Temp"]], air.Ozone)
        draw(model, air, options)


if __name__ == "__main__":
    main()
