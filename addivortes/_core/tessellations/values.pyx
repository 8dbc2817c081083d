"""The conjugate distributions of cell values: marginal likelihoods and conditional draws."""

import numpy as np

cimport cython
from libc.math cimport exp, fabs, log, sqrt
from libc.string cimport memmove

from ..runtime.variates cimport exponential, gamma, normal, uniform
from .tessellation cimport MAX_CELLS

# A prior precision below this share of a soft cell's own is lost to rounding even in float64.
cdef double LEAST_RIDGE = 1e-13
# Of a learned value variance, over its prior's. Heavy rows of classes that can be told apart drive
# it up without end, until the rounding of float32 values outweighs the noise and feeds on itself.
cdef double LARGEST_GROWTH = 1e8
cdef double LARGEST_DEVIATE = 7
cdef double LEAST_SHAPE = 1.5, LARGEST_SHAPE = 1e8


cdef class CellPrior:
    """Reads the sums that the row kernels make for one tessellation.

    Each cell has `levels` values. `learns` is false while the tessellations are held at one cell.
    """

    def __cinit__(self, *arguments):
        self.levels = 1

    def state(self):
        """Return whatever part of the prior can be learned."""
        return {}

    def restore(self, state):
        pass

    cdef size_t sum_count(self, int cells) noexcept nogil:
        return 2 * cells * self.levels

    cdef void select(self, int component) noexcept nogil:
        """Turn to this tessellation, before its update."""

    cdef bint arrange(self, const Tessellation* shape) noexcept nogil:
        """Turn to this structure, before `digest`, and say whether the prior allows it."""
        return True

    cdef void digest(self, double* sums, int cells) noexcept nogil:
        """Rewrite fresh sums in the form that the other methods read."""

    cdef double log_marginal(self, const double* sums, int cells) noexcept nogil:
        return 0

    cdef void draw(self, bitgen_t* stream, const double* sums, int cells,
                   float* values) noexcept nogil:
        pass

    cdef void move_scale(self, bitgen_t* stream, const double* sums, int cells) noexcept nogil:
        """Move any part of the prior that is learned with the values integrated out."""

    cdef void hold(self, const double* sums, int cells, const float* values) noexcept nogil:
        """Note where `values` stand in their conditional distribution, for over-relaxation."""

    cdef void forget(self, int cell) noexcept nogil:
        """A cell has been removed since `hold`."""

    cdef void update(self, bitgen_t* stream, Component* components, int count) noexcept nogil:
        """Draw whatever part of the prior is learned."""


