"""Writes the small saved fits in this folder, and the predictions expected from them.

Files of a released format must never be written again: they stand for the ones that users hold.
When the format version rises, this script adds a new set beside them. It skips files that exist.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd

import addivortes as av
from addivortes._storage.legacy.upgrades import FORMAT_VERSION

SMALL = {"m": 4, "totalMCMCIter": 46, "mcmcBurnIn": 40, "thinning": 2, "seed": 1}
ROWS, NEW_ROWS = 40, 4


def cases():
    """Yield each file's name, response, covariates and options."""
    rng = np.random.default_rng(0)
    x, y, _, _ = av.simulate_friedman(ROWS, case=2, p=5, seed=0)
    numbers = pd.DataFrame(x, columns=list("abcde"))
    mixed = numbers[["a"]].assign(
        gappy=numbers["d"].mask(rng.random(ROWS) < 0.3),
        colour=rng.choice(["red", "green", "blå"], ROWS),
        flag=rng.random(ROWS) < 0.5,
        constant=1.0,
    )
    globe = numbers[["d"]].assign(latitude=3 * x[:, 0] - 1.5, longitude=6 * x[:, 1] - 3)
    grades = np.array(["low", "middle", "high"])[np.digitize(y, np.quantile(y, [1 / 3, 2 / 3]))]

    yield "regression", y, numbers, {"m_var": 2, "chains": 2, "variance_columns": ["a", "b"]}
    yield "constant-variance", y, numbers[["a", "d"]], {}
    yield "binary", y > np.median(y), numbers[["a", "b", "d"]], {}
    yield "three-classes", grades, numbers, {}
    extensions = {"soft": 0.5, "sparse": True, "k": "auto", "rank_share": 0.5}
    yield "soft", y, numbers[["a", "b", "c", "d"]], {"m_var": 2, **extensions}
    yield "spheres", y, globe, {"m_var": 2, "metric": ["E", "S", "S"]}
    yield "categories", y, mixed, {"m_var": 2, "missing": "indicate", "catScaling": 0.5}
    yield "eskin", y, mixed.drop(columns=["gappy", "flag"]), {"m_var": 2, "cat_onehot": False}

    two, skewed = numbers[["a", "d"]], np.exp(y / 5)
    yield "learned", np.maximum(skewed - 8, 0), two, {"m_var": 2, "family": "auto"}
    yield "counts", np.ceil(skewed), two, {"family": av.Family("log", tails=4)}
    ordered = pd.Categorical(grades, ["low", "middle", "high"], ordered=True)
    yield "ordinal", ordered, two, {"family": "ordinal"}
    times = av.censored(skewed, np.where(x[:, 2] < 0.3, np.inf, skewed))
    yield "censored", times, two, {"family": "student", "chains": 2, "weights": 0.5 + x[:, 4]}

    shops = two.assign(shop=[*"abcdefghijklmn" * 3][:ROWS], grade=ordered)
    terms = {"linear": True, "grouped": True, "adaptive": True, "sparse": True, "k": "auto"}
    yield "every-term", y, shops, {"m_var": 2, "Omega": 1.5, **terms}
    crossed = pd.DataFrame({"shop": [*"abcdefgh"] * 14, "item": [*"tuvwxyz"] * 16})
    yield "pairs", np.resize(y, 112), crossed, {"grouped": True}
    day, shop = np.divmod(np.arange(420), 14)
    panel = pd.DataFrame({"day": day, "shop": [f"s{code}" for code in shop]})
    yield "curves", np.sin(day / 6 + shop), panel, {"grouped": True, "fine": True}
    ring = pd.DataFrame({"angle": np.linspace(-3, 3, 420), "day": day % 2})
    yield "fine", rng.normal(size=70).repeat(6), ring, {"fine": True, "metric": ["S", "E"]}
    cube = pd.DataFrame(rng.uniform(-1, 1, (500, 3)), columns=[*"abc"])
    yield "wide", np.sin(2 * cube.sum(axis=1)), cube, {"fine": True}
    yield "weighted-classes", grades, two, {"weights": 0.5 + x[:, 4], "linear": True}
    yield "formula", "log(y) ~ . - a + sqrt(a) + I(a * d)", two.assign(y=skewed), {}
    sized = two.assign(size=0.5 + x[:, 4], count=np.floor(skewed / 4), y=np.maximum(skewed - 8, 0))
    yield "exposed-counts", "count ~ a + d + offset(log(size))", sized, {"family": "count"}
    yield "exposed-amounts", "y ~ a + d + exposure(size)", sized, {"family": "auto", "chains": 2}
    yield "offset", "y ~ a + offset(size)", sized, {}
    shaped = {"m_var": 2, "linear": True}
    for family in ("poisson", "negative_binomial", "zero_inflated"):
        yield family, "count ~ a + d + exposure(size)", sized, {"family": family, **shaped}
    yield (
        "binomial",
        "cbind(count, failed) ~ a + d",
        sized.assign(failed=np.arange(ROWS) % 7),
        shaped,
    )
    yield "beta", y / 40, two, {"family": "beta", **shaped}
    yield "gamma", times, two, {"family": "gamma", "chains": 2, **shaped}
    yield "tweedie", sized.y, two, {"family": "tweedie", **shaped}
    gumbel = av.Parametric("gumbel_r", loc="identity", scale="log")
    yield "parametric", y, two, {"family": gumbel, **shaped}
    yield "cloglog", y > np.median(y), two, {"family": "cloglog"}
    sized = pd.DataFrame({"a": rng.random(200), "size": rng.uniform(1, 9, 200)})
    sized["count"] = rng.poisson(3 * sized["size"]) * (rng.random(200) > 0.4)
    yield "exposed-zeros", "count ~ a + exposure(size)", sized, {"family": "auto"}
    modes = np.round(rng.normal(rng.choice([-20, 10, 30], 200), 1 + sized.a)).clip(0)
    mixed = {"family": "auto", "adaptive": True, "k": "auto", "m_var": 4}
    yield "parts", modes, sized[["a"]], {**mixed, "weights": 1 + np.arange(200) % 2}
    yield "straightened", skewed, two, {"family": av.Family("log")}
    leading = {"family": "auto", "adaptive": True, "k": "auto", "linear": True, "fine": True}
    yield "smooth", np.sin(2 * cube.a + cube.b)[:60], cube[:60], leading
    yield "total", 3 * skewed + two.a, two.assign(b=skewed), leading
    many = pd.DataFrame(rng.normal(size=(ROWS, 45))).add_prefix("x")
    yield "many-columns", y + 9 * many.x0, many, {"adaptive": True, "linear": True, "sparse": True}
    kinds = np.arange(ROWS) % 3
    yield (
        "vote",
        np.array([*"abc"])[kinds],
        many.iloc[:, :10] + 9 * np.eye(3, 10)[kinds],
        {"auto": True, "chains": 1},
    )
    item = np.arange(ROWS) // 4
    items = two.assign(item=item, price=item + 3 * two.a, z=1 * (two.d > rng.random(ROWS)), y=y)
    yield "groups", "y ~ d + (price | item)", items, {"auto": True, "fine": False, "chains": 1}
    yield "treatment", "y ~ a + d", items, {"treatment": "z", "fine": False, "chains": 1}
    dated = two.assign(
        grade=ordered, day=[f"2020-{1 + n // 20:02}-{1 + n % 20:02}" for n in range(ROWS)]
    )
    signed = {"auto": True, "fine": False, "chains": 1, "monotone": {"d": 1, "grade": 1}}
    yield "monotone-seasons", y, dated, signed


