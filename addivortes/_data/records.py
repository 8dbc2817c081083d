"""Typed reading of saved JSON, which may have been damaged."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields
from functools import cache
from types import UnionType
from typing import Any, ClassVar, TypeVar, get_args, get_origin, get_type_hints

T = TypeVar("T")
Own = TypeVar("Own", bound="Record")
_annotations = cache(get_type_hints)


class Record:
    """A dataclass that is saved field by field, and read back as its annotations say.

    A field is a number, a flag, text, None, another record, or a tuple or a union of those.
    """

    # The fields that an older file may lack. They then take their defaults.
    added_later: ClassVar[tuple[str, ...]] = ()

    def to_json(self) -> dict[str, Any]:
        return {name: _plain(getattr(self, name)) for name in _kinds(type(self))}

    @classmethod
    def from_json(cls: type[Own], record: Any) -> Own:
        kinds = _kinds(cls)
        names = [name for name in kinds if name not in cls.added_later or name in record]
        read = cls(**{name: field(record, name, kinds[name]) for name in names})
        read.check_saved()
        return read

    def check_saved(self) -> None:
        """Raise ValueError if fields of the right types hold values that cannot be."""


@contextmanager
def reading(what: str) -> Iterator[None]:
    """Turn any fault in a saved record into one ValueError."""
    try:
        yield
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        fault = f"{error} is absent" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise ValueError(f"The saved {what} is not valid: {fault}.") from error


def require(condition: object, fault: str) -> None:
    if not condition:
        raise ValueError(fault)


def field(record: Any, key: str, kind: type[T]) -> T:
    """Return `record[key]`, which must be exactly a `kind`, and finite if a float."""
    require(isinstance(record, dict), f"the record that holds {key!r} is not a mapping")
    value: T = _typed(record[key], key, kind)
    return value


def items(record: Any, key: str, kind: type[T]) -> tuple[T, ...]:
    """Return `record[key]`, which must be a list of `kind`."""
    return tuple(_typed(value, key, kind) for value in field(record, key, list))


def _typed(value: Any, key: str, kind: Any) -> Any:
    if isinstance(kind, UnionType):  # any other value is tried as its first member
        kind = type(value) if type(value) in get_args(kind) else get_args(kind)[0]
    if get_origin(kind) is tuple:
        return tuple(_typed(each, key, get_args(kind)[0]) for each in _typed(value, key, list))
    if hasattr(kind, "from_json"):
        names = {each.name for each in fields(kind)}
        require(_typed(value, key, dict).keys() <= names, f"{key!r} has a stray part")
        return kind.from_json(value)
    if kind is float and type(value) is int:
        value = float(value)
    if type(value) is not kind:
        raise ValueError(f"{key!r} should hold {kind.__name__}, not {type(value).__name__}")
    require(not isinstance(value, float) or math.isfinite(value), f"{key!r} is not finite")
    return value


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return list(map(_plain, value))
    return value.to_json() if hasattr(value, "to_json") else value


def _kinds(cls: Any) -> dict[str, Any]:
    return {each.name: _annotations(cls)[each.name] for each in fields(cls)}
