"""The vote: one number at each row, times a strength that is half-normal, of a half-t scale."""

import numpy as np

from libc.math cimport sqrt

from ..covariates cimport Covariates
from ..runtime.arena cimport Arena
from ..runtime.variates cimport bitgen_t, normal_above, stream_of
from ..tessellations.record cimport Tape
from ..tessellations.values cimport half_t_rescaling, half_t_variance
from .term cimport Term


cdef class Vote(Term):
    """The `votes` at the rows and the `values` at the centres come with the first state."""

    cdef Arena arena
    cdef Tape tape
    cdef bitgen_t* stream
    cdef object votes, values, bit_generator
    cdef const float* vote
    cdef size_t rows
    cdef double strength, remembered, variance, prior_variance, degrees

    def __init__(self, Covariates covariates not None, prior, bit_generator):
        self.arena, self.tape, self.rows = Arena(), Tape(1), covariates.rows
        self.bit_generator, self.stream = bit_generator, stream_of(bit_generator)
        self.votes, self.values = np.zeros(self.rows, np.float32), np.zeros(prior.size)
        self.vote = <float*>self.arena.borrow(self.votes, np.float32, self.rows)
        self.variance = self.prior_variance = prior.variance
        self.degrees = prior.degrees

    def take(self):
        return {"strengths": self.tape.take()[:, 0], "values": self.values.copy()}

    def state(self):
        return {
            "strengths": np.array([self.strength]),
            "values": self.values.copy(),
            "votes": self.votes.copy(),
            "variance": np.array([self.variance]),
        }

    def restore(self, state):
        self.values[:], self.votes[:] = state["values"], state["votes"]
        self.strength, self.variance = state["strengths"][0], state["variance"][0]

    cdef void sweep(self, float* residual, const float* weight, double power,
                    double progress) noexcept nogil:
        cdef double total = 0, precision = 0, mean, sd, old = self.strength
        cdef size_t row
        for row in range(self.rows):
            total += weight[row] * self.vote[row] * (residual[row] + old * self.vote[row])
            precision += weight[row] * self.vote[row] * self.vote[row]
        sd = 1 / sqrt(power * precision + 1 / self.variance)
        mean = power * total * sd * sd
        self.strength = max(mean + sd * normal_above(self.stream, -mean / sd), 0)
        for row in range(self.rows):
            residual[row] -= (self.strength - old) * self.vote[row]

    cdef void learn(self) noexcept nogil:
        self.variance = half_t_variance(
            self.stream, self.variance, self.prior_variance, self.degrees, self.strength**2, 1
        )

    cdef int remember(self) except -1:
        self.remembered = self.strength
        return 0

    cdef int revert(self) except -1:
        self.strength = self.remembered
        return 0

    cdef void take_out(self, float* rows) noexcept nogil:
        cdef size_t row
        for row in range(self.rows):
            rows[row] -= self.strength * self.vote[row]

    cdef bint record(self) noexcept nogil:
        cdef double* line = self.tape.next_line()
        if line:
            line[0] = self.strength
        return line != NULL

    cdef double rescaling_ratio(self, double factor) noexcept nogil:
        return half_t_rescaling(self.variance / self.prior_variance, self.degrees, factor)

    cdef void rescale(self, double factor) noexcept nogil:
        self.variance *= factor * factor
        self.strength *= factor