cdef class NormalCellPrior(CellPrior):
    """Normal values. The sums of a cell are W, of precisions, and S, of weighted residuals.

    Draws are over-relaxed (Adler, 1981): a value lands on the far side of its conditional mean,
    so that signal passes steadily, not by a random walk. Standardised values are N(0, I)
    whatever the structure, so they can be carried across an accepted move.
    """

    def __cinit__(self, prior):
        self.value_variance = self.prior_variance = prior.value_variance
        self.prior_degrees, self.half_t = prior.scale_degrees, prior.half_t
        self.levels, self.arena = prior.levels, Arena()
        self.deviates = <double*>self.arena.allocate(prior.max_values * sizeof(double))

    def state(self):
        return {"value_variance": np.array([self.value_variance])}

    def restore(self, state):
        self.value_variance = state["value_variance"][0]

    cdef double log_marginal(self, const double* sums, int cells) noexcept nogil:
        cdef double total = 0, determinant = 1, inflation
        cdef int cell
        for cell in range(cells * self.levels):
            inflation = 1 + self.value_variance * sums[2 * cell]
            total += self.value_variance * sums[2 * cell + 1] * sums[2 * cell + 1] / inflation
            total -= fold_into_log(&determinant, inflation)
        return (total - log(determinant)) / 2

    @cython.final
    cdef (double, double) conditional(self, double weight, double total) noexcept nogil:
        """The mean and variance of a cell's value."""
        cdef double variance = self.value_variance / (1 + self.value_variance * weight)
        return variance * total, variance

    cdef void draw(self, bitgen_t* stream, const double* sums, int cells,
                   float* values) noexcept nogil:
        cdef double mean, variance, deviate
        cdef int at = 0, level
        for _ in range(cells):
            for level in range(self.levels):
                mean, variance = self.conditional(sums[2 * at], sums[2 * at + 1])
                # The last code but one stands for unseen levels. No row holds its values back, so
                # over-relaxation would only make their draws alike.
                if level == self.levels - 2:
                    deviate = normal(stream)
                else:
                    deviate = self.deviate(stream, at)
                values[at] = mean + sqrt(variance) * deviate
                at += 1

    cdef void hold(self, const double* sums, int cells, const float* values) noexcept nogil:
        cdef double mean, variance
        cdef int cell
        for cell in range(cells * self.levels):
            mean, variance = self.conditional(sums[2 * cell], sums[2 * cell + 1])
            self.deviates[cell] = (values[cell] - mean) / sqrt(variance)
        self.trust_deviates(cells * self.levels)

    cdef void trust_deviates(self, int count) noexcept nogil:
        """Hold none if one is so large that the chain cannot have settled: it would run away."""
        cdef int cell
        self.held = count
        for cell in range(count):
            if not fabs(self.deviates[cell]) < LARGEST_DEVIATE:
                self.held = 0

    cdef void forget(self, int cell) noexcept nogil:
        cdef double* first = self.deviates + cell * self.levels
        if cell * self.levels < self.held:
            self.held -= self.levels
            memmove(first, first + self.levels, (self.held - cell * self.levels) * sizeof(double))

    @cython.final
    cdef double deviate(self, bitgen_t* stream, int cell) noexcept nogil:
        if cell >= self.held:
            return normal(stream)
        return self.refresh * normal(stream) - self.overrelaxation * self.deviates[cell]

    cdef void update(self, bitgen_t* stream, Component* components, int count) noexcept nogil:
        """Draw the value variance, then each tessellation's average value given their total.

        Only that total enters f. The averages would otherwise wander slowly, and hold the
        variance back, so it is drawn with them integrated out.
        """
        cdef double squares = 0, freedom = 1, total = 0, spread = 0, average, fresh
        cdef Component* component
        cdef int cell
        if self.prior_degrees == 0 or (self.half_t and not self.learns):
            return
        for component in components[:count]:
            average = average_value(component)
            for cell in range(component.shape.cells):
                squares += (component.values[cell] - average) ** 2
            freedom += component.shape.cells - 1
            total += average
            spread += 1.0 / component.shape.cells
        if self.half_t:
            self.value_variance = half_t_variance(
                stream, self.value_variance, self.prior_variance, self.prior_degrees,
                squares + total * total / spread, freedom,
            )
        else:
            self.value_variance = (
                (self.prior_degrees * self.prior_variance + squares + total * total / spread)
                / (2 * gamma(stream, (self.prior_degrees + freedom) / 2))
            )
        self.value_variance = min(self.value_variance, LARGEST_GROWTH * self.prior_variance)
        for component in components[:count]:
            fresh = sqrt(self.value_variance / component.shape.cells) * normal(stream)
            shift_values(component, fresh - average_value(component))
            total -= average_value(component)
        for component in components[:count]:
            shift_values(component, total / spread / component.shape.cells)

    cdef double rescaling_ratio(self, double factor) noexcept nogil:
        """The change in the log prior density of log(value_variance) that `rescale` makes."""
        cdef double spread = self.prior_variance / self.value_variance
        if self.half_t:
            return half_t_rescaling(1 / spread, self.prior_degrees, factor)
        return self.prior_degrees * (spread * (1 - 1 / (factor * factor)) / 2 - log(factor))

    cdef void rescale(self, double factor) noexcept nogil:
        self.value_variance *= factor * factor


