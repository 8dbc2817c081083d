"""One predictor of a running chain: an intercept and a sum of terms."""

cimport cython

from .term cimport Term, point_at


@cython.final
cdef class Sum:
    """`prior` is a Predictor."""

    def __cinit__(self, covariates, stripes, prior, bit_generator):
        self.arena, self.prior, self.intercept = Arena(), prior, prior.intercept
        self.terms = tuple([part.start(covariates, stripes, bit_generator) for part in prior.terms])
        self.term_list, self.count = point_at(self.terms, self.arena), len(self.terms)
        for term in self.terms:
            if isinstance(term, Constant):
                self.constant = term

    cdef void sweep(self, float* residual, const float* weight, double power,
                    double progress) noexcept nogil:
        """Update each term under a normal likelihood."""
        cdef PyObject* term
        for term in self.term_list[:self.count]:
            (<Term>term).sweep(residual, weight, power, progress)
            (<Term>term).learn()

    cdef void take_out(self, float* rows) noexcept nogil:
        """Subtract the terms, but not the intercept."""
        cdef PyObject* term
        for term in self.term_list[:self.count]:
            (<Term>term).take_out(rows)

    cdef int propose(self, float* residual, const float* weight, double progress,
                     bint backwards) except -1:
        """Sweep so that `conclude` can undo it.

        Each step is reversible, so the whole is if it runs `backwards` half of the time.
        """
        cdef Term term
        for term in self.terms[::-1] if backwards else self.terms:
            term.remember()
            term.backwards = backwards
            with nogil:
                term.sweep(residual, weight, 1, progress)
        return 0

    cdef int conclude(self, bint is_kept) except -1:
        cdef Term term
        for term in self.terms:
            if not is_kept:
                term.revert()
            term.learn()
        return 0
