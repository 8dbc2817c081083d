"""Writes what users of one of the `RELEASES` have on disk, and the results expected of it.

These files stand for the ones that users hold, so they are never written again. This script
shows how they were made. It needs R with reticulate, a built checkout of the release, and the
oldest supported libraries (see `.ci/oldest`), whose pickles the newer ones can read:

    PYTHONPATH=RELEASE python write_release_files.py NEW_FOLDER

The `.fit` files of versions 1 and 2 extend only on data that are the same to the last bit. Theirs
were made without AVX-512, which NPY_DISABLE_CPU_FEATURES turns off.
"""

import contextlib
import dataclasses
import importlib
import inspect
import json
import math
import os
import pickle
import runpy
import shutil
import subprocess
import sys
import tempfile
from importlib import metadata
from pathlib import Path
from unittest import mock

import joblib
import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, clone
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline

import addivortes as av

RELEASES = {"1439350": 1, "62d8def": 2, "c098851": 3}  # each commit's format version
RELEASE = Path(av.__file__).parents[1]
COMMIT = subprocess.check_output(["git", "-C", RELEASE, "rev-parse", "HEAD"], text=True)[:7]
VERSION = RELEASES.get(COMMIT)
# Every processor runs these kernels, so the draws can be repeated anywhere.
INSTRUCTION_SET = "portable"
LIBRARIES = ("numpy", "pandas", "scipy", "scikit-learn", "joblib")
SCORERS = ("neg_crps_scorer", "log_score_scorer", "neg_e_stat_scorer")
ROWS, NEW_ROWS = 40, 4
MOST_DRAWS = 500  # beyond which a pickled fit is known by its predictions alone
FOLLOWED_SWEEPS = 30  # of a chain's trace after its checkpoint
LONG_EXTENSION = 4000  # draws, from which to know a small fit's posterior
SMALL = {"m": 4, "totalMCMCIter": 46, "mcmcBurnIn": 30, "thinning": 2, "seed": 1}
SHORT = {"mean_members": 4, "sweeps": 40, "burn_in": 30, "thinning": 2, "random_state": 1}


def write_json(path, content):
    path.write_text(json.dumps(content, allow_nan=False) + "\n")


def columns(frame):
    # DataFrame.to_json rounds, and a fit extends only on the very same numbers.
    return {
        name: [None if pd.isna(value) else value for value in column.tolist()]
        for name, column in frame.items()
    }


def make_first_data():
    rng = np.random.default_rng(1)
    x, y, _, _ = av.simulate_friedman(ROWS, case=2, p=5, seed=1)
    frame = pd.DataFrame(x[:, [0, 1, 3]].round(3), columns=list("abd"))
    frame["colour"] = rng.choice(["red", "green", "blue"], ROWS)
    grades = np.array(["low", "middle", "high"])[np.digitize(y, np.quantile(y, [1 / 3, 2 / 3]))]
    return {"x": columns(frame), "y": y.round(3).tolist(), "grades": grades.tolist()}


def make_second_data():
    rng, rows = np.random.default_rng(2), 78
    frame = pd.DataFrame(rng.random((rows, 2)).round(3), columns=list("ab"))
    frame["colour"] = rng.choice(["red", "green", "blue"], rows)
    z = (2 * frame["a"] + (frame["colour"] == "red") + 0.4 * rng.normal(size=rows)).to_numpy()
    shop, item = (rng.permutation(rows) % 13 for _ in range(2))
    sales = frame[["a"]].assign(shop=[f"shop {chr(97 + i)}" for i in shop])
    sales["item"] = [f"item {chr(97 + i)}" for i in item]
    return {
        "x": columns(frame),
        "y": np.exp(z).round(6).tolist(),
        "grades": np.array(["low", "middle", "high"])[np.digitize(z, [0.9, 1.7])].tolist(),
        "counts": np.minimum(rng.poisson(np.exp(z)), 6).tolist(),
        "sales_x": columns(sales),
        "sales": (z - 2 + rng.normal(size=13)[shop] + rng.normal(size=13)[item]).round(6).tolist(),
    }