cdef class SoftCellPrior(NormalCellPrior):
    """Normal values under shared rows: A = Phi' W Phi + I / value_variance, and u = Phi' W R.

    The sums of cell c are u[c], then row c of Phi' W Phi up to its diagonal.
    """

    cdef size_t sum_count(self, int cells) noexcept nogil:
        return soft_start(cells)

    cdef void digest(self, double* sums, int cells) noexcept nogil:
        """Leave L^-1 u in place of u, and A's Cholesky factor L with its diagonal inverted."""
        cdef double pivot, ridge, solved, prior_precision = 1 / self.value_variance
        cdef double* row
        cdef const double* above
        cdef int i, j, k
        for i in range(cells):
            row, solved = sums + soft_start(i) + 1, sums[soft_start(i)]
            ridge = max(prior_precision, LEAST_RIDGE * row[i])
            pivot = row[i] + ridge
            for j in range(i):
                above = sums + soft_start(j) + 1
                for k in range(j):
                    row[j] -= row[k] * above[k]
                row[j] *= above[j]
                pivot -= row[j] * row[j]
                solved -= row[j] * sums[soft_start(j)]
            row[i] = 1 / sqrt(max(pivot, ridge))  # only rounding can take it lower
            sums[soft_start(i)] = solved * row[i]

    cdef double log_marginal(self, const double* sums, int cells) noexcept nogil:
        cdef double total = 0, determinant = 1, solved, inverse
        cdef int i
        for i in range(cells):
            solved, inverse = sums[soft_start(i)], sums[soft_start(i) + 1 + i]
            total += solved * solved
            total -= fold_into_log(&determinant, self.value_variance / (inverse * inverse))
        return (total - log(determinant)) / 2

    cdef void draw(self, bitgen_t* stream, const double* sums, int cells,
                   float* values) noexcept nogil:
        """Solve L' values = L^-1 u + noise."""
        cdef double[MAX_CELLS] solution
        cdef const double* row
        cdef int i, j
        for i in range(cells):
            solution[i] = sums[soft_start(i)] + self.deviate(stream, i)
        for i in range(cells - 1, -1, -1):
            row = sums + soft_start(i) + 1
            solution[i] *= row[i]
            values[i] = solution[i]
            for j in range(i):
                solution[j] -= row[j] * solution[i]

    cdef void hold(self, const double* sums, int cells, const float* values) noexcept nogil:
        cdef const double* row
        cdef int i, j
        for i in range(cells):
            row = sums + soft_start(i) + 1
            self.deviates[i] = values[i] / row[i] - sums[soft_start(i)]
            for j in range(i):
                self.deviates[j] += row[j] * values[i]
        self.trust_deviates(cells)


