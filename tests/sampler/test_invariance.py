"""The chain leaves the stated model invariant, with the likelihood off and with it on.

Each statistic's mean along the chain is compared with its mean under direct sampling of the
prior. Their difference is divided by its Monte Carlo error: 100 batch means for the chain, and
the plain standard error for the independent draws. Of the two thousand or so such z-scores here,
a correct sampler puts any beyond 4.5 with a chance of about 4%.
"""

from dataclasses import dataclass, replace
from functools import cache
from itertools import combinations
from types import SimpleNamespace

import numpy as np
import pytest
from inspection import draws_of, probes
from plain_model import LEVELS, draw_prior, geometry_of, random_rows
from plans import chain_of, prior_of, problem_of
from scipy.stats import binom

from addivortes._core.covariates import Covariates
from addivortes._core.tessellations import cells
from addivortes._families.normal import Normal
from addivortes._families.probit import Probit
from addivortes._sampling.ensemble_kinds import (
    GroupedPrior,
    HardPrior,
    MonotonePrior,
    SoftPrior,
    VariancePrior,
)
from addivortes._sampling.ensembles import EnsemblePrior, structures
from addivortes._sampling.fine import FinePrior
from addivortes._sampling.fine_designs import Design
from addivortes._sampling.fine_structure import drawn
from addivortes._sampling.level_slopes import LevelSlopesPrior
from addivortes._sampling.linear import LinearPrior
from addivortes._sampling.posterior import Posterior
from addivortes._sampling.propensity import PropensityPrior
from addivortes._sampling.smooth import SmoothPrior
from addivortes._sampling.sparse import SparsePrior
from addivortes._sampling.terms import joined
from addivortes._sampling.vote import VotePrior
from addivortes._sampling.wide import WidePrior

LIMIT = 4.5
ROWS, BURN_IN, BATCHES, DIRECT_DRAWS = 7, 200, 100, 10_000
PRIOR_SWEEPS, GEWEKE_SWEEPS = 60_000, 40_000
CYCLE, CYCLES = 20, 8000


class GivenFinePrior(FinePrior):
    """It has its cells from the start: hard, tapered and, if there are levels, tapered by level."""

    def tessellations(self, matrix, geometry):
        rng, lengths = np.random.default_rng(0), dict.fromkeys(self.columns, 1.0)
        designs = [Design(lengths, 2, 0.5, is_rotated=True), Design(lengths, 3, is_tapered=True)]
        designs += [
            Design({0: 1.0}, 1, is_tapered=True, category=(column, LEVELS))
            for column in self.level_columns
        ]
        for design in designs:
            arrays = drawn(design, Covariates(matrix, geometry), np.arange(ROWS), rng)
            amplitudes = np.linspace(0.5, 2, len(arrays["cuts"]), dtype=np.float32)
            yield arrays | {"amplitudes": amplitudes, "scales": np.array([self.scale])}

    def start(self, covariates, stripes, generator):
        term = super().start(covariates, stripes, generator)
        geometry = geometry_of(
            "".join("NL"[c in self.level_columns] for c in range(len(covariates.matrix)))
        )
        term.restore(term.state() | joined([*self.tessellations(covariates.matrix, geometry)]))
        return term


class GivenWidePrior(WidePrior):
    def scores(self):
        shape = self.size, self.cells, 1 + len(self.columns)
        return 3 * np.sin(np.arange(np.prod(shape))).reshape(shape)

    def start(self, covariates, stripes, generator):
        term = super().start(covariates, stripes, generator)
        term.restore(self.state_of(self.columns, self.scores()))
        return term


class GivenVotePrior(VotePrior):
    """Its votes owe nothing to y, so need no row left out."""

    def values(self):
        return np.sin(np.arange(1, 1 + self.size)) / 2

    def fitted(self, state, chain):
        votes = np.zeros((1, chain.covariates.padded_rows), np.float32)
        state |= {"values": self.values(), "strengths": np.ones(1)}
        self.apply(chain.covariates, state, votes)
        return state | {"votes": votes[0, :ROWS]}


