"""f alone, as one step of the caller's own Gibbs sampler."""

from __future__ import annotations

import math
import threading
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from addivortes import _checks
from addivortes._core import sampler as compiled
from addivortes._core.covariates import Covariates
from addivortes._core.geometry import Geometry
from addivortes._core.outcomes.outcome import Outcome
from addivortes._data import Data, RowData, Table, read_numbers
from addivortes._families.normal import Normal
from addivortes._families.predictive import Array, Matrix
from addivortes._families.rows import encode
from addivortes._messages import called_with, position
from addivortes._plan import plan
from addivortes._plan.data import EncodedData, encoding_for
from addivortes._plan.options import Options
from addivortes._plan.presets import AUTO
from addivortes._public import public
from addivortes._runtime import memory
from addivortes._runtime.blocks import map_blocks
from addivortes._sampling.ensemble_kinds import HardPrior
from addivortes._sampling.linear import SlopesPrior
from addivortes._sampling.prior import Predictor, Prior
from addivortes._sampling.steps import Phases
from addivortes._sampling.terms import Arrays, TermPrior

_NAMES = {"mean_members": "m", "y": "response", "weights": "precision"}
# A learned scale is half-t. The automatic model's one degree would leave f no finite variance.
_DEGREES = 4.0
# To the hard cells a precision of 0 is no row at all, so the prior would depend on the data.
_LEAST_PRECISION = 1e-15
# Of f as a sum in float32. Less noise than this would have the terms chase each other's rounding.
_ROUNDING = 1e-6
_FARTHEST = 1e4
_NEVER = 2**62  # a thinning at which the compiled sampler keeps no draws of its own


