"""The step for any likelihood leaves the prior invariant, with the likelihood off and with it on.

The checks are those of test_invariance.py. With the likelihood off the proposals still follow the
data, so the Metropolis test has to undo that. Geweke's check redraws y with NumPy's generators.
The step is so nearly exact without its test that there only the balance of its moves shows it.

A difference is divided by its Monte Carlo error, from 40 batch means. Of the 700 or so such
scores, a correct sampler puts any beyond 5 with a chance of about 1%.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from unittest import mock

import numpy as np
import pytest
from plans import chain_of
from scipy.special import expit, logit, poch
from test_invariance import ROWS, Case, chain_statistics, direct_statistics

from addivortes import Parametric
from addivortes._core.outcomes import surrogate
from addivortes._data import RowData
from addivortes._families.density.beta import Beta
from addivortes._families.density.binomial import Binomial
from addivortes._families.density.family import DensityFamily
from addivortes._families.density.gamma import Gamma
from addivortes._families.density.negative_binomial import NegativeBinomial
from addivortes._families.density.poisson import Poisson
from addivortes._families.density.rate import Rate
from addivortes._families.density.rate_density import RateDensity
from addivortes._families.density.scipy_distribution import ScipyDistribution
from addivortes._families.density.tweedie import Tweedie
from addivortes._families.density.zero_inflated import ZeroInflated
from addivortes._families.probit import Probit
from addivortes._plan.model import Model
from addivortes._plan.options import Options
from addivortes._plan.sampler import steps_for
from addivortes._sampling.constant import ConstantPrior
from addivortes._sampling.prior import Predictor, Prior

pytestmark = pytest.mark.slow

LIMIT, BURN_IN, BATCHES = 5.0, 200, 40
OFFSET, TRIALS, WEIGHTS = np.linspace(-0.5, 0.5, ROWS), 1 + np.arange(ROWS), 1 + np.arange(ROWS) % 2
COUNTS = np.array([2, 0, 3, 2, 4, 3, 5])
# The automatic prior is so wide that these short chains would not cross it.
CONSTANT = ConstantPrior(scale=0.25)
HARD = Case("NN", "constant", learned_k=True)
EVERY_TERM = Case(
    "NTTLNI",
    "constant",
    families=("hard", "soft"),
    learned_k=True,
    sparse=True,
    extras="smooth linear effects grouped wide fine half-t softness",
)


# Each simulator takes the parameters on their links' scales.
def poisson(rng, mean):
    return rng.poisson(np.exp(mean))


def gamma(rng, mean, shape):
    return rng.gamma(np.exp(shape), np.exp(mean - shape))


def negative_binomial(rng, mean, dispersion):
    return rng.poisson(gamma(rng, mean, -dispersion))


def zero_inflated(rng, mean, zero, dispersion):
    return negative_binomial(rng, mean, dispersion) * (rng.random(ROWS) > expit(zero))


def beta(rng, mean, precision):
    shares = rng.beta(np.exp(precision) * expit(mean), np.exp(precision) * expit(-mean))
    return shares.clip(1e-300, 1 - 1e-16)


def beta_binomial(rng, probability, overdispersion):
    return rng.binomial(TRIALS, beta(rng, probability, -overdispersion))


def weighted_binomial(rng, probability):
    """A row of weight w has the likelihood of w rows that average y."""
    return rng.binomial(WEIGHTS, expit(probability)) / WEIGHTS


def tweedie(rng, mean, dispersion, power):
    mean, dispersion, power = np.exp(mean), np.exp(dispersion), 1.01 + 0.98 * expit(power)
    amounts = rng.poisson(mean ** (2 - power) / (dispersion * (2 - power)))
    scale = dispersion * (power - 1) * mean ** (power - 1)
    return rng.gamma(amounts * (2 - power) / (power - 1), scale)


def rate_of_counts(rng, mean, b, a):
    return negative_binomial(rng, mean, np.logaddexp(a - mean, b))


def rate_of_amounts(rng, mean, b, a):
    return gamma(rng, mean, -np.logaddexp(a - mean, b))


def rate_with_zeros(rng, *logs):
    mean, b, a, parts = np.exp(logs)
    nonzero = 1 - (1 + b * mean * (1 + parts) / a) ** (-1 / b)
    own_mean, own_square = mean / nonzero, (a * mean + (b + 1) * mean**2) / nonzero
    scale = own_square / own_mean - own_mean
    return rng.gamma(own_mean / scale, scale) * (rng.random(ROWS) < nonzero)


def steady_rate(rng, mean, b, a, zero, bend):
    a = np.exp(a + bend.clip(-3, 3) * mean)
    grain, dispersion = a.clip(0.05, 1), np.maximum(a - 1, 0) / np.exp(mean) + np.exp(b)
    grains = negative_binomial(rng, mean - np.log(grain), np.log(dispersion))
    return np.floor(grain * grains + rng.random(ROWS)) * (rng.random(ROWS) > expit(zero))


def rate_in_parts(rng, mean, b, a, second, *logs):
    mean, b, a, ratio, extra, shock, size, power = np.exp([mean, b, a, *logs])
    count, power = shock * mean * (1 + expit(second) * (ratio - 1)), power.clip(0.1, 50)
    shocked = count / shock + size * count / -np.expm1(-count)
    share, dispersion = count / shock / shocked, a / mean + b
    part = [rng.poisson(count) > 0, rng.random(ROWS) < expit(second)]
    mean = np.select(part, [shocked, mean * ratio], mean)
    others = [dispersion * share**2 + (1 - share) ** 2, dispersion + extra]
    shape = power / ((1 + np.select(part, others, dispersion)) ** (1 / power) - 1)
    return mean * rng.gamma(shape) ** power / poch(shape, power)


def rounded_rate(rng, *logs):
    return rate_with_zeros(rng, *logs).round()


def capped_rate(rng, mean, b):
    limit = np.ceil(np.exp(OFFSET))
    return rng.binomial(
        limit.astype(int), beta(rng, logit(expit(mean - OFFSET) * np.exp(OFFSET) / limit), -b)
    )


def normal(rng, loc, scale):
    return rng.normal(loc, np.exp(scale))


def censored(counts):
    """They are known only as 0, 1 to 2, 3, or more."""
    return np.array([[0, 0], [1, 2], [1, 2], [3, 3], [4, np.inf]])[np.minimum(counts, 4)]


def censored_poisson(rng, mean):
    return censored(poisson(rng, mean))


@dataclass(frozen=True)
class Example:
    family: DensityFamily
    simulate: Callable
    y: np.ndarray  # away from the prior's centre, so that the proposals pull against the prior
    terms: Case = HARD  # of each predictor that varies
    weights: np.ndarray | None = None
    trials: np.ndarray | None = None
    sweeps: int = 5000
    steps: dict = field(default_factory=dict)  # where they are not the automatic model's

    def varies(self):
        return True, *self.family.shaping.values()

    def prior(self):
        terms = (self.terms.prior().mean * varies + (CONSTANT,) for varies in self.varies())
        return Prior(tuple(map(Predictor, self.family.density.links, terms)))

    def draw(self, rng, predictors):
        """Only a wrong chain reaches the clip, which keeps the generators in range."""
        first, *others = (self.family.starts + self.family.units * predictors.T).T.clip(-10, 10)
        return self.simulate(rng, first + OFFSET, *others)


def family_of(density, *starts, kind=DensityFamily, unit=0.3):
    """The unit is small enough for the chain to mix, but not for every sweep to pass."""
    return kind(density=density, starts=starts, units=(unit,) * len(starts))


def rate_of(whole, has_zeros, features, *starts, varying=(), unit=0.4):
    density = RateDensity(whole, has_zeros, 1.0, tuple(features.split()))
    return replace(family_of(density, *starts, kind=Rate, unit=unit), varying=varying)


NORMAL = ScipyDistribution(Parametric("norm", loc="identity", scale="log"))
EXAMPLES = {
    "poisson": Example(family_of(Poisson(), 0), poisson, COUNTS),
    "negative binomial": Example(
        family_of(NegativeBinomial(), 0.5, -0.5, unit=0.45), negative_binomial, 2 * COUNTS
    ),
    "zero-inflated": Example(
        family_of(ZeroInflated(), 1, -1, -1, unit=0.45), zero_inflated, 3 * COUNTS
    ),
    "binomial": Example(
        family_of(Binomial(True), 0, -1, unit=0.5), beta_binomial, COUNTS // 3, trials=TRIALS
    ),
    "beta": Example(family_of(Beta(), -0.5, 1.5), beta, 0.45 + COUNTS / 12),
    "gamma": Example(family_of(Gamma(), 0, 0), gamma, 0.5 + COUNTS / 1.5),
    "tweedie": Example(family_of(Tweedie(1.0), 0, 0, 0), tweedie, COUNTS),
    "rate of counts": Example(
        family_of(RateDensity(True, False, 1.0), 0.5, -1, -1, kind=Rate, unit=0.4),
        rate_of_counts,
        2 * COUNTS,
    ),
    "rate of amounts": Example(
        family_of(RateDensity(False, False, 1.0), 0, -1, -1, kind=Rate),
        rate_of_amounts,
        0.5 + COUNTS / 2,
    ),
    "rate with zeros": Example(
        family_of(RateDensity(False, True, 1.0), 0, -1, 0, 0, kind=Rate),
        rate_with_zeros,
        COUNTS,
    ),
    "steady rate": Example(
        rate_of(True, False, "steady zero bend", 0.5, -2, -0.3, -1, 0, varying=("zero",)),
        steady_rate,
        2 * COUNTS,
        sweeps=3000,
    ),
    "rate in parts": Example(
        rate_of(False, False, "second shock power", 0, -1, -1, -1, 1, -1, -2, 1, 0),
        rate_in_parts,
        0.5 + COUNTS / 2,
        sweeps=3000,
    ),
    "rounded rate": Example(
        rate_of(True, True, "rounded", 1, -1, 0, 0), rounded_rate, 3 * COUNTS, sweeps=3000
    ),
    "capped rate": Example(
        rate_of(True, False, "capped", 0, -1, unit=0.8), capped_rate, COUNTS > 0
    ),
    # Where the prior makes the scale small, proposals that follow y are rejected for long spells.
    "normal": Example(family_of(NORMAL, 0, 0), normal, 0.5 + COUNTS / 4, sweeps=30_000),
    "censored": Example(family_of(Poisson(), 0.5), censored_poisson, censored(COUNTS // 3)),
    "joint steps, some slopes": Example(
        family_of(Poisson(), 0),
        poisson,
        COUNTS,
        Case("NTTT", "constant", families=("soft",), learned_k=True, extras="linear", size=3),
        steps={"joint_chance": 1.0, "joint_size": 2, "slopes_per_sweep": 2},
    ),
    "few slopes, trades": Example(
        family_of(Poisson(), 0),
        poisson,
        COUNTS,
        Case("NNNNTT", "constant", learned_k=True, sparse=True, extras="few-slopes trades"),
    ),
    "monotone": Example(
        family_of(Poisson(), 0),
        poisson,
        COUNTS,
        Case("NTN", "constant", learned_k=True, extras="monotone signed"),
    ),
    "every term": Example(
        family_of(Binomial(False), 0, unit=0.5),
        weighted_binomial,
        COUNTS > 0,
        EVERY_TERM,
        WEIGHTS,
        sweeps=30_000,
    ),
}


class Watched(surrogate.Surrogate):
    """It notes the log ratio of each sweep of the terms that passes."""

    def __init__(self, covariates, log_density, *others):
        def noting(*predictors):
            # A sweep is judged by two values at each row, for the slope, and other moves by one.
            self.judges_a_sweep = (2, ROWS) in map(np.shape, predictors)
            return log_density(*predictors)

        super().__init__(covariates, noting, *others)
        self.ratios = []

    def passes(self, log_ratio):
        if not self.judges_a_sweep:
            return super().passes(log_ratio)
        is_kept = self.passes_a_sweep(log_ratio)
        self.ratios.append(is_kept * log_ratio)
        return is_kept

    def passes_a_sweep(self, log_ratio):
        return super().passes(log_ratio)


class Untested(Watched):
    """The other moves keep their tests. Without them the constant would just wander off."""

    def passes_a_sweep(self, log_ratio):
        return True


def score(series, direct=(0,)):
    """Compare a chain's mean with that of independent draws, or with 0."""
    batches = [batch.mean(dtype=float) for batch in np.array_split(series, BATCHES)]
    variance = np.var(batches, ddof=1) / BATCHES + np.var(direct) / len(direct)
    return (np.mean(batches) - np.mean(direct)) / np.sqrt(variance + 1e-12)