@dataclass(frozen=True)
class Case:
    columns: str  # as for `geometry_of`
    noise: str = "ensemble"  # or "constant", or "both" for an ensemble under a learned level
    classes: int = 0
    families: tuple = ("hard",)
    omega: float = 1.3
    learned_k: bool = False
    sparse: bool = False
    weighted: bool = False
    noise_variance: float = 0.7
    # Any of: smooth linear effects grouped wide fine half-t softness strength level-noise joint
    # random-scan few-slopes vote trades symmetric relaxed level-slopes propensity monotone signed
    extras: str = ""
    size: int = 2

    def structure(self):
        return {
            "size": self.size,
            "columns": tuple(j for j, letter in enumerate(self.columns) if letter not in "LT"),
            "omega": self.omega,
            "cell_rate": 1.5,
            "centre_sd": 0.4,
            "concentration": 0.5 * self.sparse,
        }

    def by_level(self):
        return self.structure() | {"level_column": self.columns.index("L"), "levels": LEVELS}

    def one_cell(self):
        return self.by_level() | {"size": 1, "one_cell": True, "concentration": 0}

    def steps(self):
        return {
            "overrelaxation": 0.9 * self.learned_k,
            "joint_chance": 1.0 * ("joint" in self.extras),
            "random_scan_below": 10.0 * ("random-scan" in self.extras),
            "latent_overrelaxation": 0.9 * ("relaxed" in self.extras),
            "trade_chance": 0.5,
            "monotone_passes": 2,
            "weighing_chance": 0.5 if "trades" in self.extras else 1.0,
        }

    def prior(self):
        mean = tuple(self.mean_terms())
        if self.classes:
            return prior_of(mean, self.family().outputs, value_range=3.0)
        values, level_noise = {"degrees": 7.0, "scale": 0.8, "initial_value": 1.0}, ()
        if "level-noise" in self.extras:
            level_noise = (VariancePrior(**self.one_cell(), **values, strength=0.4),)
        strength = 0.5 * ("strength" in self.extras)
        variance = VariancePrior(**self.structure(), **values, strength=strength)
        return prior_of(
            mean,
            variance=None if self.noise == "constant" else variance,
            noise_degrees=0.0 if self.noise == "ensemble" else 6.0,
            noise_scale=self.noise_variance,
            level_noise=level_noise,
        )

    def mean_terms(self):
        if "smooth" in self.extras:
            features = tuple(j for j, letter in enumerate(self.columns) if letter in "NTI")
            yield SmoothPrior(
                features=features,
                shares=(1.0,) * len(features),
                metric=tuple(3 * np.sin(1 + np.arange(2 * len(features)))),
                centres=tuple(1.5 * np.cos(np.arange(2 * 9) ** 2)),  # more than there are rows
                value_variance=0.3,
                degrees=8.0,
            )
        if "vote" in self.extras:
            metric, centres = (2.0, -1.0, 1.0, 3.0), tuple(np.cos(np.arange(8) ** 2))
            own = {"penalty": 1.0, "variance": 2.0, "degrees": 8.0}
            yield GivenVotePrior(features=(0, 1), metric=metric, centres=centres, **own)
        if "level-slopes" in self.extras:
            yield LevelSlopesPrior(0, 0.1, 0.3, self.columns.index("L"), LEVELS, 0.3, 8.0)
        if "propensity" in self.extras:
            centres, values = tuple(np.cos(np.arange(4) ** 2)), (2.0, -1.0, 0.5, -1.5)
            yield PropensityPrior((0,), (4.0,), centres, values, 2.0, 8.0)
        columns = tuple(j for j, letter in enumerate(self.columns) if letter in "TI")
        line = columns, tuple(0.05 * j for j in columns), tuple(0.2 + 0.1 * j for j in columns)
        if "few-slopes" in self.extras:
            yield SparsePrior(*line, 0.3, 0.3, 8.0, size=3)
        if "linear" in self.extras:
            yield LinearPrior(*line, 0.2, 0.2, 8.0)
        if "signed" in self.extras:
            yield LinearPrior(*line, 0.2, 0.2, 8.0, signs=((1, -1) * len(columns))[: len(columns)])
        if "monotone" in self.extras:
            signs = (1, -1, 0, 0)[: len(self.structure()["columns"])]
            steps = {"value_variance": 0.4, "own_spread": 0.8, "common_spread": 0.5, "signs": signs}
            yield MonotonePrior(**self.structure(), **steps, softness=0.05, log_softness_sd=1.5)
        if "wide" in self.extras:
            columns = tuple(j for j, letter in enumerate(self.columns) if letter in "NI")
            yield GivenWidePrior(2, 3, len(columns), columns, 0.2, 8.0)
        if "fine" in self.extras:
            yield GivenFinePrior(
                **dict.fromkeys(("size", "most_cells", "least_rows"), 1),
                scale=0.4,
                degrees=8.0,
                columns=tuple(j for j, letter in enumerate(self.columns) if letter == "N"),
                level_columns=tuple(j for j, letter in enumerate(self.columns) if letter == "L"),
            )
        values = {"value_variance": 0.2, "own_spread": 0.7, "common_spread": 0.6}
        if "effects" in self.extras:
            yield GroupedPrior(**self.one_cell(), **values)
        if "grouped" in self.extras:
            yield GroupedPrior(**self.by_level(), **values, amplitude_degrees=6.0)
        values = {"value_variance": 0.4, "scale_degrees": 8.0 * self.learned_k}
        values |= {"half_t": "half-t" in self.extras}
        if "hard" in self.families:
            yield HardPrior(**self.structure(), **values)
        if "soft" in self.families:
            values |= {"softness_spread": 1.2 * ("softness" in self.extras)}
            yield SoftPrior(**self.structure(), **values, softness=0.05, log_softness_sd=1.5)

    def problem(self):
        rng, geometry = np.random.default_rng(0), geometry_of(self.columns)
        weights = np.linspace(0.2, 1.8, ROWS) if self.weighted else None
        matrix = random_rows(geometry, ROWS, rng)
        return problem_of(matrix, geometry, np.zeros(ROWS, int), self.family(), weights)

    def guide(self, chain):
        for term in chain._sampler.terms if "trades" in self.extras else ():
            if hasattr(term, "follow"):  # far from even, so that a wrong ratio would show
                term.follow(4.0 ** -np.arange(len(self.columns)))

    def family(self):
        family = Probit(list(range(self.classes)), "int64") if self.classes else Normal()
        return family.symmetric([0]) if "symmetric" in self.extras else family


