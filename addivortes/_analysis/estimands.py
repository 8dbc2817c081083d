"""What an effect is the change of, and whether that change is a difference or a ratio."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from addivortes import _checks
from addivortes._analysis.restricted import restricted_mean_draws
from addivortes._families.base import ResponseFamily
from addivortes._families.predictive import Array, Predictive

_AT_A_VALUE = ("survival", "restricted_mean")
_CONTRASTS = {"difference": "", "ratio": ", as a ratio", "odds_ratio": ", as an odds ratio"}
_LEAST_CHANCE = 1e-12


class Estimand(NamedTuple):
    of: str | float
    at: Any
    contrast: str
    is_chance: bool = False

    @classmethod
    def read(cls, of: object, at: object, contrast: object) -> Estimand:
        """Check all that needs no fit."""
        try:
            if isinstance(of, str):
                read: str | float = _checks.choice(of, "of", ("mean", "sd", *_AT_A_VALUE))
            else:
                read = _checks.number(of, "of", above=0, below=1)
        except (TypeError, ValueError) as error:
            raise type(error)(
                "`of` must be 'mean', 'sd', 'survival', 'restricted_mean' or a quantile's level "
                f"between 0 and 1, not {of!r}."
            ) from None
        if at is None and read in _AT_A_VALUE:
            raise ValueError(f"of={read!r} needs `at`: a time, or another value of y.")
        if at is not None and read not in _AT_A_VALUE:
            raise ValueError("`at` goes with of='survival' or 'restricted_mean'. Choose one.")
        if at is not None and not isinstance(at, str):  # which may name an ordered level
            at = _checks.number(at, "at")
        return cls(read, at, _checks.choice(contrast, "contrast", _CONTRASTS))

    def under(self, family: ResponseFamily) -> Estimand:
        """Return it with `at` as the family reads y."""
        if self.of != "mean":
            family.allow("of")
        at = self.at
        if at is not None and family.reads_labels:
            at = float(family.read_points(np.array([at], object))[0])
        at = None if at is None else _checks.number(at, "at")
        return self._replace(at=at, is_chance=self.of == "survival" or bool(family.class_count))

    def words(self, family: ResponseFamily) -> str:
        at = self.at
        if at is not None:
            at = family.written(np.array([at]))[0] if family.reads_labels else f"{at:g}"
        named: dict[Any, str] = {
            "survival": f"the chance of a y above {at}",
            "restricted_mean": f"the mean of y restricted to {at}",
        }
        return (named.get(self.of) or family.words_for(self.of)) + _CONTRASTS[self.contrast]

    def draws(self, predictive: Predictive) -> Array:
        """Return each row's, with the draws last."""
        if isinstance(self.of, float):
            return predictive.quantile_draws(self.of)
        if self.of == "survival":
            return predictive.survival_draws(np.full(predictive.covariates.rows, self.at))
        if self.of == "restricted_mean":
            return restricted_mean_draws(predictive, self.at)
        return predictive.mean_draws() if self.of == "mean" else predictive.draws()[1]

    def link(self, values: Array) -> Array:
        """Go to the scale on which the contrast is a difference. It is NaN where there is none."""
        if self.contrast == "difference":
            return values
        if self.is_chance:
            values = values.clip(_LEAST_CHANCE, 1 - _LEAST_CHANCE)
        is_odds = self.contrast == "odds_ratio"
        values = np.where((values > 0) & ((values < 1) | (not is_odds)), values, np.nan)
        return np.asarray(np.log(values / (1 - values) if is_odds else values))

    def reported(self, differences: Array) -> Array:
        """Return the contrast, from the difference of two values' `link`."""
        return differences if self.contrast == "difference" else np.exp(differences)

    def unreported(self, contrasts: Array) -> Array:
        return contrasts if self.contrast == "difference" else np.log(contrasts)

    @property
    def needs(self) -> str:
        """The values that have a `link`."""
        return "between 0 and 1" if self.contrast == "odds_ratio" else "above 0"
