"""Keeps a running fit's chains in a file, from which the same call carries on after a kill."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

from addivortes._data.records import field
from addivortes._messages import name_of
from addivortes._plan import Plan
from addivortes._plan.model import Model
from addivortes._plan.options import Options
from addivortes._plan.presets import PRESETS
from addivortes._record.record import Likeness
from addivortes._sampling.problem import Problem
from addivortes._sampling.runner import Started
from addivortes._sampling.steps import Schedule
from addivortes._sampling.terms import Arrays
from addivortes._storage import archive, format
from addivortes._storage.atomic import replacing

# These may differ between a run and its continuation.
_FREE_OPTIONS = ("preset", "task", "sweeps", "cores", "progress", "checkpoint")
# The automatic presets' options that have changed after format version 1, and after 2.
_CHANGED_SINCE = (
    "family mean_members variance_members sweeps burn_in thinning soft sparse linear grouped "
    "adaptive omega",
    "fine until",
)
_REMEDY = "It was left as it is: give `checkpoint` another path, or delete the file to start again."


class Checkpoint(NamedTuple):
    options: Options
    schedule: Schedule
    fingerprint: str
    arrays: Arrays
    begun_in: int  # the format version
    # Both are absent before format version 3.
    model: Model | None
    likeness: Likeness | None

    def completed(self, options: Options) -> Options:
        """Return the options of a call that resumes this run, with what it leaves to defaults."""
        preset, stored = PRESETS[options.preset], vars(self.options)
        changed = " ".join(_CHANGED_SINCE[self.begun_in - 1 :]).split()
        then = {n: stored[n] for n in changed if n in preset and vars(options)[n] == preset[n]}
        return replace(
            options, **then, seed=stored["seed"] if options.seed is None else options.seed
        )


def read(path: str | None) -> Checkpoint | None:
    if path is None or not os.path.exists(path):
        return None
    if not os.path.isfile(path):
        raise ValueError(f"`checkpoint` must be the path of an ordinary file; {path!r} is not.")
    with open(path, "rb") as file, _refusing_unreadable(path):
        header, arrays = format.read(file, "checkpoint", repr(path))
        likeness = format.likeness_from_parts(header, arrays)
        return Checkpoint(
            *format.run_from_json(header),
            header["fingerprint"],
            arrays,
            field(header, "begun_in" if "begun_in" in header else "format_version", int),
            format.plan_from_json(header).model if likeness else None,
            likeness,
        )


def began_before_3(stored: Checkpoint | None) -> bool:
    """Such a run continues to the predictions that its own release would have given."""
    return stored is not None and stored.begun_in < 3


def writer(
    path: str, plan: Plan, problem: Problem, likeness: Likeness, stored: Checkpoint | None
) -> Callable[[Started], None]:
    """Return the function that saves the chains."""
    header, limits = format.likeness_to_parts(likeness)
    header |= format.plan_to_json(plan) | {"fingerprint": problem.fingerprint()}
    header |= {} if stored is None else {"begun_in": stored.begun_in}

    def write(chains: Started) -> None:
        with replacing(path) as file:
            format.write(file, "checkpoint", header, limits | format.chains_to_arrays(chains))

    if stored is None:
        write(())  # a path that cannot be written fails now, before any work
    return write


def resumed(path: str, stored: Checkpoint, plan: Plan, rows: int, same_data: bool) -> Started:
    """Return the stored chains, unless they belong to another run."""
    then, now = _compared(stored.options, stored.schedule), _compared(plan.options, plan.schedule)
    changes = [
        f"{name_of(n)} was {then[n]!r} and is now {now[n]!r}" for n in now if then[n] != now[n]
    ]
    if changes:
        fault = f"was written with other settings: {'; '.join(changes)}"
    elif not same_data:
        strict = "" if stored.model else ", or for these with other last bits by an earlier release"
        fault = f"was written for other data{strict}"
    else:
        with _refusing_unreadable(path):
            chains = format.chains_from_arrays(stored.arrays, plan.model, stored.schedule, rows)
        furthest = max(chain.sweeps if chain else 0 for chain in chains)
        if furthest <= plan.schedule.sweeps:
            return chains
        fault = f"has already run {furthest} sweeps, more than the {plan.schedule.sweeps} asked for"
    raise ValueError(f"The checkpoint {path!r} {fault}. {_REMEDY}")


def _compared(options: Options, schedule: Schedule) -> dict[str, Any]:
    values = vars(options) | {"burn_in": schedule.burn_in, "thinning": schedule.thinning}
    return {name: value for name, value in values.items() if name not in _FREE_OPTIONS}


@contextmanager
def _refusing_unreadable(path: str) -> Iterator[None]:
    try:
        with archive.reporting_damage(repr(path)):
            yield
    except archive.UnreadableError as error:
        raise ValueError(f"{error.problem} {_REMEDY}") from error
