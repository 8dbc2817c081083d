"""The draws of all chains, evaluated at a block of rows."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from addivortes._core.covariates import Covariates
from addivortes._core.geometry import Geometry
from addivortes._sampling.drift import add_drift, add_unknown_means, turned
from addivortes._sampling.linear import SlopesPrior
from addivortes._sampling.prior import Prior
from addivortes._sampling.result import ChainResult
from addivortes._sampling.terms import Arrays, TermPrior, joined

_VARIANCE_LIMITS = (1e-36, 1e36)


@dataclass(frozen=True, eq=False)
class Posterior:
    """In the sampler's units. Draws go chain after chain."""

    geometry: Geometry
    prior: Prior
    chains: tuple[ChainResult, ...]
    # Beyond each column's range, as (outputs, columns). None in a fit from before format version 3.
    drift: NDArray[np.float64] | None = None
    # All new levels share one code, and so its draws. To make their effects independent, each row
    # of one block takes its level's own values, in such a column, from so many draws further on.
    turns: Mapping[int, NDArray[np.intp]] = field(default_factory=dict)

    @cached_property
    def draw_count(self) -> int:
        return sum(chain.draws for chain in self.chains)

    @property
    def fitted_mean(self) -> NDArray[np.float64]:
        """The posterior mean of f at the training rows, as (outputs, rows)."""
        return np.asarray(np.mean([chain.fitted_mean for chain in self.chains], axis=0))

    @cached_property
    def family_draws(self) -> Arrays:
        return joined([chain.family for chain in self.chains])

    @cached_property
    def derived(self) -> dict[object, Any]:
        """What others have worked out from these draws, for the next prediction."""
        return {}

    def with_family_draws(self, draws: Arrays) -> Posterior:
        """Return a posterior whose chains have their shares of some more of the family's draws."""
        shares = {name: np.split(array, len(self.chains)) for name, array in draws.items()}
        chains = (
            replace(chain, family=chain.family | {name: shares[name][index] for name in shares})
            for index, chain in enumerate(self.chains)
        )
        return replace(self, chains=tuple(chains))

    def thinned(self, step: int) -> Posterior:
        """Return every `step`-th draw of each chain, for prediction only."""
        chains = (replace(chain, state=None) for chain in self.chains)
        return replace(self, chains=tuple(c.thinned(self.prior.terms, step) for c in chains))

    def first_half(self) -> Posterior:
        """Return the first half of each chain's draws, for prediction only."""
        half = max(self.chains[0].draws // 2, 1)
        return replace(self, chains=tuple(c.first(self.prior.terms, half) for c in self.chains))

    def about(self, draws: int) -> Posterior:
        """Return this thinned to about so many draws, and at least one of each chain."""
        return self.thinned(min(max(self.draw_count // draws, 1), self.chains[0].draws))

    def kept_trace(self, name: str) -> NDArray[np.float64]:
        return np.concatenate([chain.trace[name][chain.kept] for chain in self.chains])

    def predictors(
        self, covariates: Covariates, chosen: range, chains: Sequence[int] | None = None
    ) -> NDArray[np.float32]:
        """Return (chosen predictors, draws, padded rows). Outside `chains` it has no terms."""
        block = np.empty((len(chosen), self.draw_count, covariates.padded_rows), np.float32)
        for own, index in zip(block, chosen, strict=True):
            predictor, places = self.prior.predictors[index], self.prior.places(index)
            own[:] = predictor.intercept
            for place in range(places.start, places.stop):
                self._apply(place, covariates, own, np.add, chains)
        return block

    def _apply(
        self,
        place: int,
        covariates: Covariates,
        block: NDArray[np.float32],
        join: np.ufunc,
        chains: Sequence[int] | None = None,
    ) -> None:
        """Join one term to the block, (draws, padded rows)."""
        term, chains = self._terms[place], range(len(self.chains)) if chains is None else chains
        turns = [self.turns[column] for column in term.by_levels_of if column in self.turns]
        own = np.full_like(block, join.identity) if turns else block
        outs = [own[self._draws_of_chains[chain]] for chain in chains]
        term.apply_chains(covariates, [self.chains[chain].terms[place] for chain in chains], outs)
        if turns:
            rows = block[:, : covariates.rows]
            join(rows, turned(own[:, : covariates.rows], sum(turns)), out=rows)

    @cached_property
    def _draws_of_chains(self) -> list[slice]:
        bounds = 0, *accumulate(chain.draws for chain in self.chains)
        return [slice(start, stop) for start, stop in pairwise(bounds)]

    @cached_property
    def _terms(self) -> tuple[TermPrior, ...]:
        return self.prior.terms

    def f(self, covariates: Covariates) -> NDArray[np.float32]:
        """Return (outputs, draws, padded rows)."""
        block = self.predictors(covariates, range(self.prior.outputs))
        if self.drift is not None and self.drift.any():
            add_drift(self.drift, self.geometry, covariates, block)
            add_unknown_means(self.drift, self.geometry, covariates, block, self.turns)
        return block

    def s(self, covariates: Covariates) -> NDArray[np.float32]:
        """Return (draws, padded rows)."""
        block = np.empty((self.draw_count, covariates.padded_rows), np.float32)
        block[:] = self.kept_trace("level")[:, None]
        for place in range(len(self.prior.noise)):
            self._apply(-1 - place, covariates, block, np.multiply)
        np.sqrt(np.clip(block, *_VARIANCE_LIMITS, out=block), out=block)
        block *= math.sqrt(self.prior.mean_weight)
        return block

    def slopes(self, output: int) -> NDArray[np.float64]:
        """Return the slope of an f's linear terms in each encoded column, as (draws, columns)."""
        slopes = np.zeros((self.draw_count, len(self.geometry)))
        for place, term in enumerate(self.prior.mean, self.prior.places(output).start):
            if isinstance(term, SlopesPrior):
                columns, _, scales = term.arrays
                own = np.concatenate([term.slopes(chain.terms[place]) for chain in self.chains])
                slopes[:, columns] += own / scales
        return slopes

    def column_use(self) -> NDArray[np.float64]:
        """Return how often a draw uses each column: for f, the spread and the error's parts."""
        use = np.zeros((3, len(self.geometry)))
        for chain in self.chains:
            for own, places in zip(use, self.prior.roles, strict=True):
                for term, draws in zip(self.prior.terms[places], chain.terms[places], strict=True):
                    own += term.column_use(draws, len(own))
        return use / self.draw_count

    def acceptance(self) -> dict[str, dict[str, float]]:
        """Return, for the mean and any variance ensemble, the success rate of each move tried."""
        rates: dict[str, dict[str, float]] = {}
        for name, terms in zip(("mean", "variance"), self.prior.roles, strict=False):
            for move in self.chains[0].moves:
                counts = [chain.moves[move][terms] for chain in self.chains if move in chain.moves]
                proposed, accepted = np.sum(counts, axis=(0, 1)).tolist()
                if proposed:
                    rates.setdefault(name, {})[move] = accepted / proposed
        return rates
