"""The text of a formula, whose operators formulaic expands. Nothing here is evaluated."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from .expressions import Expression, masked, unmasked, variables_in
from .formula import Formula
from .messages import listed

# Any later `~` is a negation.
_SIDES = re.compile(r"([^~]*)~(.*)", re.DOTALL)


def read_formula(text: str, available: Sequence[str]) -> tuple[Formula, list[str]]:
    """Return the formula and the names of the model's columns."""
    names = list(available)
    sides = _SIDES.fullmatch(masked(text, names))
    if sides is None or not sides[1].strip():
        raise ValueError(
            f"The formula {text!r} has no response. Write it as in 'price ~ mileage + year', or "
            "'price ~ .' for all other columns."
        )
    if unknown := names[len(available) :]:
        raise ValueError(
            f"The formula names {listed(unknown)}, but the columns of `data` are "
            f"{listed(available, 20)}. Put a name that holds spaces or signs in backquotes."
        )
    left = sides[1].strip()
    response = Expression(f"`{names[int(left[1:])]}`" if _is_name(left) else unmasked(left, names))
    others = [f"_{place}" for place, name in enumerate(names) if name not in response.variables]
    columns, terms, kept = [], {}, _kept(sides[2], others, text)
    for term in kept:
        columns.append(name := names[int(term[1:])] if _is_name(term) else unmasked(term, names))
        if not _is_name(term):
            terms[name] = Expression(name)
    if not columns:
        raise ValueError(f"The formula {text!r} leaves no column. Name at least one after the ~.")
    if left in kept:
        raise ValueError(f"The formula {text!r} has its response on both sides. Keep the left one.")
    return Formula(" ".join(text.split()), response, terms), columns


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
                f"`{argument}` names {name!r}, but the columns are {listed(columns, 20)}."
            )
        return [name] if name in found else found

    kept = _kept(side, [f"_{place}" for place in range(len(columns))], text)
    mentioned = [t.token for t in _parser().get_tokens(side) if t.kind.value in ("name", "python")]
    removed = {c for term in mentioned if term not in (*kept, ".") for c in matches(term)}
    return [column for term in kept for column in matches(term) if column not in removed]


def _kept(side: str, everything: list[str], text: str) -> list[str]:
    """Return the factors of all terms: the model finds interactions and the intercept itself."""
    from formulaic.errors import FormulaicError

    context = {"__formulaic_variables_available__": everything}
    try:
        terms = _parser().get_terms(side, context=context).root
        factors = [factor for term in terms for factor in term.factors]
    except (FormulaicError, SyntaxError, AttributeError, RecursionError):
        raise ValueError(
            f"The formula {text!r} cannot be read. Join terms with + and -, use . for all other "
            "columns, and put arithmetic inside I(), as in I(a / b)."
        ) from None
    return list(dict.fromkeys(f.expr for f in factors if f.eval_method.value != "literal"))


def _parser() -> Any:
    from formulaic.parser import DefaultFormulaParser

    return DefaultFormulaParser()


def _is_name(term: str) -> bool:
    return re.fullmatch(r"_\d+", term) is not None


def _spelling(name: str) -> str:
    """R and Python space and quote the same term differently."""
    return re.sub(r"[\s`]", "", name).replace("^", "**").replace('"', "'")
