"""The steps for counts and amounts with an exposure, and for two classes with an offset.

Geweke's check, as in test_invariance.py, covers the negative binomial whose size is not limited:
there the quasi-likelihood is the likelihood. Quadrature covers the rest. Of the 200 or so z-scores,
a correct sampler puts any beyond 4.5 with a chance of about 1%.
"""

from dataclasses import replace

import numpy as np
import pytest
from addivortes._families.rate import family as rates
from plans import chain_of
from scipy import stats
from test_invariance import Case, altered, chain_statistics, outliers
from test_invariance import direct_statistics as statistics_of_the_prior

from addivortes._data import RowData
from addivortes._families.probit import Probit
from addivortes._sampling.posterior import Posterior

pytestmark = pytest.mark.slow

BURN_IN, BATCHES, DRAWS = 500, 50, 20_000
CASE = Case("NN", classes=2)
SCALE = 0.3


def batch_error(series):
    return series.astype(float).reshape(BATCHES, -1).mean(axis=1).std(ddof=1) / BATCHES**0.5


def problem_with(family, y, offset):
    return replace(CASE.problem(), family=family, row_data=RowData(y, offset=offset))


def against_the_prior(chain, problem, more=None):
    direct, ours = statistics_of_the_prior(CASE), chain_statistics(chain, problem, CASE.prior())
    scores = dict(more or {})
    for name, series in ours.items():
        variance = batch_error(series) ** 2 + direct[name].var() / len(direct[name])
        scores[name] = (series.mean() - direct[name].mean()) / np.sqrt(variance + 1e-12)
    return outliers(scores)


def geweke_for_counts(monkeypatch, run_on_data, mean_factor=1.0):
    monkeypatch.setattr(rates, "DISPERSION_SCALES", (SCALE, 0, 0))
    rows, rng = CASE.problem().rows, np.random.default_rng(2)
    offset = np.linspace(-2, 1, rows)
    family = rates.Rate(whole=True, has_zeros=False, log_rate=0.0, usual_offset=0.0)
    problem = problem_with(family, np.ones(rows), offset)
    # Near the Poisson an unlimited size would stall the chain, so it is limited only there.
    chain = chain_of(problem, CASE.prior(), 5 * BURN_IN, 5, 3, size_share=0.002)
    outcome = chain._sampler.outcome
    chain._sampler.power = float(run_on_data)
    for _ in range(BURN_IN + DRAWS):
        size = np.exp(-outcome.state()["dispersions"][0, 0])
        means = mean_factor * np.exp(offset + (outcome.responses - outcome.residuals)[0])
        outcome.observed[:] = rng.poisson(means * rng.gamma(size, 1 / size, rows))
        chain.advance(5)
    ranks = stats.halfcauchy(scale=SCALE).cdf(
        np.exp(chain.result().family["dispersions"][:, 0] / 2)
    )
    own = {"rank": ranks - 1 / 2, "rank squared": (ranks - 1 / 2) ** 2 - 1 / 12}
    return against_the_prior(chain, problem, {n: v.mean() / batch_error(v) for n, v in own.items()})


@pytest.mark.parametrize("run_on_data", [False, True], ids=["prior", "geweke"])
def test_counts_keep_the_prior(monkeypatch, run_on_data):
    assert geweke_for_counts(monkeypatch, run_on_data) == {}


def test_geweke_rejects_a_wrong_exposure(monkeypatch):
    assert geweke_for_counts(monkeypatch, True, mean_factor=1.2)


@pytest.mark.parametrize("is_right", [True, False])
def test_geweke_passes_classes_with_their_own_offset_only(is_right):
    rows, rng = CASE.problem().rows, np.random.default_rng(2)
    offset = np.linspace(-1.5, 0.5, rows)
    problem = problem_with(Probit([0, 1], "int64"), np.zeros(rows), offset * is_right)
    chain = chain_of(problem, CASE.prior(), BURN_IN, 1, 3)
    outcome = chain._sampler.outcome
    for errors in rng.standard_normal((BURN_IN + DRAWS, rows)):
        outcome.responses[:] += errors - outcome.residuals
        outcome.residuals[:] = errors
        outcome.classes[:] = outcome.responses[0] + offset > 0
        chain.advance(1)
    assert (against_the_prior(chain, problem) == {}) == is_right


def log_likelihood(family, y, mean, a, b):
    """Of counts, or of amounts without zeros, whose excess variance is a × mean + b × mean²."""
    size = 1 / (a / mean + b)
    if family.whole:
        return stats.nbinom.logpmf(y, size, size / (size + mean)).sum(axis=-1)
    return stats.gamma.logpdf(y, size, scale=mean / size).sum(axis=-1)


@pytest.mark.parametrize(
    ("rate", "size", "whole"),
    [(0.05, 1e9, True), (3, 1e9, True), (1, 2, True), (1e4, 3, True), (50, 4, False)],
    ids=["rare", "Poisson", "overdispersed", "large", "amounts"],
)
def test_one_rate_has_nearly_the_posterior_of_quadrature(rate, size, whole):
    """The default steps are approximate: within 0.15 of the posterior's sd, and 10% of that sd."""
    rng, rows = np.random.default_rng(5), 200
    offset = rng.uniform(-2, 2, rows)
    y = rate * np.exp(offset) * rng.gamma(size, 1 / size, rows)
    y = rng.poisson(y).astype(float) if whole else y
    family = rates.Rate.learn_from(RowData(y, offset=offset), rates.Family(whole=whole))
    matrix = np.zeros((2, rows), np.float32)
    problem = replace(problem_with(family, y, offset), matrix=matrix)
    prior = altered(CASE.prior(), "mean", size=1, value_variance=1.0)
    chain = chain_of(problem, prior, BURN_IN, 1, 3)
    chain.advance(BURN_IN + DRAWS)
    f = Posterior(problem.geometry, prior, (chain.result(),)).f(problem.covariates)[0, :, 0]

    grid = f.mean() + f.std() * np.linspace(-6, 6, 21)
    roots = stats.halfcauchy(scale=SCALE).ppf((np.arange(70) + 0.5) / 70) ** 2
    unit = 1 if whole else y.mean()
    means = np.exp(grid[:, None, None] + family.log_rate + offset)
    logs = np.array([log_likelihood(family, y, means, unit * a, roots[:, None]) for a in roots])
    weights = np.exp(logs - logs.max()).sum(axis=(0, 2)) * stats.norm.pdf(grid)
    centre = np.average(grid, weights=weights)
    spread = np.average((grid - centre) ** 2, weights=weights) ** 0.5
    assert abs(f.mean() - centre) < 0.15 * spread
    assert f.std() == pytest.approx(spread, rel=0.1)
