"""All that a fit consists of, as storage, training and analysis see it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from addivortes import _checks
from addivortes._data import Encoding, RowData
from addivortes._data.checksums import Checksum
from addivortes._data.rows import KNOWN
from addivortes._families.base import ResponseFamily
from addivortes._families.predictive import Array, Matrix
from addivortes._families.rows import Rows, encode
from addivortes._messages import column_label, quoted, warn
from addivortes._plan import Plan
from addivortes._plan.options import Options
from addivortes._sampling.posterior import Posterior

_LEAST_WEIGHT = float(np.finfo(np.float32).max) ** -2
_FAR_RANGES = 5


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
    known: tuple[str, ...] = ()  # those of `KNOWN` that it had
    serial_column: str = ""  # a time along which its residuals were correlated
    cost: float = 0.0  # the expected rise in CRPS from the draws and digits that its file left out


@dataclass(frozen=True, eq=False)
class FitRecord:
    plan: Plan  # as it was carried out: its schedule ends where the chains did
    posterior: Posterior
    training: Training

    @property
    def options(self) -> Options:
        return self.plan.options

    @property
    def encoding(self) -> Encoding:
        return self.plan.model.encoding

    @property
    def family(self) -> ResponseFamily:
        return self.plan.model.family

    @property
    def heteroscedastic(self) -> bool:
        return self.posterior.prior.heteroscedastic

    @property
    def noise_varies(self) -> bool:
        return self.family.noise_varies(self.posterior.prior)

    def with_model(self, **parts: Any) -> FitRecord:
        return replace(self, plan=self.plan.with_model(**parts))

    def completed(self, x: Any, row_data: RowData, argument: str) -> RowData:
        """Return the data of the user's rows `x`, with the known parts that the fit had."""
        if (formula := self.encoding.formula) is not None:
            row_data = formula.completed(row_data, x, argument)
        for name, known in KNOWN.items():
            if name in self.training.known and name not in row_data.known:
                raise ValueError(
                    f"The model was fitted with {known.words}, so the rows of {quoted(argument)} "
                    f"need their own. Give each row's, or {name}={known.neutral} for all."
                )
            if name in row_data.known and name not in self.training.known:
                had = " and ".join(KNOWN[each].words for each in self.training.known)
                remedy = f"It had {had}: give that." if had else "Leave it out, or fit with it."
                raise ValueError(f"The model was fitted without {known.words}. {remedy}")
        return row_data

    def at_rows(self, x: Any, row_data: RowData, argument: str, **how: Any) -> Rows:
        """Return the predictive distribution at the user's rows. `how` is for `at`."""
        matrix = encode(self.encoding, x, argument)
        replace(row_data, weights=None).check_index(x)  # weights have always gone by position
        self.warn_of_far_values(matrix, argument)
        return self.at(matrix, self.completed(x, row_data, argument), **how, warns=True)

    def warn_of_far_values(self, matrix: Matrix, argument: str) -> None:
        if self.options.preset == "paper":  # which is as quiet as in R
            return
        for name, count in self.encoding.far_outside(matrix, _FAR_RANGES).items():
            warn(
                f"{column_label(name, argument)} is, in {count:,} row(s), over {_FAR_RANGES} times "
                "the width of its training range outside it, so those predictions are guesses. "
                "If such a value is a code for a missing one, replace it with NaN."
            )

    def at(
        self,
        matrix: Matrix,
        row_data: RowData | None = None,
        cores: float | None = None,
        progress: bool = False,
        warns: bool = False,
    ) -> Rows:
        """Return the predictive distribution at encoded rows, from the user's other arguments."""
        row_data = replace(row_data or RowData(), y=None).read(matrix.shape[1]).joined()
        for name in row_data.given():
            self.family.allow(name)
        if row_data.weights is not None and np.any(row_data.weights < _LEAST_WEIGHT):
            raise ValueError(
                "`weights` of 0 mean infinite noise. Give positive `weights`, or leave those "
                "rows out."
            )
        cores = self.options.cores if cores is None else _checks.whole(cores, "cores", 1)
        progress = _checks.flag(progress, "progress")
        return Rows(self.family, self.posterior, matrix, row_data, cores, progress, warns)

    def probe(self, purpose: str) -> Matrix:
        """Return the sample of training rows, or say that `purpose` needs a whole fit."""
        if self.training.probe is None:
            raise ValueError(
                f"{purpose} needs what this fit left out when it was saved for prediction only. "
                "Use the original fit, or save it again without `prediction_only`."
            )
        return self.training.probe
