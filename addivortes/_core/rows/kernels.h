/* The loops over rows, one table of them per instruction set.
 *
 * Row arrays are 64-byte aligned, and every start and count is a multiple of ROW_PADDING.
 * An assignment takes one byte per row, in an order private to the table that wrote it. */
#ifndef ADDIVORTES_KERNELS_H
#define ADDIVORTES_KERNELS_H

#include <stddef.h>
#include <stdint.h>

#define ROW_PADDING 64
#define MATRIX_PADDING 24
#define BREAK_PADDING 8
#define TAIL_NODES 1024
#define TAIL_SCALE 4

/* A sphere is a run of angle terms, longitude first, ended by one of the two closing terms. */
typedef enum {
    TERM_MISMATCH,
    TERM_ANGLE,
    TERM_UNUSED_ANGLE,
    TERM_CLOSE_ARC,
    TERM_CLOSE_CHORD /* ranks centres as the arc does, so it serves when nothing is added to it */
} TermKind;

typedef struct {
    TermKind kind;
    float weight;
    const float *first, *second; /* level codes, or sines and cosines */
} Term;

/* A tessellation laid out for the kernels. A row's score for a cell is its squared distance to
 * the centre, times a constant, less a part that all cells share. */
typedef struct {
    int cells, linear_count, term_count;
    const float **columns;
    float *offsets; /* per cell; zero for the first */
    float *slopes;  /* cells x linear_count; zero for the first */
    Term *terms;
    float *term_centres; /* cells x term_count x 2 */
} Plan;

typedef struct {
    int cells;
    const float *values;
    const uint8_t *assignment;
} Lookup;

/* A Euclidean tessellation as it is stored. Its scores are multiplied by `scale`. */
typedef struct {
    int cells, dimensions;
    float scale;
    const int32_t *columns;
    const float *centres;
} Structure;

/* One row's value in a column, and the limits of a centre's coordinate there. */
typedef struct {
    float value, least, greatest;
} Place;

/* One draw's piecewise-linear h. Each array has BREAK_PADDING more entries, and those of `at` are
 * infinite. student.pyx describes the error's `table`. */
typedef struct {
    int count, steps_end, bends_start; /* h jumps only before the first, and bends from the second */
    const double *at, *below, *above;  /* each break's place, and h on either side of it */
    const double *slopes;              /* before each break, and after the last */
    const double *table;
    double reach; /* in s, beyond which a break is ignored */
} Breaks;

typedef struct {
    double f, sd, top, centre; /* breaks above `top` are ignored, and `centre` is h(f) */
} Latent;

/* Add to `sums`, for each cell of `entering`, the sums of weight and of weight x response.
 * Unless `leaving` is NULL, first apply both tessellations' values to the responses. */
typedef void (*CellSums)(const Lookup *leaving, const Lookup *entering, int multiply,
                         float *response, const float *weight, size_t start, size_t count,
                         double *sums);
/* Add to `sums`, for each cell c, the weighted products of its basis weights with the response
 * and then with those of cells 0 to c. */
typedef void (*SoftSums)(const float *basis, size_t stride, int cells, const float *response,
                         const float *weight, size_t start, size_t count, double *sums);

/* Sums come in two widths: [0] is float32 within a call, and [1] float64 throughout. */
typedef struct {
    const char *name;
    /* The cell of lowest score, the lowest index on a tie. */
    void (*assign)(const Plan *, size_t start, size_t count, uint8_t *assignment);
    /* Add each row's cell values to `rows`, or multiply by them. `second` may be NULL. */
    void (*apply)(const Lookup *first, const Lookup *second, int multiply, size_t start,
                  size_t count, float *rows);
    CellSums cell_sums[2];
    /* Basis weights proportional to 2^-score; those of cell c begin at basis + c x stride. */
    void (*soften)(const Plan *, size_t start, size_t count, float *basis, size_t stride);
    /* Add each row's basis-weighted cell values to `rows`. */
    void (*apply_soft)(const float *basis, size_t stride, int cells, const float *values,
                       size_t start, size_t count, float *rows);
    SoftSums soft_sums[2];
    /* As `apply` and `cell_sums`, where each cell has a value for each of the rows' level codes. */
    void (*apply_grouped)(const Lookup *, const float *codes, int levels, int multiply,
                          size_t start, size_t count, float *rows);
    /* It adds to four banks of sums in turn, so that rows of one level do not wait for each other. */
    void (*grouped_sums)(const uint8_t *assignment, const float *codes, int levels,
                         const float *response, const float *weight, size_t start, size_t count,
                         double *sums, size_t bank_stride);
    /* Both work on the upper triangle of a size x size matrix, and leave litter elsewhere. Lines
     * need room for `size` rounded up to MATRIX_PADDING, and a matrix for as many lines. */
    /* Add each of `count` lines' products with itself. */
    void (*add_products)(const double *lines, int count, int size, size_t stride, double *matrix);
    /* Gaussian elimination of the first `count` columns, which leaves the Schur complement. */
    void (*eliminate)(double *matrix, int count, int size, size_t stride);
    /* As `assign`, and as `soften` with `apply_soft`, at one row. The second may be NULL. */
    int (*cell_at_row)(const Structure *, const Place *row);
    float (*soft_at_row)(const Structure *, const Place *row, const float *values);
    /* What the breaks add to the mean of h(f + s e) - h(f), and if asked to that of its square. */
    void (*break_sums)(const Breaks *, const Latent *, int with_squares, double *sums);
} Kernels;

/* Each gives NULL when this processor cannot run it. */
const Kernels *avx512_kernels(void);
const Kernels *avx2_kernels(void);
const Kernels *neon_kernels(void);
const Kernels *portable_kernels(void);

#endif