def make_third_data():
    data, rng = make_second_data(), np.random.default_rng(3)
    x = pd.DataFrame(data["x"])
    years = rng.uniform(0.2, 3, len(x)).round(2)
    means = years * np.exp(2 * x["a"] + (x["colour"] == "red") - 1).to_numpy()
    claims = rng.poisson(means * rng.gamma(5, 1 / 5, len(x)))
    return data | {
        "years": years.tolist(),
        "claims": claims.tolist(),
        "amounts": rng.gamma(2 * claims, 50).round(2).tolist(),  # 0 without a claim
        "costs": rng.gamma(3, means / 3).round(4).tolist(),
    }


def make_first_objects(x, y, grades):
    regressor = av.AddiVortesRegressor(**SHORT, variance_members=2, n_chains=2)
    # No transformer: scikit-learn cannot read its own ColumnTransformer across versions.
    model = clone(regressor).set_params(n_chains=1)
    pipeline = Pipeline([("prepare", "passthrough"), ("model", model)])
    search = GridSearchCV(pipeline, {"model__k": [1.0, 3.0]}, scoring=av.neg_crps_scorer, cv=2)
    fit = av.HAddiVortes(y, x, m_var=2, chains=2, **SMALL)
    script = {"m": 4, "m_var": 2, "max_iter": 36, "burn_in": 30, "lambda_rate": 5, "seed": 1}
    return {
        "regressor": clone(regressor).fit(x, y),
        "classifier": av.AddiVortesClassifier(**SHORT, n_chains=1).fit(x, grades),
        "unfitted": regressor.set_params(k=2.0, variance_columns=["a", "d"]),
        "search": search.fit(x, y),
        "fit": fit,
        "cv": av.cv_AddiVortes(y, x, {"k": [1, 3]}, 2, "crps", n_jobs=1, m_var=2, **SMALL),
        "summary": fit.summary(),
        "scorers": {name: getattr(av, name) for name in SCORERS},
        "draws": fit.draws(x[:NEW_ROWS]),
        "simulation": av.simulate_friedman(6, case=2, p=5, seed=1),
        "script": av.AddiVortes_Algorithm(
            y[10:], x[10:], YTest=y[:10], XTest=x[:10], plot_qq=False, **script
        ),
        "public": [getattr(av, name) for name in av.__all__],
    }


def make_second_objects(x, y, grades):
    # The default model, in a run that is short enough to keep.
    short = {"sweeps": 36, "burn_in": 30, "n_chains": 1, "random_state": 1}
    regressor = av.AddiVortesRegressor(**short).fit(x, y)
    return {
        "regressor": regressor,
        "classifier": av.AddiVortesClassifier(**short).fit(x, grades),
        "unfitted": av.AddiVortesRegressor(random_state=1),
        "unfitted-classifier": av.AddiVortesClassifier(random_state=1),
        "distribution": regressor.predict_distribution(x[:NEW_ROWS]),
        "family": av.Family("log", tails=4, upper=100),
        "scorers": {name: getattr(av, name) for name in SCORERS},
        "public": [getattr(av, name) for name in av.__all__],
    }


def make_third_objects(x, y, grades, data):
    short = {"m": 10, "totalMCMCIter": 40, "mcmcBurnIn": 30, "chains": 1, "seed": 1}
    years = np.array(data["years"])
    counts, amounts = (
        av.AutoAddiVortes(data[name], x, exposure=years, **short) for name in ("claims", "amounts")
    )
    shifted = av.AutoAddiVortes(y, x, offset=years, **short)
    fit = av.HAddiVortes(y, x, m_var=2, chains=2, **SMALL)
    rows, own = x[:NEW_ROWS], years[:NEW_ROWS]
    treated = x[["a", "b"]].assign(red=x["colour"] == "red")
    return make_second_objects(x, y, grades) | {
        "fit": fit,
        "summary": fit.summary(),
        "cv": av.cv_AddiVortes(y, x, {"k": [1, 3]}, 2, "crps", n_jobs=1, m_var=2, **SMALL),
        "counts-distribution": counts.distribution(rows, exposure=own),
        "amounts-distribution": amounts.distribution(rows, exposure=own),
        "offset-distribution": shifted.distribution(rows, offset=own),
        "effect": counts.effect(rows, "colour", exposure=own),
        "treatment-effect": av.treatment_effect(y, treated, "red", **short),
    }


