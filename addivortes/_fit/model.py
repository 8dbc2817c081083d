"""A posterior, with the record needed to predict from it in the user's terms."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from addivortes import _checks
from addivortes._data import Encoding, Response, Table, read_weights
from addivortes._fit import predictive
from addivortes._fit.predictive import Array, Matrix
from addivortes._sampling import memory, parallel
from addivortes._sampling.settings import Settings

if TYPE_CHECKING:
    from addivortes._sampling.posterior import Posterior

# A prediction's blocks, their join, and that in y's units.
_RESULT_COPIES = 3


@dataclass(frozen=True, eq=False)
class TrainingRecord:
    """What a fit remembers of its training data."""

    rows: int
    fingerprint: str
    probe: Matrix  # evenly spread encoded rows, at which convergence is judged
    rmse: float | None
    accuracy: float | None


class Draws(NamedTuple):
    """Posterior draws of f (`mean`) and of s (`sd`), each of shape (draws, rows)."""

    mean: Array
    sd: Array


class FittedModel:
    """Predictions from a posterior. It never changes once it is built."""

    def __init__(
        self,
        settings: Settings,
        encoding: Encoding,
        response: Response,
        posterior: Posterior,
        training: TrainingRecord,
    ) -> None:
        self._settings = settings
        self._encoding = encoding
        self._response = response
        self._posterior = posterior
        self._training = training

    def predict(
        self,
        newdata: Any,
        type: str = "response",
        quantiles: ArrayLike = (0.025, 0.975),
        interval: str = "credible",
        *,
        weights: Any = None,
        cores: float | None = None,
        progress: bool = False,
    ) -> NDArray[Any]:
        """Predict at new rows. A row's result is the same on every call, whatever the other rows.

        Parameters
        ----------
        newdata : array-like or data frame
            The training columns. Those of a frame are matched by name.
        type : {"response", "quantile", "sd", "class", "link"}, default "response"
            For a regression: the posterior mean of f, quantiles, or the posterior mean of s.
            For a classifier: probabilities, their quantiles, labels, or the latent means.
        quantiles : float or sequence of float, default (0.025, 0.975)
            The levels for ``type="quantile"``.
        interval : {"credible", "prediction"}, default "credible"
            Whether ``type="quantile"`` is about f or about a new y.
        weights : array-like, optional
            The precisions of the new rows, for prediction intervals. By default 1.
        cores : int, optional
            Most cores to use. By default as in the fit.
        progress : bool, default False
            Show a bar.

        Returns
        -------
        numpy.ndarray
            Of shape (rows,), or (rows, quantiles). With two classes the probability is that of
            the second. With more, "response" is (rows, classes), "quantile" is
            (rows, classes, quantiles) and "link" is (rows, classes - 1).

        Examples
        --------
        >>> import addivortes as av
        >>> x, y, _, _ = av.simulate_friedman(100, case=2, seed=1)
        >>> fit = av.HAddiVortes(y, x, m=20, totalMCMCIter=100, mcmcBurnIn=50, seed=1)
        >>> fit.predict(x[:3]).shape
        (3,)
        >>> lower, upper = fit.predict(x, "quantile", (0.05, 0.95), "prediction").T
        >>> bool((lower < upper).all())
        True
        """
        kind, of_new_y = self._read_request(type, interval, weighted=weights is not None)
        levels = _checks.probabilities(quantiles, "quantiles")
        matrix = encode(self._encoding, newdata)
        rows, outputs = matrix.shape[1], self._posterior.prior.outputs
        each = (outputs + self._classifies) * (len(levels) if kind == "quantile" else 1)
        memory.require(
            8 * _RESULT_COPIES * rows * each,
            f"Predicting {each:,} value(s) at each of {rows:,} rows",
            "Pass fewer rows at a time, or ask for fewer `quantiles`.",
        )
        run = partial(
            predictive.summarise_rows,
            posterior=self._posterior,
            matrix=matrix if weights is None else _weighted(matrix, weights),
            cores=self._settings.cores if cores is None else _checks.whole(cores, "cores", 1),
            progress=_checks.flag(progress, "progress"),
        )

        if self._classifies:
            if kind == "class":
                return self._response.labels(run(predictive.probabilities).argmax(axis=1))
            if kind == "quantile":
                by_class = run(partial(predictive.probability_quantiles, levels))
            else:
                by_class = run(predictive.mean if kind == "link" else predictive.probabilities)
            binary = self._posterior.prior.outputs == 1
            return np.ascontiguousarray(by_class[:, -1] if binary else by_class)

        if kind == "sd":
            return run(predictive.sd) * self._response.scale
        if kind == "response":
            return self._unscaled(run(predictive.mean)[:, 0])
        if not of_new_y:
            return self._unscaled(run(partial(predictive.credible_quantiles, levels)))
        if np.any((levels == 0) | (levels == 1)):
            raise ValueError(
                "A new y has no finite quantile at 0 or 1. Give `quantiles` strictly between them."
            )
        return self._unscaled(run(partial(predictive.prediction_quantiles, levels)))

    def draws(self, newdata: Any) -> Draws:
        """Return every posterior draw of f and s at new rows, chain after chain.

        Returns
        -------
        named tuple
            ``mean`` and ``sd``, each of shape (draws, rows), in the units of y. A classifier
            gives its latent means, and an ``sd`` of 1. With more than two classes its ``mean``
            is (classes - 1, draws, rows).

        Raises
        ------
        MemoryError
            At once, if the draws cannot fit. `predict` never holds them all.

        Examples
        --------
        >>> import addivortes as av
        >>> x, y, _, _ = av.simulate_friedman(100, case=2, seed=1)
        >>> fit = av.HAddiVortes(y, x, m=20, totalMCMCIter=100, mcmcBurnIn=50, seed=1)
        >>> f, s = fit.draws(x[:3])
        >>> f.shape, s.shape
        ((50, 3), (50, 3))
        """
        return self._draws(encode(self._encoding, newdata))

    @property
    def _classifies(self) -> bool:
        return self._response.task != "regression"

    def _mean(self, matrix: Matrix) -> Array:
        """Return a regression's posterior mean at encoded rows."""
        cores = self._settings.cores
        scaled = predictive.summarise_rows(predictive.mean, self._posterior, matrix, cores)
        return self._unscaled(scaled[:, 0])

    def _probabilities(self, matrix: Matrix) -> Array:
        """Return (rows, classes) probabilities at encoded rows, also for two classes."""
        cores = self._settings.cores
        return predictive.summarise_rows(predictive.probabilities, self._posterior, matrix, cores)

    def _draws(self, matrix: Matrix) -> Draws:
        outputs = self._posterior.prior.outputs
        count, rows = self._posterior.draw_count, matrix.shape[1]
        memory.require(
            8 * (outputs + 1) * count * rows,
            f"Holding {count:,} draws at each of {rows:,} rows",
            "Pass fewer rows at a time, or use predict, which never holds all the draws.",
        )
        mean, sd = np.empty((outputs, count, rows)), np.empty((count, rows))
        for block, f, s in self._draw_blocks(matrix):
            mean[..., block], sd[:, block] = f, s
        return Draws(mean[0] if outputs == 1 else mean, sd)

    def _draw_blocks(
        self, matrix: Matrix, cores: int | None = None
    ) -> Iterator[tuple[slice, Array, Array]]:
        """Yield rows with their f and s, (draws, rows) in y's units, in bounded memory.

        A classifier's f is (outputs, draws, rows) latent means, and its s is 1.
        """
        posterior = self._posterior
        threads = parallel.available_cores(cores or self._settings.cores)
        for block in predictive.row_blocks(matrix.shape[1], predictive.values_per_row(posterior)):
            parallel.raise_if_stopped()
            part = np.ascontiguousarray(matrix[:, block])
            f = posterior.mean_draws(part, threads).astype(np.float64)
            if self._classifies:
                yield block, f, np.ones(f.shape[1:])
            else:
                s = posterior.sd_draws(part, threads).astype(np.float64)
                s *= self._response.scale
                yield block, self._unscaled(f[0]), s

    def _unscaled(self, scaled: Array) -> Array:
        return self._response.centre + self._response.scale * scaled

    def _read_request(self, kind: str, interval: str, weighted: bool) -> tuple[str, bool]:
        """Return the type of prediction, and whether it asks for quantiles of a new y."""
        kind = _checks.choice(kind, "type", ("response", "quantile", "sd", "class", "link"))
        interval = _checks.choice(interval, "interval", ("credible", "prediction"))
        of_new_y = kind == "quantile" and interval == "prediction"
        if not self._classifies and kind in ("class", "link"):
            raise ValueError(
                f"`type={kind!r}` is for classifiers, and this fit is a regression. "
                "Use 'response', 'quantile' or 'sd'."
            )
        if self._classifies and kind == "sd":
            raise ValueError(
                "A classifier has no noise level, so `type='sd'` does not apply. "
                "Use 'response', 'class', 'link' or 'quantile'."
            )
        if self._classifies and of_new_y:
            raise ValueError(
                "A classifier has no prediction interval. Use `interval='credible'` for "
                "quantiles of its probabilities."
            )
        if weighted and not of_new_y:
            raise ValueError(
                "`weights` only change prediction intervals. Leave them out, or ask for "
                "type='quantile' with interval='prediction'."
            )
        return kind, of_new_y


def encode(encoding: Encoding, x: Any, argument: str = "newdata") -> Matrix:
    """Return the encoded matrix of `x`, unless it cannot fit in memory."""
    table = Table.of(x, argument, encoding.columns)
    columns = len(encoding.geometry)
    memory.require(
        4 * columns * table.rows,
        f"Encoding `{argument}` as {table.rows:,} rows of {columns:,} columns",
        "Pass fewer rows, or give categories with many levels one column each: cat_onehot=False.",
    )
    return encoding.transform(table, argument)


def _weighted(matrix: Matrix, weights: Any) -> Matrix:
    precisions = read_weights(weights, matrix.shape[1])
    if precisions is None:
        return matrix
    if np.any(precisions < float(np.finfo(np.float32).max) ** -2):
        raise ValueError(
            "A row of weight 0 has no finite prediction interval. Give positive `weights`."
        )
    return predictive.with_weights(matrix, precisions)