CASES = {
    **{
        f"{noise} p={p}": Case("N" * p, noise, omega=0.45 * p)
        for noise in ("ensemble", "constant")
        for p in (1, 2, 3, 5)
    },
    "omega=p": Case("NNN", omega=3),
    "weights": Case("NN", "both", weighted=True),
    "indicators": Case("NII"),
    "eskin": Case("NEE"),
    "circle": Case("0"),
    "spheres": Case("N001", omega=2),
    "binary": Case("NNN", classes=2),
    "three classes": Case("NN", classes=3),
    "four classes": Case("NE", classes=4, learned_k=True),
    "learned k": Case("NNN", learned_k=True),
    "soft": Case("NNN", families=("soft",)),
    "soft, every metric": Case("IE00", "constant", families=("soft",), omega=2),
    "soft, learned k": Case("NN", "constant", families=("soft",), learned_k=True),
    "binary, learned k": Case("NN", classes=2, families=("hard", "soft"), learned_k=True),
    "soft binary": Case("NN", classes=2, families=("soft",)),
    "sparse": Case("NNNI", sparse=True, omega=1.6),
    "everything": Case("NNI", "both", 0, ("hard", "soft"), 1.3, True, True, True),
    "level effects": Case("NL", "constant", extras="effects"),
    "grouped": Case("NNL", "constant", extras="grouped"),
    "grouped, sparse": Case("NLNI", learned_k=True, sparse=True, extras="grouped"),
    "level slopes": Case("NL", "constant", weighted=True, extras="level-slopes propensity"),
    "binary, propensity": Case("NN", classes=2, learned_k=True, extras="propensity"),
    "level noise": Case("NL", "constant", weighted=True, extras="level-noise"),
    "linear": Case("NTTT", "constant", learned_k=True, extras="linear"),
    "more slopes than rows": Case("N" + "T" * 9, "constant", learned_k=True, extras="linear"),
    "few slopes": Case("NTTI", "constant", weighted=True, extras="few-slopes"),
    # An indicator would hold a tessellation at two cells for longer than a batch.
    "trades": Case("NNNNNN", families=("hard", "soft"), sparse=True, extras="trades"),
    "trades, equal weights": Case("NNNNN", "constant", extras="trades"),
    "binary, relaxed": Case("NN", classes=2, learned_k=True, extras="relaxed vote"),
    "symmetric": Case("NN", classes=3, extras="symmetric"),
    "symmetric, with every step": Case(
        "NNTI", classes=3, learned_k=True, extras="symmetric relaxed vote few-slopes trades"
    ),
    "fine": Case("NNL", "constant", learned_k=True, weighted=True, extras="fine"),
    "wide": Case("NNI", "constant", learned_k=True, weighted=True, extras="wide"),
    "smooth": Case("NTI", "constant", learned_k=True, weighted=True, extras="smooth"),
    "fine, no over-relaxation": Case("NN", extras="fine"),
    "half-t": Case("NN", "constant", families=("hard", "soft"), learned_k=True, extras="half-t"),
    "random-scan": Case("NN", "constant", learned_k=True, extras="half-t random-scan"),
    "learned softness": Case("NN", "constant", families=("soft",), extras="softness"),
    "joint": Case("NNN", families=("soft",), weighted=True, extras="joint", size=3),
    "joint, omega=p": Case("NI", "constant", families=("soft",), omega=2, extras="joint"),
    "joint, sparse": Case(
        "NNNI", "constant", 0, ("soft",), 1.6, True, True, extras="joint softness half-t"
    ),
    "monotone": Case("NNN", "constant", families=(), weighted=True, extras="monotone", omega=1.8),
    "monotone, one column": Case("NT", "constant", families=(), extras="monotone signed"),
    "monotone, sparse": Case("NNNI", learned_k=True, sparse=True, extras="monotone"),
    "signed slopes": Case("NTTT", "constant", learned_k=True, extras="signed"),
    "binary, monotone": Case("NTN", classes=2, learned_k=True, extras="monotone signed"),
    "strength": Case("NN", "both", extras="strength"),
    **{
        f"binary, {extra}": Case("NNTTL", classes=2, learned_k=True, extras=extra)
        for extra in ("smooth", "linear", "effects", "grouped", "wide", "fine", "half-t")
    },
    "three classes, every term": Case(
        "NTIL", classes=3, learned_k=True, extras="linear effects grouped fine half-t"
    ),
}
CASES["every term"] = replace(
    CASES["everything"],
    columns="NTTLNI",
    extras="smooth linear effects grouped wide fine half-t strength level-noise joint",
)