cdef class GroupedCellPrior(NormalCellPrior):
    """Each tessellation has a variance of its own, whose log is normal about a learned common mean.

    Most levels have few rows, so that a variance drawn given their values would hardly move. It is
    drawn with them integrated out. Each level also has an amplitude, which multiplies its values in
    every tessellation, so that a few levels can stray far. Its square is inverse chi-squared.
    """

    def __cinit__(self, prior):
        self.size = prior.size
        self.own_precision = prior.own_spread**-2
        self.common_precision = prior.common_spread**-2
        self.log_variances = logs = np.full(self.size + 1, log(prior.value_variance))
        self.log_variance = <double*>self.arena.borrow(logs, np.float64, self.size + 1)
        self.amplitudes, self.amplitude_degrees = np.ones(self.levels), prior.amplitude_degrees
        self.amplitude = <double*>self.arena.borrow(self.amplitudes, np.float64, self.levels)
        self.squares = <double*>self.arena.allocate(self.levels * sizeof(double))
        self.standardised = <float*>self.arena.allocate(prior.max_values * sizeof(float))

    def state(self):
        return {"log_variances": self.log_variances.copy(), "amplitudes": self.amplitudes.copy()}

    def restore(self, state):
        self.log_variances[:], self.amplitudes[:] = state["log_variances"], state["amplitudes"]

    cdef void select(self, int component) noexcept nogil:
        self.component, self.value_variance = component, exp(self.log_variance[component])

    cdef void digest(self, double* sums, int cells) noexcept nogil:
        """Leave the sums of the values over their amplitudes."""
        cdef int level
        for _ in range(cells):
            for level in range(self.levels):
                sums[0] *= self.amplitude[level] * self.amplitude[level]
                sums[1] *= self.amplitude[level]
                sums += 2

    cdef void hold(self, const double* sums, int cells, const float* values) noexcept nogil:
        cdef int cell, at, level
        for cell in range(cells):
            at = cell * self.levels
            for level in range(self.levels):
                self.standardised[at + level] = values[at + level] / self.amplitude[level]
        NormalCellPrior.hold(self, sums, cells, self.standardised)

    cdef void move_scale(self, bitgen_t* stream, const double* sums, int cells) noexcept nogil:
        cdef double old = self.log_variance[self.component], common = self.log_variance[self.size]
        cdef double new = old + 1.5 * normal(stream) * exp(-3 * uniform(stream))
        cdef double log_ratio = self.own_precision * (old - new) * ((old + new) / 2 - common)
        log_ratio -= self.log_marginal(sums, cells)
        self.value_variance = exp(new)
        if -exponential(stream) < log_ratio + self.log_marginal(sums, cells):
            self.log_variance[self.component] = new
        self.select(self.component)

    cdef void draw(self, bitgen_t* stream, const double* sums, int cells,
                   float* values) noexcept nogil:
        cdef int cell, level
        NormalCellPrior.draw(self, stream, sums, cells, values)
        for cell in range(cells):
            for level in range(self.levels):
                values[cell * self.levels + level] *= self.amplitude[level]

    cdef void update(self, bitgen_t* stream, Component* components, int count) noexcept nogil:
        cdef double precision = count * self.own_precision + self.common_precision
        cdef double total = log(self.prior_variance) * self.common_precision
        cdef double degrees = self.amplitude_degrees, inverse
        cdef const float* values
        cdef int component, level
        for component in range(count):
            total += self.log_variance[component] * self.own_precision
        self.log_variance[count] = total / precision + normal(stream) / sqrt(precision)
        if not degrees:
            return
        for level in range(self.levels):
            self.squares[level] = degrees
        for component in range(count):
            values, inverse = components[component].values, exp(-self.log_variance[component])
            degrees += components[component].shape.cells
            for _ in range(components[component].shape.cells):
                for level in range(self.levels):
                    self.squares[level] += inverse * values[level] * values[level]
                values += self.levels
        for level in range(self.levels):
            self.amplitude[level] = sqrt(self.squares[level] / (2 * gamma(stream, degrees / 2)))

    cdef double rescaling_ratio(self, double factor) noexcept nogil:
        cdef double old = self.log_variance[self.size] - log(self.prior_variance)
        return (old * old - (old + 2 * log(factor)) ** 2) * self.common_precision / 2

    cdef void rescale(self, double factor) noexcept nogil:
        cdef int component
        for component in range(self.size + 1):
            self.log_variance[component] += 2 * log(factor)


