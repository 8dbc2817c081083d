"""A fit for prediction, from the parts that R's `new_AddiVortes` was given."""

from __future__ import annotations

import io
from typing import Any

import numpy as np

from addivortes._data import Encoding
from addivortes._data.categories import CategoryEncoder
from addivortes._data.encoder import Encoder
from addivortes._data.scaling import NumericEncoder
from addivortes._data.spheres import AngleEncoder
from addivortes._data.values import PLAIN
from addivortes._families.base import ResponseFamily
from addivortes._families.normal import Normal
from addivortes._families.probit import Probit
from addivortes._fit.fit import AddiVortesFit
from addivortes._plan import Plan
from addivortes._plan.model import Model
from addivortes._plan.options import Options
from addivortes._plan.sampler import steps_for
from addivortes._record.record import FitRecord, Training
from addivortes._sampling.ensemble_kinds import HardPrior
from addivortes._sampling.ensembles import MAX_HARD_CELLS
from addivortes._sampling.posterior import Posterior
from addivortes._sampling.prior import Predictor, Prior
from addivortes._sampling.result import ChainResult
from addivortes._sampling.steps import Schedule
from addivortes._sampling.terms import Arrays
from addivortes._storage import format

# A column of range 0 is scaled to 0 whatever it holds, as one of this range is.
_BOUNDLESS = 1e300


def assemble(
    scaled: Any,
    names: Any,
    levels: list[Any],
    cat_scaling: float,
    response: dict[str, Any],
    variances: Any,
    ensembles: list[dict[str, Any]],
) -> AddiVortesFit:
    """`scaled` has a row for each encoded column; `names` and `levels`, for each of the user's."""
    encoding = _encoding(scaled, np.atleast_1d(names).tolist(), levels, cat_scaling)
    family: ResponseFamily = Normal(response["centre"], response["range"])
    if response["classes"] is not None:
        family = Probit(list(response["classes"]), "object")
    variances, width = np.atleast_1d(variances).astype(np.float64), len(encoding.geometry)
    count = len(variances)
    terms = tuple(_draws(each, count) for each in ensembles)
    size = terms[0]["changed"].shape[1]
    trace = {name: np.zeros(count) for name in format.TRACES.split()}
    trace |= {"sigma": np.sqrt(variances), "level": variances}
    trace["cells_mean"] = np.hstack([t["cells"].reshape(count, -1) for t in terms]).mean(axis=1)
    # The largest `omega` that lets a tessellation use any number of the columns.
    term = HardPrior(
        size=size,
        columns=tuple(range(width)),
        omega=width - 0.5,
        cell_rate=5.0,
        centre_sd=0.8,
        value_variance=1.0,
    )
    predictors = (Predictor("f", (term,)),) * family.outputs
    prior = Prior(predictors, outputs=family.outputs, noise_degrees=float(family.levels is None))
    posterior = Posterior(
        encoding.geometry, prior, (ChainResult(0, 1, terms, {}, trace, {}, None),)
    )
    options, model = (
        Options(mean_members=size, cat_scaling=cat_scaling),
        Model(encoding, family, prior),
    )
    plan = Plan(options, model, steps_for(options, model, 1), Schedule(1, count, 0, 1))
    # Reading it back checks every shape and index, before compiled code sees any.
    record = FitRecord(plan, posterior, Training(1, 0.0))
    format.write_fit(record, file := io.BytesIO())
    file.seek(0)
    try:
        return AddiVortesFit(format.read_fit(file, "It"))
    except ValueError as error:
        raise ValueError(
            f"The parts given to new_AddiVortes do not make a model: {error.__cause__ or error}"
        ) from None


def _encoding(scaled: Any, names: list[str], levels: list[Any], height: float) -> Encoding:
    encoders: list[Encoder] = []
    columns, place, sphere = list(scaled.itertuples()), 0, 0
    for source, own in enumerate(levels):
        column = columns[place]
        place += 1 if own is None else len(own) - 1
        if own is not None:
            encoders.append(CategoryEncoder(source, tuple(own), True, height))
        elif column.metric == 1:
            ends = place == len(columns) or columns[place].member != column.member
            encoders.append(AngleEncoder(source, sphere, bool(ends), 0.0, 1.0))
            sphere += ends
        else:
            centre, half = (column.centre, column.range / 2) if column.range else (0.0, _BOUNDLESS)
            knots = (centre - half, centre + half)
            encoders.append(NumericEncoder(source, PLAIN, knots, (0.0, 1.0), 0.0, centre))
    return Encoding(names, True, False, encoders)


def _draws(ensemble: dict[str, Any], count: int) -> Arrays:
    flat = {name: np.atleast_1d(values) for name, values in ensemble.items()}
    if flat["cells"].max() > MAX_HARD_CELLS:
        raise ValueError(f"A tessellation in `posteriorTess` has over {MAX_HARD_CELLS} centres.")
    return {
        "changed": np.ones(len(flat["cells"]), np.uint8).reshape(count, -1),
        "cells": flat["cells"].astype(np.uint8),
        "dimensions": flat["dimensions"].astype(np.int32),
        "softness": np.zeros(len(flat["cells"]), np.float32),
        "columns": flat["columns"].astype(np.int32) - 1,
        "centres": flat["centres"].astype(np.float32),
        "values": flat["values"].astype(np.float32),
    }
