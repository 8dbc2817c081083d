"""Instructions per row of the NEON kernels and of the portable ones, both built for aarch64.

qemu-user logs every instruction that it runs. Its times would mean nothing, so none are taken.
`.ci/aarch64 install` installs the tools, and CC names another compiler for aarch64.
"""

from __future__ import annotations

import os
import shlex
import subprocess
import tempfile
from argparse import Namespace
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from statistics import fmean

from report import Benchmark, Result

DRIVER = Path(__file__).with_suffix(".c")
KERNELS = Path(__file__).parents[1] / "addivortes" / "_core" / "rows"
FLAGS = ["-O2", "-fwrapv", "-ffp-contract=off", "-fno-math-errno"]  # as the package is built
ROWS = 1024  # one block
# The kernels that one update of a tessellation calls, with soft cells' basis weights stored.
UPDATES = {
    "hard": {"cell_sums, changing members": 1, "assign": 1, "cell_sums": 1},
    "soft": {"apply_soft": 2, "soften": 1, "soft_sums": 2},
    "grouped": {"apply_grouped": 2, "assign": 1, "grouped_sums": 2},
}
# The regressor's model of 1,000 rows with a category of 50 levels. Variance cells are hard.
MEMBERS = {"hard": 120, "soft": 30, "grouped": 21}


def build(folder: Path) -> Path:
    compiler = shlex.split(os.environ.get("CC", "aarch64-linux-gnu-gcc"))
    sources = [DRIVER, KERNELS / "neon.c", KERNELS / "portable.c"]
    options = [*FLAGS, f"-DROWS={ROWS}", f"-I{KERNELS}", "-static", "-lm"]
    subprocess.run([*compiler, *sources, *options, "-o", folder / "driver"], check=True)
    return folder / "driver"


def between_marks(log: Path) -> Iterator[int]:
    """Yield the number of instructions from each call of `mark` to the next."""
    count = 0
    with log.open() as lines:
        for line in lines:
            if not line.endswith(" mark\n"):
                count += 1
            elif count:
                yield count
                count = 0


def per_row(driver: Path, instruction_set: str) -> dict[str, float]:
    """Return the instructions per row of each kernel, of each kind of update, and of their mix."""
    log = driver.with_suffix(".log")
    single_steps = {"QEMU_SINGLESTEP": "1", "QEMU_ONE_INSN_PER_TB": "1"}  # renamed in QEMU 8.1
    command = ["qemu-aarch64", "-d", "exec,nochain", "-D", log, driver, instruction_set]
    names = subprocess.check_output(command, env=os.environ | single_steps, text=True).splitlines()
    by_shape = defaultdict(list)
    for name, count in zip(names, list(between_marks(log))[1::2], strict=True):
        by_shape[name].append(count / ROWS)
    kernels = {name: fmean(counts) for name, counts in by_shape.items()}
    updates = {kind: total(kernels, calls) for kind, calls in UPDATES.items()}
    mix = total(updates, MEMBERS) / sum(MEMBERS.values())
    return kernels | {f"a {kind} update": count for kind, count in updates.items()} | {"mix": mix}


def total(counts: Mapping[str, float], times: Mapping[str, int]) -> float:
    return sum(counts[name] * repeats for name, repeats in times.items())


def measure(args: Namespace) -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as folder:
        driver = build(Path(folder))
        neon, portable = per_row(driver, "neon"), per_row(driver, "portable")
    for name in neon:
        yield Result(
            f"NEON / portable, {name}",
            neon[name] / portable[name],
            at_most=0.5 if name == "mix" else None,
            detail=f"{neon[name]:.2f} and {portable[name]:.2f} instructions per row",
        )


main = Benchmark("Instructions on aarch64, for 3 to 6 cells in 2 or 3 columns", measure)

if __name__ == "__main__":
    main()
