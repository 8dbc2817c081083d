"""Times of building, fitting the paper's model and predicting, over those of an earlier commit.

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
LIMITS = {"Build": 1 / 2, "One row's interval": 1 / 5, "Many rows' means": 1 / 3, "Paper": 1}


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
        many = split.x_train.sample(1000, replace=True, random_state=0)
        interval = partial(model.predict_interval, split.x_test[:1])
        found[f"One row's interval, {name}"] = least_seconds(interval, 50)
        found[f"Many rows' means, {name}"] = least_seconds(partial(model.predict, many), 3)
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


def measure(commit: str) -> dict[str, float]:
    call = "import json, against_release as a; print(json.dumps(a.times()))"
    with tempfile.TemporaryDirectory() as folder:
        seconds = build(commit, Path(folder))
        env = os.environ | {
            "PYTHONPATH": f"{folder}{os.pathsep}{HERE}",
            "OPENBLAS_NUM_THREADS": "1",
        }
        output = subprocess.check_output([sys.executable, "-c", call], env=env, cwd=folder)
    return {"Build": seconds} | json.loads(output)


def main() -> None:
    parser = report.options(__doc__)
    parser.add_argument("--commit", default="62d8def", help="by default the second release")
    args = parser.parse_args()
    # Side by side, because a shared machine's speed drifts from minute to minute.
    with ProcessPoolExecutor(2) as pool:
        then, now = pool.map(measure, [args.commit, "HEAD"])
    report.heading(f"CPU time over that of commit {args.commit}", False, "Cython")
    report.targets(
        Result(name, now[name] / then[name], None, LIMITS[name.split(",")[0]], f"{now[name]:.3g} s")
        for name in now
    )


if __name__ == "__main__":
    main()
