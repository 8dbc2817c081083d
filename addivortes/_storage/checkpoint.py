"""Keeps a running fit's chains in a file, from which the same call carries on after a kill."""

from __future__ import annotations

import os
import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

from addivortes._data import Encoding
from addivortes._data.records import field
from addivortes._families.base import ResponseFamily
from addivortes._record.record import Likeness
from addivortes._sampling.prior import Prior
from addivortes._sampling.problem import Problem
from addivortes._sampling.runner import Started
from addivortes._sampling.settings import Settings
from addivortes._sampling.terms import Arrays
from addivortes._storage import archive, format
from addivortes._storage.atomic import replacing
from addivortes._storage.upgrades import FORMAT_VERSION

# These do not change the draws, so they may differ between a run and its continuation.
_FREE_SETTINGS = frozenset({"sweeps", "cores", "progress", "checkpoint"})
_REMEDY = "It was left as it is: give `checkpoint` another path, or delete the file to start again."


class Start(NamedTuple):
    """What a run learned from its data before the first sweep."""

    encoding: Encoding
    family: ResponseFamily
    prior: Prior
    likeness: Likeness


@dataclass(frozen=True)
class _Stored:
    settings: Settings
    fingerprint: str
    arrays: Arrays
    version: int  # of the format in which the run began
    start: Start | None  # absent before format version 3


def choose_seed(settings: Settings) -> int:
    """Return the user's seed, or else that of the run being resumed, or else a fresh one."""
    if settings.seed is not None:
        return settings.seed
    stored = None if settings.checkpoint is None else _read(settings.checkpoint)
    if stored is not None and stored.settings.seed is not None:
        return stored.settings.seed
    return secrets.randbits(31)  # an integer that R can hold


def begun_in(path: str | None) -> int:
    """Return the format version in which the checkpoint's run began: for a new run, the present."""
    stored = None if path is None else _read(path)
    return FORMAT_VERSION if stored is None else stored.version


def earlier_settings(path: str | None) -> Settings | None:
    """Return the settings of the checkpoint, if there is one and its run began in version 1."""
    stored = None if path is None else _read(path)
    return stored.settings if stored and stored.version == 1 else None


def other_start(path: str | None, problem: Problem) -> Start | None:
    """Return how the checkpoint's run started, if that was not from exactly this problem."""
    stored = None if path is None else _read(path)
    return stored.start if stored and stored.fingerprint != problem.fingerprint() else None


def take_up(
    path: str, problem: Problem, start: Start, settings: Settings, recognised: bool
) -> tuple[Started | None, Callable[[Started], None]]:
    """Return the chains that the file holds, if any, and the function that saves later ones.

    `recognised` data are known to be the file's own but for rounding.
    """
    encoding, family, prior, likeness = start
    sums, limits = format.likeness_to_parts(likeness)
    header: dict[str, Any] = {
        "settings": format.settings_to_json(settings),
        "fingerprint": problem.fingerprint(),
        **format.model_to_json(encoding, family, prior),
        **sums,
    }

    def write(chains: Started) -> None:
        with replacing(path) as file:
            format.write(file, "checkpoint", header, limits | format.chains_to_arrays(chains))

    stored = _read(path)
    if stored is None:
        write(())  # a path that cannot be written fails now, before any work
        return None, write
    header["begun_in"] = stored.version
    _check_same_settings(path, stored, settings)
    if not recognised and stored.fingerprint != header["fingerprint"]:
        strict = "" if stored.start else ", or for these with other last bits by an earlier release"
        raise ValueError(f"The checkpoint {path!r} was written for other data{strict}. {_REMEDY}")
    return _chains(path, stored, problem, prior, settings), write


def _read(path: str) -> _Stored | None:
    if not os.path.exists(path):
        return None
    if not os.path.isfile(path):
        raise ValueError(f"`checkpoint` must be the path of an ordinary file; {path!r} is not.")
    with open(path, "rb") as file, _refusing_unreadable(path):
        header, arrays = format.read(file, "checkpoint", repr(path))
        settings = format.settings_from_json(header["settings"])
        likeness = format.likeness_from_parts(header, arrays)
        return _Stored(
            settings,
            header["fingerprint"],
            arrays,
            field(header, "begun_in" if "begun_in" in header else "format_version", int),
            Start(*format.model_from_json(header, settings), likeness) if likeness else None,
        )


@contextmanager
def _refusing_unreadable(path: str) -> Iterator[None]:
    try:
        with archive.reporting_damage(repr(path)):
            yield
    except archive.UnreadableError as error:
        raise ValueError(f"{error.problem} {_REMEDY}") from error


def _check_same_settings(path: str, stored: _Stored, settings: Settings) -> None:
    then, now = map(format.settings_to_json, (stored.settings, settings))
    changes = [
        f"{name} was {then[name]!r} and is now {now[name]!r}"
        for name in now
        if name not in _FREE_SETTINGS and then[name] != now[name]
    ]
    if changes:
        raise ValueError(
            f"The checkpoint {path!r} was written with other settings: {'; '.join(changes)}. "
            f"{_REMEDY}"
        )


def _chains(
    path: str, stored: _Stored, problem: Problem, prior: Prior, settings: Settings
) -> Started:
    with _refusing_unreadable(path):
        chains = format.chains_from_arrays(
            stored.arrays, stored.settings, prior, problem.family, len(problem.matrix), problem.rows
        )
    furthest = max(chain.sweeps if chain else 0 for chain in chains)
    if furthest > settings.sweeps:
        raise ValueError(
            f"The checkpoint {path!r} has already run {furthest} sweeps, more than the "
            f"{settings.sweeps} asked for. {_REMEDY}"
        )
    return chains
