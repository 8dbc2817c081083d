cimport cython
from cpython.ref cimport PyObject
from libc.stdint cimport uint8_t

from ..runtime.arena cimport Arena
from ..runtime.variates cimport bitgen_t
from ..terms.sum cimport Sum
from ..tessellations.record cimport Tape
from .copies cimport Copies, CopyArrays

cdef enum:
    MOST_PARTS = 4  # beside the main one
    SHIFTED_PARTS = 2  # which come last of those


@cython.final
cdef class Parts:
    cdef Arena arena
    cdef CopyArrays copy_arrays
    cdef Copies copies
    cdef Tape tape
    cdef bitgen_t* stream
    cdef size_t rows, padded_rows
    cdef tuple predictors
    cdef PyObject** predictor_list
    cdef int count
    cdef double level_mean, level_sd, shift_sd, scale_degrees, sweep_chance
    cdef int[MOST_PARTS + 1] side
    cdef uint8_t* is_open
    cdef double* level
    cdef double* shift
    cdef double* log_scale
    cdef float* value
    cdef double* chance
    cdef double* likelihood
    cdef double* proposed_chance
    cdef double* base
    cdef double* gain
    cdef double* before
    cdef double* reach
    cdef float* residual
    cdef float* weight
    cdef readonly object opens, parameters, values, sizes
    cdef double* size
    cdef public double unit, evidence
    cdef public bint holds_labels

    cdef bint is_active(self) noexcept nogil
    cdef double assign(self, const double* low, const double* high, double power) noexcept nogil
    cdef void weigh(self, const double* low, const double* high, double power) noexcept nogil
    cdef void move_stick(self, int part) noexcept nogil
    cdef void stretch_stick(self, int part, double factor, double shift) noexcept nogil
    cdef double draw_labels(self) noexcept nogil
    cdef void scale_copies(self) noexcept nogil
    cdef void update(self, double least_variance, double power, double progress) noexcept nogil
    cdef void draw_place(self, int part, double least_variance, double power) noexcept nogil
    cdef void draw_stick(self, int part, double progress) noexcept nogil
    cdef void draw_shifts(self, int part, double power, double progress) noexcept nogil
    cdef void sweep(self, int index, double power, double progress) noexcept nogil
    cdef void clear_rows(self) noexcept nogil
    cdef bint record(self) noexcept nogil

    cdef inline double shift_of(self, int part, size_t row) noexcept nogil:
        if part == self.count or self.side[part]:
            return 0
        return self.unit * (self.shift[part] + self.value[(part + SHIFTED_PARTS) * self.rows + row])
