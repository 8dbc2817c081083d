"""Replaces a file in one step, so that a failed or killed write leaves the old one whole."""

from __future__ import annotations

import contextlib
import errno
import os
import secrets
import shutil
import sys
from collections.abc import Iterator
from typing import IO


@contextlib.contextmanager
def replacing(path: str) -> Iterator[IO[bytes]]:
    """Give a new file that takes the place of `path` once it is complete and on the disk."""
    target = os.path.realpath(path)  # a symbolic link stays a link
    folder = os.path.dirname(target)
    _check_target(path, target, folder)
    unfinished = os.path.join(folder, f".addivortes-{secrets.token_hex(8)}.part")
    try:
        with open(unfinished, "xb") as file:
            _copy_access(target, unfinished)
            yield file
            file.flush()
            _flush(file.fileno())
        os.replace(unfinished, target)
    except BaseException as error:
        with contextlib.suppress(OSError):
            os.unlink(unfinished)
        if isinstance(error, OSError) and error.errno is not None:
            message = f"{error.strerror}. Nothing was written to"
            raise OSError(error.errno, message, path) from error
        raise
    _flush_folder(folder)


def _check_target(path: str, target: str, folder: str) -> None:
    if os.path.isdir(target) or path.endswith(("/", os.sep)):
        raise IsADirectoryError(errno.EISDIR, "Give the name of a file, not of a folder", path)
    if not os.path.isdir(folder):
        raise FileNotFoundError(errno.ENOENT, "Create this file's folder first", path)
    if os.path.exists(target) and not os.path.isfile(target):
        raise ValueError(f"{path!r} is a device or a pipe. Give the path of an ordinary file.")
    if os.path.exists(target) and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, "This file is read-only; choose another name", path)


def _copy_access(old: str, new: str) -> None:
    """Copy what is allowed of the group, mode, access lists and owner. There may be no old file."""
    if hasattr(os, "chown"):
        # Apart, because any member may set the group, but only root the owner.
        with contextlib.suppress(OSError):
            os.chown(new, -1, os.stat(old).st_gid)
        with contextlib.suppress(OSError):
            os.chown(new, os.stat(old).st_uid, -1)
    # copystat brings Linux's access lists, but may fail before it reaches the mode.
    for copy in (shutil.copystat, shutil.copymode):
        with contextlib.suppress(OSError):
            copy(old, new)


def _flush(descriptor: int) -> None:
    os.fsync(descriptor)
    if sys.platform == "darwin":  # where fsync leaves the data in the drive's cache
        import fcntl

        with contextlib.suppress(OSError):  # not every file system has it
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)


def _flush_folder(folder: str) -> None:
    """Make the renaming survive a power cut, on systems that can open a folder."""
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            _flush(descriptor)
        finally:
            os.close(descriptor)