@public
class Sampler:
    """One unknown function f of x, to be drawn inside your own Gibbs sampler.

    f has the automatic model's terms, but for those that a search finds, and starts at its prior
    mean of 0. Every `step` leaves the posterior of f invariant, from the first. Burn-in, thinning
    and convergence are yours to judge. A sampler cannot be pickled; keep what `draws` returns.

    Parameters
    ----------
    x : array-like or data frame
        The rows at which f is drawn. They may hold text, categories, dates and missing values.
    scale : float
        About the prior standard deviation of f at a row, in the units of the response.
    seed : int or NumPy generator, optional
    m : int, optional
        The number of tessellations. By default 110, and more above 1,000 rows.
    learn_scale : bool, default True
        Let the data say how much the tessellations vary, so that `scale` is only a guess. Slopes
        and level effects always learn their own scales.
    soft, linear, metric, members
        As in `AddiVortesRegressor`.

    Examples
    --------
    >>> import numpy as np
    >>> from addivortes import Sampler
    >>> x = np.linspace(0, 3, 200)
    >>> y = np.sin(x) + np.random.default_rng(1).normal(0, 0.1, 200)
    >>> sampler = Sampler(x, scale=1, seed=1)
    >>> for sweep in range(200):
    ...     f = sampler.step(y, precision=100)
    ...     if sweep >= 100:
    ...         sampler.keep()
    >>> sampler.draws([0.5, 1.5]).shape
    (100, 2)
    """

    @called_with(names=_NAMES)
    def __init__(
        self,
        x: Any,
        *,
        scale: float,
        seed: int | np.random.Generator | None = None,
        m: int | None = None,
        learn_scale: bool = True,
        soft: bool | float | None = None,
        linear: bool = True,
        metric: str | Sequence[str] | Mapping[str, str] = "E",
        members: Sequence[int] | Mapping[str, int] | None = None,
    ) -> None:
        scale = _checks.number(scale, "scale", at_least=1e-100, at_most=1e100)
        generator = np.random.SFC64(_checks.seed(seed))
        k = "auto" if _checks.flag(learn_scale, "learn_scale") else 1.0
        own = {"mean_members": m, "k": k, "soft": soft, "linear": linear}
        own |= {"family": "normal", "variance_members": 0, "fine": False, "initial_sigma": "naive"}
        options = Options(**{**AUTO, **own}, metric=metric, members=members, preset="auto")
        if (rows := Table.of(x).rows) < 2:
            raise ValueError(f"`x` has {rows} row(s), and f needs at least 2.")

        # The plan of a regression. Its y sets only the prior of the noise, which is not used.
        y = np.linspace(-1, 1, rows)
        data = Data.read(x, RowData(y))
        self._encoding = encoding_for(data, options)
        encoded = EncodedData.of(data, options, self._encoding, Normal.learn(y))
        # The caller's loop may be long, so it does not take the steps of a brief run.
        planned = plan(encoded, replace(options, until="posterior"))
        self._terms = tuple(map(_with_finite_variance, planned.model.prior.mean))
        self._prior_variance = sum(map(_variance, self._terms))
        self._unit = scale / math.sqrt(self._prior_variance)
        memory.require(
            sum(term.working_bytes(rows) for term in self._terms),
            f"Sampling f at {rows:,} rows",
            "Lower `m`.",
        )

        covariates, prior = encoded.problem.covariates, Prior((Predictor("f", self._terms),))
        outcome = Outcome(covariates, np.zeros((1, rows)), np.ones(rows), generator)
        self._chain = compiled.Sampler(covariates, outcome, prior, planned.sampler, Phases())
        is_indexed = isinstance(x, pd.DataFrame | pd.Series)
        self._indexed = pd.DataFrame(index=x.index) if is_indexed else None
        self._kept: list[list[Arrays]] = []
        self._lock = threading.Lock()  # a sweep runs without the GIL

    @called_with(names=_NAMES)
    def step(self, response: Any, precision: Any = 1) -> Array:
        """Make one sweep, given that response = f(x) + independent normal noise.

        Parameters
        ----------
        response : array-like of shape (rows,)
            Whatever your model leaves for f to explain, such as y less its other parts.
        precision : float or array-like of shape (rows,), default 1
            One over the variance of the noise. A row of precision 0 says nothing about f.

        Returns
        -------
        ndarray of shape (rows,)
            The new draw of f at the rows of x.
        """
        responses, weights = self._read(response, precision)
        chain, outcome = self._chain, self._chain.outcome
        with self._lock:
            # Between steps the responses are 0 and the residuals are -f. So f is returned without
            # the rounding of a response that is far larger.
            outcome.responses[0], outcome.weights[:] = responses, weights
            outcome.residuals[0] += outcome.responses[0]
            chain.rebuild(residuals=False)
            try:
                chain.run(1, 0, _NEVER)
            finally:
                outcome.responses[0] = 0
                chain.rebuild()
            f: Array = -self._unit * outcome.residuals[0].astype(np.float64)
        if not np.isfinite(f).all():
            raise FloatingPointError("f overflowed. Start a new Sampler, whose `scale` suits f.")
        return f

    def keep(self) -> None:
        """Store the present draw of f, for `draws`."""
        with self._lock:
            states = [term.state() for term in self._chain.terms]
        self._kept.append(list(map(_as_draw, self._terms, states)))

    def draws(self, newdata: Any) -> Array:
        """Return the kept draws of f at any rows with the columns of x: (draws, rows)."""
        if not (count := len(kept := self._kept[:])):
            raise ValueError("No draw has been kept. Call `keep` after each `step` that you want.")
        matrix = encode(self._encoding, newdata)
        if not (rows := matrix.shape[1]):
            return np.empty((count, 0))
        memory.require(
            (4 + 8 + 8) * count * rows,  # the blocks, their join, and that in the caller's units
            f"Holding {count:,} draws at each of {rows:,} rows",
            "Pass fewer rows at a time.",
        )
        terms = [
            (term, term.join([draw[j] for draw in kept])) for j, term in enumerate(self._terms)
        ]
        blocks = map_blocks(partial(_f, terms, self._encoding.geometry, count), [matrix.T], count)
        return self._unit * np.hstack(blocks, dtype=np.float64)

    def _read(self, response: Any, precision: Any) -> tuple[Array, Array]:
        """Return the responses and the precisions in the sampler's units."""
        rows = len(self._chain.outcome.weights)
        RowData(response, precision).check_index(self._indexed)
        responses = read_numbers(response, "response")
        weights = read_numbers([precision] if np.ndim(precision) == 0 else precision, "precision")
        weights = weights.repeat(rows) if np.ndim(precision) == 0 else weights
        for name, values in (("response", responses), ("precision", weights)):
            if len(values) != rows:
                raise ValueError(
                    f"`{name}` has {len(values):,} values but `x` has {rows:,} rows. Give one "
                    "value per row."
                )
        if weights.min() < 0:
            raise ValueError(
                f"`precision` cannot be negative, but is {weights.min():g} at "
                f"{position(weights.argmin())}. Give one over the variance of the noise."
            )
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
            responses, weights = responses / self._unit, weights * self._unit**2
            distances = np.abs(responses) / np.sqrt(self._prior_variance + 1 / weights)
        if not distances.max() < _FARTHEST:
            raise ValueError(
                f"`response` at {position(distances.argmax())} is {distances.max():.3g} standard "
                "deviations from 0, by `scale` and `precision`. Subtract its mean, or give a "
                "`scale` in its units."
            )
        # The product of the two is what moves f, so it stays as it was.
        responses *= np.minimum(weights, _LEAST_PRECISION) / _LEAST_PRECISION
        most = _ROUNDING**-2 / np.maximum(np.square(responses), 1)
        return responses, np.maximum(np.minimum(weights, most), _LEAST_PRECISION)

    def __repr__(self) -> str:
        return (
            f"Sampler of f at {len(self._chain.outcome.weights):,} rows: "
            f"{self._chain.sweeps:,} steps, {len(self._kept):,} draws kept"
        )

    def __reduce__(self) -> NoReturn:
        raise TypeError(
            "A Sampler cannot be pickled or copied. Make one in each process, with its own seed, "
            "and keep the arrays that `draws` returns."
        )


def _with_finite_variance(term: TermPrior) -> TermPrior:
    if isinstance(term, SlopesPrior):
        return replace(term, degrees=_DEGREES)
    if isinstance(term, HardPrior) and term.scale_degrees:
        return replace(term, scale_degrees=_DEGREES)
    return term


def _variance(term: TermPrior) -> float:
    """Return the term's prior variance at a row, on average over any learned scale."""
    return term.variance * (_DEGREES / (_DEGREES - 2) if term.learns_scale else 1)


def _as_draw(term: TermPrior, state: Arrays) -> Arrays:
    """An ensemble's state is one draw already."""
    if isinstance(term, SlopesPrior):
        return {name: state[name][None] for name in ("slopes", "places") if name in state}
    return state


def _f(terms: list[tuple[TermPrior, Arrays]], geometry: Geometry, count: int, rows: Matrix) -> Any:
    covariates = Covariates(rows.T, geometry)
    f = np.zeros((count, covariates.padded_rows), np.float32)
    for term, draws in terms:
        term.apply(covariates, draws, f)
    return f[:, : covariates.rows]
