"""The training rows, with the family that y implies and the encoding that x does."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from addivortes._data import Data, Encoding, RowData
from addivortes._families import learn_family
from addivortes._families.base import ResponseFamily
from addivortes._families.rows import encode
from addivortes._messages import called_with
from addivortes._plan.options import Options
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
        problem = Problem(matrix, encoding.geometry, row_data, family, allowed)
        return cls(data, encoding, family, problem)

    def with_family(self, family: ResponseFamily, row_data: RowData) -> EncodedData:
        problem = replace(self.problem, family=family, row_data=row_data)
        return self._replace(family=family, problem=problem)


def family_for(data: Data, options: Options) -> ResponseFamily:
    with called_with(positions=data.positions):
        return learn_family(data.row_data.y, options.task, options.family, data)


def encoding_for(data: Data, options: Options) -> Encoding:
    lenient = options.preset != "paper"
    with called_with(positions=data.positions):
        return Encoding.learn(data.x, options, trends=options.linear, lenient=lenient)
