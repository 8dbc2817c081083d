"""The learned transformation, the tails and the intervals leave the stated model invariant.

The checks are those of test_invariance.py. Of the 800 or so z-scores here, each from 50 batch
means, a correct sampler puts any beyond 4.5 with a chance of about 3%.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pytest
from inspection import probes
from plain_model import draw_prior
from plans import chain_of
from scipy import stats
from test_invariance import Case, altered, chain_statistics, outliers, statistics

from addivortes._data import RowData
from addivortes._families.flexible.family import Flexible
from addivortes._families.flexible.shape import Shape
from addivortes._families.flexible.support import Support

pytestmark = pytest.mark.slow

BURN_IN, BATCHES, DIRECT_DRAWS, CHAIN_DRAWS = 100, 50, 10_000, 2500
# Between draws. Sweeps are cheap beside new data, and soft cells need many to forget their start.
SWEEPS = 10
KNOTS, SCORES = np.array([-0.25, -0.05, 0.04, 0.2]), np.array([-1.2, -0.4, 0.3, 1.1])
TILT_SCALE, STEP_SCALE, STEP_DEGREES = 0.25, 0.35, 12.0
TAILS = tuple(step / 60 for step in range(1, 25))  # as 1 / degrees of freedom
# y is SHIFT + SPREAD u, or the exponential of that, which goes on as a line past e x GREATEST.
SHIFT, SPREAD, GREATEST = 1.0, 5.0, 10.0
LEVELS = np.array([-2.0, 0.5, 7.0, 8.0])
SIMPLE = Case("N", "constant", noise_variance=0.02)
RICH = Case("NNI", "both", families=("hard", "soft"), sparse=True, weighted=True)
RICH = replace(RICH, noise_variance=0.02, learned_k=True)


@dataclass(frozen=True)
class Response:
    bends: bool = True
    tails: str | float = "normal"
    whole: bool = False
    lower: float | None = None
    upper: float | None = None
    ordinal: bool = False
    log: bool = False
    censored: bool = False
    model: Case = SIMPLE

    def family(self):
        support = Support(0.1, GREATEST, self.lower, self.upper, self.whole, (), self.log)
        if self.ordinal:
            support = Support.ordinal(LEVELS)
        knots, scores = tuple(KNOTS.tolist()), tuple(SCORES.tolist())
        return Flexible(
            support=replace(support, shift=SHIFT, spread=SPREAD),
            shape=Shape(
                knots, scores, self.bends, self.tails, TILT_SCALE, STEP_SCALE, STEP_DEGREES, TAILS
            ),
        )

    def seen(self, u, visits):
        """Return each row's limits in y's units. `visits` are two times at which to look at y."""
        y = SHIFT + SPREAD * u
        if self.log:
            top = 1 + np.log(GREATEST)
            y = np.exp(np.minimum(y, top)) * (1 + np.maximum(y - top, 0))
        if self.whole or self.ordinal:
            y = np.rint(y)
        if self.lower is not None or self.upper is not None:
            y = y.clip(self.lower, self.upper)
        if self.ordinal:
            y = LEVELS[y.clip(0, len(LEVELS) - 1).astype(int)]
        if not self.censored:
            return np.array([y, y]).T
        # Rows 0 and 1 are right-censored, 2 is left-censored, and 3 and 4 are seen at the visits.
        first, second = visits
        low, high = y.copy(), y.copy()
        for row, (value, start, stop) in enumerate(zip(y[:5], first, second, strict=False)):
            if value >= stop and row != 2:
                low[row], high[row] = stop, np.inf
            elif value <= start - self.whole and row >= 2:
                low[row], high[row] = -np.inf, start - self.whole
            elif row >= 3:
                low[row], high[row] = start, stop - self.whole
        return np.array([low, high]).T


RESPONSES = {
    "learned g": Response(),
    "learned tails": Response(bends=False, tails="auto"),
    "whole": Response(whole=True, tails=4.0),
    "floor and ceiling": Response(lower=0.5, upper=1.8),
    "ordered": Response(ordinal=True),
    "censored": Response(censored=True, tails="student"),
    "log": Response(bends=False, log=True, censored=True, tails="auto"),
    "everything": Response(True, "auto", lower=0.0, upper=2.5, censored=True, model=RICH),
    "everything, whole": Response(True, "auto", True, 0.0, 3.0, censored=True, model=RICH),
}


def prior_of(model):
    return altered(model.prior(), "mean", value_variance=0.006)


def plain_log_slopes(rng):
    """The mean step is Student-t, and the steps' departures from it are one multivariate t."""
    tilt = TILT_SCALE * rng.standard_t(STEP_DEGREES, (DIRECT_DRAWS, 1))
    departures = rng.standard_normal((DIRECT_DRAWS, len(KNOTS)))
    departures -= departures.mean(axis=1, keepdims=True)
    departures *= STEP_SCALE * np.sqrt(STEP_DEGREES / rng.chisquare(STEP_DEGREES, tilt.shape))
    return np.cumsum(np.pad(tilt + departures, [(0, 0), (1, 0)]), axis=1)


