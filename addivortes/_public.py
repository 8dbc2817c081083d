"""The names under which pickles find our classes and functions, so that their modules can move."""

from __future__ import annotations

from typing import TypeVar

Named = TypeVar("Named")


def public(named: Named) -> Named:
    """Make pickles call it `addivortes.<its name>`."""
    named.__module__ = __package__
    return named
