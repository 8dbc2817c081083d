"""The training rows, with the family that y implies and the encoding that x does."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

from addivortes._data import Data, Encoding, RowData
from addivortes._data.tables import dense_bytes
from addivortes._families import learn_family
from addivortes._families.base import ResponseFamily
from addivortes._families.rows import encode
from addivortes._messages import called_with, quoted
from addivortes._plan.options import Options
from addivortes._runtime import memory
from addivortes._sampling.problem import Problem


class EncodedData(NamedTuple):
    given: Data
    encoding: Encoding
    family: ResponseFamily
    problem: Problem  # as the sampler sees them

    @classmethod
    def of(
        cls, data: Data, options: Options, encoding: Encoding, family: ResponseFamily
    ) -> EncodedData:
        if options.variance_members:
            family.allow("variance")
        if (columns := options.variance_columns) is not None:
            family.allow("variance_columns")
        with called_with(positions=data.positions):
            row_data = family.as_modelled(data.row_data)
            row_data = replace(row_data, y=family.read(row_data.y))
            matrix = encode(encoding, data.x, "x")
        allowed = None if columns is None else encoding.select(columns, "variance_columns")
        if encoding.signs:
            family.allow("monotone")
            allowed = _beside_signs(allowed, encoding)
        problem = Problem(matrix, encoding.geometry, row_data, family, allowed)
        return cls(data, encoding, family, problem)

    def with_family(self, family: ResponseFamily, row_data: RowData) -> EncodedData:
        problem = replace(self.problem, family=family, row_data=row_data)
        return self._replace(family=family, problem=problem)


def _beside_signs(allowed: Any, encoding: Encoding) -> Any:
    """A spread or a shape that followed a constrained column would make some quantile fall."""
    if allowed is None:
        return encoding.geometry.unconstrained
    if both := encoding.signs.keys() & encoding.source[allowed].tolist():
        raise ValueError(
            f"`variance_columns` and `monotone` both name {encoding.columns[min(both)]!r}. Some "
            "quantile would move the wrong way if the noise followed it: leave it out of one."
        )
    return allowed


def family_for(data: Data, options: Options) -> ResponseFamily:
    with called_with(positions=data.positions):
        family = learn_family(data.row_data.y, options.task, options.family, data)
    # Plain tessellations keep the package's layout, in which the first class has none.
    is_plain = options.soft == 0 and not (options.linear or options.fine)
    is_automatic = options.preset != "paper" and options.adaptive
    return family.symmetric(data.row_data.y) if is_automatic and not is_plain else family


def encoding_for(data: Data, options: Options) -> Encoding:
    is_automatic = options.preset != "paper"
    with called_with(positions=data.positions):
        memory.require(
            dense_bytes(data.x) * (1 + options.linear),
            f"A fit holds every entry of {quoted('x')}, zeros too. That",
            "Pass fewer rows or columns, for example the scores from scikit-learn's TruncatedSVD.",
        )
        for_lines = {"trends": options.linear, "level_means": options.linear and options.adaptive}
        return Encoding.learn(
            data.x, options, **for_lines, lenient=is_automatic, seasons=is_automatic
        )
