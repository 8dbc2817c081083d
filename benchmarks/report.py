"""Command-line options and Markdown output shared by the benchmarks."""

from __future__ import annotations

import argparse
import os
import platform
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

import psutil
from datasets import DEFAULT_FOLDER


def options(description: str | None) -> argparse.ArgumentParser:
    """Return a parser with the options that every benchmark takes."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="a smoke run: figures mean nothing")
    parser.add_argument("--data", type=Path, default=DEFAULT_FOLDER, help="folder of cars.csv")
    return parser


def hardware(*packages: str) -> str:
    """Describe the machine, and the versions of the packages that were measured."""
    processor = platform.processor() or platform.machine()
    if (info := Path("/proc/cpuinfo")).exists():
        names = [line for line in info.read_text().splitlines() if line.startswith("model name")]
        processor = names[0].partition(":")[2].strip() if names else processor
    versions = [f"Python {platform.python_version()}"]
    for package in ("addivortes", "numpy", *packages):
        try:
            versions.append(f"{package} {version(package)}")
        except PackageNotFoundError:
            continue
    from addivortes._core.runtime.kernels import instruction_set

    memory = psutil.virtual_memory().total / 1e9
    return (
        f"{processor} ({instruction_set()}), {os.cpu_count()} cores, {memory:.0f} GB, "
        f"{platform.system()}; {', '.join(versions)}."
    )


def heading(title: str, quick: bool, *packages: str) -> None:
    print(f"## {title}\n\n{hardware(*packages)}\n", flush=True)
    if quick:
        print("Smoke run at reduced size: these figures mean nothing.\n")


def figure(value: float) -> str:
    if abs(value) >= 1000:
        return f"{value:,.0f}"
    return f"{value:#.4g}" if abs(value) >= 1 else f"{value:#.3g}"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print("| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|")
    for row in rows:
        cells = (figure(cell) if isinstance(cell, float) else str(cell) for cell in row)
        print("| " + " | ".join(cells) + " |")
    print(flush=True)


@dataclass(frozen=True)
class Result:
    """A measured figure, its target if it has one, and the raw figures behind it."""

    name: str
    value: float
    at_least: float | None = None
    at_most: float | None = None
    detail: str = ""

    @property
    def target(self) -> str:
        low, high = self.at_least, self.at_most
        if low is None:
            return "" if high is None else f"at most {high:,g}"
        return f"at least {low:,g}" if high is None else f"{low:,g} to {high:,g}"

    @property
    def verdict(self) -> str:
        if not self.target:
            return ""
        high_enough = self.at_least is None or self.value >= self.at_least
        low_enough = self.at_most is None or self.value <= self.at_most
        return "met" if high_enough and low_enough else "**missed**"


def targets(results: Iterable[Result]) -> None:
    rows = [(r.name, r.target, float(r.value), r.verdict, r.detail) for r in results]
    table(("Measure", "Target", "Measured", "Verdict", "From"), rows)


@dataclass(frozen=True)
class Benchmark:
    """A table of targets. Calling it runs it with the options on the command line."""

    title: str
    measure: Callable[[argparse.Namespace], Iterable[Result]]
    peers: tuple[str, ...] = ()

    def __call__(self, args: argparse.Namespace | None = None) -> None:
        args = args or options(self.title).parse_args()
        heading(self.title, args.quick, *self.peers)
        targets(self.measure(args))
