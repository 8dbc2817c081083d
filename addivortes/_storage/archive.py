"""The container of saved fits and checkpoints: a zip of one JSON header and plain .npy arrays."""

from __future__ import annotations

import io
import json
import math
import os
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import IO, Any, Literal

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from addivortes._runtime import memory
from addivortes._sampling.terms import Arrays

HEADER = "addivortes.json"
# A file may unpack to this many times its size, which bounds what reading it can allocate.
MAX_EXPANSION = 20
_SAMPLE_BYTES = 2**17
_QUICK, _TIGHT = 1, 6  # zlib's levels
_ZIP_MARK = b"PK\x03\x04"
_FIRST_NAME_OFFSET = 30

Kind = Literal["fit", "checkpoint"]

_USE_OF_KIND = {
    "fit": "Read it with `load`.",
    "checkpoint": "To get its fit, repeat the call that wrote it, with the same `checkpoint`.",
}
_OTHER_FORMATS = {
    b"\x80": "It looks like a pickle: read it with pickle or joblib if you trust its source.",
    b"\x1f\x8b": "It is compressed: unpack it first, or use readRDS if R's saveRDS wrote it.",
    b"version https://git-lfs": "It is a Git LFS pointer: run `git lfs pull` to get the file.",
}


class UnreadableError(ValueError):
    """The content cannot be used."""

    def __init__(self, problem: str, remedy: str = "") -> None:
        super().__init__(f"{problem} {remedy}".strip())
        self.problem = problem


class NewerError(ValueError):
    """The content names something that this release does not have."""


def write(
    file: IO[bytes], header: Mapping[str, Any], arrays: Arrays, tightly: bool = False
) -> None:
    """Write an archive to an empty file. Equal content gives equal bytes.

    `tightly` compresses all of it, which is slower.
    """
    text = json.dumps(header, allow_nan=False)
    for level in (_TIGHT, _QUICK, 0) if tightly else (_QUICK, 0):
        with zipfile.ZipFile(file, "w") as archive:
            method = zipfile.ZIP_DEFLATED if level == _TIGHT else zipfile.ZIP_STORED
            archive.writestr(zipfile.ZipInfo(HEADER), text, method)
            for name, array in arrays.items():
                _write_array(archive, name, array, level)
        if _unpacked_size(archive) <= MAX_EXPANSION * file.tell():
            return
        file.seek(0)
        file.truncate()


def read(file: IO[bytes], kind: Kind, newest: int, source: str) -> tuple[dict[str, Any], Arrays]:
    """Return an archive's header and arrays, if its version is at most `newest`."""
    _check_start(file.read(_FIRST_NAME_OFFSET + len(HEADER)), kind, source)
    size = file.seek(0, os.SEEK_END)
    if not zipfile.is_zipfile(file):
        raise UnreadableError(
            f"{source} is truncated or damaged: its table of contents is missing after "
            f"{size:,} bytes.",
            "Copy it again, as a binary file, or fit again.",
        )
    with reporting_damage(source), zipfile.ZipFile(file) as archive:
        members = archive.infolist()
        if _unpacked_size(archive) > MAX_EXPANSION * size:
            raise ValueError("its parts claim more bytes than it can hold")
        remedy = "Free some memory, or use a larger machine."
        memory.require(2 * _unpacked_size(archive), f"Reading {source}", remedy)
        with _open(archive, members[0]) as stream:
            header = json.loads(stream.read(members[0].file_size), parse_constant=_refuse_constant)
        _check_header(header, kind, newest, source)
        arrays = {m.filename.removesuffix(".npy"): _read_array(archive, m) for m in members[1:]}
        if len(arrays) != len(members) - 1:
            raise ValueError("two arrays have the same name")
    return header, arrays


@contextmanager
def reporting_damage(source: str) -> Iterator[None]:
    """Turn whatever damaged content makes a parser raise into one clear error."""
    try:
        yield
    except (UnreadableError, MemoryError):
        raise
    except NewerError as error:
        problem = f"{source} uses {error}, from a newer addivortes."
        raise UnreadableError(problem, "Upgrade addivortes.") from error
    except Exception as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise UnreadableError(
            f"{source} is damaged ({cause[:300] or 'it ends early'}).",
            "Restore it from a copy, or fit again.",
        ) from error


def _check_start(start: bytes, kind: Kind, source: str) -> None:
    if not start:
        raise UnreadableError(f"{source} is empty.", "Copy it again, or fit again.")
    mark, name = start[: len(_ZIP_MARK)], start[_FIRST_NAME_OFFSET:]
    if not (_ZIP_MARK.startswith(mark) and HEADER.encode().startswith(name)):
        hints = [hint for begins, hint in _OTHER_FORMATS.items() if start.startswith(begins)]
        hint = hints[0] if hints else "Check the path, and that it was copied as a binary file."
        raise UnreadableError(f"{source} is not a {kind} written by addivortes.", hint)


def _check_header(header: dict[str, Any], kind: Kind, newest: int, source: str) -> None:
    version = header["format_version"]
    if type(version) is not int or version < 1:
        raise ValueError(f"its format version is {version!r}")
    if version > newest:
        raise UnreadableError(
            f"{source} has format version {version}, from a newer addivortes. This one reads "
            f"versions up to {newest}.",
            "Upgrade addivortes.",
        )
    if (found := header["kind"]) != kind:
        raise UnreadableError(f"{source} is a {found}, not a {kind}.", _USE_OF_KIND[found])


def _refuse_constant(text: str) -> None:
    raise ValueError(f"its header holds {text}")


def _unpacked_size(archive: zipfile.ZipFile) -> int:
    return sum(max(member.file_size, member.compress_size) for member in archive.infolist())


def _write_array(archive: zipfile.ZipFile, name: str, array: NDArray[Any], level: int) -> None:
    buffer = io.BytesIO()
    portable = np.asarray(array, array.dtype.newbyteorder("<"), order="C")
    npy.write_array(buffer, portable, version=(1, 0), allow_pickle=False)
    content = buffer.getbuffer()
    # Structures repeat and shrink well. Cell values do not, and would take most of the time.
    sample = content[len(content) // 2 :][:_SAMPLE_BYTES]
    shrinks = level == _TIGHT or len(zlib.compress(sample, level)) < 0.7 * len(sample)
    method = zipfile.ZIP_DEFLATED if shrinks else zipfile.ZIP_STORED
    archive.writestr(zipfile.ZipInfo(f"{name}.npy"), content, method, compresslevel=level)


def _open(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> IO[bytes]:
    # With the other methods, zipfile unpacks without a bound.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError(f"{member.filename} was compressed by another program")
    return archive.open(member)


def _read_array(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> NDArray[Any]:
    with _open(archive, member) as stream:
        if npy.read_magic(stream) != (1, 0):
            raise ValueError(f"{member.filename} has an unknown layout")
        shape, by_column, dtype = npy.read_array_header_1_0(stream)
        if by_column or dtype.kind not in "biuf":
            raise ValueError(f"{member.filename} is not a plain array of numbers")
        size = math.prod(shape) * dtype.itemsize
        if size != member.file_size - stream.tell():
            raise ValueError(f"{member.filename} does not have the size of its shape {shape}")
        content = stream.read(size)  # reaching the end of a member verifies its checksum
    return np.frombuffer(content, dtype).reshape(shape).astype(dtype.newbyteorder("="))