def plain_tails(tails):
    """Return the choices of 1 / degrees of freedom, and their chances."""
    if tails not in ("auto", "student"):
        return np.array([0 if tails == "normal" else 1 / tails]), np.ones(1)
    heaviness = np.array(TAILS)
    chances = np.exp(-heaviness / 0.15) / np.exp(-heaviness / 0.15).sum()
    if tails == "student":
        return heaviness, chances
    return np.append(0, heaviness), np.append(0.5, chances / 2)


# Weighted least squares of the knots' heights on their scores, whose line is held at 0.18 x score.
_ROOTS = np.exp(-(SCORES**2) / 4)
REGRESSION = np.linalg.pinv(np.column_stack([_ROOTS, _ROOTS * SCORES])) * _ROOTS
FAR_KNOTS = np.concatenate([[-1e4], KNOTS, [1e4]])
WIDTHS = np.diff(FAR_KNOTS)


def plain_inverse(log_slopes, z):
    heights = np.append(0, np.cumsum(np.exp(log_slopes) * WIDTHS))
    intercept, slope = REGRESSION @ heights[1:-1]
    return np.interp(z, 0.18 * (heights - intercept) / slope, FAR_KNOTS)


def own_statistics(log_slopes, heaviness, others):
    steps = np.diff(log_slopes, axis=1)
    tilt = steps.mean(axis=1)
    series = {
        "tilt": tilt,
        "tilt squared": tilt**2,
        "roughness": steps.var(axis=1),
        "tilt by f": tilt * others["f0"],
        "heaviness": heaviness,
        "normal tails": heaviness == 0,
        "heaviness by s": heaviness * (others["log s"] + 2),
    }
    for index, step in enumerate(steps.T):
        series |= {f"step {index}": step, f"step {index} squared": step**2}
    return others | series


@cache
def direct_terms(model):
    problem, rng = model.problem(), np.random.default_rng(1)
    return statistics(
        *draw_prior(prior_of(model), problem.matrix, problem.geometry, DIRECT_DRAWS, rng)
    )


def direct_statistics(response):
    rng, (choices, chances) = np.random.default_rng(4), plain_tails(response.tails)
    heaviness = rng.choice(choices, DIRECT_DRAWS, p=chances)
    log_slopes = plain_log_slopes(rng) * response.bends
    return own_statistics(log_slopes, heaviness, direct_terms(response.model))


def run_prior_only(chain, problem, response):
    chain._sampler.power = 0
    chain.advance(SWEEPS * (BURN_IN + CHAIN_DRAWS))


def run_geweke(chain, problem, response, mixed=lambda outcome, noise, rng: (0, noise)):
    """Alternate sweeps with a fresh draw of the data, which leaves the prior invariant."""
    sampler, outcome, rng = chain._sampler, chain._sampler.outcome, np.random.default_rng(2)
    choices = plain_tails(response.tails)[0]
    (responses,), (residuals,) = outcome.responses, outcome.residuals
    # Some visits are at the floor, where "at least this" says nothing.
    visits = np.cumsum(rng.uniform(0.1, 1.2, (BURN_IN + CHAIN_DRAWS, 2, 5)), axis=1)
    visits = np.ceil(visits[:, :1]) + np.array([[0], [1]]) if response.whole else visits
    visits[::3, 1, 0] = 0
    for visit in visits:
        state = outcome.state()
        heaviness, rows = choices[state["tail"][0]], problem.rows
        errors = rng.standard_t(1 / heaviness, rows) if heaviness else rng.standard_normal(rows)
        precisions = sampler.noise.precisions / outcome.weights * problem.relative_weights
        responses -= residuals
        shifts, residuals[:] = mixed(outcome, errors / (1 + heaviness) / np.sqrt(precisions), rng)
        responses += residuals
        z = responses + shifts
        u = plain_inverse(state["log_slopes"][0], z) if response.bends else z
        outcome.observe(problem.family.limits(response.seen(u.astype(float), visit)).T)
        chain.advance(SWEEPS)


