"""The noise: s^2(x) is a level, which may be fixed, times any variance terms."""

import numpy as np

cimport cython
from libc.math cimport log

from ..covariates cimport Covariates
from ..runtime.variates cimport stream_of
from .term cimport point_at


@cython.final
cdef class Noise:
    """Its owner points `row_weight` at the outcome's weights.

    Where a row is not one observation, the outcome keeps up how many it is, in `present`, their
    total `count`, and the `scatter` of their residuals, as a variance about the row's.
    """

    def __cinit__(self, Covariates covariates not None, Stripes stripes not None, prior, bit_generator):
        self.arena = arena = Arena()
        self.stripes, self.stream = stripes, stream_of(bit_generator)
        self.rows, self.padded_rows = covariates.rows, covariates.padded_rows
        self.count = self.rows
        self.level, self.least_variance = prior.initial_variance, prior.least_variance
        if prior.noise_degrees:
            self.level_prior = VarianceCellPrior(prior.noise_degrees, prior.noise_scale)
        self.terms = tuple([part.start(covariates, stripes, bit_generator) for part in prior.noise])
        self.term_list, self.term_count = point_at(self.terms, arena), len(self.terms)

        per_row = arena.zeros(3 * self.padded_rows, np.float32).reshape(3, -1)
        per_row[1, :self.rows] = 1
        self.precisions = per_row[0, :self.rows]
        self.precision = <float*>arena.borrow(per_row, np.float32, per_row.size)
        self.present = self.precision + self.padded_rows
        self.squares = self.present + self.padded_rows

    cdef void update(self, const float* residuals, double power, double progress) noexcept nogil:
        cdef double[2] sums
        cdef PyObject* term
        if self.term_count:
            self.standardise(residuals)
            for term in self.term_list[:self.term_count]:
                (<Term>term).sweep(self.squares, self.present, power, progress)
                (<Term>term).learn()
            self.rebuild()
        if self.level_prior is not None:
            sums[0], sums[1] = power * self.count, power * self.level * self.standardise(residuals)
            self.level_prior.draw(self.stream, sums, 1, &self.level)
            self.rebuild()

    cdef void rebuild(self) noexcept nogil:
        """Work out the precisions afresh, so that they cannot drift."""
        cdef float inverse = 1 / self.level
        cdef PyObject* term
        cdef size_t row
        for row in range(self.padded_rows):
            self.precision[row] = self.row_weight[row] * inverse
        for term in self.term_list[:self.term_count]:
            (<Term>term).take_out(self.precision)

    cdef double standardise(self, const float* residuals) noexcept nogil:
        """Fill `squares` with the squared standardised residuals, and return their sum."""
        self.residuals = residuals
        self.stripes.run(standardise_block, <void*>self)
        return self.total(0)

    cdef (double, double) describe(self) noexcept nogil:
        """The mean of s^2 and the sum of the log precisions, over the rows."""
        self.stripes.run(describe_block, <void*>self)
        return self.total(0) / self.rows, self.total(1)

    cdef double total(self, int which) noexcept nogil:
        """Collect one of the stripes' totals, and clear it."""
        cdef double total = 0
        cdef int stripe
        for stripe in range(self.stripes.count):
            total += self.totals[stripe][which]
            self.totals[stripe][which] = 0
        return total

    cdef void standardise_block(self, int stripe, size_t start, size_t count) noexcept nogil:
        cdef const float* residuals = self.residuals + start
        cdef const float* precision = self.precision + start
        cdef float* squares = self.squares + start
        cdef float least = self.least_variance
        cdef double[8] lanes
        cdef size_t row, lane
        for row in range(count):
            squares[row] = (residuals[row] * residuals[row] + least) * precision[row]
        for row in range(count if self.scatter else 0):
            squares[row] += self.scatter[start + row] * precision[row]
        # Eight sums abreast, so that no addition waits for the one before.
        for lane in range(8):
            lanes[lane] = 0
        for row in range(count // 8):
            for lane in range(8):
                lanes[lane] += squares[8 * row + lane]
        for lane in range(8):
            self.totals[stripe][0] += lanes[lane]
        for row in range(count if self.scatter else 0):
            squares[row] /= max(self.present[start + row], <float>1e-30)  # padding has 0

    cdef void describe_block(self, int stripe, size_t start, size_t count) noexcept nogil:
        cdef double variances = 0, logs = 0, product = 1
        cdef size_t row
        for row in range(start, min(start + count, self.rows)):
            variances += self.row_weight[row] / self.precision[row]
            product *= self.precision[row]
            if not 1e-250 < product < 1e250:
                logs += log(product)
                product = 1
        self.totals[stripe][0] += variances
        self.totals[stripe][1] += logs + log(product)


cdef void standardise_block(void* noise, int stripe, size_t start, size_t count) noexcept nogil:
    (<Noise>noise).standardise_block(stripe, start, count)


cdef void describe_block(void* noise, int stripe, size_t start, size_t count) noexcept nogil:
    (<Noise>noise).describe_block(stripe, start, count)