def against_the_prior(result, problem, case):
    direct, ours = direct_statistics(case), chain_statistics(result, problem, case.prior())
    # There is no s here, and some pairs of sizes are too rare for these short chains.
    names = (name for name in ours if not re.match(r"log s\b|b=", name))
    return {name: score(ours[name], direct[name]) for name in names}


def outliers(scores):
    return {name: round(z, 1) for name, z in scores.items() if not abs(z) < LIMIT}


def run_prior_only(chain, example, row_data):
    outcome, chain._sampler.power = chain._sampler.outcome, 0
    chain.advance(BURN_IN)
    outcome.ratios.clear()
    # Any tuning is exact. The burn-in's is for a posterior, and may stick in the prior's tails.
    outcome.centres[:], outcome.spreads[:], outcome.tuning[:, 0] = 0, 1, 1.5
    chain.advance(example.sweeps)
    return {}


def run_geweke(chain, example, row_data):
    outcome, rng, visited = chain._sampler.outcome, np.random.default_rng(2), []
    for sweep in range(BURN_IN + example.sweeps):
        if sweep == BURN_IN:
            outcome.ratios.clear()
        row_data.y[:], before = example.draw(rng, outcome.values), outcome.values.copy()
        outcome.refresh()
        chain.advance(1)
        visited.append((row_data.y.copy(), before, outcome.values.copy()))
    # y fits a draw from its posterior just as well as it fits the values that it came from.
    y, before, after = zip(*visited[BURN_IN:], strict=True)
    rows = replace(row_data[np.tile(np.arange(ROWS), len(y))], y=np.concatenate(y))
    fits = [np.arcsinh(example.family.log_density(rows)(*np.hstack(v))) for v in (before, after)]
    return {"fit": score(fits[1] - fits[0])}


