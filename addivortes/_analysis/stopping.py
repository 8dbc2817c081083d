"""The stopping rule: go on while the predictions are improving, or the seed still matters."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from addivortes._analysis.monte_carlo import Floats, standard_error
from addivortes._core.geometry import ColumnKind
from addivortes._families.rows import Rows
from addivortes._sampling.posterior import Posterior

# A run stops when both figures are under the first limit. It has settled if they are under the
# second, which leaves a longer run a few percent at most to gain.
GAIN_LIMITS, SEED_LIMITS = (0.03, 0.08), (0.01, 0.125)
_FEWEST_SWEEPS = 64  # before which chains are alike only in how they began
_NEGLIGIBLE_ERROR = 0.001  # of the spread of f, since an exact fit would improve for ever


class Progress(NamedTuple):
    """Both figures are at new rows, each halfway between two training rows."""

    gain: float  # the fall in the predictive standard deviation, since there were half the draws
    seed_share: float  # of the best chain's predictive variance, which another seed would move
    sweeps: int

    @classmethod
    def of(cls, probe: Rows) -> Progress:
        rows, posterior = _between(probe), probe.posterior
        alone = [replace(posterior, chains=(chain,)) for chain in posterior.chains]
        centres, own = zip(*(_centres_and_variances(rows, each) for each in alone), strict=True)
        sds = [np.sqrt(variances).mean() for variances in own]
        errors = standard_error(np.concatenate(centres, axis=-1), len(alone))
        # Chains that have learned little would hide their differences behind a large noise.
        share = np.mean(errors**2 / own[np.argmin(sds)])
        earlier, now = (
            np.sqrt(_centres_and_variances(rows, each)[1]).mean()
            for each in (posterior.first_half(), posterior)
        )
        return cls(float(1 - now / earlier), float(share), posterior.chains[0].sweeps)

    @property
    def is_done(self) -> bool:
        return self.has_settled and self.gain <= GAIN_LIMITS[0] and self.chains_agree

    @property
    def chains_agree(self) -> bool:
        return self.seed_share <= SEED_LIMITS[0]

    @property
    def is_improving(self) -> bool:
        return self.gain > GAIN_LIMITS[1] or self.sweeps < _FEWEST_SWEEPS

    @property
    def has_settled(self) -> bool:
        return not self.is_improving and self.seed_share <= SEED_LIMITS[1]


def may_stop(probe: Rows, until: str) -> bool:
    if until == "predictions":
        return Progress.of(probe).is_done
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


def _centres_and_variances(rows: Rows, posterior: Posterior) -> tuple[Floats, Floats]:
    own = replace(rows, posterior=posterior)
    centres, variances = own.ask(lambda predictive: predictive.centres_and_variances())
    negligible = _NEGLIGIBLE_ERROR**2 * centres.var(axis=0).mean()
    return centres, rows.family.reference_variances(variances) + negligible
