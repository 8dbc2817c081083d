"""A chain's bookkeeping: running sums, stopping and resuming, and threads."""

from dataclasses import replace

import numpy as np
import pytest
from inspection import draws_of
from plain_model import geometry_of, random_rows
from plans import plan_of, problem_of

from addivortes._families.normal import Normal
from addivortes._families.probit import Probit
from addivortes._families.rows import Rows
from addivortes._sampling.chain import Chain
from addivortes._sampling.posterior import Posterior
from addivortes._storage import format

EVERY_TERM = {
    "soft": 0.5,
    "k": "auto",
    "sparse": True,
    "adaptive": True,
    "linear": True,
    "grouped": True,
}
MODELS = {
    "heteroscedastic": (0, {"variance_members": 7}),
    "constant": (0, {}),
    "script": (0, {"variance_members": 7, "acceptance": "script", "cell_rate": 25}),
    "many cells": (0, {"variance_members": 3, "cell_rate": 60, "centre_sd": 0.3}),
    "extended": (0, {"variance_members": 7, "soft": 0.5, "k": "auto", "sparse": True}),
    "classes": (3, {"soft": 0.5, "k": "auto"}),
    "every term": (0, {"variance_members": 3, **EVERY_TERM}),
    "classes, every term": (3, EVERY_TERM),
    "weighted classes": (3, {"k": "auto"}),
}
EVERY_MODEL = pytest.mark.parametrize("model", MODELS)


def set_up(model, rows):
    classes, options = MODELS[model]
    letters = "NTTILNE00" if "linear" in options else "NNNIE00"
    rng, geometry = np.random.default_rng(0), geometry_of(letters)
    matrix = random_rows(geometry, rows, rng)
    y = 0.4 * np.sin(4 * matrix[0]) * matrix[3] + 0.1 * (0.6 + matrix[1]) * rng.normal(size=rows)
    if classes:
        problem = problem_of(
            matrix,
            geometry,
            np.digitize(y, [-0.03, 0.03]).astype(float),
            Probit([0, 1, 2], "int64"),
        )
        if model == "weighted classes":
            weights = rng.choice([0.5, 1, 3], rows)
            problem = replace(problem, row_data=replace(problem.row_data, weights=weights))
    else:
        problem = problem_of(matrix, geometry, y, Normal(), weights=rng.uniform(1, 9, rows))
    return problem, plan_of(problem, mean_members=15, burn_in=10, thinning=3, **options)


def run(problem, plan, chunks, **options):
    _, model, steps, schedule = plan
    chain = Chain(problem, model.prior, steps, schedule, np.random.SeedSequence(5), **options)
    for sweeps in chunks:
        chain.advance(sweeps)
    return chain


def assert_same_draws(problem, plan, first, second):
    a, b = (Posterior(problem.geometry, plan.model.prior, (result,)) for result in (first, second))
    rows = problem.matrix[:, :50]
    np.testing.assert_equal([*draws_of(a, rows)], [*draws_of(b, rows)])
    np.testing.assert_equal(first.trace, second.trace)
    np.testing.assert_array_equal(first.fitted_mean, second.fitted_mean)
    assert a.acceptance() == b.acceptance()
    np.testing.assert_equal(first.moves, second.moves)


@EVERY_MODEL
def test_running_residuals_and_precisions_match_a_recomputation(model, instruction_set):
    problem, plan = set_up(model, 300)
    sweeps = 64 * 30 - 1  # as long as can be since the residuals were last rebuilt
    schedule = replace(plan.schedule, sweeps=sweeps, burn_in=sweeps - 1, thinning=1)
    chain = run(problem, plan._replace(schedule=schedule), [sweeps])
    sampler, result = chain._sampler, chain.result()
    posterior = Posterior(problem.geometry, plan.model.prior, (result,))
    f, s = (draws[..., 0, :] for draws in draws_of(posterior, problem.matrix))
    residuals = sampler.outcome.responses - f
    np.testing.assert_allclose(sampler.outcome.residuals, residuals, atol=2e-5 * np.abs(f).max())
    np.testing.assert_allclose(result.fitted_mean, f, atol=2e-5 * np.abs(f).max())
    precisions = (1 if problem.row_data.weights is None else problem.row_data.weights) / s**2
    np.testing.assert_allclose(sampler.noise.precisions, precisions, rtol=1e-5)

    log_likelihood = np.sum(np.log(precisions / (2 * np.pi)) - precisions * residuals**2) / 2
    assert result.trace["log_likelihood"][-1] == pytest.approx(log_likelihood, abs=0.01)
    assert result.trace["sigma"][-1] == pytest.approx(np.sqrt(np.mean(s**2)), rel=1e-5)


@EVERY_MODEL
@pytest.mark.parametrize("stop", [0, 3, 41, 64])
def test_a_resumed_chain_repeats_an_unbroken_one(model, stop):
    problem, plan = set_up(model, 100)
    arrays = format.chains_to_arrays([run(problem, plan, [stop]).result()])
    (saved,) = format.chains_from_arrays(arrays, plan.model, plan.schedule, 100)
    resumed = run(problem, plan, [1, 99 - stop], resume=saved).result()
    assert_same_draws(problem, plan, resumed, run(problem, plan, [100]).result())


@EVERY_MODEL
def test_threads_do_not_change_the_draws(model):
    problem, plan = set_up(model, 30_000)
    alone, *shared = (run(problem, plan, [9, 10], threads=count).result() for count in (1, 2, 3))
    for result in shared:
        assert_same_draws(problem, plan, alone, result)


def test_prediction_is_the_same_for_any_threads_and_neighbours():
    problem, plan = set_up("extended", 1500)
    posterior = Posterior(problem.geometry, plan.model.prior, (run(problem, plan, [100]).result(),))

    def predict(rows, cores=1):
        at = Rows(problem.family, posterior, problem.matrix[:, rows], cores=cores)
        return at.ask(lambda block: (block.mean(), block.noise(), *block.draws()))

    whole = predict(slice(None))
    np.testing.assert_equal(predict(slice(None), cores=3), whole)
    for rows in (slice(1234, 1235), slice(0)):
        np.testing.assert_equal(predict(rows), tuple(each[rows] for each in whole))


def test_column_use_adds_up_to_the_traced_dimensions():
    problem, plan = set_up("extended", 100)
    result = run(problem, plan, [100]).result()
    mean, variance, _ = Posterior(problem.geometry, plan.model.prior, (result,)).column_use()
    assert mean.sum() == pytest.approx(15 * result.trace["dimensions_mean"][result.kept].mean())
    traced = result.trace["variance_dimensions_mean"][result.kept].mean()
    assert variance.sum() == pytest.approx(7 * traced)
