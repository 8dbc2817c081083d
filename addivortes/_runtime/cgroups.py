"""The limits that Linux control groups, as of a container or a batch job, put on this process."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator
from pathlib import Path

_OWN_GROUPS = Path("/proc/self/cgroup")
_ROOT = Path("/sys/fs/cgroup")
# By version: the file of the limit, and the entries of memory.stat that cannot be dropped.
_MEMORY_FILES = {
    1: ("memory.limit_in_bytes", ("total_rss", "total_shmem")),
    2: ("memory.max", ("anon", "shmem")),
}
# By version: the files that hold the quota and its period.
_CPU_FILES = {1: ("cpu.cfs_quota_us", "cpu.cfs_period_us"), 2: ("cpu.max",)}


def free_bytes() -> Iterator[int]:
    """Yield the room under each memory limit."""
    for version, folder in _groups("memory"):
        limit_file, in_use = _MEMORY_FILES[version]
        # A group without a limit has no such file, or the word "max" in it.
        with contextlib.suppress(OSError, ValueError):
            limit = int((folder / limit_file).read_text())
            usage = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
            yield limit - sum(int(usage.get(entry, 0)) for entry in in_use)


def cores() -> Iterator[int]:
    """Yield the cores that each CPU quota is worth."""
    for version, folder in _groups("cpu"):
        with contextlib.suppress(OSError, ValueError):
            words = " ".join((folder / name).read_text() for name in _CPU_FILES[version]).split()
            quota, period = map(int, words)
            if quota > 0 and period > 0:
                yield math.ceil(quota / period)


def _groups(controller: str) -> Iterator[tuple[int, Path]]:
    """Yield the version and the folder of this process's group, and of each one above it."""
    try:
        memberships = [line.split(":", 2) for line in _OWN_GROUPS.read_text().splitlines()]
    except OSError:
        return
    for _, controllers, name in memberships:
        if not controllers or controller in controllers.split(","):
            version, top = (1, _ROOT / controller) if controllers else (2, _ROOT)
            group = Path(name.lstrip("/"))
            for level in (group, *group.parents):
                yield version, top / level
