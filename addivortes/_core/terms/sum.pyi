from addivortes._core.terms.term import Term

class Sum:
    terms: tuple[Term, ...]
