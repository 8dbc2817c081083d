"""Counts and amounts whose mean is m = exp(base + f), and whose variance is a m + b m².

The terms see the quasi-likelihood of that variance. It has the form of a negative binomial of size
a / b, which a Pólya-Gamma variable turns into a normal. docs/model.md has the steps.
"""

import numpy as np

from cpython.ref cimport PyObject
from libc.math cimport exp, expm1, fabs, lgamma, log, log1p, tanh

from ..runtime.variates cimport bitgen_t, exponential, gamma, normal, pick, uniform
from ..terms.noise cimport Noise
from ..tessellations.record cimport Tape
from .outcome cimport Outcome

# The logs of b; of a, less 1 for counts; and of the squared variation of one of an amount's parts.
cdef enum:
    QUADRATIC, LINEAR, PARTS, DISPERSIONS

MAX_LOG_DISPERSION = 20
cdef double LARGEST = MAX_LOG_DISPERSION
cdef double FARTHEST_F = 200
cdef double MEMORY = 0.85  # of the usual means, from one sweep of the burn-in to the next


cdef class Rate(Outcome):
    """`unit` is that of a. `scales` are those of the dispersions' priors, or 0 to fix one."""

    cdef bint whole, has_zeros
    cdef double unit, constant, last_log_likelihood
    cdef double[DISPERSIONS] dispersion, scale
    cdef int steps
    cdef const double* y
    cdef const double* base
    cdef const double* count  # how many rows each stands for
    cdef const double* least
    cdef double* usual
    cdef double* mean
    cdef Tape tape
    cdef readonly object observed, usual_means
    cdef double size_share

    def __init__(self, covariates, y, base, weights, whole, has_zeros, unit, scales, constant,
                 bit_generator):
        super().__init__(covariates, np.zeros((1, len(y))), 1, bit_generator)
        self.whole, self.has_zeros, self.unit, self.constant = whole, has_zeros, unit, constant
        self.observed, self.usual_means = np.array(y), np.zeros(len(y))
        self.y = <double*>self.arena.borrow(self.observed, np.float64, self.rows)
        self.usual = <double*>self.arena.borrow(self.usual_means, np.float64, self.rows)
        self.base = <double*>self.arena.borrow(base, np.float64, self.rows)
        # Were a size to follow a mean down to 0, rows with no events would not stop it rising again.
        self.least = self.arena.doubles(np.exp(np.minimum(base, 0)), self.rows)
        self.count = <double*>self.arena.borrow(weights, np.float64, self.rows)
        self.mean = <double*>self.arena.allocate(self.rows * sizeof(double))
        self.tape = Tape(DISPERSIONS)
        for j in range(DISPERSIONS):
            self.scale[j], self.dispersion[j] = scales[j], 0 if scales[j] else -LARGEST

    def tune(self, steps, phases):
        self.size_share, self.steps = steps.size_share, steps.dispersion_steps

    def take(self):
        return {"dispersions": self.tape.take()}

    def state(self):
        return super().state() | {
            "latents": self.responses.copy(),
            "weights": self.weights.copy(),
            "usual_means": self.usual_means.copy(),
            "dispersions": np.array([[self.dispersion[j] for j in range(DISPERSIONS)]]),
        }

    def restore(self, state):
        super().restore(state)
        self.responses[:], self.weights[:] = state["latents"], state["weights"]
        self.usual_means[:] = state["usual_means"]
        for j in range(DISPERSIONS):
            self.dispersion[j] = state["dispersions"][0, j]

    cdef bint record(self) noexcept nogil:
        cdef double* line = self.tape.next_line()
        cdef int j
        for j in range(DISPERSIONS if line else 0):
            line[j] = self.dispersion[j]
        return line != NULL

    cdef double log_likelihood(self, Noise noise, double log_precisions) noexcept nogil:
        return self.constant + self.last_log_likelihood

    cdef void update(self, Noise noise, PyObject** terms, int count, double power,
                     double progress) noexcept nogil:
        cdef size_t row
        cdef double f
        for row in range(self.rows):
            f = self.base[row] + self.response[row] - self.residual[row]
            self.mean[row] = exp(min(max(f, -FARTHEST_F), FARTHEST_F))
            if not self.usual[row]:  # at the first sweep
                self.usual[row] = self.mean[row]
            elif progress < 1:
                self.usual[row] = MEMORY * self.usual[row] + (1 - MEMORY) * self.mean[row]
        self.disperse(power)
        self.linearise(power or 1)  # at 0, the terms ignore the rows
        noise.rebuild()

    cdef void disperse(self, double power) noexcept nogil:
        """Make Metropolis steps on the dispersions, whose roots are half-Cauchy."""
        cdef double current = self.log_density(), proposed, old, new, squared_scale
        cdef int j
        for _ in range(self.steps):
            j = pick(self.stream, 2 + self.has_zeros)
            old, squared_scale = self.dispersion[j], self.scale[j] ** 2
            # The posterior's width is unknown, so steps of many sizes are tried.
            new = old + normal(self.stream) * exp(1 - 4.5 * uniform(self.stream))
            if not (fabs(new) < LARGEST and squared_scale):
                continue
            self.dispersion[j] = new
            proposed = self.log_density()
            if -exponential(self.stream) < power * (proposed - current) + (new - old) / 2 - log(
                (squared_scale + exp(new)) / (squared_scale + exp(old))
            ):
                current = proposed
            else:
                self.dispersion[j] = old
        self.last_log_likelihood = current

    cdef double log_density(self) noexcept nogil:
        cdef double b = exp(self.dispersion[<int>QUADRATIC])
        cdef double a = self.unit * exp(self.dispersion[<int>LINEAR])
        cdef double part = a / (1 + exp(self.dispersion[<int>PARTS])) if self.has_zeros else 0
        cdef double total = 0
        cdef size_t row
        for row in range(self.rows):
            total += self.count[row] * (
                of_count(self.y[row], self.mean[row], a, b) if self.whole
                else of_amount(self.y[row], self.mean[row], a, b, part)
            )
        return total

    cdef void linearise(self, double power) noexcept nogil:
        """Draw each row's precision, which gives it a normal working response.

        That mixes well only if the size is near the mean. So neither the size nor the row's usual
        mean is under `size_share` of the other, and `share` restores the information there.
        """
        cdef double b = exp(self.dispersion[<int>QUADRATIC])
        cdef double a = self.whole + self.unit * exp(self.dispersion[<int>LINEAR])
        cdef double usual, most, size, share, tilt, precision, y, f
        cdef size_t row
        for row in range(self.rows):
            usual, y = self.usual[row], self.y[row]
            most = max(usual, self.least[row]) / self.size_share
            size = min(max(a / b, usual * self.size_share), most)
            share = self.count[row] * (1 + usual / size) / (a + b * usual)
            tilt = log(self.mean[row] / size)
            precision = polya_gamma(self.stream, power * share * (y + size), tilt) / power
            f = <double>self.response[row] - self.residual[row]
            self.residual[row] = share * (y - size) / (2 * precision) - tilt
            self.response[row] = f + self.residual[row]
            # Any less would round a row's precision to 0, which marks padding.
            self.weight[row] = max(precision, 1e-25)