def z_scores(example, run, outcome=Watched):
    family, prior = example.family, example.prior()
    row_data = RowData(example.y.astype(float), example.weights, OFFSET, trials=example.trials)
    problem = replace(example.terms.problem(), family=family, row_data=row_data)
    # Of an encoding, the steps need only the geometry, which the problem has too.
    steps = steps_for(Options(adaptive=True, k="auto"), Model(problem, family, prior), ROWS)
    with mock.patch.object(surrogate, "Surrogate", outcome):
        chain = chain_of(problem, prior, BURN_IN, 1, 3, **vars(steps) | example.steps)
    example.terms.guide(chain)
    scores = run(chain, example, row_data)
    # A reversible step makes each move as often as its reverse, whose log ratio is the negative.
    scores["balance"] = score(np.tanh(chain._sampler.outcome.ratios))

    result = chain.result()
    for index, predictor in enumerate(prior.predictors):
        *terms, constant = result.terms[prior.places(index)]
        ranks = np.arctan(np.exp(constant["values"] / CONSTANT.scale)) * 2 / np.pi - 1 / 2
        own = {"constant": score(ranks), "constant squared": score(ranks**2 - 1 / 12)}
        if terms:
            own |= against_the_prior(replace(result, terms=tuple(terms)), problem, example.terms)
        if index:  # the trace has only the first one's
            own.pop("log k", None)
        scores |= {f"{predictor.name}: {name}": z for name, z in own.items()}
    return scores


