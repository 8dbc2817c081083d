"""A posterior's predictive distribution at any number of rows, worked out in blocks."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from addivortes._core.covariates import Covariates
from addivortes._data import Encoding, RowData
from addivortes._families.base import ResponseFamily
from addivortes._families.predictive import Array, Matrix
from addivortes._messages import quoted, setting, warn
from addivortes._public import public
from addivortes._runtime import memory
from addivortes._runtime.blocks import map_blocks
from addivortes._sampling.posterior import Posterior
from addivortes._sampling.problem import Problem


@public
class Draws(NamedTuple):
    """Posterior draws of f (`mean`) and of s (`sd`), each of shape (draws, rows)."""

    mean: Array
    sd: Array


@dataclass(frozen=True, eq=False)
class Rows:
    """Encoded rows, (columns, rows), whose predictive distribution is worked out on demand."""

    family: ResponseFamily
    posterior: Posterior
    matrix: Matrix
    row_data: RowData = field(default_factory=RowData)
    cores: int | None = None
    progress: bool = False
    warns: bool = False  # of concerns, as it should when the rows are the user's own

    @classmethod
    def of(
        cls, problem: Problem, posterior: Posterior, cores: int | None, some: Any = slice(None)
    ) -> Rows:
        """Return some of the training rows."""
        family: Any = problem.family
        return cls(family, posterior, problem.matrix[:, some], problem.row_data[some], cores)

    def __len__(self) -> int:
        return int(self.matrix.shape[1])

    def ask(self, question: Callable[..., Any], *by_row: NDArray[Any]) -> Any:
        """Join `question(predictive, *its rows of by_row)` over the blocks.

        The answer is an array, or a tuple or dict of them.
        """
        parts = self.row_data.given()
        arrays: list[NDArray[Any]] = [self.matrix.T, *parts.values(), *by_row]
        if not len(self):  # one made-up row gives the answer its shape
            arrays = [np.ones((1, *array.shape[1:]), array.dtype) for array in arrays]
        blocks = map_blocks(
            partial(_answer, question, self.family, self.posterior, list(parts)),
            arrays,
            self.posterior.draw_count * len(self.posterior.prior.predictors),
            self.cores,
            self.progress,
        )
        answers, stop = [answer for answer, _ in blocks], None if len(self) else 0
        if self.warns and len(self):
            for concern, count in sum((counts for _, counts in blocks), Counter[str]()).items():
                warn(f"In {count:,} of {len(self):,} row(s), {concern}")
        if isinstance(answers[0], dict):
            return {key: np.concatenate([a[key] for a in answers])[:stop] for key in answers[0]}
        if isinstance(answers[0], tuple):
            return tuple(np.concatenate(parts)[:stop] for parts in zip(*answers, strict=True))
        return np.concatenate(answers)[:stop]

    def draws(self) -> Draws:
        self._require_room(self.family.outputs + 1)
        return Draws(*map(_draws_first, self.ask(lambda predictive: predictive.draws())))

    def parameters(self) -> dict[str, Array]:
        self._require_room(len(self.posterior.prior.predictors) + 1)
        by_row = self.ask(lambda predictive: predictive.parameters())
        return {name: _draws_first(each) for name, each in by_row.items()}

    def _require_room(self, arrays: int) -> None:
        count = self.posterior.draw_count
        memory.require(
            8 * 2 * arrays * count * len(self),  # the blocks, and their join
            f"Holding {count:,} draws at each of {len(self):,} rows",
            "Pass fewer rows at a time, or use predict, which never holds all the draws.",
        )


def _draws_first(by_row: Array) -> Array:
    return np.ascontiguousarray(np.moveaxis(by_row, 0, -1))


def _answer(
    question: Callable[..., Any],
    family: ResponseFamily,
    posterior: Posterior,
    parts: list[str],
    rows: Matrix,
    *by_row: NDArray[Any],
) -> tuple[Any, Counter[str]]:
    covariates = Covariates(rows.T, posterior.geometry)
    row_data = RowData(**dict(zip(parts, by_row, strict=False)))
    predictive = family.predictive_at(posterior, covariates, row_data)
    answer = question(predictive, *by_row[len(parts) :])
    return answer, Counter({text: int(own.sum()) for text, own in predictive.concerns.items()})


def encode(encoding: Encoding, x: Any, argument: str = "newdata") -> Matrix:
    """Return the encoded matrix of `x`, unless it cannot fit in memory."""
    table = encoding.table(x, argument)
    columns = len(encoding.geometry)
    memory.require(
        4 * columns * table.rows,
        f"Encoding {quoted(argument)} as {table.rows:,} rows of {columns:,} columns",
        "Pass fewer rows, or give categories with many levels one column each: "
        f"{setting('cat_onehot', False)}.",
    )
    return encoding.transform(table, argument)
