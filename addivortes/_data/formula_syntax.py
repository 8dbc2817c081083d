"""The text of a formula, read into a response and columns. Nothing here is evaluated."""

from __future__ import annotations

import ast
import contextlib
import re
from collections.abc import Iterator, Sequence

from .._messages import listed, quoted
from .expressions import Expression, masked, unmasked, variables_in
from .formula import Formula, kind_of_known
from .formula_groups import without_bars
from .formula_terms import NOTHING, PRECEDENCE, is_number, kept_factors, named
from .options import Groups
from .vectors import LIMITS

# Any later `~` is a negation.
_SIDES = re.compile(r"([^~]*)~(.*)", re.DOTALL)
COUNTS = re.compile(r"\s*cbind\s*\(")
_TOKEN = re.compile(
    r"\s*(?:(?P<call>[^\W\d][\w.]*\s*\(|\{)|(?P<signs>[-+][-+\s]*)"
    r"|(?P<other>[\w.]+|\*\*|%in%|[][()*/:]))"
)
_BRACKET = re.compile(r""""[^"]*"|'[^']*'|[(){}]""")


def read_formula(text: str, available: Sequence[str]) -> tuple[Formula, list[str], Groups]:
    """Return the formula, the names of the model's columns, and its groups."""
    names = list(available)
    sides = _SIDES.fullmatch(masked(text, names))
    if sides is None or not sides[1].strip():
        raise ValueError(
            f"The formula {text!r} has no response. Write it as in 'price ~ mileage + year', or "
            "'price ~ .' for all other columns."
        )
    if unknown := names[len(available) :]:
        raise _unknown_error(unknown, available)
    left, right = sides[1].strip(), sides[2]
    if COUNTS.match(left):
        if tuple(variables_in(unmasked(left, names))) == LIMITS:  # which R's formulas take so
            raise ValueError("cbind is for successes and failures. Write censored(lower, upper).")
        left, trials = _successes_and_trials(left, text)
        right += f" + trials({trials})"
    (left,) = named([left], names)
    response = Expression(f"`{names[int(left[1:])]}`" if _is_name(left) else unmasked(left, names))
    right, bars = without_bars(right, text)
    postfix = _postfix(right, text)
    # As a covariate too, an exposure would no longer be proportional to the mean.
    calls = (unmasked(token, names) for token in postfix if kind_of_known(token))
    used = {*response.variables, *(name for call in calls for name in variables_in(call))}
    others = [f"_{place}" for place, name in enumerate(names) if name not in used]
    columns, terms, kept = [], {}, kept_factors(postfix, names, others)
    # A word that starts with a digit has not been checked yet, and might only be taken away.
    if unknown := [t for t in named(postfix, names) if _is_odd_word(t)]:
        raise _unknown_error(unknown, available)

    def name_of(term: str) -> str:
        return names[int(term[1:])] if _is_name(term) else unmasked(term, names)

    groups: dict[str, list[str]] = {}
    for slopes, group in bars:
        own = [kept_factors(_postfix(side, text), names, others) for side in (group, slopes)]
        if own[0] and own[0][0] in kept:
            groups.setdefault(name_of(own[0][0]), []).extend(
                name_of(t) for t in own[1] if t in kept
            )
    for term in kept:
        columns.append(name := name_of(term))
        if not _is_name(term):
            terms[name] = Expression(
                name[name.index("(") + 1 : -1] if kind_of_known(name) else name
            )
    known = tuple(filter(kind_of_known, terms))
    columns = [name for name in columns if name not in known]
    if not columns:
        raise ValueError(f"The formula {text!r} leaves no column. Name at least one after the ~.")
    if left in kept:
        raise ValueError(f"The formula {text!r} has its response on both sides. Keep the left one.")
    stated = tuple(tuple(dict.fromkeys([group, *slopes])) for group, slopes in groups.items())
    return Formula(" ".join(text.split()), response, terms, known=known), columns, stated