CHECKS = pytest.mark.parametrize("run", [run_prior_only, run_geweke], ids=["prior", "geweke"])


@CHECKS
@pytest.mark.parametrize("name", EXAMPLES)
def test_chain_keeps_the_prior(name, run):
    assert outliers(z_scores(EXAMPLES[name], run)) == {}


@CHECKS
@pytest.mark.parametrize("name", EXAMPLES)
def test_checks_reject_a_step_without_its_test(name, run):
    shorter = replace(EXAMPLES[name], sweeps=EXAMPLES[name].sweeps // 3)
    try:
        faults = outliers(z_scores(shorter, run, Untested))
    except FloatingPointError as divergence:
        faults = divergence
    assert faults


def test_the_rows_keep_up_with_every_move():
    """Moves on single cells and constants update the rows' values without adding up the terms."""

    def run(chain, example, row_data):
        sampler, log_density = chain._sampler, example.family.log_density(row_data)
        for _ in range(BURN_IN + 200):
            chain.advance(1)
            sampler.rebuild()
            values = sampler.outcome.values
            np.testing.assert_allclose(-sampler.outcome.residuals, values, rtol=1e-4, atol=1e-4)
            traced = chain._traces[-1]["log_likelihood"][-1]
            assert traced == pytest.approx(log_density(*values) @ example.weights)
        return {}

    z_scores(EXAMPLES["every term"], run)


def test_geweke_rejects_a_wrong_likelihood():
    def simulate(rng, probability, overdispersion):
        return beta_binomial(rng, probability + 0.4, overdispersion)

    assert outliers(z_scores(replace(EXAMPLES["binomial"], simulate=simulate), run_geweke))


@pytest.mark.parametrize("is_right", [True, False])
def test_geweke_passes_classes_with_their_own_offset_only(is_right):
    case, offset = Case("NN", classes=2), np.linspace(-1.5, 0.5, ROWS)
    row_data = RowData(np.zeros(ROWS), offset=offset * is_right)
    problem = replace(case.problem(), family=Probit([0, 1], "int64"), row_data=row_data)
    chain = chain_of(problem, case.prior(), BURN_IN, 1, 3)
    outcome = chain._sampler.outcome
    for errors in np.random.default_rng(2).standard_normal((BURN_IN + 20_000, ROWS)):
        outcome.responses[:] += errors - outcome.residuals
        outcome.residuals[:] = errors
        outcome.classes[:] = outcome.responses[0] + offset > 0
        chain.advance(1)
    assert (outliers(against_the_prior(chain.result(), problem, case)) == {}) == is_right
