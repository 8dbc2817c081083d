"""Refuses, before it starts, work that cannot fit in memory."""

from __future__ import annotations

import math
import os

from addivortes._runtime import cgroups

# Smaller requests are not worth asking the operating system about.
UNCHECKED_BYTES = 50_000_000
OVERRIDE = "ADDIVORTES_FREE_GB"
# Address space that a thread reserves and mostly never touches, so only `ulimit -v` counts it.
_ARENA_BYTES = 2**26  # glibc's heap for each thread that allocates
_USUAL_STACK_BYTES = 2**23


def require(size: float, what: str, remedy: str, threads: int = 0, arenas: int = 0) -> None:
    """Raise MemoryError, with the estimate and the remedy, unless `size` more bytes are free.

    The work starts `threads` threads, of which `arenas` allocate memory.
    """
    if size > UNCHECKED_BYTES and size > (free := free_bytes(threads, arenas)):
        if threads and size <= free_bytes():
            remedy = f"Its threads take part of `ulimit -v`: raise that, or use one core. {remedy}"
        raise MemoryError(
            f"{what} needs about {_readable(size)} of memory, but only {_readable(free)} is free. "
            f"{remedy} If more is free, set the environment variable {OVERRIDE} to that amount."
        )


def free_bytes(threads: int = 0, arenas: int = 0) -> float:
    """Return what this process can still allocate, within any container's limit and `ulimit -v`."""
    if stated := os.environ.get(OVERRIDE):
        return _stated_bytes(stated)
    import psutil

    room = [psutil.virtual_memory().available, *cgroups.free_bytes()]
    if hasattr(psutil, "RLIMIT_AS"):
        process = psutil.Process()
        limit = process.rlimit(psutil.RLIMIT_AS)[0]
        if limit != psutil.RLIM_INFINITY:
            stack = process.rlimit(psutil.RLIMIT_STACK)[0]
            stack = _USUAL_STACK_BYTES if stack == psutil.RLIM_INFINITY else stack
            reserved = threads * stack + arenas * _ARENA_BYTES
            room.append(limit - process.memory_info().vms - reserved)
    return max(0, int(min(room)))


def _stated_bytes(text: str) -> float:
    try:
        gigabytes = float(text)
    except ValueError:
        gigabytes = math.nan
    if not gigabytes >= 0:
        raise ValueError(
            f"The environment variable {OVERRIDE} is {text!r}. Set it to a number of gigabytes, "
            "such as 12, or to inf for no check."
        )
    return 1e9 * gigabytes


def _readable(size: float) -> str:
    for unit, scale in (("TB", 1e12), ("GB", 1e9)):
        if size >= scale:
            return f"{size / scale:,.1f} {unit}"
    return f"{size / 1e6:.0f} MB"