def write_served(path):
    """An estimator, with only the draws and digits that its predictions feel."""
    x, y, _, _ = av.simulate_friedman(ROWS, case=2, p=5, seed=1)
    x = pd.DataFrame(x, columns=list("abcde"))
    options = {"mean_members": 6, "variance_members": 2, "monotone": {"d": 1}, "n_chains": 1}
    model = av.AddiVortesRegressor(**options, sweeps=60, random_state=1).fit(x, y)
    model.save(path, prediction_only=True, tolerance=0.01)
    rows = x[:NEW_ROWS].round(3)
    intervals = av.load(path).predict_interval(rows).tolist()
    expected = {"rows": rows.to_dict("records"), "intervals": intervals, "options": options}
    path.with_suffix(".json").write_text(json.dumps(expected) + "\n")


def main():
    if not (served := Path(__file__).with_name(f"v{FORMAT_VERSION}-served.saved")).exists():
        write_served(served)
    for name, y, x, options in cases():
        path = Path(__file__).with_name(f"v{FORMAT_VERSION}-{name}.fit")
        if path.exists():
            continue
        call = av.AutoAddiVortes if options.pop("auto", False) else av.AddiVortes
        if "treatment" in options:
            fit = av.treatment_effect(y, x, **SMALL, **options).fit
        else:
            fit = call(y, x, **SMALL, **options)
        fit.save(path)
        # The JSON holds the rows as the test will read them.
        rows = json.loads(x[:NEW_ROWS].to_json(orient="records"))
        kinds = ("sd",) if fit.task == "regression" else ("class", "link")
        predictions = {
            kind: fit.predict(pd.DataFrame(rows), kind).tolist()
            for kind in ("response", "quantile", *kinds)
        }
        expected = {"rows": rows, "predictions": predictions}
        path.with_suffix(".json").write_text(json.dumps(expected) + "\n")
        print(f"{path.name}: {path.stat().st_size:,} bytes")
        if name == "soft":
            path = path.with_stem(f"v{FORMAT_VERSION}-prediction-only")
            fit.save(path, prediction_only=True)
            path.with_suffix(".json").write_text(json.dumps(expected) + "\n")


if __name__ == "__main__":
    main()
