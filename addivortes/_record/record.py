"""All that a fit consists of, as storage, training and analysis see it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from addivortes import _checks
from addivortes._data import Encoding, read_weights
from addivortes._data.checksums import Checksum
from addivortes._families.base import ResponseFamily
from addivortes._families.predictive import Array, Matrix, Rows
from addivortes._public import public
from addivortes._runtime import memory
from addivortes._sampling.posterior import Posterior
from addivortes._sampling.settings import Settings


@public
class Draws(NamedTuple):
    """Posterior draws of f (`mean`) and of s (`sd`), each of shape (draws, rows)."""

    mean: Array
    sd: Array


class Likeness(NamedTuple):
    """What recognises the training data when their last bits differ."""

    checksums: dict[str, Checksum]
    # `Problem.limits`, where a last bit can move a row off a bound, a level or a whole number.
    limits: Array | None


class Training(NamedTuple):
    """What a fit remembers of its training data. One saved for prediction has no `probe`."""

    rows: int
    score: float  # the family's in-sample metric
    fingerprint: str = ""
    probe: Matrix | None = None  # evenly spread encoded rows, at which convergence is judged
    brier: float | None = None  # the in-sample score of two classes
    likeness: Likeness | None = None  # absent before format version 3


@dataclass(frozen=True, eq=False)
class FitRecord:
    settings: Settings
    encoding: Encoding
    family: ResponseFamily
    posterior: Posterior
    training: Training

    @property
    def heteroscedastic(self) -> bool:
        return self.posterior.prior.heteroscedastic

    @property
    def noise_varies(self) -> bool:
        """Whether rows differ in the standard deviation of y, as a floor alone makes them."""
        return self.heteroscedastic or not self.family.is_plain

    def at(
        self,
        matrix: Matrix,
        weights: Any = None,
        cores: float | None = None,
        progress: bool = False,
        warns: bool = False,
    ) -> Rows:
        """Return the predictive distribution at encoded rows, from the user's other arguments."""
        weights = read_weights(weights, matrix.shape[1])
        if weights is not None:
            self.family.allow("weights")
            if np.any(weights < float(np.finfo(np.float32).max) ** -2):
                raise ValueError(
                    "`weights` of 0 mean infinite noise. Give positive `weights`, or leave those "
                    "rows out."
                )
        cores = self.settings.cores if cores is None else _checks.whole(cores, "cores", 1)
        progress = _checks.flag(progress, "progress")
        return Rows(self.family, self.posterior, matrix, weights, cores, progress, warns)

    def draws(self, matrix: Matrix, warns: bool = False) -> Draws:
        count, rows = self.posterior.draw_count, matrix.shape[1]
        memory.require(
            8 * 2 * (self.family.outputs + 1) * count * rows,  # the blocks, and their join
            f"Holding {count:,} draws at each of {rows:,} rows",
            "Pass fewer rows at a time, or use predict, which never holds all the draws.",
        )
        by_row = self.at(matrix, warns=warns).ask(lambda predictive: predictive.draws())
        return Draws(*(np.ascontiguousarray(np.moveaxis(each, 0, -1)) for each in by_row))

    def probe(self, purpose: str) -> Matrix:
        """Return the sample of training rows, or say that `purpose` needs a whole fit."""
        if self.training.probe is None:
            raise ValueError(
                f"{purpose} needs what this fit left out when it was saved for prediction only. "
                "Use the original fit, or save it again without `prediction_only`."
            )
        return self.training.probe


def encode(encoding: Encoding, x: Any, argument: str = "newdata") -> Matrix:
    """Return the encoded matrix of `x`, unless it cannot fit in memory."""
    table = encoding.table(x, argument)
    columns = len(encoding.geometry)
    memory.require(
        4 * columns * table.rows,
        f"Encoding `{argument}` as {table.rows:,} rows of {columns:,} columns",
        "Pass fewer rows, or give categories with many levels one column each: cat_onehot=False.",
    )
    return encoding.transform(table, argument)