def z_scores(response, run, family=None, jacobian=1):
    problem, prior = response.model.problem(), prior_of(response.model)
    first = response.seen(np.linspace(-0.3, 0.3, problem.rows), np.repeat([[1], [2]], 5, axis=1))
    problem = replace(
        problem,
        family=family or response.family(),
        row_data=RowData(first, problem.row_data.weights),
    )
    chain = chain_of(problem, prior, SWEEPS * BURN_IN, SWEEPS, 3, **response.model.steps())
    chain._sampler.outcome.transformation.jacobian = jacobian
    run(chain, problem, response)
    own, others = chain.result().family, chain_statistics(chain.result(), problem, prior)
    heaviness = plain_tails(response.tails)[0][own["tail"]]
    direct, scores = direct_statistics(response), {}
    for name, series in own_statistics(own["log_slopes"], heaviness, others).items():
        batches = series.astype(float).reshape(BATCHES, -1).mean(axis=1)
        variance = batches.var(ddof=1) / BATCHES + direct[name].var() / DIRECT_DRAWS
        scores[name] = (batches.mean() - direct[name].mean()) / np.sqrt(variance + 1e-12)
    return scores


@pytest.mark.parametrize("run", [run_prior_only, run_geweke], ids=["prior", "geweke"])
@pytest.mark.parametrize("name", RESPONSES)
def test_chain_keeps_the_prior(name, run):
    assert outliers(z_scores(RESPONSES[name], run)) == {}


@pytest.mark.parametrize("name", ["learned g", "everything, whole"])
def test_geweke_rejects_a_missing_jacobian(name):
    assert outliers(z_scores(RESPONSES[name], run_geweke, jacobian=0))


@pytest.mark.parametrize("change", [{"tilt_scale": 0.3}, {"step_scale": 0.4}], ids=str)
def test_the_prior_check_rejects_a_wrong_prior_of_g(change):
    response = RESPONSES["learned g"]
    family = replace(response.family(), shape=replace(response.family().shape, **change))
    assert outliers(z_scores(response, run_prior_only, family))


def test_geweke_rejects_wrong_tails():
    response = Response(bends=False, tails=3.0)
    assert outliers(z_scores(response, run_geweke, replace(response, tails="normal").family()))


def test_geweke_rejects_a_floor_taken_as_exact():
    response = RESPONSES["floor and ceiling"]
    assert outliers(z_scores(response, run_geweke, replace(response, lower=None).family()))


@pytest.mark.parametrize(
    ("low", "high"),
    [
        (-np.inf, np.inf),
        (-np.inf, -30),
        (-0.5, np.inf),
        (-1, 1),
        (-0.9, 0.95),
        (-0.2, 0.3),
        (0, 1.4),
        (0.5, 3),
        (8, 8.12),
        (8, 8.13),
        (-40.02, -40),
        (-41, -40),
        (1000, 1000.0005),
        (1000, 1001),
    ],
)
def test_truncated_normals_have_their_distribution(low, high):
    draws = probes.normals_between(low, high, 20_000, np.random.SFC64(1))
    assert np.all((low <= draws) & (draws <= high))
    # Together the 14 cases raise a false alarm with a chance of 1%.
    assert stats.kstest(draws, stats.truncnorm(low, high).cdf).pvalue > 0.01 / 14
    wrong = stats.truncnorm((low - 1) / 1.5, (high - 1) / 1.5, loc=1, scale=1.5)
    assert stats.kstest(draws, wrong.cdf).pvalue < 0.01 / 14


@pytest.mark.parametrize(("low", "high"), [(1e9, np.inf), (1e200, 2e200), (3, 3), (-1e18, -1e17)])
def test_truncated_normals_end_however_far_out(low, high):
    draws = probes.normals_between(low, high, 100, np.random.SFC64(1))
    np.testing.assert_allclose(draws, min(low, high, key=abs), rtol=1e-12)
