"""The parts of the error leave the stated model invariant.

The checks are those of test_flexible_invariance.py. Of the 900 or so z-scores here, each from 50
batch means, a correct sampler puts any beyond 4.5 with a chance of about 4%.
"""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from plain_model import draw_prior
from plans import chain_of
from plans import prior_of as prior_of_terms
from scipy.special import ndtr
from test_flexible_invariance import (
    BATCHES,
    BURN_IN,
    DIRECT_DRAWS,
    SIMPLE,
    SWEEPS,
    Response,
    direct_statistics,
    own_statistics,
    plain_tails,
    prior_of,
    run_geweke,
    run_prior_only,
)
from test_invariance import Case, chain_statistics, outliers

from addivortes._data import RowData
from addivortes._sampling.posterior import Posterior
from addivortes._sampling.prior import Predictor

pytestmark = pytest.mark.slow

LEVEL_MEAN, LEVEL_SD, SHIFT_SD, SCALE_DEGREES, UNIT = -0.6, 0.8, 1.2, 6.0, 0.15
VARYING = Case("NT", "both", noise_variance=0.02, weighted=True)
EVERY_TERM = {"families": ("hard", "soft"), "learned_k": True, "extras": "linear half-t"}
RESPONSES = {
    "exact": Response(tails="auto"),
    "floor and ceiling": Response(tails="auto", lower=0.5, upper=1.8, model=VARYING),
    "whole, censored": Response(True, "auto", True, 0.0, 3.0, censored=True, model=VARYING),
}


def terms_of_parts(model):
    kinds = {"learned_k": True, "extras": "half-t"} if model == SIMPLE else EVERY_TERM
    return tuple(replace(model, **kinds).mean_terms())


def family_of(response, **wrong):
    family = response.family()
    support = replace(family.support, least=response.lower or 0, greatest=response.upper or 9)
    priors = {"level_mean": LEVEL_MEAN, "level_sd": LEVEL_SD, "shift_sd": SHIFT_SD}
    shape = replace(family.shape, **priors | {"scale_degrees": SCALE_DEGREES} | wrong)
    return replace(family, support=support, shape=shape)


def mixed(names, outcome, noise, rng):
    """Pass each row along the parts, until it joins one. Return its shift and its residual."""
    parts, labels = outcome.parts, outcome.copy_arrays.labels
    levels, shifts, log_scales = parts.parameters
    joins = rng.standard_normal(parts.values[:-2].shape) < levels[:-1, None] + parts.values[:-2]
    labels[:] = np.select(joins, range(len(names)), len(names))
    by_part = [
        {"floor": -100, "ceiling": 100}.get(name, UNIT * (shifts[place] + parts.values[place + 2]))
        for place, name in enumerate(names)
    ]
    return np.select(joins, by_part, 0), np.exp(log_scales[labels]) * noise


def part_statistics(names, parameters, values):
    """`parameters` are (3, parts, draws), and `values` (predictors, draws, rows)."""
    series = {}
    for place, (name, level, shift, log_scale) in enumerate(zip(names, *parameters, strict=True)):
        chances = ndtr(level[:, None] + values[place])
        own = {"level": level, "level squared": level**2, "chance": chances[:, 0]}
        own |= {"chance squared": (chances**2).mean(axis=1), "chance spread": chances.var(axis=1)}
        own["size of a"] = np.log(np.abs(values[place]) + 0.01).mean(axis=1)
        if name in ("lower", "upper"):
            own |= {
                "shift": shift,
                "shift squared": shift**2,
                "b": np.tanh(values[place + 2, :, 0]),
            }
            own |= {"log scale": log_scale, "log scale squared": log_scale**2}
            own["size of b"] = np.log(np.abs(values[place + 2]) + 0.01).mean(axis=1)
        series |= {f"{name}: {what}": each for what, each in own.items()}
    return series


def direct_parts(names, terms, problem):
    rng, shape = np.random.default_rng(5), (len(names), DIRECT_DRAWS)
    squared_scales = SCALE_DEGREES / rng.chisquare(SCALE_DEGREES, shape)
    parameters = rng.normal(LEVEL_MEAN, LEVEL_SD, shape), rng.normal(0, SHIFT_SD, shape)
    prior = prior_of_terms(terms, len(names) + 2)
    values = draw_prior(prior, problem.matrix, problem.geometry, DIRECT_DRAWS, rng)[1]
    return part_statistics(names, (*parameters, np.log(squared_scales) / 2), values)


def z_scores(response, check, evidence=1, **wrong):
    family, plain = family_of(response, **wrong), prior_of(response.model)
    problem, names, terms = (
        response.model.problem(),
        family.part_names,
        terms_of_parts(response.model),
    )
    others = (Predictor(name, terms) for name in family.shaping)
    prior = replace(plain, predictors=(*plain.predictors, *others))
    first = response.seen(np.linspace(-0.3, 0.3, problem.rows), np.repeat([[1], [2]], 5, axis=1))
    problem = replace(problem, family=family, row_data=RowData(first, problem.row_data.weights))
    steps = {"overrelaxation": 0.9, "part_chance": 0.4}
    chain = chain_of(problem, prior, SWEEPS * BURN_IN, SWEEPS, 3, **steps)
    parts = chain._sampler.outcome.parts
    parts.opens[:], parts.unit, parts.evidence = True, UNIT, evidence
    run = run_prior_only if check == "prior" else partial(run_geweke, mixed=partial(mixed, names))
    run(chain, problem, response)

    result, (of_f, of_s, _) = chain.result(), prior.roles
    one_shape = replace(result, terms=result.terms[of_f] + result.terms[of_s])
    heaviness = plain_tails(response.tails)[0][result.family["tail"]]
    found = chain_statistics(one_shape, problem, plain)
    found = own_statistics(result.family["log_slopes"], heaviness, found)
    posterior = Posterior(problem.geometry, prior, (result,))
    values = posterior.predictors(problem.covariates, range(1, len(prior.predictors)))
    parameters = result.family["parts"].transpose(1, 2, 0)
    found |= part_statistics(names, parameters, values[..., : problem.rows])
    direct, scores = direct_statistics(response) | direct_parts(names, terms, problem), {}
    for name, series in found.items():
        batches = series.astype(float).reshape(BATCHES, -1).mean(axis=1)
        variance = batches.var(ddof=1) / BATCHES + direct[name].var() / DIRECT_DRAWS
        scores[name] = (batches.mean() - direct[name].mean()) / np.sqrt(variance + 1e-12)
    return scores


@pytest.mark.parametrize("check", ["prior", "geweke"])
@pytest.mark.parametrize("name", RESPONSES)
def test_chain_keeps_the_prior(name, check):
    assert outliers(z_scores(RESPONSES[name], check)) == {}


@pytest.mark.parametrize("check", ["prior", "geweke"])
@pytest.mark.parametrize(
    "wrong", [{"level_sd": 1.2}, {"shift_sd": 1.5}, {"scale_degrees": 4.0}], ids=str
)
def test_both_checks_reject_a_wrong_prior(wrong, check):
    assert outliers(z_scores(RESPONSES["exact"], check, **wrong))


def test_geweke_rejects_weights_that_trust_the_rows_too_much():
    """Rows on a bound say much about the weights, where seven exact ones say little."""
    assert outliers(z_scores(RESPONSES["floor and ceiling"], "geweke", evidence=20))
