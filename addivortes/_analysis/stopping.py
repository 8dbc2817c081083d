"""The stopping rule: go on while the predictions are improving, or the seed still matters."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from addivortes._analysis.monte_carlo import Floats, standard_error
from addivortes._core.geometry import ColumnKind
from addivortes._families.rows import Rows
from addivortes._sampling.posterior import Posterior

# A run stops when both figures are under the first limit. It has settled if they are under the
# second.
GAIN_LIMITS, SEED_LIMITS = (0.03, 0.08), (0.01, 0.125)
_FEWEST_SWEEPS = 64  # before which chains are alike only in how they began
_NEGLIGIBLE_ERROR = 0.001  # of the spread of f, since an exact fit would improve for ever


class Progress:
    """A run's two figures. They are at new rows, each halfway between two training rows."""

    def __init__(self, probe: Rows) -> None:
        self.new_rows, self._posterior = _between(probe), probe.posterior

    @cached_property
    def gain(self) -> float:
        """The fall in the predictive standard deviation, since there were half the draws."""
        earlier = self._centres_and_variances(self._posterior.first_half())[1]
        return float(1 - np.sqrt(self._of_all_draws[1]).mean() / np.sqrt(earlier).mean())

    @cached_property
    def seed_share(self) -> float:
        """The variance that another seed would add, over the best chain's predictive variance.

        Chains that have learned little would hide their differences behind their own large noise.
        """
        alone = [replace(self._posterior, chains=(chain,)) for chain in self._posterior.chains]
        centres, variances = zip(*map(self._centres_and_variances, alone), strict=True)
        errors = standard_error(np.concatenate(centres, axis=-1), len(alone))
        return float(np.mean(errors**2 / min(variances, key=lambda own: np.sqrt(own).mean())))

    def cost_of(self, other: Posterior) -> float:
        """The share by which another posterior's CRPS is expected to be higher, if this is right.

        This is the second order of a normal forecast's loss, in its centre and its spread.
        """
        centres, variances = self._of_all_draws
        others, other_variances = self._centres_and_variances(other)
        shifts = np.square(others.mean(axis=-1) - centres.mean(axis=-1)) / variances
        return float(np.mean(shifts / 2 + np.log(other_variances / variances) ** 2 / 16))

    @property
    def chains_agree(self) -> bool:
        return self.seed_share <= SEED_LIMITS[0]

    @property
    def is_done(self) -> bool:
        return self.chains_agree and not self.is_improving and self.gain <= GAIN_LIMITS[0]

    @property
    def is_improving(self) -> bool:
        return self._posterior.chains[0].sweeps < _FEWEST_SWEEPS or self.gain > GAIN_LIMITS[1]

    @property
    def has_settled(self) -> bool:
        return not self.is_improving and self.seed_share <= SEED_LIMITS[1]

    @cached_property
    def _of_all_draws(self) -> tuple[Floats, Floats]:
        return self._centres_and_variances(self._posterior)

    def _centres_and_variances(self, posterior: Posterior) -> tuple[Floats, Floats]:
        rows = replace(self.new_rows, posterior=posterior)
        centres, variances = rows.ask(lambda predictive: predictive.centres_and_variances())
        negligible = _NEGLIGIBLE_ERROR**2 * centres.var(axis=0).mean()
        return centres, rows.family.reference_variances(variances) + negligible


def may_stop(probe: Rows, until: str) -> bool:
    if until == "predictions":
        return Progress(probe).is_done
    from addivortes._analysis.convergence import diagnose, is_converged

    # Most checks fail, and a quarter of the rows shows that at a quarter of the cost.
    quarter = replace(probe, matrix=probe.matrix[:, ::4])
    return is_converged(diagnose(quarter)) and is_converged(diagnose(probe))


def _between(probe: Rows) -> Rows:
    """Move each row's numbers halfway to the nearest row's. At its own, y holds f in place."""
    matrix, kind = probe.matrix, probe.posterior.geometry.kind
    numbers = matrix[kind == ColumnKind.NUMERIC]
    apart = np.array([np.square(numbers - row[:, None]).sum(axis=0) for row in numbers.T])
    np.fill_diagonal(apart, np.inf)
    is_number = np.isin(kind, (ColumnKind.NUMERIC, ColumnKind.TREND))[:, None]
    halfway = (matrix + matrix[:, apart.argmin(axis=1)]) / 2
    return replace(probe, matrix=np.where(is_number, halfway, matrix))