def record(value, rows):
    """Return what can be seen of a value, as a pair of its kind and its contents."""

    def each(mapping):
        return {name: record(part, rows) for name, part in mapping.items()}

    def seen(names, calls=(), **more):
        attributes = each({name: getattr(value, name) for name in names})
        results = [
            [name, arguments, record(getattr(value, name)(rows, *arguments), rows)]
            for name, *arguments in calls
        ]
        return ["object", {"attributes": attributes, "calls": results, **more}]

    if names := [name for name in av.__all__ if getattr(av, name) is value]:
        return ["public", names[0]]
    if isinstance(value, av.AddiVortesFit):
        names = ("task", "seed", "classLevels", "inSampleRmse", "inSampleAccuracy")
        kinds = ("response", "quantile", "sd" if value.task == "regression" else "class")
        calls = [("predict", kind) for kind in kinds]
        if value._record.encoding.columns != tuple(rows):  # that of a treatment's effect
            return seen(names, type="AddiVortesFit")
        if np.size(value.draws(rows).mean) <= MOST_DRAWS:
            names, calls = (*names, "posteriorSigma"), [("draws",), *calls]
        return seen(names, calls, type="AddiVortesFit")
    if type(value).__name__ == "Distribution":
        asked = [("mean",), ("std",), ("ppf", [[0.05], [0.5]]), ("cdf", 3.0), ("logpdf", 3.0)]
        answers = [[name, at, record(getattr(value, name)(*at), rows)] for name, *at in asked]
        return ["distribution", answers]
    if isinstance(value, GridSearchCV):
        return seen(["best_params_", "best_score_", "scoring"], [("predict",)])
    if isinstance(value, BaseEstimator):
        fitted = [name for name in vars(value) if name.endswith("_")]
        calls = [("predict",), ("predict_proba",), ("predict_interval",)] if fitted else []
        calls = [call for call in calls if hasattr(value, call[0])]
        return seen([*value.get_params(), *fitted], calls, type=type(value).__name__)
    if field_names(value):
        return seen(field_names(value))
    if isinstance(value, pd.DataFrame):
        return ["frame", {"index": value.index.tolist(), "columns": columns(value)}]
    if isinstance(value, np.ndarray):
        return ["array", value.tolist()]
    if isinstance(value, dict):
        return ["dict", each(value)]
    if isinstance(value, list):
        return ["list", [record(part, rows) for part in value]]
    return ["value", value.item() if isinstance(value, np.generic) else value]


def field_names(value):
    if dataclasses.is_dataclass(value):
        return [field.name for field in dataclasses.fields(value)]
    return list(getattr(value, "_fields", ()))


def chains_alone():
    """Leave out the corrections that follow the sampling, which a new fit need not repeat."""
    if VERSION < 3:
        return contextlib.nullcontext()
    training = importlib.import_module("addivortes._training")
    whole = training._run
    return mock.patch.object(training, "_run", lambda *given, reviews: whole(*given, reviews=False))


def write_pickles(folder, objects, x, y, grades):
    rows = x[:NEW_ROWS]
    for name, value in objects.items():
        path = folder / f"v{VERSION}-{name}.pickle"
        path.write_bytes(pickle.dumps(value))
        compress = 3 * (name == "classifier" or VERSION > 1)
        joblib.dump(value, path.with_suffix(".joblib"), compress=compress)
    estimators = [name for name in objects if hasattr(objects[name], "mean_members")]
    targets = {name: grades if "classifier" in name else y for name in estimators}
    with chains_alone():
        refits = {name: clone(objects[name]).fit(x, target) for name, target in targets.items()}
    expected = {
        "instruction_set": INSTRUCTION_SET,
        "libraries": {name: metadata.version(name) for name in LIBRARIES},
        "rows": columns(rows),
        "objects": {name: record(value, rows) for name, value in objects.items()},
        "parameters": {name: objects[name].get_params() for name in targets},
        "refits": {name: record(model.fit_, rows) for name, model in refits.items()},
        "scores": {name: getattr(av, name)(objects["regressor"], x, y) for name in SCORERS},
    }
    write_json(folder / f"v{VERSION}-pickles.json", expected)


