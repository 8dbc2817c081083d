"""The fit at the training rows. With many, every draw at every row would rival the fit's time."""

from __future__ import annotations

import numpy as np

from addivortes._families.predictive import Array, Predictive
from addivortes._families.rows import Rows
from addivortes._sampling.posterior import Posterior
from addivortes._sampling.problem import Problem

# Beyond this many rows times draws, some draws meet every row, and every draw meets some rows.
MOST_PAIRS = 400_000
_SOME_DRAWS, _SOME_ROWS = 32, 200
_MANY_ROWS, _DRAWS_AT_MANY = 20_000, 8  # whose errors average out


def at_training_rows(
    problem: Problem, posterior: Posterior, cores: int | None
) -> tuple[Array, Array, Array]:
    """Return the rows' means, their variances from leaving draws out, and each draw's noise.

    The noise is the rows' mean variance. Both variances are of y / scale.
    """

    def summarise(some: Posterior, chosen: slice) -> tuple[Array, Array, Array]:
        rows = Rows.of(problem, some, cores, chosen)
        means, spreads, noise = rows.ask(question)
        return means, spreads, noise.sum(axis=0) / len(rows)

    def question(predictive: Predictive) -> tuple[Array, Array, Array]:
        (means, sds), family, own = predictive.draws(), predictive.family, predictive.row_data
        weights = 1 if own.weights is None else own.weights[:, None]
        noise = (weights * (sds / family.scale) ** 2).sum(axis=0, keepdims=True)
        return predictive.mean(), (means / family.scale).var(axis=1), noise

    count, each = posterior.draw_count, posterior.chains[0].draws
    draws = _SOME_DRAWS if problem.rows < _MANY_ROWS else _DRAWS_AT_MANY
    step = min(count // draws, each) if problem.rows * count > MOST_PAIRS else 1
    if step <= 1:
        means, _, noise = summarise(posterior, slice(None))
        return means, np.zeros(problem.rows), _rounded(noise)
    few = posterior.thinned(step)
    means, spreads, at_all_rows = summarise(few, slice(None))
    noise = summarise(posterior, slice(None, None, -(-problem.rows // _SOME_ROWS)))[2]
    noise *= at_all_rows.mean() / noise.reshape(-1, each)[:, step - 1 :: step].mean()
    return means, spreads * (1 / few.draw_count - 1 / count), _rounded(noise)


def _rounded(values: Array) -> Array:
    """Sums by block round differently on different cores, and the result must not."""
    digits, exponents = np.frexp(values)
    return np.asarray(np.ldexp(digits.astype(np.float32).astype(np.float64), exponents))