@cython.final
cdef class VarianceCellPrior(CellPrior):
    """Scaled inverse chi-squared values. The sums of a cell are n, its rows, and E.

    Given a `strength`, their shape is learned and their logs have a mean near 0. The standard
    deviation of log s^2, about sqrt(size / shape), is then exponential with that mean,
    so that it can reach 0.
    """

    def __cinit__(self, double degrees, double scale, double strength=0, int size=1,
                  int levels=1):
        self.shape, self.rate = degrees / 2, degrees * scale / 2
        self.log_constant = self.shape * log(self.rate) - log_gamma(self.shape)
        self.strength, self.size, self.levels = strength, size, levels
        if strength:
            self.set_shape(self.shape)

    def state(self):
        return {"shape": np.array([self.shape])} if self.strength else {}

    def restore(self, state):
        if self.strength:
            self.set_shape(state["shape"][0])

    cdef void set_shape(self, double shape) noexcept nogil:
        self.shape, self.rate = shape, shape - 0.5
        self.log_constant = shape * log(self.rate) - log_gamma(shape)

    cdef double log_prior(self) noexcept nogil:
        """Of the log of the shape."""
        cdef double spread = sqrt(self.size / self.shape)
        return log(spread) - spread / self.strength

    cdef void update(self, bitgen_t* stream, Component* components, int count) noexcept nogil:
        cdef double logs = 0, inverses = 0, values = 0, old, new, before
        cdef Component* component
        cdef int cell
        if not (self.strength and self.learns) or self.levels > 1:
            return
        for component in components[:count]:
            values += component.shape.cells
            for cell in range(component.shape.cells):
                logs += log(component.values[cell])
                inverses += 1.0 / component.values[cell]
        for _ in range(3):
            old, new = self.shape, self.shape * exp(3 * normal(stream) / sqrt(values))
            if LEAST_SHAPE < new < LARGEST_SHAPE:
                before = self.log_prior() + values * self.log_constant
                self.set_shape(new)
                if not -exponential(stream) < (
                    self.log_prior() + values * self.log_constant - before
                    - (new - old) * (logs + inverses)
                ):
                    self.set_shape(old)

    cdef double log_marginal(self, const double* sums, int cells) noexcept nogil:
        cdef double shape, rate, total = cells * self.levels * self.log_constant
        cdef int cell
        for cell in range(cells * self.levels):
            shape, rate = self.conditional(sums[2 * cell], sums[2 * cell + 1])
            total += log_gamma(shape) - shape * log(rate)
        return total

    cdef (double, double) conditional(self, double count, double total) noexcept nogil:
        """The shape and rate of a cell's inverse gamma distribution."""
        return self.shape + count / 2, self.rate + total / 2

    cdef void move_scale(self, bitgen_t* stream, const double* sums, int cells) noexcept nogil:
        cdef double old = self.shape, new, before
        if self.strength and self.learns and self.levels > 1:
            # Most levels have few rows, so their values are integrated out.
            new = old * exp(1.5 * normal(stream) * exp(-3 * uniform(stream)))
            if LEAST_SHAPE < new < LARGEST_SHAPE:
                before = self.log_prior() + self.log_marginal(sums, cells)
                self.set_shape(new)
                if not -exponential(stream) < (
                    self.log_prior() + self.log_marginal(sums, cells) - before
                ):
                    self.set_shape(old)

    cdef void draw(self, bitgen_t* stream, const double* sums, int cells,
                   float* values) noexcept nogil:
        cdef double shape, rate
        cdef int cell
        for cell in range(cells * self.levels):
            shape, rate = self.conditional(sums[2 * cell], sums[2 * cell + 1])
            values[cell] = rate / gamma(stream, shape)


cdef inline void shift_values(Component* component, double shift) noexcept nogil:
    cdef int cell
    for cell in range(component.shape.cells):
        component.values[cell] += shift


cdef inline double average_value(const Component* component) noexcept nogil:
    cdef double total = 0
    cdef int cell
    for cell in range(component.shape.cells):
        total += component.values[cell]
    return total / component.shape.cells


cdef inline size_t soft_start(int cell) noexcept nogil:
    return cell * (cell + 3) // 2


cdef inline double fold_into_log(double* product, double factor) noexcept nogil:
    """Multiply `product` by `factor`; before it can overflow, reset it and return its log."""
    product[0] *= factor
    if product[0] < 1e200:
        return 0
    factor, product[0] = product[0], 1
    return log(factor)


cdef double log_gamma(double x) noexcept nogil:
    """Stirling's series. The C library's lgamma is slower, and writes to a global."""
    cdef double shift = 1, inverse_square
    while x < 16:
        shift *= x
        x += 1
    inverse_square = 1 / (x * x)
    return (
        (x - 0.5) * log(x) - x + 0.9189385332046728 - (log(shift) if shift != 1 else 0)
        + (1.0 / 12 - (1.0 / 360 - (1.0 / 1260 - inverse_square / 1680) * inverse_square)
           * inverse_square) / x
    )
