cimport cython

from ..covariates cimport Covariates
from ..runtime.variates cimport bitgen_t
from .columns cimport ColumnPrior
from .tessellation cimport Component, Tessellation

# In the order of MOVE_NAMES.
cdef enum:
    ADD_CENTRE
    REMOVE_CENTRE
    ADD_COLUMN
    REMOVE_COLUMN
    REDRAW_CENTRE
    SWAP_COLUMN
    NUDGE_CENTRE
    RESCALE_SOFTNESS
    RENEW
    MOVE_COUNT


@cython.final
cdef class Proposer:
    cdef Covariates covariates
    cdef ColumnPrior columns
    cdef bitgen_t* stream
    cdef int max_cells, max_dimensions
    cdef int moved_cell  # by the last proposal, or -1 if that changed every centre
    cdef bint script, soft, all_columns
    cdef double cell_rate, column_odds, centre_sd, log_softness_mean, log_softness_sd
    cdef double prior_log_softness, softness_spread
    cdef double local_chance, softness_chance, softness_size
    cdef double[2] local_sizes

    cdef void start(self, Tessellation* shape) noexcept nogil
    cdef void learn_softness(self, const Component* components, int count) noexcept nogil
    cdef int choose(self, const Tessellation* shape) noexcept nogil
    cdef double chance(self, int move, const Tessellation* shape) noexcept nogil
    cdef bint propose(self, int move, const Tessellation* old, Tessellation* new) noexcept nogil
    cdef double ratio(self, int move, const Tessellation* old,
                      const Tessellation* new) noexcept nogil
    cdef bint renew(self, Tessellation* shape) noexcept nogil
    cdef double pick_ratio(self, const Tessellation* shape, bint shuffle) noexcept nogil
    cdef double growth_ratio(self, int move, const Tessellation* smaller,
                             const Tessellation* larger) noexcept nogil
    cdef double script_ratio(self, int move, int b, int d) noexcept nogil
    cdef float coordinate(self, int column, float old, double step) noexcept nogil
    cdef void move_centre(self, Tessellation* shape, int cell, double step) noexcept nogil
    cdef void fill_column(self, Tessellation* shape, int slot, int column) noexcept nogil
