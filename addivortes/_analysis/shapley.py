"""The Shapley values of one row's predicted mean, in every posterior draw.

A coalition's worth is the mean prediction over the background rows, with the coalition's columns
taken from the explained row. The terms of few columns are enumerated exactly, on the scale of f,
and carried to y's by the slope between the two rows. What that leaves out is a game of its own: the
other terms, the curvature of the link, and the effects of the spread and the shape on the mean. It
is sampled, by orders in which the columns join.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from addivortes._analysis.inputs import means_of
from addivortes._core.covariates import Covariates
from addivortes._core.prediction.shapley import add_shapley_values
from addivortes._data import RowData
from addivortes._families.predictive import Array, Matrix
from addivortes._record.record import FitRecord
from addivortes._runtime import parallel
from addivortes._runtime.blocks import ROW_GROUP
from addivortes._sampling.ensembles import EnsemblePrior
from addivortes._sampling.linear import SlopesPrior, blocks_of

_MOST_COALITIONS = 256  # of a tessellation, on average, if its ensemble is to be enumerated
_MOST_PLAYERS = 12  # of a whole game that may be enumerated
_FIRST_ORDERS, _FIRST_PREDICTIONS, _ROWS_AT_ONCE = 4, 128, 512
_ROUGH = 5  # times the tolerance
_RIDGE = 0.01  # of the mean square of f's changes. A smaller change gets the usual slope


class Shares(NamedTuple):
    draws: Array  # (draws, players)
    errors: Array  # of their means, from the sampling
    base: float


class _Worth(NamedTuple):
    means: Array  # (rows, draws)
    f: Array  # its enumerated terms: (rows, draws, outputs)


class Explained(NamedTuple):
    row: Matrix  # (encoded columns, 1)
    known: RowData
    classes: list[int]  # the one whose probability is explained, or none


@dataclass(frozen=True, eq=False)
class Game:
    fit: FitRecord
    background: Matrix  # in a random order
    players: NDArray[np.intc]  # of each encoded column, counted from 0
    tolerance: float  # of the errors, over the row's largest value
    most_predictions: float  # for one row
    _usual_worth: dict[object, _Worth] = field(default_factory=dict)

    def shares(self, explained: Explained) -> Shares:
        own, others = self._worth(explained.row, explained), self._background_worth(explained)
        changes = _Worth(own.means - others.means, own.f - others.f)
        slopes, count = _slopes(changes), len(others.means)
        blocks = blocks_of(count, ROW_GROUP)
        exact = sum(self._enumerated(explained.row, slopes, some) for some in blocks) / count
        left = (changes.means - (slopes * changes.f).sum(axis=-1)).mean(axis=0)
        differing, base = self._differing(explained.row), float(others.means.mean())
        players = differing.sum(axis=0)
        cost = 2 * (players.mean() + 1)  # of one order, in predictions
        rng, sums, means = np.random.default_rng(0), np.zeros_like(exact), list[Array]()
        orders = max(_FIRST_ORDERS, round(_FIRST_PREDICTIONS / cost))
        while True:
            orders = orders if orders < count else orders // count * count
            if players.max() <= _MOST_PLAYERS and np.sum(2.0**players) <= 2 * cost * orders:
                whole = sum(
                    self._by_brute_force(explained, *each) for each in enumerate(differing.T)
                )
                return Shares(np.asarray(whole) / count, np.zeros(len(differing)), base)
            starts = np.arange(len(means), orders) % count
            for both_ways in self._sampled(explained, slopes, starts, rng):
                sums += both_ways.mean(axis=0)
                means.append(both_ways.mean(axis=1))
            variances = _variances(np.array(means), count)
            # The game's total is known, and what the sample misses of it goes by the errors.
            gaps, doubts = (
                left - sums.sum(axis=1) / orders,
                variances + 1e-300 * differing.any(axis=1),
            )
            draws = exact + sums / orders + gaps[:, None] * doubts / (doubts.sum() or 1)
            error, wanted = np.sqrt(variances.max()), self.tolerance * abs(draws.mean(axis=0)).max()
            # Where f is mostly sampled, its errors fall steeply once no background row is left out.
            is_spent = 2 * cost * orders > self.most_predictions
            if error <= wanted or (is_spent and (orders >= count or error <= _ROUGH * wanted)):
                return Shares(draws, np.sqrt(variances), base)
            orders *= 2

    @cached_property
    def _places(self) -> list[int]:
        """Those of the terms that are enumerated, among each output's."""
        posterior, places = self.fit.posterior, []
        for place, term in enumerate(posterior.prior.mean):
            if isinstance(term, EnsemblePrior) and not getattr(term, "is_pair", False):
                own = slice(place, posterior.prior.roles[0].stop, len(posterior.prior.mean))
                sizes = [each["dimensions"] for c in posterior.chains for each in c.terms[own]]
                if np.mean(2.0 ** np.concatenate(sizes).clip(max=100)) <= _MOST_COALITIONS:
                    places.append(place)
            elif isinstance(term, SlopesPrior):
                places.append(place)
        return places

    @cached_property
    def _linear_slopes(self) -> Array:
        """As (draws, outputs, encoded columns)."""
        posterior = self.fit.posterior
        return np.stack([posterior.slopes(k) for k in range(posterior.prior.outputs)], axis=1)

    def _ensembles(self, output: int) -> Iterator[tuple[EnsemblePrior, dict[str, Array], slice]]:
        """Yield each enumerated ensemble with one chain's draws, and their places among all."""
        posterior = self.fit.posterior
        first, each = posterior.prior.places(output).start, posterior.chains[0].draws
        for place in self._places:
            if isinstance(term := posterior.prior.mean[place], EnsemblePrior):
                for index, chain in enumerate(posterior.chains):
                    yield term, chain.terms[first + place], slice(index * each, (index + 1) * each)

    def _means(self, rows: Matrix, explained: Explained) -> Array:
        """Every row has the explained row's offset, exposure and trials."""
        known = explained.known[np.zeros(rows.shape[1], np.intp)]
        whole = self.fit.at(self.fit.encoding.completed(rows.copy()), known)
        return np.asarray(
            whole.ask(lambda predictive: means_of(predictive, explained.classes)[:, 0])
        )

    def _worth(self, rows: Matrix, explained: Explained) -> _Worth:
        fit, count = self.fit, rows.shape[1]
        covariates = Covariates(rows, fit.posterior.geometry)
        shape = fit.posterior.prior.outputs, fit.posterior.draw_count, covariates.padded_rows
        f = np.zeros(shape, np.float32)
        for output, own in enumerate(f):
            for term, draws, some in self._ensembles(output):
                term.apply(covariates, draws, own[some])
        linear = np.moveaxis(self._linear_slopes @ rows, -1, 0)
        return _Worth(self._means(rows, explained), f[..., :count].T + linear)

    def _background_worth(self, explained: Explained) -> _Worth:
        key = *explained.classes, *(each[0] for each in explained.known.given().values())
        if (worth := self._usual_worth.get(key)) is None:
            worth = self._worth(self.background, explained)
            if not explained.known.given():
                self._usual_worth[key] = worth
        return worth

    def _enumerated(self, row: Matrix, slopes: Array, some: slice) -> Array:
        """Return the exact shares, summed over some of the background: (draws, players)."""
        background, slopes = self.background[:, some], slopes[some]
        rows, players = np.repeat(row, 2 * ROW_GROUP, axis=1), self.players.max() + 1
        rows[:, : len(slopes)] = background
        covariates = Covariates(rows, self.fit.posterior.geometry)
        total = np.zeros((slopes.shape[1], players))
        for output, own in enumerate(slopes.T):
            shares = np.zeros((*total.shape, ROW_GROUP), np.float32)
            for term, draws, chain in self._ensembles(output):
                parallel.raise_if_stopped()
                add_shapley_values(covariates, draws, term, self.players, shares[chain])
            total += np.einsum("dpb,db->dp", shares[..., : len(slopes)], own)
            linear = self._linear_slopes[:, output] * (own @ (row - background).T)
            np.add.at(total.T, self.players, linear.T)
        # Where a player never differs, only rounding has given it anything.
        return np.asarray(total * self._differing(row)[:, some].any(axis=1))

    def _differing(self, row: Matrix) -> NDArray[np.bool_]:
        """Tell whether each player differs from the row in each background row."""
        differs = np.zeros((self.players.max() + 1, self.background.shape[1]), bool)
        columns, rows = np.nonzero(self.background != row)
        differs[self.players[columns], rows] = True
        return differs

    def _by_brute_force(
        self, explained: Explained, start: int, differs: NDArray[np.bool_]
    ) -> Array:
        """Return the whole game's shares from one background row, where that costs no more."""
        own = np.flatnonzero(differs)
        members = np.zeros((len(differs), 2 ** len(own)), bool)
        members[own] = np.arange(2 ** len(own)) >> np.arange(len(own))[:, None] & 1
        rows = np.where(members[self.players], explained.row, self.background[:, start, None])
        sizes = members.sum(axis=0)
        chances = np.array(
            [1 / (len(own) * math.comb(len(own) - 1, k)) for k in range(len(own))] + [0]
        )
        weights = np.where(members, chances[sizes - 1], -chances[sizes]) * differs[:, None]
        return np.asarray((weights @ self._means(rows, explained)).T)

    def _sampled(
        self,
        explained: Explained,
        slopes: Array,
        starts: NDArray[np.intp],
        rng: np.random.Generator,
    ) -> Iterator[Array]:
        """Yield the rest's shares, (both ways, draws, players), from each of these background rows.

        An order is also run backwards, which makes it exact for interactions of two players.
        """
        differing = self._differing(explained.row)
        for some in blocks_of(len(starts), max(_ROWS_AT_ONCE // (2 * len(differing) + 2), 1)):
            orders = [rng.permutation(np.flatnonzero(differing[:, each])) for each in starts[some]]
            paths = [
                self._path(explained.row, start, way)
                for start, order in zip(starts[some], orders, strict=True)
                for way in (order, order[::-1])
            ]
            worth, first = self._worth(np.hstack(paths), explained), 0
            for start, order in zip(starts[some], orders, strict=True):
                own = slice(first, first := first + 2 * len(order) + 2)
                rest = worth.means[own] - (slopes[start] * worth.f[own]).sum(axis=-1)
                forth, back = np.diff(np.split(rest, 2), axis=1)
                shares = np.zeros((2, rest.shape[1], len(differing)))
                shares[..., order] = forth.T, back[::-1].T
                yield shares

    def _path(self, row: Matrix, start: int, order: NDArray[np.intp]) -> Matrix:
        """Return the rows from one of the background to the explained one, a player at a time."""
        turns = np.zeros(self.players.max() + 1, np.intp)
        turns[order] = np.arange(len(order))
        has_joined = turns[self.players, None] < np.arange(len(order) + 1)
        return np.where(has_joined, row, self.background[:, start, None])


def _slopes(changes: _Worth) -> Array:
    """Return those of the mean in each output, (rows, draws, outputs), from each row's change.

    They are the least-squares slopes, moved as little as gives that change. Any would be unbiased.
    """
    f = changes.f
    gram, pulls = np.einsum("bdk,bdl->dkl", f, f), np.einsum("bdk,bd->dk", f, changes.means)
    usual = np.einsum("dkl,dl->dk", np.linalg.pinv(gram, 1e-9, hermitian=True), pulls)
    squares = np.square(f).sum(axis=-1)
    misses = changes.means - (usual * f).sum(axis=-1)
    return np.asarray(
        usual + f * (misses / (squares + _RIDGE * squares.mean() + 1e-300))[..., None]
    )


def _variances(means: Array, background_rows: int) -> Array:
    """Return those of the averages of (orders, both ways, players), which take the rows in turn."""
    if len(means) < background_rows:
        variances = means.mean(axis=1).var(axis=0, ddof=1)
    elif len(means) == background_rows:  # an upper bound, as the two ways' errors tend to cancel
        variances = means.var(axis=1).mean(axis=0)
    else:
        by_row = means.mean(axis=1).reshape(-1, background_rows, means.shape[-1])
        variances = by_row.var(axis=0, ddof=1).mean(axis=0)
    return np.asarray(variances / len(means))