def term_statistics(total):
    """Logs of a term's size show the level and the spread of its learned scale."""
    sizes = np.log(np.abs(total) + 0.01)
    yield "size", sizes.mean(axis=1)
    yield "size squared", (sizes.mean(axis=1) + 1) ** 2
    yield "size spread", sizes.var(axis=1)
    yield "sign", np.sign(total).mean(axis=1)
    yield "agreement", np.sign(total).mean(axis=1) ** 2


def statistics(ensembles, f, s, k):
    """Return named series, one value per draw."""
    bounded, log_s = np.tanh(f), np.log(s)
    series = {"log k": np.log(k), "log s": log_s[:, 0], "log s spread": log_s.var(axis=1)}
    series["log s squared"] = (log_s**2).mean(axis=1)
    for output, g in enumerate(bounded):
        series[f"f{output}"] = g[:, 0]
        series[f"f{output} squared"] = (g**2).mean(axis=1)
        series[f"f{output} spread"] = g.var(axis=1)
    for index, components in enumerate(ensembles):
        if "total" in components:
            series |= {f"{name} [{index}]": v for name, v in term_statistics(components["total"])}
        if "cells" not in components:
            continue
        cells, used = components["cells"], components["used"]
        dimensions = used.sum(axis=-1)
        log_softness = np.log(
            np.where(components["softness"] > 0, components["softness"] / 0.05, 1)
        )
        per_component = {
            "cells": cells,
            "dimensions": dimensions,
            "first column": used[..., 0],
            "last column": used[..., -1],
            "columns in common": (used[:, :1] & used[:, 1:]).sum(axis=-1),
            "squared coordinate": components["square"] / (cells * dimensions),
            "log softness": log_softness,
            "log softness squared": log_softness**2,
        }
        for b in (1, 2, 3):
            for d in (1, 2, 3):
                per_component[f"b={b}, d={d}"] = (cells == b) & (dimensions == d)
        series.update({f"{name} [{index}]": v.mean(axis=1) for name, v in per_component.items()})
    return series


