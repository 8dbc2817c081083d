"""Which columns a formula's operators leave in. R and Python formulas both use this.

The model finds interactions itself, so they matter only to `-`: ``a * b - a`` still uses a.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Sequence

from .._messages import listed, warn

# A term is found by its set of factors, and keeps them in the order in which they were written.
_Terms = dict[frozenset[str], tuple[str, ...]]

PRECEDENCE = {"+": 1, "-": 1, "*": 2, "/": 2, "%in%": 3, ":": 4, "**": 5}
NOTHING = ""  # what a leading sign adds to, or takes from
_MOST_TERMS = 100_000
_NUMBER = re.compile(r"\d+\.?\d*|\.\d+")


def kept_factors(postfix: Sequence[str], names: Sequence[str], dot: Sequence[str]) -> list[str]:
    """Return the factors of the terms that remain. `_0` stands for `names[0]`, and so on.

    `dot` is what `.` stands for. A column whose name starts with a digit needs no backquotes,
    unless it is 0 or 1, which can also mean the intercept.
    """
    kept = _factors(named(postfix, names, but=("0", "1")), dot)
    if {"0", "1"} & set(postfix) & set(names):
        as_columns = _factors(named(postfix, names), dot)
        for factor in sorted(set(kept) ^ set(as_columns)):
            name = names[int(factor[1:])]
            ambiguity = (
                f"In a formula {name} is the intercept, which the model ignores, but there is a "
                f"column of that name too. Write `{name}`, in backquotes, to mean the column."
            )
            if factor in kept:
                raise ValueError(ambiguity)
            warn(ambiguity)
    return kept


def named(postfix: Sequence[str], names: Sequence[str], but: Sequence[str] = ()) -> list[str]:
    """Mask the operands, other than exponents, that are spelt like a column."""
    masks = {name: f"_{at}" for at, name in enumerate(names) if name[:1].isalnum()}
    return [
        token if token in but or after == "**" else masks.get(token, token)
        for token, after in itertools.zip_longest(postfix, postfix[1:])
    ]


def is_number(token: str) -> bool:
    return _NUMBER.fullmatch(token) is not None


def _factors(postfix: Sequence[str], dot: Sequence[str]) -> list[str]:
    depth = 1
    while (terms := _expanded(postfix, dot, depth)) is None:
        depth += 1
    return list(dict.fromkeys(itertools.chain(*terms.values())))


def _expanded(postfix: Sequence[str], dot: Sequence[str], depth: int) -> _Terms | None:
    """Return None if `-` takes away a term of more than `depth` factors."""
    stack: list[_Terms | str] = []
    for token in postfix:
        if token not in PRECEDENCE:
            stack.append(token)
            continue
        last = stack.pop()
        left, right = _operand(stack.pop(), dot, token), _operand(last, dot, token)
        if token == "+":
            left |= {term: order for term, order in right.items() if term not in left}
        elif token == "-":
            if any(len(term) > depth for term in right):
                return None
            left = {term: order for term, order in left.items() if term not in right}
        elif token == "**":
            if not (isinstance(last, str) and last.isdecimal() and int(last)):
                raise ValueError(
                    "In a formula, ^ crosses terms and needs a whole number above 0. Put a power "
                    "of a column inside I(), as in I(a^0.5)."
                )
            base = left
            for _ in range(min(int(last), len(base)) - 1):
                before, left = left, _crossed(left, base, depth)
                if list(left) == list(before):
                    break
        elif token == "*":
            parts = (left, right, _crossed(left, right, depth))
            every = _terms(order for part in parts for order in part.values())
            left = _crossed(every, _terms([[]]), depth)  # which only drops what is not needed
        elif token == "/":
            nested = _crossed(_terms([itertools.chain(*left.values())]), right, depth)
            left = _terms([*left.values(), *nested.values()])
        elif token == "%in%":
            left = _crossed(left, _terms([itertools.chain(*right.values())]), depth)
        else:
            left = _crossed(left, right, depth)
        stack.append(left)
    return _operand(stack.pop(), dot, "+")


def _operand(token: _Terms | str, dot: Sequence[str], operator: str) -> _Terms:
    if not isinstance(token, str):
        return token
    if token == ".":
        return _terms([factor] for factor in dot)
    if not is_number(token):
        return _terms([] if token == NOTHING else [[token]])
    if operator not in (":", "/", "**") and token not in ("0", "1"):
        raise ValueError(
            f"The formula names {listed([token])}, which is no column. Put a name that holds "
            "spaces or signs in backquotes, and arithmetic inside I(), as in I(a - 2)."
        )
    return _terms([] if token == "0" else [[]])


def _terms(orders: Iterable[Iterable[str]]) -> _Terms:
    terms: _Terms = {}
    for order in map(tuple, map(dict.fromkeys, orders)):
        terms.setdefault(frozenset(order), order)
    return terms


def _crossed(left: _Terms, right: _Terms, depth: int) -> _Terms:
    """Return `left:right`, without the interactions that can change nothing.

    No `-` takes away a term of more than `depth` factors. So those factors stay in the model,
    and further such terms of them are not needed. That keeps `.^3` as short as `.`.
    """
    terms: _Terms = {}
    permanent: set[str] = set()
    awaited = set().union(*right)
    for term, order in left.items():
        others: Iterable[tuple[str, ...]] = right.values()
        if len(term) >= depth and not awaited and term <= permanent:
            sizes = range(len(term) + 1 if len(term) == depth else 0)
            parts = (part for size in sizes for part in itertools.combinations(order, size))
            others = (part for part in parts if frozenset(part) in right)
        for other in others:
            both = term.union(other)
            if both in terms or (len(both) > depth and both <= permanent):
                continue
            terms[both] = tuple(dict.fromkeys(order + other))
            if len(both) > depth:
                permanent |= both
                awaited -= both
        if len(terms) > _MOST_TERMS:
            raise ValueError(
                "The formula takes away too many interactions to follow. The model finds "
                "interactions itself, so just name the columns, with + and -."
            )
    return terms
