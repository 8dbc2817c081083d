"""All that a chain has produced, and the state from which it can continue."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from addivortes._sampling.terms import Arrays, TermPrior


class ChainState(NamedTuple):
    """After the last sweep. This is all that a chain knows of single training rows."""

    terms: tuple[Arrays, ...]
    family: Arrays
    generator: NDArray[np.uint64]
    fitted_sums: NDArray[np.float64]  # (outputs, rows), over the kept sweeps


@dataclass(frozen=True, eq=False)
class ChainResult:
    """Whatever is per term is in the order of `Prior.terms`."""

    burn_in: int
    thinning: int
    terms: tuple[Arrays, ...]
    family: Arrays  # the draws of the family's own parameters
    trace: dict[str, NDArray[np.float64]]  # per sweep, burn-in included
    moves: dict[str, NDArray[np.int64]]  # (terms, proposed and accepted)
    state: ChainState | None  # None in a fit that was saved for prediction only

    @property
    def sweeps(self) -> int:
        return len(self.trace["sigma"])

    @cached_property
    def kept(self) -> NDArray[np.bool_]:
        since = np.arange(1, self.sweeps + 1) - self.burn_in
        return np.asarray((since > 0) & (since % self.thinning == 0))

    @cached_property
    def draws(self) -> int:
        return max(self.sweeps - self.burn_in, 0) // self.thinning

    @property
    def fitted_mean(self) -> NDArray[np.float64]:
        assert self.state is not None
        return self.state.fitted_sums / max(self.draws, 1)

    def thinned(self, terms: Sequence[TermPrior], step: int) -> ChainResult:
        """Return every `step`-th draw. The chain can go on, with the mean f that it had."""
        chosen, state = slice(step - 1, None, step), self.state
        return replace(
            self._picked(terms, chosen),
            thinning=self.thinning * step,
            state=state and state._replace(fitted_sums=self.fitted_mean * (self.draws // step)),
        )

    def first(self, terms: Sequence[TermPrior], draws: int) -> ChainResult:
        """Return the chain as it was with so many draws, for prediction only."""
        sweeps = self.burn_in + draws * self.thinning
        trace = {name: each[:sweeps] for name, each in self.trace.items()}
        return replace(self._picked(terms, slice(draws)), trace=trace, state=None)

    def _picked(self, terms: Sequence[TermPrior], chosen: slice) -> ChainResult:
        own = zip(terms, self.terms, strict=True)
        return replace(
            self,
            terms=tuple(term.pick(draws, chosen) for term, draws in own),
            family={name: array[chosen].copy() for name, array in self.family.items()},
        )
