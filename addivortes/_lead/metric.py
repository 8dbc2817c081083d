"""The smooth term's metric, learned by the marginal likelihood of a Gaussian process."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from addivortes._core.covariates import Covariates
from addivortes._core.geometry import ColumnKind
from addivortes._runtime import parallel
from addivortes._sampling.kernel import Array, distances, features_of, kernel_between, matern
from addivortes._sampling.ties import Ties

_BATCH = 256  # rows of one step, whose time grows as their cube
_MOST_ROWS = 1000  # of any process
_OBLIQUE = 6  # directions, beside a scale for each column
_LOG_SCALE_PRECISION = 0.3  # of their normal prior, about their mean
# A group lasso, which removes an idle direction and hardly shrinks a strong one.
_OBLIQUE_PENALTY, _LEAST_OBLIQUE = 2.0, 0.01
_STEP_SIZE, _NOISE_STEP_SIZE = 0.2, 0.5
_FIRST_LOG_NOISE, _LEAST_LOG_NOISE = -1.5, -23.0  # over the process's variance
_LEAST_SD = 0.1  # keeps rare indicators from being blown up


class Inputs(NamedTuple):
    """Each column in two spacings, of which the metric takes a blend. Most have only one."""

    features: NDArray[np.intp]  # (2, columns): by value, and as the tessellations see it
    sds: Array  # of those

    @classmethod
    def of(cls, covariates: Covariates, columns: NDArray[np.intp]) -> Inputs:
        geometry = covariates.geometry
        kind, sphere = np.append(geometry.kind, -1), np.append(geometry.sphere, -1)
        longitudes = columns[(sphere[columns] >= 0) & (sphere[columns + 1] != sphere[columns])]
        by_value = columns + (kind[columns + 1] == ColumnKind.TREND)
        features = np.c_[[by_value, columns], [covariates.column_count + longitudes] * 2]
        sds = np.array([features_of(covariates, own, slice(None)).std(axis=0) for own in features])
        # A sphere's rows may all lie close together.
        is_angle = sphere[features % covariates.column_count] >= 0
        return cls(features, np.maximum(sds, np.where(is_angle, 1e-6, _LEAST_SD)))

    def at(self, covariates: Covariates, rows: Any) -> Array:
        """Return (2, rows, columns), standardised."""
        values = np.array([features_of(covariates, own, rows) for own in self.features])
        return np.asarray(values / self.sds[:, None])


class Sample(NamedTuple):
    x: Array  # from `Inputs.at`
    y: Array  # (rows, outputs), centred
    precisions: Array  # with a mean of 1

    @classmethod
    def of(cls, inputs: Inputs, covariates: Covariates, y: Array, precisions: Array) -> Sample:
        """Take one row at each x, since copies of a row would pass for an absence of noise."""
        rows = Ties.of(covariates).distinct
        y, precisions = y[rows], precisions[rows] / precisions[rows].mean()
        return cls(inputs.at(covariates, rows), y - precisions @ y / len(y), precisions)

    @property
    def variance(self) -> float:
        return float(np.mean(self.precisions[:, None] * self.y**2))

    def some(self, rows: Any) -> Sample:
        return Sample(self.x[:, rows], self.y[rows], self.precisions[rows])


class Metric(NamedTuple):
    log_scales: Array
    blends: Array  # of each column's second spacing
    oblique: Array  # (columns, directions)
    log_noise: Array  # one number: the variance at a precision of 1, over the process's

    @classmethod
    def first(cls, columns: int, rng: np.random.Generator) -> Metric:
        oblique = rng.normal(0, 0.1, (columns, min(_OBLIQUE, columns - 1)))
        log_scales = np.full(columns, -math.log(columns) / 2)
        return cls(log_scales, np.full(columns, 0.5), oblique, np.array([_FIRST_LOG_NOISE]))

    def of_blended(self) -> Array:
        """Return (columns, dimensions)."""
        directions = np.c_[np.eye(len(self.blends)), self.oblique]
        return np.asarray(np.exp(self.log_scales)[:, None] * directions)

    def blended(self, x: Array) -> Array:
        return np.asarray(x[0] + self.blends * (x[1] - x[0]))

    def points(self, x: Array) -> Array:
        return self.blended(x) @ self.of_blended()


class Process:
    """The Gaussian process of a metric, given a sample. It has a constant of its own variance."""

    def __init__(self, metric: Metric, sample: Sample) -> None:
        from scipy.linalg import lapack

        self.whole_sample = sample
        if len(sample.y) > _MOST_ROWS:
            sample = sample.some(np.linspace(0, len(sample.y) - 1, _MOST_ROWS).astype(np.intp))
        self.metric, self._sample, self._points = metric, sample, metric.points(sample.x)
        kernel, self._slopes = matern(distances(self._points, self._points))
        self._noise = np.exp(metric.log_noise) / sample.precisions + math.exp(_LEAST_LOG_NOISE)
        kernel += 1
        kernel.flat[:: len(kernel) + 1] += self._noise
        self._root = lapack.dpotrf(kernel.T, lower=1, overwrite_a=1)[0]
        self._values = lapack.dpotrs(self._root, sample.y, lower=1)[0]
        self.variance = max(float(np.mean(self._values * sample.y)), 1e-30)
        self.noise_variance = self.variance * math.exp(metric.log_noise[0])

    def predict(self, x: Array) -> Array:
        return self.at(self.metric.points(x))

    def at(self, points: Array) -> Array:
        return np.asarray((1 + kernel_between(points, self._points)) @ self._values)

    def _inverse(self) -> Array:
        from scipy.linalg import lapack

        whitening = lapack.dtrtri(self._root, lower=1)[0]
        return np.asarray(whitening.T @ whitening)  # sooner than by dpotri

    @cached_property
    def left_out_variance(self) -> float:
        """Of the errors at a precision of 1, when each row is predicted from the others."""
        errors = self._values / self._inverse().diagonal()[:, None]
        return self._sample._replace(y=errors).variance

    def gradient(self, weight: float) -> Metric:
        """Of the log prior, plus `weight` times the log likelihood at its best variance."""
        metric, (x, y, _), points = self.metric, self._sample, self._points
        pulls = self._values @ (self._values.T / (self.variance * y.shape[1])) - self._inverse()
        pulls *= weight * y.shape[1]
        of_noise = pulls.diagonal() @ self._noise / 2
        pulls *= self._slopes
        of_points = (pulls @ points - pulls.sum(axis=1)[:, None] * points) / 3
        of_matrix, log_scales = metric.blended(x).T @ of_points, metric.log_scales
        of_oblique = np.exp(log_scales)[:, None] * of_matrix[:, len(log_scales) :]
        sizes = np.sqrt(np.mean(metric.oblique**2, axis=0) + _LEAST_OBLIQUE**2)
        return Metric(
            (of_matrix * metric.of_blended()).sum(axis=1)
            - _LOG_SCALE_PRECISION * (log_scales - log_scales.mean()),
            (of_points @ metric.of_blended().T * (x[1] - x[0])).sum(axis=0),
            of_oblique - _OBLIQUE_PENALTY * metric.oblique / sizes,
            np.array([of_noise]),
        )


def learned(metric: Metric, sample: Sample, steps: int, rng: np.random.Generator) -> Metric:
    """Take steps of Adam (Kingma and Ba, 2015), which shrink to nothing over the second half."""
    metric, rows = Metric(*map(np.copy, metric)), len(sample.y)
    means, squares = ([np.zeros_like(each) for each in metric] for _ in range(2))
    sizes = _STEP_SIZE, _STEP_SIZE, _STEP_SIZE, _NOISE_STEP_SIZE
    for step in range(1, steps + 1):
        parallel.raise_if_stopped()
        batch = rng.permutation(rows)[:_BATCH]
        gradients = Process(metric, sample.some(batch)).gradient(rows / len(batch))
        rate = min(1, 2 * (1 - (step - 1) / steps)) * math.sqrt(1 - 0.95**step) / (1 - 0.8**step)
        for own, gradient, mean, square, size in zip(
            metric, gradients, means, squares, sizes, strict=True
        ):
            mean += 0.2 * (gradient - mean)
            square += 0.05 * (gradient * gradient - square)
            own += size * rate * mean / (np.sqrt(square) + 1e-9)
        metric.blends.clip(0, 1, out=metric.blends)
        metric.log_noise.clip(_LEAST_LOG_NOISE, None, out=metric.log_noise)
    return metric