def chain_statistics(result, problem, prior):
    ensembles = []
    for term, draws in zip(prior.terms, result.terms, strict=True):
        ensembles.append(own := {})
        has_ensemble = isinstance(term, EnsemblePrior)
        has_own_scales = has_ensemble and (term.levels > 1 or term.name == "monotone")
        if not has_ensemble or has_own_scales or (term in prior.noise and term.strength):
            is_factor = term in prior.noise
            total = np.full((result.draws, problem.covariates.padded_rows), is_factor, np.float32)
            term.apply(problem.covariates, draws, total)
            own["total"] = (np.log if is_factor else np.array)(total[:, : problem.rows])
        if not has_ensemble or term.one_cell:
            continue
        structure, draws = structures(draws), SimpleNamespace(**draws)
        count = len(draws.cells)
        used = np.zeros((count, len(problem.geometry)), bool)
        used[np.repeat(np.arange(count), draws.dimensions), draws.columns] = True
        square = np.bincount(
            np.repeat(np.arange(count), draws.dimensions * draws.cells), draws.centres**2
        )
        stored = {"cells": draws.cells, "used": used, "softness": draws.softness, "square": square}
        own |= {name: array[structure] for name, array in stored.items()}
    posterior = Posterior(problem.geometry, prior, (result,))
    f, s = draws_of(posterior, problem.matrix)
    return statistics(ensembles, f, s, result.trace["k"][result.kept])


@cache
def direct_statistics(case):
    problem, rng = case.problem(), np.random.default_rng(1)
    return statistics(
        *draw_prior(case.prior(), problem.matrix, problem.geometry, DIRECT_DRAWS, rng)
    )


def run_prior_only(chain, problem):
    chain._sampler.power = 0
    chain.advance(BURN_IN + PRIOR_SWEEPS)


def redraw_data(sampler, problem, error):
    responses, residuals = sampler.outcome.responses, sampler.outcome.residuals
    responses -= residuals
    np.divide(error, np.sqrt(sampler.noise.precisions), out=residuals)
    responses += residuals
    if classes := problem.family.class_count:
        wins = (responses.max(axis=0) > 0) | (len(responses) == classes)
        sampler.outcome.classes[:] = (responses.argmax(axis=0) + 1) * wins


def run_geweke(chain, problem, noise_factor=1.0):
    """Alternate a sweep with a fresh draw of the data, which leaves the prior invariant."""
    # Sweeps with trends or levels cost about twice as much.
    sweeps = GEWEKE_SWEEPS // (1 + (len(problem.geometry.measured) < len(problem.geometry)))
    shape = (BURN_IN + sweeps, *chain._sampler.outcome.responses.shape)
    for error in (noise_factor * np.random.default_rng(2).standard_normal(shape)).astype("f4"):
        redraw_data(chain._sampler, problem, error)
        chain.advance(1)


