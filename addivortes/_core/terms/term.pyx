"""What the sweep asks of each term of a predictor."""

from libc.math cimport INFINITY


cdef class Term:
    """A subclass also has `take()`, which returns the arrays recorded since the last call, and
    `state()` and `restore(state)`. `moves` holds each move's proposals and acceptances by name.
    """

    def __cinit__(self, *arguments):
        self.moves = {}

    def tune(self, steps, phases):
        """Take what concerns the term from the plan's `Steps` and `Phases`."""

    cdef void sweep(self, float* residual, const float* weight, double power,
                    double progress) noexcept nogil:
        """Update the term, keeping `residual` current.

        `power` is the likelihood's exponent, and `progress` the share of the burn-in that is past.
        Without over-relaxation each of its steps is reversible, and `backwards` turns their order.
        """

    cdef void learn(self) noexcept nogil:
        """After a sweep, draw what the rows have no say in. The term's values there stay."""

    cdef int remember(self) except -1:
        """Note all that a sweep can change."""
        return 0

    cdef int revert(self) except -1:
        """Go back to what was remembered."""
        return 0

    cdef int partition_count(self) noexcept:
        """How many fixed partitions of the rows it has, whose cells can each be tested alone."""
        return 0

    cdef void propose_cells(self, int partition, const float* precision, float* change) noexcept:
        """Propose a value for each cell, reversibly under its prior, and give each row's change."""

    cdef void conclude_cells(self, int partition, float* gain) noexcept:
        """Test each cell by its rows' gains in log likelihood. Leave 1 in those kept, or else 0."""

    cdef void take_out(self, float* rows) noexcept nogil:
        """Subtract the term from the rows."""

    cdef bint record(self) noexcept nogil:
        """Keep the term as a draw, unless memory has run out."""
        return True

    cdef void tally(self, Tally* tally) noexcept nogil:
        pass

    cdef double rescaling_ratio(self, double factor) noexcept nogil:
        """The log of the prior's part in the acceptance ratio of `rescale`."""
        return -INFINITY

    cdef void rescale(self, double factor) noexcept nogil:
        """Multiply the term, and its learned prior standard deviation, by `factor`."""


cdef PyObject** point_at(object terms, Arena arena) except NULL:
    """Return the terms as code without the GIL can loop over them. The caller keeps them alive."""
    cdef PyObject** pointers = <PyObject**>arena.allocate(len(terms) * sizeof(PyObject*))
    for index, term in enumerate(terms):
        pointers[index] = <PyObject*>term
    return pointers
