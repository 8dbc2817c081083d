"""A row of weight w counts as w rows."""

import numpy as np
import pytest
from plans import chain_of, plan_of, prior_of, problem_of
from scipy import integrate, stats

import addivortes as av
from addivortes._core.geometry import Geometry
from addivortes._families.probit import Probit
from addivortes._sampling.linear import LinearPrior

BATCHES, LIMIT = 40, 4


def classes(count, rows=60):
    rng = np.random.default_rng(0)
    x = rng.uniform(-0.5, 0.5, (rows, 2))
    return x, (x @ rng.normal(size=(2, count)) + rng.normal(size=(rows, count))).argmax(axis=1)


def classifier(**options):
    small = {"mean_members": 4, "n_chains": 1, "n_jobs": 1, "random_state": 0}
    return av.AddiVortesClassifier(**small, **options)


def test_ones_change_nothing_and_zeros_drop_rows():
    (x, y), kept = classes(3), np.arange(60) % 3 > 0
    for weights, rows in [(np.ones(60), slice(None)), (1.0 * kept, kept)]:
        np.testing.assert_array_equal(
            classifier().fit(x, y, weights).predict_proba(x),
            classifier().fit(x[rows], y[rows]).predict_proba(x),
        )


def batch_moments(x, y, weights, prior, family):
    """Return each batch's mean and variance of f at the first rows, (batches, 2, outputs, rows)."""
    problem = problem_of(x.T.astype("f4"), Geometry.numeric(2), y, family, weights)
    chain = chain_of(problem, prior, 200, 1, 1, overrelaxation=0)
    chain.advance(200 + 300 * BATCHES)
    f = np.zeros((prior.outputs, 300 * BATCHES, problem.covariates.padded_rows), np.float32)
    for index, (term, draws) in enumerate(zip(prior.terms, chain.result().terms, strict=True)):
        term.apply(problem.covariates, draws, f[index // len(prior.mean)])
    if len(f) == family.class_count:  # only differences matter
        f = f[1:] - f[0]
    f = f[..., :3].swapaxes(0, 1)
    return np.stack([f, (f - f.mean(axis=0)) ** 2], 1).reshape(BATCHES, 300, 2, -1, 3).mean(axis=1)


@pytest.mark.parametrize(("count", "is_symmetric"), [(2, False), (3, False), (3, True)])
def test_whole_weights_agree_with_repeated_rows(count, is_symmetric):
    (x, y), weights = classes(count), np.tile([1, 2, 5, 12], 15)
    family = Probit([*range(count)], "int64")
    family = family.symmetric(y) if is_symmetric else family
    problem = problem_of(x.T, Geometry.numeric(2), y, family)
    # One cell in each, so that the chains mix fast.
    (level,) = plan_of(problem, mean_members=1, cell_rate=1e-9).model.prior.mean
    slopes = LinearPrior((0, 1), (0.0, 0.0), (0.3, 0.3), 0.3, 0.3, 8.0)
    prior = prior_of((slopes, level), family.outputs)
    repeated = batch_moments(
        np.r_[x, x.repeat(weights - 1, 0)], np.r_[y, y.repeat(weights - 1)], None, prior, family
    )

    def largest_z(weights):
        weighted = batch_moments(x, y, weights, prior, family)
        errors = np.sqrt((weighted.var(axis=0) + repeated.var(axis=0)) / (BATCHES - 1))
        return np.abs((weighted.mean(axis=0) - repeated.mean(axis=0)) / errors).max()

    assert largest_z(1.0 * weights) < LIMIT
    assert largest_z(0.7 * weights) > LIMIT


@pytest.mark.parametrize("offset", [-12.0, -2.0, 0.0, 1.0, 9.0])
@pytest.mark.parametrize("outputs", [1, 2, 5])
def test_a_very_heavy_row_gives_its_latents_means(offset, outputs):
    family, x = Probit([*range(outputs + 1)], "int64"), np.zeros((1, 2), np.float32)
    problem = problem_of(x, Geometry.numeric(1), np.array([1.0, 0.0]), family, np.full(2, 1e8))
    silent = LinearPrior((0,), (0.0,), (1.0,), 1.0, 1.0)
    sampler = chain_of(problem, prior_of((silent,), outputs), 0, 1, 0)._sampler
    f = offset + 0.8 * np.arange(outputs)
    sampler.outcome.residuals[:] = sampler.outcome.responses - f[:, None]
    sampler.run(1, 0, 1)

    t = np.linspace(0, 25, 20_001)
    density = stats.norm.pdf(t - f[0]) * stats.norm.cdf(t - f[1:, None]).prod(axis=0)
    given = [t, *(stats.norm.pdf(t - g) / -stats.norm.cdf(t - g) + g for g in f[1:])]
    won = integrate.simpson(density * given, x=t) / integrate.simpson(density, x=t)
    lost = f - stats.norm.pdf(f) / stats.norm.cdf(-f)
    # A latent of this weight has a standard deviation below 1e-4.
    np.testing.assert_allclose(sampler.outcome.responses.T, [won, lost], atol=1e-3)


def test_scores_count_rows():
    (x, y), weights = classes(3), np.tile([0, 1, 2, 3], 15)
    model, repeated = classifier(sweeps=60).fit(x, y), (x.repeat(weights, 0), y.repeat(weights))
    assert model.score(x, y, weights) == pytest.approx(model.score(*repeated))
    found = av.log_score_scorer(model, x, y, weights)
    assert found == pytest.approx(av.log_score_scorer(model, *repeated))


def test_cross_validation_counts_rows():
    (x, y), folds = classes(2), np.arange(60) % 2
    options = {"m": 4, "totalMCMCIter": 100, "mcmcBurnIn": 50, "cores": 1, "seed": 1}
    weights = np.where(y, 1, 1e-3)
    table = av.cv_AddiVortes(y, x, {"k": [3]}, folds, "accuracy", weights=weights, **options).table
    assert table["accuracy"][0] > 0.99


def test_weights_far_from_one_are_said_to_be_counts():
    with pytest.warns(UserWarning, match="counts as w rows.*divide `sample_weight` by its mean"):
        classifier(sweeps=20).fit(*classes(2), np.full(60, 500.0))