def run_fresh_starts(chain, problem):
    """Geweke's check for noise so small that the data pin f: each cycle starts from the prior."""
    sampler, rng = chain._sampler, np.random.default_rng(2)
    for _ in range(BURN_IN // CYCLE + CYCLES):
        sampler.power = 0
        chain.advance(CYCLE // 4)
        sampler.rebuild()
        redraw_data(
            sampler, problem, rng.standard_normal(sampler.outcome.responses.shape).astype("f4")
        )
        sampler.power = 1
        chain.advance(CYCLE - CYCLE // 4)


def z_scores(case, run, prior=None, thinning=1, **steps):
    problem, prior = case.problem(), prior or case.prior()
    chain = chain_of(problem, prior, BURN_IN, thinning, 3, **case.steps() | steps)
    case.guide(chain)
    run(chain, problem)
    direct, scores = direct_statistics(case), {}
    for name, series in chain_statistics(chain.result(), problem, prior).items():
        batches = series.astype(float).reshape(BATCHES, -1).mean(axis=1)
        variance = batches.var(ddof=1) / BATCHES + direct[name].var() / DIRECT_DRAWS
        # The constant lets a statistic that cannot vary differ by rounding.
        scores[name] = (batches.mean() - direct[name].mean()) / np.sqrt(variance + 1e-12)
    return scores


def outliers(scores):
    return {name: round(z, 1) for name, z in scores.items() if not abs(z) < LIMIT}


def altered(prior, part, **changes):
    if part == "variance":
        return replace(prior, variance=replace(prior.variance, **changes))
    if part == "level noise":
        return replace(prior, level_noise=(replace(*prior.level_noise, **changes),))
    count = 1 if part == "first" else len(prior.mean)
    terms = (*(replace(each, **changes) for each in prior.mean[:count]), *prior.mean[count:])
    return replace(prior, predictors=tuple(replace(each, terms=terms) for each in prior.predictors))


CHECKS = pytest.mark.parametrize("run", [run_prior_only, run_geweke], ids=["prior", "geweke"])


@CHECKS
@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=() if "every" in name else pytest.mark.slow) for name in CASES],
)
def test_chain_keeps_the_prior(name, run):
    assert outliers(z_scores(CASES[name], run)) == {}


@pytest.mark.slow
@CHECKS
@pytest.mark.parametrize("axes", [True, False], ids=["principal axes", "columns"])
def test_a_wide_linear_term_keeps_the_prior(axes, run, monkeypatch):
    monkeypatch.setattr("addivortes._sampling.linear.MOST_ROTATED", 3 if axes else 2)
    assert outliers(z_scores(CASES["linear"], run, slopes_per_sweep=2)) == {}


@pytest.mark.slow
@CHECKS
def test_joint_steps_of_some_tessellations_keep_the_prior(run):
    assert outliers(z_scores(CASES["joint"], run, joint_size=2)) == {}


@pytest.mark.slow
def test_the_prior_check_rejects_trades_without_their_ratio():
    def run(chain, problem):
        for term in chain._sampler.terms:
            # The picks follow the sums that were made before, and the ratio follows these.
            probes.column_guide(term)[:] = 1
        run_prior_only(chain, problem)

    assert outliers(z_scores(CASES["trades, equal weights"], run))


def test_the_random_scan_follows_the_signal_to_noise_ratio():
    def share_of_turns(threshold):
        case = Case("NN", "constant")
        chain = chain_of(case.problem(), case.prior(), 0, 1, 3, random_scan_below=threshold)
        chain.advance(2000)
        proposed = sum(counts[0, 0] for counts in chain.result().moves.values())
        return proposed / (2000 * case.size)

    assert share_of_turns(0.0) == share_of_turns(1e-6) == 1
    assert share_of_turns(1e9) == pytest.approx(0.2, abs=LIMIT * np.sqrt(0.2 * 0.8 / 2000))


@pytest.mark.parametrize("with_ratio", [True, False])
def test_renewals_keep_the_prior_of_weighted_columns(with_ratio):
    """The checks above cannot see this ratio: picking columns in turn is so nearly the prior."""
    weights, case = np.array([0.6, 0.25, 0.1, 0.05]), Case("NNNN", families=("soft",), sparse=True)
    thresholds = np.random.default_rng(0).random(60_000) * with_ratio
    (prior,) = case.prior().mean
    visited = probes.renewed_columns(case.problem().covariates, prior, weights, thresholds)
    scores = {}
    for size in range(1, 5):
        products = {frozenset(c): weights[list(c)].prod() for c in combinations(range(4), size)}
        for columns, product in products.items():
            chance = binom.pmf(size - 1, 3, case.omega / 4) * product / sum(products.values())
            batches = np.reshape([each == columns for each in visited], (BATCHES, -1)).mean(axis=1)
            scores[columns] = (batches.mean() - chance) / batches.std(ddof=1) * np.sqrt(BATCHES)
    assert (outliers(scores) == {}) == with_ratio


