"""Keeps a running fit's plan and chains in a file, from which the same call carries on."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

from addivortes._data import Data
from addivortes._data.records import field, items
from addivortes._families import means_classes
from addivortes._families.choice import OtherFamilyError
from addivortes._messages import name_of
from addivortes._plan import Plan, with_sweeps
from addivortes._plan.data import EncodedData
from addivortes._plan.options import Options
from addivortes._plan.presets import chosen_options
from addivortes._plan.size import size_for, with_sizes
from addivortes._record import recognition
from addivortes._record.record import Likeness
from addivortes._sampling.problem import Problem
from addivortes._sampling.runner import Started
from addivortes._sampling.terms import Arrays
from addivortes._storage import archive, format
from addivortes._storage.atomic import replacing
from addivortes._storage.legacy import checkpoints as legacy
from addivortes._storage.legacy.upgrades import Header

# A continuation takes these from its own call.
_FREE_OPTIONS = ("preset", "task", "cores", "progress", "checkpoint")
_REMEDY = "It was left as it is: give `checkpoint` another path, or delete the file to start again."


class Checkpoint(NamedTuple):
    path: str
    header: Header
    arrays: Arrays


class Run(NamedTuple):
    """A plan, its data, and how far its chains have come."""

    plan: Plan
    problem: Problem
    likeness: Likeness
    chains: Started | None = None
    has_drift: bool = True  # as its fit will, which is then reviewed too


def read(path: str | None) -> Checkpoint | None:
    if path is None or not os.path.exists(path):
        return None
    if not os.path.isfile(path):
        raise ValueError(f"`checkpoint` must be the path of an ordinary file; {path!r} is not.")
    with open(path, "rb") as file, _refusing_unreadable(path):
        return Checkpoint(path, *format.read(file, "checkpoint", repr(path)))


def propensity_column(stored: Checkpoint) -> str | None:
    """Return its name, in the run of a treatment that began before format version 4."""
    with _refusing_unreadable(stored.path):
        if not stored.header["options"].get("treatment"):
            return None
        last = str(stored.header["encoding"]["columns"][-1])
        return last if last.rstrip("_") == "propensity" else None


def writer(path: str, run: Run, call: Options) -> Callable[[Started], None]:
    """Return the function that saves the chains. `call` holds the options as they were given."""
    header, limits = format.likeness_to_parts(run.likeness)
    header |= format.plan_to_json(run.plan) | {"has_drift": run.has_drift}
    header["chosen"] = sorted(chosen_options(call).difference(_FREE_OPTIONS))

    def write(chains: Started) -> None:
        with replacing(path) as file:
            format.write(file, "checkpoint", header, limits | format.chains_to_arrays(chains))

    if run.chains is None:
        write(())  # a path that cannot be written fails now, before any work
    return write


def resumed(stored: Checkpoint, data: Data, call: Options) -> Run:
    """Return the run in the file, unless the call has other data or chooses other settings."""
    path, header, arrays = stored.path, stored.header, dict(stored.arrays)
    plan, likeness = _plan_in(stored._replace(arrays=arrays), data, call)
    try:
        plan = plan.with_function(call.family)
    except OtherFamilyError:
        raise _refusal(path, f"was written with another `family`, {plan.options.family}") from None
    # Another release's propensities differ a little.
    encoded = recognition.for_resumption(data, plan, likeness, propensity_column(stored))
    if encoded is None:
        raise _refusal(path, "was written for other data")
    problem = recognition.as_before(encoded.problem, likeness)
    with _refusing_unreadable(path):
        chains = format.chains_from_arrays(arrays, plan.model, plan.schedule, problem.rows)
        has_drift = field(header, "has_drift", bool)
        if "chosen" in header:
            chosen = set(items(header, "chosen", str))
        else:
            chosen = legacy.chosen_in(header, plan.options)

    thinning = next((chain.thinning for chain in chains if chain), plan.schedule.thinning)
    changes = _changes(plan, thinning, chosen, call, encoded)
    _, sweeps = changes.pop("sweeps", (None, plan.options.sweeps))
    if changes:
        each = (
            f"{name_of(n)} was {then!r} and is now {now!r}" for n, (then, now) in changes.items()
        )
        raise _refusal(path, f"was written with other settings: {'; '.join(each)}")
    if sweeps != plan.options.sweeps:
        plan = with_sweeps(plan, problem.rows, sweeps, thinning)
    furthest, asked = max(chain.sweeps if chain else 0 for chain in chains), plan.schedule.sweeps
    if furthest > asked:
        raise _refusal(path, f"has already run {furthest} sweeps, more than the {asked} asked for")
    free = {name: getattr(call, name) for name in _FREE_OPTIONS}
    plan = plan._replace(options=replace(plan.options, **free))
    return Run(plan, problem, likeness, chains, has_drift)


def _plan_in(stored: Checkpoint, data: Data, call: Options) -> tuple[Plan, Likeness]:
    """Read the plan, and take the likeness out of the arrays. The call gives what a file lacks."""
    path, header, arrays = stored
    with _refusing_unreadable(path):
        if likeness := format.likeness_from_parts(header, arrays):
            return format.plan_from_json(header), likeness
        options, schedule = format.run_from_json(header)
        fingerprint = field(header, "fingerprint", str)
    options = legacy.options_of_2(header, options, call)
    encoded = legacy.encoded_as_in_2(data, options)
    if encoded.problem.fingerprint() != fingerprint:
        fault = "other data, or for these with other last bits by an earlier release"
        raise _refusal(path, f"was written for {fault}")
    return legacy.plan_of_2(encoded, options, schedule), recognition.likeness_of(encoded)


def _changes(
    plan: Plan, thinning: int, chosen: set[str], call: Options, data: EncodedData
) -> dict[str, tuple[Any, Any]]:
    """Return each changed option's two values. One that neither call chose cannot have changed."""
    stored, schedule = plan.options, plan.schedule
    names = chosen | chosen_options(call) if call.preset == stored.preset else set(vars(call))
    names -= {*_FREE_OPTIONS, "seed"} if call.seed is None else {*_FREE_OPTIONS}
    # A call may repeat what the plan worked out, or leave it to be worked out again.
    then = vars(stored) | {"burn_in": schedule.burn_in, "thinning": thinning}
    now = vars(with_sizes(call, data, size_for(data.problem.rows)))
    changes = {
        name: (then[name], value)
        for name, value in now.items()
        if name in names and value not in (then[name], vars(stored)[name])
    }
    if call.task != stored.task:
        had_classes = bool(data.family.class_count)
        if had_classes != means_classes(data.given.row_data.y, call.task, call.family):
            tasks = "classification", "regression"
            changes["task"] = tasks if had_classes else (tasks[1], tasks[0])
    return changes


def _refusal(path: str, fault: str) -> ValueError:
    return ValueError(f"The checkpoint {path!r} {fault}. {_REMEDY}")


@contextmanager
def _refusing_unreadable(path: str) -> Iterator[None]:
    try:
        with archive.reporting_damage(repr(path)):
            yield
    except archive.UnreadableError as error:
        raise ValueError(f"{error.problem} {_REMEDY}") from error