def draws(fit, x, rows=NEW_ROWS):
    return {name: part.tolist() for name, part in fit.draws(x[:rows])._asdict().items()}


def log_likelihoods(fit, sweeps):
    return [
        chain.trace["log_likelihood"][sweeps].tolist() for chain in fit._record.posterior.chains
    ]


def log_mean_posterior(fit, x, **known):
    logs = np.log(fit.draws(x, **known).mean)
    return {"mean": logs.mean(axis=0).round(4).tolist(), "sd": logs.std(axis=0).round(4).tolist()}


def run(name, arguments, x, y, **known):
    door = getattr(av, name)
    if inspect.isclass(door):
        return door(**arguments).fit(x, y, **known).fit_
    return door(y, x, **arguments, **known)


def interrupt(call, sweeps):
    """Make the call in stages of one sweep, and press Ctrl-C once `sweeps` are checkpointed."""
    runner = importlib.import_module("addivortes._sampling.runner")
    caller = "addivortes._fit.checkpoint" if VERSION == 1 else "addivortes._training"

    place = 4 if VERSION < 3 else 2  # of the function that writes, among the arguments

    def run_chains(*arguments):
        def write_and_stop(chains):
            if chains[0].sweeps == sweeps:
                arguments[place](chains)
                raise KeyboardInterrupt

        return runner.run_chains(*arguments[:place], write_and_stop, *arguments[place + 1 :])

    with (
        mock.patch.multiple(runner, STAGE_SECONDS=(0, 0), CHECKPOINT_SHARE=math.inf),
        mock.patch(f"{caller}.run_chains", run_chains),
    ):
        try:
            call()
        except KeyboardInterrupt:
            return
    raise RuntimeError("The run finished before it was interrupted.")


def write_first_checkpoints(folder, data, x):
    extensions = {"soft": True, "k": "auto", "n_chains": 1}
    defaults = {"sweeps": 12, "n_chains": 1, "random_state": 1}
    # Each stops after its burn-in, so that the file holds some draws.
    runs = {
        "two-chains": ("HAddiVortes", {**SMALL, "m_var": 2, "chains": 2}, "y", 37),
        "classifier": ("AddiVortesClassifier", SHORT | extensions, "grades", 35),
        "defaults": ("AddiVortesRegressor", defaults, "y", 5),
    }
    expected = {}
    for name, (door, arguments, response, sweeps) in runs.items():
        y = np.array(data[response])
        saving = arguments | {"checkpoint": folder / f"v1-{name}.checkpoint"}
        interrupt(lambda call=(door, saving, x, y): run(*call), sweeps)
        expected[name] = {
            "call": door,
            "arguments": arguments,
            "response": response,
            "sweeps_done": sweeps,
            "draws": draws(run(door, arguments, x, y), x),
        }
    content = {"instruction_set": INSTRUCTION_SET, "runs": expected}
    write_json(folder / "v1-checkpoints.json", content)


