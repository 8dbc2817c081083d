"""An exact step for any likelihood, on terms that know only normal ones.

Let a row's log likelihood be l(η) in one predictor, with slope G(η), and let h be its curvature
where the chain usually is. Draw an auxiliary u ~ N(G(η) + P η, λ), with P = h + λ. Were l
quadratic, η given u would have just the normal likelihood of a response u / P with precision P.
The terms make a reversible sweep under that, and a Metropolis test corrects for the rest.

A larger λ makes shorter steps that pass more often. Neither it nor h may depend on η itself.
docs/model.md has the derivation.
"""

import numpy as np

from libc.math cimport INFINITY, exp, fabs, isfinite, sqrt

from ..runtime.arena cimport start_of
from ..runtime.variates cimport exponential, normal, pick, uniform
from ..terms.constant cimport Constant
from ..terms.noise cimport Noise
from ..terms.sum cimport Sum
from ..terms.term cimport Term
from .outcome cimport Outcome

LEAST_SPREAD, FIRST_SPREAD = 1e-3, 0.3
TUNING_LIMITS = np.array([[-3.0, -12.0], [20.0, 2.0]])
# Each predictor tunes the logs of its damping, which scales λ, and of its constant's step.
cdef enum:
    DAMPING, CONSTANT_STEP
# The best rates for a step that follows the slope, and for a random walk, are about these.
cdef double[2] WANTED_RATES = [0.7, 0.4]
cdef double SHIFT_CHANCE = 0.3  # of a move on the constant beside other terms, which can stand in
# Many sweeps of the burn-in go untested and hardly damped, as tested ones are slow to fill terms
# of many cells. Such a sweep may lose so much log likelihood, times the root of the rows.
cdef double BOLD_CHANCE = 0.6, BOLD_UNTIL = 0.98, BOLD_LOSS = 1
cdef double TUNING_RATE = 0.5
cdef double MEMORY = 0.9  # of the centres and spreads, from one sweep of the burn-in to the next
# They follow the chain at each of its first sweeps, and then less often, as that takes time.
cdef long long FIRST_SWEEPS = 12, FOLLOWING_PERIOD = 4
cdef double SLOPE_STEP = 0.01  # of a row's spread
cdef double LEAST_PRECISION = 1e-9  # as 0 marks padding
cdef double STEEPEST = 1e15  # so that a working response fits in a float32
# A chain with a shorter burn-in, or from a release without this step, is tuned for so many sweeps.
cdef long long LEAST_TUNING = 50


