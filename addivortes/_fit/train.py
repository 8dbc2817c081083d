"""From the user's data to a fitted model: the one path behind every front door."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any, Literal, TypeVar

import numpy as np

from addivortes import _checks
from addivortes._data import Encoding, Response, take_rows
from addivortes._data.copies import warn_of_copied_rows
from addivortes._data.messages import warn
from addivortes._data.row_numbers import warn_of_row_numbers
from addivortes._data.vectors import read_paired, warn_of_weights_far_from_one
from addivortes._fit import checkpoint, predictive
from addivortes._fit.model import FittedModel, TrainingRecord, encode
from addivortes._fit.predictive import Array
from addivortes._sampling import memory
from addivortes._sampling.model import DEFAULT_OMEGA
from addivortes._sampling.posterior import Posterior
from addivortes._sampling.priors import calibrate
from addivortes._sampling.problem import Problem
from addivortes._sampling.settings import MAX_SWEEPS, Settings

Model = TypeVar("Model", bound=FittedModel)

PROBE_ROWS = 100
NOTABLE_BIAS = 0.1  # of y's mean absolute deviation
# s grows with the root of the weights, and must stay within float32.
LARGEST_WEIGHT = (1e-36, 1e36)
# With a mean latent further than this from 0, a row's class is plain without a look at its draws.
# The margin allows for a skewed posterior, so beyond 400 rows it narrows as the posterior does.
PLAIN_LATENT = 0.5


def train(
    y: Any,
    x: Any,
    settings: Settings,
    weights: Any = None,
    task: Literal["auto", "regression", "classification"] = "auto",
    cls: type[Model] = FittedModel,  # type: ignore[assignment]
    *,
    encoding: Encoding | None = None,
    response: Response | None = None,
    refuse_classes: str | None = None,
    lenient: bool = False,
    weights_name: str = "weights",
) -> Model:
    """Learn the encoding, calibrate the prior and run the chains.

    Folds pass the `encoding` and `response` of all rows. A door that cannot classify passes its
    own error message as `refuse_classes`. `lenient` is passed to `Encoding.learn`.
    """
    y, x, precisions = _rows_in_use(y, x, weights, weights_name)
    response = response or Response.learn(y, task)
    if response.levels is not None and (refuse_classes or settings.variance_members):
        raise ValueError(refuse_classes or "Classes have no noise level: use no variance ensemble.")
    is_fold = encoding is not None
    encoding = encoding or Encoding.learn(x, settings.encoding, lenient=lenient)
    problem = _problem(y, x, precisions, settings, encoding, response)
    if not is_fold:
        warn_of_row_numbers(x, encoding, problem.target, classes=bool(problem.classes))
    if not (problem.classes or is_fold):
        warn_of_copied_rows(problem.matrix, problem.target)
        warn_of_weights_far_from_one(precisions, weights_name)

    # As in R, the default counts the user's columns, not the indicators made from them.
    omega = settings.omega or min(DEFAULT_OMEGA, len(np.unique(encoding.source)))
    settings = dataclasses.replace(settings, omega=omega, seed=checkpoint.choose_seed(settings))
    memory.check_fit(problem, settings)
    prior = calibrate(problem, settings)
    chains = checkpoint.run_with_checkpoint(problem, prior, settings)
    posterior = Posterior(encoding.geometry, prior, chains)
    if not (problem.classes or is_fold):
        _warn_of_bias(problem, posterior, response)
    training = _record(problem, posterior, response, settings.cores)
    return cls(settings, encoding, response, posterior, training)


def extend(
    model: Model,
    y: Any,
    x: Any,
    draws: float,
    weights: Any = None,
    *,
    cores: float | None = None,
    progress: bool | None = None,
    spelling: Mapping[str, str] | None = None,
) -> Model:
    """Return a new model whose chains have each gone on for `draws` more draws."""
    before, encoding, response = model._settings, model._encoding, model._response
    most = (MAX_SWEEPS - before.sweeps) // before.thinning
    changes = {
        "sweeps": before.sweeps + before.thinning * _checks.whole(draws, "draws", 1, most),
        "cores": before.cores if cores is None else cores,
        "progress": before.progress if progress is None else progress,
        # That file belongs to the first run.
        "checkpoint": None,
    }
    settings = Settings.create(spelling or {}, **(vars(before) | changes))

    problem = _problem(*_rows_in_use(y, x, weights), settings, encoding, response)
    if problem.fingerprint() != model._training.fingerprint:
        raise ValueError(
            f"These are not the {model._training.rows:,} rows that the model was fitted to. "
            "Pass the same `y`, `x` and `weights` in the same order, or start a new fit."
        )
    prior = model._posterior.prior
    chains = checkpoint.run_with_checkpoint(problem, prior, settings, model._posterior.chains)
    posterior = Posterior(encoding.geometry, prior, chains)
    if not problem.classes:
        _warn_of_bias(problem, posterior, response)
    training = _record(problem, posterior, response, settings.cores)
    return type(model)(settings, encoding, response, posterior, training)


def _rows_in_use(
    y: Any, x: Any, weights: Any, weights_name: str = "weights"
) -> tuple[Any, Any, Array | None]:
    """Drop rows of weight 0 before anything is learned from them, scaling included."""
    x, y, precisions = read_paired(x, y, weights, weights_name)
    if precisions is None:
        return y, x, None
    low, high = LARGEST_WEIGHT
    if len(precisions) and not low <= precisions.max() <= high:
        raise ValueError(
            f"The largest of `{weights_name}` is {precisions.max():g}, and must be from {low:g} "
            f"to {high:g}. Divide them all by it: that changes only the units of s."
        )
    used = np.flatnonzero(precisions)
    if len(used) < len(precisions):
        y, x, precisions = take_rows(y, used), take_rows(x, used), precisions[used]
    return y, x, None if np.all(precisions == 1) else precisions


def _problem(
    y: Any,
    x: Any,
    precisions: Array | None,
    settings: Settings,
    encoding: Encoding,
    response: Response,
) -> Problem:
    classes = 0 if response.levels is None else len(response.levels)
    if classes and precisions is not None:
        raise ValueError(
            "`weights` are precisions of the noise, and classes have none. Leave them out, or "
            "give only 0 and 1 to choose rows."
        )
    columns = settings.variance_columns
    return Problem(
        matrix=encode(encoding, x, "x"),
        geometry=encoding.geometry,
        target=response.transform(y),
        classes=classes,
        weights=precisions,
        variance_columns=None if columns is None else encoding.select(columns, "variance_columns"),
    )


def _warn_of_bias(problem: Problem, posterior: Posterior, response: Response) -> None:
    """Warn if the fitted values' average misses y's by much, and by more than chance."""
    weights, y = problem.relative_weights, problem.target
    errors, observed = y - posterior.fitted_mean[0], np.average(y, weights=weights)
    bias = np.average(errors, weights=weights)
    notable = NOTABLE_BIAS * np.average(np.abs(y - observed), weights=weights)
    chance = 3 * np.average(np.abs(errors), weights=weights) * np.linalg.norm(weights) / len(y)
    if abs(bias) <= max(notable, chance):
        return
    if posterior.prior.heteroscedastic:
        advice = (
            "Under normal noise that varies, f follows the bulk of a skewed or much tied y and "
            "leaves the rest to s. For the right mean use constant variance (m_var=0, or "
            "variance_members=0 in the regressor), or transform y."
        )
    else:
        advice = "The prior pulls f towards the middle of y's range. Lower k, or set k='auto'."
    if len(np.unique(y)) == 2:
        advice += " For the chance of one of two values, fit a classifier."
    fitted, observed = response.centre + response.scale * np.array([observed - bias, observed])
    warn(f"The fitted mean is biased: it averages {fitted:.4g}, and `y` {observed:.4g}. {advice}")


def _record(
    problem: Problem, posterior: Posterior, response: Response, cores: int | None
) -> TrainingRecord:
    spread = np.linspace(0, problem.rows - 1, min(PROBE_ROWS, problem.rows)).round().astype(np.intp)
    fitted = posterior.fitted_mean
    rmse = accuracy = None
    if problem.classes:
        accuracy = _accuracy(problem, posterior, fitted, cores)
    else:
        rmse = response.scale * float(np.sqrt(np.mean(np.square(problem.target - fitted[0]))))
    probe = np.ascontiguousarray(problem.matrix[:, spread])
    return TrainingRecord(problem.rows, problem.fingerprint(), probe, rmse, accuracy)


def _accuracy(problem: Problem, posterior: Posterior, fitted: Array, cores: int | None) -> float:
    """Return the share of training rows whose most probable class is their own."""
    codes = (fitted[0] > 0).astype(np.intp)
    margin = PLAIN_LATENT * min(1, np.sqrt(400 / problem.rows))
    unclear = (np.abs(fitted[0]) < margin) | (problem.classes > 2)
    matrix = problem.matrix if unclear.all() else problem.matrix[:, unclear]
    probabilities = predictive.summarise_rows(predictive.probabilities, posterior, matrix, cores)
    codes[unclear] = probabilities.argmax(axis=1)
    return float(np.mean(codes == problem.target))
