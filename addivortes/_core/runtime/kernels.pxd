from libc.stdint cimport int32_t, uint8_t


cdef extern from "kernels.h" nogil:
    enum: ROW_PADDING
    enum: MATRIX_PADDING
    enum: BREAK_PADDING
    enum: TAIL_NODES
    enum: TAIL_SCALE

    ctypedef enum TermKind:
        TERM_MISMATCH
        TERM_ANGLE
        TERM_UNUSED_ANGLE
        TERM_CLOSE_ARC
        TERM_CLOSE_CHORD

    ctypedef struct Term:
        TermKind kind
        float weight
        const float* first
        const float* second

    ctypedef struct Plan:
        int cells, linear_count, term_count
        const float** columns
        float* offsets
        float* slopes
        Term* terms
        float* term_centres

    ctypedef struct Lookup:
        int cells
        const float* values
        const uint8_t* assignment

    ctypedef struct Structure:
        int cells, dimensions
        float scale
        const int32_t* columns
        const float* centres

    ctypedef struct Place:
        float value, least, greatest

    ctypedef struct Breaks:
        int count, steps_end, bends_start
        const double* at
        const double* below
        const double* above
        const double* slopes
        const double* table
        double reach

    ctypedef struct Latent:
        double f, sd, top, centre

    ctypedef void (*CellSums)(const Lookup*, const Lookup*, int, float*, const float*, size_t,
                              size_t, double*) noexcept nogil
    ctypedef void (*SoftSums)(const float*, size_t, int, const float*, const float*, size_t,
                              size_t, double*) noexcept nogil

    ctypedef struct Kernels:
        const char* name
        void (*assign)(const Plan*, size_t, size_t, uint8_t*) noexcept nogil
        void (*apply)(const Lookup*, const Lookup*, int, size_t, size_t, float*) noexcept nogil
        CellSums[2] cell_sums
        void (*soften)(const Plan*, size_t, size_t, float*, size_t) noexcept nogil
        void (*apply_soft)(const float*, size_t, int, const float*, size_t, size_t,
                           float*) noexcept nogil
        SoftSums[2] soft_sums
        void (*apply_grouped)(const Lookup*, const float*, int, int, size_t, size_t,
                              float*) noexcept nogil
        void (*grouped_sums)(const uint8_t*, const float*, int, const float*, const float*, size_t,
                             size_t, double*, size_t) noexcept nogil
        void (*add_products)(const double*, int, int, size_t, double*) noexcept nogil
        void (*eliminate)(double*, int, int, size_t) noexcept nogil
        int (*cell_at_row)(const Structure*, const Place*) noexcept nogil
        float (*soft_at_row)(const Structure*, const Place*, const float*) noexcept nogil
        void (*break_sums)(const Breaks*, const Latent*, int, double*) noexcept nogil


cdef const Kernels* chosen_kernels() except NULL