cdef class Surrogate(Outcome):
    """`log_density(*predictors)` gives each row's, and broadcasts. A row stands for `counts`."""

    cdef object log_density, counts, shared_counts, logs, points, moves, curvatures, variances
    cdef readonly object values, centres, spreads, tuning
    cdef list widths  # of each predictor's values: one will do for a constant
    cdef Noise noise
    cdef long long tuned
    cdef bint tunes, burns_in, remeasures
    cdef double others_start, rescaling_start, other_chance
    cdef double* count
    cdef double* point  # four values of one predictor for each row
    cdef double* auxiliary_variance
    cdef const double* curvature
    cdef double* slope
    cdef double* pull  # u - P η
    cdef float* precision
    cdef float* scratch

    def __init__(self, covariates, log_density, int predictors, counts, bit_generator):
        super().__init__(covariates, np.zeros((1, covariates.rows)), 1, bit_generator)
        self.log_density, self.counts = log_density, np.array(counts, np.float64)
        self.shared_counts, self.points = self.counts.copy(), np.zeros((4, self.rows))
        self.count, self.point = address(self.shared_counts), address(self.points)
        self.values = np.zeros((predictors, self.rows))
        self.centres = np.zeros((predictors, self.rows), np.float32)
        self.spreads = np.full((predictors, self.rows), FIRST_SPREAD, np.float32)
        self.tuning = np.zeros((predictors, 2))
        self.curvatures, self.variances = np.zeros((2, predictors, self.rows))
        self.slope = <double*>self.arena.allocate(3 * self.rows * sizeof(double))
        self.pull, self.auxiliary_variance = self.slope + self.rows, self.slope + 2 * self.rows
        self.precision = <float*>self.arena.allocate(2 * self.padded_rows * sizeof(float))
        self.scratch = self.precision + self.padded_rows

    def attach(self, predictors, Noise noise):
        cdef Sum predictor
        self.noise, self.moves = noise, [predictor.terms[0].moves for predictor in predictors]
        self.widths = []
        for index, predictor in enumerate(predictors):
            self.widths.append(self.rows if predictor.count > (predictor.constant is not None) else 1)
            for name in ("whole_sweep", "shift_constant", "rescale_term"):
                self.moves[index][name] = np.zeros(2, np.int64)
            self.add_up(predictor)
            self.values[index] = self.centres[index] = self.points[0]

    def tune(self, steps, phases):
        self.others_start, self.other_chance = phases.other_predictors, steps.other_chance
        self.rescaling_start = max(phases.acceleration, phases.hard, phases.other_predictors)
        self.remeasures = len(self.values) > 1 and self.rows < steps.remeasuring_below
        self.refresh()

    def discount(self, shares):
        self.shared_counts[:] = self.counts if shares is None else self.counts * shares

    def refresh(self):
        """Work out the rows' likelihoods afresh."""
        self.logs = np.array(self.log_density(*self.values), np.float64)
        self.survey()

    def survey(self):
        """Measure each predictor's curvature, with the others at their centres too."""
        for index in range(0 if self.remeasures else len(self.values)):
            if index and self.widths[index] == 1:
                continue
            self.place_about_centres(index, 0)
            logs = self.evaluate(index, 3, self.centres.astype(np.float64))
            self.measure(index, address(logs))

    def working_rows(self, int output, Noise noise):
        self.points[:2] = self.values[output] + np.array([[-0.01], [0.01]])
        below, above = self.evaluate(output, 2)
        with np.errstate(invalid="ignore"):
            differences = np.array([above - below, 2 * self.logs - above - below])
        slopes, curvatures = np.where(np.isfinite(differences), differences, 0) / [[0.02], [1e-4]]
        # A row that says little has a bounded residual, as a rare event must.
        weights = np.maximum(curvatures, np.abs(slopes) / 2) + LEAST_PRECISION
        rows = np.array([slopes / weights, weights * self.counts, np.ones(self.rows)], np.float32)
        return tuple(rows)

    def state(self):
        return {
            "values": self.values.astype(np.float32),
            "centres": self.centres.copy(),
            "spreads": self.spreads.copy(),
            "tuning": self.tuning.copy(),
            "tuned": np.array([self.tuned], np.int64),
        }

    def restore(self, state):
        self.values[:], self.tuning[:] = state["values"], state["tuning"]
        self.centres[:], self.spreads[:] = state["centres"], state["spreads"]
        self.residuals[:], self.tuned = -self.values[0], state["tuned"][0]
        self.refresh()

    cpdef bint passes(self, double log_ratio):
        """The Metropolis test. It fails a ratio that is not a number."""
        return -exponential(self.stream) < log_ratio

    cdef double log_likelihood(self, Noise noise, double log_precisions) noexcept nogil:
        with gil:
            return self.total(address(self.logs))

    cdef int advance(self, int index, Sum predictor, const float* precision, double power,
                     double progress) except -1 nogil:
        with gil:
            if index == 0:
                self.burns_in = progress < 1
                self.tunes = self.burns_in or self.tuned < LEAST_TUNING
                self.tuned += self.tunes
                if self.tunes and self.tuned <= FIRST_SWEEPS:
                    self.follow(MEMORY)
                elif self.tunes and self.tuned % FOLLOWING_PERIOD == 0:
                    self.follow(MEMORY**FOLLOWING_PERIOD)
            self.move(index, predictor, power, progress)
        return 0

    cdef int move(self, int index, Sum predictor, double power, double progress) except -1:
        cdef Constant constant = predictor.constant
        cdef const double* value = address(self.values) + index * self.rows
        cdef bint varies = predictor.count > (constant is not None)
        cdef size_t row
        cdef int partition
        if index and progress < self.others_start:
            varies = False
        if index and varies and uniform(self.stream) > self.other_chance:
            return 0
        if constant is not None:
            if not varies or self.tuned <= FIRST_SWEEPS or uniform(self.stream) < SHIFT_CHANCE:
                self.shift_constant(index, constant, power)
            elif progress >= self.rescaling_start and (index or uniform(self.stream) < SHIFT_CHANCE):
                self.rescale_term(index, predictor, power)
        if varies:
            self.move_terms(index, predictor, power, progress)
            for term in predictor.terms:
                for partition in range((<Term>term).partition_count()):
                    self.move_cells(index, term, partition, power)
        for row in range(0 if index else self.rows):
            self.residual[row] = -value[row]
        return 0

    cdef int move_terms(self, int index, Sum predictor, double power, double progress) except -1:
        """The step of this module's title."""
        cdef const double* value = address(self.values) + index * self.rows
        cdef const float* spread = floats(self.spreads) + index * self.rows
        cdef size_t row, rows = self.rows
        cdef bint is_bold = progress < BOLD_UNTIL and uniform(self.stream) < BOLD_CHANCE
        cdef double log_damping = address(self.tuning)[2 * index + DAMPING]
        self.linearise(index, min(log_damping, 0) if is_bold else log_damping)
        predictor.propose(self.scratch, self.precision, progress, uniform(self.stream) < 0.5)

        self.add_up(predictor)
        for row in range(rows):
            self.point[rows + row] = self.point[row] + SLOPE_STEP * spread[row]
        logs = self.evaluate(index, 2)
        cdef const double* new = address(logs)
        cdef double gain = self.total(new) - self.total(address(self.logs))
        cdef double log_ratio = power * gain, change, before, after
        for row in range(rows):
            change = self.point[row] - value[row]
            before = self.pull[row] - self.slope[row]
            after = self.pull[row] - self.precision[row] * change - self.slope_of(
                row, new[row], new[rows + row], SLOPE_STEP * spread[row]
            )
            log_ratio += (before * before - after * after) / (2 * self.auxiliary_variance[row])
            log_ratio -= (self.pull[row] - self.precision[row] * change / 2) * change
        # Far from the posterior the test would hold a chain back, so a burn-in takes any gain.
        cdef bint is_kept = self.burns_in and gain > 0 and isfinite(gain)
        if is_bold:
            is_kept = isfinite(gain) and gain > -BOLD_LOSS * sqrt(rows)
        elif not is_kept:
            is_kept = isfinite(gain) and self.passes(log_ratio)
            self.adjust(index, DAMPING, log_ratio)
        predictor.conclude(is_kept)
        return self.settle(index, "whole_sweep", is_kept, logs)

    cdef int linearise(self, int index, double log_damping) except -1:
        """Draw u, and leave the working residuals in `scratch`, beside their precisions."""
        cdef const double* value = address(self.values) + index * self.rows
        cdef const float* spread = floats(self.spreads) + index * self.rows
        cdef const double* undamped = address(self.variances) + index * self.rows
        cdef size_t row, rows = self.rows
        self.curvature = address(self.curvatures) + index * rows
        for row in range(rows):
            self.point[row] = value[row] + SLOPE_STEP * spread[row]
        if self.remeasures:
            self.place_about_centres(index, 1)
        logs = self.evaluate(index, 4 if self.remeasures else 1)
        cdef const double* ahead = address(logs)
        if self.remeasures:
            self.measure(index, ahead + rows)
        cdef const double* own = address(self.logs)
        # A damping that varies gets a chain out of places that the burn-in did not see.
        cdef double damping = exp(log_damping + normal(self.stream) / 2)
        cdef double curvature, variance
        for row in range(rows):
            curvature = self.curvature[row]
            variance = max(-curvature, 0) + damping * undamped[row]
            self.auxiliary_variance[row] = variance = self.count[row] * variance + LEAST_PRECISION
            self.precision[row] = max(self.count[row] * curvature + variance, LEAST_PRECISION)
            self.slope[row] = self.slope_of(row, own[row], ahead[row], SLOPE_STEP * spread[row])
            self.pull[row] = self.slope[row] + sqrt(variance) * normal(self.stream)
            self.scratch[row] = self.pull[row] / self.precision[row]
        for row in range(rows, self.padded_rows):
            self.scratch[row] = 0
        return 0

    cdef void place_about_centres(self, int index, int first) noexcept:
        cdef const float* centre = floats(self.centres) + index * self.rows
        cdef const float* spread = floats(self.spreads) + index * self.rows
        cdef double* point = self.point + first * self.rows
        cdef size_t row
        cdef int side
        for side in range(3):
            for row in range(self.rows):
                point[side * self.rows + row] = centre[row] + (side - 1.0) * spread[row]

    cdef int measure(self, int index, const double* logs) except -1:
        """Work out each row's h, and its λ before any damping, from the logs at those points."""
        cdef const float* spread = floats(self.spreads) + index * self.rows
        cdef double* curvatures = address(self.curvatures) + index * self.rows
        cdef double* undamped = address(self.variances) + index * self.rows
        cdef size_t row, rows = self.rows
        cdef double width, curvature, tilt, total = 0
        for row in range(rows):
            width = spread[row]
            curvature = (2 * logs[rows + row] - logs[row] - logs[2 * rows + row]) / (width * width)
            tilt = fabs(logs[2 * rows + row] - logs[row]) / (2 * width)
            if not fabs(curvature) < STEEPEST:  # the edge of the support is near
                curvature, tilt = 0, 1 / (width * width)
            # The true curvature strays in proportion to η's spread. The tilt serves where it is 0.
            curvatures[row], undamped[row] = curvature, width * (fabs(curvature) + tilt / 4)
            total += 1 / max(curvature, 1)
        if index == 0:  # the stopping rule asks for the rows' mean noise, on the scale of f
            self.noise.level = total / rows
            self.noise.rebuild()
        return 0

    cdef inline double slope_of(self, size_t row, double here, double ahead,
                                double step) noexcept:
        """Any function of η would keep the step exact, so a difference will do."""
        cdef double slope = (ahead - here) / step + self.curvature[row] * step / 2
        return self.count[row] * slope if fabs(slope) < STEEPEST else 0

    cdef int move_cells(self, int index, Term term, int partition, double power) except -1:
        """Test each cell alone. One test for thousands of loose values allows only short steps."""
        cdef double* value = address(self.values) + index * self.rows
        cdef const double* curvature = address(self.curvatures) + index * self.rows
        cdef double* own = address(self.logs)
        cdef size_t row
        for row in range(self.rows):
            self.precision[row] = self.count[row] * max(curvature[row], 0)
        term.propose_cells(partition, self.precision, self.scratch)
        for row in range(self.rows):
            self.point[row] = <float>(value[row] + self.scratch[row])
        logs = self.evaluate(index, 1)
        cdef const double* new = address(logs)
        for row in range(self.rows):
            self.scratch[row] = power * self.count[row] * (new[row] - own[row])
            if not isfinite(new[row]):
                self.scratch[row] = -INFINITY
        term.conclude_cells(partition, self.scratch)
        for row in range(self.rows):
            if self.scratch[row]:
                value[row], own[row] = self.point[row], new[row]
        return 0

    cdef int shift_constant(self, int index, Constant constant, double power) except -1:
        cdef const double* value = address(self.values) + index * self.rows
        cdef double log_step = address(self.tuning)[2 * index + CONSTANT_STEP]
        cdef double shift = exp(log_step + normal(self.stream) / 2) * normal(self.stream)
        cdef size_t row
        for row in range(self.rows):
            self.point[row] = <float>(value[row] + shift)
        logs = self.evaluate(index, 1)
        cdef double log_ratio = self.direct_ratio(logs, constant, shift, power)
        cdef bint is_kept = isfinite(log_ratio) and self.passes(log_ratio)
        self.adjust(index, CONSTANT_STEP, log_ratio)
        constant.value += is_kept * shift
        return self.settle(index, "shift_constant", is_kept, logs)

    cdef int rescale_term(self, int index, Sum predictor, double power) except -1:
        """Scale a term with its prior, which lets it vanish quickly where the data are weak.

        The constant takes up the change in the term's average.
        """
        cdef const double* value = address(self.values) + index * self.rows
        cdef int place = pick(self.stream, predictor.count)
        cdef Term term = predictor.terms[place]
        cdef double factor = exp(normal(self.stream) * exp(0.5 - 3 * uniform(self.stream)))
        cdef double average = 0
        cdef size_t row
        if not predictor.prior.terms[place].learns_scale:
            return 0
        for row in range(self.padded_rows):
            self.scratch[row] = 0
        term.take_out(self.scratch)
        for row in range(self.rows):
            average -= <double>self.scratch[row] / self.rows
        if not average:  # it has no cells
            return 0
        for row in range(self.rows):
            self.point[row] = <float>(value[row] - (factor - 1) * (self.scratch[row] + average))
        logs = self.evaluate(index, 1)
        cdef double log_ratio = term.rescaling_ratio(factor) + self.direct_ratio(
            logs, predictor.constant, (1 - factor) * average, power
        )
        cdef bint is_kept = isfinite(log_ratio) and self.passes(log_ratio)
        if is_kept:
            term.rescale(factor)
            predictor.constant.value += (1 - factor) * average
        return self.settle(index, "rescale_term", is_kept, logs)

    cdef double direct_ratio(self, logs, Constant constant, double shift, double power):
        cdef double gain = self.total(address(logs)) - self.total(address(self.logs))
        cdef double old = constant.value
        return power * gain + constant.log_prior(old + shift) - constant.log_prior(old)

    cdef int settle(self, int index, str move, bint is_kept, logs) except -1:
        """Count a move, and keep its first points if it has passed."""
        counts = self.moves[index][move]
        counts[0] += 1
        if is_kept:
            counts[1] += 1
            self.values[index], self.logs = self.points[0], logs[0]
        return 0

    def follow(self, double memory):
        gaps = self.values - self.centres
        self.centres += (1 - memory) * gaps
        squares = memory * np.square(self.spreads) + (1 - memory) * np.square(gaps)
        self.spreads[:] = np.maximum(np.sqrt(squares), LEAST_SPREAD)
        self.survey()

    cdef int adjust(self, int index, int which, double log_ratio) except -1:
        if not self.tunes:
            return 0
        cdef double chance = exp(min(log_ratio, 0)) if isfinite(log_ratio) else 0
        cdef double excess = TUNING_RATE * (chance - WANTED_RATES[which])
        cdef double* own = address(self.tuning) + 2 * index + which
        cdef double moved = own[0] + (-excess if which == DAMPING else 2 * excess)
        own[0] = min(max(moved, <double>TUNING_LIMITS[0, which]), <double>TUNING_LIMITS[1, which])
        return 0

    cdef void add_up(self, Sum predictor) noexcept:
        """Put the predictor's values in the first points. The residuals would have lost digits."""
        cdef size_t row
        with nogil:
            for row in range(self.padded_rows):
                self.scratch[row] = -predictor.intercept
            predictor.take_out(self.scratch)
            for row in range(self.rows):
                self.point[row] = -self.scratch[row]

    cdef object evaluate(self, int index, int count, others=None):
        """Return the rows' log densities with one predictor at each of the first points."""
        predictors = list(self.values if others is None else others)
        predictors[index] = self.points[:count]
        for other in range(1, len(predictors)):
            predictors[other] = predictors[other][..., : self.widths[other]]
        logs = np.ascontiguousarray(self.log_density(*predictors), np.float64)
        if logs.shape != (count, self.rows):
            raise ValueError(f"The density has shape {logs.shape}, not {(count, self.rows)}.")
        return logs

    cdef double total(self, const double* logs) noexcept:
        cdef double total = 0
        cdef size_t row
        for row in range(self.rows):
            total += self.count[row] * logs[row]
        return total


cdef inline double* address(array) except NULL:
    return <double*>start_of(array)


cdef inline float* floats(array) except NULL:
    return <float*>start_of(array)