# A sampler told a prior that is slightly off has wrong ratios for the true one.
@pytest.mark.slow
@CHECKS
@pytest.mark.parametrize(
    ("name", "part", "changes"),
    [
        ("constant p=3", "mean", {"acceptance": "script"}),
        ("ensemble p=1", "mean", {"acceptance": "script"}),
        ("ensemble p=5", "variance", {"acceptance": "script"}),
        ("ensemble p=2", "variance", {"omega": 1.1}),
        ("spheres", "mean", {"cell_rate": 1.9}),
        ("eskin", "variance", {"cell_rate": 1.9}),
        ("binary", "mean", {"value_variance": 0.55}),
        ("three classes", "mean", {"acceptance": "script"}),
        ("learned k", "mean", {"scale_degrees": 4.0}),
        ("soft", "mean", {"log_softness_sd": 1.0}),
        ("binary, learned k", "mean", {"scale_degrees": 4.0}),
        ("sparse", "mean", {"concentration": 2.0}),
        ("joint", "mean", {"cell_rate": 1.9}),
        ("monotone", "mean", {"cell_rate": 1.9}),
        ("monotone", "mean", {"signs": (1, 1, 0)}),
    ],
    ids=str,
)
def test_checks_reject_a_wrong_ratio(name, part, changes, run):
    case = CASES[name]
    assert outliers(z_scores(case, run, altered(case.prior(), part, **changes)))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "part", "changes"),
    [
        ("level effects", "first", {"common_spread": 1.0}),
        ("grouped", "first", {"amplitude_degrees": 3.0}),
        ("grouped", "first", {"cell_rate": 1.9}),
        ("level slopes", "first", {"slope_variance": 0.5}),
        ("binary, propensity", "first", {"slope_variance": 4.0}),
        ("level noise", "level noise", {"strength": 0.6}),
        ("linear", "first", {"slope_variance": 0.3}),
        ("few slopes", "first", {"size": 5}),
        ("signed slopes", "first", {"signs": (1, -1, -1)}),
        ("more slopes than rows", "first", {"slope_variance": 0.6}),
        ("binary, relaxed", "first", {"variance": 4.0}),
        ("wide", "first", {"value_variance": 0.45}),
        ("smooth", "first", {"value_variance": 0.6}),
        ("smooth", "first", {"metric": (0.5,) * 6}),
        ("fine", "first", {"scale": 0.5}),
        ("binary, fine", "first", {"scale": 0.5}),
        ("half-t", "mean", {"half_t": False}),
        ("learned softness", "mean", {"softness_spread": 0.0}),
        ("strength", "variance", {"strength": 0.75}),
        ("binary, grouped", "first", {"own_spread": 1.2}),
    ],
    ids=str,
)
def test_the_prior_check_rejects_a_wrong_learned_scale(name, part, changes):
    case = CASES[name]
    assert outliers(z_scores(case, run_prior_only, altered(case.prior(), part, **changes)))


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        *("ensemble p=3", "constant p=3", "binary", "soft", "joint", "fine", "smooth"),
        *("few slopes", "symmetric", "binary, relaxed", "level slopes", "every term"),
        "monotone",
    ],
)
def test_geweke_rejects_a_wrong_likelihood(name):
    def run(chain, problem):
        run_geweke(chain, problem, noise_factor=0.85)

    assert outliers(z_scores(CASES[name], run))


# Tied rows leave the basis weights collinear, and the noise is a ten-thousandth of the signal.
LOW_NOISE = Case("II", "constant", families=("hard", "soft"), learned_k=True, noise_variance=1e-8)


@pytest.mark.slow
def test_chain_keeps_the_prior_with_low_noise(instruction_set):
    assert outliers(z_scores(LOW_NOISE, run_prior_only)) == {}
    assert outliers(z_scores(LOW_NOISE, run_fresh_starts, thinning=CYCLE)) == {}


@pytest.mark.slow
@pytest.mark.parametrize("family", ["hard", "soft"])
def test_float32_sums_fail_with_low_noise(family, monkeypatch):
    monkeypatch.setitem(cells.FLOAT32_LIMIT, family, np.inf)
    try:
        faults = outliers(z_scores(LOW_NOISE, run_fresh_starts, thinning=CYCLE))
    except FloatingPointError as divergence:
        faults = divergence
    assert faults
