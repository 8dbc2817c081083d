cimport cython


cdef extern from "team.h" nogil:
    enum: MAX_STRIPES
    ctypedef struct Team
    ctypedef void (*StripeTask)(void*, int) noexcept nogil

ctypedef void (*BlockTask)(void* context, int stripe, size_t start, size_t count) noexcept nogil


@cython.final
cdef class Stripes:
    cdef int count
    cdef size_t[MAX_STRIPES + 1] bounds
    cdef Team* team
    cdef BlockTask task
    cdef void* context

    cdef void start_threads(self, int threads) noexcept nogil
    cdef void stop_threads(self) noexcept nogil
    cdef void run(self, BlockTask task, void* context) noexcept nogil
