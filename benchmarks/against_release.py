"""Times of building, fitting and predicting, and the size of a file, over an earlier commit's.

It needs git, and Cython and setuptools. Both builds are of what is committed.
"""

from __future__ import annotations

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import report
from report import Result

HERE = Path(__file__).resolve().parent
LIMITS = {  # against each release
    "62d8def": {"Build": 1 / 2, "One row's interval": 1 / 5, "Many rows' means": 1 / 3, "Paper": 1},
    "c098851": {
        "One row's interval": 1 / 3,
        "Many rows' means": 1 / 4,
        "Bytes": 1 / 5,
        "CRPS over the whole fit's": 1.003,
        "Songs": 0.7,
    },
}


def least_seconds(call: Callable[[], object], repeats: int) -> float:
    def once() -> float:
        start = time.process_time()
        call()
        return time.process_time() - start

    return min(once() for _ in range(repeats))


def times() -> dict[str, float]:
    """Measure whichever package comes first on the path."""
    import tables

    import addivortes as av

    warnings.simplefilter("ignore")
    found = {}
    for name in ("carseats", "cpus", "spending", "ames"):
        split = tables.split(name, 0)
        model = av.AddiVortesRegressor(random_state=1, n_jobs=1).fit(split.x_train, split.y_train)
        many = split.x_train.sample(3000, replace=True, random_state=0)
        model.fit_.save(path := Path(f"{name}.fit"), prediction_only=True)
        found[f"Bytes, {name}"], served = path.stat().st_size, av.load(path)
        scores = [fit.evaluate(split.x_test, split.y_test)["crps"] for fit in (served, model.fit_)]
        found[f"CRPS over the whole fit's, {name}"] = scores[0] / scores[1]
        for kind, fit in {"whole": model.fit_, "served": served}.items():
            model.fit_ = fit
            interval, means = partial(model.predict_interval, split.x_test[:1]), model.predict
            found[f"One row's interval, {name}, {kind}"] = least_seconds(interval, 50)
            found[f"Many rows' means, {name}, {kind}"] = least_seconds(partial(means, many), 3)
    for rows in (800, 10_000):
        x, y, _, _ = av.simulate_friedman(rows, case=2, seed=1)
        fit = partial(av.HAddiVortes, y, x, seed=1, cores=1, showProgress=False)
        found[f"Paper, {rows:,} rows"] = least_seconds(fit, 5 if rows < 1000 else 2)
    return found


def build(commit: str, folder: Path) -> float:
    archive = subprocess.check_output(["git", "archive", commit], cwd=HERE.parent)
    subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    command = [sys.executable, "setup.py", "-q", "build_ext", "--inplace"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - sum(before[:2])


def songs() -> dict[str, float]:
    from large_defaults import ours

    seconds, peak, error = ours(463_715, quick=False)
    return {"Songs, seconds on two cores": seconds, "Their GB": peak / 1e9, "Their RMSE": error}


def run(function: str, folder: Path) -> dict[str, float]:
    call = f"import json, against_release as a; print(json.dumps(a.{function}()))"
    env = os.environ | {"PYTHONPATH": f"{folder}{os.pathsep}{HERE}", "OPENBLAS_NUM_THREADS": "1"}
    return json.loads(subprocess.check_output([sys.executable, "-c", call], env=env, cwd=folder))


def measure(commit: str, folder: Path) -> dict[str, float]:
    folder.mkdir()
    return {"Build": build(commit, folder)} | run("times", folder)


def main() -> None:
    parser = report.options(__doc__)
    parser.add_argument("--commit", default="c098851", help="by default version 0.3.0")
    parser.add_argument("--songs", action="store_true", help="also fit 463,715 rows")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as top, ProcessPoolExecutor(2) as pool:
        # Side by side, because a shared machine's speed drifts from minute to minute.
        folders = Path(top, "then"), Path(top, "now")
        then, now = pool.map(measure, [args.commit, "HEAD"], folders)
        for found, folder in zip((then, now), folders, strict=True) if args.songs else ():
            found |= run("songs", folder)
    report.heading(f"Over commit {args.commit}", False, "Cython")
    limits = LIMITS.get(args.commit, {})
    report.targets(
        Result(name, own / then[name], None, limits.get(name.split(",")[0]), f"{own:.4g}")
        for name, own in now.items()
    )


if __name__ == "__main__":
    main()
