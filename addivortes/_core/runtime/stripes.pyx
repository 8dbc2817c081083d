"""Passes over the rows, cut into stripes that threads share and blocks that fit the cache."""

cimport cython

from .kernels cimport ROW_PADDING


cdef extern from "team.h" nogil:
    Team* team_start(int threads, int stripes)
    void team_run(Team*, int stripes, StripeTask, void* context)
    void team_stop(Team*)

cdef size_t BLOCK_ROWS = 1024
cdef size_t STRIPE_ROWS = 4096
# With fewer stripes each, threads spend more on meeting than they save.
cdef int STRIPES_PER_THREAD = 2


@cython.final
cdef class Stripes:
    """The cuts depend on the number of rows alone, so the thread count cannot change a sum."""

    def __cinit__(self, size_t padded_rows, size_t most=MAX_STRIPES):
        cdef int stripe
        self.count = min(padded_rows // STRIPE_ROWS, most, <size_t>MAX_STRIPES) or 1
        for stripe in range(self.count + 1):
            self.bounds[stripe] = padded_rows // ROW_PADDING * stripe // self.count * ROW_PADDING

    cdef void start_threads(self, int threads) noexcept nogil:
        self.team = team_start(min(threads, self.count // STRIPES_PER_THREAD), self.count)

    cdef void stop_threads(self) noexcept nogil:
        team_stop(self.team)
        self.team = NULL

    cdef void run(self, BlockTask task, void* context) noexcept nogil:
        self.task, self.context = task, context
        team_run(self.team, self.count, run_stripe, <void*>self)


cdef void run_stripe(void* stripes, int stripe) noexcept nogil:
    cdef size_t start = (<Stripes>stripes).bounds[stripe]
    cdef size_t stop = (<Stripes>stripes).bounds[stripe + 1]
    while start < stop:
        (<Stripes>stripes).task(
            (<Stripes>stripes).context, stripe, start, min(BLOCK_ROWS, stop - start)
        )
        start += BLOCK_ROWS
