"""A `Parametric` family as R holds it: in text, so that it lasts in files and on workers."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from addivortes._data.expressions import Expression
from addivortes._families.choice import Parametric
from addivortes._families.predictive import Array


@dataclass(frozen=True)
class Written:
    """The function that R writes as ``~ gamma(shape, scale = mean / shape)``.

    An R function would not do, since chains run in threads and R has only one.
    """

    name: str
    terms: tuple[tuple[str, Expression], ...]  # each after its keyword, which may be empty

    def __call__(self, **parameters: Array) -> Any:
        from scipy import stats

        def value(term: Expression) -> Any:
            found = term([parameters[name].ravel() for name in term.variables])
            return np.reshape(found, shape if term.variables else ())

        shape = np.shape(next(iter(parameters.values())))
        positional = [value(term) for keyword, term in self.terms if not keyword]
        named = {keyword: value(term) for keyword, term in self.terms if keyword}
        return getattr(stats, self.name)(*positional, **named)


def parametric_from_r(distribution: Any, links: Any, terms: Any = None) -> Parametric:
    """`terms` are the keyword and the text of each argument in a formula's call."""
    from scipy import stats

    # Parametric itself refuses a name that is no distribution.
    if terms and isinstance(
        getattr(stats, distribution, 0), stats.rv_continuous | stats.rv_discrete
    ):
        distribution = Written(distribution, tuple((key, Expression(text)) for key, text in terms))
    return Parametric(distribution, **(links or {}))


def parametric_parts(family: Parametric) -> dict[str, Any]:
    """Invert `parametric_from_r`."""
    parts: dict[str, Any] = {"distribution": family.distribution, "links": dict(family.links)}
    if isinstance(written := family.distribution, Written):
        terms = [[keyword, term.text] for keyword, term in written.terms]
        parts |= {"distribution": written.name, "terms": terms}
    return parts