cdef inline double of_count(double y, double mean, double a, double b) noexcept nogil:
    """The negative binomial's log probability, but for log y!."""
    cdef double excess = a + b * mean, size = mean / excess, product = 1
    cdef double of_zero = -size * log1p(excess), odds = excess / (1 + excess)
    cdef int k
    if y == 0:
        return of_zero
    if y > 8 or mean < 1e-20:
        return of_zero + y * log(odds) + lgamma(y + size) - lgamma(size)
    for k in range(<int>y):
        product *= (size + k) * odds
    return of_zero + log(product)


cdef inline double of_amount(double y, double mean, double a, double b, double part) noexcept nogil:
    """0 as often as a negative binomial number of parts of this mean is, and otherwise gamma."""
    cdef double of_zero = -log1p(b * mean / part) / b if part else 0, positive = 1, shape, ratio
    if y == 0:
        return of_zero
    shape = 1 / (a / mean + b)
    if part:
        positive = -expm1(of_zero)
        shape = 1 / max(positive * (1 / shape + 1) - 1, 1e-9)
    ratio = shape * y * positive / mean
    return log(positive / y) + shape * log(ratio) - ratio - lgamma(shape)


cdef inline double polya_gamma(bitgen_t* stream, double shape, double tilt) noexcept nogil:
    """A shifted gamma with the same three moments. The fourth cumulant is within a few percent."""
    cdef double z = 1 / max(fabs(tilt), 0.05), t = tanh(0.5 / z), u = 1 - t * t
    cdef double first = t * z / 2, second = z * z * (first - u / 4)
    cdef double scale = z * z * (1.5 - t * u * z / (8 * second))
    return shape * (first - second / scale) + scale * gamma(stream, shape * second / scale**2)
