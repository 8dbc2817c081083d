"""lme4's terms for groups, such as (1 | g) and (x | g), in the text of a formula."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator

# Text stays whole, and a bracket comes with the name of any function before it.
_MARK = re.compile(r""""[^"]*"|'[^']*'|(?:[^\W\d][\w.]*\s*)?\(|\|\|?|[){}]""")
_GROUP = r"\w+|[^\W\d][\w.]*\s*\([^()]*\)"  # a column, or a plain call
_AS_INTERCEPTS = ("cluster", "frailty")  # the survival package's ways to write (1 | g)


def without_bars(side: str, text: str) -> tuple[str, list[tuple[str, str]]]:
    """Write each (x | g) of a masked side as (x + g). Also return each x with its g."""
    pieces, found, at = [], [], 0
    for start, stop, slopes, grouping in _bars(side, text):
        groups = _groups(grouping, text)
        pieces += [side[at:start], f"({' + '.join([slopes, *groups])})"]
        found += [(slopes, group) for group in groups]
        at = stop
    return "".join([*pieces, side[at:]]), found


def _bars(side: str, text: str) -> Iterator[tuple[int, int, str, str]]:
    """Yield where each term starts and stops, and its two sides. In a call, | is a logical or."""
    opened: list[re.Match[str]] = []
    bar: re.Match[str] | None = None
    depth = 0  # of that bar
    for mark in _MARK.finditer(side):
        is_in_call = any(each[0] != "(" for each in opened)
        if mark[0][0] in "\"'":
            continue
        if mark[0][-1] in "({":
            opened.append(mark)
        elif mark[0][0] == "|" and not is_in_call:
            if bar or not opened:
                raise _unreadable(text)
            bar, depth = mark, len(opened)
        elif mark[0] in ")}" and opened:
            first = opened.pop()
            span, inside = (first.start(), mark.end()), side[first.end() : mark.start()]
            if bar and len(opened) < depth:
                yield *span, side[first.end() : bar.start()], side[bar.end() : mark.start()]
                bar = None
            elif not (bar or opened) and first[0][:-1].strip() in _AS_INTERCEPTS:
                yield *span, "1", inside


def _groups(grouping: str, text: str) -> list[str]:
    """a:b stands for their combinations, and a/b for a and a:b."""
    nested = [[name.strip() for name in part.split(":")] for part in grouping.split("/")]
    if not all(re.fullmatch(_GROUP, name) and not name[0].isdigit() for n in nested for name in n):
        raise _unreadable(text)
    return [_pasted(names) for names in itertools.accumulate(nested)]


def _pasted(names: list[str]) -> str:
    return names[0] if len(names) == 1 else f"paste({_pasted(names[:-1])}, {names[-1]})"


def _unreadable(text: str) -> ValueError:
    return ValueError(
        f"The | in the formula {text!r} cannot be read. Write a group in brackets, as in (1 | g), "
        "(x | g) or (1 | school/class), and a logical or inside I(), as in I(a | b)."
    )
