"""Whether a smooth term earns its place: on held-out rows, a short run with it must clearly win."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from addivortes._core.geometry import ColumnKind
from addivortes._data.copies import row_keys
from addivortes._lead.centres import limits_of, smooth_prior
from addivortes._lead.metric import Inputs, Metric, Process, Sample, learned
from addivortes._lead.pilot import Length, Pilot
from addivortes._plan import Plan, plan
from addivortes._plan.data import EncodedData
from addivortes._plan.model import Lead
from addivortes._sampling.problem import Problem
from addivortes._sampling.ties import Ties


class _Effort(NamedTuple):
    steps: int  # towards the metric
    centres: int


_CONTEST, _FIT, _EXACT_FIT = _Effort(25, 400), _Effort(50, 750), _Effort(80, 1200)
_LARGE_FIT, _LARGE_ROWS = _Effort(150, 1000), 4000  # where the run is long enough to pay for more
_MOST_CENTRES_TIMES_ROWS = 48_000_000  # the chains share 4 bytes for each
_LEAST_BURN_IN, _FEWEST_DISTINCT_ROWS, _MOST_COLUMNS = 30, 20, 64
# The contest sees this share of the rows, within limits, and holds out a share of those.
_SEEN, _SEEN_ROWS, _HELD_OUT = 1 / 8, (1000, 2500), 1 / 4
_FITTED_ROWS = 8000  # from which a term that has won learns its metric
_SOME_ROWS = 256
# The term starts fitted, which in a short run is worth nearly this much of the loss by itself.
_SHORT, _FIRST_GAIN = Length(1, 120), 0.15
# Hard cells need longer to find a sharp step, which the term would blur. So it must win again,
# unless its first gain leaves no doubt.
_LONG, _LATER_GAIN, _LEAST_T, _SURE_GAIN = Length(2, 350), 0.05, 1.5, 0.85
# Shares of y's variance. There may be no noise if the first run leaves less than the first. There
# is none if the process errs by less than the second, and puts under a tenth of that down to noise;
# or if it errs by less than the third.
_QUIET, _CLOSE, _NEGLIGIBLE = 0.2, 0.01, 1e-4


def smooth_lead(data: EncodedData, planned: Plan) -> tuple[EncodedData, Lead] | None:
    problem, options = data.problem, planned.options
    rng = np.random.default_rng(options.seed)
    free = problem.geometry.free
    columns = free[problem.geometry.kind[free] != ColumnKind.ESKIN]
    is_affordable = planned.schedule.burn_in >= _LEAST_BURN_IN
    if not (options.fine and is_affordable and len(columns)):
        return None
    seen = rng.permutation(problem.rows)[: int(np.clip(_SEEN * problem.rows, *_SEEN_ROWS))]
    held, kept = map(problem.some, np.split(seen, [int(_HELD_OUT * len(seen))]))
    if len(np.unique(row_keys(kept.matrix[columns]))) < _FEWEST_DISTINCT_ROWS:
        return None

    without = Pilot(planned, kept, _SHORT, rng)
    most_used = np.argsort(-without.column_use[columns], kind="stable")[:_MOST_COLUMNS]
    inputs = Inputs.of(kept.covariates, np.sort(columns[most_used]))
    search = _Search(inputs, without.tie_correlation, planned.model.prior.learns_noise, rng)
    sample, family, process = without.sample(inputs), data.family.without_noise(), None
    if family and np.mean(without.errors**2) < _QUIET * sample.y.var():
        process = search.without_noise(replace(kept, family=family), replace(held, family=family))
        data = data.with_family(family, problem.row_data) if process else data
    is_exact = process is not None
    if process is None:
        process = search.process(None, sample, _CONTEST)
        if process.left_out_variance > (1 - _FIRST_GAIN) ** 2 * sample.variance:
            return None  # it could not win, even against a constant

    tried = plan(data, options, search.lead(process, kept, _CONTEST, is_exact))
    if not _wins(tried, planned, without, kept, held, rng):
        return None
    rows = data.problem.sample(_FITTED_ROWS)
    effort = _EXACT_FIT if is_exact else _LARGE_FIT if problem.rows > _LARGE_ROWS else _FIT
    sample = search.of_y(rows) if is_exact else Pilot(tried, rows, _SHORT, rng).sample(inputs)
    return data, search.lead(search.process(process, sample, effort), problem, effort, is_exact)


@dataclass(frozen=True)
class _Search:
    inputs: Inputs
    tie_correlation: float
    is_conjugate: bool  # so that the term can start at its conditional mean
    rng: np.random.Generator

    def process(self, start: Process | None, sample: Sample, effort: _Effort) -> Process:
        metric = start.metric if start else Metric.first(sample.x.shape[2], self.rng)
        return Process(learned(metric, sample, effort.steps, self.rng), sample)

    def of_y(self, rows: Problem) -> Sample:
        y = rows.response.target
        return Sample.of(self.inputs, rows.covariates, y[:, None], np.ones(len(y)))

    def without_noise(self, kept: Problem, held: Problem) -> Process | None:
        """Return the process of y itself, if it predicts closely and finds no noise."""
        ties, y = Ties.of(kept.covariates), kept.response.target
        if np.mean((ties.means(y) - y[ties.distinct]) ** 2) > _NEGLIGIBLE**2 * y.var():
            return None  # rows at one x differ
        sample, process = self.of_y(kept), None
        new_x = self.inputs.at(held.covariates, slice(None))
        new_y = held.response.target - y[ties.distinct].mean()
        # The first steps need only come near, and turn most tables down.
        for effort, leeway in ((_CONTEST, 5), (_FIT, 1)):
            process = self.process(process, sample, effort)
            error = np.mean((new_y - process.predict(new_x)[:, 0]) ** 2)
            most = _CLOSE if process.noise_variance < leeway * error / 10 else _NEGLIGIBLE
            if not error < leeway * most * sample.variance:
                return None
        return process

    def lead(self, process: Process, rows: Problem, effort: _Effort, is_exact: bool) -> Lead:
        most = min(effort.centres, math.ceil(_MOST_CENTRES_TIMES_ROWS / rows.rows))
        prior = smooth_prior(self.inputs, process, most, self.rng)
        absorbed = prior.left_open(prior.kernel(rows.sample(_SOME_ROWS).covariates, slice(None)))
        prior = replace(
            prior,
            limits=limits_of(prior.features, rows),
            leads=self.is_conjugate,
            correlation=self.tie_correlation,
            absorbed=float(absorbed.mean().clip(0, 1)),
        )
        if not is_exact:
            return Lead((prior,), process.left_out_variance, is_exact)
        # With too few centres to pass through every row, what they leave open acts as noise.
        left = prior.absorbed * process.variance * (prior.size < 1.5 * rows.rows)
        return Lead((prior,), process.noise_variance + left, is_exact)


def _wins(
    tried: Plan, plain: Plan, without: Pilot, kept: Problem, held: Problem, rng: np.random.Generator
) -> bool:
    """Losses are compared by their square roots, so that a few rows cannot rule."""
    ours, theirs = np.sqrt([Pilot(tried, kept, _SHORT, rng).losses(held), without.losses(held)])
    if not ours.sum() ** 2 < (1 - _FIRST_GAIN) * theirs.sum() ** 2:
        return False
    if ours.sum() ** 2 < (1 - _SURE_GAIN) * theirs.sum() ** 2:
        return True
    ours, theirs = np.sqrt([Pilot(each, kept, _LONG, rng).losses(held) for each in (tried, plain)])
    is_clear = np.mean(theirs - ours) * math.sqrt(held.rows) > _LEAST_T * np.std(theirs - ours)
    return bool(is_clear and ours @ ours < (1 - _LATER_GAIN) * theirs @ theirs)