def write_second_checkpoints(folder, data):
    """Stop default runs, which choose their own length, amid their burn-in and soon after it."""
    runs = {
        "skewed": ("AddiVortesRegressor", "x", "y"),
        "ceiling": ("AddiVortesRegressor", "x", "counts"),
        "levels": ("AddiVortesRegressor", "sales_x", "sales"),
        "classifier": ("AddiVortesClassifier", "x", "grades"),
    }
    expected, arguments = {}, {"random_state": 1}
    for name, (door, table, response) in runs.items():
        x, y = pd.DataFrame(data[table]), np.array(data[response])
        fit = run(door, arguments, x, y)
        burn_in, thinning = fit._record.settings.burn_in, fit._record.settings.thinning
        stops = {f"{name}-burning-in": burn_in // 2, name: burn_in + 2 * thinning + 1}
        for stem, sweeps in stops.items():
            saving = arguments | {"checkpoint": folder / f"v2-{stem}.checkpoint"}
            interrupt(lambda call=(door, saving, x, y): run(*call), sweeps)
        expected[name] = {
            "call": door,
            "arguments": arguments,
            "table": table,
            "response": response,
            "stops": stops,
            "draws": draws(fit, x, rows=1),
        }
        if support := getattr(fit._record.family, "support", None):
            expected[name]["line"] = [support.shift, support.spread]
    content = {"instruction_set": INSTRUCTION_SET, "runs": expected}
    write_json(folder / "v2-checkpoints.json", content)


def write_treatment_checkpoint(folder, data):
    """A finished run, whose fit has the propensity as a column."""
    x, path = pd.DataFrame(data["x"]), folder / "v3-treatment.checkpoint"
    options = {"m": 10, "sweeps": 40, "burn_in": 30, "chains": 1, "seed": 1}
    z = x.pop("colour") == "red"
    found = av.treatment_effect(data["y"], x, z.to_numpy(), **options, checkpoint=path)
    expected = {"arguments": options, "log_likelihoods": log_likelihoods(found.fit, slice(None))}
    write_json(path.with_suffix(".json"), expected)


def write_third_checkpoints(folder, data):
    """Stop runs amid their burn-in and after two draws. Two chains keep the files small."""
    two = {"random_state": 1, "n_chains": 2}
    runs = {
        "paper": ("HAddiVortes", {**SMALL, "m_var": 2, "chains": 2}, "x", "y"),
        "skewed": ("AddiVortesRegressor", two, "x", "y"),
        "levels": ("AddiVortesRegressor", two, "sales_x", "sales"),
        "classifier": ("AddiVortesClassifier", two, "x", "grades"),
        "counts": ("AddiVortesRegressor", two, "x", "claims"),
        "amounts": ("AutoAddiVortes", {"seed": 1, "chains": 2}, "x", "amounts"),
    }
    expected = {}
    for name, (door, arguments, table, response) in runs.items():
        x, y = pd.DataFrame(data[table]), np.array(data[response])
        known = {"exposure": np.array(data["years"])} if name in ("counts", "amounts") else {}
        fit = run(door, arguments, x, y, **known)
        schedule = fit._record.plan.schedule
        burn_in, thinning = schedule.burn_in, schedule.thinning
        stops = {f"{name}-burning-in": burn_in // 2, name: burn_in + 2 * thinning + 1}
        for stem, sweeps in stops.items():
            saving = arguments | {"checkpoint": folder / f"v3-{stem}.checkpoint"}
            interrupt(lambda call=(door, saving, x, y), known=known: run(*call, **known), sweeps)
        means = fit.draws(x[:NEW_ROWS], **{n: v[:NEW_ROWS] for n, v in known.items()}).mean
        by_chain = np.moveaxis(means, -2, 0).reshape(schedule.chains, schedule.draws, -1)
        expected[name] = {
            "call": door,
            "arguments": arguments,
            "table": table,
            "response": response,
            "stops": stops,
            "sweeps": schedule.sweeps,
            "kept_means": by_chain[:, :2].tolist(),
            "next_log_likelihoods": {
                stem: log_likelihoods(fit, slice(sweeps, sweeps + FOLLOWED_SWEEPS))
                for stem, sweeps in stops.items()
            },
        }
        if known:
            longer = fit.extend(y, x, 1000, **known)
            expected[name] |= {
                "exposure": "years",
                "log_mean": log_mean_posterior(longer, x, **known),
            }
        if name == "paper":
            expected[name]["draws"] = draws(fit, x)
    content = {"instruction_set": INSTRUCTION_SET, "runs": expected}
    write_json(folder / "v3-checkpoints.json", content)
    write_treatment_checkpoint(folder, data)

    # A run that the release before began, as this one rewrote it.
    saved, path = RELEASE / "tests" / "saved", folder / "v3-crossed.checkpoint"
    crossed = json.loads((saved / "v2-crossed.json").read_text())
    shutil.copyfile(saved / "v2-crossed.checkpoint", path)
    av.AddiVortes(crossed["y"], pd.DataFrame(crossed["x"]), **crossed["arguments"], checkpoint=path)


def write_exposure_answers(folder, data, x):
    """Record the predictive distributions of the log link, within the data and far beyond them."""
    short = {"m": 10, "totalMCMCIter": 120, "mcmcBurnIn": 100, "chains": 1, "seed": 1}
    cases = {}
    for response in ("claims", "amounts", "costs"):
        path = folder / f"v3-exposure-{response}.saved"  # a `.fit` needs no more than its rows
        av.AutoAddiVortes(data[response], x, exposure=data["years"], **short).save(path)
        rows = x[:6].assign(a=[*x["a"][:NEW_ROWS], -1.0, 6.0])
        known = {"exposure": [*data["years"][:2], 0.001, 500.0, 1.0, 1.0]}
        cases[path] = rows, known, data[response][:6]
    for name in ("counts", "amounts"):
        path = RELEASE / "tests" / "saved" / f"v3-exposed-{name}.fit"
        rows = pd.DataFrame(json.loads(path.with_suffix(".json").read_text())["rows"])
        cases[path] = rows, {}, rows["count" if name == "counts" else "y"].tolist()

    expected, levels = {}, [[0.001], [0.05], [0.5], [0.95], [0.999]]
    for path, (rows, known, y) in cases.items():
        fit, points = av.load(path), [[0], [1], [3], [40], [700]]
        distribution = fit.distribution(rows, **known)
        asked = [("mean",), ("std",), ("ppf", levels)]
        asked += [(name, at) for name in ("cdf", "logsf", "logpdf") for at in (points, y)]
        answers = [[name, at, getattr(distribution, name)(*at)] for name, *at in asked]
        expected[path.name] = {
            "rows": columns(rows),
            "known": known,
            "y": y,
            # As text, since JSON has no infinity.
            "distribution": [[name, at, part.astype(str).tolist()] for name, at, part in answers],
            "quantiles": {
                kind: fit.predict(rows, "quantile", (0.05, 0.5, 0.95), kind, **known).tolist()
                for kind in ("credible", "prediction")
            },
            "scores": {
                name: np.asarray(getattr(av, name)(fit, rows, y, **known)).tolist()
                for name in ("crps", "log_score")
            },
        }
    write_json(folder / "v3-exposure.json", expected)


def stored(value):
    """Return a response or a column as JSON can hold it."""
    if isinstance(getattr(value, "dtype", None), pd.CategoricalDtype):
        return {"ordered": list(value), "levels": list(value.dtype.categories)}
    if value.dtype.names:
        return {name: [repr(limit) for limit in value[name].tolist()] for name in value.dtype.names}
    return [None if pd.isna(each) else each for each in value.tolist()]


def write_extensions(folder):
    saved, expected = RELEASE / "tests" / "saved", {}
    for name, y, x, options in runpy.run_path(str(saved / "write_files.py"))["cases"]():
        if isinstance(y, str):
            left = y.partition(" ~")[0]
            y, x = np.log(x["y"]) if left == "log(y)" else x[left], x.drop(columns="y")
        weights = {key: options[key] for key in options.keys() & {"weights"}}
        longer = av.load(saved / f"v{VERSION}-{name}.fit").extend(y, x, 3, **weights)
        expected[name] = {
            "x": {column: stored(values) for column, values in x.items()},
            "y": stored(y),
            **{key: stored(values) for key, values in weights.items()},
            "more": 3,
            "draws": draws(longer, x),
        }
        if VERSION > 2:
            expected[name]["log_likelihoods"] = log_likelihoods(longer, slice(-6, None))
        if name.startswith("exposed"):
            longest = longer.extend(y, x, LONG_EXTENSION)
            expected[name]["log_mean"] = log_mean_posterior(longest, x)
    content = {"instruction_set": INSTRUCTION_SET, "fits": expected}
    write_json(folder / f"v{VERSION}-extensions.json", content)


def write_r_files(folder):
    """Write the RDS files and their results, and return the R package's interface."""
    script = Path(__file__).with_name("released.R")
    with tempfile.TemporaryDirectory() as library:
        package = RELEASE / "r_compat" / "pyAddiVortes"
        subprocess.run(["R", "CMD", "INSTALL", "-l", library, package], check=True)
        env = os.environ | {"RETICULATE_PYTHON": sys.executable}
        report = Path(library) / "report.json"
        command = ["Rscript", script, "write", library, folder, report, str(VERSION)]
        subprocess.run(command, env=env, check=True)
        content = json.loads(report.read_text())
    write_json(folder / f"v{VERSION}-rds.json", content["fits"][f"v{VERSION}"])
    return content["interface"]


def parameters(function):
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def members(cls):
    """Map each public member to its parameters, or to "method" or "attribute"."""
    found = dict.fromkeys(field_names(cls), "attribute")
    for name in dir(cls):
        if not name.startswith("_"):
            member = getattr(cls, name)
            # The signatures that scikit-learn and tuple supply change with their versions.
            ours = str(getattr(member, "__module__", "")).startswith("addivortes")
            kind = "method" if callable(member) else "attribute"
            found[name] = parameters(member) if ours and kind == "method" else kind
    return found


def write_interface(folder, objects, r_interface):
    import r_compat
    from r_compat import datasets

    public = {name: getattr(av, name) for name in av.__all__}
    types = {name: value for name, value in public.items() if inspect.isclass(value)}
    # The first release gave these types no public name.
    for name in ("cv", "summary", "draws", "simulation") if VERSION == 1 else ():
        types[type(objects[name]).__name__] = type(objects[name])
    types |= {"Run": r_compat.Run, "Split": datasets.Split}
    # Users get these from a function, and never call their constructors.
    results = ("AddiVortesFit", "CrossValidation", "Distribution", "Effect", "Summary")
    functions = {f"addivortes.{name}": public[name] for name in public if name not in results}
    functions["r_compat.run_reference"] = r_compat.run_reference
    functions["r_compat.datasets.simulated_case"] = datasets.simulated_case
    functions["r_compat.datasets.cars"] = datasets.cars
    interface = {
        "names": {"addivortes": av.__all__, "r_compat": r_compat.__all__},
        "functions": {name: parameters(function) for name, function in functions.items()},
        "members": {name: members(cls) for name, cls in types.items()},
        "tuples": {name: cls._fields for name, cls in types.items() if issubclass(cls, tuple)},
        "r": r_interface,
    }
    write_json(folder / f"v{VERSION}-interface.json", interface)


def main(folder):
    if VERSION is None or not np.__version__.startswith("1.26."):
        sys.exit(f"Run this with one of {list(RELEASES)} on PYTHONPATH, and the oldest libraries.")
    folder.mkdir()  # fails if it exists, so nothing is overwritten
    os.environ["ADDIVORTES_SIMD"] = INSTRUCTION_SET
    data = (make_first_data, make_second_data, make_third_data)[VERSION - 1]()
    write_json(folder / f"v{VERSION}-data.json", data)
    x, y, grades = pd.DataFrame(data["x"]), np.array(data["y"]), np.array(data["grades"])
    if VERSION == 1:
        objects = make_first_objects(x, y, grades)
        write_first_checkpoints(folder, data, x)
    elif VERSION == 2:
        objects = make_second_objects(x, y, grades)
        write_second_checkpoints(folder, data)
    else:
        objects = make_third_objects(x, y, grades, data)
        write_third_checkpoints(folder, data)
        write_exposure_answers(folder, data, x)
    write_pickles(folder, objects, x, y, grades)
    write_extensions(folder)
    write_interface(folder, objects, write_r_files(folder))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