def chosen_columns(text: str, columns: Sequence[str], argument: str) -> list[str]:
    """Return the columns that a formula such as "~ a + b" picks. `a` also picks log(a)."""
    names = list(columns)
    side = masked(text, names).strip().removeprefix("~")

    def matches(term: str) -> list[str]:
        name = names[int(term[1:])] if _is_name(term) else unmasked(term, names)
        found = [column for column in columns if _spelling(column) == _spelling(name)]
        found = found or [column for column in columns if name in variables_in(column)]
        if not found:
            raise ValueError(
                f"{quoted(argument)} names {name!r}, but the columns are {listed(columns, 20)}."
            )
        return [name] if name in found else found

    postfix = _postfix(side, text)
    kept = kept_factors(postfix, names, [f"_{place}" for place in range(len(columns))])
    mentioned = [t for t in postfix if t not in (*PRECEDENCE, NOTHING, ".") and not is_number(t)]
    removed = {c for term in named(mentioned, names) if term not in kept for c in matches(term)}
    return [column for term in kept for column in matches(term) if column not in removed]


def _successes_and_trials(left: str, text: str) -> tuple[str, str]:
    """Read cbind(successes, failures). That of cbind(k, n - k) is n, so new rows need no k."""
    with contextlib.suppress(SyntaxError, ValueError, RecursionError, MemoryError):
        match ast.parse(left, mode="eval").body:
            case ast.Call(ast.Name(), [successes, failures], []):
                trials: ast.expr = ast.BinOp(successes, ast.Add(), failures)
                for part, rest in ((successes, failures), (failures, successes)):
                    match rest:
                        case ast.BinOp(whole, ast.Sub(), less) if ast.dump(less) == ast.dump(part):
                            trials = whole
                return ast.unparse(successes), ast.unparse(trials)
    raise ValueError(
        f"The response of {text!r} cannot be read. cbind takes the successes and the failures, as "
        "in 'cbind(k, n - k) ~ .'."
    )


def _postfix(side: str, text: str) -> list[str]:
    """Return the operands and operators of a masked side, each operator after its operands."""
    out: list[str] = []
    waiting: list[str] = []
    needs_operand = True
    try:
        for token in ("(", *_tokens(side), ")"):
            if needs_operand and token in ("+", "-") and waiting[-1] == "(":
                out.append(NOTHING)
            elif needs_operand == (token in PRECEDENCE or token == ")"):
                raise SyntaxError
            needs_operand = token in PRECEDENCE or token == "("
            if token in PRECEDENCE or token == ")":
                while waiting[-1] != "(" and PRECEDENCE[waiting[-1]] >= PRECEDENCE.get(token, 0):
                    out.append(waiting.pop())
            if token == ")":
                waiting.pop()
            else:
                (waiting if needs_operand else out).append(token)
        if waiting:
            raise SyntaxError
    except (SyntaxError, IndexError, ValueError, RecursionError, MemoryError):
        raise ValueError(
            f"The formula {text!r} cannot be read. Join terms with + and -, use . for all other "
            "columns, put a name that holds spaces or signs in backquotes, and put arithmetic "
            "inside I(), as in I(a / b)."
        ) from None
    return out


def _tokens(side: str) -> Iterator[str]:
    """A call, or arithmetic in braces, is one token, spaced as Python does."""
    at, side = 0, side.rstrip()
    while at < len(side):
        if (token := _TOKEN.match(side, at)) is None:
            raise SyntaxError
        at = token.end()
        if token["call"]:
            depth = 1
            for bracket in _BRACKET.finditer(side, at):
                depth += (bracket[0] in "({") - (bracket[0] in ")}")
                if not depth:
                    break
            else:
                raise SyntaxError
            code, at = side[token.start("call") : bracket.end()], bracket.end()
            yield ast.unparse(ast.parse(code.strip("{}").strip(), mode="eval"))
        elif token["signs"]:
            yield "+-"[token["signs"].count("-") % 2]
        else:
            yield {"[": "(", "]": ")"}.get(token["other"], token["other"])


def _unknown_error(unknown: Sequence[str], available: Sequence[str]) -> ValueError:
    return ValueError(
        f"The formula names {listed(unknown)}, but the columns of {quoted('data')} are "
        f"{listed(available, 20)}. Put a name that holds spaces or signs in backquotes."
    )


def _is_odd_word(token: str) -> bool:
    return re.fullmatch(r"\d[\w.]*", token) is not None and not is_number(token)


def _is_name(term: str) -> bool:
    return re.fullmatch(r"_\d+", term) is not None


def _spelling(name: str) -> str:
    """R and Python space and quote the same term differently."""
    return re.sub(r"[\s`]", "", name).replace("^", "**").replace('"', "'")
