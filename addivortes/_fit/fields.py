"""The fields of a fit that bear the names which the authors' package gives them."""

from __future__ import annotations

import copy
import itertools
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from addivortes._analysis import tessellations as layout
from addivortes._analysis.draws import sweep_traces
from addivortes._core.geometry import ColumnKind
from addivortes._data.options import METRICS
from addivortes._families.predictive import Array
from addivortes._record.record import FitRecord
from addivortes._runtime import memory

_TRACES = {
    "averageCentresPerTessellation": "cells_mean",
    "sdCentresPerTessellation": "cells_sd",
    "averageDimensionsPerTessellation": "dimensions_mean",
    "logLikelihood": "log_likelihood",
}
_PARTS = {"posteriorTess": "centres", "posteriorDim": "columns", "posteriorPred": "values"}
_BYTES_PER_TESSELLATION = 300  # mostly the headers of its small arrays


class PackageFields:
    """Each is worked out from the record when it is asked for."""

    _record: FitRecord

    @property
    def classLevels(self) -> list[Any] | None:
        """A classifier's labels, in the order of its probabilities; None for a regression."""
        levels = self._record.family.levels
        return None if levels is None else list(levels)

    @property
    def inSampleRmse(self) -> float | None:
        """The root mean squared error on the training rows; None for a classifier."""
        return self._in_sample("rmse")

    @property
    def inSampleAccuracy(self) -> float | None:
        """The share of training rows that a classifier labels rightly; None for a regression."""
        return self._in_sample("accuracy")

    @property
    def posteriorSigma(self) -> NDArray[np.float64]:
        """The noise *variance* of each draw, for y scaled to range 1, as in the R package.

        With a variance ensemble it is the mean of s^2 over the training rows, and for a
        classifier 1. For s in the units of y, use `draws` or ``predict(x, type="sd")``.

        Examples
        --------
        >>> import addivortes as av
        >>> x, y, _, _ = av.simulate_friedman(100, case=2, seed=1)
        >>> fit = av.HAddiVortes(y, x, m=20, totalMCMCIter=100, mcmcBurnIn=50, seed=1)
        >>> sigma = fit.posteriorSigma**0.5 * (y.max() - y.min())
        >>> sigma.shape
        (50,)
        """
        return self._record.family.noise_variance(self._record.posterior)

    @property
    def inSampleBrier(self) -> float | None:
        """The training rows' Brier score, for two classes; None in a fit of an earlier release."""
        return self._record.training.brier

    @property
    def nLatents(self) -> int:
        """The number of functions f reported: 1, or one less than the number of classes."""
        return max(self._record.family.class_count - 1, 1)

    @property
    def mPerLatent(self) -> int:
        """The number of tessellations in each of those functions."""
        return self._record.options.mean_members or 0

    @property
    def yCentre(self) -> float:
        """The middle of y's range; 0 for a classifier."""
        return self._record.family.centre

    @property
    def yRange(self) -> float:
        """The width of y's range; 1 for a classifier."""
        return self._record.family.scale

    @property
    def xCentres(self) -> pd.Series[float]:
        """The middle of each column's range, with a category as its indicators.

        It is NaN for a column that was left out, as a constant one is.
        """
        return self._columns["centre"].copy()

    @property
    def xRanges(self) -> pd.Series[float]:
        """The width of each of those ranges."""
        return self._columns["range"].copy()

    @property
    def metric(self) -> list[int]:
        """The metric asked of each column of x: 0 Euclidean, 1 spherical or 2 categorical."""
        fit = self._record
        return list(map(METRICS.index, fit.options.metrics(fit.encoding.columns)))

    @property
    def members(self) -> Any:
        """The argument `members`, if it was given."""
        return copy.copy(self._record.options.members)

    @property
    def metric_red(self) -> list[int]:
        """The metric of each run of like columns in `xCentres`, as `cellIndices` takes it."""
        return [metric for metric, _ in self._runs()]

    @property
    def member_red(self) -> list[int]:
        """The length of each of those runs, which is the `members` of `cellIndices`."""
        return [length for _, length in self._runs()]

    @property
    def catEncoding(self) -> dict[str, Any] | None:
        """The categorical columns and their levels, with positions from 0; None without any.

        Examples
        --------
        >>> from addivortes import AddiVortes
        >>> fit = AddiVortes([2, 3, 5, 6], list("aabb"), m=2)
        >>> fit.catEncoding["colEncodings"]
        [{'levels': ['a', 'b']}]
        """
        encoding, columns = self._record.encoding, self._columns
        levels = [encoding.levels(position) for position in range(len(encoding.columns))]
        if not any(levels):
            return None
        indicators = np.flatnonzero(encoding.geometry.kind == ColumnKind.INDICATOR)
        return {
            "catColIndices": [position for position, found in enumerate(levels) if found],
            "colEncodings": [found and {"levels": found} for found in levels],
            "catScaling": self._record.options.cat_scaling,
            "origNCols": len(levels),
            "origColNames": list(encoding.columns),
            "encodedBinaryCols": np.flatnonzero(columns["encoded"].isin(indicators)).tolist(),
        }

    @property
    def traceStats(self) -> pd.DataFrame:
        """The size of the mean's tessellations and the log-likelihood, by sweep and chain."""
        fit = self._record
        sweeps = np.arange(1, fit.posterior.chains[0].sweeps + 1)
        head = {"iteration": sweeps, "isBurnIn": sweeps <= fit.plan.schedule.burn_in}
        traces = {name: sweep_traces(fit, own) for name, own in _TRACES.items()}
        chains = [
            pd.DataFrame(
                head | {name: traces[name][index] for name in traces} | {"chain": index + 1}
            )
            for index in range(len(fit.posterior.chains))
        ]
        return pd.concat(chains, ignore_index=True)

    @cached_property
    def posteriorTess(self) -> list[list[Array]]:
        """The centres of each of the mean's tessellations in each draw, as (cells, its columns).

        Numeric columns are scaled by `xCentres` and `xRanges`; angles and indicators are not.
        With `soft`, `linear`, `grouped`, `fine` or `rank_share`, it raises AttributeError.
        """
        return self._parts("posteriorTess").nested()

    @cached_property
    def posteriorDim(self) -> list[list[NDArray[np.intp]]]:
        """The columns of each of those tessellations, as positions from 0 in `xCentres`."""
        return self._parts("posteriorDim").nested()

    @cached_property
    def posteriorPred(self) -> list[list[Array]]:
        """The values of their cells. Their sum at a row is (f - `yCentre`) / `yRange`.

        Only the normal family and classifiers have them.
        """
        return self._parts("posteriorPred").nested()

    @cached_property
    def _columns(self) -> pd.DataFrame:
        return layout.scaled_columns(self._record.encoding)

    def _runs(self) -> list[tuple[int, int]]:
        kinds = zip(self._columns["metric"].tolist(), self._columns["sphere"], strict=True)
        return [(metric, len(list(run))) for (metric, _), run in itertools.groupby(kinds)]

    def _parts(self, name: str) -> layout.Parts:
        fit = self._record
        cause = layout.obstacle(fit)
        if cause is None and name == "posteriorPred":
            cause = fit.family.refusals.get("cell values")
        if cause is not None:
            raise AttributeError(
                f"This fit has no `{name}`: because of {cause}, its mean is not a plain sum of "
                "tessellations. Use draws() or inclusion(), or fit with the defaults of AddiVortes."
            )
        chains = fit.posterior.chains
        memory.require(
            _BYTES_PER_TESSELLATION * sum(t["changed"].size for c in chains for t in c.terms),
            f"Listing `{name}`",
            "Use draws() or inclusion(), or fit with a larger `thinning`.",
        )
        return layout.parts(fit, _PARTS[name])

    def _in_sample(self, metric: str) -> float | None:
        fit = self._record
        return fit.training.score if fit.family.in_sample_metric == metric else None
